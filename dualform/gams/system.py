"""GAMS as a modelling system: it collects declarations and equations as text."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from dualform.expressions.algebra import NUMPY, Algebra, Special
from dualform.expressions.expansion import Recorder
from dualform.gams.names import Names
from dualform.gams.terms import Term, applied, digits, term
from dualform.models.variables import quantiles

_RENAMED = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_SENSES = {"=": "=e=", "<": "=l=", ">": "=g="}
_LONGEST_REPEATED = 16


class InexpressibleError(Exception):
    """The message says what GAMS has no way to write."""


class GamsSystem(Algebra):
    def __init__(self, own_names: list[str]) -> None:
        self.subject = ""
        self.names = Names()
        # The user's names come first, so that it is ours that give way.
        self._reserved = {name: self.names.identifier(name) for name in own_names}
        self.renamed = {name: new for name, new in self._reserved.items() if name != new}
        self.scalars: dict[str, float] = {}
        self.variables: dict[str, tuple[str, Any]] = {}
        """Each one's level and bounds."""
        self.equations: list[str] = []
        self.body: list[tuple[str, str]] = []
        """Comments, under no name, and equations."""
        self.locks: dict[str, str] = {}
        self.assumptions: set[str] = set()

    def comment(self, text: str) -> None:
        self.body.append(("", text))

    def lock(self, datum: str, value: float, size: float) -> Term:
        variable, given = self.variable(datum, value), self.names.identifier(f"{datum}_given")
        self.scalars[given], self.variables[variable.text] = value, (given, None)
        self.equation(f"lock_{datum}", variable, Term(given, value))
        self.locks[datum] = self.equations[-1]
        return variable

    def variable(self, name: str, start: float, size: float = 1, bounds: Any = None) -> Term:
        identifier = self._reserved.pop(name, None) or self.names.identifier(name)
        self.variables[identifier] = digits(start), bounds
        return Term(identifier, np.float64(start))

    def equation(self, name: str, left: Any, right: Any, sense: str = "=") -> None:
        self.equations.append(self.names.identifier(name))
        self.body.append(
            (self.equations[-1], f"{term(left).text} {_SENSES[sense]} {term(right).text}")
        )

    def value(self, expression: Any) -> float:
        return term(expression).value

    def number(self, value: float) -> Any:
        return value

    def keep(self, value: Any) -> Any:
        if (
            not isinstance(value, Term)
            or len(value.text) <= _LONGEST_REPEATED
            or value.text in self.variables
        ):
            return value
        kept = self.variable(f"{self.subject}_aux", value.value)
        self.equation(f"define_{kept.text}", kept, value)
        return kept

    def call(self, function: str, value: Any) -> Any:
        x = term(value)
        match function:
            case "asinh" | "acosh":
                return self.call(
                    "log", x + self.call("sqrt", x**2 + (1 if function == "asinh" else -1))
                )
            case "atanh":
                return self.call("log", (1 + x) / (1 - x)) / 2
        name = _RENAMED.get(function, function)
        return applied(name, NUMPY.call(function, x.value), x)

    def chooser(self, what: str) -> Any:
        raise InexpressibleError(
            f'GAMS cannot express {what}, unless its interpolation is "linear"'
        )

    def log1p(self, value: Any) -> Any:
        x = term(value)
        return self.call("log", 1 + x) if abs(x.value) > 1e-6 else x * (1 - x / 2)

    def log_phi(self, z: Any) -> Any:
        if self.value(z) < 4.5:
            return self.call("log", _phi(z))
        self.comment("Here errorf(z) rounds to 1, so its logarithm is a series in the upper tail.")
        tail = self.keep(_phi(-term(z)))
        return -(tail + tail**2 / 2 + tail**3 / 3)

    def special(self, special: Special, *args: Any) -> Any:
        numbers = [self.value(arg) for arg in args]
        value = special.function(*numbers)
        if special is quantiles.GAMMA_FUNCTION:
            return self.call("exp", _log_gamma(args[0]))
        if special.name == "nataf":
            return self._linearised(special, args, numbers)
        if special not in (
            quantiles.WEIBULL_SHAPE,
            quantiles.TRUNCATED,
            quantiles.BETA,
            quantiles.GAMMA,
        ):
            raise InexpressibleError(f"GAMS cannot express the {special.name} of {self.subject}")
        root = self.variable(f"{self.subject}_{special.name}", float(value))
        self.equation(f"define_{root.text}", *self._defining(special, root, *args))
        return root

    def _defining(self, special: Special, root: Term, first: Any, *shapes: Any) -> tuple[Any, Any]:
        """The two sides of an equation whose solution is the special function."""
        if special is quantiles.WEIBULL_SHAPE:
            return _log_gamma(1 + 2 / root) - 2 * _log_gamma(1 + 1 / root), self.log1p(first**2)
        z = term(first)
        if special is quantiles.TRUNCATED:
            # From the nearer tail, which keeps its digits.
            sign = -1 if root.value > 0 else 1
            lower, upper = (_phi(sign * end) for end in shapes)
            left, right = _phi(sign * root), lower * _phi(-z) + upper * _phi(z)
        elif special is quantiles.BETA and z.value > 0:
            left, right = applied("betaReg", ndtr(-z.value), 1 - root, *shapes[::-1]), _phi(-z)
        else:
            name = "betaReg" if special is quantiles.BETA else "gammaReg"
            left, right = applied(name, ndtr(z.value), root, *shapes), _phi(z)
            if z.value > 0:
                left, right = 1 - left, _phi(-z)
            if z.value > 6:
                self.comment(
                    "GAMS has no upper incomplete gamma function: this far out, 1 - gammaReg loses "
                    "digits."
                )
        self.assumptions.add(special.name)
        return left / right, 1

    def _linearised(self, special: Special, args: tuple[Any, ...], numbers: list[float]) -> Term:
        self.comment(
            "GAMS cannot express the Nataf integral. This is its tangent at the data as given: "
            "beta and the marginals are exact there, but export again if you change these data."
        )
        recorder = Recorder()
        recorder.special(special, *numbers)
        present = [arg for arg, value in zip(args, numbers) if math.isfinite(value)]
        value, *rest = map(float, recorder.coefficients)
        moves = zip(present, rest, rest[len(present) :])
        return sum((slope * (term(arg) - centre) for arg, centre, slope in moves), term(value))


def _phi(z: Any) -> Term:
    z = term(z)
    return term(float(z.value > 0)) if np.isinf(z.value) else applied("errorf", ndtr(z.value), z)


def _log_gamma(x: Any) -> Term:
    return applied("logGamma", gammaln(term(x).value), x)
