"""What a Result says of its inputs and of how it was made."""

import platform
from collections.abc import Iterator

import casadi
import numpy
import pyomo.version
import scipy

from dualform.frozen import number
from dualform.models.case import Case
from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.result import Correlated, Quantity, Variable
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution
from dualform.version import __version__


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
