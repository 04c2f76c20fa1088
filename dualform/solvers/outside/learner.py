"""Where to call an outside function: at its design points, and where simulation is unsure of it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.solvers.outside.known import Known, SpentError, WidenedError
from dualform.solvers.outside.kriging import Kriging
from dualform.solvers.search.scouting import descend, directions, norm

FARTHEST = 12.0
"""In standard deviations: a function is never called with values less likely than this."""
_STENCIL, _SETTLED, _NEAR = 0.05, 0.02, 0.25
_FOR_SIMULATION = 0.25
_BATCH, _UNSURE, _CANDIDATES = 3, 0.04, 1500


@dataclass(frozen=True)
class Population:
    """Samples at which the function decides if something fails, with their shares of its pf."""

    values: Mapping[str, Any]
    shares: Array


class Learner:
    def __init__(self, known: Known) -> None:
        self.known = known
        self._way, self._probed, self._corrected = 1.0, False, False
        self._slopes: list[Any] = [0.0]
        self.rough = False
        """Whether the slopes on the two sides of a design point differ, as at a corner."""
        self.unsure = 0.0
        """The share of a simulated pf that the surrogate may have on the wrong side."""
        if not self._trying(known.start, first=True):
            raise InputError(
                f"limit state {known.calls.name!r}: a budget of {known.calls.function.budget} "
                "calls is spent, with more to be done. Raise it."
            )
        known.reserve = _FOR_SIMULATION
        self._trying(self._search)
        if not known.anchors:
            self._trying(lambda: known.measure_fixed(known.at(self._origin)[0], np.inf))
        known.reserve = 0.0

    @property
    def _origin(self) -> Array:
        return np.zeros((1, len(self.known.scales)))

    def has_confirmed(self, values: Mapping[str, Any]) -> bool:
        point = self.known.coordinates(values, 1)[0]
        near = _NEAR * self._rates_at(point)
        return any(np.linalg.norm((point - own) / near) < 1 for own in self.known.confirmed)

    def confirm(self, values: Mapping[str, Any], normals: Mapping[str, float] | None) -> None:
        """At a point that the engine has found. With its normals, it is a design point of the
        function alone, and the search goes on from there."""
        known = self.known

        def work() -> None:
            if normals is None:
                self._stencil(point := known.coordinates(values, 1)[0])
                self._anchor(point)
            else:
                z = np.array([normals.get(name, 0.0) for name in known.scales])
                self._settle(z @ known.space.root.inverse)

        self._trying(work)

    def correct(self, populations: Sequence[Population], reach: float) -> None:
        """Call it where the surrogate is likeliest to have samples on the wrong side of g = 0."""
        self._trying(lambda: self._probe(reach))
        self._trying(lambda: self._correct(populations), again=False)

    def _trying(self, work: Callable[[], Any], first: bool = False, again: bool = True) -> bool:
        """Whether the budget allowed it."""
        with suppress(SpentError):
            widened = False
            while True:
                with suppress(WidenedError):
                    if widened and not first:
                        self.known.start()
                    if again or not widened:
                        work()
                    return True
                widened, self._probed = True, False
        if widened and not first and not self.known.fits:
            return self._trying(self.known.start, first=True)
        return False

    def _search(self) -> None:
        if self.known.scales and not self._settle(self._origin[0]):
            # Level at the median, or never zero that way: look around, and start from the best.
            for reach in (3.0, 6.0):
                u, g = self._probe(reach, again=True)
                side = np.sign(self.known.fit(self.known.at(self._origin)))
                if self._settle(u[np.argmin(side * g)]):
                    return

    def _settle(self, u: Array) -> bool:
        """The surrogate's design point, within a trust region, until two stencils agree on it."""
        known, stencils, moves, exact = self.known, 0, 0, False
        radius: Any = 3.0
        while (moves := moves + 1) < 60:
            fit = known.near(known.at(u[None])[0])
            scouts = descend(partial(self._gradient, fit), u[None], 1e-4, 200)
            step, slope = scouts.u[0] - u, float(norm(scouts.slope)[0])
            length: Any = np.linalg.norm(step).item()
            if not np.isfinite(scouts.distance[0]) or (not scouts.arrived[0] and length < _SETTLED):
                return False
            if stencils >= 2 and length < _SETTLED:
                self._anchor(self._centre)
                self.rough |= bool(
                    not exact and norm(np.diff(self._slopes, axis=0)) > 0.3 * known.slope
                )
                return True
            u = u + step * np.minimum(1, radius / (length or 1))
            if np.linalg.norm(u) > FARTHEST:
                return False
            point = known.at(u[None])
            expected = fit(point)[0]
            error = float(abs(known.add(point)[0] - expected)) / slope
            taken = min(length, radius)
            radius = max(taken / 2, 0.1) if error > taken / 2 else np.clip(2 * taken, radius, 3)
            # Slopes are dear, so they wait until the point is all but on the surface.
            if length <= 1.01 * taken and error < 0.3:
                exact = self._stencil(point[0], foreseen=error < 1e-7)
                stencils = stencils * (length < _NEAR) + 1 + exact
        return False

    def _stencil(self, point: Array, foreseen: bool = False) -> bool:
        """Up and down by turns, so that two make a central difference. Where the surrogate has
        `foreseen` g there, one oblique step may show that it is exact: if so, True."""
        known, self._way, self._centre = self.known, -self._way, point
        fit = known.near(point)
        slope = float(np.linalg.norm(fit.gradient(point[None]) * self._rates_at(point)))
        size = np.clip(3 * np.cbrt(fit.noise / max(slope, 1e-300)), _STENCIL, 0.4)
        steps = self._way * size * self._rates_at(point)
        for i, (name, scale) in enumerate(known.scales.items()):
            low, high = known.space.variables[name].support
            steps[i] *= 1 if low < scale.value(point[i] + steps[i]) < high else -0.5
        if foreseen:
            oblique = (point + steps * np.random.default_rng(0).uniform(0.2, 1, len(steps)))[None]
            if abs(fit(oblique) - known.add(oblique))[0] < 1e-8 * slope:
                return True
        g = known.add(np.vstack([point, point + np.diag(steps)]))
        self._slopes = [self._slopes[-1], (g[1:] - g[0]) / steps * self._rates_at(point)]
        if measured := float(np.linalg.norm(self._slopes[-1])):
            known.slope = measured
            known.refit()
        return False

    def _anchor(self, point: Array) -> None:
        fit = self.known.near(point)
        slope = float(np.linalg.norm(fit.gradient(point[None]) * self._rates_at(point)))
        self.known.measure_fixed(point, max(0.02 * slope, 500 * fit.noise))
        self.known.confirmed.append(point)

    def _rates_at(self, point: Array) -> Array:
        """How fast each coordinate changes with its z; but near a bound, not too slowly."""
        z, rates = np.linspace(-FARTHEST, FARTHEST, 97), []
        for s, (name, scale) in zip(point, self.known.scales.items()):
            with np.errstate(all="ignore"):
                along = scale(self.known.space.variables[name].value(z))
                rates.append(np.interp(s, along, np.gradient(along, z)))
        return np.nan_to_num(rates, nan=1).clip(0.2, 1e3)

    def _gradient(self, fit: Kriging, u: Array, _: Array) -> tuple[Array, Array]:
        known = self.known
        points = known.at(u)
        rates = (known.at(u, 1e-5) - points) / 1e-5
        return fit(points), (fit.gradient(points) * rates) @ known.space.root.matrix

    def _probe(self, reach: float, again: bool = False) -> tuple[Array, Array]:
        """All round the origin, for a way to fail that nothing near a design point betrays."""
        size = len(self.known.scales)
        if (self._probed and not again) or not size:
            return self._origin, np.zeros(1)
        self._probed = not again
        ways = directions(size)
        # Along the axes if they are few; when the search is lost, between them too.
        ways = ways[: 2 * size + 4 * again] if size <= 6 else np.vstack([ways[-6:], -ways[-6:]])
        u = min(reach, FARTHEST) * ways[: max(1, self.known.room)]
        return u, self.known.add(self.known.at(u))

    def _correct(self, populations: Sequence[Population]) -> None:
        known = self.known
        if not (populations := [p for p in populations if p.shares.sum() > 0]) or not known.scales:
            return
        points = np.vstack([known.coordinates(p.values, len(p.shares)) for p in populations])
        owners = np.repeat(np.arange(len(populations)), [len(p.shares) for p in populations])
        shares, caution = np.concatenate([p.shares for p in populations]), 1.0
        # Fewer will do, mostly of those near the surface.
        chance = shares * (0.05 + np.exp(-self._distances(points)))
        kept, times = np.unique(_spread_over(chance, _CANDIDATES), return_counts=True)
        shares = shares[kept] * times * chance.sum() / (_CANDIDATES * chance[kept])
        points, owners = points[kept], owners[kept]
        while True:
            doubt = known.fit.doubt(points)
            wrong = shares * ndtr(-np.abs(known.fit(points)) / (caution * doubt + 1e-300))
            self.unsure = float(np.bincount(owners, wrong).max())
            if (self.unsure < _UNSURE and self._corrected) or known.room < 1:
                break
            # Of the samples in doubt, or else of typical ones, the farthest from any call.
            size = min(known.room, max(_BATCH, known.count // 8))
            some = (
                _spread_over(wrong, 8 * size)
                if self.unsure > _UNSURE / 4
                else self._on_the_surface(points, shares)
            )
            gaps, chosen = cdist(points[some], known.fit.points).min(axis=1), list[int]()
            for _ in range(size):
                chosen.append(some[np.argmax(gaps)])
                gaps = np.minimum(gaps, norm(points[some] - points[chosen[-1]]))
            expected = known.fit(points[chosen])
            slopes = norm(known.fit.gradient(points[chosen]))
            misses = np.abs(known.add(points[chosen]) - expected)
            # Kriging is too sure of itself where the function is rougher than it has seen.
            caution = float(np.clip(np.max(misses / (doubt[chosen] + 0.01 * slopes)) / 2, 1, 10))
            self._corrected = caution < 2
        # The fixed inputs' slopes at one more place, for the sensitivities of the simulated pf.
        if len(known.anchors) == 1 and len(known.fixed) <= min(6, known.room / 3):
            near = self._on_the_surface(points, shares)
            gaps = norm(points[near] - known.anchors[0][0])
            far = points[near[np.argsort(gaps)[len(gaps) * 3 // 4]]]
            slope = float(norm(known.fit.gradient(far[None]))[0])
            known.measure_fixed(far, max(0.02 * slope, 500 * known.fit.noise))

    def _distances(self, points: Array) -> Array:
        """From the surrogate's surface, to first order."""
        fit = self.known.fit
        return (np.abs(fit(points)) / norm(fit.gradient(points)).clip(1e-300)).clip(max=60)

    def _on_the_surface(self, points: Array, shares: Array) -> Array:
        return _spread_over(shares * np.exp(-self._distances(points) / 0.1), 100)


def _spread_over(weights: Array, count: int) -> Array:
    """A systematic sample of their places."""
    total = np.cumsum(weights)
    return np.searchsorted(total, total[-1] * (np.arange(count) + 0.5) / count)
