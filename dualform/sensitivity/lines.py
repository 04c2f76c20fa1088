"""Lines through failed samples, and where each leaves the region of failure.

pf changes by what the region's boundary sweeps over. On a line, the ends of a failed stretch stand
for that boundary, with their density over the stretch's probability. Each part of the boundary is
shared out among the lines' directions by how squarely they meet it, so none is grazed or missed.
Where failure is the likelier outcome, the same is done for safe samples and safe stretches.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, softmax

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import log_normal_density
from dualform.solvers.simulation.target import Target

# As shares of the way to where the density has fallen by exp(-12).
_SCAN = np.array([0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.6, 1])
_SECTIONS = np.linspace(0, 1, 9)
_MOST_WAYS, _ALONG_AXES, _EVENLY = 32, 0.08, 0.1
POINTS_ON_A_LINE = 28

Fails = Callable[[Array], Array]
"""Places along some lines, a row for each line, to whether each fails."""


class Directions:
    """Towards each known region of failure, likelier from a sample near it; and along each axis."""

    def __init__(self, target: Target, u: Array, survivors: bool) -> None:
        regions = sorted(target.regions, key=lambda r: -r.log_probability)[:_MOST_WAYS]
        known = [r for r in regions if r.centre @ r.centre > 0.1 and not survivors]
        ways = [r.centre for r in known] or [*target.normals[:_MOST_WAYS], u.mean(axis=0)]
        self._ways = np.array(ways) / np.linalg.norm(ways, axis=1, keepdims=True).clip(1e-300)
        self._centres = np.array(ways) * bool(known)
        self._offsets = np.array([r.log_probability for r in known] or 0.0)
        self._offsets = self._offsets - np.sum(self._centres**2, axis=1) / 2
        self.vectors = np.vstack([self._ways, np.eye(u.shape[1])])

    def chances(self, u: Array) -> Array:
        near = softmax(u @ self._centres.T + self._offsets, axis=1)
        ways = (1 - _ALONG_AXES - _EVENLY) * near + _EVENLY / len(self._ways)
        return np.hstack([ways, np.full(u.shape, _ALONG_AXES / u.shape[1])])

    def share(self, which: Array, u: Array, normal: Array) -> Array:
        """Of the boundary at u, the part that falls to lines in these directions."""
        every = self.chances(u) * (normal @ self.vectors.T) ** 2
        return every[np.arange(len(u)), which] / every.sum(axis=1)


@dataclass(frozen=True)
class Ends:
    """Of the samples' stretches. Each lies between a `failed` and a `safe` place on its line."""

    sample: Array
    direction: Array
    foot: Array
    """The line's point nearest the origin."""
    way: Array
    failed: Array
    safe: Array
    upper: Array
    chance: Array
    """That its sample had of this direction."""

    def __getitem__(self, which: Array) -> "Ends":
        return Ends(*(a[which] for a in vars(self).values()))

    def at(self, t: Array) -> Array:
        """Points in u, as columns, for one place or a row of places on each line."""
        points = self.foot[:, None] + t.reshape(len(t), -1, 1) * self.way[:, None]
        return points.reshape(-1, self.foot.shape[1]).T

    @np.errstate(all="ignore")
    def density(self, t: Array) -> Array:
        """At each end, over its stretch's probability; negative at a lower end."""
        upper = self.upper
        low, high = np.full((2, self.sample.max() + 1), [[-np.inf], [np.inf]])
        low[self.sample[~upper]], high[self.sample[upper]] = t[~upper], t[upper]
        low, high = np.where(low > 0, (-high, -low), (low, high))[:, self.sample]
        log_stretch = log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))
        return np.where(upper, 1, -1) * np.exp(log_normal_density(t) - log_stretch)


def ends_of(
    target: Target, u: Array, survivors: bool, directions: Directions, random: np.random.Generator
) -> Ends:
    chances = directions.chances(u)
    draws = (random.permutation(len(u)) + random.random()) / len(u)
    which = np.sum(np.cumsum(chances, axis=1)[:, :-1] < draws[:, None], axis=1)
    sample = np.repeat(np.arange(len(u)), 2)
    way = directions.vectors[which[sample]]
    start = np.einsum("ij,ij->i", u[sample], way)
    far = np.resize([-1, 1], len(sample)) * np.sqrt(start**2 + 24)
    foot, chance = u[sample] - start[:, None] * way, chances[sample, which[sample]]
    lines = Ends(sample, which[sample], foot, way, start, far, far > 0, chance)
    places = start[:, None] + np.outer(far - start, _SCAN)
    left = _on(target, lines)(places[:, 1:]) == survivors
    ended = np.flatnonzero(left.any(axis=1))
    first, lines = left[ended].argmax(axis=1), lines[ended]
    failed, safe = (places[ended, first + k] for k in ((1, 0) if survivors else (0, 1)))
    if len(ended):
        failed, safe = narrowed(_on(target, lines), failed, safe, 2)
    return replace(lines, failed=failed, safe=safe)


def _on(target: Target, lines: Ends) -> Fails:
    return lambda t: (target.g(lines.at(t))[0] <= 0).reshape(t.shape)


def narrowed(fails: Fails, failed: Array, safe: Array, rounds: int) -> tuple[Array, Array]:
    """Eightfold each round. On a long criterion, a call costs more than the points in it."""
    rows = np.arange(len(safe))
    for _ in range(rounds):
        places = failed[:, None] + np.outer(safe - failed, _SECTIONS)
        first = np.cumprod(fails(places[:, 1:-1]), axis=1).sum(axis=1)
        failed, safe = places[rows, first], places[rows, first + 1]
    return failed, safe
