"""The methods of slices, written once: for arrays of numbers, and for arrays of Pyomo symbols."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.expressions.formula import radians
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices
from dualform.structures.values import value_of

# Where the water level can move, the depth below it is rounded off over this share of the slope's
# height. Otherwise each slice would add a kink of its own, and none of them is real.
_ROUNDING = 2e-4
LEAST_M_ALPHA = 0.2
_M_ALPHA_FLOOR = 1e-4


@dataclass(frozen=True)
class Forces:
    """On each slice, along the last axis."""

    slices: Slices
    cohesion: Array
    """Times the width."""
    friction: Array
    weight: Array
    """With any water that stands on it."""
    uplift: Array
    """Pore pressure times the width."""
    thrust: Any
    """Of standing water, horizontal, in the direction of sliding."""
    driving: Any
    """The moment of weight and thrust about the centre, over the radius; for the whole circle."""

    def __getitem__(self, rows: Array) -> "Forces":
        every = (getattr(self, field.name) for field in fields(self))
        return Forces(*(a if isinstance(a, float) else a[rows] for a in every))  # type: ignore[arg-type]

    @cached_property
    def strength(self) -> Array:
        """The numerator of Bishop's equation."""
        return self.cohesion + (self.weight - self.uplift) * self.friction

    @cached_property
    def fellenius_normal(self) -> Array:
        s = self.slices
        return self.weight * s.cos - self.thrust * s.sin - self.uplift / s.cos

    @cached_property
    def fellenius_resistance(self) -> Array:
        return self.cohesion / self.slices.cos + self.fellenius_normal * self.friction

    @cached_property
    def _wedging(self) -> Array:
        return self.slices.sin * self.friction

    def m_alpha(self, factor: Any) -> Array:
        return self.slices.cos + self._wedging / factor

    def wedged(self, factor: Any = 1.0) -> Array:
        """Whether the circle leaves the ground so steeply that m-alpha cannot be relied on."""
        return np.any(self.m_alpha(factor) < np.minimum(LEAST_M_ALPHA, self.slices.cos), axis=-1)

    def resisting(self, method: str, factor: Any = 1.0) -> Any:
        """F times the driving moment. Bishop's holds F itself; at F = 1 it is explicit."""
        if method == "fellenius":
            return self.fellenius_resistance.sum(axis=-1)
        # As m-alpha falls to 0 a slice wedges, and it stays so: past the pole, its resistance
        # would come back as an endless push. This is m-alpha, rounded off so as to stay above 0.
        m = self.m_alpha(factor)
        positive = m + (m * m + (_M_ALPHA_FLOOR * self.slices.cos) ** 2) ** 0.5
        return 2 * (self.strength / positive).sum(axis=-1)

    def spencer(self, factor: Any, slope: Any) -> tuple[Any, Any]:
        """The unbalanced force and moment, where the interslice forces have this slope."""
        s = self.slices
        shear = self.weight * s.sin + self.thrust * s.cos
        along = s.cos + slope * s.sin
        net = (self.fellenius_resistance - factor * shear) / (
            factor * along + (s.sin - slope * s.cos) * self.friction
        )
        return net.sum(axis=-1), (net * along + shear).sum(axis=-1) - self.driving

    def effective_normal(self, method: str, factor: Any) -> Array:
        if method == "fellenius":
            return self.fellenius_normal
        return (
            self.weight - self.uplift - self.cohesion * self.slices.sin / self.slices.cos / factor
        ) / self.m_alpha(factor)


def forces(section: Section, slices: Slices, x: Any) -> Forces:
    """`x` gives each name's value: a number, a column with one for each circle, or a symbol."""

    def of_soils(key: str) -> list[Any]:
        return [value_of(getattr(soil, key) or 0.0, x) for soil in section.soils]

    tangents = list(map(_tangent, of_soils("friction_angle")))
    weight = _blend(slices.areas, of_soils("unit_weight"))
    uplift: Any = 0.0
    thrust: Any = 0.0
    moment: Any = 0.0
    if section.water:
        standing, uplift, thrust, moment = _water(section, slices, x)
        weight = weight + standing
    if any(soil.ru is not None for soil in section.soils):
        under_line = _blend(slices.shares, [float(soil.ru is None) for soil in section.soils])
        uplift = uplift * under_line + _blend(slices.shares, of_soils("ru")) * weight
    return Forces(
        slices,
        _blend(slices.shares, of_soils("cohesion")) * slices.width,
        _blend(slices.shares, tangents),
        weight,
        uplift,
        thrust,
        (weight * slices.sin + moment).sum(axis=-1),
    )


def _tangent(degrees: Any) -> Any:
    """A variable's tail may pass 90 degrees, where the strongest soil would turn the weakest. So
    the angle is rounded off at 85."""
    angle = radians((degrees + 85 - ((degrees - 85) ** 2 + 1e-6) ** 0.5) / 2)
    return pyo.tan(angle) if _is_symbol(angle) else np.tan(angle) * np.not_equal(degrees, 0)


def _water(section: Section, slices: Slices, x: Any) -> tuple[Any, Any, Any, Any]:
    """The weight of standing water, the uplift, and the standing water's thrust and its moment."""
    factors = [value_of(key, x) for key in section.water]
    level, unit = _blend(slices.levels, factors), lifted(value_of(section.water_unit_weight, x))
    rounding = _ROUNDING * section.height if len(factors) > 1 else 0.0

    def depth(height: Array) -> Array:
        gap = level - height
        return (gap + (gap * gap + rounding**2) ** 0.5) / 2 if rounding else gap.clip(0)

    standing, head, rise = depth(slices.ground), depth(slices.base), _blend(slices.rises, factors)
    if section.head_correction:
        head = head / (1 + (rise / slices.width) ** 2)
    left, right = depth(slices.edges[..., :-1] + rise / 2), depth(slices.edges[..., 1:] - rise / 2)
    if not rounding and not (left.any() or right.any() or standing.any()):
        return 0.0, unit * head * slices.width, 0.0, 0.0
    # Exact under level water, even on a vertical step that is partly dry.
    thrust = (left + right) * (left - right + rise) / 2
    below_level = (left * left + left * right + right * right) * (left - right + rise) / 3
    moment = ((slices.centre - level) * thrust + below_level) / slices.lever
    return unit * standing * slices.width, unit * head * slices.width, unit * thrust, unit * moment


def _is_symbol(value: Any) -> bool:
    return hasattr(value, "is_expression_type")


def lifted(value: Any) -> Any:
    """A symbol in an array of its own, so that numpy spreads it over the slices."""
    if not _is_symbol(value):
        return value
    array = np.empty(1, dtype=object)
    array[0] = value
    return array


def _blend(weights: Sequence[Array], factors: Sequence[Any]) -> Array:
    if not any(map(_is_symbol, factors)):
        return sum(
            (w * factor for w, factor in zip(weights[1:], factors[1:])), weights[0] * factors[0]
        )
    # Term by term, so that a circle holds no symbol of a layer that it does not reach.
    blended = np.empty(len(weights[0]), dtype=object)
    for i, own in enumerate(zip(*(w.tolist() for w in weights))):
        blended[i] = sum(factor if w == 1 else w * factor for w, factor in zip(own, factors) if w)
    return blended
