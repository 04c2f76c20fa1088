"""A table of points as a function of one value, for formulas and for every algebra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import UnaryFunctionExpression

from dualform.expressions.algebra import NUMPY, Algebra, Array, Operation, is_symbol


@dataclass(frozen=True)
class Within(Operation):
    """Changes nothing, and marks on a tape where a table is read."""

    name: str
    low: float
    high: float

    def __call__(self, value: Any, algebra: Algebra = NUMPY) -> Any:
        return value


@dataclass(frozen=True)
class Lookup(Operation):
    """Past either end, it goes on along its tangent there."""

    name: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    smooth: bool

    def of(self, value: Any) -> Any:
        """As a Pyomo expression. The corners of straight lines are kinks, which the search sees."""
        if not is_symbol(value):
            return float(self(value))
        marked = UnaryFunctionExpression((value,), "", Within(self.name, self.x[0], self.x[-1]))
        if self.smooth:
            return UnaryFunctionExpression((marked,), self.name, self)
        return self._chosen(marked, lambda t, a, b: pyo.Expr_if(t >= 0, a, b), 1, len(self.x) - 1)

    def __call__(self, value: Any, algebra: Algebra = NUMPY) -> Any:
        if (choose := algebra.chooser(f"the table {self.name}")) is not None:
            return self._chosen(algebra.keep(value), choose, 0, len(self.x))
        piece = np.searchsorted(self.x, value, side="right")
        starts, coefficients = self._pieces
        return np.polynomial.polynomial.polyval(
            value - starts[piece], coefficients[:, piece], tensor=False
        )

    def _chosen(self, value: Any, choose: Callable[..., Any], first: int, last: int) -> Any:
        """By halves, among these pieces."""
        if first < last:
            middle = (first + last) // 2
            upper, lower = ((middle + 1, last), (first, middle))
            halves = (self._chosen(value, choose, *ends) for ends in (upper, lower))
            return choose(value - self.x[middle], *halves)
        starts, coefficients = self._pieces
        along = value - float(starts[first])
        *lower_terms, total = coefficients[: 4 if self.smooth else 2, first].tolist()
        for coefficient in reversed(lower_terms):
            total = total * along + coefficient
        return total

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """Where each starts, and its cubic from there: a column each, with the two ends'."""
        x, y = np.array(self.x), np.array(self.y)
        inner = np.zeros((4, len(x) - 1))
        inner[:2] = y[:-1], np.diff(y) / np.diff(x)
        last = inner[1, -1]
        if self.smooth:
            from scipy.interpolate import PchipInterpolator

            inner, last = (curve := PchipInterpolator(x, y)).c[::-1], curve(x[-1], 1)
        return np.r_[x[0], x], np.column_stack(
            [[y[0], inner[1, 0], 0, 0], inner, [y[-1], last, 0, 0]]
        )
