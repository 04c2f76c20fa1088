"""The master problem: the true cost and constraints, with each beta expanded by its duals.

Every datum that is not varied is locked, so at the optimum this model's duals are the
sensitivities of the least cost, and those of its targets are their prices.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as numeric

from dualform.expressions.algebra import Array
from dualform.expressions.formula import Formula
from dualform.models.limit_states.definitions import Definitions, Names
from dualform.solvers.ipopt.embedded import solve_model

# What a shortfall of 1 in beta costs, in units of the cost's own scale. Far above any real price,
# so that a target is only missed where it cannot be met; and a constraint, only after that.
PENALTY, OF_A_CONSTRAINT = 1e3, 10
_OPTIONS = {"tol": 1e-9, "max_iter": 200, "bound_relax_factor": 0.0}


@dataclass(frozen=True)
class Cut:
    """A response near one design."""

    at: Array
    value: float
    gradient: Array
    """By the data that are varied."""
    slopes: Mapping[str, float]
    """By the others."""
    curvature: Array | None = None

    def along(self, x: Array) -> float:
        return float(self.value + self.gradient @ (x - self.at))


@dataclass(frozen=True)
class Step:
    x: Array
    cost: float
    shortfalls: Array
    """Of each target, then of each constraint over its scale."""
    prices: Array
    """Of the same, in units of cost."""
    dcost: Mapping[str, float]
    solved: bool


@dataclass(frozen=True)
class Master:
    formulas: Sequence[str]
    """The cost, then the constraints."""
    definitions: Definitions
    varied: Sequence[str]
    fixed: Mapping[str, float]
    sizes: Array
    """A typical change in each of the varied data."""
    scales: Array
    """What such changes do to each formula."""
    targets: Sequence[tuple[float, Sequence[Cut]]]
    """Each goal, with the cuts of its beta."""
    failures: Sequence[tuple[float, Cut]]
    """Each cost of failure, with the log of the odds against it, which is near linear in a tail."""

    def step(self, start: Array, low: Array, high: Array) -> Step:
        model = self._model(start, low, high)
        solved = solve_model(model, _OPTIONS)
        for variable, found in solved.variables:
            variable.set_value(found["Value"], skip_validation=True)
        duals = {id(c): found["Dual"] * self.scales[0] for c, found in solved.constraints}
        prices = np.zeros(len(model.short))
        for (row, _), constraint in model.holds.items():
            prices[row] += duals[id(constraint)]
        x = low + self.sizes * [d.value for d in model.move.values()]
        # An interior point only nears a bound.
        near = 1e-7 * self.sizes
        return Step(
            np.where(x - low < near, low, np.where(high - x < near, high, x)),
            pyo.value(model.cost, exception=False) or 0.0,
            np.array([max(0.0, s.value) for s in model.short.values()]),
            prices,
            {name: duals[id(lock)] for name, lock in model.lock.items()},
            solved.ending in ("Solve_Succeeded", "Solved_To_Acceptable_Level"),
        )

    def _model(self, start: Array, low: Array, high: Array) -> Any:
        model = pyo.ConcreteModel()
        begin, reach = (((end - low) / self.sizes).tolist() for end in (start, high))
        model.move = pyo.Var(
            range(len(low)), initialize=lambda _, i: begin[i], bounds=lambda _, i: (0, reach[i])
        )
        x = [
            a + size * d
            for a, size, d in zip(low.tolist(), self.sizes.tolist(), model.move.values())
        ]
        model.datum = pyo.Var(list(self.fixed), initialize=dict(self.fixed))
        model.lock = pyo.Constraint(list(self.fixed), rule=lambda m, n: m.datum[n] == self.fixed[n])

        def expanded(cut: Cut) -> Any:
            d = [own - at for own, at in zip(x, cut.at.tolist())]
            whole = cut.value + _dot(cut.gradient, d)
            if cut.curvature is not None and cut.curvature.any():
                whole += sum(own * _dot(row, d) for own, row in zip(d, cut.curvature)) / 2
            known = ((n, s) for n, s in cut.slopes.items() if n in self.fixed and math.isfinite(s))
            return whole + sum(s * (model.datum[n] - self.fixed[n]) for n, s in known)

        symbols = {**dict(model.datum.items()), **dict(zip(self.varied, x))}
        names, tables = Names(symbols, None, self.definitions, {}), self.definitions.tables
        cost, *constraints = (Formula(text).worked(names, tables)[0] for text in self.formulas)
        moves = list(model.move.values())
        margins = [[expanded(cut) - goal for cut in cuts] for goal, cuts in self.targets]
        margins += [
            [_rounded(own, moves) / scale]
            for own, scale in zip(constraints, self.scales[1:].tolist())
        ]
        model.short = pyo.Var(range(len(margins)), bounds=(0, None), initialize=0)
        model.holds = pyo.Constraint(
            [(row, k) for row, own in enumerate(margins) for k in range(len(own))],
            rule=lambda m, row, k: margins[row][k] + m.short[row] >= 0,
        )
        losses = sum(loss * _logistic(-expanded(odds)) for loss, odds in self.failures)
        model.cost = pyo.Expression(expr=cost + losses)
        weights = [1] * len(self.targets) + [OF_A_CONSTRAINT] * len(constraints)
        model.least = pyo.Objective(
            expr=(_rounded(cost, moves) + losses) / float(self.scales[0])
            + PENALTY * _dot(np.array(weights), list(model.short.values()))
        )
        return model


def _rounded(node: Any, moves: Sequence[Any]) -> Any:
    """IPOPT cannot stop on the corner of an abs, min or max, so each is given a slight radius."""
    if not getattr(node, "is_expression_type", bool)():
        return node
    parts = [_rounded(part, moves) for part in node.args]

    def size(own: Any) -> Any:
        here, change = pyo.value(own), 1e-100
        for move in moves:
            start = move.value
            move.set_value(start + 1e-5, skip_validation=True)
            change += abs(pyo.value(own) - here)
            move.set_value(start, skip_validation=True)
        return pyo.sqrt(own**2 + change**2)

    with suppress(ArithmeticError, TypeError, ValueError):
        if isinstance(node, numeric.AbsExpression):
            return size(parts[0])
        if isinstance(node, numeric.MaxExpression | numeric.MinExpression):
            way = 1 if isinstance(node, numeric.MaxExpression) else -1
            return reduce(lambda a, b: (a + b + way * size(a - b)) / 2, parts)
    same = all(new is old for new, old in zip(parts, node.args))
    return node if same else node.create_node_with_local_data(tuple(parts))


def _dot(numbers: Array, symbols: Sequence[Any]) -> Any:
    return sum(number * own for number, own in zip(numbers.tolist(), symbols) if number)


def _logistic(t: Any) -> Any:
    """In a form that neither overflows nor loses the digits of a small probability."""
    if isinstance(t, float):
        return float(np.exp(-np.logaddexp(0, -t)))
    small = pyo.exp(-abs(t))
    return pyo.Expr_if(t >= 0, 1, small) / (1 + small)
