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

_STEP = 2e-3
_SLIGHT_SKEW = 0.03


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


@np.errstate(all="ignore")
def _beta_below(a: Any, b: Any, p: Any) -> Any:
    """Far out scipy gives up, and there the first term of the series is exact."""
    found = sp.betaincinv(a, b, p)
    far = np.exp((np.log(p * a) + sp.betaln(a, b)) / a)
    return np.where(np.isnan(found) & (p < 1e-30), far, found)


def _beta_above(a: Any, b: Any, p: Any) -> Any:
    found = sp.betainccinv(a, b, p)
    if (lost := np.isnan(found)).any():
        found[lost] = 1 - _beta_below(b[lost], a[lost], p[lost])
    return found


def _slopes(z: Any, log_density: Any, its_slope: Any) -> tuple[Any, Any]:
    """The first two derivatives of a quantile by z, from F(x) = Phi(z)."""
    slope = np.exp(log_normal_density(z) - log_density)
    return slope, -slope * (z + slope * its_slope)


def differenced(quantile: Callable[..., Any]) -> Callable[..., tuple[Any, Any]]:
    """The same, for a quantile whose density is not at hand."""

    def slopes(value: Any, z: Any, *shapes: Any) -> tuple[Any, Any]:
        a, b, c, d = (quantile(z + k * _STEP, *shapes) for k in (-2, -1, 1, 2))
        return (a - d + 8 * (c - b)) / (12 * _STEP), (b + c - 2 * value) / _STEP**2

    return slopes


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


def weibull_spread(inverse: Any) -> Any:
    """log(1 + cov^2) of a Weibull variable, from one over its shape."""
    n = np.arange(2, 12)
    series = np.r_[0, 0, (-1.0) ** n * sp.zeta(n) * (2.0**n - 2) / n]
    # The series spares a small cov the cancellation between the two log-gammas.
    return np.where(
        inverse < 0.01,
        np.polynomial.polynomial.polyval(inverse, series),
        sp.gammaln(1 + 2 * inverse) - 2 * sp.gammaln(1 + inverse),
    )[()]


def _shapes(covs: Array) -> Array:
    """Solves for it in log(1 / shape)."""
    covs, places = np.unique(covs, return_inverse=True)
    target = np.log(np.log1p(covs**2))

    def equation(x: Array, at: Array) -> tuple[Array, Array]:
        spread = weibull_spread(inverse := np.exp(x[:, 0]))
        slope = 2 * inverse * (sp.digamma(1 + 2 * inverse) - sp.digamma(1 + inverse)) / spread
        return np.log(spread) - target[at], slope

    start = np.log(0.8 * np.minimum(covs, 3.0))[:, None]
    return np.exp(-newton(equation, start, floor=1.0))[places, 0]


@np.errstate(all="ignore")
def _pearson3(z: Any, skew: Any) -> Any:
    """With mean 0 and sd 1. Near no skew the gamma's shape is vast, and Cornish and Fisher's series
    takes over."""
    series = (
        z
        + (z**2 - 1) * skew / 6
        + (z**3 - 7 * z) * skew**2 / 144
        - (3 * z**4 + 7 * z**2 - 16) * skew**3 / 6480
        + (9 * z**5 + 256 * z**3 - 433 * z) * skew**4 / 622_080
    )
    slight = np.abs(skew) < _SLIGHT_SKEW
    skew = np.where(slight, 1.0, skew)
    gamma = GAMMA.function(np.sign(skew) * z, 4 / skew**2)
    return np.where(slight, series, gamma * skew / 2 - 2 / skew)[()]


@np.errstate(all="ignore")
def _student(z: Any, dof: Any) -> Any:
    inner = sp.betaincinv(0.5, dof / 2, sp.erf(np.abs(z) / np.sqrt(2)))
    outer = _beta_below(dof / 2, 0.5, 2 * sp.ndtr(-np.abs(z)))
    ratio = np.where(np.abs(z) < 1, inner / (1 - inner), (1 - outer) / outer)
    return (np.sign(z) * np.sqrt(dof * ratio))[()]


def _student_slopes(t: Any, z: Any, dof: Any) -> tuple[Any, Any]:
    log_density = -(dof + 1) / 2 * np.log1p(t * t / dof) - np.log(dof) / 2 - sp.betaln(dof / 2, 0.5)
    return _slopes(z, log_density, -(dof + 1) * t / (dof + t * t))


@np.errstate(all="ignore")
def _triangular(z: Any, mode: Any) -> Any:
    below, above = np.sqrt(mode * sp.ndtr(z)), 1 - np.sqrt((1 - mode) * sp.ndtr(-z))
    return np.where((sp.ndtr(z) < mode) | (mode >= 1), below, above)[()]


@np.errstate(all="ignore")
def _triangular_slopes(x: Any, z: Any, mode: Any) -> tuple[Any, Any]:
    way = np.where((sp.ndtr(z) < mode) | (mode >= 1), 1, -1)
    # From the end that it is nearer to, without the digits that 1 - x loses.
    reach = np.sqrt(np.where(way > 0, mode, 1 - mode) * sp.ndtr(way * z))
    slope = reach * hazard(way * z) / 2
    return slope, -slope * (z + way * hazard(way * z) / 2)


GAMMA = Special("gamma_quantile", _from_nearer_tail(sp.gammaincinv, sp.gammainccinv), _gamma_slopes)
BETA = Special("beta_quantile", _from_nearer_tail(_beta_below, _beta_above), _beta_slopes)
TRUNCATED = Special(
    "truncated_quantile",
    _truncated,
    _truncated_slopes,
    step=lambda index, z, lower, upper: 1e-3 * np.minimum(1, upper - lower),
)
PEARSON3 = Special("Pearson III quantile", _pearson3, differenced(_pearson3), lambda *_: 2e-3)
STUDENT = Special("Student's t quantile", _student, _student_slopes)
TRIANGULAR = Special("triangular quantile", _triangular, _triangular_slopes, lambda *_: 1e-5)
WEIBULL_SHAPE = Special("weibull_shape", _weibull_shape)
GAMMA_FUNCTION = Special("gamma_function", sp.gamma)
