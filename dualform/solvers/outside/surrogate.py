"""What stands in for an outside function: a block rule, like any other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.models.variables.variable import Distribution
from dualform.solvers.outside.kriging import Kriging


@dataclass(frozen=True)
class Scale:
    """A variable's coordinate in the surrogate: about its z, but a function of its value alone."""

    centre: float
    unit: float
    logarithmic: bool

    @classmethod
    def of(cls, variable: Distribution, logarithmic: bool = False) -> "Scale":
        """By its logarithm, if it is positive: where asked, or where it is very skewed."""
        below, median, above, high = variable.value(np.array([-1.0, 0, 1, 3])).tolist()
        if variable.support[0] >= 0 and (logarithmic or high > 12 * median):
            return cls(float(np.log(median)), float(np.log(above / below) / 2), True)
        return cls(median, (above - below) / 2, False)

    def __call__(self, value: Any, log: Any = np.log) -> Any:
        return ((log(value) if self.logarithmic else value) - self.centre) / self.unit

    def value(self, coordinate: Array) -> Array:
        plain = self.centre + self.unit * coordinate
        return np.exp(plain) if self.logarithmic else plain


@dataclass(frozen=True, eq=False)
class Patch:
    """What gives the surrogate the measured value and slopes at a point, and fades around it."""

    centre: Array
    gap: float
    tilt: Array

    def __call__(self, point: Any, exp: Any) -> Any:
        offsets = [s - c for s, c in zip(point, self.centre.tolist())]
        plane = self.gap + sum(t * d for t, d in zip(self.tilt.tolist(), offsets))
        return plane * exp(-sum(d**2 for d in offsets))

    def gradient(self, point: Array) -> Array:
        offset = point - self.centre
        return self.tilt * np.exp(-offset @ offset) - 2 * offset * self(point, np.exp)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Kriging in the random inputs, and linear in the fixed ones."""

    scales: Mapping[str, Scale]
    kriging: Kriging
    patches: tuple[Patch, ...]
    fixed: Mapping[str, float]
    anchors: tuple[tuple[Array, Mapping[str, float]], ...]
    """Points at which the slope by each fixed input was measured, with those slopes."""

    def __call__(self, block: Any, x: Any) -> Any:
        point = [scale(x[name], pyo.log) for name, scale in self.scales.items()]
        # A plane through equal values would hold no variable, and pass for safe by design.
        g = self.kriging.written(point) + sum(1e-300 * s for s in point)
        g += sum(patch(point, pyo.exp) for patch in self.patches)
        nearness = [
            (sum((s - c) ** 2 for s, c in zip(point, place.tolist())) + 0.01) ** -2
            if len(self.anchors) > 1
            else 1.0
            for place, _ in self.anchors
        ]
        for name, value in self.fixed.items():
            slope = sum(w * own.get(name, 0) for w, (_, own) in zip(nearness, self.anchors))
            g += (x[name] - value) * (slope / sum(nearness) if nearness else 0)
        return g
