"""The search for the surfaces that matter: least F, least beta, and every distinct way to fail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.structures.slopes import any_shape, choice
from dualform.structures.slopes.assessor import Assessor
from dualform.structures.slopes.circles import from_ends, likely_ends
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.section import Section

_CHILDREN, _MOST_ROUNDS = 24, 40
_SCATTERED = 3000
_CHUNK = 1024
_NO_CIRCLE = (
    "no slip circle fits this section. Lower min_depth, bottom or the crack's depth, or extend "
    "the ground line."
)


@dataclass(frozen=True)
class Found:
    pool: Pool
    """Every surface that the method can judge."""
    tried: int
    steep: int
    settled: bool


def check_fit(faces: Sequence[Section], min_depth: float) -> None:
    grids = ((face, _grid(face, np.random.default_rng(0))) for face in faces)
    pieces = ((face, piece) for face, grid in grids for piece in np.split(grid, 12))
    if not any(from_ends(face, piece, min_depth)[1].any() for face, piece in pieces):
        raise InputError(_NO_CIRCLE)


def search(assessor: Assessor, faces: Sequence[Section], min_depth: float) -> Found:
    """Each face on its own, from the same seed, so that a mirror image is searched alike."""
    free = assessor.corners > 2
    # Among surfaces of any shape circles are only a start, so Bishop's method may pick them.
    quick = (
        replace(assessor, method="bishop", slices=assessor.slices // 2, corners=2)
        if free
        else assessor
    )
    found = [_Circles(quick, face, min_depth).run(roughly=free) for face in faces]
    if free:
        found = [
            _any_shape(assessor, *pair, min_depth)
            for pair in zip(faces, found)
            if len(pair[1].pool)
        ]
    if not any(len(own.pool) for own in found):
        raise InputError(_NO_CIRCLE)
    tried, steep = (sum(getattr(own, key) for own in found) for key in ("tried", "steep"))
    return Found(
        Pool.joined([own.pool for own in found]), tried, steep, all(own.settled for own in found)
    )


def _any_shape(assessor: Assessor, face: Section, circles: Found, min_depth: float) -> Found:
    rough = circles.pool
    best = rough[np.unique(np.r_[_leaders(rough), np.argsort(rough.factor)[:20]])]
    best = assessor.assess(face, best.paths, best.shape).usable
    (climbers := any_shape.Search(assessor, face, min_depth)).run(best)
    pool = Pool.joined([best, *climbers.parts])
    if assessor.fields and np.isfinite(pool.beta).any():
        near = _near_critical(rough, _SCATTERED // 3)
        pool = Pool.joined([pool, assessor.assess(face, near.paths, near.shape).usable])
        pool = Pool.joined([pool, climbers.around(_near_critical(pool, _SCATTERED // 2), 0.05)])
    settled = circles.settled and climbers.settled
    return Found(pool, circles.tried + climbers.tried, circles.steep, settled)


class _Circles:
    def __init__(self, assessor: Assessor, face: Section, min_depth: float) -> None:
        self._assessor, self._face, self._min_depth = assessor, face, min_depth

    def run(self, roughly: bool) -> Found:
        face, random, history = self._face, np.random.default_rng(0), []
        grid = _grid(face, random)[:: 3 if roughly else 1]
        # The weakest circles often just touch a stronger layer, which no random depth would do.
        parts = [
            self._assess(
                grid, random.integers(-2 * len(face.floors) - 1, len(face.floors), len(grid))
            )
        ]
        best, settled = parts[0].usable, True
        for turn in range(_MOST_ROUNDS if len(best) else 0):
            parents = _leaders(best)
            history.append([best.factor.min(), min(best.beta.min(), 99)])
            change = np.abs(np.subtract(history[-1], history[max(0, turn - 4)])).max()
            if (turn >= 5 and change < 0.02) if roughly else (turn >= 12 and change < 2e-4):
                break
            shapes = _children(best, parents, face, max(0.75**turn, 0.002), random)
            floors = np.repeat(_nearest_floors(best[parents], face), _CHILDREN)
            parts.append(
                self._assess(shapes, np.where(random.random(len(shapes)) < 0.4, floors, -1))
            )
            best = Pool.joined([best[_promising(best, parents)], parts[-1]]).usable
        else:
            settled = not len(best)
        # In a field any surface near the critical ones may be the one that fails.
        if self._assessor.fields and np.isfinite(best.beta).any():
            shapes = _near_critical(Pool.joined(parts).usable, _SCATTERED).shape
            size = (shapes[:, 1] - shapes[:, 0])[:, None] * [0.08, 0.08, 0] + [0, 0, 0.1]
            shapes = (shapes + size * random.standard_normal(shapes.shape)).clip(0, 1)
            parts.append(self._assess(shapes, np.full(len(shapes), -1)))
        every = Pool.joined(parts)
        return Found(every.usable, len(every), int(every.steep.sum()), settled)

    def _assess(self, shape: Array, floors: Array) -> Pool:
        parts = [self._assessor.nothing]
        for own in (slice(start, start + _CHUNK) for start in range(0, len(shape), _CHUNK)):
            arcs, kept = from_ends(self._face, shape[own], self._min_depth, floors[own])
            if kept.any():
                parts.append(self._assessor.assess(self._face, arcs, shape[own][kept]))
        return Pool.joined(parts)


def _near_critical(pool: Pool, count: int) -> Pool:
    """Drawn by their probability, and evenly over their shapes, however many have been tried."""
    cells = np.round(pool.outline / (0.05 * np.ptp(pool.outline[:, :2])))
    _, own, crowd = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    chances = np.exp(-2 * (pool.beta - pool.beta.min())) / crowd[own]
    return pool[np.random.default_rng(2).choice(len(pool), count, p=chances / chances.sum())]


def _grid(face: Section, random: np.random.Generator) -> Array:
    ends = likely_ends(face, random, 3600)
    return np.column_stack([ends, random.uniform(-0.15, 1.1, len(ends)).clip(0, 1)])


def _leaders(pool: Pool) -> Array:
    """Where to look more closely. The least F and the least beta get a double share."""
    mechanisms = (
        i for figures in (pool.factor, pool.beta) for i in choice.of_each_mechanism(pool, figures)
    )
    others = dict.fromkeys([*mechanisms, *choice.groups(pool, choice.MOST_GROUPS // 2)])
    return np.array([np.argmin(pool.factor), np.argmin(pool.beta), *others])


def _promising(pool: Pool, parents: Array) -> Array:
    return np.unique(np.r_[parents, np.argsort(pool.factor)[:100], np.argsort(pool.beta)[:400]])


def _nearest_floors(pool: Pool, face: Section) -> Array:
    """For each circle, the one that it comes nearest to touching; -1 where there is none."""
    x, y = pool.paths.at(np.linspace(0.05, 0.95, 36)[None])
    gaps = [np.abs((y - line.at(x)).min(axis=1)) for line in face.floors]
    return np.argmin(gaps, axis=0) if gaps else np.full(len(pool), -1)


def _children(
    pool: Pool, parents: Array, face: Section, scale: float, random: np.random.Generator
) -> Array:
    origin = np.repeat(pool.shape[parents], _CHILDREN, axis=0)
    size = (origin[:, 1] - origin[:, 0])[:, None] * [0.3, 0.3, 0] + [0, 0, 0.3]
    moves = (
        scale
        * size
        * random.standard_normal(origin.shape)
        * random.choice([0.3, 1, 3], (len(origin), 1))
    )
    # Some keep a coordinate, to follow an edge; some follow a valley, as neighbours show it.
    moves *= random.random(origin.shape) < 0.75
    gaps = np.abs(pool.shape[None] - pool.shape[parents, None]).sum(axis=-1)
    neighbours = np.repeat(np.argsort(gaps, axis=1)[:, :10], _CHILDREN, axis=0)
    picked = np.take_along_axis(
        neighbours, random.integers(neighbours.shape[1], size=(len(origin), 1)), 1
    )[:, 0]
    onward = (origin - pool.shape[picked]) * random.uniform(-1, 3, (len(origin), 1))
    children = origin + np.where(
        random.random((len(origin), 1)) < 0.25, onward + 0.1 * moves, moves
    )
    # The least F often leaves the ground exactly at a corner, such as the toe.
    corners = face.ground.distances / face.ground.distances[-1]
    nearest = corners[np.abs(children[:, 1, None] - corners).argmin(axis=1)]
    children[:, 1] = np.where(random.random(len(origin)) < 0.1, nearest, children[:, 1])
    return children.clip(0, 1)
