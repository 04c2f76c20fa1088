"""The classical estimates of a system's pf: PCM, and equivalent planes."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import hazard, log_normal_density
from dualform.systems.bivariate import log_both
from dualform.systems.multinormal import CutSet

# Further out than any probability that a float can hold, and short of overflow when squared.
_NEVER = 1e3


def pcm(beta: Array, alpha: Array, cut_sets: Sequence[CutSet]) -> float:
    """The product of conditional marginals (Pandey 1998), for each cut set and then their union."""
    return float(pcm_each(beta[None], alpha, cut_sets)[0])


def pcm_each(betas: Array, alpha: Array, cut_sets: Sequence[CutSet]) -> Array:
    """For each row of betas. The first row settles the order, and each cut set's direction."""
    logs = np.transpose([_log_pcm(betas[:, list(c)], alpha[list(c)]) for c in cut_sets])
    alphas = np.array([_all_of(betas[0, list(c)], alpha[list(c)])[1] for c in cut_sets])
    return -np.expm1(_log_pcm(ndtri_exp(np.minimum(logs, 0)).clip(-_NEVER, _NEVER), alphas))


def equivalent_plane(beta: Array, alpha: Array, cut_sets: Sequence[CutSet]) -> float:
    """Planes merged two at a time into one of the same probability, the most alike first."""
    betas, alphas = zip(*(_all_of(beta[list(c)], alpha[list(c)]) for c in cut_sets))
    # Any fails where not all are safe, and a safe side is a plane too.
    return float(ndtr(_all_of(-np.array(betas), -np.array(alphas))[0]))


def _index(log_probability: float) -> float:
    return min(max(-float(ndtri_exp(min(log_probability, 0))), -_NEVER), _NEVER)


def _log_pcm(betas: Array, alpha: Array) -> Array:
    """The log probability that all fail, taking each conditional distribution to be normal."""
    if len(alpha) == 1:
        return log_ndtr(-betas[:, 0])
    order = np.argsort(-betas[0], kind="stable")
    limits, rho = -betas[:, order], (alpha[order] @ alpha[order].T)[None]
    total = np.zeros(len(betas))
    while limits.size:
        first = limits[:, :1]
        total += log_ndtr(first[:, 0])
        shift = hazard(first)
        shrink, link = np.clip(shift * (first + shift), 0, 1), rho[:, 0, 1:]
        sd = np.sqrt((1 - link**2 * shrink).clip(1e-12))
        limits = ((limits[:, 1:] + link * shift) / sd).clip(-_NEVER, _NEVER)
        rho = rho[:, 1:, 1:] - (shrink * link)[:, :, None] * link[:, None, :]
        rho = rho / (sd[:, :, None] * sd[:, None, :])
    return total


def _all_of(beta: Array, alpha: Array) -> tuple[float, Array]:
    if len(beta) == 1:
        return float(beta[0]), alpha[0]
    beta, alpha = beta.copy(), alpha.copy()
    rho, left = alpha @ alpha.T, np.ones(len(beta), dtype=bool)
    np.fill_diagonal(rho, -np.inf)
    i = 0
    for _ in range(len(beta) - 1):
        i, j = divmod(int(np.argmax(rho)), len(beta))
        beta[i], alpha[i] = _both(beta[[i, j]], alpha[[i, j]])
        left[j] = False
        rho[j] = rho[:, j] = -np.inf
        rho[i] = rho[:, i] = np.where(left, alpha @ alpha[i], -np.inf)
        rho[i, i] = -np.inf
    return float(beta[i]), alpha[i]


def _both(beta: Array, alpha: Array) -> tuple[float, Array]:
    """The plane of two in parallel. Its alpha is the change in its beta per step in each mean."""
    rho = min(max(round(float(alpha[0] @ alpha[1]), 14), -1), 1)
    if beta.max() < 0:
        # Near a probability of 1, its complement is what can be computed accurately.
        either = np.logaddexp(*log_ndtr(beta))
        index = -_index(either + np.log1p(-np.exp(log_both(-beta[0], -beta[1], rho) - either)))
    else:
        index = _index(float(log_both(beta[0], beta[1], rho)))
    given = (rho * beta - beta[::-1]) / np.sqrt(max(1 - rho**2, 1e-16))
    pull = log_normal_density(beta) + log_ndtr(given)
    direction = np.exp(pull - pull.max()) @ alpha
    length = np.linalg.norm(direction)
    return index, direction / length if length > 1e-9 else alpha[0]
