"""GAMS expressions as text, with no more brackets than GAMS needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


@dataclass(frozen=True)
class Term:
    text: str
    value: float
    """At the starting point, for the levels of auxiliary variables."""
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def __add__(self, other: Any) -> "Term":
        other = term(other)
        if "0" in (self.text, other.text):
            return other if self.text == "0" else self
        # GAMS allows no two operators in a row.
        joint = f" - {other.text[1:]}" if other.text[0] == "-" else f" + {other.text}"
        return Term(self.text + joint, self.value + other.value, _SUM)

    def __sub__(self, other: Any) -> "Term":
        other = term(other)
        if other.text == "0":
            return self
        return Term(f"{self.text} - {other.within(_PRODUCT)}", self.value - other.value, _SUM)

    def __mul__(self, other: Any) -> "Term":
        other = term(other)
        if "1" in (self.text, other.text):
            return other if self.text == "1" else self
        text = f"{self.within(_PRODUCT)}*{other.within(_PRODUCT)}"
        return Term(text, self.value * other.value, _PRODUCT)

    def __truediv__(self, other: Any) -> "Term":
        other = term(other)
        text = f"{self.within(_PRODUCT)}/{other.within(_POWER)}"
        return self if other.text == "1" else Term(text, self.value / other.value, _PRODUCT)

    def __pow__(self, other: Any) -> "Term":
        other = term(other)
        value = self.value**other.value
        if other.text == "2":
            return applied("sqr", value, self)
        if other.text.lstrip("-").isdigit():
            # ** is undefined for a negative base; power() is not.
            return applied("power", value, self, other)
        return Term(f"{self.within(_ATOM)}**{other.within(_ATOM)}", value, _POWER)

    def __neg__(self) -> "Term":
        return Term(f"-{self.within(_PRODUCT)}", -self.value, _SUM)

    def __radd__(self, other: Any) -> "Term":
        return term(other) + self

    def __rsub__(self, other: Any) -> "Term":
        return term(other) - self

    def __rmul__(self, other: Any) -> "Term":
        return term(other) * self

    def __rtruediv__(self, other: Any) -> "Term":
        return term(other) / self

    def __rpow__(self, other: Any) -> "Term":
        return term(other) ** self


def term(value: Any) -> Term:
    if isinstance(value, Term):
        return value
    return Term(digits(value), np.float64(value), _SUM if value < 0 else _ATOM)


def digits(value: float) -> str:
    """GAMS refuses a number with more digits than a double can hold."""
    return f"{value + 0.0:.15g}"


def applied(name: str, value: float, *args: Any) -> Term:
    return Term(f"{name}({', '.join(term(arg).text for arg in args)})", np.float64(value))
