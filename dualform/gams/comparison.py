"""The product's beta and sensitivities beside those found in other ways."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dualform.analysis import inputs, limit_states
from dualform.cases.loading import as_case
from dualform.caveats import merged, sentences
from dualform.errors import InputError, listed
from dualform.files import PathLike, paths
from dualform.frozen import Record, number
from dualform.gams import literal, literal_model
from dualform.gams import results as gams_results
from dualform.gams.closed_form import closed_form
from dualform.models.case import Case, problem_of
from dualform.models.result import FORMAT, Inputs, Reportable, Status
from dualform.models.variables.rounding import INDEFINITE
from dualform.solvers.ipopt.routes import Route, route
from dualform.solvers.search.found import Found, Row, search, search_one
from dualform.solvers.simulation.target import Progress, silent

_RELATIVE = 1e-3
_FLOOR = 1e-5
"""In beta, or in beta for a change of 100 % in a datum."""


@dataclass(frozen=True)
class Figures(Record):
    dualform: float | None
    gams_style: float | None
    closed_form: float | None
    finite_difference: float | None
    gams: float | None
    agree: bool


@dataclass(frozen=True)
class Compared(Record):
    status: Status
    beta: Figures
    sensitivities: Mapping[str, Figures]


@dataclass(frozen=True, repr=False)
class Comparison(Reportable):
    format: int
    title: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    agree: bool
    limit_states: Mapping[str, Compared]
    inputs: Inputs | None = None


def compare(
    case: Case | PathLike,
    *,
    results: PathLike | Iterable[PathLike] = (),
    solver: PathLike = "embedded",
    progress: Progress | None = None,
) -> Comparison:
    """beta and every sensitivity beside the paper's literal formulation, the closed form, central
    differences and, if `results` names the CSV files of a GAMS run, GAMS."""
    case = as_case(case)
    problem, ipopt = problem_of(case), route(solver)
    files = paths(results)
    gams = gams_results.read(files, problem)
    compared: dict[str, Compared] = {}
    warnings = list(sentences(problem.warnings))
    for name, criterion in problem.criteria.items():
        (progress or silent)("Comparing", len(compared), len(problem.criteria))
        if name in problem.functions:
            warnings.append(
                f"{name}: an outside function has no other formulation to compare with."
            )
            continue
        found = search_one(problem.space, criterion, ipopt)
        own = {quantity: value for (owner, quantity), value in gams.items() if owner == name}
        compared[name], said = _compare(found, ipopt, own)
        if gams and not any(map(math.isfinite, own.values())):
            said.append("the GAMS results hold no figure for it.")
        warnings += [*sentences(limit_states.warnings(found)), *(f"{name}: {t}" for t in said)]
    wrong = [
        f"{quantity} of {name}"
        for name, part in compared.items()
        for quantity, figures in [("beta", part.beta), *part.sensitivities.items()]
        if not figures.agree
    ]
    warnings = [f"These disagree: {listed(wrong, 40)}."] * bool(wrong) + warnings
    said_once = merged((warning.partition(": ")[0], warning) for warning in warnings)
    given = inputs.of(case, solver, results=", ".join(map(os.path.basename, map(str, files))))
    return Comparison(FORMAT, case.title, inputs.versions(), said_once, not wrong, compared, given)


def _compare(search: Found, ipopt: Route, gams: dict[str, float]) -> tuple[Compared, list[str]]:
    space, warnings = search.space, []
    nothing: tuple[float | None, dict[str, float]] = None, {}
    ours = styled = nothing
    differences: dict[str, float | None] = {}
    if search.points:
        point = search.points[0]
        ours = float(point.beta), dict(zip(space.data, point.dbeta.tolist()))
        differences = _differences(search, ipopt)
    if reason := literal.obstacle(search):
        warnings.append(f"the paper's formulation cannot hold it: {reason}.")
    elif (styled := literal_model.solve(search, ipopt) or nothing) is nothing:
        warnings.append("IPOPT did not solve the paper's formulation, so that column is empty.")
    exact = closed_form(space, search.surface.criterion) or nothing
    floor = _FLOOR * max(1, abs(ours[0] or 0))
    beta = _figures(floor, ours[0], styled[0], exact[0], None, gams.pop("beta", None))
    sensitivities = {
        datum: _figures(
            floor / size,
            *(column.get(datum) for column in (ours[1], styled[1], exact[1], differences)),
            gams.pop(gams_results.quantity_of(datum), None),
        )
        for datum, size in zip(space.data, space.magnitudes)
    }
    # What is left are data that this limit state does not use.
    sensitivities |= {d: _figures(floor, 0.0, None, None, None, value) for d, value in gams.items()}
    return Compared(search.status, beta, sensitivities), warnings


def _figures(floor: float, *columns: float | None) -> Figures:
    known = [value for value in map(number, columns) if value is not None]
    agree = not known or max(known) - min(known) <= _RELATIVE * max(map(abs, known)) + floor
    ours, styled, exact, difference, gams = map(number, columns)
    return Figures(ours, styled, exact, difference, gams, bool(agree))


def _differences(found: Found, ipopt: Route) -> dict[str, float | None]:
    """Of whole searches. None where a datum cannot go both ways, or beta has a kink in it."""
    space, point, steps, rows = found.space, found.points[0], {}, list[Row]()
    for (datum, value), size, slope in zip(space.data.items(), space.magnitudes, abs(point.dbeta)):
        step = min(1e-4 * size, 1e-3 / slope) if slope > 0 else 1e-4 * size
        with suppress(InputError):
            moved = [space.with_data({datum: value + change}) for change in (-step, step)]
            if all(np.linalg.eigvalsh(own.correlation)[0] >= INDEFINITE for own in moved):
                steps[datum], rows = step, rows + list(map(Row, moved))
    # Where two design points tie, it is this one that the duals describe.
    searched = search(rows, [found.criterion] * len(rows), ipopt, [point.z[None]] * len(rows))
    nearest = (max(s.points, key=lambda p: p.z @ point.z, default=None) for s in searched)
    betas = np.reshape([p.beta if p else np.nan for p in nearest], (-1, 2))
    below, above = point.beta - betas[:, 0], betas[:, 1] - point.beta
    smooth = abs(above - below) <= 0.1 * abs(above + below) + 1e-6
    return {
        d: float(rise / (2 * steps[d])) if ok else None
        for d, rise, ok in zip(steps, above + below, smooth)
    }
