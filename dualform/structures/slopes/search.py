"""The search for the circles that matter: least F, least beta, and every distinct way to fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, softmax

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.structures.slopes.circles import Arcs, from_ends
from dualform.structures.slopes.pool import Assessor, Pool
from dualform.structures.slopes.section import Section

_ALIKE = 0.985
"""Circles whose margins correlate more than this are one group."""
_MOST_GROUPS, MOST_SURFACES = 24, 16
_CHILDREN, _MOST_ROUNDS = 24, 40
_CHUNK = 1024
_NO_CIRCLE = (
    "no slip circle fits this section. Lower min_depth or bottom, or extend the ground line."
)


@dataclass(frozen=True)
class Found:
    pool: Pool
    """Every circle that the method can judge."""
    surfaces: list[int]
    """Those that stand for the rest, the least beta first."""
    tried: int
    steep: int
    settled: bool


def check_fit(faces: Sequence[Section], min_depth: float) -> None:
    grids = ((face, _grid(face, np.random.default_rng(0))) for face in faces)
    pieces = ((face, piece) for face, grid in grids for piece in np.split(grid, 12))
    if not any(from_ends(face, piece, min_depth)[1].any() for face, piece in pieces):
        raise InputError(_NO_CIRCLE)


def search(assessor: Assessor, faces: Sequence[Section], min_depth: float) -> Found:
    def assess(face: Section, shape: Array, floors: Array) -> list[Pool]:
        pieces = (
            (shape[i : i + _CHUNK], floors[i : i + _CHUNK]) for i in range(0, len(shape), _CHUNK)
        )
        drawn = ((piece, *from_ends(face, piece, min_depth, own)) for piece, own in pieces)
        return [
            assessor.assess(face, arcs, piece[kept]) for piece, arcs, kept in drawn if kept.any()
        ]

    # Each face on its own, from the same seed, so that a mirror image is searched in the same way.
    parts, settled = [], True
    for face in faces:
        random = np.random.default_rng(0)
        grid = _grid(face, random)
        # The weakest circles often just touch a stronger layer, which no random depth would do.
        floors = random.integers(-2 * len(face.tops) - 1, len(face.tops), len(grid))
        if not (first := assess(face, grid, floors)):
            continue
        own, history = first, []
        best = _usable(Pool.joined(first))
        for turn in range(_MOST_ROUNDS if len(best) else 0):
            parents = _leaders(best)
            history.append([best.factor.min(), min(best.beta.min(), 99)])
            if turn >= 12 and np.abs(np.subtract(history[-1], history[-5])).max() < 2e-4:
                break
            shapes = _children(best, parents, face, max(0.75**turn, 0.002), random)
            floors = np.repeat(_nearest_tops(best[parents], face), _CHILDREN)
            children = assess(face, shapes, np.where(random.random(len(shapes)) < 0.4, floors, -1))
            own += children
            best = _usable(Pool.joined([best[_promising(best, parents)], *children]))
        else:
            settled = settled and not len(best)
        parts += own
    every = Pool.joined(parts) if parts else None
    if every is None or not len(pool := _usable(every)):
        raise InputError(_NO_CIRCLE)
    return Found(pool, _representatives(pool), len(every), int(every.steep.sum()), settled)


def _usable(pool: Pool) -> Pool:
    return pool[~pool.steep & np.isfinite(pool.factor)]


def _grid(face: Section, random: np.random.Generator) -> Array:
    """Ends along the whole ground, and more of them on and near each fall, however small."""
    ground = face.ground
    corners = ground.distances / ground.distances[-1]
    falls = np.flatnonzero(np.diff(ground.y) < 0)
    count = 2400
    pairs = np.sort(random.choice(falls, (count, 2)), axis=1)
    first, last = pairs[:, 0], pairs[:, 1]
    # Half span one fall, or a run of them; the rest reach from any fall to any later one.
    last = np.where(random.random(count) < 0.5, first, last)
    crest, toe = corners[first], corners[last + 1]
    spread = (
        (toe - crest)[:, None]
        * random.standard_normal((count, 2))
        * random.choice([0, 0.1, 0.4, 1.2], (count, 2))
    )
    near = np.sort(np.transpose([crest, toe]) + spread, axis=1)
    ends = np.vstack([near, np.sort(random.random((1200, 2)), axis=1)]).clip(0, 1)
    return np.column_stack([ends, random.uniform(-0.15, 1.1, len(ends)).clip(0, 1)])


def _groups(pool: Pool, most: int) -> list[int]:
    """The least reliable circle of each group of highly correlated ones."""
    free = pool.beta < pool.beta.min() + 3
    leaders: list[int] = []
    while free.any() and len(leaders) < most:
        leaders.append(int(np.argmin(np.where(free, pool.beta, np.inf))))
        free &= pool.alpha @ pool.alpha[leaders[-1]] < _ALIKE
    return leaders


def _of_each_mechanism(pool: Pool, figures: Array) -> list[int]:
    kinds = pool.mechanism * pool.side + 10 * pool.side
    best = (int(np.argmin(np.where(kinds == kind, figures, np.inf))) for kind in np.unique(kinds))
    return [i for i in best if np.isfinite(figures[i])]


def _leaders(pool: Pool) -> Array:
    """Where to look more closely. The least F and the least beta get a double share."""
    mechanisms = (*_of_each_mechanism(pool, pool.factor), *_of_each_mechanism(pool, pool.beta))
    others = dict.fromkeys([*mechanisms, *_groups(pool, _MOST_GROUPS // 2)])
    return np.array([np.argmin(pool.factor), np.argmin(pool.beta), *others])


def _promising(pool: Pool, parents: Array) -> Array:
    return np.unique(np.r_[parents, np.argsort(pool.factor)[:100], np.argsort(pool.beta)[:400]])


def _nearest_tops(pool: Pool, face: Section) -> Array:
    """For each circle, the top that it comes nearest to touching; -1 where there is none."""
    x, y = Arcs(*pool.arc.T).points(40)
    gaps = [np.abs((y - top.at(x))[:, 2:-2].min(axis=1)) for top in face.tops]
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


def _representatives(pool: Pool) -> list[int]:
    """The critical circles, then those that add most to the probability that any circle fails."""
    chosen = [int(np.argmin(pool.factor))]
    if np.isfinite(pool.beta).any():
        mechanisms = [
            i for i in _of_each_mechanism(pool, pool.beta) if pool.beta[i] < pool.beta.min() + 6
        ]
        chosen = list(dict.fromkeys([int(np.argmin(pool.beta)), *chosen, *mechanisms]))
        groups = _groups(pool, _MOST_GROUPS)
        u, weights = _failures(pool[groups])
        candidates = np.unique(np.r_[chosen, groups, np.argsort(pool.beta)[:6000:4]])
        fails = pool.beta[candidates, None] + pool.alpha[candidates] @ u.T <= 0
        left = weights * ~fails[np.isin(candidates, chosen)].any(axis=0)
        while len(chosen) < MOST_SURFACES and (gains := fails @ left).max() > 0.004 * weights.sum():
            chosen.append(int(candidates[np.argmax(gains)]))
            left = left * ~fails[np.argmax(gains)]
    return sorted(chosen, key=lambda i: (pool.beta[i], pool.factor[i]))


def _failures(groups: Pool, count: int = 4000) -> tuple[Array, Array]:
    """Weighted points on and just short of the groups' failure regions."""
    random = np.random.default_rng(0)
    beta = groups.beta - 0.2
    which = random.choice(len(groups), count, p=softmax(log_ndtr(-beta)))
    u, alpha = random.standard_normal((count, groups.alpha.shape[1])), groups.alpha[which]
    along = ndtri_exp(log_ndtr(-beta[which]) + np.log(random.random(count)))
    u += alpha * (along - np.sum(u * alpha, axis=1))[:, None]
    return u, 1 / np.sum(beta + u @ groups.alpha.T <= 1e-9, axis=1).clip(1)
