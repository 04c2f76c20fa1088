"""The forces on slices, written once: for arrays of numbers, and for arrays of Pyomo symbols."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array, is_symbol
from dualform.expressions.formula import radians
from dualform.structures.slopes.equilibrium import Forces
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices
from dualform.structures.values import value_of

# Where the water level can move, the depth below it is rounded off over this share of the slope's
# height. Otherwise each slice would add a kink of its own, and none of them is real.
_ROUNDING = 2e-4


def forces(section: Section, slices: Slices, x: Any) -> Forces:
    """`x` gives each name's value: a number, a column with one for each surface, or a symbol. A
    random field has one for each slice."""
    strengths = (
        _of_soils(section, "cohesion", x),
        map(_tangent, _of_soils(section, "friction_angle", x)),
    )
    cohesion, friction = (_blend(slices.shares, list(own)) for own in strengths)
    for share, soil in zip(slices.shares, section.soils):
        if soil.gradient:
            below = share * (soil.datum - slices.base).clip(0)
            cohesion = cohesion + _blend([below], [value_of(soil.gradient, x)])
    pushes = slices.pushes or _pushes(section, slices, x)
    return Forces(slices, cohesion * slices.width, friction, *pushes)


def settled(section: Section, slices: Slices, x: Any, varied: Collection[str]) -> Slices:
    """With all worked out that these names do not change. Mostly, only strengths are random."""
    if any(name in varied for name in (*section.water_values, section.water_unit_weight)):
        return slices
    zero, nothing = np.zeros(slices.width.shape), slices.width[:, :0]
    gone: Any = dict.fromkeys(("bounds", "soils", "levels", "rises", "heads", "tables"), ())
    gone |= {"ground": nothing, "edges": nothing}
    if any(name in varied for name in section.other_values):
        return replace(slices, water=tuple(a + zero for a in _water(section, slices, x)), **gone)
    gone |= dict.fromkeys(("areas", "moments", "loaded", "offsets"), ())
    return replace(slices, pushes=tuple(a + zero for a in _pushes(section, slices, x)), **gone)


def _of_soils(section: Section, key: str, x: Any) -> list[Any]:
    return [value_of(getattr(soil, key) or 0.0, x) for soil in section.soils]


def _pushes(section: Section, slices: Slices, x: Any) -> tuple[Any, ...]:
    """The fields of Forces, from the weight on."""
    unit_weights = _of_soils(section, "unit_weight", x)
    weight = _blend(slices.areas, unit_weights)
    raised = _blend(slices.moments, unit_weights) if slices.moments else 0.0
    uplift, *rest = slices.water or _water(section, slices, x)
    pond, soaked = rest[:3], iter(rest[3:])
    for soil, dry in zip(section.soils, unit_weights):
        if soil.saturated_unit_weight and len(rest) > 3:
            extra = [value_of(soil.saturated_unit_weight, x) - dry]
            weight, moment = weight + _blend([next(soaked)], extra), next(soaked)
            raised = raised + _blend([moment], extra) if slices.moments else 0.0

    thrust: Any = 0.0
    turning: Any = 0.0
    if section.seismic:
        k = lifted(value_of(section.seismic, x))
        thrust, turning = k * weight, k * raised
    if pond:
        weight, thrust, turning = weight + pond[0], thrust + pond[1], turning + pond[2]
    if any(soil.ru is not None for soil in section.soils):
        under_line = _blend(slices.shares, [float(soil.ru is None) for soil in section.soils])
        uplift = uplift * under_line + _blend(slices.shares, _of_soils(section, "ru", x)) * weight
    if section.loads:
        sizes = [value_of(load.value, x) for load in section.loads]
        weight, turning = (
            weight + _blend(slices.loaded, sizes),
            turning + _blend(slices.offsets, sizes),
        )
    in_crack: Any = 0.0
    if section.crack_water:
        filled = section.crack_depth * value_of(section.crack_water, x)
        push = value_of(section.water_unit_weight, x) * filled**2 / 2
        first = np.broadcast_to(np.arange(slices.width.shape[-1]) == 0, slices.width.shape)
        in_crack = _blend([first], [push])
        foot = first * (slices.y[..., :-1] - slices.base)
        turning = turning + _blend([foot, first], [push, push * filled / 3])
    return weight, uplift, thrust, in_crack, turning


def _water(section: Section, slices: Slices, x: Any) -> tuple[Any, ...]:
    """The uplift; what standing water does; and the wet area and its moment, of some soils."""
    if not (section.water or section.flow):
        return (0.0,)
    water = _Water(section, slices, x)
    return water.uplift(), *(water.standing() or (0.0,) * 3), *water.soaked()


def _tangent(degrees: Any) -> Any:
    """A variable's tail may pass 90 degrees, where the strongest soil would turn the weakest. So
    the angle is rounded off at 85."""
    if type(degrees) is np.ndarray and degrees.dtype.hasobject:
        return np.frompyfunc(_tangent, 1, 1)(degrees)
    angle = radians((degrees + 85 - ((degrees - 85) ** 2 + 1e-6) ** 0.5) / 2)
    return pyo.tan(angle) if is_symbol(angle) else np.tan(angle) * np.not_equal(degrees, 0)


class _Water:
    def __init__(self, section: Section, slices: Slices, x: Any) -> None:
        self._section, self._slices = section, slices
        self._unit = lifted(value_of(section.water_unit_weight, x))
        self._factors = [value_of(key, x) for key in section.water]
        self._level = _blend(slices.levels, self._factors) if section.water else None
        self._terms = section.flow.factors(x) if section.flow else ()

    def _below(self, level: Array, moves: bool) -> Callable[[Array], Array]:
        rounding = _ROUNDING * self._section.height

        def depth(height: Array) -> Array:
            gap = level - height
            return (gap + (gap * gap + rounding**2) ** 0.5) / 2 if moves else gap.clip(0)

        return depth

    def _in_the_soil(self, terms: Sequence[Array]) -> tuple[Array, Callable[[Array], Array]]:
        level: Any = _blend(terms, self._terms) if self._terms else self._level
        return level, self._below(level, len(self._terms or self._factors) > 1)

    def uplift(self) -> Array:
        slices = self._slices
        head = self._in_the_soil(slices.heads)[1](slices.base)
        if self._section.head_correction:
            head = head / (1 + (_blend(slices.rises, self._factors) / slices.width) ** 2)
        return self._unit * head * slices.width

    def soaked(self) -> Iterator[Array]:
        """For each soil that is heavier when wet, its wet area and the moment of that."""
        if not (slices := self._slices).soils:
            return
        level, depth = self._in_the_soil(slices.tables)
        depths = list(pairwise(map(depth, (slices.ground, *slices.bounds, slices.base))))
        areas = [lower - upper for upper, lower in depths]
        moments = [
            area * (level - slices.base - (upper + lower) / 2)
            for area, (upper, lower) in zip(areas, depths if slices.moments else ())
        ]
        for i, soil in enumerate(self._section.soils):
            if soil.saturated_unit_weight:
                own = [slices.width * (kind == i) for kind in slices.soils]
                yield _blend(own, areas)
                yield _blend(own, moments) if slices.moments else 0 * slices.base

    def standing(self) -> tuple[Array, Array, Array] | None:
        """Its weight; its thrust; and the moment of that, about the middle of the base."""
        if self._level is None:
            return None
        slices, level, moves = self._slices, self._level, len(self._factors) > 1
        depth, rise = self._below(level, moves), _blend(slices.rises, self._factors)
        standing = depth(slices.ground)
        left, right = (
            depth(slices.edges[..., :-1] + rise / 2),
            depth(slices.edges[..., 1:] - rise / 2),
        )
        if not moves and not (left.any() or right.any() or standing.any()):
            return None
        # Exact under level water, even on a vertical step that is partly dry.
        thrust = (left + right) * (left - right + rise) / 2
        below_level = (left * left + left * right + right * right) * (left - right + rise) / 3
        turning = (level - slices.base) * thrust - below_level
        return self._unit * standing * slices.width, self._unit * thrust, self._unit * turning


def lifted(value: Any) -> Any:
    """A symbol in an array of its own, so that numpy spreads it over the slices."""
    if not is_symbol(value):
        return value
    array = np.empty(1, dtype=object)
    array[0] = value
    return array


def _holds_symbols(value: Any) -> bool:
    return value.dtype.hasobject if type(value) is np.ndarray else is_symbol(value)


def _blend(weights: Sequence[Array], factors: Sequence[Any]) -> Array:
    if not (weights[0].dtype.hasobject or any(map(_holds_symbols, factors))):
        return sum(
            (w * factor for w, factor in zip(weights[1:], factors[1:])), weights[0] * factors[0]
        )
    # Term by term, so that a surface holds no symbol of a soil that it does not reach.
    blended = np.zeros(len(weights[0]), dtype=object)
    for own, factor in zip(weights, factors):
        each = np.broadcast_to(lifted(factor), len(own)).tolist()
        for i, w in enumerate(own.tolist()):
            if is_symbol(w) or w:
                blended[i] = blended[i] + (each[i] if w is True else w * each[i])
    return blended
