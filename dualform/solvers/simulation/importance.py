"""Importance sampling from a mixture of normals around every known region of failure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from dualform.expressions.algebra import Array
from dualform.solvers.simulation.target import (
    KEPT,
    Estimate,
    Progress,
    Region,
    Target,
    chunk_size,
    generator,
)

_PILOT = 8192
_WIDE_SHARE = 0.05


class Mixture:
    """A unit normal on each region, one shaped by its curvature, and a wide one on the origin."""

    def __init__(self, regions: Sequence[Region]) -> None:
        size = len(regions[0].centre)
        # Part goes evenly, since a region's first-order probability can be far too low.
        shares = 0.8 * softmax([r.log_probability for r in regions]) + 0.2 / len(regions)
        parts: list[tuple[float, Region]] = []
        for share, region in zip(shares * (1 - _WIDE_SHARE), regions):
            plain = replace(region, axes=np.zeros((size, 0)), spreads=np.zeros(0))
            shaped = len(region.spreads) > 0
            parts += [(0.3 * share, plain), (0.7 * share, region)] if shaped else [(share, plain)]
        self._shares = np.array([*(share for share, _ in parts), _WIDE_SHARE])
        self._regions = [region for _, region in parts]
        self._centres = np.array([region.centre for region in self._regions])
        self._wide = np.sqrt(1 + np.min(np.sum(self._centres**2, axis=1)) / size)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        u = random.standard_normal((self._centres.shape[1], count))
        ends = np.cumsum(random.multinomial(count, self._shares / self._shares.sum()))
        *blocks, wide = np.split(u, ends[:-1], axis=1)
        for block, region in zip(blocks, self._regions):
            if len(region.spreads):
                block += (region.axes * (region.spreads - 1)) @ (region.axes.T @ block)
            block += region.centre[:, None]
        wide *= self._wide
        return u

    def log_weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's, at each column."""
        ratios = self._centres @ u - np.sum(self._centres**2, axis=1)[:, None] / 2
        for ratio, region in zip(ratios, self._regions):
            if len(region.spreads):
                along = region.axes.T @ (u - region.centre[:, None])
                ratio += (1 - region.spreads**-2) @ along**2 / 2 - np.log(region.spreads).sum()
        wide = np.sum(u**2, axis=0) * (1 - self._wide**-2) / 2 - len(u) * np.log(self._wide)
        return -logsumexp(np.vstack([ratios, wide]) + np.log(self._shares)[:, None], axis=0)


def importance_sampling(
    target: Target, mixture: Mixture, target_cov: float, most: int, seed: int, progress: Progress
) -> Estimate:
    """Stops early, with the cov it has, once it is plain that `most` samples will not do."""
    size = min(chunk_size(target.space), _PILOT)
    # Logarithms of the sums of: weights, their squares, the weights of undefined samples.
    sums = np.full(3, -np.inf)
    samples = undefined = 0
    wanted, cov, kept = _PILOT, np.nan, np.zeros((len(target.space.variables), 0))
    heaviest, typical, random = np.zeros(0), np.zeros((len(kept), KEPT)), generator(seed, 5)
    while samples < wanted:
        u = mixture.draw(size, generator(seed, 1, samples // size))
        g, gaps = target.g(u)
        samples, undefined = samples + size, undefined + int(gaps.sum())
        if (failed := g <= 0).any():
            weights = mixture.log_weights(u[:, failed])
            added = [np.logaddexp.reduce(w) for w in (weights, 2 * weights, weights[gaps[failed]])]
            sums = np.logaddexp(sums, added)
            # Each place goes to one of this chunk's by the chunk's share of the weight so far.
            won = np.flatnonzero(random.random(KEPT) <= np.exp(added[0] - sums[0]))
            drawn = random.choice(np.flatnonzero(failed), len(won), p=softmax(weights))
            typical[:, won] = u[:, drawn]
            # The heaviest are those that the mixture least expected.
            heaviest = np.r_[heaviest, np.where(gaps[failed], -np.inf, weights)]
            order = np.argsort(-heaviest)[:100]
            heaviest, kept = heaviest[order], np.hstack([kept, u[:, failed]])[:, order]
        progress(f"Importance sampling of {target.label}", samples, max(samples, wanted))
        if samples >= wanted and sums[0] > -np.inf:
            cov = np.sqrt(max(0, np.exp(sums[1] - 2 * sums[0]) - 1 / samples))
            needed = 1.15 * samples * (cov / target_cov) ** 2
            if cov > target_cov and needed < 2 * most and np.exp(sums[0]) > 0:
                wanted = int(min(needed, 8 * samples, most))
    if sums[0] == -np.inf:
        return Estimate("importance_sampling", samples, undefined=undefined)
    return Estimate(
        "importance_sampling",
        samples,
        min(0.0, sums[0] - np.log(samples)),
        cov,
        undefined,
        float(np.exp(sums[2] - sums[0])),
        kept.T @ target.space.root.matrix,
        typical.T @ target.space.root.matrix,
    )
