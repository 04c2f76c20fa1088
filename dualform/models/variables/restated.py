"""A family of two moments, given by its textbook parameters or through its fractiles instead."""

import math
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from dualform.errors import InputError, listed
from dualform.expressions.algebra import NUMPY, Algebra, Special
from dualform.frozen import FrozenDict
from dualform.models.variables import quantiles
from dualform.models.variables.distributions import (
    GUMBEL_SCALE,
    Gamma,
    Gumbel,
    Lognormal,
    Weibull,
)
from dualform.models.variables.roots import rising_root
from dualform.models.variables.shaped import points
from dualform.models.variables.variable import (
    BY_FRACTILES,
    Data,
    Distribution,
    Form,
    Wrapper,
    finite,
)


class Restated(Wrapper):
    fractiles: tuple[float, ...]

    def __init__(self, *, kind: type[Distribution], given: dict[str, Any]) -> None:
        self._describe(given.pop("unit", None), given.pop("description", None))
        own = tuple(key for key in kind.other_ways if key not in BY_FRACTILES)
        ways = [way for way in (own, ("characteristic", "fractile", "cov"), ("quantiles",)) if way]
        known = {
            *kind.other_ways,
            *kind.moments_given,
            *kind.extras,
            "samples",
            "range",
            "quantile",
        }
        for key in given.keys() - known:
            raise kind.unknown(key)
        way = next(way for way in ways if given.keys() & set(way) - {"cov"})
        shift = ["shift"] * ("shift" in given and "cov" not in way)
        if given.keys() != {*way, *shift}:
            raise InputError(
                f"give {listed(way)} together, and no other parameter; it has {listed(given)}."
            )
        data, fractiles = points(given.pop("quantiles")) if "quantiles" in way else ({}, ())
        if "fractile" in way:
            fractiles = (finite(given.pop("fractile"), "fractile"),)
        data |= {key: finite(given[key], key) for key in (*way, *shift) if key in given}
        self.__dict__.update(_kind=kind, data=FrozenDict(data), fractiles=fractiles)
        self._check()

    def keywords(self, data: Data) -> dict[str, Any]:
        given = dict(data)
        if "q1" in data:
            given["quantiles"] = [[given.pop(k), f] for k, f in zip(("q1", "q2"), self.fractiles)]
        return given | ({"fractile": self.fractiles[0]} if "characteristic" in data else {})

    @property
    def outline(self) -> Any:
        return self.kind, self.fractiles, *self.data

    @property
    def tabled(self) -> bool:
        return self.plain.tabled

    @cached_property
    @np.errstate(all="ignore")
    def plain(self) -> Distribution:
        """The same variable, by its mean and sd."""
        data = {key: np.float64(value) for key, value in self.data.items()}
        mean, sd = self.moments(data)
        if not np.isfinite([mean, sd]).all():
            raise InputError(f"no {self.name} variable has these figures. Check them.")
        return self.kind(mean=mean, sd=sd, shift=self.data.get("shift"))

    @property
    def mean(self) -> float:
        return self.plain.mean

    @property
    def sd(self) -> float:
        return self.plain.sd

    @property
    def family(self) -> type[Distribution]:
        return self.plain.family if self.data.get("cov") == 0 else self.kind

    def scatter(self, data: Data) -> Any:
        return data.get("cov", data.get("log_sd", 1.0))

    def mean_at(self, data: Data) -> Any:
        location, scale, shapes = self.form(data, NUMPY)
        return location + scale if shapes else location

    def moments(self, data: Data) -> tuple[Any, Any]:
        if not all(isinstance(value, float | np.ndarray) for value in data.values()):
            return self.linearised_moments(data)
        location, scale, shapes = self.form(data, NUMPY)
        return (location + scale, scale * _cov(self.kind, *shapes)) if shapes else (location, scale)

    def _integrated(self, data: Data) -> tuple[Any, Any]:
        return self.moments(data)

    def form(self, data: Data, algebra: Algebra) -> Form:
        if self.kind in (Lognormal, Weibull, Gamma) and self.data.get("cov") != 0:
            return self._positive(data, ndtri(self.fractiles).tolist(), algebra)
        if "location" in data:
            side = 1 if self.kind is Gumbel else -1
            mean = data["location"] + side * np.euler_gamma * data["scale"]
            return mean, data["scale"] / GUMBEL_SCALE, ()
        k = self._factors
        if "characteristic" in data:
            cov = data["cov"] if self.data["characteristic"] > 0 else -data["cov"]
            mean = data["characteristic"] / (1 + k[0] * cov)
            return mean, cov * mean, ()
        sd = (data["q2"] - data["q1"]) / (k[1] - k[0])
        return data["q1"] - k[0] * sd, sd, ()

    @cached_property
    def _factors(self) -> list[float]:
        """How many sd from the mean each fractile lies. A positive family without scatter has
        those of the one that it tends to."""
        fixed = self.kind(mean=1, sd=0).family
        return [float(fixed.standard(z, (), NUMPY)) for z in ndtri(self.fractiles).tolist()]

    def _positive(self, data: Data, z: list[float], algebra: Algebra) -> Form:
        """The scale is the mean, less any shift."""
        shift, kind = data.get("shift", 0), self.kind
        if "scale" in data:
            mean = algebra.special(quantiles.GAMMA_FUNCTION, 1 + 1 / data["shape"])
            return shift, data["scale"] * mean, (data["shape"],)
        if "median" in data:
            value, z, shapes = data["median"] - shift, [0.0], (data["log_sd"],)
        elif "characteristic" in data:
            value, shapes = data["characteristic"], kind.shapes_of(data["cov"], algebra)  # type: ignore[attr-defined]
        else:
            value = data["q1"] - shift
            ratio = algebra.call("log", (data["q2"] - shift) / value)
            shapes = (algebra.keep(_shape(kind, ratio, z[0], z[1], algebra)),)
        return shift, algebra.keep(value / kind.standard(z[0], shapes, algebra)), shapes

    def _check(self) -> None:
        data, positive = self.data, self.kind in (Lognormal, Weibull, Gamma)
        if len(self.fractiles) > 2:
            raise InputError(
                f"a {self.name} variable goes through two quantiles. For more, use empirical."
            )
        if not all(0 < fractile < 1 for fractile in self.fractiles):
            raise InputError(
                f"fractile is {self.fractiles[0]:g}. Give the chance of a lower value, above 0 and "
                "below 1: 0.05 for 5 %."
            )
        least = {"scale": 0, "shape": 0.1} | dict.fromkeys(
            ("median", "q1", "characteristic") * positive, data.get("shift", 0)
        )
        for key in (key for key in least if key in data and data[key] <= least[key]):
            raise InputError(f"{key} is {data[key]:g}. It must be above {least[key]:g}.")
        for key in (key for key in ("cov", "log_sd") if data.get(key, 0) < 0):
            raise InputError(f"{key} is {data[key]:g}. It cannot be negative: use 0 or more.")
        if "characteristic" in data and not self.mean_at(data) * data["characteristic"] > 0:
            raise InputError(
                f"with a cov of {data['cov']:g}, no {self.name} variable has that characteristic "
                "value: it would lie across 0 from the mean. Lower cov, or use lognormal."
            )
        _ = self.plain


def _cov(kind: type[Distribution], shape: Any) -> Any:
    if kind is Weibull:
        return np.sqrt(np.expm1(quantiles.weibull_spread(1 / shape)))
    return np.sqrt(np.expm1(shape**2)) if kind is Lognormal else shape**-0.5


def _shape(kind: type[Distribution], ratio: Any, low: float, high: float, algebra: Algebra) -> Any:
    """With which the logarithms of the values at two normals are `ratio` apart."""
    if kind is Gamma:
        return algebra.special(_gamma_shape(low, high), ratio)
    unit = [math.log(kind.standard(z, (1.0,), NUMPY)) for z in (low, high)]
    return ratio / (unit[1] - unit[0]) if kind is Lognormal else (unit[1] - unit[0]) / ratio


@cache
def _gamma_shape(low: float, high: float) -> Special:
    def apart(log_cov: Any) -> Any:
        shape = np.exp(-2 * log_cov)
        return np.log(quantiles.GAMMA.function(high, shape) / quantiles.GAMMA.function(low, shape))

    log_cov = rising_root(apart, -9, math.log(5), outside=math.nan)
    return Special("shape through two quantiles", lambda ratio: np.exp(-2 * log_cov(ratio)))
