"""The lognormal fit of one soil's samples, for any number of resamplings at once.

A resampling is a row of weights: how many times it takes each sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from dualform.expressions.algebra import Array
from dualform.models.variables.correlation import Pair
from dualform.models.variables.distributions import Lognormal
from dualform.models.variables.quantiles import log_mass, log_normal_density

_NO_SCATTER = 1e-9
_MOST_LOG_SD = 3.7


@dataclass(frozen=True, eq=False)
class Fit:
    names: Sequence[str]
    low: Array
    """The logarithm of each sample's sizes, a row each; where censored, the range's ends."""
    high: Array

    @cached_property
    def exact(self) -> Array:
        return self.low == self.high

    @cached_property
    def own(self) -> tuple[Array, Array, Array]:
        """The mean, sd and correlation of the logarithms, from all the samples."""
        mean, sd, correlation = self._moments(np.ones((1, len(self.low))))
        return mean[0], sd[0], correlation[0]

    @cached_property
    def variables(self) -> dict[str, Lognormal]:
        moments = zip(self.names, *self.own[:2])
        return {name: Lognormal(**Lognormal.from_logs(mean, sd, {})) for name, mean, sd in moments}  # type: ignore[arg-type]

    @cached_property
    def pairs(self) -> dict[tuple[int, int], Pair]:
        _, sd, rho = self.own
        return {
            (i, j): Pair(self.names[i], self.names[j], float(rho[i, j]))
            for i, j in combinations(np.flatnonzero(sd).tolist(), 2)
        }

    def data(self, weights: Array) -> dict[str, Array]:
        """Every fitted datum, in each resampling."""
        mean, sd, rho = self._moments(weights)
        found = {pair.datum: rho[:, i, j] for (i, j), pair in self.pairs.items()}
        for i, name in enumerate(self.names):
            found[f"{name}.mean"] = np.exp(mean[:, i] + sd[:, i] ** 2 / 2)
            found[f"{name}.cov"] = np.sqrt(np.expm1(sd[:, i] ** 2))
        return found

    @np.errstate(all="ignore")
    def _moments(self, weights: Array) -> tuple[Array, Array, Array]:
        count = weights.sum(axis=1)
        shares = weights / count[:, None]
        # A censored size starts at the sieve that bounds it.
        start = np.where(np.isfinite(self.high), self.high, self.low)
        filled = np.repeat(start[None], len(weights), axis=0)
        doubt = np.zeros((len(weights), len(self.names)))
        mean = shares @ start
        variance = np.einsum("bn,bnk->bk", shares, (filled - mean[:, None]) ** 2)
        whole = np.flatnonzero(self.exact.all(axis=0) & (np.ptp(start, axis=0) > _NO_SCATTER))
        for i in np.flatnonzero(~self.exact.all(axis=0)).tolist():
            mean[:, i], variance[:, i], filled[..., i], doubt[:, i] = self._censored(
                i, shares, None
            )
            # For the correlations, the nearest uncensored size says where the censored ones lie.
            if len(whole) and self.exact[:, i].sum() > 3:
                guide = start[:, whole[np.argmin(np.abs(whole - i))]]
                *_, filled[..., i], doubt[:, i] = self._censored(i, shares, guide)
        # A covariance of filled-in values, plus their own doubt, is never indefinite.
        centred = filled - np.einsum("bn,bnk->bk", shares, filled)[:, None]
        covariance = (centred * shares[..., None]).transpose(0, 2, 1) @ centred
        spread = np.sqrt(np.einsum("bkk->bk", covariance) + doubt)
        spread = np.where(spread > _NO_SCATTER, spread, np.inf)
        rho = (covariance / spread[:, :, None] / spread[:, None, :]).clip(-1, 1)
        sd = np.sqrt(variance * (count / np.maximum(count - 1, 1))[:, None])
        return mean, np.where(sd > _NO_SCATTER, sd, 0), rho

    def _censored(self, i: int, shares: Array, guide: Array | None) -> tuple[Array, ...]:
        """Maximum likelihood by EM, about a constant or a line in `guide`.

        Returns the mean, the variance, the values with the censored ones filled in, and the part
        of the variance that those leave out.
        """
        hidden = ~self.exact[:, i]
        low, high = self.low[hidden, i], self.high[hidden, i]
        values = np.tile(
            np.where(np.isfinite(self.high), self.high, self.low)[:, i], (len(shares), 1)
        )
        across = np.zeros_like(values) if guide is None else guide - (shares @ guide)[:, None]
        lever = np.nan_to_num(
            shares * across / np.sum(shares * across**2, axis=1, keepdims=True), posinf=0, neginf=0
        )
        doubt = np.full(len(shares), 0.01)
        for _ in range(2000 if len(shares) == 1 else 150):
            mean = np.sum(shares * values, axis=1)
            line = mean[:, None] + np.sum(lever * values, axis=1, keepdims=True) * across
            variance = (np.sum(shares * (values - line) ** 2, axis=1) + doubt).clip(
                1e-12, _MOST_LOG_SD**2
            )
            centre, sd = line[:, hidden], np.sqrt(variance)[:, None]
            a, b = ((low - centre) / sd).clip(-1e3, 1e3), ((high - centre) / sd).clip(-1e3, 1e3)
            at_a, at_b = (
                np.nan_to_num(np.exp(log_normal_density(end) - log_mass(a, b)), posinf=0)
                for end in (a, b)
            )
            before, values[:, hidden] = (
                values[:, hidden],
                (centre + sd * (at_a - at_b)).clip(low, high),
            )
            own = variance[:, None] * (1 + a * at_a - b * at_b - (at_a - at_b) ** 2).clip(0, 1)
            doubt = np.sum(shares[:, hidden] * own, axis=1)
            if np.abs(values[:, hidden] - before).max() < 1e-7:
                break
        return mean, variance, values, doubt

    @cached_property
    def goodnesses(self) -> list[tuple[float, float] | None]:
        return [self.goodness(i) for i in range(len(self.names))]

    def goodness(self, i: int) -> tuple[float, float] | None:
        """The correlation of a size's probability plot, and how often chance gives less."""
        seen = np.sort(self.low[self.exact[:, i], i])
        if len(seen) < 4 or np.ptp(seen) < _NO_SCATTER:
            return None
        count, below = len(self.low), int(np.sum(~self.exact[:, i] & np.isfinite(self.high[:, i])))
        ranks = slice(below, below + len(seen))
        expected = ndtri((np.arange(count) + 0.625) / (count + 0.25))[ranks]
        trials = np.sort(np.random.default_rng(0).standard_normal((1000, count)), axis=1)[:, ranks]
        plots = np.vstack([seen, trials])
        plots, expected = plots - plots.mean(axis=1, keepdims=True), expected - expected.mean()
        fits = plots @ expected / np.linalg.norm(plots, axis=1) / np.linalg.norm(expected)
        return float(fits[0]), float(np.mean(fits <= fits[0]))
