"""The families that are given by parameters of their own, and not by a mean and an sd."""

import math
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from dualform import limits
from dualform.errors import InputError, shown
from dualform.expressions.algebra import Algebra
from dualform.models.variables import quantiles
from dualform.models.variables.distributions import Beta
from dualform.models.variables.variable import Data, Distribution, FarReaching, Form, finite

_NEARLY_ZERO = 1e-5
# A design point may lie on a corner of an empirical variable, so each is rounded over this much z.
_ROUNDED = 1e-4


class _Shaped(FarReaching):
    moments_given = ()
    ranges: ClassVar[dict[str, tuple[float, float]]] = {}
    """What each parameter must lie strictly between."""

    @property
    def family(self) -> type[Distribution]:
        return type(self)

    def form(self, data: Data, algebra: Algebra) -> Form:
        location, scale, *shapes = (data[key] for key in self.extras)
        return location, scale, tuple(shapes)

    @property
    def tabled(self) -> bool:
        return self.slow

    def _check(self) -> None:
        self._check_bounds(*self.extras)
        for key, (low, high) in self.ranges.items():
            if not low < self.data[key] < high:
                wanted = f"above {low:g}" + f" and below {high:g}" * (high < math.inf)
                raise InputError(f"{key} is {self.data[key]:g}. It must be {wanted}.")


class _PowerTailed(_Shaped):
    extras = ("location", "scale", "shape")
    ranges: ClassVar = {"scale": (0, math.inf), "shape": (-2, 5)}

    @property
    def finite_moments(self) -> int:  # type: ignore[override]
        return sum(self.data["shape"] < 1 / order for order in (1, 2))

    @staticmethod
    def _stretched(reduced: Any, shape: Any, algebra: Algebra) -> Any:
        """(exp(shape reduced) - 1) / shape, in a form that is smooth through a shape of 0."""
        reduced = algebra.keep(reduced)
        half = algebra.keep(shape * reduced / 2)
        size = algebra.keep(algebra.call("sqrt", half * half + _NEARLY_ZERO**2))
        return reduced * (algebra.call("exp", half) * (algebra.call("sinh", size) / size))


class GEV(_PowerTailed):
    """Annual maxima: `GEV(location=400, scale=120, shape=0.1)`. A shape above 0 is the heavy upper
    tail; scipy's `genextreme` has c = -shape."""

    name = "gev"

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return GEV._stretched(-algebra.call("log", -algebra.log_phi(z)), shapes[0], algebra)


class GeneralisedPareto(_PowerTailed):
    """Peaks over a threshold: `GeneralisedPareto(location=2, scale=0.4, shape=0.1)`."""

    name = "generalised_pareto"

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return GEV._stretched(-algebra.log_phi(-z), shapes[0], algebra)


class LogPearson3(_Shaped):
    """`LogPearson3(log_mean=2.5, log_sd=0.2, skew=0.4)`: the moments of its log10."""

    name = "log_pearson3"
    slow = True
    extras = ("log_mean", "log_sd", "skew")
    ranges: ClassVar = {"log_mean": (-30, 30), "log_sd": (0, 2), "skew": (-5, 5)}

    @property
    def finite_moments(self) -> int:  # type: ignore[override]
        tail = math.log(10) * self.data["log_sd"] * self.data["skew"] / 2
        return sum(tail < 1 / order for order in (1, 2))

    def form(self, data: Data, algebra: Algebra) -> Form:
        scale = algebra.call("exp", math.log(10) * data["log_mean"])
        return 0, scale, (data["log_sd"], data["skew"])

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        factor = algebra.special(quantiles.PEARSON3, z, shapes[1])
        return algebra.call("exp", math.log(10) * shapes[0] * factor)


class StudentT(_Shaped):
    """A value known from few tests: `StudentT(location=10, scale=1.5, dof=6)`."""

    name = "student_t"
    slow = True
    extras = ("location", "scale", "dof")
    ranges: ClassVar = {"scale": (0, math.inf), "dof": (0.5, 1e7)}

    @property
    def finite_moments(self) -> int:  # type: ignore[override]
        return sum(self.data["dof"] > order for order in (1, 2))

    @property
    def mean(self) -> float:
        return self.data["location"] if self.finite_moments else math.nan

    def mean_at(self, data: Data) -> Any:
        return data["location"]

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.special(quantiles.STUDENT, z, *shapes)


class Triangular(_Shaped):
    """`Triangular(lower=2, mode=4, upper=9)`."""

    name = "triangular"
    extras = ("lower", "mode", "upper")

    def form(self, data: Data, algebra: Algebra) -> Form:
        width = data["upper"] - data["lower"]
        return data["lower"], width, self._shapes((data["mode"] - data["lower"]) / width)

    def _shapes(self, mode: Any) -> tuple[Any, ...]:
        return (mode,)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.special(quantiles.TRIANGULAR, z, *shapes)

    def _check(self) -> None:
        super()._check()
        if not self.data["lower"] <= self.data["mode"] <= self.data["upper"]:
            raise InputError(f"mode is {self.data['mode']:g}. Give one from lower to upper.")


class Pert(Triangular):
    """`Pert(lower=7, mode=12, upper=14)`: a beta variable whose mean weighs the mode fourfold."""

    name = "pert"
    slow = True

    @property
    def family(self) -> type[Distribution]:
        return Beta

    def _shapes(self, mode: Any) -> tuple[Any, ...]:
        return 1 + 4 * mode, 5 - 4 * mode


def points(given: Any) -> tuple[dict[str, float], tuple[float, ...]]:
    """`[[x, F], ...]` as the data q1, q2, ..., and their fractiles."""
    try:
        rows = [(finite(x, "a value"), finite(f, "a fractile")) for x, f in given]
    except (TypeError, ValueError):
        rows = []
    if len(rows) < 2:
        raise InputError(f"quantiles is {shown(given)}. Give two or more pairs [value, fractile].")
    limits.check(len(rows), limits.QUANTILES, "quantiles", "Keep fewer.")
    for x, fractile in (row for row in rows if not 0 < row[1] < 1):
        raise InputError(
            f"quantiles gives {x:g} the fractile {fractile:g}. Give the chance of a lower value, "
            "above 0 and below 1: 0.99 for the 100-year flood."
        )
    for before, after in (pair for pair in pairwise(rows) if not all(np.less(*pair))):
        raise InputError(
            f"quantiles goes from {list(before)} to {list(after)}. Both columns must rise: a "
            "fractile is the chance of a lower value."
        )
    return {f"q{i + 1}": x for i, (x, _) in enumerate(rows)}, tuple(f for _, f in rows)


class Empirical(_Shaped):
    """`Empirical(quantiles=[[2, 0.1], [2.6, 0.5], [3.5, 0.9]])`: straight between these points on
    normal probability paper, and onwards past them."""

    name = "empirical"
    fractiles: tuple[float, ...]

    def __init__(self, *, quantiles: Any = None, **more: Any) -> None:
        data, fractiles = points(quantiles)
        self.__dict__.update(fractiles=fractiles, extras=tuple(data))
        for key in more.keys() & data.keys():
            raise self.unknown(key)
        super().__init__(**data, **more)  # type: ignore[arg-type]

    @classmethod
    def unknown(cls, key: str) -> InputError:
        return InputError(f"an empirical variable has no {key!r}. It takes: quantiles.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and repr(self) == repr(other)

    __hash__ = _Shaped.__hash__

    def keywords(self, data: Data) -> dict[str, Any]:
        return {"quantiles": [list(point) for point in zip(data.values(), self.fractiles)]}

    @property
    def outline(self) -> Any:
        return Empirical, self.fractiles

    @property
    def family(self) -> type[Distribution]:
        return _through(self.fractiles)

    def form(self, data: Data, algebra: Algebra) -> Form:
        first, *others = (data[key] for key in self.extras)
        width = others[-1] - first
        return first, width, tuple((value - first) / width for value in others[:-1])


@cache
def _through(fractiles: tuple[float, ...]) -> type[Distribution]:
    """The family that runs from 0 at the first of these to 1 at the last; its shapes are the
    values between."""
    knots = ndtri(fractiles).tolist()

    class Through(Distribution):
        @staticmethod
        def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
            steps = zip(pairwise((0, *shapes, 1)), pairwise(knots))
            slopes = [algebra.keep((high - low) / (b - a)) for (low, high), (a, b) in steps]
            value = slopes[0] * (z - knots[0])
            for knot, (before, after) in zip(knots[1:], pairwise(slopes)):
                past = z - knot
                ramp = (past + algebra.call("sqrt", past * past + _ROUNDED**2)) / 2
                value = value + (after - before) * ramp
            return value

    return Through
