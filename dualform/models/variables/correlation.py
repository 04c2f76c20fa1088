"""Correlation between variables, and that of their underlying normals (the Nataf model)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from dualform import limits
from dualform.errors import InputError, shown, suggestion
from dualform.expressions.algebra import NUMPY, Algebra, Array, Special
from dualform.expressions.newton import newton
from dualform.models.variables.distributions import Lognormal, Normal
from dualform.models.variables.variable import Distribution, finite

SINGULAR = 1e-11
KINDS = ("normal", "pearson", "spearman")
Marginal = tuple[Any, tuple[Any, ...]]
"""A family and its shapes: all of a variable that correlation depends on."""


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    value: float
    kind: str = "normal"

    @property
    def datum(self) -> str:
        return f"rho({self.first},{self.second})"

    def underlying(self, value: Any, first: Marginal, second: Marginal, algebra: Algebra) -> Any:
        """The correlation of the two standard normals that gives this one."""
        if self.kind == "spearman":
            return 2 * algebra.call("sin", math.pi / 6 * value)
        if self.kind == "normal" or first[0] is second[0] is Normal:
            return value
        if {first[0], second[0]} <= {Normal, Lognormal}:
            log_sds = [*first[1], *second[1]]
            covs = [algebra.call("sqrt", algebra.call("exp", s**2) - 1) for s in log_sds]
            scaled = value * math.prod(covs)
            return (algebra.log1p(scaled) if len(covs) == 2 else scaled) / math.prod(log_sds)
        special = _nataf(first[0], len(first[1]), second[0])
        return algebra.special(special, value, *first[1], *second[1])


@dataclass(frozen=True, init=False)
class Correlation:
    """`Correlation([("R", "S", 0.3)], kind="normal")`; the kind may be pearson or spearman."""

    pairs: tuple[Pair, ...]

    def __init__(self, pairs: Iterable[Sequence[Any]] = (), kind: str = "normal") -> None:
        if kind not in KINDS:
            raise InputError(f"correlation.kind is {shown(kind)}. {suggestion(str(kind), KINDS)}")
        read: dict[frozenset[str], Pair] = {}
        for entry in pairs:
            pair = _pair(entry, kind)
            if read.setdefault(frozenset((pair.first, pair.second)), pair) is not pair:
                raise InputError(f"correlation.pairs gives {pair.datum} twice. Keep one.")
        limits.check(len(read), limits.CORRELATION_PAIRS, "correlated pairs")
        object.__setattr__(self, "pairs", tuple(read.values()))


def _pair(entry: Any, kind: str) -> Pair:
    match entry:
        case [str(first), str(second), value] if first != second:
            return Pair(first, second, finite(value, f"correlation of {first} and {second}"), kind)
    raise InputError(
        f"correlation.pairs holds {shown(entry)}. Write two different variables and a number: "
        '["R", "S", 0.3].'
    )


def pairs_of(frame: Any, variables: Mapping[str, Distribution]) -> list[tuple[str, str, float]]:
    """Those of a DataFrame that are not 0, in the order of the variables."""
    for name in (name for name in (*frame.index, *frame.columns) if name not in variables):
        remedy = suggestion(str(name), variables)
        raise InputError(f"correlation: its label {name!r} is no variable. {remedy}")
    names = [name for name in variables if name in frame.columns]
    if not sorted(frame.index) == sorted(frame.columns) == sorted(names):
        raise InputError(
            "correlation: its rows and columns must name the same variables, once each."
        )
    pairs = []
    for first, second in combinations_with_replacement(names, 2):
        one, other = (
            finite(frame.at[at], f"correlation of {first} and {second}")
            for at in ((first, second), (second, first))
        )
        if abs(one - other) > 1e-9 or (first == second and abs(one - 1) > 1e-9):
            raise InputError(
                f"correlation of {first} and {second} is {one:g}, and {other:g} the other way "
                "round. Give a symmetric matrix, with 1 on its diagonal."
            )
        pairs += [(first, second, one)] * (first != second and one != 0)
    return pairs


def normal_matrix(variables: Mapping[str, Distribution], pairs: Sequence[Pair]) -> Array:
    """The correlation matrix of the underlying normals. Pair by pair: it may be indefinite."""
    index = {name: i for i, name in enumerate(variables)}
    matrix = np.eye(len(index))
    for pair in pairs:
        for name in {pair.first, pair.second} - index.keys():
            raise InputError(f"correlation: {name!r} is no variable. {suggestion(name, index)}")
        if abs(pair.value) > 1:
            raise InputError(f"correlation {pair.datum} is {pair.value:g}. Give one from -1 to 1.")
        for name in (pair.first, pair.second) if pair.kind == "pearson" else ():
            if variables[name].finite_moments < 2:
                raise InputError(
                    f"correlation: {name} has an infinite variance, and so no Pearson correlation. "
                    'Use kind = "spearman".'
                )
        first, second = (
            (v.family, v.form(v.data, NUMPY)[2])
            for v in (variables[pair.first], variables[pair.second])
        )
        with np.errstate(all="ignore"):
            value = pair.underlying(np.float64(pair.value), first, second, NUMPY)
        if not abs(value) <= 1 + 1e-9:
            low, high = np.polynomial.polynomial.polyval([-1, 1], _pearson_series(first, second))
            raise InputError(
                f"correlation {pair.datum} is {pair.value:g}, but a Pearson correlation of these "
                f"two distributions lies between {low:.3f} and {high:.3f}. Give one in that range."
            )
        i, j = index[pair.first], index[pair.second]
        matrix[i, j] = matrix[j, i] = np.clip(value, -1, 1)
    return matrix


@dataclass(frozen=True)
class Root:
    """The symmetric root of a correlation matrix, or of a stack of them: z = matrix @ u, whatever
    the order of names."""

    matrix: Array
    inverse: Array
    null: Array
    """Columns that span the directions in which perfectly related variables cannot move."""

    @classmethod
    def of(cls, correlation: Array) -> "Root":
        if np.count_nonzero(correlation) == np.prod(correlation.shape[:-1]):
            return cls(correlation, correlation, correlation[..., :0])
        values, vectors = np.linalg.eigh(correlation)
        kept = values[..., None, :] > SINGULAR
        roots = np.sqrt(np.where(kept, values[..., None, :], np.inf))
        null = vectors[..., : np.sum(~kept, axis=-1).min()]
        return cls(
            vectors * np.where(kept, roots, 0) @ vectors.mT, vectors / roots @ vectors.mT, null
        )


@cache
def _nataf(first: type[Distribution], shapes: int, second: type[Distribution]) -> Special:
    @lru_cache(maxsize=4096)
    def solve(pearson: float, *all_shapes: float) -> float:
        series = _pearson_series((first, all_shapes[:shapes]), (second, all_shapes[shapes:]))
        # The series rises steadily, and runs a little past 1 so that it can be differenced there.
        grid = np.linspace(-1.01, 1.01, 203)
        slope = (curve := np.polynomial.Polynomial(series)).deriv()
        start = np.interp(pearson, np.maximum.accumulate(curve(grid)), grid, np.nan, np.nan)
        return newton(
            lambda x, _: (curve(x) - pearson, slope(x)), np.array([[start]]), floor=1.0
        ).item()

    return Special("nataf", np.vectorize(solve, otypes=[float]), step=_nataf_step)


def _nataf_step(index: int, *args: Any) -> Any:
    return 2e-4 * np.maximum(np.abs(args[index]), 0.05)


def _pearson_series(first: Marginal, second: Marginal) -> Array:
    """Pearson's correlation as a power series in that of the normals (Mehler's formula)."""
    return np.r_[0, _hermite_coefficients(*first) * _hermite_coefficients(*second)]


@lru_cache(maxsize=4096)
def _hermite_coefficients(family: type[Distribution], shapes: tuple[float, ...]) -> Array:
    z, weights = _hermite_rule()
    coefficients = weights @ family.standard(z, shapes, NUMPY)
    return coefficients / np.linalg.norm(coefficients)


@cache
def _hermite_rule(terms: int = 60) -> tuple[Array, Array]:
    z, weights = np.polynomial.hermite_e.hermegauss(100)
    norms = np.sqrt(np.cumprod(np.arange(1.0, terms + 1)))
    return z, (np.polynomial.hermite_e.hermevander(z, terms)[:, 1:] / norms).T * weights
