"""The global search for a limit state's design points, at every row of data at once.

Scouts and probes say where the limit state comes near the origin; IPOPT solves the locked model
from each such place; only verified minima are kept. A point across the limit state that no known
design point accounts for becomes a further start, and so does what another row has found.
"""

from collections.abc import Callable

import numpy as np

from dualform.expressions.algebra import Array
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.rows import Rows
from dualform.solvers.search import scouting
from dualform.solvers.search.design_point import LocalSolver
from dualform.solvers.search.scouting import ALIKE, Scouts, first_of_each, nearest_apart, norm
from dualform.solvers.search.verification import Point

MOST_POINTS = 16
_MOST_SOLVES = 40
_NEAR_ZERO = 1e-4
# A further design point counts while its probability is about 1/1000 of the first's, or more.
_RELEVANCE = 2 * np.log(1000)
_WIDE_RADII = np.r_[np.arange(0.5, 8, 0.5), np.geomspace(8, 37, 9)]


class Search:
    def __init__(self, rows: Rows, route: Route, starts: tuple[Array, Array] | None = None) -> None:
        """`starts` are further ones: their rows, and their u."""
        self.rows, count, size = rows, rows.count, rows.surface.size
        self.g_at_median = rows.g(np.arange(count), np.zeros((count, size)), patient=True)
        self.side = np.where(self.g_at_median > 0, 1, -1)
        self.nearest_across = np.full(count, np.inf)
        """The distance of the nearest point seen on the other side of the limit state."""
        self.flat = np.zeros(count, dtype=bool)
        """Whether the limit state is a plane in u, wherever it was probed."""
        self.points: list[list[Point]] = [[] for _ in range(count)]
        """The design points that matter, the nearest first."""
        self.solver = LocalSolver(rows, self.side, route)
        # Every row's planes and starts, side by side and filled up with NaN.
        self._outward, self._beyond = np.zeros((count, 0, size)), np.zeros((count, 0))
        self._tried, self._solves = np.zeros((count, 0, size)), np.zeros(count, dtype=int)
        self._nearest, self._found = np.full(count, np.inf), np.zeros(count, dtype=int)
        self._random = np.random.default_rng(0)
        # A few rows are each looked at in full. Of many, three are; the rest look in different
        # directions from their neighbours, and all share what they find.
        self._ways = int(np.clip(2e6 / (rows.surface.margin.cost + 20 * size), 24, 400))
        self._effort = np.full(count, np.clip(8 / count, 4 / self._ways, 1))
        self._effort[[0, count // 2, -1]] = 1
        if rows.surface.random and len(at := np.flatnonzero(~np.isnan(self.g_at_median))):
            self._run(at, starts or (at[:0], np.zeros((0, size))))

    def in_doubt(self, at: Array | int) -> Array:
        """Whether the limit state is crossed nearer than the nearest verified point."""
        return (self.nearest_across[at] < self._nearest[at] - 1e-3) & (self._found[at] > 0)

    def consider(self, at: Array, u: Array, far: bool = False, g: Array | None = None) -> None:
        """Search on from those of these points that call for it. `far` points are only worth a
        solve if they lead back to where a design point matters."""
        across = self._across(at, u) if g is None else self.side[at] * g < 0
        at, u = at[across], u[across]
        if not (open_ := self._unexplained(at, u)).any():
            return
        at, u = nearest_apart(at[open_], u[open_], 24 if self.rows.count <= 8 else 4)
        u = scouting.pull_in(lambda points: self._across(at, points), u)
        np.minimum.at(self.nearest_across, at, norm(u))
        self.flat[at[norm(u) <= self._reach(at)]] = False
        self._follow(at, self._descend(at, u))
        # Scouts walk past a jump in g, so IPOPT must also start from the crossings themselves.
        surface = self.rows.surface
        again = self.in_doubt(at) | (self._found[at] == 0) | bool(surface.criterion.tape.kinks)
        at, u = nearest_apart(at[again], u[again], 6 if surface.margin.cost < 2000 else 2)

        def wanted(i: Array) -> Array:
            near = (norm(u[i]) <= self._reach(at[i])) | ((self._found[at[i]] < 2) & (not far))
            return near & self._unexplained(at[i], u[i])

        self._solve(at, u, wanted)

    def _run(self, every: Array, starts: tuple[Array, Array]) -> None:
        origin = np.zeros((len(every), self.rows.surface.size))
        g, slope = self.rows.gradient(every, origin)
        if (on_it := np.abs(g) < _NEAR_ZERO * norm(slope)).any():
            for point in filter(None, self.solver.solve(every[on_it], origin[on_it], tilted=True)):
                self._keep(point)
        at, u = map(np.concatenate, zip((every, origin), starts, self._hidden_arms(every)))
        first = at, self._descend(at, u)
        self._follow(*first)
        at, u = self._probes(every)
        self._test_planes(at, u, g := self.rows.g(at, u))
        self.consider(at, u, g=g)
        if len(bent := every[~self.flat[every]]):
            at, ways = self._directions(bent, 32, 1)
            radii = np.where(self._found[at] > 0, self._nearest[at].clip(1), 3)
            second = at, self._descend(at, radii[:, None] * ways)
            self._follow(*second)
            lost = self._found == 0
            for at, scouts in (first, second) if lost[every].any() else ():
                order = np.flatnonzero(lost[at])[np.argsort(scouts.distance[lost[at]])]
                self._solve(*nearest_apart(at[order], scouts.u[order], 3, as_given=True))
                at, u = at[order], scouts.u[order]
                self.consider(np.r_[at, at], np.vstack([u, 1.01 * u]))
            self.consider(*self._probes(bent[self._found[bent] > 0]))
        at = np.repeat(
            every, (self._ways * self._effort[every] + 8).astype(int) * (self._found[every] > 0)
        )
        self.consider(at, scouting.far_probes(origin.shape[1], len(at), self._random), far=True)
        if self.rows.count > 1 and not self.flat[every].all():
            self._share(every)

    def _share(self, every: Array) -> None:
        """Each way to fail that some row has is tried at the others, from the nearest such row."""
        done = np.zeros((0, self.rows.surface.size))
        for _ in range(MOST_POINTS):
            owners, which = np.nonzero(np.isfinite(self._beyond))
            ways = self._outward[owners, which]
            if not (new := np.flatnonzero(np.all(ways @ done.T < ALIKE, axis=1))).size:
                return
            done = np.vstack([done, ways[new[0]]])
            alike = np.flatnonzero(ways @ done[-1] >= ALIKE)
            at = np.setdiff1d(every, owners[alike])
            places = np.interp(at, owners[alike], np.arange(len(alike)))
            source = alike[np.round(places).astype(int)]
            starts = ways[source] * self._beyond[owners[source], which[source], None]
            self._follow(at, self._descend(at, starts))
            self.consider(at, 1.02 * starts)
            # Neither scouts nor a step outwards get into a narrow wedge of failure.
            lost = self._found[at] == 0
            self._solve(at[lost], starts[lost])

    def _reach(self, at: Array) -> Array:
        return np.sqrt(self._nearest[at] ** 2 + _RELEVANCE)

    def _across(self, at: Array, u: Array) -> Array:
        # Strictly: far out in a bounded variable's tail, g can round to 0 without reaching it.
        return self.side[at] * self.rows.g(at, u) < 0 if len(at) else np.zeros(0, dtype=bool)

    def _along(self, at: Array, u: Array) -> Array:
        """How far each point lies along the way to each of its row's design points."""
        return np.einsum("ikn,in->ik", self._outward[at], u)

    def _unexplained(self, at: Array, u: Array) -> Array:
        """Which points lie short of the tangent plane at every known design point."""
        return ~np.any(self._along(at, u) >= self._beyond[at] - 1e-5, axis=1)

    def _descend(self, at: Array, starts: Array, forced: Array | None = None) -> Scouts:
        def gradient(u: Array, i: Array) -> tuple[Array, Array]:
            return self.rows.gradient(at[i], u, None if forced is None else forced[i])

        return scouting.descend(gradient, starts)

    def _hidden_arms(self, every: Array) -> tuple[Array, Array]:
        """Where each arm of a min, max or abs would have its design point if it were alone."""
        tape, size = self.rows.surface.criterion.tape, self.rows.surface.size
        if not tape.kinks:
            return every[:0], np.zeros((0, size))
        routes, column = tape.routes()[:400], {k: i for i, k in enumerate(tape.kinks)}
        forced = np.zeros((len(routes), len(column)))
        for row, choices in zip(forced, routes):
            for kink, first in choices:
                row[column[kink]] = 1 if first else -1
        mixed = self._random.choice([-1.0, 1.0], (32, len(column)))
        # A kink that the data alone settle has only one arm to offer.
        forced = np.unique(
            np.vstack([forced, mixed]) * tape.moving(self.rows.surface.random), axis=0
        )
        drawn = self._random.random((len(every), len(forced))) < np.maximum(
            self._effort[every, None], 4 / len(forced)
        )
        at, arms = np.nonzero(drawn)
        starts = 0.01 * self._random.standard_normal((len(at), size))
        return every[at], 1.001 * self._descend(every[at], starts, forced[arms]).u

    def _directions(self, at: Array, count: int, spheres: int) -> tuple[Array, Array]:
        """Up to `count` on each sphere, the spheres in turn. A row in full starts with the axes."""
        size = self.rows.surface.size
        each = spheres * np.ceil(self._effort[at] * (count if size > 1 else 2)).astype(int)
        place = (np.arange(each.sum()) - np.repeat(np.cumsum(each) - each, each)) // spheres
        at, ways = np.repeat(at, each), scouting.directions(size)
        in_turn = (self._effort[at] == 1) & (place < 2 * size) & (2 * size <= max(2, count // 2))
        return at, ways[np.where(in_turn, place, self._random.integers(len(ways), size=len(at)))]

    def _probes(self, every: Array) -> tuple[Array, Array]:
        """Points on spheres, out to where a design point could still matter."""
        found = every[self._found[every] > 0]
        at, ways = self._directions(found, self._ways, 12)
        inner, outer = self._nearest[found, None], self._reach(found)[:, None]
        radii = [
            inner * [0.3, 0.6, 0.8, 0.9, 0.99],
            inner + 0.05,
            inner + (outer - inner) * np.arange(1, 7) / 6,
        ]
        radius = np.hstack(radii)[np.searchsorted(found, at), np.arange(len(at)) % 12]
        # Rows that have few probes must not all miss what lies between two spheres.
        radius *= 1 - 0.3 * self._random.random(len(at)) * (self._effort[at] < 1)
        others, wide = self._directions(np.setdiff1d(every, found), self._ways, len(_WIDE_RADII))
        radius = np.r_[radius, np.resize(_WIDE_RADII, len(others))]
        return np.r_[at, others], radius[:, None] * np.vstack([ways, wide])

    def _test_planes(self, at: Array, u: Array, g: Array) -> None:
        """No curvature; and every probe, and its shadow on the plane, on the side that says."""
        for row in np.flatnonzero(self._found == 1).tolist():
            point = self.points[row][0]
            self.flat[row] = not point.corner and np.abs(point.curvatures).max() <= 1e-7
        if not self.flat.any():
            return
        at, u, g = (a[self.flat[at]] for a in (at, u, g))
        beyond = self._along(at, u)[:, 0] - self._beyond[at, 0]
        some, steps = (
            np.repeat(np.arange(0, len(at), 17), 2),
            np.resize([1e-3, -1e-3], 2 * -(-len(at) // 17)),
        )
        shadows = u[some] + (steps - beyond[some])[:, None] * self._outward[at[some], 0]
        g, at, beyond = (
            np.r_[g, self.rows.g(at[some], shadows)],
            np.r_[at, at[some]],
            np.r_[beyond, steps],
        )
        self.flat[at[~(self.side[at] * g * beyond < 0) & (np.abs(beyond) >= 1e-5)]] = False

    def _follow(self, at: Array, scouts: Scouts) -> None:
        """Solve from each scout that has come to a new place, the nearest first."""
        order = np.lexsort((scouts.distance, ~scouts.arrived))
        at, u, distance, arrived = (
            a[order] for a in (at, scouts.u, scouts.distance, scouts.arrived)
        )
        radius = norm(u)

        def wanted(i: Array) -> Array:
            near = distance[i] - ~arrived[i] <= np.minimum(self._reach(at[i]), 1e6)
            alike = (
                self._along(at[i], u[i]) >= (np.where(arrived[i], 0.98, 0.9) * radius[i])[:, None]
            )
            known = np.any(alike & (distance[i, None] > self._beyond[at[i]] - 1e-3), axis=1)
            return near & (arrived[i] | (distance[i] <= radius[i] + 1)) & ~known

        self._solve(at, u, wanted)

    def _solve(self, at: Array, u: Array, wanted: Callable[[Array], Array] | None = None) -> None:
        """From each start in turn, if it is still wanted; a start of every row at a time."""
        left = np.arange(len(at))
        while len(
            left := left[self._is_new(at[left], u[left]) & (wanted(left) if wanted else True)]
        ):
            turn = left[first_of_each(at[left])]
            left, rows = np.setdiff1d(left, turn), at[turn]
            self._tried = _widened(self._tried, self._solves[rows].max() + 1)
            self._tried[rows, self._solves[rows]] = u[turn]
            self._solves[rows] += 1
            saddles = []
            for point in filter(None, self.solver.solve(rows, u[turn])):
                self.nearest_across[point.at] = min(self.nearest_across[point.at], point.distance)
                if point.is_minimum:
                    self._keep(point)
                else:
                    step = 0.3 * max(1.0, point.distance) * point.axes[:, 0]
                    saddles += [(point.at, point.u + step), (point.at, point.u - step)]
            if saddles:
                rows, starts = map(np.array, zip(*saddles))
                self._solve(rows, self._descend(rows, starts).u)

    def _is_new(self, at: Array, u: Array) -> Array:
        radius = norm(u)
        gaps = np.linalg.norm(self._tried[at] - u[:, None], axis=2)
        again = np.any(gaps < 0.05 * radius.clip(0.01)[:, None], axis=1)
        # Past the budget, only a start that could lower beta is still worth a solve.
        nearer = radius < self._nearest[at] - 1e-3
        room = (self._solves[at] < _MOST_SOLVES * (1 + nearer)) & (
            nearer | (self._found[at] < MOST_POINTS)
        )
        return ~again & room

    def _keep(self, point: Point) -> None:
        row, distance = point.at, point.distance
        points = [point]
        if known := self.points[row]:
            twins = [p for p in known if p.outward @ point.outward > ALIKE]
            if any(distance >= twin.distance - 1e-6 for twin in twins):
                return
            points = sorted(
                [*(p for p in known if p not in twins), point], key=lambda p: round(p.distance, 7)
            )
            reach = points[0].distance ** 2 + _RELEVANCE
            points = [p for p in points if p.distance**2 <= reach][:MOST_POINTS]
            self.flat[row] &= points == known
        self.points[row], self._nearest[row], self._found[row] = (
            points,
            points[0].distance,
            len(points),
        )
        if len(points) > self._beyond.shape[1]:
            self._outward, self._beyond = (
                _widened(a, len(points)) for a in (self._outward, self._beyond)
            )
        self._beyond[row] = np.nan
        for i, p in enumerate(points):
            self._outward[row, i], self._beyond[row, i] = p.outward, p.side * p.beta


def _widened(table: Array, width: int) -> Array:
    more = np.full((len(table), max(0, width - table.shape[1]), *table.shape[2:]), np.nan)
    return np.concatenate([table, more], axis=1)
