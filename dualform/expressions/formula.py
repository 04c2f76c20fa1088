"""Formulas such as "R - S" as block rules. They are parsed, never executed."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn

import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as numeric

from dualform import limits
from dualform.errors import InputError, listed, suggestion
from dualform.expressions.algebra import is_symbol
from dualform.expressions.lookup import Lookup


def minimum(*values: Any) -> Any:
    """The least of several expressions, for use in a block rule."""
    return numeric.MinExpression(values) if _any_symbol(values) else min(values)


def maximum(*values: Any) -> Any:
    """The greatest of several expressions, for use in a block rule."""
    return numeric.MaxExpression(values) if _any_symbol(values) else max(values)


def _any_symbol(values: tuple[Any, ...]) -> bool:
    return any(is_symbol(value) for value in values)


def radians(degrees: Any) -> Any:
    return degrees * (math.pi / 180)


def _atan2(y: Any, x: Any) -> Any:
    """By the half angle, from whichever side of the y axis keeps its digits."""
    length = pyo.sqrt(x * x + y * y)
    if not _any_symbol((x, y)):
        return math.atan2(y, x)
    turned = _choice(y >= 0, math.pi, -math.pi)
    if not _any_symbol((x,)):
        return 2 * pyo.atan(y / (length + x)) if x >= 0 else turned - 2 * pyo.atan(y / (length - x))
    return _choice(x >= 0, 2 * pyo.atan(y / (length + x)), turned - 2 * pyo.atan(y / (length - x)))


def _choice(holds: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(holds, bool):
        return then if holds else otherwise
    return pyo.Expr_if(holds, then, otherwise)


def is_function(name: str) -> bool:
    return name in _FUNCTIONS


Condition = Callable[[Any, Any], Any]
"""(the value where it holds, the value elsewhere) to one expression."""
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(pyo, name) for name in ("exp", "log", "log10", "sqrt")},
    **{name: getattr(pyo, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(pyo, name) for name in ("sinh", "cosh", "tanh")},
    "atan2": _atan2,
    "abs": abs,
    "min": minimum,
    "max": maximum,
    "radians": radians,
    "degrees": lambda angle: angle * (180 / math.pi),
}
_AFTER_A_CONDITION = ("and", "or", "else", ")")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*)"
    r"|(?P<sign>\*\*|[<>]=|\S)"
)
_HINTS = {
    "^": "Write a power as **.",
    ",": "Write decimals with a point.",
    "\N{MINUS SIGN}": "Type it as a plain -.",
    "\N{EN DASH}": "Type it as a plain -.",
    "\N{MULTIPLICATION SIGN}": "Write a product with *.",
    **dict.fromkeys(
        _COMPARISONS | {"=": 0},
        "Write the margin alone, such as R - S: failure is where it is <= 0.",
    ),
}


@dataclass(frozen=True)
class Formula:
    text: str

    @property
    def names(self) -> list[str]:
        return [token["name"] for token in _TOKEN.finditer(self.text) if token["name"]]

    def __call__(self, block: Any, x: Any) -> Any:
        return self.worked(x, {})[0]

    def worked(self, x: Any, tables: Mapping[str, Lookup]) -> tuple[Any, float]:
        """Its expression, and the largest plain number that it takes as an angle."""
        limits.check(
            len(self.text), limits.FORMULA_LENGTH, "characters in a formula", "Write it as a block."
        )
        try:
            parser = _Parser(self.text, x, tables)
            return parser.whole(), parser.fixed_angle
        except InputError:
            raise
        except RecursionError:
            raise InputError("its brackets and quantities nest too deeply. Flatten them.") from None
        except (ArithmeticError, ValueError, TypeError):
            raise InputError(
                "a part of the formula has no value: it divides by zero, overflows, or takes the "
                "root or logarithm of a negative number. Check the numbers in it."
            ) from None


class _Parser:
    """Recursive descent, building the Pyomo expression as it goes."""

    def __init__(self, text: str, x: Any, tables: Mapping[str, Lookup]) -> None:
        self.x, self.tables = x, tables
        self.tokens = [(m.lastgroup, m.group(), m.start() + 1) for m in _TOKEN.finditer(text)]
        self.tokens.append(("end", "", len(text) + 1))
        self.tokens.reverse()
        self.depth = 0
        self.fixed_angle = 0.0

    def whole(self) -> Any:
        value = self.value()
        if self.tokens[-1][0] != "end":
            self.fail("an operator (+ - * / **)")
        return value

    def value(self) -> Any:
        """Such as `a if c else b if d else e`, which binds from the right."""
        arms = []
        value = self.sum()
        while self.take("if"):
            arms.append((self.condition(), value))
            if not self.take("else"):
                self.fail("'else'", "Write a choice as: a if x > y else b.")
            value = self.sum()
        for condition, then in reversed(arms):
            value = condition(then, value)
        return value

    def condition(self) -> Condition:
        alternatives = [[self.comparison()]]
        while word := self.take("and", "or"):
            alternatives += [[]] * (word == "or")
            alternatives[-1].append(self.comparison())

        def chosen(then: Any, otherwise: Any) -> Any:
            for parts in reversed(alternatives):
                inner = then
                for part in reversed(parts):
                    inner = part(inner, otherwise)
                otherwise = inner
            return otherwise

        return chosen

    def comparison(self) -> Condition:
        if self.brackets_a_condition():
            with self.deeper():
                self.tokens.pop()
                inner = self.condition()
            self.close()
            return inner
        left, tests = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            tests.append(_COMPARISONS[sign](left, left := self.sum()))
        if not tests:
            self.fail("<, <=, > or >=", "A condition compares two values, and never for equality.")
        return lambda then, otherwise: reduce(
            lambda inner, test: _choice(test, inner, otherwise), reversed(tests), then
        )

    def brackets_a_condition(self) -> bool:
        """Brackets around a value are followed by an operator or a comparison."""
        depth = 0
        for i in range(len(self.tokens) - 1, 0, -1):
            if not (depth := depth + {"(": 1, ")": -1}.get(self.tokens[i][1], 0)):
                return self.tokens[i][1] == ")" and self.tokens[i - 1][1] in _AFTER_A_CONDITION
        return False

    @contextmanager
    def deeper(self) -> Iterator[None]:
        limits.check(self.depth, limits.NESTING, "levels of nesting", "Write it as a block.")
        self.depth += 1
        yield
        self.depth -= 1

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
        with self.deeper():
            if sign := self.take("+", "-"):
                value = self.signed() if sign == "+" else -self.signed()
            else:
                value = self.atom()
                if self.take("**"):
                    value = value ** self.signed()
        if isinstance(value, float | complex) and not math.isfinite(value):  # type: ignore[arg-type]
            raise OverflowError
        return value

    def atom(self) -> Any:
        kind, text, _ = self.tokens[-1]
        if self.take("("):
            value = self.value()
            self.close()
            return value
        if kind not in ("number", "name"):
            self.fail("a number, a name or '('")
        self.tokens.pop()
        if kind == "number":
            return float(text)
        if self.take("("):
            return self.call(text)
        value = math.pi if text == "pi" else self.x[text]
        if text in self.tables and not (isinstance(value, float) or _any_symbol((value,))):
            raise InputError(f"{text!r} is a table. Call it with a value: {text}(...).")
        return value

    def call(self, name: str) -> Any:
        known = _FUNCTIONS | {name: table.of for name, table in self.tables.items()}
        if name not in known:
            # Another function is no misspelling of one of these.
            other = hasattr(math, name) or name == "round"
            remedy = f"Choose from: {listed(known, 40)}." if other else suggestion(name, known)
            remedy = "Use log." if name == "ln" else remedy
            raise InputError(f"{name!r} is not a function that a formula may use. {remedy}")
        args = [self.value()]
        while self.take(","):
            args.append(self.value())
        self.close()
        several, count = name in ("min", "max"), 2 if name == "atan2" else 1
        if len(args) < 2 if several else len(args) != count:
            takes = "two or more values" if several else ("one value", "two values")[count - 1]
            raise InputError(f"{name}() takes {takes}, but has {len(args)}.")
        if name in ("sin", "cos", "tan") and isinstance(args[0], float):
            self.fixed_angle = max(self.fixed_angle, abs(args[0]))
        return known[name](*args)

    def take(self, *signs: str) -> str:
        return self.tokens.pop()[1] if self.tokens[-1][1] in signs else ""

    def close(self) -> None:
        if not self.take(")"):
            self.fail("')'")

    def fail(self, expected: str, hint: str = "") -> NoReturn:
        kind, text, column = self.tokens[-1]
        found = "the formula ends" if kind == "end" else f"character {column} is {text[:40]!r}"
        hint = hint or _HINTS.get(text, "A formula is arithmetic on the case's names, not Python.")
        raise InputError(f"{found}, where {expected} should be. {hint}")
