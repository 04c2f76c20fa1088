"""The standard normal probability of rows @ u <= limits, by separation of variables.

This is Genz's (1992) method with Botev's (2017) tilt, which keeps the relative error small in the
far tail. Rows may depend on each other: such a row is one more bound on an earlier variable.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from dualform.expressions.algebra import Array
from dualform.expressions.newton import newton
from dualform.models.variables.quantiles import hazard

BATCHES = 8
"""Independent shifts of the lattice, whose scatter gives the error."""
_DEPENDENT = 1e-6


@dataclass(frozen=True)
class Sample:
    """Points of the polyhedron, in columns. The mean of their weights is its probability."""

    log_weights: Array
    basis: Array
    along: Array
    """Coordinates along the basis. Across it, the polyhedron sets no bound."""
    signs: Array
    """Flips of the free normals, which all samples share, so that their errors are not shared."""

    def projected(self, rows: Array) -> Array:
        """rows @ u at each point, with the free directions drawn too."""
        inside = rows @ self.basis.T
        across = rows - inside @ self.basis
        values = inside @ self.along
        if np.abs(across).max(initial=0) > _DEPENDENT:
            free = _free_normals(rows.shape[1], self.along.shape[1])
            values += (across * self.signs).astype(free.dtype) @ free
        return values

    def centroid(self, weights: Array, everywhere: bool) -> Array:
        """The weighted mean of u; `everywhere` if the weights depend on the free directions."""
        weights = weights / weights.sum()
        centroid = self.along @ weights @ self.basis
        if everywhere:
            # Less their plain mean, which is noise.
            uneven = (weights - 1 / len(weights)).astype(np.float32)
            free = _free_normals(len(centroid), len(weights)) @ uneven
            free *= self.signs
            centroid += free - self.basis @ free @ self.basis
        return centroid


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def sample(rows: Array, limits: Array, points: int, random: np.random.Generator) -> Sample:
    """`points` is a multiple of BATCHES."""
    lengths = np.linalg.norm(rows, axis=1)
    level = lengths < _DEPENDENT
    log_weights = np.full(points, -np.inf if np.any(limits[level] < 0) else 0.0)
    rows, limits = rows[~level] / lengths[~level, None], limits[~level] / lengths[~level]
    basis, pivots, last = _order(rows, limits)
    factors = rows @ basis.T
    tilt = _tilt(factors[pivots], limits[pivots])
    along = np.zeros((len(basis), points))
    for k, uniform in enumerate(_lattice(len(basis), points, random)):
        own = np.flatnonzero(last == k)
        slopes = factors[own, k]
        bounds = (limits[own, None] - factors[own, :k] @ along[:k]) / slopes[:, None] - tilt[k]
        upper = bounds[slopes > 0].min(axis=0)
        lower = bounds[slopes < 0].max(axis=0) if np.any(slopes < 0) else None
        log_mass, drawn = _between(lower, upper, uniform)
        along[k] = tilt[k] + np.where(np.isfinite(drawn), drawn, 0)
        log_weights += log_mass + tilt[k] * (tilt[k] / 2 - along[k])
    signs = random.choice([-1, 1], rows.shape[1])
    return Sample(np.where(np.isnan(log_weights), -np.inf, log_weights), basis, along, signs)


def _between(lower: Array | None, upper: Array, uniform: Array) -> tuple[Array, Array]:
    """The log probability of an interval, and a draw from within it."""
    if lower is None:
        log_mass = log_ndtr(upper)
        return log_mass, ndtri_exp(log_mass + np.log(uniform))
    sign = np.where(lower > 0, -1, 1)
    top = log_ndtr(np.where(lower > 0, -lower, upper))
    share = -np.expm1(np.minimum(log_ndtr(np.where(lower > 0, -upper, lower)) - top, 0))
    return top + np.log(share), sign * ndtri_exp(top + np.log1p(-share * (1 - uniform)))


def _order(rows: Array, limits: Array) -> tuple[Array, list[int], Array]:
    """A basis from the most binding rows first; their indices; the variable each row bounds."""
    left, room = rows.copy(), limits.copy()
    last = np.full(len(rows), -1)
    basis: list[Array] = []
    pivots = []
    first = _at_apex(rows, limits)
    while (waiting := np.flatnonzero(last < 0)).size:
        choices = waiting[first[waiting]] if first[waiting].any() else waiting
        lengths = np.linalg.norm(left[choices], axis=1)
        best = int(np.argmin(room[choices] / lengths))
        direction = left[choices[best]] / lengths[best]
        shares = left[waiting] @ direction
        room[waiting] += shares * hazard(np.maximum(room[choices[best]] / lengths[best], -1e3))
        left[waiting] -= np.outer(shares, direction)
        last[waiting[np.linalg.norm(left[waiting], axis=1) < _DEPENDENT]] = len(basis)
        basis.append(direction)
        pivots.append(int(choices[best]))
    return np.reshape(basis, (len(basis), rows.shape[1])), pivots, last


def _at_apex(rows: Array, limits: Array) -> Array:
    """With more rows than dimensions, those that hold the nearest point must be the pivots."""
    if len(rows) <= max(2, rows.shape[1]) or limits.min() >= 0:
        return np.zeros(len(rows), dtype=bool)
    from scipy.optimize import nnls

    # The nearest point as a non-negative least-squares problem (Lawson and Hanson, chapter 23).
    target = np.r_[np.zeros(rows.shape[1]), 1]
    return nnls(-np.vstack([rows.T, limits]), target, maxiter=100 * len(rows))[0] > 0


def _tilt(factors: Array, limits: Array) -> Array:
    """The shift of each variable that evens out the weights; none, if that is not found."""
    size = len(limits)
    unit = np.tril(factors) / np.diag(factors)[:, None]
    coupling, bounds = unit @ unit.T - np.eye(size), limits / np.diag(factors)

    def equations(means: Array, at: Array) -> tuple[Array, Array]:
        t = bounds - coupling @ means[0]
        mean = hazard(t)
        slope = np.clip(mean * (t + mean), 0, 1 - 1e-9)
        return means + mean, np.eye(size) + slope[:, None] * coupling

    means = (
        newton(equations, np.zeros((1, size)), tolerance=1e-3, steps=30, floor=1.0)[0]
        if size > 1
        else np.zeros(size)
    )
    return (unit - np.eye(size)).T @ np.nan_to_num(means)


def _lattice(size: int, points: int, random: np.random.Generator) -> Array:
    """Richtmyer's lattice, evenly spaced in its first row, shifted at random and folded."""
    count = points // BATCHES
    steps = np.r_[1 / count, _ROOTS_OF_PRIMES][:size]
    spread = steps[:, None, None] * np.arange(count) + random.random((size, BATCHES, 1))
    return np.abs(2 * (spread - np.floor(spread)) - 1).reshape(size, points).clip(1e-15, 1 - 1e-15)


def _primes_below(limit: int) -> Array:
    sieve = np.ones(limit, dtype=bool)
    for n in range(2, int(limit**0.5) + 1):
        sieve[n * n :: n] = False
    return np.flatnonzero(sieve)[2:]


# More than a case can have variables.
_ROOTS_OF_PRIMES = np.sqrt(_primes_below(20_000))


@lru_cache(maxsize=2)
def _free_normals(size: int, points: int) -> Array:
    return np.random.default_rng(1).standard_normal((size, points), dtype=np.float32)
