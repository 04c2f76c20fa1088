"""The global search for a limit state's design points.

Scouts and probes say where the limit state comes near the origin; IPOPT solves the locked model
from each such place; only verified minima are kept. A point across the limit state that no known
design point accounts for becomes a further start.
"""

from functools import cached_property
from typing import Any

import numpy as np

from dualform.errors import InputError
from dualform.models.algebra import Array
from dualform.models.scouting import Scouts, descend, directions, far_probes, nearest_apart, pull_in
from dualform.result import Status
from dualform.solvers.design_point import DesignPoint, LocalSolver
from dualform.solvers.model import LockedModel
from dualform.solvers.routes import Route
from dualform.solvers.surface import Surface

MOST_POINTS = 16
_MOST_SOLVES = 40
_FARTHEST_PROBE = 37.0
NEAR_ZERO = 1e-4
# A further design point counts while its probability is about 1/1000 of the first's, or more.
RELEVANCE = 2 * np.log(1000)


class Search:
    def __init__(self, surface: Surface, route: Route, starts: Array | None = None) -> None:
        self.surface = surface
        self.g_at_median = float(surface.g(np.zeros((1, surface.size)))[0])
        self.side = 1 if self.g_at_median > 0 else -1
        self.nearest_across = np.inf
        """The distance of the nearest point seen on the other side of the limit state."""
        self.flat = False
        """Whether the limit state is a plane in u, wherever it was probed."""
        self._found: list[DesignPoint] = []
        self._solver = LocalSolver(surface, self.side, route)
        self._solved_from: list[Array] = []
        self._random = np.random.default_rng(0)
        scatter = any(variable.sd for variable in surface.space.variables.values())
        if scatter and not np.isnan(self.g_at_median):
            self._run(np.zeros((0, surface.size)) if starts is None else starts)

    @property
    def points(self) -> list[DesignPoint]:
        """The design points that matter, the nearest first."""
        return [p for p in self._found if p.at.distance <= self._reach][:MOST_POINTS]

    @property
    def status(self) -> Status:
        if self._found:
            return "solved"
        if np.isnan(self.g_at_median) or self.nearest_across < np.inf:
            return "not_converged"
        return "no_failure_found" if self.side > 0 else "always_fails"

    @property
    def in_doubt(self) -> bool:
        """Whether the limit state is crossed nearer than the nearest verified point."""
        return bool(self._found) and self.nearest_across < self._found[0].at.distance - 1e-3

    @cached_property
    def unit(self) -> float:
        """The change in g over one standard deviation, to compare it with other limit states."""
        slope = self._found[0].at.local.slopes[0] if self._found else 0
        return float(slope) or float(np.nan_to_num(abs(self.g_at_median), posinf=0)) or 1.0

    def model(self) -> Any:
        """The Pyomo model at the nearest design point; failing that, unsolved, at the median."""
        if self._found:
            return self._solver.model_of(self._found[0]).pyomo
        origin = np.zeros(self.surface.size)
        local = self.surface.piece_at(origin).at(origin)
        if local is None or not self.surface.size:
            raise InputError(
                f"limit state {self.surface.criterion.name!r} has no model to start from: it needs "
                "a random variable, and a value of g where all are at their medians."
            )
        model = LockedModel(local, self.side)
        model.start_at(local, origin)
        return model.pyomo

    def consider(self, u: Array, far: bool = False) -> bool:
        """Search on from those of these points that call for it. True if that finds more.

        `far` points are only worth a solve if they lead back to where a design point matters.
        """
        if np.isnan(self.g_at_median) or not u.size:
            return False
        before = self.points, self.status
        u = u[self._unexplained(u)]
        if len(u) and len(u := u[self._across(u)]):
            crossings = pull_in(self._across, nearest_apart(u, 24))
            self.flat &= bool(np.linalg.norm(crossings, axis=1).min() > self._reach)
            self.nearest_across = min(self.nearest_across, *np.linalg.norm(crossings, axis=1))
            self._follow(self._descend(crossings))
            # Scouts walk past a jump in g, so IPOPT must also start from the crossings themselves.
            if self.surface.criterion.tape.kinks or self.in_doubt or not self._found:
                for crossing in nearest_apart(
                    crossings, 6 if self.surface.margin.cost < 2000 else 2
                ):
                    near = np.linalg.norm(crossing) <= self._reach or (
                        len(self._found) < 2 and not far
                    )
                    if near and self._unexplained(crossing[None])[0]:
                        self._solve(crossing)
        return (self.points, self.status) != before

    def _run(self, starts: Array) -> None:
        size, origin = self.surface.size, np.zeros(self.surface.size)
        local = self.surface.piece_at(origin).at(origin)
        on_surface = local is not None and abs(local.values[0]) < NEAR_ZERO * local.slopes[0]
        if on_surface and (point := self._solver.solve(origin, tilted=True)):
            self._found = [point]
        first = self._descend(np.vstack([origin, starts, self._hidden_arms()]))
        self._follow(first)
        probes = self._probes()
        self.flat = self._is_plane(probes)
        if self.flat:
            self.flat = not self.consider(
                far_probes(size, self._probe_count, self._random), far=True
            )
            return
        self.consider(probes)
        radius = max(1.0, self._found[0].at.distance) if self._found else 3.0
        second = self._descend(radius * directions(size, 32, self._random))
        self._follow(second)
        if not self._found:
            for scouts in (first, second):
                for i in np.argsort(scouts.distance)[:3]:
                    self._solve(scouts.u[i])
                self.consider(np.vstack([scouts.u, 1.01 * scouts.u]))
        if self._found:
            self.consider(self._probes())
            self.consider(far_probes(size, self._probe_count, self._random), far=True)

    @property
    def _reach(self) -> float:
        return np.sqrt(self._found[0].at.distance ** 2 + RELEVANCE) if self._found else np.inf

    def _across(self, u: Array) -> Array:
        # Strictly: far out in a bounded variable's tail, g can round to 0 without reaching it.
        return self.side * self.surface.g(u @ self.surface.root, patient=False) < 0

    def _unexplained(self, u: Array) -> Array:
        """Which points lie short of the tangent plane at every known design point."""
        short = np.ones(len(u), dtype=bool)
        for point in self._found:
            short &= u @ point.at.outward < self.side * point.at.beta - 1e-5
        return short

    def _descend(self, starts: Array, forced: Array | None = None) -> Scouts:
        root = self.surface.root

        def gradient(u: Array, at: Array) -> tuple[Array, Array]:
            g, by_z = self.surface.gradient(u @ root, None if forced is None else forced[at])
            return g, by_z @ root

        return descend(gradient, starts)

    def _hidden_arms(self) -> Array:
        """Where each arm of a min, max or abs would have its design point if it were alone."""
        tape, size = self.surface.criterion.tape, self.surface.size
        if not tape.kinks:
            return np.zeros((0, size))
        routes, column = tape.routes()[:400], {k: i for i, k in enumerate(tape.kinks)}
        mixed = np.unique(self._random.choice([-1.0, 1.0], (32, len(column))), axis=0)
        forced = np.vstack([np.zeros((len(routes), len(column))), mixed])
        for row, choices in zip(forced, routes):
            for kink, first in choices:
                row[column[kink]] = 1 if first else -1
        starts = 0.01 * self._random.standard_normal((len(forced), size))
        return 1.001 * self._descend(starts, forced).u

    @property
    def _probe_count(self) -> int:
        return int(np.clip(2e6 / (self.surface.margin.cost + 20 * self.surface.size), 64, 400))

    def _probes(self) -> Array:
        """Points on spheres, out to where a design point could still matter."""
        if self._found:
            nearest = self._found[0].at.distance
            radii = np.r_[nearest * np.array([0.3, 0.6, 0.8, 0.9, 0.99]), nearest + 0.05]
            radii = np.r_[radii, np.linspace(nearest, self._reach, 7)[1:]]
        else:
            radii = np.r_[np.arange(0.5, 8, 0.5), np.geomspace(8, _FARTHEST_PROBE, 9)]
        size, count = self.surface.size, self._probe_count
        # Each sphere has directions of its own, which covers more ways out for the same cost.
        return np.vstack([r * directions(size, count, self._random) for r in radii])

    def _is_plane(self, probes: Array) -> bool:
        if len(self._found) != 1 or self._found[0].at.corner:
            return False
        at = self._found[0].at
        if np.any(np.abs(at.curvatures[0]) > 1e-7):
            return False
        # The probes' shadows on the plane must lie on the limit state, too.
        some = probes[::16]
        shadows = some + np.outer(self.side * at.beta - some @ at.outward, at.outward)
        near = np.vstack([probes, shadows + 1e-3 * at.outward, shadows - 1e-3 * at.outward])
        g = self.surface.g(near @ self.surface.root, patient=False)
        beyond = near @ at.outward - self.side * at.beta
        return bool(np.all((self.side * g * beyond < 0) | (np.abs(beyond) < 1e-5)))

    def _follow(self, scouts: Scouts) -> None:
        """Solve from each scout that has come to a new place, the nearest first."""
        for i in np.lexsort((scouts.distance, ~scouts.arrived)):
            u, radius = scouts.u[i], np.linalg.norm(scouts.u[i])
            if not scouts.distance[i] - (not scouts.arrived[i]) <= min(self._reach, 1e6):
                continue
            if not scouts.arrived[i] and scouts.distance[i] > radius + 1:
                continue
            alike = 0.98 if scouts.arrived[i] else 0.9
            if not any(
                u @ p.at.outward >= alike * radius and scouts.distance[i] > p.at.distance - 1e-3
                for p in self._found
            ):
                self._solve(u)

    def _solve(self, u: Array) -> None:
        near = 0.05 * max(0.01, float(np.linalg.norm(u)))
        if any(np.linalg.norm(u - earlier) < near for earlier in self._solved_from):
            return
        # Past the budget, only a start that could lower beta is still worth a solve.
        nearer = not self._found or np.linalg.norm(u) < self._found[0].at.distance - 1e-3
        if len(self._solved_from) >= _MOST_SOLVES * (2 if nearer else 1):
            return
        if len(self.points) == MOST_POINTS and not nearer:
            return
        self._solved_from.append(u)
        if (point := self._solver.solve(u)) is None:
            return
        at = point.at
        self.nearest_across = min(self.nearest_across, at.distance)
        if not at.is_minimum:
            step = 0.3 * max(1.0, at.distance) * at.curvatures[1][:, 0]
            for u in self._descend(np.array([at.u + step, at.u - step])).u:
                self._solve(u)
            return
        twins = [p for p in self._found if p.at.outward @ at.outward > 0.95]
        if all(at.distance < twin.at.distance - 1e-6 for twin in twins):
            others = [p for p in self._found if p not in twins]
            self._found = sorted([*others, point], key=lambda p: round(p.at.distance, 7))
