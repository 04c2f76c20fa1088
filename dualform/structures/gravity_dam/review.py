"""Where a dam's statics reach their edge: overtopping, overturning, a strength below zero."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dualform.caveats import Caveat
from dualform.expressions.algebra import side_by_side
from dualform.models.result import LimitStateResult, design_points
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.gravity_dam.loads import Value
from dualform.structures.gravity_dam.modes import Mode, Overturning, Sliding
from dualform.structures.values import value_of

# A mode this much more reliable than the worst adds nothing to the dam's pf.
_MATTERS = 2.0


@dataclass(frozen=True, eq=False)
class DamReview:
    modes: Mapping[str, Mode]
    sizes: Mapping[str, Value]
    """Values that cannot be negative, by their keys."""

    def __call__(self, space: Space, found: Mapping[str, LimitStateResult]) -> Iterator[Caveat]:
        least = min((part.beta for part in found.values() if part.beta is not None), default=0)
        found = {
            n: part for n, part in found.items() if (part.beta or least) < max(least, 0) + _MATTERS
        }
        said: dict[str, Caveat] = {}
        for name in sorted(found, key=lambda name: found[name].beta or 0):
            for caveat in _of_a_mode(name, self.modes[name], space, found[name]):
                said.setdefault("" if caveat.code == "overtopped" else caveat.kind, caveat)
        yield from said.values()
        yield from values.never_negative(self.sizes, space, found)


def _of_a_mode(name: str, mode: Mode, space: Space, found: LimitStateResult) -> Iterator[Caveat]:
    plane, means = mode.plane, space.numbers | space.means
    points = [
        {n: value for n, value in point.design_point.items() if value is not None}
        for point in design_points(found)
    ]
    # A design point lies on the edge, so look a little way to either side of it.
    states = [means] + [
        means | {n: x + way * (x - space.medians[n]) for n, x in point.items()}
        for way in (0, -1e-3, 1e-3)
        for point in points
    ]
    columns = {n: np.array([x[n] for x in states]) for n in space.variables}
    every = plane.evaluate(space.at_means_but(columns))
    keys = ("reservoir", "stands", "friction", "cohesion")
    table = side_by_side([every[key] for key in keys], len(states))
    at_means, *others = (dict(zip(keys, row)) for row in table)
    there, beside = others[: len(points)], others[len(points) :]
    crest = plane.dam.polygon.shape.bounds[3]
    for where, level in [
        ("the means", at_means["reservoir"]),
        *(("a design point", f["reservoir"]) for f in there),
    ]:
        if level > crest * (1 + 1e-6):
            yield Caveat(
                "overtopped",
                name,
                f"the dam is overtopped at {where}: the reservoir, at {level:.4g}, is above the "
                f"crest, at {crest:g}. With crest_water = "
                f"{value_of(plane.dam.crest_water, means):g}, that share of its pressure acts on "
                "the crest. The water counts as still, with no drag, suction or scour.",
            )
            break
    what = "the part above this joint" if plane.dam.polygon.heel[1] else "the dam"
    if not at_means["stands"] > 0:
        text = f"at the means, no crack gives equilibrium, so {what} overturns or floats."
        yield Caveat("overturns", name, text)
    elif any(not f["stands"] > 0 for f in beside) and not isinstance(mode, Overturning):
        text = (
            f"a design point lies where equilibrium is lost: there {what} overturns or floats, "
            "whatever its strengths."
        )
        yield Caveat("overturns", name, text)
    # It is the strengths over the whole base that count, not those before averaging.
    for key in ("friction", "cohesion") if isinstance(mode, Sliding) else ():
        if (variable := getattr(plane.strengths, key)) in space.variables:
            least = min((float(f[key]) for f in there), default=0.0)
            if least < -1e-4 * space.variables[variable].sd:
                yield values.below_zero(variable, key, least, [name])
