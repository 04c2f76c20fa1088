"""The kinds of value that one formula can be worked in: arrays here, symbols in subclasses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

Array = NDArray[Any]

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
}


@dataclass(frozen=True)
class Special:
    """A function with no algebraic form. Symbolic algebras hold a local expansion of it."""

    name: str
    function: Callable[..., Any]
    slopes: Callable[..., tuple[Any, Any]] | None = None
    """For a quantile function: (value, z, *shapes) to its first and second derivatives in z."""
    step: Callable[..., Any] | None = None
    """(index, *arguments) to a small change in that one, where a relative one will not do."""
    gradient: Callable[..., Sequence[Any]] | None = None
    """For a function that is no quantile: (value, *arguments) to its derivative by each."""


def is_symbol(value: Any) -> bool:
    """Whether it is a Pyomo variable or expression, and no plain number."""
    return hasattr(value, "is_expression_type")


class Operation:
    """A step of a tape that is a function of one value, and works itself out in any algebra."""

    name: str

    def __call__(self, value: Any, algebra: "Algebra") -> Any:
        raise NotImplementedError


class Algebra:
    """Numbers and numpy arrays. Arithmetic goes through Python's operators in every algebra."""

    def number(self, value: float) -> Any:
        # A numpy scalar gives NaN where a Python float raises or turns complex.
        return np.float64(value)

    def call(self, function: str, value: Any) -> Any:
        return FUNCTIONS[function](value)

    def log1p(self, value: Any) -> Any:
        return np.log1p(value)

    def log_phi(self, z: Any) -> Any:
        """The logarithm of the standard normal distribution function."""
        return log_ndtr(z)

    def special(self, special: Special, *args: Any) -> Any:
        return special.function(*args)

    def kink(self, op: str, switch: Any, first: Any, second: Any) -> Any:
        if op == "if":
            return np.where(np.isnan(switch), np.nan, np.where(switch >= 0, first, second))[()]
        return np.minimum(first, second) if op == "min" else np.maximum(first, second)

    def chooser(self, what: str) -> Callable[[Any, Any, Any], Any] | None:
        """(switch, first, second) to the first where switch >= 0, for pieces that join smoothly.
        None for numbers, which can be looked up."""
        return None

    def keep(self, value: Any) -> Any:
        """Marks a value that is used more than once."""
        return value


NUMPY = Algebra()


def side_by_side(values: Sequence[Any], count: int) -> Array:
    """Numbers and arrays as columns, with a row for each of `count` points."""
    table = np.empty((count, len(values)))
    for i, value in enumerate(values):
        table[:, i] = value
    return table
