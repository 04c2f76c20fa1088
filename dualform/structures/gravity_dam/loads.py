"""The loads on a dam above a plane, but for uplift; per unit of width, in Pyomo.

Each is one function that yields its forces. The statics, the table and the drawing all use that
list.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from dualform.expressions.formula import maximum, minimum, radians
from dualform.structures.gravity_dam.polygon import Point, Polygon
from dualform.structures.values import Value, value_of


@dataclass(frozen=True)
class Dam:
    """The part above one plane. Levels and anchors are in the section's own coordinates."""

    polygon: Polygon
    concrete: Value
    water: Value
    reservoir: Value
    tailwater: Value
    drains: tuple[Value, Value] | None
    """Their distance from the heel, and their uplift factor."""
    propagates: bool
    crest_water: Value
    """The share of the reservoir's pressure that acts on the crest; the rest is the tailwater's."""
    silt: tuple[Value, Value, Value] | None = None
    """Its level, its buoyant unit weight, and its pressure coefficient."""
    ice: tuple[Value, Value] | None = None
    """Its force, and its depth."""
    earthquake: tuple[Value, Value] | None = None
    anchors: tuple[tuple[Point, Value, Value], ...] = ()
    """Each one's head, force and angle."""

    @property
    def values(self) -> list[Value]:
        groups = (self.drains, self.silt, self.ice, self.earthquake, *(a[1:] for a in self.anchors))
        own = self.concrete, self.water, self.reservoir, self.tailwater, self.crest_water
        return [*own, *(value for group in groups for value in group or ())]

    def depth(self, level: Value, x: Any) -> Any:
        """Of the plane, below a level."""
        # A tie takes the first arm, so at a vertex's height the derivatives are those from below.
        return maximum(0, value_of(level, x) - self.polygon.heel[1])


@dataclass(frozen=True)
class Force:
    name: str
    vertical: bool
    size: Any
    """Downwards, or downstream."""
    moment: Any
    """About the toe, steadying."""
    overturns: bool = False
    """Whether its moment counts among the overturning ones."""
    at: Point | None = None
    """A point of its line at which to draw it, if not on the outline."""


def static(dam: Dam, x: Any) -> list[Force]:
    return [force for load in (_weight, _water, _silt, _ice, _anchors) for force in load(dam, x)]


def seismic(dam: Dam, x: Any) -> list[Force]:
    return [*_inertia(dam, x), *_westergaard(dam, x)] if dam.earthquake else []


def _at_a_point(
    dam: Dam, name: str, point: Point, down: Any, along: Any, overturns: bool
) -> Iterator[Force]:
    arm = dam.polygon.base - point[0]
    yield Force(f"{name}, vertical", True, down, down * arm, overturns, point)
    yield Force(f"{name}, horizontal", False, along, -along * point[1], overturns, point)


def _weight(dam: Dam, x: Any) -> Iterator[Force]:
    polygon = dam.polygon
    weight, centroid = value_of(dam.concrete, x) * polygon.shape.area, polygon.centroid
    yield Force("Weight", True, weight, weight * (polygon.base - centroid[0]), at=centroid)


def _water(dam: Dam, x: Any) -> Iterator[Force]:
    (upstream, crest, downstream), share = dam.polygon.faces, value_of(dam.crest_water, x)
    unit, upper, lower = (
        value_of(dam.water, x),
        dam.depth(dam.reservoir, x),
        dam.depth(dam.tailwater, x),
    )
    yield from _pressure(dam, "Reservoir", upstream, upper, unit, unit, overturns=True)
    for name, level, part in (("Reservoir", upper, share), ("Tailwater", lower, 1 - share)):
        yield from _pressure(dam, f"{name} on the crest", crest, level, unit * part, unit * part)
    yield from _pressure(dam, "Tailwater", downstream, lower, unit, unit)


def _silt(dam: Dam, x: Any) -> Iterator[Force]:
    if dam.silt:
        level, unit, ratio = dam.depth(dam.silt[0], x), *(value_of(v, x) for v in dam.silt[1:])
        yield from _pressure(
            dam, "Silt", dam.polygon.faces[0], level, unit, ratio * unit, overturns=True
        )


def _ice(dam: Dam, x: Any) -> Iterator[Force]:
    if dam.ice:
        force, depth = (value_of(value, x) for value in dam.ice)
        height = value_of(dam.reservoir, x) - depth - dam.polygon.heel[1]
        size = pyo.Expr_if(height > 0, force, 0)
        yield Force("Ice", False, size, -size * minimum(height, dam.polygon.height), True)


def _anchors(dam: Dam, x: Any) -> Iterator[Force]:
    for number, (head, force, angle) in enumerate(dam.anchors, start=1):
        if (point := dam.polygon.own(head))[1] > 0:
            pull, tilt = value_of(force, x), radians(value_of(angle, x))
            yield from _at_a_point(
                dam, f"Anchor {number}", point, pull * pyo.cos(tilt), -pull * pyo.sin(tilt), False
            )


def _inertia(dam: Dam, x: Any) -> Iterator[Force]:
    ((weight,), (across, upward)) = _weight(dam, x), (value_of(k, x) for k in dam.earthquake or ())
    yield from _at_a_point(
        dam, "Inertia", dam.polygon.centroid, -upward * weight.size, across * weight.size, True
    )


def _westergaard(dam: Dam, x: Any) -> Iterator[Force]:
    """A pressure of 7/8 k w sqrt(h z) at a depth z, where h is the whole reservoir's."""
    assert dam.earthquake
    whole = maximum(1e-12, value_of(dam.reservoir, x))
    factor = 7 / 8 * value_of(dam.earthquake[0], x) * value_of(dam.water, x) * whole**0.5
    foot = dam.depth(dam.reservoir, x)
    top = maximum(0, foot - dam.polygon.height)
    force, first_moment = (factor * (foot**n - top**n) / n for n in (1.5, 2.5))
    yield Force("Westergaard's water", False, force, first_moment - force * foot, True)


def _pressure(
    dam: Dam,
    name: str,
    face: Sequence[Point],
    level: Any,
    downward: Any,
    sideways: Any,
    overturns: bool = False,
) -> Iterator[Force]:
    """One that grows with the depth below a level, by these amounts each way."""
    depths, toe = {y: maximum(0, level - y) for _, y in face}, dam.polygon.base
    sums: Any = [0] * 4
    down, steadying, along, about_base = sums
    for (x1, y1), (x2, y2) in pairwise(face):
        if y1 == y2:
            down += depths[y1] * (x2 - x1)
            steadying += depths[y1] * (x2 - x1) * (toe - (x1 + x2) / 2)
            continue
        force = (depths[y1] ** 2 - depths[y2] ** 2) / 2
        moment = level * force - (depths[y1] ** 3 - depths[y2] ** 3) / 3
        along, about_base = along + force, about_base + moment
        if batter := (x2 - x1) / (y2 - y1):
            down += batter * force
            steadying += batter * ((toe - x1 + batter * y1) * force - batter * moment)
    yield Force(f"{name}, vertical", True, downward * down, downward * steadying)
    yield Force(f"{name}, horizontal", False, sideways * along, -sideways * about_base, overturns)
