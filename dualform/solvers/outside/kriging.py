"""Universal kriging: a plane, plus a multiquadric of the distance from each known point.

It goes on straight far from its points. Its smoothness and its noise are the likeliest ones, by
restricted maximum likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from dualform.expressions.algebra import Array

_WIDTHS = (0.05, 0.3, 1.0, 3.0, 8.0)
# Over the kernel's greatest eigenvalue. Any less would leave the sum of terms with no digits.
_NUGGETS = np.geomspace(1e-12, 1e-3, 19)


def kernel(square: Any, width: float) -> Any:
    return (square + width**2) ** 1.5


@dataclass(frozen=True, eq=False)
class Kriging:
    points: Array
    width: float
    weights: Array
    plane: Array
    """Its value at 0, and then its slopes."""
    variance: float
    nugget: float
    noise: float
    """In its values. The least nugget is there for arithmetic alone, and is no sign of any."""

    @classmethod
    def through(cls, points: Array, values: Array, noise: float, noisier: bool) -> "Kriging":
        """`noise` is the least standard deviation that the values are known to have. They
        are taken to have more only if `noisier` allows it."""
        trend = _trend(points)
        free = null_space(trend.T, rcond=1e-10)
        rest, squares = free.T @ values, cdist(points, points, "sqeuclidean")
        best: Any = np.inf, _WIDTHS[2], np.zeros(len(points)), 0.0, 1e-9, False
        bent = np.abs(rest).max(initial=0) > max(noise, 1e-11 * np.abs(values).max())
        # A few points cannot tell how smooth it is, nor noise from curvature.
        few = len(rest) < points.shape[1] + 4
        for width in (_WIDTHS[3:4] if few else _WIDTHS) if bent else ():
            spectrum, vectors = np.linalg.eigh(free.T @ kernel(squares, width) @ free)
            along = vectors.T @ rest
            for nugget in _NUGGETS * spectrum[-1]:
                scaled = along / (spectrum.clip(0) + nugget)
                variance = max(along @ scaled / len(rest), noise**2 / nugget)
                cost = (
                    along @ scaled / variance + np.log(variance * (spectrum.clip(0) + nugget)).sum()
                )
                # Noise must earn its place: it is no excuse for missing the points.
                noisy = variance * nugget > 4 * noise**2 and nugget > _NUGGETS[0] * spectrum[-1]
                if (cost := cost + noisy * (6 if noisier and not few else 1e9)) < best[0]:
                    best = cost, width, free @ vectors @ scaled, variance, nugget, noisy
        _, width, weights, variance, nugget, noisy = best
        left = values - kernel(squares, width) @ weights - nugget * weights
        plane, scatter = np.linalg.lstsq(trend, left)[0], noisy * np.sqrt(variance * nugget)
        return cls(points, width, weights, plane, variance, nugget, max(noise, float(scatter)))

    def __call__(self, points: Array) -> Array:
        return _trend(points) @ self.plane + self._from(points, self.points) @ self.weights

    def gradient(self, points: Array) -> Array:
        pull = 3 * np.sqrt(cdist(points, self.points, "sqeuclidean") + self.width**2) * self.weights
        return self.plane[1:] + pull.sum(axis=1, keepdims=True) * points - pull @ self.points

    def written(self, point: Sequence[Any]) -> Any:
        """At one point, whose coordinates may be symbols."""
        value = float(self.plane[0]) + sum(b * s for b, s in zip(self.plane[1:].tolist(), point))
        for weight, own in zip(self.weights.tolist(), self.points.tolist()):
            if weight:
                value += weight * kernel(sum((s - c) ** 2 for s, c in zip(point, own)), self.width)
        return value

    def doubt(self, points: Array) -> Array:
        """The standard deviation of its error."""
        known = self.points
        trend = _trend(known)
        system = np.block(
            [
                [self._from(known, known) + self.nugget * np.eye(len(known)), trend],
                [trend.T, np.zeros((trend.shape[1],) * 2)],
            ]
        )
        right = np.hstack([self._from(points, known), _trend(points)])
        explained = np.einsum("ij,ji->i", right, np.linalg.solve(system, right.T))
        return np.sqrt(self.variance * (kernel(0, self.width) - explained).clip(0))

    def _from(self, points: Array, others: Array) -> Array:
        return kernel(cdist(points, others, "sqeuclidean"), self.width)


def _trend(points: Array) -> Array:
    return np.column_stack([np.ones(len(points)), points])


def rounding(values: Array) -> float:
    """The standard deviation that these have from being rounded, to decimals or to digits."""
    values = np.unique(np.abs(values[values != 0]))
    sizes = 10 ** np.floor(np.log10(values))
    for digits in range(8 if len(values) > 2 else 0):
        for unit in (np.full(len(values), 10.0**-digits), sizes * 10.0**-digits):
            if (
                np.abs(values / unit - np.round(values / unit)).max()
                < 1e-5
                < values.max() / unit.max()
            ):
                return float(np.median(unit) / np.sqrt(12))
    return 0.0
