"""The multinormal integral of a system of planes, and its derivatives by each plane."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import hazard, log_normal_density
from dualform.systems import exact
from dualform.systems.polyhedron import BATCHES, sample

CutSet = tuple[int, ...]
_POINTS = 4096
_RELATIVE_ERROR = 3e-4
_NEGLIGIBLE = math.log(1e-9)


@dataclass(frozen=True)
class Integral:
    log_batches: Array
    """Independent estimates of the log probability."""
    centroid: Array

    @cached_property
    def log_probability(self) -> float:
        return float(np.logaddexp.reduce(self.log_batches) - math.log(BATCHES))


class Multinormal:
    def __init__(self, beta: Array, alpha: Array, cut_sets: Sequence[CutSet]) -> None:
        # Only the span of the alphas matters, and it may be far smaller than the whole space.
        _, sizes, axes = np.linalg.svd(alpha, full_matrices=False)
        self._axes = axes[sizes > 1e-9]
        self.beta, self.alpha, self.cut_sets = beta, alpha @ self._axes.T, list(cut_sets)
        self._given = alpha
        self._alone = [self.integrate(cut_set) for cut_set in cut_sets]
        self.log_cut_sets = np.array([alone.log_probability for alone in self._alone])
        ranked = np.argsort(-self.log_cut_sets, kind="stable")
        floor = self.log_cut_sets.max() + _NEGLIGIBLE
        self._ranked = [cut_sets[i] for i in ranked if self.log_cut_sets[i] > floor]

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @cached_property
    def _parts(self) -> list[tuple[list[int], "Multinormal"]]:
        """Groups of cut sets that are independent of each other, if several, with their planes.
        Each is a smaller integral, and one that a sweep leaves alone is kept."""
        linked = np.abs(self.alpha @ self.alpha.T) > 1e-12
        groups: list[tuple[set[int], list[CutSet]]] = []
        for cut_set in self._ranked if len(self._ranked) > 1 else ():
            near = set(np.flatnonzero(linked[list(cut_set)].any(axis=0)).tolist())
            met = [group for group in groups if group[0] & near]
            groups = [group for group in groups if not group[0] & near]
            sets = [c for _, own in met for c in own] + [cut_set]
            groups.append(({plane for c in sets for plane in c}, sets))
        parts = []
        for members, sets in groups if len(groups) > 1 else ():
            planes = sorted(members)
            own = tuple(sorted(tuple(map(planes.index, cut_set)) for cut_set in sets))
            parts.append(
                (planes, _part(self.beta[planes].tobytes(), self._given[planes].tobytes(), own))
            )
        return parts

    @property
    def centroids(self) -> list[tuple[float, Array]]:
        """Each cut set's log probability, and its centre of probability in u."""
        return [(alone.log_probability, alone.centroid @ self._axes) for alone in self._alone]

    @property
    def log_pf(self) -> float:
        return float(log_ndtr(-self.index))

    @property
    def index(self) -> float:
        """The system's beta."""
        return self._index_and_error[0]

    @property
    def relative_error(self) -> float:
        return self._index_and_error[1]

    @cached_property
    def _index_and_error(self) -> tuple[float, float]:
        if self._parts:
            betas, errors = np.transpose([part._index_and_error for _, part in self._parts])
            # Each part in turn is the first to fail.
            terms = log_ndtr(-betas) + np.r_[0, np.cumsum(log_ndtr(betas))[:-1]]
            log_pf, log_safe = np.logaddexp.reduce(terms), log_ndtr(betas).sum()
            index = -ndtri_exp(log_pf) if log_pf < -1 else ndtri_exp(log_safe)
            return float(index), float(np.hypot.reduce(errors * np.exp(terms - log_pf)))
        log_pf, error = self._union()
        choices = math.prod(map(len, self._ranked))
        if log_pf > math.log(0.9) and choices * len(self.beta) <= 2000:
            # Near 1, what matters is the chance of survival: one safe plane in every cut set.
            paths = {tuple(sorted(set(path))) for path in itertools.product(*self._ranked)}
            log_safe, error = Multinormal(-self.beta, -self.alpha, sorted(paths))._union()
            return float(ndtri_exp(log_safe)), error
        return -float(ndtri_exp(min(log_pf, -1e-16))), error

    def _union(self) -> tuple[float, float]:
        """The sum over cut sets of: this one fails, and no likelier one does."""
        if not self._ranked:
            return -np.inf, 0.0
        points = _POINTS
        while True:
            terms = [
                self.integrate(cut_set, self._ranked[:i], points=points).log_batches
                if i or points > _POINTS
                else self._alone[self.cut_sets.index(cut_set)].log_batches
                for i, cut_set in enumerate(self._ranked)
            ]
            batches = np.logaddexp.reduce(terms, axis=0)
            log_pf = float(np.logaddexp.reduce(batches) - math.log(BATCHES))
            error = float(np.exp(batches - log_pf).std(ddof=1) / math.sqrt(BATCHES))
            work = points * len(terms) * min(len(self.beta), 40)
            if error < _RELATIVE_ERROR or work > 2e6 or points >= 64 * _POINTS:
                return log_pf, error
            points *= 4

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """For each plane, its part of the failure region's boundary: log density and centroid.

        Moving the planes changes pf by -sum(density * (dbeta + dalpha @ centroid)).
        """
        log_density = np.full(len(self.beta), -np.inf)
        if self._parts:
            return self._faces_by_parts(log_density)
        centroids = np.zeros(self.alpha.shape)
        points = (
            4 * _POINTS if len(self.beta) <= 6 else _POINTS // (2 if len(self.beta) > 60 else 1)
        )
        # Cut sets of several planes are sampled, not integrated, which takes more points.
        if len(self.beta) <= 12 and len(self._ranked) > 1 and max(map(len, self._ranked)) > 1:
            points *= 4
        for i, cut_set in enumerate(self._ranked):
            for plane in cut_set:
                # The plane decides where its cut set holds and none holds without it. Of those
                # that share it, the likeliest takes the credit.
                others = [c for k, c in enumerate(self._ranked) if k < i or plane not in c]
                face = self.integrate(cut_set, others, on=plane, points=points)
                added = face.log_probability + log_normal_density(self.beta[plane])
                if added > -np.inf:
                    log_density[plane] = np.logaddexp(log_density[plane], added)
                    share = np.exp(added - log_density[plane])
                    centroids[plane] += share * (face.centroid - centroids[plane])
        return log_density, centroids @ self._axes

    def _faces_by_parts(self, log_density: Array) -> tuple[Array, Array]:
        """A part's faces count where the other parts are safe."""
        centroids, parts = np.zeros(self._given.shape), self._parts
        log_safe = log_ndtr([part.index for _, part in parts])
        # The centroid of each part's safe side, by the divergence theorem.
        safe = [
            np.exp((p.faces[0] - s).clip(max=50)) @ p._given for (_, p), s in zip(parts, log_safe)
        ]
        for (planes, part), own_log, own_safe in zip(parts, log_safe, safe):
            log_density[planes] = part.faces[0] + log_safe.sum() - own_log
            centroids[planes] = part.faces[1] + np.sum(safe, axis=0) - own_safe
        return log_density, centroids

    def integrate(
        self,
        failing: CutSet,
        not_all: Sequence[CutSet] = (),
        on: int | None = None,
        points: int = _POINTS,
    ) -> Integral:
        """Where all of `failing` fail and no set of `not_all` does; if asked, on one plane."""
        beta, alpha, origin = self.beta, self.alpha, np.zeros(self.alpha.shape[1])
        if on is not None:
            origin = -beta[on] * alpha[on]
            # Of two planes that coincide, just one must count as failing on the other.
            beta = beta + alpha @ origin + 1e-9 * np.sign(np.arange(len(beta)) - on)
            alpha = alpha - np.outer(alpha @ alpha[on], alpha[on])
        bound = [plane for plane in failing if plane != on]
        rest = {tuple(plane for plane in c if plane not in failing) for c in not_all}
        if len(bound) == 1 and not rest and on is None:
            centroid = -alpha[bound[0]] * hazard(-beta[bound[0]])
            return Integral(np.full(BATCHES, log_ndtr(-beta[bound[0]])), centroid)
        # The planes likeliest to fail too become bounds, which is exact; the rest are sampled.
        single = np.array(sorted(c[0] for c in rest if len(c) == 1), dtype=int)
        centre = -np.maximum(beta[bound], 0) @ alpha[bound] / max(1, len(bound))
        margin = (beta[single] + alpha[single] @ centre) / _lengths(alpha[single])
        safe = single[np.argsort(margin)][: 24 if len(beta) <= 60 else 8]
        rest -= {(plane,) for plane in safe}
        rows, limits = (
            np.vstack([alpha[bound], -alpha[safe]]),
            np.concatenate([-beta[bound], beta[safe]]),
        )
        if not rest and (found := exact.probability(rows, limits)):
            return Integral(np.full(BATCHES, found[0]), origin + found[1])
        drawn = sample(rows, limits, points, self._random)
        log_weights = drawn.log_weights
        sampled = sorted({plane for c in rest for plane in c})
        fails = dict(zip(sampled, drawn.projected(alpha[sampled]) <= -beta[sampled, None]))
        kept = np.ones(points, dtype=bool)
        for c in rest:
            kept &= ~np.all([fails[plane] for plane in c], axis=0)
        if not np.any(log_weights[kept] > -np.inf):
            return Integral(np.full(BATCHES, -np.inf), origin)
        top = log_weights[kept].max()
        weights = np.exp(np.where(kept, log_weights - top, -np.inf))
        centroid = origin + drawn.centroid(weights, everywhere=bool(rest))
        with np.errstate(divide="ignore"):
            return Integral(top + np.log(weights.reshape(BATCHES, -1).mean(axis=1)), centroid)


@lru_cache(maxsize=64)
def _part(beta: bytes, alpha: bytes, cut_sets: tuple[CutSet, ...]) -> Multinormal:
    betas = np.frombuffer(beta)
    return Multinormal(betas, np.frombuffer(alpha).reshape(len(betas), -1), cut_sets)


def _lengths(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=1).clip(1e-9)
