"""One .gms file for each limit state."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dualform.cases.loading import as_case
from dualform.errors import InputError, printable
from dualform.files import PathLike, check_writable, write_whole
from dualform.gams import literal
from dualform.gams.names import Names, quoted
from dualform.gams.results import HEADER, quantity_of
from dualform.gams.system import GamsSystem, InexpressibleError
from dualform.gams.terms import digits
from dualform.models.case import Case, problem_of
from dualform.solvers.search.found import Found, search_one
from dualform.version import __version__

# The order of these functions' arguments matters, so GAMS is asked to confirm it.
_CONFIRMATIONS = {
    "gamma_quantile": "gammaReg(2, 1) - (1 - exp(-2))",
    "beta_quantile": "betaReg(0.5, 1, 2) - 0.75",
}


@dataclass(frozen=True)
class Export:
    files: dict[str, Path]
    skipped: dict[str, str]
    """The limit states that GAMS cannot express, each with the reason."""


def export_gams(case: Case | PathLike, folder: PathLike) -> Export:
    """Write `folder/<limit state>.gms`, in the paper's form, for each limit state of a case."""
    case, folder, names = as_case(case), Path(folder), Names.of_files()
    problem = problem_of(case)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}). Choose another."
        ) from None
    paths = {name: folder / f"{names.file(name)}.gms" for name in problem.criteria}
    for path in paths.values():
        check_writable(path)
    texts, skipped = {}, {}
    for name, criterion in problem.criteria.items():
        search = search_one(problem.space, criterion)
        if name in problem.functions:
            skipped[name] = "it is an outside function"
        elif reason := literal.obstacle(search):
            skipped[name] = reason
        else:
            about = [f"{name}: {problem.labels.get(name, 'a Pyomo block')}", case.title]
            try:
                texts[name] = "\n".join(_file(search, about, f"{paths[name].stem}.csv")) + "\n"
            except InexpressibleError as error:
                skipped[name] = str(error)
    for name, text in texts.items():
        write_whole(paths[name], text.encode())
    return Export({name: paths[name] for name in texts}, skipped)


def _file(search: Found, about: list[str], results: str) -> Iterator[str]:
    space, criterion = search.space, search.criterion
    system = GamsSystem([*space.variables, *space.constants, *(s.name for s in criterion.states)])
    with np.errstate(all="ignore"):
        written = literal.write(search, system)
    for text in (
        *filter(None, about),
        f"Written by dualform {__version__}, in the form of Minguez et al. (2006). It finds the "
        "design point nearest its starting levels, and writes beta and its marginals to "
        f"{results}.",
        *(f"{name} is called {new} here." for name, new in system.renamed.items()),
    ):
        yield from _comment(text)
    if system.scalars:
        yield from ("", "Scalars")
        yield ",\n".join(f"    {n} / {digits(v)} /" for n, v in system.scalars.items()) + ";"
    yield from ("", _statement("Variables " + ", ".join(system.variables)))
    yield from ("", _statement("Equations " + ", ".join(system.equations)))
    for name, text in system.body:
        yield from [_statement(f"{name}.. {text}")] if name else ["", *_comment(text)]
    yield from ("", *_comment("Starting levels, and the block's bounds."))
    for name, (level, bounds) in system.variables.items():
        ends = (
            f" {name}.{end} = {digits(b)};"
            for end, b in zip(("lo", "up"), bounds or ())
            if math.isfinite(b)
        )
        yield f"{name}.l = {level};{''.join(ends)}"
    yield ""
    for assumption in sorted(system.assumptions & _CONFIRMATIONS.keys()):
        yield f"abort$(abs({_CONFIRMATIONS[assumption]}) > 1e-9) 'A function is not as assumed';"
    model, file = system.names.identifier("reliability"), system.names.identifier("results")
    yield f"Model {model} / all /;"
    yield f"Solve {model} using nlp minimizing {written.beta.text};"
    yield f"abort$({model}.modelstat > 2) 'No design point was found';"
    yield from ("", *_comment("The marginal of each lock is the derivative of beta by its datum."))
    yield f"File {file} / '{results}' /;"
    yield f"{file}.nr = 2; {file}.nd = 10; {file}.nw = 0; {file}.nz = 0; {file}.pw = 2000;"
    yield f"put {file} '{','.join(HEADER)}' /;"
    rows = {"beta": f"{written.beta.text}.l"}
    rows |= {quantity_of(datum): f"{system.locks[datum]}.m" for datum in written.data}
    for quantity, value in rows.items():
        fields = "".join(
            '"' + text.replace('"', '""') + '",' for text in (criterion.name, quantity)
        )
        pieces = "\n    ".join(quoted(fields))
        yield f"put {pieces} (sign({written.side.text}.l)*{value}) /;"
    yield f"putclose {file};"


def _comment(text: str) -> list[str]:
    # A comment ends with its line, and only %name% means anything in one.
    return [f"* {line}" for line in textwrap.wrap(printable(text[:600]).replace("%", "% "), 96)]


def _statement(text: str) -> str:
    """Indented after its first line, since * or $ at the start of a line has a meaning."""
    return textwrap.fill(
        text + ";", 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
