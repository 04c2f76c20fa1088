"""The probability that two planes both fail, accurate far into the tail."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import log_mass

# The tanh-sinh rule on (0, 1), which crowds its nodes at the ends, where the integrand peaks.
_T = np.arange(-3, 3.01, 0.04)
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
WEIGHTS = 0.04 * np.pi * np.cosh(_T) * NODES * NODES[::-1]


@np.errstate(divide="ignore", invalid="ignore")
def log_both(beta_1: Any, beta_2: Any, rho: Any) -> Array:
    """log Phi2(-beta_1, -beta_2; rho), as the integral of the density over the correlation.

    It starts from rho = 0, or from -1 where rho is negative, so that nothing is subtracted.
    """
    if not np.any(rho):
        return log_ndtr(-beta_1) + log_ndtr(-beta_2)
    a, b, rho = np.broadcast_arrays(beta_1, beta_2, np.clip(rho, -1, 1))
    start = np.where(rho < 0, -np.pi / 2, 0)
    width = np.arcsin(rho) - start
    angle = start[..., None] + width[..., None] * NODES
    sine = np.sin(angle)
    exponent = -((a - b)[..., None] ** 2 / (1 - sine) + (a + b)[..., None] ** 2 / (1 + sine)) / 4
    exponent = np.where(np.isnan(exponent), -np.inf, exponent)
    top = exponent.max(axis=-1).clip(-1e300)
    added = top + np.log(np.exp(exponent - top[..., None]) @ WEIGHTS * width / (2 * np.pi))
    known = np.where(rho < 0, log_mass(b, -a), log_ndtr(-a) + log_ndtr(-b))
    return np.minimum(np.logaddexp(known, added), log_ndtr(-np.maximum(a, b)))
