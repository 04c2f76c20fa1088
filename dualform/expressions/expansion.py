"""What symbolic algebras share: an algebraic Phi, and local expansions of special functions."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from dualform.expressions.algebra import Algebra, Special

# Phi underflows just past this many standard deviations.
_REACH = 38.0
_LEAST = (1 + _REACH**2 / 8) ** -0.25


class Symbolic(Algebra):
    """An algebra of symbols that knows only what every solver's file format knows."""

    def number(self, value: float) -> Any:
        return value

    def coefficient(self) -> Any:
        """A new parameter, to be given the next of the values that a Recorder collects."""
        raise NotImplementedError

    def log1p(self, value: Any) -> Any:
        """log(1 + value), without losing a small value beside the 1."""
        return self._blended(value, self.call("log", 1 + value), 1 / (1 + (1e3 * value) ** 4))

    def _blended(self, value: Any, logarithm: Any, small: Any) -> Any:
        """A series takes over as `small` goes to 1, which it does as the value falls past 0.001.

        No file format has log1p, and asinh will not do: AMPL's library loses a small one.
        """
        half = value / (2 + value)
        return small * 2 * half * (1 + half * half / 3) + (1 - small) * logarithm

    def log_phi(self, z: Any) -> Any:
        """Within 1e-10, relative, for |z| < 37: the log-odds are smooth, and a polynomial fits."""
        root = (1 + z * z / 8) ** -0.25
        t = (2 * root - 1 - _LEAST) / (1 - _LEAST)
        polynomial: Any = 0
        for coefficient in _log_odds_polynomial():
            polynomial = polynomial * t + coefficient
        log_odds = z * polynomial / root**2
        # -log(1 + exp(-log_odds)), in a form that neither rounds to 0 nor overflows in a tail.
        logarithm = self.call("log", 2 * self.call("cosh", log_odds / 2)) - log_odds / 2
        small = (1 + self.call("tanh", 350 * self.call("tanh", (log_odds - 7) / 175))) / 2
        return -self._blended(self.call("exp", -log_odds), logarithm, small)

    def special(self, special: Special, *args: Any) -> Any:
        """Exact in value and slope at the point of expansion, and in curvature along z."""
        value = self.coefficient()
        moves = [self.keep(arg - self.coefficient()) for arg in args if not _absent(arg)]
        for move in moves:
            value = value + self.coefficient() * move
        if special.slopes:
            for move in moves:
                value = value + self.coefficient() * move * moves[0]
        return self.keep(value)


class Recorder(Algebra):
    """Works in numbers, and collects the coefficients that a Symbolic algebra asks for."""

    def __init__(self) -> None:
        self.coefficients: list[Any] = []

    def special(self, special: Special, *args: Any) -> Any:
        value = special.function(*args)
        present = [i for i, arg in enumerate(args) if not _absent(arg)]
        self.coefficients += [value, *(args[i] for i in present)]
        if special.slopes:
            slope, curvature = special.slopes(value, *args)
            shapes = [partials(special, args, i) for i in present[1:]]
            self.coefficients += [slope, *(first for first, _ in shapes)]
            self.coefficients += [curvature / 2, *(mixed for _, mixed in shapes)]
        elif special.gradient:
            slopes = special.gradient(value, *args)
            self.coefficients += [slopes[i] for i in present]
        else:
            self.coefficients += [partials(special, args, i)[0] for i in present]
        return value


def _absent(arg: Any) -> bool:
    """Whether this is the infinite bound of a distribution that is truncated on one side."""
    return isinstance(arg, float) and np.isinf(arg)


def partials(special: Special, args: Sequence[Any], index: int) -> tuple[Any, Any]:
    """The derivative of a special function, and of its slope in z, by one of its parameters.

    scipy has no derivative of an incomplete gamma or beta function by its shape. This stencil of
    fourth order gives it to about 1e-10.
    """
    step = special.step(index, *args) if special.step else 2e-4 * np.abs(args[index])
    first: Any = 0
    mixed: Any = 0
    for offset, weight in ((-2, 1), (-1, -8), (1, 8), (2, -1)):
        moved = [*args[:index], args[index] + offset * step, *args[index + 1 :]]
        value = special.function(*moved)
        first = first + weight * value
        if special.slopes:
            mixed = mixed + weight * special.slopes(value, *moved)[0]
    return first / (12 * step), mixed / (12 * step)


@cache
def _log_odds_polynomial() -> list[float]:
    def scaled_log_odds(t: Any) -> Any:
        root = (t * (1 - _LEAST) + 1 + _LEAST) / 2
        z = np.sqrt(8 * (root**-4 - 1))
        return (log_ndtr(z) - log_ndtr(-z)) * root**2 / z

    series = np.polynomial.chebyshev.chebinterpolate(scaled_log_odds, 36)
    return np.polynomial.chebyshev.cheb2poly(series)[::-1].tolist()
