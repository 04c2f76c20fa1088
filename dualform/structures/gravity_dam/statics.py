"""The equilibrium of a rigid section, and the stress on the plane under it, in Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.core import Expr_if

from dualform.expressions.formula import maximum, minimum
from dualform.structures.gravity_dam import loads
from dualform.structures.gravity_dam.loads import Dam, Force
from dualform.structures.values import value_of

# As a share of the dam's own weight or length: small enough to change no figure.
_TINY = 1e-9


@dataclass(frozen=True)
class Base:
    """Beyond the crack, the effective stress is first_stress + gradient * (x - crack)."""

    forces: Sequence[Force]
    """With the weight first, and uplift last."""
    shear: Any
    vertical: Any
    """V, and the moment of all the forces about the toe. Both need equilibrium."""
    moment: Any
    normal: Any
    crack: Any
    first_stress: Any
    gradient: Any
    stands: Any
    """Positive where there is equilibrium."""
    turning: Any
    """With the sign of the moment, equilibrium or not; and smooth where that changes."""
    flooded: Any
    """The length that carries the reservoir's full head."""
    drain_head: Any

    @property
    def weight(self) -> Any:
        return self.forces[0].size


class _Uplift:
    """The reservoir's full head under the whole plane, less what is lost along the contact."""

    def __init__(self, dam: Dam, x: Any) -> None:
        self.length, self._drained = dam.polygon.base, bool(dam.drains)
        self._water, self._lower = value_of(dam.water, x), dam.depth(dam.tailwater, x)
        self.full = self._water * dam.depth(dam.reservoir, x)
        distance, factor = (value_of(v, x) for v in dam.drains or (0, 1))
        self.factor: Any = factor
        self.beyond, self.drop = self.length - distance, self.full - self._water * self._lower

    def relief(self, contact: Any) -> Any:
        """How far the drains lower the pressure, times the length in contact."""
        return maximum(0, self.drop * (self.beyond - self.factor * contact)) if self._drained else 0

    def force(self, contact: Any, relief: Any) -> Force:
        size = (self.drop * contact + relief) / 2 - self.full * self.length
        lost = self.drop * contact**2 + relief * (contact + self.beyond)
        return Force("Uplift", True, size, lost / 6 - self.full * self.length**2 / 2, True)

    def head_at_the_drains(self, contact: Any, relief: Any) -> Any:
        return self._lower + (self.drop * self.beyond - relief) / contact / self._water


def base(dam: Dam, x: Any) -> Base:
    uplift, length = _Uplift(dam, x), dam.polygon.base
    still, shaking = loads.static(dam, x), loads.seismic(dam, x)
    weight, beyond = still[0].size, uplift.beyond
    # An earthquake leaves uplift as it is, so a crack that carries water grows without it.
    first = still if dam.propagates else still + shaking
    buoyed, afloat = _totals([*first, uplift.force(0, 0)])
    contact, relief = length, uplift.relief(length)
    vertical, moment = _totals([*first, uplift.force(contact, relief)])
    at_heel, stands = _at_tip(vertical, moment, length), _stands(vertical, moment, length, weight)
    turning, whole = moment, at_heel >= 0
    if dam.propagates:
        # With the drains or without, the tip's tension is linear in the length in contact. So its
        # root is exact, and the longer of the two lengths is the shortest crack.
        floor = _TINY * weight
        contact = 3 * afloat / maximum(buoyed, floor)
        if dam.drains:
            working = (3 * afloat + uplift.drop * beyond**2 / 2) / maximum(
                buoyed + uplift.drop * uplift.factor * beyond / 2, floor
            )
            contact = Expr_if(working > beyond, maximum(working, contact), contact)
        contact = Expr_if(whole, length, contact)
        relief = Expr_if(contact >= beyond, uplift.relief(contact), 0) if dam.drains else 0
        vertical, moment = _totals([*first, uplift.force(contact, relief)])
        stands = Expr_if(whole, stands, minimum(contact / length, vertical / weight))
        # Once the crack is past any drains, the moment has the sign that it has under a full head.
        turning = Expr_if(contact >= beyond, Expr_if(vertical > 0, moment, afloat), afloat)
    span = maximum(contact, _TINY * length)
    drain_head = uplift.head_at_the_drains(span, relief)
    # Where no crack gives equilibrium, the full head lies under the whole plane.
    wet = [Expr_if(stands > 0, own, 0) if dam.propagates else own for own in (contact, relief)]
    every = [*still, *shaking, uplift.force(*wet)]

    if not dam.propagates:
        at_toe = 2 * vertical / length - at_heel
        gradient = (at_toe - at_heel) / length
        contact = Expr_if(whole, length, at_toe / maximum(gradient, _TINY * weight / length**2))
        normal, at_tip = Expr_if(whole, vertical, at_toe * contact / 2), maximum(at_heel, 0)
    else:
        at_tip = maximum(at_heel, 0)
        if shaking:
            down, turned = _totals(shaking)
            vertical, moment, turning = vertical + down, moment + turned, _totals(every)[1]
            stands = minimum(stands, _stands(vertical, moment, length, weight))
            contact = minimum(contact, 3 * moment / maximum(vertical, _TINY * weight))
            span = maximum(contact, _TINY * length)
            at_tip = _at_tip(vertical, moment, span)
        normal, gradient = vertical, 2 * (vertical / span - at_tip) / span
    shear = sum(force.size for force in every if not force.vertical)
    return Base(
        every,
        shear,
        vertical,
        moment,
        normal,
        length - contact,
        at_tip,
        gradient,
        stands,
        turning,
        length - wet[0],
        drain_head,
    )


def _totals(forces: Sequence[Force]) -> tuple[Any, Any]:
    return sum(f.size for f in forces if f.vertical), sum(f.moment for f in forces)


def _at_tip(vertical: Any, moment: Any, contact: Any) -> Any:
    """The stress at the upstream end of a length in contact."""
    return (6 * moment - 2 * vertical * contact) / contact**2


def _stands(vertical: Any, moment: Any, length: float, weight: Any) -> Any:
    """The resultant lies within the plane, and presses on it."""
    return 6 * minimum(moment, vertical * length - moment) / (weight * length)


def compliance(found: Base, length: float) -> Any:
    """1 over the greatest stress under the resultant. Unlike the stress, it has no pole at the
    toe."""
    arm = found.moment / found.vertical
    nearer = minimum(arm, length - arm)
    within = length / (4 - 6 * nearer / length)
    return Expr_if(nearer >= length / 3, within, 3 * nearer / 2) / found.vertical
