"""The paper's own formulation as a Pyomo model, solved by IPOPT."""

import math
from contextlib import suppress
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Special
from dualform.expressions.expansion import Recorder
from dualform.gams import literal
from dualform.solvers.ipopt.embedded import OPTIONS, Translation, solve_model
from dualform.solvers.ipopt.model import PyomoAlgebra
from dualform.solvers.ipopt.routes import Executable, Route, SolverDiedError
from dualform.solvers.search.found import Found


def solve(search: Found, route: Route) -> tuple[float, dict[str, float]] | None:
    """The signed beta and its marginals, or None if IPOPT does not converge."""
    system = _PyomoSystem()
    written, model = literal.write(search, system), system.model
    model.objective = pyo.Objective(expr=written.beta)
    _scale_equations(model)
    for _ in range(30):
        if not _solved(model, route):
            return None
        if system.refresh() < 1e-8:
            sign = math.copysign(1, written.side.value)
            duals = {name: sign * model.dual[system.locks[name]] for name in written.data}
            return sign * written.beta.value, duals
    return None


def _solved(model: Any, route: Route) -> bool:
    if isinstance(route, Executable):
        with suppress(SolverDiedError):
            return route.solve(model)
        return False
    found = solve_model(model, OPTIONS)
    for variable, figures in found.variables:
        variable.set_value(figures["Value"], skip_validation=True)
    model.dual.update((constraint, figures["Dual"]) for constraint, figures in found.constraints)
    return found.ending.startswith("Solve")


class _PyomoSystem(PyomoAlgebra):
    subject = ""

    def __init__(self) -> None:
        model = pyo.ConcreteModel()
        super().__init__(model)
        model.variables, model.equations = pyo.VarList(), pyo.ConstraintList()
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        self.locks: dict[str, Any] = {}
        self._expansions: list[tuple[Special, tuple[Any, ...], int]] = []

    def comment(self, text: str) -> None:
        """Only a text has room for them."""

    def lock(self, datum: str, value: float, size: float) -> Any:
        variable = self.variable(datum, value, size)
        self.locks[datum] = self.model.equations.add(variable == value)
        return variable

    def variable(self, name: str, start: float, size: float = 1, bounds: Any = None) -> Any:
        variable = self.model.variables.add()
        variable.bounds, variable.value = bounds or (None, None), float(start)
        self.model.scaling_factor[variable] = 1 / float(size)
        return variable

    def equation(self, name: str, left: Any, right: Any, sense: str = "=") -> None:
        gap = left - right
        self.model.equations.add(
            gap == 0 if sense == "=" else gap <= 0 if sense == "<" else gap >= 0
        )

    def value(self, expression: Any) -> float:
        return pyo.value(expression)

    def special(self, special: Special, *args: Any) -> Any:
        self._expansions.append((special, args, len(self.model.coefficient)))
        expansion = super().special(special, *args)
        self._expand(*self._expansions[-1])
        return expansion

    def refresh(self) -> float:
        """Expand every special function at the current point; returns how far that has moved."""
        return max((self._expand(*expansion) for expansion in self._expansions), default=0)

    def _expand(self, special: Special, args: tuple[Any, ...], first: int) -> float:
        recorder = Recorder()
        recorder.special(special, *(np.float64(pyo.value(arg)) for arg in args))
        # The first argument is the only one that is not locked.
        moved = abs(recorder.coefficients[1] - self.model.coefficient[first + 1].value)
        for index, value in enumerate(recorder.coefficients, start=first):
            self.model.coefficient[index] = float(value)
        return moved


def _scale_equations(model: Any) -> None:
    """Each by its largest slope."""
    translation = Translation(model)
    factors = np.array([[model.scaling_factor.get(item, 1.0) for item in translation.scaled]])
    nlp, start = translation.nlp, translation.arguments(translation.current(), factors)
    jacobian = casadi.Function("j", [nlp["x"], nlp["p"]], [casadi.jacobian(nlp["g"], nlp["x"])])
    slopes = np.abs(jacobian(start["x0"][0], start["p"][0]).full()).max(axis=1)
    for constraint, slope in zip(translation.constraints, slopes.tolist()):
        model.scaling_factor[constraint] = 1 / slope if 0 < slope < math.inf else 1.0
