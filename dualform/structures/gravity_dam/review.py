"""Where a dam's statics reach their edge: overtopping, overturning, a strength below zero."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dualform.caveats import Caveat
from dualform.expressions.algebra import side_by_side
from dualform.models.result import LimitStateResult, design_points
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.gravity_dam.sliding import Sliding
from dualform.structures.values import value_of


@dataclass(frozen=True, eq=False)
class DamReview:
    sliding: Sliding

    def __call__(self, space: Space, found: Mapping[str, LimitStateResult]) -> Iterator[Caveat]:
        dam, strengths, figures = self.sliding.dam, self.sliding.strengths, self.sliding.evaluate
        means = space.numbers | space.means
        points = [
            {name: value for name, value in point.design_point.items() if value is not None}
            for point in design_points(found["sliding"])
        ]
        # A design point lies on the edge, so look a little way to either side of it.
        states = [means] + [
            means | {n: x + way * (x - space.medians[n]) for n, x in point.items()}
            for way in (0, -1e-3, 1e-3)
            for point in points
        ]
        columns = {n: np.array([x[n] for x in states]) for n in space.variables}
        every = figures(means | columns | space.derived(columns))
        table = side_by_side(list(every.values()), len(states))
        at_means, *others = (dict(zip(every, row)) for row in table)
        there, beside = others[: len(points)], others[len(points) :]
        levels = [("the means", at_means), *(("a design point", f) for f in there)]
        for where, level in ((where, f["reservoir"]) for where, f in levels):
            if level > dam.polygon.height * (1 + 1e-6):
                yield Caveat(
                    "overtopped",
                    "sliding",
                    f"the dam is overtopped at {where}: the reservoir, at {level:.4g}, is above "
                    f"the crest, at {dam.polygon.height:g}. With crest_water = "
                    f"{value_of(dam.crest_water, means):g}, that share of its pressure acts on "
                    "the crest. The water counts as still, with no drag, suction or scour.",
                )
                break
        if not at_means["stands"] > 0:
            text = "at the means, no crack gives equilibrium, so the dam overturns or floats."
            yield Caveat("overturns", "sliding", text)
        elif any(not f["stands"] > 0 for f in beside):
            text = (
                "a design point lies where equilibrium is lost: there the dam overturns or floats, "
                "whatever its strengths."
            )
            yield Caveat("overturns", "sliding", text)
        # It is the strengths over the whole base that count, not those before averaging.
        for key, name in (("friction", strengths.friction), ("cohesion", strengths.cohesion)):
            if isinstance(name, str) and name in space.variables:
                least = min((float(f[key]) for f in there), default=0.0)
                if least < -1e-4 * space.variables[name].sd:
                    yield values.below_zero(name, key, least, ["sliding"])
        distance, factor = dam.drains or (None, None)
        sizes = {
            "concrete_unit_weight": dam.concrete,
            "water_unit_weight": dam.water,
            "crest_water": dam.crest_water,
            "drains.distance": distance,
            "drains.uplift_factor": factor,
            "width": strengths.width,
            "averaging.scale_of_fluctuation": strengths.scale,
        }
        yield from values.never_negative(sizes, space, found)
