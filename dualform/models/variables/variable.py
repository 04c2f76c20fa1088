"""What every random variable shares: its data, their checks, and its value at a normal z."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import ndtri

from dualform.errors import InputError, listed, shown, suggestion
from dualform.expressions.algebra import NUMPY, Algebra, Array
from dualform.frozen import FrozenDict
from dualform.registers import WRAPPERS

Data = Mapping[str, Any]
Form = tuple[Any, Any, tuple[Any, ...]]
"""Location, scale and shapes."""
_TABLED, _STEPS = 8, 512
KEYS = (
    *("mean", "sd", "cov", "shift", "lower", "upper", "location", "scale", "shape", "mode", "dof"),
    *("median", "log_mean", "log_sd", "skew", "characteristic", "fractile", "quantiles"),
)
"""Of all the built-in families."""
BY_FRACTILES = ("characteristic", "fractile", "quantiles")
# Out to where Phi underflows, and closest where the weight lies.
_NODES = 4 * np.sinh(np.linspace(-1, 1, 401) * np.arcsinh(37 / 4))
_WEIGHTS = np.exp(-(_NODES**2) / 2) * np.hypot(4, _NODES)


def finite(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise InputError(f"{name} is {shown(value)}. Give a finite number.")
    return float(value)


@dataclass(frozen=True, init=False, repr=False)
class Distribution:
    """Given by `mean` with `sd` or `cov`; by `samples`; or by a `range` with its `quantile`.

    `lower` and `upper` truncate it. `unit` and `description` are text for reports.
    """

    data: FrozenDict[str, float]
    """The parameters as given or fitted. Each is a datum with a sensitivity."""

    name: ClassVar[str]
    samples = ()  # type: tuple[float, ...]
    """What it was fitted to, if anything."""
    fitted = False
    slow: ClassVar[bool] = False
    """Whether its quantile takes an iteration, so that many are better read from a table."""
    extras: ClassVar[tuple[str, ...]] = ()
    moments_given: ClassVar[tuple[str, ...]] = ("mean", "sd", "cov")
    other_ways: ClassVar[tuple[str, ...]] = ()
    """Keys that give it otherwise than by its moments."""
    unit = description = ""
    finite_moments = 2
    """How many of its mean and variance exist."""

    def __new__(cls, **given: Any) -> Any:
        """One that is truncated, or given another way, is built around a plain one."""
        own = {key: value for key, value in given.items() if value is not None}
        if own.keys() & {"lower", "upper"} - set(cls.extras):
            return WRAPPERS["truncated"](kind=cls, given=own)
        if own.keys() & set(cls.other_ways):
            return WRAPPERS["restated"](kind=cls, given=own)
        return super().__new__(cls)

    def __init__(
        self,
        *,
        samples: Sequence[float] | None = None,
        range: Sequence[float] | None = None,
        quantile: float | None = None,
        unit: str | None = None,
        description: str | None = None,
        **parameters: float | None,
    ) -> None:
        allowed = (*self.moments_given, *self.extras)
        self._describe(unit, description)
        for key in (k for k, value in parameters.items() if value is not None and k not in allowed):
            raise self.unknown(key)
        data = {key: finite(value, key) for key, value in parameters.items() if value is not None}
        if quantile is not None and range is None:
            raise InputError("quantile belongs with range. Add range = [low, high], or remove it.")
        if samples is not None or range is not None:
            if data.keys() & {"mean", "sd", "cov"} or not (samples is None or range is None):
                raise InputError("give only one of: mean with sd or cov; samples; range.")
            object.__setattr__(self, "fitted", True)
            if range is None:
                object.__setattr__(self, "samples", tuple(_numbers(samples, "samples")))
                data |= self._from_samples(list(self.samples), data)
            else:
                data |= self._from_range(_numbers(range, "range"), quantile, data)
        object.__setattr__(self, "data", FrozenDict({k: data[k] for k in allowed if k in data}))
        self._check()

    @classmethod
    def unknown(cls, key: str) -> InputError:
        """Another family's key is no misspelling, so it gets the choices."""
        own = list(dict.fromkeys((*cls.moments_given, *cls.extras, *cls.other_ways)))
        remedy = f"It takes: {listed(own)}." if key in KEYS else suggestion(key, own)
        return InputError(f"a {cls.name} variable has no {key!r}. {remedy}")

    def _describe(self, unit: object, description: object) -> None:
        for key, text in (("unit", unit), ("description", description)):
            if not isinstance(text, str | None):
                raise InputError(f"{key} is {shown(text)}. Give text, in quotes.")
            self.__dict__.update({key: text} if text else {})

    @property
    def kind(self) -> "type[Distribution]":
        """The class that makes it from its `keywords`."""
        return type(self)

    def keywords(self, data: Data) -> dict[str, Any]:
        """As the user would write it with these data."""
        return dict(data)

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.keywords(self.data).items())
        return f"{self.kind.__name__}({given})"

    def with_data(self, changes: Mapping[str, float]) -> Self:
        given = self.keywords({**self.data, **changes})
        return self.kind(**given, unit=self.unit, description=self.description)  # type: ignore[return-value]

    @property
    def typical(self) -> float:
        """The mean or, where there is none, the median."""
        return self.mean if self.finite_moments else float(self.value(0.0))

    @property
    def spread(self) -> float:
        """The sd or, where that is infinite, a normal's with the same middle two thirds."""
        return self.sd if self.finite_moments > 1 else float(self.value(1.0) - self.value(-1.0)) / 2

    @property
    def outline(self) -> Hashable:
        """Equal for variables that differ only in the values of their data."""
        return type(self), *self.data

    @property
    def mean(self) -> float:
        return self.data["mean"]

    @property
    def sd(self) -> float:
        return float(self._sd(self.data))

    @property
    def family(self) -> "type[Distribution]":
        """The family whose formulas apply: without scatter, the one that this one tends to."""
        return type(self) if self.sd else Normal

    @property
    @np.errstate(all="ignore")
    def support(self) -> tuple[float, float]:
        """The least and greatest values that it can take, as far as a float can tell."""
        return float(self.value(-37.0)), float(self.value(37.0))

    def moments(self, data: Data) -> tuple[Any, Any]:
        """The mean and the sd, in terms of the data."""
        mean = data["mean"] if "mean" in data else (data["lower"] + data["upper"]) / 2
        return mean, self._sd(data)

    def scatter(self, data: Data) -> Any:
        """About its cov; 0 only if it is fixed. For numbers, or arrays of them."""
        size = np.abs(data.get("mean", 0) - data.get("shift", 0))
        return np.abs(self._sd(data)) / np.where(size > 0, size, 1e-300)

    def mean_at(self, data: Data) -> Any:
        """For numbers, or arrays of them."""
        return self.moments(data)[0]

    def value(self, z: Any, data: Data | None = None, algebra: Algebra = NUMPY) -> Any:
        """The variable where its underlying standard normal is z."""
        location, scale, shapes = self.form(self.data if data is None else data, algebra)
        value = scale * self.family.standard(z, shapes, algebra)
        return value if isinstance(location, int) else location + value

    def sampled(self, z: Array) -> Array:
        """`value` at many points, to about a millionth of its sd."""
        if not self.tabled:
            return self.value(z)
        place = (z.clip(-_TABLED, _TABLED - 1e-9) + _TABLED) * _STEPS
        below = place.astype(int)
        values = self._table[below] + (place - below) * (
            self._table[below + 1] - self._table[below]
        )
        if len(far := np.flatnonzero(np.abs(z) > _TABLED)):
            values[far] = self.value(z[far])
        return values

    @property
    def tabled(self) -> bool:
        # A wide scatter makes it too curved near a bound for a table.
        return self.slow and min(self.form(self.data, NUMPY)[2], default=0) >= 0.5

    @cached_property
    def _table(self) -> Array:
        return self.value(np.linspace(-_TABLED, _TABLED, 2 * _TABLED * _STEPS + 1))

    def form(self, data: Data, algebra: Algebra) -> Form:
        return self._form(data, algebra) if self.sd else (data["mean"], self._sd(data), ())

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        raise NotImplementedError

    def _form(self, data: Data, algebra: Algebra) -> Form:
        return data["mean"], self._sd(data), ()

    def _sd(self, data: Data) -> Any:
        if "sd" in data:
            return data["sd"]
        return data["cov"] * (data["mean"] if self.data["mean"] >= 0 else -data["mean"])

    def _check(self) -> None:
        data = self.data
        if "mean" not in data:
            raise InputError("mean is missing. Give mean with sd or cov; or samples; or range.")
        if ("sd" in data) == ("cov" in data):
            raise InputError("give either sd or cov (sd / |mean|); 0 makes the variable fixed.")
        spread = "sd" if "sd" in data else "cov"
        if data[spread] < 0:
            raise InputError(f"{spread} is {data[spread]:g}. It cannot be negative: use 0 or more.")
        if spread == "cov" and data["mean"] == 0 and data["cov"]:
            raise InputError("cov has no meaning where the mean is 0. Give sd.")
        if not self.sd < 1e150:
            raise InputError(f"{spread} is {data[spread]:g}, too large to compute with.")

    def _check_bounds(self, *required: str) -> None:
        if missing := [key for key in required if key not in self.data]:
            raise InputError(f"a {self.name} variable needs {listed(missing)}. Add it.")
        lower, upper = self.data.get("lower", -math.inf), self.data.get("upper", math.inf)
        if lower >= upper:
            raise InputError(f"lower is {lower:g} and upper is {upper:g}. Make lower the smaller.")

    def _from_samples(self, samples: list[float], given: Data) -> dict[str, float]:
        if len(samples) < 2:
            raise InputError("samples needs at least two values to give a scatter.")
        return {"mean": float(np.mean(samples)), "sd": float(np.std(samples, ddof=1))}

    def _from_range(self, ends: list[float], quantile: object, given: Data) -> dict[str, float]:
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"range is {shown(ends)}. Give [low, high], the smaller first.")
        if quantile is None or not 0.5 < finite(quantile, "quantile") < 1:
            raise InputError(
                "range needs a quantile between 0.5 and 1: 0.98 means the 2 % and 98 % points."
            )
        return self._through(ends[0], ends[1], float(ndtri(quantile)), given)

    def _through(self, low: float, high: float, z: float, given: Data) -> dict[str, float]:
        """The mean and sd with which the variable is `low` at -z and `high` at z."""
        if given.keys() & {"lower", "upper"}:
            raise InputError(
                f"a {self.name} variable with bounds takes no range. Give mean and sd."
            )
        unit = type(self)(mean=0, sd=1)
        sd = (high - low) / (unit.value(z) - unit.value(-z))
        return {"mean": float(low - sd * unit.value(-z)), "sd": float(sd)}


def _numbers(values: Any, name: str) -> list[float]:
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        raise InputError(f"{name} is {shown(values)}. Give a list of numbers.")
    return [finite(value, f"a value of {name}") for value in values]


class Integrated(Distribution):
    """A family whose mean and sd have no algebraic form."""

    @property
    def mean(self) -> float:
        return self._own_moments[0]

    @property
    def sd(self) -> float:
        return self._own_moments[1]

    def mean_at(self, data: Data) -> Any:
        return self._integrated(data)[0] if self.finite_moments else self.value(0.0, data)

    def moments(self, data: Data) -> tuple[Any, Any]:
        return self.linearised_moments(data)

    def linearised_moments(self, data: Data) -> tuple[Any, Any]:
        """To first order about its own data."""
        if self.finite_moments < 2:
            raise InputError(f"{self!r} has an infinite variance. Give it an upper bound.")
        found: list[Any] = list(self._own_moments)
        for key, value in self.data.items():
            step = 1e-5 * (abs(value) or self.sd)
            up, down = (
                np.array(self._integrated({**self.data, key: value + h})) for h in (step, -step)
            )
            slopes = ((up - down) / (2 * step)).tolist()
            found = [total + slope * (data[key] - value) for total, slope in zip(found, slopes)]
        return found[0], found[1]

    @cached_property
    def _own_moments(self) -> tuple[float, float]:
        mean, sd = self._integrated(self.data)
        count = self.finite_moments
        return float(mean) if count else math.inf, float(sd) if count > 1 else math.inf

    @np.errstate(all="ignore")
    def _integrated(self, data: Data) -> tuple[Any, Any]:
        z, weights = self._rule()
        location, scale, shapes = self.form(
            {k: np.asarray(v)[..., None] for k, v in data.items()}, NUMPY
        )
        standard = scale * self.family.standard(z, shapes, NUMPY)
        mean = np.average(standard, axis=-1, weights=weights, keepdims=True)
        variance = np.average((standard - mean) ** 2, axis=-1, weights=weights)
        return (location + mean)[..., 0], np.sqrt(variance)

    def _rule(self) -> tuple[Array, Array]:
        """Gauss's serves a light tail, and does not go where a plugin's quantile may overflow."""
        return np.polynomial.hermite_e.hermegauss(80)


class FarReaching(Integrated):
    """The same for a family with a heavy tail or a corner, and none of whose members is fixed."""

    def _rule(self) -> tuple[Array, Array]:
        return _NODES, _WEIGHTS

    def scatter(self, data: Data) -> Any:
        return 1.0

    def _from_samples(self, *given: Any) -> dict[str, float]:
        raise InputError(f"a {self.name} variable is not fitted. Give {listed(self.extras)}.")

    _from_range = _from_samples  # type: ignore[assignment]


class Wrapper(FarReaching):
    """What a family's class makes in its own place, from the keywords that it was given."""

    _kind: type[Distribution]

    @property
    def kind(self) -> type[Distribution]:
        return self._kind

    @property
    def name(self) -> str:  # type: ignore[override]
        return self._kind.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wrapper) and repr(self) == repr(other)

    __hash__ = FarReaching.__hash__


class Normal(Distribution):
    """`Normal(mean=10, sd=1.5)`, or with `cov`, `samples`, or `range` and `quantile`."""

    name = "normal"
    other_ways = BY_FRACTILES

    @staticmethod
    def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
        return z


class Mode(Normal):
    """One of the standard normals of a random field. It has no data, and results show only the
    variable that it belongs to."""

    field: str

    def __new__(cls, *field: str) -> Any:
        return object.__new__(cls)

    def __init__(self, field: str) -> None:
        self.__dict__.update(field=field, data=FrozenDict())

    def __repr__(self) -> str:
        return f"Mode({self.field!r})"

    mean, sd = 0.0, 1.0

    def form(self, data: Data, algebra: Algebra) -> Form:
        return 0, 1.0, ()

    def moments(self, data: Data) -> tuple[Any, Any]:
        return 0.0, 1.0

    def scatter(self, data: Data) -> Any:
        return 1.0
