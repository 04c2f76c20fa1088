"""Strengths that vary from place to place: their values at a slice, and their covariance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from dualform import limits
from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices

_Z = np.linspace(-7, 7, 141)
_STEP = 1e-5


def field_scales(section: Section, inputs: Space) -> dict[str, tuple[float, float]]:
    """Each variable that is a random field, with its scales of fluctuation."""
    owners: dict[str, Any] = {}
    strengths = [
        (name, soil)
        for soil in section.soils
        for name in values.names([soil.cohesion, soil.friction_angle])
    ]
    for name, soil in ((name, soil) for name, soil in strengths if soil.scales):
        if name in inputs.quantities and inputs.variables.keys() & inputs.behind([name]):
            raise InputError(
                f"{soil.key} has a scale_of_fluctuation, but its strength {name} is a quantity. "
                "Name a variable there."
            )
        if name in inputs.variables:
            owners.setdefault(name, soil)
    for name, soil in strengths:
        if name in owners and soil.scales != owners[name].scales:
            raise InputError(
                f"{owners[name].key} and {soil.key} share the variable {name}, and so its field. "
                "Give both the same scale_of_fluctuation, or each a variable of its own."
            )
    others = values.names([*section.other_values, *(n for n, _ in strengths if n not in owners)])
    for name in (name for name in inputs.behind(others) if name in owners):
        raise shared(name, "another value of the slope")
    scales = {name: soil.scales for name, soil in owners.items()}
    limits.check(len(scales), limits.FIELDS, "random fields", "Let some soils be uniform.")
    depth = section.ground.y.max() - max(section.bottom, section.ground.y.min() - section.height)
    for soil in owners.values():
        for size, scale, way in zip(
            (np.ptp(section.ground.x), depth), soil.scales, ("across", "down")
        ):
            what = f"scales of fluctuation of {soil.key} {way} the section"
            limits.check(
                round(size / scale),
                limits.FIELD_SCALES,
                what,
                "So fine a scatter averages out: use its mean, with a variable for your doubt "
                "about that.",
            )
    for pair in inputs.pairs:
        if scales.get(pair.first) != scales.get(pair.second):
            raise InputError(
                f"{pair.first} and {pair.second} are correlated, but only fields with the same "
                "scale_of_fluctuation can be. Give them that, or remove the pair."
            )
    return scales


def shared(name: str, user: str) -> InputError:
    return InputError(
        f"{name} is a random field, with no one value, but {user} uses it. Give that a variable of "
        "its own."
    )


@dataclass(frozen=True)
class _Quantile:
    """A variable, or its logarithm, as a polynomial in z: the same for numbers and for symbols."""

    logarithmic: bool
    degree: int

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, exact: Array) -> "_Quantile":
        def error(form: "_Quantile") -> float:
            fitted = form.value(_Z, form.coefficients(exact), np.exp)
            return float(
                np.abs(fitted - exact) @ np.exp(-(_Z**2) / 4) / (np.ptp(exact[60:81]) or 1)
            )

        forms = [cls(log, n) for n in (1, 7, 13) for log in (False, True)[: 1 + (exact.min() > 0)]]
        return min(forms, key=lambda form: max(error(form), 1e-4))

    def coefficients(self, exact: Array) -> Array:
        target = np.log(exact) if self.logarithmic else exact
        return polynomial.polyfit(self._bounded(_Z), target, self.degree, w=np.exp(-(_Z**2) / 12))

    def _bounded(self, z: Any) -> Any:
        """Beyond the range that it was fitted on, a polynomial would run wild."""
        return z if self.degree == 1 else z / (7**8 + z**8) ** 0.125

    def value(self, z: Any, coefficients: Sequence[Any] | Array, exp: Any) -> Any:
        t, total = self._bounded(z), coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            total = total * t + coefficient
        return exp(total) if self.logarithmic else total


class Fields:
    """z of the variables is `root` times as many independent fields. Values are exact for the
    case's data, and to first order in a change of them."""

    def __init__(self, space: Space, scales: Mapping[str, tuple[float, float]]) -> None:
        self.space, self.scales, self.names = space, scales, list(space.variables)
        self._forms = [_Quantile.of(v.value(_Z)) for v in space.variables.values()]
        self._coefficients, self._slopes = self._fitted(space.numbers), {}
        self._mixing: dict[str, Array] = {}
        for (datum, value), size in zip(space.numbers.items(), space.magnitudes):
            ends = [space.numbers | {datum: value + way * _STEP * size} for way in (1, -1)]
            up, down = map(self._fitted, ends)
            self._slopes[datum] = [(a - b) / (2 * _STEP * size) for a, b in zip(up, down)]
            change = np.subtract(*(space.matrices(end)[0] for end in ends)) / (2 * _STEP * size)
            if change.any():
                self._mixing[datum] = change @ space.root.inverse / 2

    def _fitted(self, data: Mapping[str, Any]) -> list[Array]:
        space = self.space
        exact = (v.value(_Z, space.own(name, data)) for name, v in space.variables.items())
        return [form.coefficients(own) for form, own in zip(self._forms, exact)]

    def strengths(
        self,
        fields: Sequence[Array],
        changes: Mapping[str, Any] = {},
        exp: Any = np.exp,
        left_out: Sequence[Array] = (),
    ) -> Iterator[tuple[str, Array]]:
        """Each variable at each slice, where the independent fields have these values.

        `changes` are from the case's data. `left_out` is the variance that each field lacks: so
        fine a scatter averages out along a surface, but it moves the mean of a skewed strength.
        """
        for i, (name, form) in enumerate(zip(self.names, self._forms)):
            mix = self.space.root.matrix[i].tolist()
            coefficients = self._coefficients[i].tolist()
            for datum, change in changes.items():
                if datum in self._mixing:
                    mix = [m + change * d for m, d in zip(mix, self._mixing[datum][i].tolist())]
                if (slopes := self._slopes[datum][i]).any():
                    coefficients = [c + change * d for c, d in zip(coefficients, slopes.tolist())]
            z = sum(field * m for field, m in zip(fields, mix) if np.ndim(m) or m)
            if not left_out or form == _Quantile(False, 1):
                yield name, form.value(z, coefficients, exp)
                continue
            step = np.sqrt(3 * sum(v * m**2 for v, m in zip(left_out, self.space.root.matrix[i])))
            low, middle, high = (form.value(z + d, coefficients, exp) for d in (-step, 0, step))
            yield name, (low + 4 * middle + high) / 6

    def spread(self, i: int, slices: Slices, side: Array) -> Array:
        """The edges of slices in the user's section, over half a field's scales: x, and then y."""
        edges = np.array([slices.x * side[:, None], slices.y])
        edges = edges * (2 / np.array(self.scales[self.names[i]]))[:, None, None]
        # A level base needs some thickness to be averaged over.
        steps = np.where(np.abs(np.diff(edges)) < 1e-4, 1e-4, np.diff(edges))
        return np.cumsum(np.concatenate([edges[..., :1], steps], axis=-1), axis=-1)


def covariance(first: Array, second: Array) -> Array:
    """Between the field's averages over the slices of two sets of surfaces, as `spread` gives them.

    The double integral of exp(-|d|) is exp(-|d|) + |d|, and the two axes multiply.
    """
    product: Any = 1.0
    for a, b in zip(first, second):
        gaps = np.abs(a[..., :, None] - b[..., None, :])
        twice = np.diff(np.diff(np.exp(-gaps) + gaps), axis=-2)
        product = product * twice / np.diff(a)[..., :, None] / np.diff(b)[..., None, :]
    return product
