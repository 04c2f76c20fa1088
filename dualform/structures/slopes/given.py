"""Slip surfaces that the user gives: circles and polylines."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dualform.errors import InputError
from dualform.structures.section.lines import Line, left_to_right
from dualform.structures.section.polygons import point_text
from dualform.structures.slopes import safety
from dualform.structures.slopes.assessor import Assessor
from dualform.structures.slopes.circles import Arcs, from_centres
from dualform.structures.slopes.equilibrium import TITLES
from dualform.structures.slopes.loading import forces
from dualform.structures.slopes.polylines import Polylines
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import cut

# An end that is this share of the slope's height under the ground is on it, but for rounding.
_ON_THE_GROUND = 2e-3
_NO_SHAPE = np.full((1, 3), np.nan)


def circle(assessor: Assessor, xc: float, yc: float, radius: float) -> Pool:
    def arcs(turned: Section) -> Arcs:
        found = from_centres(turned, *np.array([[turned.side * xc], [yc], [radius]]))
        if np.isnan(found.left[0]):
            raise InputError(
                "the circle does not cut the ground twice below its centre. Move it, or extend the "
                "ground line."
            )
        lowest = found.y(found.xc.clip(found.left, found.right)[:, None]).min()
        if lowest < turned.bottom - 1e-6 * radius:
            raise InputError(
                f"the circle reaches y = {lowest:g}, below bottom. Raise it, or lower bottom."
            )
        return found

    turned = _sliding(assessor, arcs, "circle: its weight is balanced about its centre")
    cracked = arcs(turned).cracked(turned)
    _check_crack(turned, cracked.left[0])
    pool = assessor.assess(turned, cracked, _NO_SHAPE)
    loads = forces(turned, assessor.slices_of(pool), assessor.means)
    if np.isnan(safety.factor_of_safety(loads, assessor.method)[0]):
        raise _unsolved(assessor, "circle. Try a flatter one")
    return replace(pool, unsolved=np.zeros(1, dtype=bool))


def polyline(assessor: Assessor, points: Sequence[tuple[float, float]]) -> Pool:
    section = assessor.section
    line = _underground(section, Line.through(left_to_right("it", points)))

    def path(turned: Section, own: Line | None = None) -> Polylines:
        own = own or (line if turned.side > 0 else line.mirrored())
        corners = np.transpose([own.x, own.y])
        return Polylines(
            np.pad(corners, [(0, assessor.corners - len(corners)), (0, 0)], "edge")[None]
        )

    turned = _sliding(assessor, path, "surface: its weight is balanced")
    own = line if turned.side > 0 else line.mirrored()
    if turned.crack_depth:
        x = turned.ground.sides(own)
        x = np.unique(np.r_[x[(x > own.x[0]) & (x < own.x[-1])], own.x[[0, -1]]])
        depth = turned.ground.at(x) - own.at(x) - turned.crack_depth
        i = int(np.argmax(deep := depth > -10 * turned.hair))
        _check_crack(turned, x[i] if deep.any() else np.nan)
        own = own.between(
            x[i] - (x[i] - x[i - 1]) * depth[i] / (depth[i] - depth[i - 1]) if i else x[0], x[-1]
        )
    pool = assessor.assess(turned, path(turned, own), _NO_SHAPE)
    slices = assessor.slices_of(pool)
    loads = forces(turned, slices, assessor.means)
    # On a plane in one soil, the forces alone give F, and the moments only say where they act.
    if np.ptp(slices.sin) < 1e-6 and any(share.all() for share in slices.shares):
        slope = slices.sin[:, 0] / slices.cos[:, 0]
        factor = safety.by_forces(loads.between_slices("spencer"), slope)
        frozen, yes = np.array([[slope[0], 0.0]]), np.ones(1, dtype=bool)
        return replace(pool, factor=factor, frozen=frozen, unsolved=yes)
    if np.isnan(pool.factor[0]):
        raise _unsolved(assessor, "surface. Ease its sharpest bend or its steepest end")
    pool = assessor.with_beta(pool, slices, passes=3)[0] if assessor.size else pool
    return replace(pool, unsolved=np.zeros(1, dtype=bool))


def _sliding(assessor: Assessor, path: Callable[[Section], Arcs | Polylines], what: str) -> Section:
    """It slides whichever way its loads drive it more."""

    def driving(turned: Section) -> float:
        whole = replace(turned, crack_depth=0.0) if turned.crack_depth else turned
        loads = forces(whole, cut(whole, path(turned), assessor.count), assessor.means)
        return float(loads.driving[0] / loads.weight.sum())

    share, side = max((driving(assessor.section.turned(side)), side) for side in (1, -1))
    if not share > 1e-6:
        raise InputError(f"nothing drives this {what}. Move it.")
    return assessor.section.turned(side)


def _underground(section: Section, line: Line) -> Line:
    """Cut off at the ground."""
    ground, slack = section.ground, _ON_THE_GROUND * section.height
    if line.y[low := np.argmin(line.y)] < section.bottom - 100 * section.hair:
        raise InputError(
            f"its point {point_text((line.x[low], line.y[low]))} is below bottom. Raise it, or "
            "lower bottom."
        )
    for i in np.flatnonzero((np.diff(line.x) == 0) & (np.diff(line.y) != 0)):
        if (y := line.y[i : i + 2].min()) < ground.at(
            line.x[i] + np.array([-1, 1]) * section.hair
        ).min() - slack:
            where = point_text((line.x[i], y))
            raise InputError(
                f"it is vertical at {where}. Incline it; for a crack, use tension_crack."
            )
    x = ground.sides(line)
    x = np.unique(
        np.r_[x[(x > line.x[0]) & (x < line.x[-1])], line.x[[0, -1]].clip(*ground.x[[0, -1]])]
    )
    depth = ground.at(x) - line.at(x)
    for end, way in ((0, -1), (-1, 1)):
        beside = ground.at(x[end] + way * np.array([0, slack, 10 * section.hair])).min()
        if beside - (y := line.y[end] if x[end] == line.x[end] else line.at(x[end])) > slack:
            raise InputError(
                f"its end at {point_text((x[end], y))} is {beside - y:.3g} under the ground. Take "
                "it up to the ground, or above."
            )
    if not len(under := np.flatnonzero(depth > 10 * section.hair)):
        raise InputError("it nowhere passes under the ground. Lower it.")
    first, last = under[[0, -1]]
    if depth[gap := first + np.argmin(depth[first : last + 1])] < -slack:
        raise InputError(
            f"it comes out of the ground at {point_text((x[gap], line.at(x[gap])))}, between its "
            "ends. Lower it there, or give two surfaces."
        )

    def end_beyond(i: int, outer: int) -> float:
        if not 0 <= outer < len(x):
            return x[i]
        end = x[i] + (x[outer] - x[i]) * min(1, depth[i] / (depth[i] - depth[outer]))
        corners = np.r_[line.x, ground.x]
        return next(iter(corners[np.abs(corners - end) < 10 * section.hair]), end)

    return line.between(end_beyond(first, first - 1), end_beyond(last, last + 1))


def _check_crack(section: Section, start: float) -> None:
    if np.isnan(start):
        raise InputError(
            f"it is nowhere as deep as the tension crack, {section.crack_depth:g}. Deepen it, or "
            "make the crack shallower."
        )


def _unsolved(assessor: Assessor, remedy: str) -> InputError:
    return InputError(
        f"{TITLES[assessor.method]}'s equations have no solution on this {remedy}, or another "
        "method."
    )
