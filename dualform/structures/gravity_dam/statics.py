"""The forces on a rigid section and the stress on its base, per unit of width, in Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pyomo.core import Expr_if

from dualform.expressions.formula import maximum, minimum
from dualform.structures.gravity_dam.polygon import Point, Polygon
from dualform.structures.values import value_of

Value = float | str
# As a share of the dam's own weight or length: small enough to change no figure.
_TINY = 1e-9


@dataclass(frozen=True)
class Dam:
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


@dataclass(frozen=True)
class Base:
    """Beyond the crack, the effective stress is first_stress + gradient * (x - crack)."""

    weight: Any
    shear: Any
    normal: Any
    crack: Any
    first_stress: Any
    gradient: Any
    stands: Any
    """Positive where there is equilibrium."""
    drain_head: Any


def base(dam: Dam, x: Any) -> Base:
    polygon, length = dam.polygon, dam.polygon.base
    water = value_of(dam.water, x)
    # A tie takes the first arm, so at a vertex's height the derivatives are those from below.
    upper, lower = (maximum(0, value_of(level, x)) for level in (dam.reservoir, dam.tailwater))
    weight = value_of(dam.concrete, x) * polygon.area
    (upstream, crest, downstream), share = polygon.faces, value_of(dam.crest_water, x)
    wetted = (
        (upstream, upper, 1),
        (crest, upper, share),
        (crest, lower, 1 - share),
        (downstream, lower, 1),
    )
    loads = [
        [part * load for load in _pressure(face, level, length)] for face, level, part in wetted
    ]
    shear, down, moment = (water * sum(load) for load in zip(*loads))
    # With the reservoir's full head under the whole base. Moments are about the toe.
    buoyed = weight + down - water * upper * length
    moment = weight * (length - polygon.centroid[0]) + moment - water * upper * length**2 / 2
    distance, factor = (value_of(value, x) for value in dam.drains) if dam.drains else (0, 1)
    beyond, drop = length - distance, water * (upper - lower)

    def relief(contact: Any) -> Any:
        """How far the drains lower the pressure, times the length in contact."""
        return maximum(0, drop * (beyond - factor * contact)) if dam.drains else 0

    def tension(contact: Any, drained: Any) -> Any:
        """-(contact^2 / 2) times the effective stress at the crack's tip."""
        return contact * buoyed - 3 * moment - drained * beyond / 2

    contact, drained = length, relief(length)
    at_heel = -2 * tension(length, drained) / length**2
    if dam.propagates:
        # With the drains or without, the tip's tension is linear in the length in contact. So its
        # root is exact, and the longer of the two lengths is the shortest crack.
        floor = _TINY * weight
        contact = 3 * moment / maximum(buoyed, floor)
        if dam.drains:
            working = (3 * moment + drop * beyond**2 / 2) / maximum(
                buoyed + drop * factor * beyond / 2, floor
            )
            contact = Expr_if(working > beyond, maximum(working, contact), contact)
        contact = Expr_if(at_heel >= 0, length, contact)
        drained = Expr_if(contact >= beyond, relief(contact), 0) if dam.drains else 0
    normal = buoyed + drop * contact / 2 + drained / 2
    at_toe = 2 * normal / length - at_heel
    gradient = (at_toe - at_heel) / length
    # The resultant lies within the base: each end's moment is that of the stress about it.
    stands = minimum(2 * at_heel + at_toe, at_heel + 2 * at_toe) * length / weight
    span = maximum(contact, _TINY * length)
    drain_head = lower + (drop * beyond - drained) / span / water
    if dam.propagates:
        gradient = Expr_if(at_heel >= 0, gradient, 2 * normal / span**2)
        stands = Expr_if(at_heel >= 0, stands, minimum(contact / length, normal / weight))
    else:
        contact = Expr_if(
            at_heel >= 0, length, at_toe / maximum(gradient, _TINY * weight / length**2)
        )
        normal = Expr_if(at_heel >= 0, normal, at_toe * contact / 2)
    return Base(
        weight, shear, normal, length - contact, maximum(at_heel, 0), gradient, stands, drain_head
    )


def _pressure(face: Sequence[Point], level: Any, toe: float) -> tuple[Any, Any, Any]:
    """Per unit weight of water: the forces downstream and down, and their steadying moment."""
    depths = {y: maximum(0, level - y) for _, y in face}
    along: Any = 0
    down: Any = 0
    moment: Any = 0
    for (x1, y1), (x2, y2) in pairwise(face):
        if y1 == y2:
            down += depths[y1] * (x2 - x1)
            moment += depths[y1] * (x2 - x1) * (toe - (x1 + x2) / 2)
            continue
        force = (depths[y1] ** 2 - depths[y2] ** 2) / 2
        about_base = level * force - (depths[y1] ** 3 - depths[y2] ** 3) / 3
        along, moment = along + force, moment - about_base
        if batter := (x2 - x1) / (y2 - y1):
            down += batter * force
            moment += batter * ((toe - x1 + batter * y1) * force - batter * about_base)
    return along, down, moment
