"""Sections that can be analysed, but not as the user may think."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dualform.caveats import Caveat
from dualform.errors import listed
from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.section import Section, Soil
from dualform.structures.values import value_of

# A seam is this thin beside the slope's height, this weak beside the soil over it, and no deeper
# than this many heights below the toe.
_THIN, _WEAK, _DEEPEST = 0.5, 0.75, 1.5
_NOTABLY_LOST = 0.05


def of_section(section: Section, inputs: Space, circles_only: bool) -> Iterator[Caveat]:
    ground = section.ground
    x = np.union1d(ground.sides(*section.floors), np.linspace(ground.x[0], ground.x[-1], 201))
    for number, (soil, region) in enumerate(zip(section.soils, section.regions), start=1):
        if region.area < 1e-7 * section.height**2:
            remedy = (
                "its top, and what lies over it"
                if number <= len(section.tops) + 1
                else "its polygon, and later zones"
            )
            yield Caveat(
                f"hidden {number}",
                "slope",
                f"{soil.key} ({soil.name}) has no thickness anywhere between the ground and "
                f"bottom, so it has no effect. Check bottom, {remedy}.",
            )
    for load in section.loads:
        if max(load.start, load.end) < ground.x[0] or min(load.start, load.end) > ground.x[-1]:
            text = (
                f"a surcharge at x = {load.start:g} lies off the ground line, so it has no effect."
            )
            yield Caveat("off the ground", "slope", text)
            break
    if not (section.water or section.flow) and any(s.saturated_unit_weight for s in section.soils):
        text = "there is no piezometric_line, so saturated_unit_weight has no effect. Add one."
        yield Caveat("never wet", "slope", text)
    yield from _seams(section, inputs, x) if circles_only else ()
    yield from _ponds(section, inputs.means, x) if not section.flow else ()
    yield from _units(section, inputs.means)


def of_fields(chosen: Chosen) -> Iterator[Caveat]:
    assessor = chosen.assessor
    uniform = [
        s.key
        for s in assessor.section.soils
        if s.scales
        and not (assessor.fields and {s.cohesion, s.friction_angle} & {*assessor.fields.names})
    ]
    if uniform:
        text = (
            f"no strength of {listed(uniform)} is a variable, so scale_of_fluctuation has no "
            f"effect."
        )
        yield Caveat("no field", "slope", text)
    if chosen.lost > _NOTABLY_LOST:
        yield Caveat(
            "fine field",
            "slope",
            f"a field is too fine for its modes, which miss {chosen.lost:.0%} of how surfaces "
            "differ. The slope's simulated pf is then rough; each surface's beta is not "
            "affected.",
        )
    for i in range(len(chosen.modes)):
        assert assessor.fields
        edges = assessor.fields.spread(i, chosen.slices[: chosen.count], chosen.surfaces.side)
        if np.abs(np.diff(edges)).min(axis=0).mean(axis=-1).max() > 1:
            text = (
                f"{assessor.fields.names[i]} varies within a slice both ways, which overstates "
                "beta. Raise slices."
            )
            yield Caveat("coarse slices", "slope", text)


@np.errstate(invalid="ignore")
def _seams(section: Section, inputs: Space, x: Array) -> Iterator[Caveat]:
    height, soils = section.height, section.soils
    bounds, kinds = section.strata.at(x)
    levels = np.vstack([section.ground.at(x), bounds, 0 * x - np.inf]).clip(section.floor)
    tops, thickness = levels[:-1], -np.diff(levels, axis=0).clip(max=0)
    weights = np.array([value_of(soil.unit_weight, inputs.means) for soil in soils])[kinds]
    stress = np.cumsum(weights * thickness, axis=0) - weights * thickness
    thin = (thickness > 1e-5 * height) & (thickness < _THIN * height) & (stress > 0)
    thin &= tops > section.ground.y.min() - _DEEPEST * height
    # At the means, and with every strength two standard deviations low.
    low = inputs.means | {n: max(0.0, float(v.value(-2.0))) for n, v in inputs.variables.items()}
    low |= inputs.derived(low)
    weak = np.zeros(thin.shape, dtype=bool)
    for state in (inputs.means, low):
        # [soil, band, x]: at the stress of that band's top.
        each = np.array([_strength(soil, stress, tops, state) for soil in soils])
        for band in range(1, len(kinds)):
            own = np.take_along_axis(each[:, band], kinds[: band + 1], axis=0)
            above = (own[:-1] * thickness[:band]).sum(axis=0) / (tops[0] - tops[band]).clip(1e-300)
            weak[band] |= own[-1] < _WEAK * above
    for i, soil in enumerate(soils):
        if np.diff(x) @ (thin & weak & (kinds == i)).any(axis=0)[1:] > 0.5 * height:
            yield Caveat(
                f"seam {i}",
                "slope",
                f"{soil.key} ({soil.name}) is thin and weak. A slide along such a seam is "
                'non-circular, and circles can overstate F and beta by far. Use shape = "any".',
            )


def _strength(soil: Soil, stress: Array, y: Array, x: Mapping[str, Any]) -> Array:
    friction = np.tan(np.radians(value_of(soil.friction_angle, x)))
    deeper = value_of(soil.gradient, x) * (soil.datum - y).clip(0)
    return value_of(soil.cohesion, x) + deeper + stress * friction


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
        if (section.water or section.crack_water) and not 0.4 < weight / water < 4:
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
