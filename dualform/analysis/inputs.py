"""What a Result says of its inputs and of how it was made."""

import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import casadi
import numpy
import pyomo.version
import scipy
import tomli_w

from dualform.files import PathLike
from dualform.frozen import number
from dualform.models.case import Case, outline_of
from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.result import Correlated, Inputs, Provenance, Quantity, Variable
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution
from dualform.version import __version__


def of(case: Case, solver: PathLike, **options: object) -> Inputs:
    """`options` are those of a study."""
    outline = outline_of(case)
    criteria = {name: outline.labels.get(name, "a Pyomo block") for name in outline.criteria}
    return Inputs(
        variables(outline.space),
        dict(outline.space.constants),
        correlation(outline.space),
        {name: replace(q, at_means=None) for name, q in quantities(case, outline.space).items()},
        dict(outline.labels),
        criteria | {name: f"fails with {event}" for name, event in outline.systems.items()},
        provenance(case, solver, **options),
        project(case),
        tuple(tables(case)),
    )


def provenance(case: Case, solver: PathLike, **options: object) -> Provenance:
    structures = None
    if case.source is None and case.tables:
        # One that holds a DataFrame, say, has no text.
        with suppress(ValueError, TypeError):
            structures = tomli_w.dumps({key: t.saved(Path.cwd()) for key, t in case.tables.items()})
    return Provenance(
        os.path.basename(solver),
        case.simulation.seed,
        case.changes,
        case.source,
        case.plugins,
        {name: str(value) for name, value in options.items() if value},
        structures,
    )


def project(case: Case) -> dict[str, str]:
    return {key: text for key, text in case.tables.get("project", ()) if text}


def variables(space: Space) -> dict[str, Variable]:
    return {
        name: Variable(v.name, number(v.mean), number(v.sd), _cov(v), v.data)
        for name, v in space.variables.items()
        if name not in space.modes
    }


def _cov(variable: Distribution) -> float | None:
    return number(variable.sd / abs(variable.mean)) if variable.mean else None


def quantities(case: Case, space: Space) -> dict[str, Quantity]:
    formulas = case.definitions.quantities
    return {name: Quantity(text, number(space.means[name])) for name, text in formulas.items()}


def tables(case: Case) -> Iterator[Exhibit]:
    for name, table in case.definitions.tables.items():
        how = "a monotone cubic" if table.smooth else "straight lines"
        caption = f"With {how} between the points, and its tangents beyond them."
        yield exhibit(
            f"Table {name}", {"x": "figure", "y": "figure"}, zip(table.x, table.y), caption
        )


def correlation(space: Space) -> tuple[Correlated, ...]:
    return tuple(Correlated(p.first, p.second, p.value, p.kind) for p in space.pairs)


def versions() -> dict[str, str]:
    return {
        "dualform": __version__,
        "python": platform.python_version(),
        "pyomo": pyomo.version.version,
        "casadi": casadi.__version__,
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }
