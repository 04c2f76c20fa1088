"""Bounds on the probability of a system of planes."""

import numpy as np
from scipy.special import ndtr

from dualform.expressions.algebra import Array
from dualform.systems.bivariate import log_both
from dualform.systems.multinormal import Multinormal

_MOST_PAIRS_OF_SETS = 400


def simple(system: Multinormal) -> tuple[float, float]:
    """From the members' probabilities alone, and whether any two correlate negatively."""
    associated = bool(np.all(system.alpha @ system.alpha.T > -1e-9))
    lows, highs = [], []
    for cut_set in system.cut_sets:
        p = ndtr(-system.beta[list(cut_set)])
        lows.append(p.prod() if associated else max(0, p.min() - np.sum(1 - np.sort(p)[1:])))
        highs.append(p.min())
    with np.errstate(divide="ignore"):
        upper = -np.expm1(np.log1p(-np.array(highs)).sum()) if associated else sum(highs)
    # Rounding alone could put the upper below the lower.
    return float(max(lows)), float(min(1, max(upper, *highs)))


def ditlevsen(system: Multinormal) -> tuple[float, float]:
    """From the probabilities of members and of their pairs (Ditlevsen 1979).

    Those of several planes are integrals, whose error must not carry these past the simple bounds.
    """
    low, high = np.sort(np.clip(_of_pairs(system), *simple(system))).tolist()
    return low, high


def _of_pairs(system: Multinormal) -> tuple[float, float]:
    beta, alpha = system.beta, system.alpha
    if len(system.cut_sets) == 1:
        members = list(system.cut_sets[0])
        both = _pairs(beta[members], alpha[members])
        if len(members) <= 2:
            return float(both.min()), float(both.min())
        # A parallel system survives where any member does.
        surviving = _of_union(_pairs(-beta[members], alpha[members]))
        return min(1 - surviving[1], float(both.min())), float(both.min())
    first = [cut_set[0] for cut_set in system.cut_sets]
    both, p = _pairs(beta[first], alpha[first]), np.exp(system.log_cut_sets)
    np.fill_diagonal(both, p)
    compound = [
        (i, j)
        for i, a in enumerate(system.cut_sets)
        for j, b in enumerate(system.cut_sets[:i])
        if len(a) + len(b) > 2
    ]
    compound.sort(key=lambda pair: -p[list(pair)].min())
    least, most = both.copy(), both.copy()
    for count, (i, j) in enumerate(compound):
        # A pair that is not integrated is given the range it must lie in.
        low, high = 0.0, min(p[i], p[j])
        if count < _MOST_PAIRS_OF_SETS and high > 1e-9 * p.max():
            planes = tuple({*system.cut_sets[i], *system.cut_sets[j]})
            low = high = min(high, np.exp(system.integrate(planes, points=1024).log_probability))
        least[i, j] = least[j, i] = low
        most[i, j] = most[j, i] = high
    return _of_union(most)[0], _of_union(least)[1]


def _pairs(beta: Array, alpha: Array) -> Array:
    """The probability that both of each pair fail; on the diagonal, that each does."""
    p, rho = ndtr(-beta), alpha @ alpha.T
    both, related = np.outer(p, p), np.argwhere(np.tril(np.abs(rho) > 1e-12, -1))
    for start in range(0, len(related), 512):
        i, j = related[start : start + 512].T
        both[i, j] = both[j, i] = np.exp(log_both(beta[i], beta[j], rho[i, j]))
    np.fill_diagonal(both, p)
    return both


def _of_union(both: Array) -> tuple[float, float]:
    order = np.argsort(-np.diag(both), kind="stable")
    p, earlier = np.diag(both)[order], np.tril(both[np.ix_(order, order)], -1)
    lower = np.maximum(p - earlier.sum(axis=1), 0).sum()
    return float(min(1, lower)), float(min(1, (p - earlier.max(axis=1)).sum()))
