"""The families. Each variable is location + scale * standard(z, shapes), with z standard normal.

A family writes that transformation once, in the data that the user gave, for any algebra.
"""

import math
from typing import Any, ClassVar

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import NUMPY, Algebra
from dualform.models.variables import quantiles
from dualform.models.variables.variable import (
    BY_FRACTILES,
    Data,
    Distribution,
    Form,
    Integrated,
    Normal,
)

GUMBEL_SCALE = math.sqrt(6) / math.pi


class Gumbel(Distribution):
    """Largest values, such as floods: `Gumbel(mean=60, sd=20)`."""

    name = "gumbel"
    other_ways = ("location", "scale", *BY_FRACTILES)

    @property
    def family(self) -> type[Distribution]:
        return Gumbel

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return -GUMBEL_SCALE * (algebra.call("log", -algebra.log_phi(z)) + np.euler_gamma)


class GumbelMin(Distribution):
    """Smallest values: `GumbelMin(mean=30, sd=3)`, or with `location` and `scale`."""

    name = "gumbel_min"
    other_ways = Gumbel.other_ways

    @property
    def family(self) -> type[Distribution]:
        return GumbelMin

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return -Gumbel.standard(-z, shapes, algebra)


class _Positive(Distribution):
    """A family that starts at `shift` (0 by default), with one shape that its cov settles."""

    extras = ("shift",)

    def _form(self, data: Data, algebra: Algebra) -> Form:
        if "shift" in data:
            scale = data["mean"] - data["shift"]
            return data["shift"], scale, self.shapes_of(self._sd(data) / scale, algebra)
        cov = data["cov"] if "cov" in data else data["sd"] / data["mean"]
        return 0, data["mean"], self.shapes_of(cov, algebra)

    @staticmethod
    def shapes_of(cov: Any, algebra: Algebra) -> tuple[Any, ...]:
        raise NotImplementedError

    def _check(self) -> None:
        super()._check()
        self._check_above_shift("mean", self.data["mean"], self.data)
        if (cov := self.sd / (self.mean - self.data.get("shift", 0))) > 1e3:
            raise InputError(f"sd is {cov:g} times the mean, past the limit of 1,000. Check both.")

    def _check_above_shift(self, what: str, value: float, data: Data) -> None:
        if value <= (shift := data.get("shift", 0)):
            raise InputError(
                f"{what} is {value:g}, but a {self.name} variable lies above {shift:g}. "
                "Correct it, give a lower shift, or choose another distribution."
            )

    def _through(self, low: float, high: float, z: float, given: Data) -> dict[str, float]:
        from scipy.optimize import brentq

        self._check_above_shift("the low end of range", low, given)
        shift = given.get("shift", 0)

        def excess(log_cov: float) -> float:
            unit = type(self)(mean=1, cov=math.exp(log_cov))
            return float(unit.value(-z) / unit.value(z) - (low - shift) / (high - shift))

        try:
            with np.errstate(all="ignore"):
                cov = math.exp(brentq(excess, -14, math.log(self._widest), xtol=1e-14))
        except ValueError:
            raise InputError(f"no {self.name} variable has that range. Give mean and sd.") from None
        scale = float((high - shift) / type(self)(mean=1, cov=cov).value(z))
        return self._moments(scale, cov, given)

    _widest: ClassVar[float] = 999

    @staticmethod
    def _moments(scale: float, cov: float, given: Data) -> dict[str, float]:
        if "shift" in given:
            return {"mean": given["shift"] + scale, "sd": cov * scale}
        return {"mean": scale, "cov": cov}


class Lognormal(_Positive):
    """`Lognormal(mean=5, cov=0.2)`. The mean includes any `shift`; `samples` fits the logs."""

    name = "lognormal"
    other_ways = ("median", "log_sd", *BY_FRACTILES)

    @staticmethod
    def shapes_of(cov: Any, algebra: Algebra) -> tuple[Any, ...]:
        return (algebra.keep(algebra.call("sqrt", algebra.log1p(cov**2))),)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        (log_sd,) = shapes
        return algebra.call("exp", log_sd * (z - log_sd / 2))

    def _from_samples(self, samples: list[float], given: Data) -> dict[str, float]:
        self._check_above_shift("one of samples", min(samples, default=math.inf), given)
        logs = super()._from_samples([math.log(s - given.get("shift", 0)) for s in samples], given)
        return self.from_logs(logs["mean"], logs["sd"], given)

    @classmethod
    def from_logs(cls, log_mean: float, log_sd: float, given: Data) -> dict[str, float]:
        """The data of a variable whose logarithm has this mean and sd."""
        if log_sd > 3.7:
            raise InputError("the values span too many orders of magnitude. Check their units.")
        cov = math.sqrt(math.expm1(log_sd**2)) if log_sd > 1e-12 else 0.0
        return cls._moments(math.exp(log_mean + log_sd**2 / 2), cov, given)


class Weibull(_Positive):
    """Smallest values, such as strengths: `Weibull(mean=30, sd=4)`, with an optional `shift`."""

    name = "weibull"
    other_ways = ("shape", "scale", *BY_FRACTILES)

    @property
    def family(self) -> type[Distribution]:
        return Weibull if self.sd else GumbelMin

    @staticmethod
    def shapes_of(cov: Any, algebra: Algebra) -> tuple[Any, ...]:
        return (algebra.special(quantiles.WEIBULL_SHAPE, cov),)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        power = 1 / shapes[0]
        mean = algebra.special(quantiles.GAMMA_FUNCTION, 1 + power)
        return (-algebra.log_phi(-z)) ** power / mean


class Gamma(_Positive):
    """`Gamma(mean=10, sd=3)`, with an optional `shift`."""

    name = "gamma"
    other_ways = BY_FRACTILES
    slow, _widest = True, 5

    @staticmethod
    def shapes_of(cov: Any, algebra: Algebra) -> tuple[Any, ...]:
        return (algebra.keep(1 / cov**2),)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.special(quantiles.GAMMA, z, *shapes) / shapes[0]


class Exponential(Distribution):
    """`Exponential(mean=5)` starts at 0, or at `shift`; with an sd it starts at mean - sd."""

    name = "exponential"
    extras = ("shift",)

    @property
    def family(self) -> type[Distribution]:
        return Exponential

    def _sd(self, data: Data) -> Any:
        if "sd" in data or "cov" in data:
            return super()._sd(data)
        return data["mean"] - data.get("shift", 0)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return -algebra.log_phi(-z)

    def form(self, data: Data, algebra: Algebra) -> Form:
        sd = self._sd(data)
        given = "sd" in data or "cov" in data
        return data["mean"] - sd if given else data.get("shift", 0), sd, ()

    def _check(self) -> None:
        if "mean" not in self.data or self.data.keys() & {"sd", "cov"}:
            super()._check()
            if "shift" in self.data:
                raise InputError("an exponential with an sd starts at mean - sd. Remove shift.")
        elif self.sd <= 0:
            start = self.data.get("shift", 0)
            raise InputError(f"mean is {self.mean:g}. Give one above the start, {start:g}.")

    def _from_samples(self, samples: list[float], given: Data) -> dict[str, float]:
        fitted = super()._from_samples(samples, given)
        return {"mean": fitted["mean"]} if "shift" in given else fitted


class Uniform(Distribution):
    """`Uniform(lower=1, upper=3)`, or by its mean and sd."""

    name = "uniform"
    extras = ("lower", "upper")

    @property
    def family(self) -> type[Distribution]:
        return Uniform

    @property
    def mean(self) -> float:
        lower, width, _ = self.form(self.data, NUMPY)
        return float(lower + width / 2)

    def _sd(self, data: Data) -> Any:
        return super()._sd(data) if "mean" in data else (data["upper"] - data["lower"]) / 12**0.5

    def form(self, data: Data, algebra: Algebra) -> Form:
        if "mean" in data:
            return data["mean"] - 3**0.5 * self._sd(data), 12**0.5 * self._sd(data), ()
        return data["lower"], data["upper"] - data["lower"], ()

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.call("exp", algebra.log_phi(z))

    def _check(self) -> None:
        if not self.data.keys() & {"mean", "sd", "cov"}:
            self._check_bounds("lower", "upper")
        elif self.data.keys() & {"lower", "upper"}:
            raise InputError("give a uniform variable lower and upper, or mean and sd: not both.")
        else:
            super()._check()


class Beta(Distribution):
    """`Beta(mean=3, sd=1, lower=0, upper=10)`."""

    name = "beta"
    slow = True
    extras = ("lower", "upper")

    def _form(self, data: Data, algebra: Algebra) -> Form:
        below, above = data["mean"] - data["lower"], data["upper"] - data["mean"]
        width = data["upper"] - data["lower"]
        size = algebra.keep((below * above / self._sd(data) ** 2 - 1) / width)
        return data["lower"], width, (below * size, above * size)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.special(quantiles.BETA, z, *shapes)

    def _check(self) -> None:
        self._check_bounds("lower", "upper")
        super()._check()
        room = (self.mean - self.data["lower"]) * (self.data["upper"] - self.mean)
        if room <= 0:
            raise InputError(f"mean is {self.mean:g}. Give one between lower and upper.")
        if self.sd**2 >= room:
            raise InputError(
                f"sd is {self.sd:g}, but these bounds allow less than {room**0.5:.4g}. "
                "Lower it, or widen the bounds."
            )


class TruncatedNormal(Integrated):
    """`TruncatedNormal(mean=3, sd=2, lower=0)`: mean and sd are those before truncation."""

    name = "truncated_normal"
    extras = ("lower", "upper")

    @property
    def family(self) -> type[Distribution]:
        return TruncatedNormal if self._sd(self.data) else Normal

    def form(self, data: Data, algebra: Algebra) -> Form:
        sd = self._sd(data)
        if self.family is Normal:
            return data["mean"], sd, ()
        ends = (("lower", -math.inf), ("upper", math.inf))
        shapes = ((data[key] - data["mean"]) / sd if key in data else far for key, far in ends)
        return data["mean"], sd, tuple(shapes)

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return algebra.special(quantiles.TRUNCATED, z, *shapes)

    def _check(self) -> None:
        if not self.data.keys() & {"lower", "upper"}:
            raise InputError("a truncated_normal variable needs lower, upper or both. Add one.")
        self._check_bounds()
        data = self.data
        if "mean" in data and ("sd" in data) != ("cov" in data) and self._sd(data) >= 0:
            mean = data["mean"]
            outside = max(data.get("lower", mean) - mean, mean - data.get("upper", mean))
            if outside > 30 * self._sd(data):
                raise InputError(f"mean is {mean:g}, far outside the bounds. Check all three.")
        super()._check()

    def _from_samples(self, samples: list[float], given: Data) -> dict[str, float]:
        raise InputError("a truncated_normal takes the mean and sd before truncation, not samples.")
