"""Sections that can be analysed, but not as the user may think."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dualform.caveats import Caveat
from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space
from dualform.structures.slopes.section import Section, Soil
from dualform.structures.values import value_of

# A seam is this thin beside the slope's height, this weak beside the soil over it, and no deeper
# than this many heights below the toe.
_THIN, _WEAK, _DEEPEST = 0.5, 0.75, 1.5


def of_section(section: Section, inputs: Space) -> Iterator[Caveat]:
    ground = section.ground
    x = np.union1d(ground.sides(*section.tops), np.linspace(ground.x[0], ground.x[-1], 201))
    tops = [line.at(x).clip(section.bottom) for line in (ground, *section.tops)]
    thickness = -np.diff([*tops, np.full(len(x), section.bottom)], axis=0)
    for number, (soil, own) in enumerate(zip(section.soils, thickness), start=1):
        if own.max() < 1e-5 * section.height:
            yield Caveat(
                f"hidden {number}",
                "slope",
                f"layers[{number}] ({soil.name}) has no thickness anywhere between the ground and "
                "bottom, so it has no effect. Check bottom, and its top and the next layer's.",
            )
    yield from _seams(section, inputs, x, np.array(tops), thickness)
    yield from _ponds(section, inputs.means, x)
    yield from _units(section, inputs.means)


def _seams(
    section: Section, inputs: Space, x: Array, tops: Array, thickness: Array
) -> Iterator[Caveat]:
    height, soils = section.height, section.soils
    weights = np.array([[value_of(soil.unit_weight, inputs.means)] for soil in soils])
    layers = weights * np.minimum(thickness, height * 1e3)
    stress = np.cumsum(layers, axis=0) - layers
    # At the means, and with every strength two standard deviations low.
    low = inputs.means | {n: max(0.0, float(v.value(-2.0))) for n, v in inputs.variables.items()}
    low |= inputs.derived(low)
    for i in range(1, len(soils)):
        thin = (thickness[i] > 1e-5 * height) & (thickness[i] < _THIN * height) & (stress[i] > 0)
        thin &= tops[i] > section.ground.y.min() - _DEEPEST * height
        weak = np.zeros(len(x), dtype=bool)
        for state in (inputs.means, low):
            strengths = np.array([_strength(soil, stress[i], state) for soil in soils[: i + 1]])
            above = (strengths[:i] * thickness[:i]).sum(axis=0) / (tops[0] - tops[i]).clip(1e-300)
            weak |= strengths[i] < _WEAK * above
        if np.diff(x) @ (thin & weak)[1:] > 0.5 * height:
            yield Caveat(
                f"seam {i}",
                "slope",
                f"layers[{i + 1}] ({soils[i].name}) is thin and weak. A slide along such a seam is "
                "non-circular, and circles can overstate F and beta by far. Check it by a method "
                "for non-circular surfaces.",
            )


def _strength(soil: Soil, stress: Array, x: Mapping[str, Any]) -> Array:
    friction = np.tan(np.radians(value_of(soil.friction_angle, x)))
    return value_of(soil.cohesion, x) + stress * friction


def _ponds(section: Section, means: Mapping[str, Any], x: Array) -> Iterator[Caveat]:
    if not section.water:
        return
    ends, slack = section.water[1.0].x[[0, -1]], 0.01 * section.height
    levels = sum(line.y[[0, -1]] * value_of(key, means) for key, line in section.water.items())
    for end, level, way in zip(ends, np.asarray(levels), (-1, 1)):
        depth = level - section.ground.at(x[way * (x - end) > 0]).min(initial=np.inf)
        if depth > 2 * slack and level < section.ground.at(end - way * 1e-6 * slack) + slack:
            yield Caveat(
                f"pond {way}",
                "slope",
                f"piezometric_line stops at ({end:g}, {level:g}) and stays level beyond, which "
                f"puts standing water {depth:.3g} deep on the ground there. Extend it to the end "
                "of the section, at that level if you mean a pond, or else along the ground.",
            )


def _units(section: Section, means: Mapping[str, Any]) -> Iterator[Caveat]:
    water = value_of(section.water_unit_weight, means)
    for soil in section.soils:
        weight, angle = (value_of(v, means) for v in (soil.unit_weight, soil.friction_angle))
        if section.water and not 0.4 < weight / water < 4:
            yield Caveat(
                "density",
                "slope",
                f"{soil.name} has a unit_weight of {weight:g}, beside a water_unit_weight of "
                f"{water:g}. Give both in one unit, such as kN/m3.",
            )
        if 0.1 < angle < 1:
            yield Caveat(
                "radians",
                "slope",
                f"{soil.name} has a friction_angle of {angle:g}, which looks like radians or a "
                "tangent. Give it in degrees.",
            )
