"""The search over polylines that are concave upwards.

It starts from the best circles, and from wedges that run along each boundary. From each of the best
of those, a climber tries random moves of runs of corners, and then the sum of the moves that
helped.
"""

from dataclasses import dataclass, replace

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes import choice
from dualform.structures.slopes.assessor import Assessor
from dualform.structures.slopes.circles import likely_ends
from dualform.structures.slopes.polylines import Polylines
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.section import Section

CORNERS = 12
_MOVES, _MOST_ROUNDS = 20, 90
_WEDGES, _MOST_WEDGES = 200, 2400
# Of a piece that falls, and of one that rises: steeper ones give the equations false roots.
_STEEPEST = np.tan(np.radians([80, 55]))


@dataclass(frozen=True)
class Shapes:
    """Polylines on one face, before they are made to fit it."""

    ends: Array
    """As shares of the ground's length."""
    corners: Array
    floor: Array
    """Which of the section's floors each may not pass below; -1 for none."""

    @classmethod
    def of(cls, pool: Pool) -> "Shapes":
        corners, floor = pool.corners.copy(), np.where(pool.round, -1, pool.shape[:, 2]).astype(int)
        if pool.round.any():
            shares = np.tile(np.linspace(0, 1, CORNERS), (pool.round.sum(), 1))
            corners[pool.round] = np.stack(pool[pool.round].paths.at(shares), axis=-1)
        return cls(pool.shape[:, :2], corners, floor)

    def __getitem__(self, rows: Array) -> "Shapes":
        return Shapes(*(a[rows] for a in vars(self).values()))


class Search:
    def __init__(self, assessor: Assessor, face: Section, min_depth: float) -> None:
        self._assessor, self._face, self._min_depth = assessor, face, min_depth
        self._random = np.random.default_rng(1)
        self.parts: list[Pool] = []
        self.tried, self.settled = 0, True

    def run(self, circles: Pool) -> None:
        """`circles` are the best that this face has."""
        starts = [self._assess(Shapes.of(circles))[0], *self._wedges()]
        if not (starts := [pool for pool in starts if len(pool)]):
            return
        self.parts += starts

        def best(figure: str) -> Pool:
            own = [p[[np.argmin(getattr(p, figure))]] for p in starts[1:]]
            chosen = choice.of_each_mechanism(starts[0], getattr(starts[0], figure))
            pool = Pool.joined([starts[0][chosen], *own])
            return pool[np.argsort(getattr(pool, figure))[:8]]

        weakest = self._climb(best("factor"), None)
        if not self._assessor.size:
            self.parts.append(weakest)
            return
        self.parts.append(self._assess(Shapes.of(weakest))[0])
        likeliest = Pool.joined([best("beta"), self.parts[-1]])
        if len(likeliest := likeliest[np.isfinite(likeliest.beta)]):
            self._climb(likeliest, np.zeros((len(likeliest), self._assessor.size)))
            # And the worst surface for each of some typical ways to fail.
            pool = Pool.joined(self.parts)
            pool, u = pool[np.isfinite(pool.beta)], choice.typical_failures(pool, 6)
            self._climb(pool[np.argmin(pool.beta + u @ pool.alpha.T, axis=1)], u, rounds=12)

    def around(self, parents: Pool, scale: float) -> Pool:
        shapes = Shapes.of(parents)
        for _ in range(3):
            shapes = self._moved(shapes, np.full(len(parents), scale))
        return self._assess(shapes)[0]

    def _climb(self, pool: Pool, u: Array | None, rounds: int = _MOST_ROUNDS) -> Pool:
        """To the least F; or, with u, to the least of each one's tangent plane at its own row."""

        def heights(own: Pool, owners: Array) -> Array:
            if u is None:
                return np.log(own.factor)
            return 0.15 * np.where(
                own.unsolved, np.inf, own.beta + np.sum(own.alpha * u[owners], 1)
            )

        pool, going = pool[np.arange(len(pool))], np.arange(len(pool))
        history, scale = [heights(pool, going).clip(max=99)], np.full(len(pool), 0.06)
        trail, leaps = [_state(Shapes.of(pool))], np.zeros((len(pool), 2 + 2 * CORNERS))
        for turn in range(rounds):
            owners = np.repeat(going, _MOVES)
            shapes = self._moved(Shapes.of(pool)[owners], scale[owners])
            state, now = _state(shapes), trail[-1][going]
            state[0::_MOVES], state[1::_MOVES] = now + leaps[going], now + leaps[going] / 2
            state[2::_MOVES] = now + (now - trail[max(0, turn - 4)][going]) / 2
            near = -np.nan_to_num(pool.beta[owners, None], posinf=0) * pool.alpha[owners]
            found, kept = self._assess(_shapes(state, shapes.floor), u is not None, near)
            self.parts += [found] * (u is not None)
            gains: Array = np.full(len(owners), -np.inf)
            moves: Array = np.zeros(state.shape)
            gains[kept] = history[-1][owners[kept]] - heights(found, owners[kept])
            moves[kept] = _state(Shapes.of(found)) - trail[-1][owners[kept]]
            gains, moves = gains.reshape(-1, _MOVES), moves.reshape(len(going), _MOVES, -1)
            order, rows = np.argsort(-gains, axis=1), np.arange(len(going))
            others = rows[:, None], order[:, 1:4]
            leaps[going] = np.sum(moves[others] * (gains[others] > 0)[..., None], axis=1)
            won = gains[rows, order[:, 0]] > 0
            winners = found[np.searchsorted(kept, (rows * _MOVES + order[:, 0])[won])]
            for name, column in vars(pool).items():
                column[going[won]] = getattr(winners, name)
            scale[going] *= np.where(np.mean(gains[:, 3:] > 1e-6, axis=1) > 0.12, 1.15, 0.8)
            history.append(heights(pool, np.arange(len(pool))).clip(max=99))
            trail.append(_state(Shapes.of(pool)))
            if turn >= 7 and not len(
                going := going[_hopeful(history, rounds == _MOST_ROUNDS)[going]]
            ):
                return pool
        self.settled &= rounds < _MOST_ROUNDS or np.min(history[-9]) - np.min(history[-1]) < 3e-3
        return pool

    def _moved(self, shapes: Shapes, scale: Array) -> Shapes:
        """A run of corners moves as one, and its neighbours less and less, up to two that stay."""
        random, count, x = self._random, len(scale), shapes.corners[..., 0]
        first = random.integers(-1, CORNERS + 1, count).clip(0, CORNERS - 1)
        last = first + random.integers(-CORNERS, CORNERS, count) * (random.random(count) < 0.4)
        first, last = np.sort([first, last.clip(0, CORNERS - 1)], axis=0)
        before, after = random.choice([1, 1, 2, 3, 4, 6], (2, count))
        places = np.transpose([first - before, first, last, last + after]).clip(0, CORNERS - 1)
        a, b, c, d = np.take_along_axis(x, places, axis=1).T[..., None]
        rising, falling = 1 - (b - x) / (b - a + 1e-300), 1 - (x - c) / (d - c + 1e-300)
        weights = np.minimum(rising, falling).clip(0, 1)[..., None]
        size = scale * (x[:, -1] - x[:, 0]) * random.choice([0.2, 0.5, 1.5], count)
        axes = np.array([[1, 0], [1, 0], [0, 0.4], [1, 0.4]])[random.integers(4, size=count)]
        move = size[:, None] * axes * random.standard_normal((count, 2))
        corners = shapes.corners + weights * move[:, None]
        # A corner on its floor slides along it.
        sliding = (shapes.corners[..., 1] < self._floors(shapes) + 10 * self._face.hair) & (
            move[:, 1:] <= 0
        )
        moved = replace(shapes, corners=corners)
        corners[..., 1] = np.where(
            sliding,
            np.fmax(self._floors(moved), corners[..., 1] - 3 * size[:, None]),
            corners[..., 1],
        )
        ground = self._face.ground
        ends = (
            shapes.ends
            + weights[:, [0, -1], 0] * (move[:, :1] - move[:, 1:]) / ground.distances[-1]
        )
        # The least F often leaves the ground exactly at a corner, such as the toe.
        nearest = self._outcrops[np.abs(ends[:, 1:] - self._outcrops).argmin(axis=1)]
        ends[:, 1] = np.where(
            (last == CORNERS - 1) & (random.random(count) < 0.15), nearest, ends[:, 1]
        )
        return replace(moved, ends=ends)

    @property
    def _outcrops(self) -> Array:
        return self._face.outcrops / self._face.ground.distances[-1]

    def _floors(self, shapes: Shapes) -> Array:
        """The height of each one's floor at each corner."""
        x, face = shapes.corners[..., 0], self._face
        heights = np.full(x.shape, face.floor)
        for number in np.unique(shapes.floor[shapes.floor >= 0]):
            line, own = face.floors[number], shapes.floor == number
            heights[own] = np.interp(x[own], line.x, line.y, face.floor, face.floor).clip(
                face.floor
            )
        return heights

    @np.errstate(all="ignore")
    def _assess(
        self, shapes: Shapes, with_beta: bool = True, starts: Array | None = None
    ) -> tuple[Pool, Array]:
        """Those that fit the section and the method, and which those are."""
        face, ground, corners = self._face, self._face.ground, shapes.corners.copy()
        ends = shapes.ends.clip(0, 1)
        corners[:, [0, -1]] = np.stack(ground.along(ends * ground.distances[-1]), axis=-1)
        corners[:, 0, 1] -= face.crack_depth
        span = corners[:, -1:, 0] - corners[:, :1, 0]
        runs = np.diff(np.sort(corners[..., 0].clip(corners[:, :1, 0], corners[:, -1:, 0]))).clip(
            2e-3 * span
        )
        corners[:, 1:, 0] = corners[:, :1, 0] + np.cumsum(runs, axis=1) * span / runs.sum(
            axis=1, keepdims=True
        )
        floors = self._floors(replace(shapes, corners=corners))
        corners[:, 1:-1, 1] = np.maximum(corners[..., 1], floors)[:, 1:-1]
        corners[..., 1] = _lower_hull(corners[..., 0], corners[..., 1])
        slopes = np.diff(corners[..., 1]) / np.diff(corners[..., 0])
        fits = (span[:, 0] > 1e-3 * face.height) & (corners[:, 0, 1] >= face.floor)
        fits &= (-slopes[:, 0] < _STEEPEST[0]) & (slopes[:, -1] < _STEEPEST[1])
        fits &= corners[:, 0, 1] + face.crack_depth > corners[:, -1, 1] + 1e-6 * face.height
        kept = np.flatnonzero(fits)
        x = np.broadcast_to(ground.x, (len(kept), len(ground.x)))
        if len(kept):
            within = (x > corners[kept, :1, 0] + face.hair) & (
                x < corners[kept, -1:, 0] - face.hair
            )
            cover = np.where(within, ground.y - Polylines(corners[kept]).y(x), np.nan)
            cover = np.hstack(
                [cover, (ground.at(corners[kept, :, 0]) - corners[kept, :, 1])[:, 1:-1]]
            )
            deep = np.maximum(np.nanmax(cover, axis=1), face.crack_depth) >= self._min_depth
            kept = kept[deep & (np.nanmin(cover, axis=1) > 0)]
        if not len(kept):
            return self._assessor.nothing, kept
        shape = np.column_stack([ends, shapes.floor])[kept]
        starts = starts if starts is None else starts[kept]
        pool = self._assessor.assess(face, Polylines(corners[kept]), shape, with_beta, starts)
        self.tried += len(pool)
        usable = ~pool.steep & (pool.factor > 0)
        return pool[usable], kept[usable]

    def _wedges(self) -> list[Pool]:
        """For each floor, and for the hard stratum: down to it, along it, and up again."""
        face, random = self._face, self._random
        numbers = range(-1 if np.isfinite(face.bottom) else 0, len(face.floors))
        each, found = max(60, min(_WEDGES, _MOST_WEDGES // max(1, len(numbers)))), []
        for number in numbers:
            ends = likely_ends(face, random, 2 * each)
            outcrops = random.choice(self._outcrops, len(ends))
            ends[:, 1] = np.where(random.random(len(ends)) < 0.2, outcrops, ends[:, 1])
            (xa, xb), (ya, yb) = (a.T for a in face.ground.along(ends * face.ground.distances[-1]))
            line = face.floors[number].at if number >= 0 else lambda x: face.floor + 0 * x
            down, up = np.tan(np.radians(random.uniform([30, 10], [70, 45], (len(ends), 2)))).T
            p, q = xa, xb
            for _ in range(4):
                p = (p + xa + (ya - face.crack_depth - line(p)).clip(0) / down) / 2
                q = (q + xb - (yb - line(q)).clip(0) / up) / 2
            x = np.transpose([xa, p, q, xb])
            y = np.transpose([ya - face.crack_depth, line(p), line(q), yb])
            mix = np.array(
                [np.interp(range(CORNERS), [0, 4, 8, CORNERS - 1], e) for e in np.eye(4)]
            )
            corners = np.stack([x @ mix, y @ mix], axis=-1)
            corners[:, 4:9, 1] = line(corners[:, 4:9, 0])
            shapes = Shapes(ends, corners, np.full(len(ends), number))
            found.append(self._assess(shapes[np.flatnonzero(p < q)[:each]])[0])
        return found


def _hopeful(history: list[Array], rivals: bool) -> Array:
    """Whether each climber still gains, and fast enough to catch up with the best."""
    now, gained = history[-1], history[-9] - history[-1]
    ahead = now - now.min() if rivals else 0
    return (gained > 5e-4) & (ahead < 2 * gained + 1e-9)


def _lower_hull(x: Array, y: Array) -> Array:
    """Each corner, lowered to the lowest chord between two others that passes under it."""
    i, j, k = _BETWEEN
    chords = y[:, i] + (y[:, k] - y[:, i]) * (x[:, j] - x[:, i]) / (x[:, k] - x[:, i])
    lowest = np.minimum.reduceat(chords, np.searchsorted(j, range(1, CORNERS - 1)), axis=1)
    return np.column_stack([y[:, 0], np.minimum(y[:, 1:-1], lowest), y[:, -1]])


_BETWEEN = np.transpose(
    [(i, j, k) for j in range(CORNERS) for i in range(j) for k in range(j + 1, CORNERS)]
)


def _state(shapes: Shapes) -> Array:
    return np.hstack([shapes.ends, shapes.corners.reshape(len(shapes.ends), 2 * CORNERS)])


def _shapes(state: Array, floor: Array) -> Shapes:
    return Shapes(state[:, :2], state[:, 2:].reshape(-1, CORNERS, 2), floor)
