"""A slope whose pore pressures come from [seepage]."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from dualform.caveats import Caveat
from dualform.expressions.algebra import NUMPY, Array
from dualform.structures.section.lines import Line
from dualform.structures.seepage import doubts
from dualform.structures.seepage.heads import Heads
from dualform.structures.seepage.response import FARTHEST, Response, Spot, around, renewed
from dualform.structures.slopes.assessor import Assessor
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.section import Section

# Surfaces this much more reliable than the worst get no solves of their own.
_MATTERS = 2.0


def wetted(section: Section, response: Response) -> Section:
    """With the flow's heads, and with the reservoir and the tailwater standing on the ground."""
    seepage = response.snapshots.solver.section
    x = np.full(2, seepage.exposed.interpolate(seepage.divide).x)
    water: dict[float | str, Array] = {1.0: np.zeros(2)}
    for level, side in zip(seepage.levels[:: seepage.onward], np.eye(2)):
        key, part = (level, side) if isinstance(level, str) else (1.0, level * side)
        water[key] = water.get(key, 0) + part
    return replace(
        section, water={key: Line(x, y) for key, y in water.items()}, flow=Heads(response)
    )


def settled(
    assessor: Assessor, response: Response, surfaces: Pool
) -> tuple[Assessor, list[Caveat]]:
    """With a flow that is exact at these surfaces' design points."""
    known = {id(response): (response, assessor)}

    def under(own: Response) -> Assessor:
        if id(own) not in known:
            known[id(own)] = own, replace(assessor, section=wetted(assessor.section, own))
        return known[id(own)][1]

    def distances(one: Pool, u: Array, own: Response) -> Array:
        return under(own).distances(one, u)

    def spots(own: Response) -> list[Spot]:
        current, found = under(own), []
        pool = current.with_beta(surfaces, current.slices_of(surfaces), passes=2)[0]
        space, size = current.space, len(current.space.variables)
        for i in np.argsort(pool.beta)[:4]:
            if pool.beta[i] < pool.beta.min() + _MATTERS and abs(pool.beta[i]) < FARTHEST:
                u = np.vstack(
                    [centre := -pool.beta[i] * pool.alpha[i], around(centre, pool.alpha[i])]
                )
                first, others = (
                    space.values((a[..., :size] @ space.root.matrix).T, space.numbers, NUMPY)
                    for a in (u[0], u[1:])
                )
                found.append(Spot(first, others, partial(distances, pool[[i]], u)))
        return found

    final, error = renewed(response, spots)
    return under(final), list(doubts.of_the_fit(final, error))


def uncovered(section: Section, response: Response, surfaces: Pool) -> Iterator[Caveat]:
    whole = response.snapshots.solver.section.whole.buffer(0.02 * section.height)
    if not all(whole.covers(shapely.linestrings(surfaces.points(i))) for i in range(len(surfaces))):
        text = (
            "a slip surface leaves the zones of [seepage], and takes the nearest head there. Let "
            "them cover the slope, or leave them out."
        )
        yield Caveat("uncovered", "slope", text)
