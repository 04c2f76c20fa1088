"""Strengths averaged over the base: the paper's four treatments of spatial variability."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from dualform.expressions.formula import maximum
from dualform.frozen import FrozenDict
from dualform.models.variables.distributions import Lognormal
from dualform.models.variables.variable import Distribution
from dualform.structures.gravity_dam.loads import Value
from dualform.structures.gravity_dam.statics import Base
from dualform.structures.values import value_of


@dataclass(frozen=True)
class Strengths:
    friction: Value
    cohesion: Value
    variables: FrozenDict[str, Distribution] = field(default_factory=FrozenDict)
    """Those of the two that scatter, if they are averaged."""
    pair: str | None = None
    """The datum of their correlation."""
    method: str | None = None
    count: Value | None = None
    scale: Value | None = None
    length: float = 0.0
    width: Value | None = None
    cells: tuple[int, int] = (1, 1)
    """Along the base, and across it."""

    def averaged(self, base: Base, x: Any) -> tuple[Any, Any]:
        """The friction and the cohesion that act on the base as a whole."""
        if self.method is None:
            return value_of(self.friction, x), value_of(self.cohesion, x)
        if self.method == "random_field":
            shares = self._of_field(base, x)
        elif self.method == "tests":
            shares = [1 / value_of(self.count or 1, x)] * 2
        else:
            scale, sides = (
                value_of(self.scale or 0, x),
                (self.length, value_of(self.width or 0, x)),
            )
            shares = [_variance_function(sides[0], scale) * _variance_function(sides[1], scale)] * 2
        return self._narrowed(self.friction, shares[0], x), self._narrowed(
            self.cohesion, shares[1], x
        )

    def _own(self, name: Value, x: Any) -> tuple[Distribution, dict[str, Any]]:
        variable = self.variables[str(name)]
        return variable, {key: x[f"{name}.{key}"] for key in variable.data}

    def _narrowed(self, name: Value, share: Any, x: Any) -> Any:
        """The variable at the same probability, with this share of its variance."""
        if name not in self.variables:
            return value_of(name, x)
        variable, data = self._own(name, x)
        mean, sd = variable.moments(data)
        if not isinstance(variable, Lognormal):
            return mean + pyo.sqrt(share) * (x[name] - mean)
        shift = data.get("shift", 0)
        before, after = (pyo.log(1 + part * (sd / (mean - shift)) ** 2) for part in (1, share))
        centred = pyo.log((x[name] - shift) / (mean - shift)) + before / 2
        return shift + (mean - shift) * pyo.exp(pyo.sqrt(after / before) * centred - after / 2)

    def _of_field(self, base: Base, x: Any) -> list[Any]:
        """The variance of a weighted mean of the cells, as a share of one cell's."""
        along, across = self.cells
        step, side = self.length / along, value_of(self.width or 0, x) / across
        scale = maximum(1e-6 * step, value_of(self.scale or 0, x))
        gaps = Counter(abs(i - j) for i in range(across) for j in range(across))

        def correlation(lag: int, gap: int) -> Any:
            apart = pyo.sqrt((lag * step) ** 2 + (gap * side) ** 2) if gap else lag * step
            return pyo.exp(-2 * apart / scale) if lag or gap else 1

        # Stress does not vary across the block, so each strip of cells acts as one.
        strips = [
            sum(n / across**2 * correlation(lag, gap) for gap, n in gaps.items())
            for lag in range(along)
        ]
        past_tip = [0, *(maximum(i * step - base.crack, 0) for i in range(1, along + 1))]
        areas = [far - near for near, far in pairwise(past_tip)]
        loads = [
            (far - near) * (base.first_stress + base.gradient * (near + far) / 2)
            for near, far in pairwise(past_tip)
        ]

        def covariance(a: list[Any], b: list[Any]) -> Any:
            lags = [sum(p * q for p, q in zip(a, b))]
            for lag in range(1, along):
                forward = sum(p * q for p, q in zip(a, b[lag:]))
                lags.append(
                    2 * forward if a is b else forward + sum(p * q for p, q in zip(a[lag:], b))
                )
            return sum(strip * total for strip, total in zip(strips, lags)) / (sum(a) * sum(b))

        shares = [covariance(loads, loads), covariance(areas, areas)]
        if self.pair is None or len(self.variables) < 2:
            return shares
        # The two means weigh the cells differently, so they correlate less than a cell's values do.
        # One factor on both gives the resistance its true variance.
        sds = (
            v.moments(data)[1]
            for v, data in (self._own(n, x) for n in (self.friction, self.cohesion))
        )
        f, c = (amount * sd for amount, sd in zip((base.normal, self.length - base.crack), sds))
        own, cross = f**2 * shares[0] + c**2 * shares[1], 2 * x[self.pair] * f * c
        factor = (own + cross * covariance(loads, areas)) / (
            own + cross * pyo.sqrt(shares[0] * shares[1])
        )
        return [share * factor for share in shares]


def _variance_function(length: Any, scale: Any) -> Any:
    """The paper's equations 23 and 24, with their conditions the right way round."""
    return pyo.Expr_if(
        length > scale, scale / length * (1 - scale / (3 * length)), 1 - length / (3 * scale)
    )
