"""The methods of slices, written once: for arrays of numbers, and for arrays of Pyomo symbols."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes.slices import Slices

LEAST_M_ALPHA = 0.2
_M_ALPHA_FLOOR = 1e-4
RIGOROUS = ("spencer", "morgenstern_price")
"""The methods that balance both forces and moments, and so serve any shape."""
TITLES = {"morgenstern_price": "Morgenstern and Price"} | {
    method: method.capitalize() for method in ("fellenius", "bishop", "spencer")
}


@dataclass(frozen=True)
class Forces:
    """On each slice, along the last axis."""

    slices: Slices
    cohesion: Array
    """Times the width."""
    friction: Array
    weight: Array
    """With any water and loads that stand on it."""
    uplift: Any
    """Pore pressure times the width."""
    thrust: Any
    """Of standing water and an earthquake: horizontal, in the direction of sliding."""
    in_crack: Any
    """The same of the water in a tension crack, which does not bear on the base."""
    turning: Any
    """The clockwise moment of all those, about the middle of the base."""

    @cached_property
    def shear(self) -> Array:
        """Along the base."""
        return self.weight * self.slices.sin + (self.thrust + self.in_crack) * self.slices.cos

    @cached_property
    def driving(self) -> Any:
        """For the whole surface. On a circle, the moment about the centre over the radius."""
        turns = np.ndim(self.turning) and np.isfinite(self.slices.lever).any()
        return (self.shear - self.turning / self.slices.lever if turns else self.shear).sum(axis=-1)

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

    def m_alpha(self, factor: Any) -> Array:
        return self.slices.cos + self.slices.sin * self.friction / factor

    def wedged(self, factor: Any = 1.0) -> Array:
        """Whether the circle leaves the ground so steeply that m-alpha cannot be relied on."""
        return np.any(self.m_alpha(factor) < np.minimum(LEAST_M_ALPHA, self.slices.cos), axis=-1)

    def resistances(self, method: str, factor: Any = 1.0) -> Array:
        """They add up to F times the driving moment. Bishop's hold F; at F = 1 they are
        explicit."""
        if method == "fellenius":
            return self.fellenius_resistance
        return self.strength / _positive(self.m_alpha(factor), self.slices.cos)

    def effective_normal(self, method: str, factor: Any) -> Array:
        if method == "fellenius":
            return self.fellenius_normal
        return (
            self.weight - self.uplift - self.cohesion * self.slices.sin / self.slices.cos / factor
        ) / self.m_alpha(factor)

    def between_slices(self, method: str) -> "Interslice":
        s = self.slices
        span = s.x[..., -1:] - s.x[..., :1]
        return Interslice(
            self.cohesion / s.cos + (self.fellenius_normal - self.in_crack * s.sin) * self.friction,
            self.shear,
            self.friction,
            s.sin,
            s.cos,
            s.across,
            s.up,
            (self.turning + 0 * span).sum(axis=-1, keepdims=True) / span,
            s.hump if method == "morgenstern_price" else None,
        )


def _positive(m_alpha: Array, cos: Array) -> Array:
    """As m-alpha falls to 0 a slice wedges, and it stays so: past the pole, its resistance would
    come back as an endless push. This is m-alpha, rounded off so as to stay above 0."""
    return (m_alpha + (m_alpha * m_alpha + (_M_ALPHA_FLOOR * cos) ** 2) ** 0.5) / 2


@dataclass(frozen=True)
class Interslice:
    """Spencer's and Morgenstern and Price's equations. Between slices, X = slope * shape * E."""

    resistance: Array
    """Of each base, and the shear on it, without the forces between slices."""
    shear: Array
    friction: Array
    sin: Array
    cos: Array
    x: Array
    """Of each base, from the middle of the surface and over its span."""
    y: Array
    turning: Array
    shape: Array | None
    """At each edge; None where it is 1 throughout."""

    def __getitem__(self, rows: Array) -> "Interslice":
        return Interslice(*(a if a is None else a[rows] for a in vars(self).values()))  # type: ignore[arg-type]

    def m_alphas(self, factor: Any, slope: Any) -> tuple[Array, Array]:
        """Times F, with the inclination of the force on the upper side and on the lower one."""
        level = factor * self.cos + self.sin * self.friction
        inclined = slope * (factor * self.sin - self.cos * self.friction)
        if self.shape is None:
            return (level + inclined,) * 2
        return level + inclined * self.shape[..., :-1], level + inclined * self.shape[..., 1:]

    def unbalanced(self, factor: Any, slope: Any, guarded: bool = False) -> tuple[Array, Array]:
        """What each slice has to spare, as a horizontal force; and the moment of that."""
        upper, lower = self.m_alphas(factor, slope)
        if guarded:
            lower = _positive(lower, self.cos)
            upper = lower if self.shape is None else _positive(upper, self.cos)
        spare = (self.resistance - factor * self.shear) / lower
        if self.shape is None:
            return spare, spare * (slope * self.x + self.y)
        carried = np.cumprod(upper / lower, axis=-1)
        pulls = carried * np.cumsum(spare / carried, axis=-1)
        spare, vertical = (_differences(a) for a in (pulls, pulls * self.shape[..., 1:]))
        return spare, slope * vertical * self.x + spare * self.y

    def residuals(self, factor: Any, slope: Any) -> tuple[Any, Any]:
        """Of the forces, and of the moments over the span."""
        spare, moments = self.unbalanced(factor, slope)
        return spare.sum(axis=-1), (moments.sum(axis=-1, keepdims=True) - self.turning).sum(axis=-1)

    def margins(self, slope: Any, mix: Any) -> Array:
        """Each slice's part in a margin that is explicit at F = 1: the forces, less `mix` times the
        moments. With the right mix, an error in the slope is of second order."""
        spare, moments = self.unbalanced(1.0, slope, guarded=True)
        return spare - mix * (moments - self.turning / self.x.shape[-1])


def _differences(totals: Array) -> Array:
    return np.concatenate([totals[..., :1], np.diff(totals)], axis=-1)
