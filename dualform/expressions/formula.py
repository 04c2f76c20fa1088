"""Formulas such as "R - S" as block rules. They are parsed, never executed."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as numeric

from dualform import limits
from dualform.errors import InputError, suggestion


def minimum(*values: Any) -> Any:
    """The least of several expressions, for use in a block rule."""
    return numeric.MinExpression(values) if _any_symbol(values) else min(values)


def maximum(*values: Any) -> Any:
    """The greatest of several expressions, for use in a block rule."""
    return numeric.MaxExpression(values) if _any_symbol(values) else max(values)


def _any_symbol(values: tuple[Any, ...]) -> bool:
    return any(hasattr(value, "is_expression_type") for value in values)


def radians(degrees: Any) -> Any:
    return degrees * (math.pi / 180)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(pyo, name) for name in ("exp", "log", "log10", "sqrt")},
    **{name: getattr(pyo, name) for name in ("sin", "cos", "tan", "atan")},
    "abs": abs,
    "min": minimum,
    "max": maximum,
    "radians": radians,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*)"
    r"|(?P<sign>\*\*|\S)"
)
_HINTS = {
    "^": "Write a power as **.",
    ",": "Write decimals with a point.",
    "\N{MINUS SIGN}": "Type it as a plain -.",
    "\N{EN DASH}": "Type it as a plain -.",
    "\N{MULTIPLICATION SIGN}": "Write a product with *.",
    **dict.fromkeys("<>=", "Write the margin alone, such as R - S: failure is where it is <= 0."),
}


@dataclass(frozen=True)
class Formula:
    text: str

    def __call__(self, block: Any, x: Any) -> Any:
        limits.check(
            len(self.text), limits.FORMULA_LENGTH, "characters in a formula", "Write it as a block."
        )
        try:
            parser = _Parser(self.text, x)
            margin = parser.whole()
            block.fixed_angle = parser.fixed_angle
            return margin
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError):
            raise InputError(
                "a part of the formula has no value: it divides by zero, overflows, or takes the "
                "root or logarithm of a negative number. Check the numbers in it."
            ) from None


class _Parser:
    """Recursive descent, building the Pyomo expression as it goes."""

    def __init__(self, text: str, x: Any) -> None:
        self.x = x
        self.tokens = [(m.lastgroup, m.group(), m.start() + 1) for m in _TOKEN.finditer(text)]
        self.tokens.append(("end", "", len(text) + 1))
        self.tokens.reverse()
        self.depth = 0
        self.fixed_angle = 0.0

    def whole(self) -> Any:
        value = self.sum()
        if self.tokens[-1][0] != "end":
            self.fail("an operator (+ - * / **)")
        return value

    def sum(self) -> Any:
        value = self.product()
        while sign := self.take("+", "-"):
            value = value + self.product() if sign == "+" else value - self.product()
        return value

    def product(self) -> Any:
        value = self.signed()
        while sign := self.take("*", "/"):
            value = value * self.signed() if sign == "*" else value / self.signed()
        return value

    def signed(self) -> Any:
        limits.check(self.depth, limits.NESTING, "levels of nesting", "Write it as a block.")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.signed() if sign == "+" else -self.signed()
        else:
            value = self.atom()
            if self.take("**"):
                value = value ** self.signed()
        if isinstance(value, float | complex) and not math.isfinite(value):  # type: ignore[arg-type]
            raise OverflowError
        self.depth -= 1
        return value

    def atom(self) -> Any:
        kind, text, _ = self.tokens[-1]
        if self.take("("):
            value = self.sum()
            self.close()
            return value
        if kind not in ("number", "name"):
            self.fail("a number, a name or '('")
        self.tokens.pop()
        if kind == "number":
            return float(text)
        if self.take("("):
            return self.call(text)
        return math.pi if text == "pi" else self.x[text]

    def call(self, name: str) -> Any:
        if name not in _FUNCTIONS:
            remedy = "Use log." if name == "ln" else suggestion(name, _FUNCTIONS)
            raise InputError(f"{name!r} is not a function that a formula may use. {remedy}")
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.close()
        several = name in ("min", "max")
        if several != (len(args) > 1):
            takes = "two or more values" if several else "one value"
            raise InputError(f"{name}() takes {takes}, but has {len(args)}.")
        if name in ("sin", "cos", "tan") and isinstance(args[0], float):
            self.fixed_angle = max(self.fixed_angle, abs(args[0]))
        return _FUNCTIONS[name](*args)

    def take(self, *signs: str) -> str:
        return self.tokens.pop()[1] if self.tokens[-1][1] in signs else ""

    def close(self) -> None:
        if not self.take(")"):
            self.fail("')'")

    def fail(self, expected: str) -> NoReturn:
        kind, text, column = self.tokens[-1]
        found = "the formula ends" if kind == "end" else f"character {column} is {text[:40]!r}"
        hint = _HINTS.get(text, "A formula is arithmetic on the case's names, not Python.")
        raise InputError(f"{found}, where {expected} should be. {hint}")
