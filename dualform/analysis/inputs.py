"""What a Result says of its inputs and of how it was made."""

import platform

import casadi
import numpy
import pyomo.version
import scipy

from dualform.models.result import Correlated, Variable
from dualform.models.variables.space import Space
from dualform.version import __version__


def variables(space: Space) -> dict[str, Variable]:
    return {
        name: Variable(v.name, v.mean, v.sd, v.sd / abs(v.mean) if v.mean else None, v.data)
        for name, v in space.variables.items()
    }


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
