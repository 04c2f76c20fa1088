"""Reliability of dams, with sensitivities from the duals of a Pyomo model.

    result = dualform.analyse(dualform.load("balderhead"))

The names below are the public interface; the modules that hold them are not.
Those for plugins are in `dualform.extend`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import dualform.built_in
import dualform.solvers.ipopt.pyomo_solver  # noqa: F401
from dualform.errors import InputError
from dualform.version import __version__

if TYPE_CHECKING:
    from dualform import extend
    from dualform.analysis.steps import analyse, formulation
    from dualform.cases.loading import load
    from dualform.cases.saved import load_result
    from dualform.expressions.formula import maximum, minimum
    from dualform.gams.comparison import compare
    from dualform.gams.export import export_gams
    from dualform.laboratory.reading import read_gradations
    from dualform.models.case import Case
    from dualform.models.limit_states.function import Function
    from dualform.models.result import Result
    from dualform.models.variables.distributions import (
        Beta,
        Exponential,
        Gamma,
        Gumbel,
        GumbelMin,
        Lognormal,
        Normal,
        TruncatedNormal,
        Uniform,
        Weibull,
    )
    from dualform.models.variables.shaped import (
        GEV,
        Empirical,
        GeneralisedPareto,
        LogPearson3,
        Pert,
        StudentT,
        Triangular,
    )
    from dualform.studies.designing import design
    from dualform.studies.optimising.optimum import optimise
    from dualform.studies.ranking import rank
    from dualform.studies.sweeping import sweep

__all__ = [
    "GEV",
    "Beta",
    "Case",
    "Empirical",
    "Exponential",
    "Function",
    "Gamma",
    "GeneralisedPareto",
    "Gumbel",
    "GumbelMin",
    "InputError",
    "LogPearson3",
    "Lognormal",
    "Normal",
    "Pert",
    "Result",
    "StudentT",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "__version__",
    "analyse",
    "compare",
    "design",
    "export_gams",
    "extend",
    "formulation",
    "load",
    "load_result",
    "maximum",
    "minimum",
    "optimise",
    "rank",
    "read_gradations",
    "sweep",
]

# Loaded on first use, so that `dualform --help` does not wait for the solver.
_HOMES = {
    "analysis.steps": "analyse formulation",
    "cases.loading": "load",
    "cases.saved": "load_result",
    "expressions.formula": "maximum minimum",
    "gams.comparison": "compare",
    "gams.export": "export_gams",
    "laboratory.reading": "read_gradations",
    "models.case": "Case",
    "models.limit_states.function": "Function",
    "models.result": "Result",
    "models.variables.distributions": (
        "Beta Exponential Gamma Gumbel GumbelMin Lognormal Normal TruncatedNormal Uniform Weibull"
    ),
    "models.variables.shaped": (
        "GEV Empirical GeneralisedPareto LogPearson3 Pert StudentT Triangular"
    ),
    "studies.designing": "design",
    "studies.optimising.optimum": "optimise",
    "studies.ranking": "rank",
    "studies.sweeping": "sweep",
}


def __getattr__(name: str) -> Any:
    if name == "extend":
        return import_module("dualform.extend")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"dualform.{module}"), name)
    raise AttributeError(f"module 'dualform' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
