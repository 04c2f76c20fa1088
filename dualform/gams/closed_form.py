"""beta in closed form, for a sum of normal variables or a ratio of lognormal ones.

It uses none of the engine's transformations. Its derivatives come from a complex step, which is
exact to rounding.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dualform.expressions.algebra import Algebra
from dualform.models.limit_states.criterion import Criterion
from dualform.models.variables.distributions import Lognormal, Normal
from dualform.models.variables.space import Space

Powers = tuple[tuple[str, complex], ...]


class _NoClosedFormError(Exception):
    pass


def closed_form(space: Space, criterion: Criterion) -> tuple[float, dict[str, float]] | None:
    """beta, and its derivative by each datum."""
    if criterion.states or criterion.tape.kinks:
        return None
    data = {name: complex(value) for name, value in space.data.items()}
    try:
        with np.errstate(all="ignore"):
            beta = _beta(space, criterion, data).real
            steps = dict(zip(data, 1e-20 * space.magnitudes))
            return beta, {
                name: _beta(space, criterion, data | {name: data[name] + 1j * h}).imag / h
                for name, h in steps.items()
            }
    except (_NoClosedFormError, ArithmeticError):
        return None


def _beta(space: Space, criterion: Criterion, data: Mapping[str, complex]) -> complex:
    values = {name: _Sum({((name, 1),): 1}) for name in space.variables}
    values |= {name: _Sum({(): data[name]}) for name in data}
    (g,) = criterion.tape.replay(values, (), _SumAlgebra())
    families = {type(variable) for variable in space.variables.values()}
    means = {name: data.get(f"{name}.mean", 0j) for name in space.variables}
    sds = {
        name: data[f"{name}.sd"]
        if f"{name}.sd" in data
        else data.get(f"{name}.cov", 0j) * _size(mean)
        for name, mean in means.items()
    }
    linear = all(not p or (len(p) == 1 and p[0][1] == 1) for p in g.terms)
    if families == {Normal} and linear:
        weights = {powers[0][0]: c for powers, c in g.terms.items() if powers}
        centre, covs = g.terms.get((), 0), None
    elif families == {Lognormal} and len(g.terms) == 2 and not any(".shift" in d for d in data):
        # g is A - B, which has the sign of log A - log B.
        (above, a), (below, b) = sorted(g.terms.items(), key=lambda term: -term[1].real)
        if not a.real > 0 > b.real:
            raise _NoClosedFormError
        weights = {n: dict(above).get(n, 0) - dict(below).get(n, 0) for n in space.variables}
        covs = {name: sds[name] / means[name] for name in means}
        sds = {name: np.sqrt(np.log1p(v * v)) if v.real else v for name, v in covs.items()}
        means = {name: np.log(mean) - sds[name] ** 2 / 2 for name, mean in means.items()}
        centre = np.log(a / -b)
    else:
        raise _NoClosedFormError
    variance = sum((weight * sds[name]) ** 2 for name, weight in weights.items())
    for pair in space.pairs:
        rho, one, other = data[pair.datum], pair.first, pair.second
        rho = 2 * np.sin(np.pi * rho / 6) if pair.kind == "spearman" else rho
        covariance = rho * sds[one] * sds[other]
        if pair.kind == "pearson" and covs:
            covariance = np.log1p(rho * covs[one] * covs[other])
        variance += 2 * weights.get(one, 0) * weights.get(other, 0) * covariance
    return (centre + sum(w * means[name] for name, w in weights.items())) / np.sqrt(variance)


def _size(value: complex) -> complex:
    return value if value.real >= 0 else -value


class _Sum:
    """A sum of products of powers of the variables: their powers to its coefficient."""

    def __init__(self, terms: dict[Powers, complex]) -> None:
        if len(terms) > 2000:
            raise _NoClosedFormError
        self.terms = terms

    @property
    def constant(self) -> complex:
        if self.terms.keys() != {()}:
            raise _NoClosedFormError
        return self.terms[()]

    def __add__(self, other: "_Sum") -> "_Sum":
        shared = {p: self.terms[p] + c for p, c in other.terms.items() if p in self.terms}
        return _Sum(self.terms | other.terms | shared)

    def __neg__(self) -> "_Sum":
        return _Sum({powers: -c for powers, c in self.terms.items()})

    def __sub__(self, other: "_Sum") -> "_Sum":
        return self + -other

    def __mul__(self, other: "_Sum") -> "_Sum":
        product = _Sum({})
        for left, a in self.terms.items():
            product += _Sum({_joined(left, right): a * b for right, b in other.terms.items()})
        return product

    def __truediv__(self, other: "_Sum") -> "_Sum":
        return self * other ** _Sum({(): -1})

    def __pow__(self, other: "_Sum") -> "_Sum":
        if len(self.terms) != 1:
            raise _NoClosedFormError
        ((powers, c),), n = self.terms.items(), other.constant
        whole = not n.imag and float(n.real).is_integer()
        if c.real <= 0 and not whole:
            raise _NoClosedFormError
        return _Sum(
            {tuple((name, p * n) for name, p in powers): c ** (int(n.real) if whole else n)}
        )


def _joined(left: Powers, right: Powers) -> Powers:
    powers = dict(left)
    for name, power in right:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted((name, power) for name, power in powers.items() if power))


class _SumAlgebra(Algebra):
    def number(self, value: float) -> _Sum:
        return _Sum({(): complex(value)})

    def chooser(self, what: str) -> Any:
        raise _NoClosedFormError

    def call(self, function: str, value: Any) -> _Sum:
        if function == "sqrt":
            return value ** self.number(0.5)
        return _Sum({(): super().call(function, value.constant)})
