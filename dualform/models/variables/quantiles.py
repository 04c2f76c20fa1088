"""Special functions of the distributions. Each quantile is a function of the standard normal z.

Each works from the nearer tail, so that it stays accurate where Phi(z) rounds to 1.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special as sp

from dualform.expressions.algebra import Array, Special
from dualform.expressions.newton import newton


def log_normal_density(z: Any) -> Any:
    return -np.square(z) / 2 - np.log(2 * np.pi) / 2


def hazard(t: Any) -> Any:
    """phi(t) / Phi(t): minus the mean of a standard normal below t."""
    return np.sqrt(2 / np.pi) / sp.erfcx(-t / np.sqrt(2))


def _from_nearer_tail(below: Callable[..., Any], above: Callable[..., Any]) -> Callable[..., Any]:
    def quantile(*args: Any) -> Any:
        z, *shapes = np.broadcast_arrays(*args)
        value = np.empty(z.shape)
        for tail, inverse in ((z <= 0, below), (~(z <= 0), above)):
            value[tail] = inverse(*(s[tail] for s in shapes), sp.ndtr(-np.abs(z[tail])))
        return value[()]

    return quantile


def _slopes(z: Any, log_density: Any, its_slope: Any) -> tuple[Any, Any]:
    """The first two derivatives of a quantile by z, from F(x) = Phi(z)."""
    slope = np.exp(log_normal_density(z) - log_density)
    return slope, -slope * (z + slope * its_slope)


def _gamma_slopes(x: Any, z: Any, a: Any) -> tuple[Any, Any]:
    return _slopes(z, sp.xlogy(a - 1, x) - x - sp.gammaln(a), (a - 1) / x - 1)


def _beta_slopes(x: Any, z: Any, a: Any, b: Any) -> tuple[Any, Any]:
    log_density = sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b)
    return _slopes(z, log_density, (a - 1) / x - (b - 1) / (1 - x))


def _truncated(z: Any, lower: Any, upper: Any) -> Any:
    def log_tail(sign: int) -> Any:
        return np.logaddexp(
            sp.log_ndtr(sign * lower) + sp.log_ndtr(-z), sp.log_ndtr(sign * upper) + sp.log_ndtr(z)
        )

    below, above = log_tail(1), log_tail(-1)
    return np.where(below < above, 1, -1) * sp.ndtri_exp(np.minimum(below, above))


def log_mass(lower: Any, upper: Any) -> Any:
    """log(Phi(upper) - Phi(lower)), accurate in either tail."""
    mirror = lower > 0
    low, high = np.where(mirror, -upper, lower), np.where(mirror, -lower, upper)
    top = sp.log_ndtr(high)
    return top + np.log(-np.expm1(np.minimum(sp.log_ndtr(low) - top, 0)))


def _truncated_slopes(x: Any, z: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    return _slopes(z, log_normal_density(x) - log_mass(lower, upper), -x)


def _weibull_shape(cov: Any) -> Any:
    # The search asks for the same one at every step.
    return _shapes(np.ravel(cov)).reshape(np.shape(cov)) if np.ndim(cov) else _shape(float(cov))


@lru_cache(maxsize=4096)
def _shape(cov: float) -> Any:
    return _shapes(np.array([cov]))[0]


def _shapes(covs: Array) -> Array:
    """Solves Gamma(1 + 2/k) / Gamma(1 + 1/k)^2 = 1 + cov^2, in log(1/k)."""
    covs, places = np.unique(covs, return_inverse=True)
    target, n = np.log(np.log1p(covs**2)), np.arange(2, 12)
    series = np.r_[0, 0, (-1.0) ** n * sp.zeta(n) * (2.0**n - 2) / n]

    def equation(x: Array, at: Array) -> tuple[Array, Array]:
        inverse = np.exp(x[:, 0])
        # The series spares a small cov the cancellation between the two log-gammas.
        spread = np.where(
            inverse < 0.01,
            np.polynomial.polynomial.polyval(inverse, series),
            sp.gammaln(1 + 2 * inverse) - 2 * sp.gammaln(1 + inverse),
        )
        slope = 2 * inverse * (sp.digamma(1 + 2 * inverse) - sp.digamma(1 + inverse)) / spread
        return np.log(spread) - target[at], slope

    start = np.log(0.8 * np.minimum(covs, 3.0))[:, None]
    return np.exp(-newton(equation, start, floor=1.0))[places, 0]


GAMMA = Special("gamma_quantile", _from_nearer_tail(sp.gammaincinv, sp.gammainccinv), _gamma_slopes)
BETA = Special("beta_quantile", _from_nearer_tail(sp.betaincinv, sp.betainccinv), _beta_slopes)
TRUNCATED = Special(
    "truncated_quantile",
    _truncated,
    _truncated_slopes,
    step=lambda index, z, lower, upper: 1e-3 * np.minimum(1, upper - lower),
)
WEIBULL_SHAPE = Special("weibull_shape", _weibull_shape)
GAMMA_FUNCTION = Special("gamma_function", sp.gamma)
