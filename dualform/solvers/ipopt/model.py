"""The reliability model of one limit state: minimise beta, with every datum locked.

minimise    w'z / 2              which is beta^2 / 2
subject to  z = R w              the underlying normals, with their correlation R
            g(x(z, datum)) = 0   and the block's own equations
            datum = given        the locks, whose duals are d(beta^2 / 2) / d(given)
"""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.expressions.expansion import Recorder, Symbolic
from dualform.models.variables.space import SLIGHT
from dualform.solvers.rows import Local
from dualform.solvers.surface import Piece

TILT = 0.01
"""Near beta = 0 the duals vanish with beta. Adding TILT * beta to the objective keeps them."""


class Form(Enum):
    SMOOTH = "g = 0, whatever the piece's edges"
    TILTED = "the same, for beta near 0"
    BOUNDED = "across the limit state, and within the piece's edges"


class PyomoAlgebra(Symbolic):
    """It names no part of a constraint, since AMPL's library misreads nested named expressions: a
    stock IPOPT then calls a wrong point optimal. A long part that repeats is a variable instead."""

    _LONGEST_REPEATED = 60

    def __init__(self, model: Any, slight: bool = True) -> None:
        """`slight` if a logarithm of nearly 1 may be taken; otherwise the familiar form will do."""
        model.coefficient = pyo.Param(
            pyo.Any, mutable=True, within=pyo.Any, doc="Local expansions of special functions"
        )
        model.term = pyo.VarList(doc="Long expressions that are used more than once")
        model.definition = pyo.ConstraintList()
        self.model, self._slight, self.names_terms = model, slight, False
        self.terms: list[tuple[Any, Any]] = []

    def coefficient(self) -> Any:
        index = len(self.model.coefficient)
        self.model.coefficient[index] = 1.0
        return self.model.coefficient[index]

    def call(self, function: str, value: Any) -> Any:
        return getattr(pyo, function)(value)

    def chooser(self, what: str) -> Any:
        return lambda switch, first, second: pyo.Expr_if(switch >= 0, first, second)

    def log1p(self, value: Any) -> Any:
        return super().log1p(value) if self._slight else pyo.log(1 + value)

    def keep(self, value: Any) -> Any:
        waiting, length = [value], 0
        while self.names_terms and waiting and (length := length + 1) <= self._LONGEST_REPEATED:
            waiting += getattr(waiting.pop(), "args", ())
        if length <= self._LONGEST_REPEATED:
            return value
        self.terms.append((term := self.model.term.add(), value))
        self.model.definition.add(term == value)
        return term


@dataclass(frozen=True)
class Settings:
    """Many problems for one model. Each list holds components, with a value for each problem."""

    count: int
    values: list[tuple[Any, Array]]
    factors: list[tuple[Any, Array]]
    """Scaling, so that units play no part."""


def lockable(local: Local) -> Array:
    """Not a datum by which g has no derivative, such as the power of a negative number, or a
    constant of 0 under a root. That one is fixed, and has no dual."""
    rows, locked = local.rows, np.all(np.isfinite(local.by_data), axis=1)
    for i, name in enumerate(rows.surface.space.data):
        if name in rows.surface.space.constants and (zero := local.data[:, i] == 0).any():
            values = rows.values(local.at, local.z) | {name: np.float64(-1e-9)}
            locked[:, i] &= ~(
                zero & np.isnan(rows.surface.margin(values, len(zero), rows.usual[local.at]))
            )
    return locked


class LockedModel:
    """The model of one smooth piece of a limit state. Its `settings` give it data and a start."""

    def __init__(self, piece: Piece, form: Form, locked: Array) -> None:
        self.piece, self.form, self.locked, self.space = piece, form, locked, piece.surface.space
        self.pyomo = model = pyo.ConcreteModel(piece.surface.criterion.name)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        with np.errstate(all="ignore"):
            slight = any(0 < v.scatter(v.data) <= SLIGHT for v in self.space.variables.values())
        algebra = PyomoAlgebra(model, slight)
        self.terms = algebra.terms
        self.translations: dict[int, Any] = {}
        """Those of the embedded route, by how many copies each holds."""
        self._lock_data()
        values = self._add_variables(algebra)
        algebra.names_terms = True
        g, *edges = self._add_criterion({n: algebra.keep(x) for n, x in values.items()}, algebra)
        self._add_limit_state(g, edges)
        self._add_objective()

    @property
    def follows_its_start(self) -> bool:
        """Whether part of the model is built around its start, and must move when that does."""
        return self.form is Form.TILTED or bool(
            len(self.pyomo.coefficient) or len(self.pyomo.anchor)
        )

    @np.errstate(all="ignore")
    def settings(self, near: Local, side: Array, w: Array) -> Settings:
        """`side` is the sign of g at each problem's median point."""
        model, space, rows, count = self.pyomo, self.space, near.rows, len(near.at)
        names, slopes = list(space.variables), np.where(near.slopes > 0, near.slopes, 1)
        values = [
            (model.side, side),
            *zip(model.datum.values(), near.data.T),
            *zip(model.given.values(), near.data.T),
        ]
        values += [*zip(model.z.values(), near.z.T), *zip(self._states, near.state.T)]
        values += [(model.w[name], weight) for name, weight in zip(names, w.T) if name in model.w]
        values += zip(model.slope.values(), slopes.T)
        if len(model.coefficient):
            space.correlations(rows.data(near.at), recorder := Recorder())
            values += zip(
                model.coefficient.values(), [*near.coefficients.T, *recorder.coefficients]
            )
        if len(model.anchor):
            null = rows.root.null[near.at % len(rows.root.null)]
            values += zip(model.null.values(), null.reshape(count, -1).T)
            values += zip(model.anchor.values(), (w[:, None] @ null)[:, 0].T)
        if self.form is Form.TILTED:
            values += zip(model.normal.values(), (near.by_z[:, 0] / slopes[:, :1]).T)
        # A datum's unit is its own size, or less if less already moves the surface by one sd.
        effects = np.abs(near.by_data) / near.slopes[..., None]
        effects = np.where(np.isfinite(effects), effects, 0).max(axis=1)
        of_data = _power_of_two(
            np.maximum(effects, np.where(near.data == 0, 0, 1 / np.abs(near.data)))
        )
        spread = np.linalg.norm(near.state_moves[..., : len(names)], axis=2)
        sizes = np.where(spread > 0, spread + 1e-3 * np.abs(near.state), np.abs(near.state))
        sizes = np.where(sizes > 0, sizes, 1)
        residuals = (np.abs(near.by_state[:, 1 : 1 + len(self._states)]) @ sizes[..., None])[..., 0]
        factors = [*zip(model.datum.values(), of_data.T), *zip(model.lock.values(), of_data.T)]
        factors += zip(
            [*self._states, *self._equations], _power_of_two(1 / np.hstack([sizes, residuals])).T
        )
        return Settings(count, values, factors)

    def set(self, settings: Settings, problem: int) -> None:
        """Give the Pyomo model itself one of the problems."""
        model = self.pyomo
        for component, values in settings.values:
            value = float(values[problem] if np.ndim(values) else values)
            component.set_value(value, *[True] * component.is_variable_type())
        model.scaling_factor.update((c, float(factors[problem])) for c, factors in settings.factors)
        for (term, expression), definition in zip(self.terms, model.definition.values()):
            term.set_value(value := pyo.value(expression, exception=False), skip_validation=True)
            factor = float(_power_of_two(np.array(1 / (abs(value or 1) + 1e-6))))
            model.scaling_factor.update([(term, factor), (definition, factor)])

    def _lock_data(self) -> None:
        model, data = self.pyomo, self.space.data
        model.data_names = pyo.Set(initialize=list(data))
        model.given = pyo.Param(model.data_names, initialize=data, mutable=True, within=pyo.Any)
        model.datum = pyo.Var(model.data_names, initialize=data, doc="The artificial variables")
        model.lock = pyo.Constraint(model.data_names)
        for name, locked in zip(data, self.locked):
            model.lock[name] = model.datum[name] == model.given[name]
            if not locked:
                model.datum[name].fix()
                model.lock[name].deactivate()

    def _add_variables(self, algebra: PyomoAlgebra) -> dict[str, Any]:
        model, space, names = self.pyomo, self.space, list(self.space.variables)
        model.z = pyo.Var(names, doc="The underlying standard normals")
        values = space.values(list(model.z.values()), dict(model.datum.items()), algebra)
        model.x = pyo.Expression(names, initialize={name: values[name] for name in names})
        paired = {name for pair in space.pairs for name in (pair.first, pair.second)}
        model.w = pyo.Var([name for name in names if name in paired])
        self._rho = space.correlations(model.datum, algebra)
        sums = dict(model.w.items())
        for pair, rho in zip(space.pairs, self._rho):
            sums[pair.first] = sums[pair.first] + rho * model.w[pair.second]
            sums[pair.second] = sums[pair.second] + rho * model.w[pair.first]
        model.correlation = pyo.Constraint(list(sums))
        for name, total in sums.items():
            model.correlation[name] = model.z[name] == total
        return values

    def _add_criterion(self, values: Any, algebra: PyomoAlgebra) -> list[Any]:
        criterion = self.piece.surface.criterion
        self.pyomo.criterion = block = pyo.Block(concrete=True)
        self._states = [
            _attach(block, state.name, pyo.Var(bounds=(state.lower, state.upper)))
            for state in criterion.states
        ]
        g, *rest = self.piece.tape.replay(values, self._states, algebra)
        self._equations = [
            _attach(block, name, pyo.Constraint(expr=residual == 0))
            for name, residual in zip(criterion.equations, rest)
        ]
        return [g, *rest[len(self._states) :]]

    def _add_limit_state(self, g: Any, edges: list[Any]) -> None:
        model = self.pyomo
        model.g = pyo.Expression(expr=g)
        model.side = pyo.Param(initialize=1.0, mutable=True, doc="The sign of beta")
        model.slope = pyo.Param(range(1 + len(edges)), initialize=1.0, mutable=True)
        if self.form is not Form.BOUNDED:
            model.limit_state = pyo.Constraint(expr=g / model.slope[0] == 0)
            return
        # Where g jumps at an edge, the nearest point across the limit state has g short of zero.
        if not isinstance(g, float):
            model.limit_state = pyo.Constraint(expr=model.side * g / model.slope[0] <= 0)
        model.edge = pyo.Constraint(range(1, 1 + len(edges)))
        for i, edge in enumerate(edges, start=1):
            model.edge[i] = edge / model.slope[i] >= 0

    def _add_objective(self) -> None:
        model, space = self.pyomo, self.space
        z = list(model.z.values())
        w = [model.w[name] if name in model.w else model.z[name] for name in space.variables]
        objective = sum(a**2 if a is b else a * b for a, b in zip(w, z)) / 2
        # A singular R leaves part of w free. This term holds it, and is zero at the solution.
        free = range(space.root.null.shape[1])
        model.anchor = pyo.Param(free, initialize=0.0, mutable=True)
        if free:
            model.null = pyo.Param(range(len(w)), free, initialize=0.0, mutable=True)
        for k in free:
            objective += (
                sum(model.null[i, k] * a for i, a in enumerate(w)) - model.anchor[k]
            ) ** 2 / 2
        if self.form is Form.TILTED:
            model.normal = a = pyo.Param(list(space.variables), initialize=1.0, mutable=True)
            variance = sum(a[name] ** 2 for name in a) + 2 * sum(
                rho * a[pair.first] * a[pair.second] for pair, rho in zip(space.pairs, self._rho)
            )
            objective -= TILT * sum(a[name] * model.z[name] for name in a) / pyo.sqrt(variance)
        model.half_beta_squared = pyo.Objective(expr=objective)


def _attach(block: Any, name: str, component: Any) -> Any:
    while hasattr(block, name):
        name += "_"
    block.add_component(name, component)
    return component


@np.errstate(all="ignore")
def _power_of_two(factors: Array) -> Array:
    """Scaling by one of these rounds nothing."""
    return np.where((factors > 0) & (factors < 1e300), 2.0 ** np.round(np.log2(factors)), 1.0)
