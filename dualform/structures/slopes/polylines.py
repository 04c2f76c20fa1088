"""Slip surfaces of straight pieces. Arrays hold many at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dualform.expressions.algebra import Array


@dataclass(frozen=True)
class Polylines:
    corners: Array
    """[surface, corner from left to right, x or y]. The last may be repeated."""

    @cached_property
    def _steps(self) -> Array:
        return np.diff(self.corners, axis=1)

    @cached_property
    def _shares(self) -> Array:
        """Of each corner, along its surface."""
        lengths = np.cumsum(np.hypot(self._steps[..., 0], self._steps[..., 1]), axis=1)
        return np.column_stack([np.zeros(len(lengths)), lengths / lengths[:, -1:]])

    @property
    def bends(self) -> Array:
        return self._shares[:, 1:-1]

    def at(self, shares: Array) -> tuple[Array, Array]:
        """x and y, at a row of shares of each one's length."""
        x, y = (_interpolated(shares, self._shares, self.corners[..., i]) for i in (0, 1))
        return x, y

    def shares_at(self, x: Array) -> Array:
        return _interpolated(x, self.corners[..., 0], self._shares)

    def y(self, x: Array) -> Array:
        return _interpolated(x, self.corners[..., 0], self.corners[..., 1])

    @np.errstate(all="ignore")
    def meetings(self, segments: Array) -> Array:
        """The shares at which each meets any of these, sorted and filled up with NaN."""
        (x, y), (dx, dy) = segments[:, 0].T, (segments[:, 1] - segments[:, 0]).T
        # How far to the left of each segment's line each corner lies.
        off = (self.corners[..., 1:] - y) * dx - (self.corners[..., :1] - x) * dy
        # One that runs along a boundary does not cross it, whatever rounding says.
        off -= 1e-9 * np.ptp(self.corners[..., 0]) * np.copysign(np.hypot(dx, dy), -dx)
        row, piece, line = np.nonzero(off[:, :-1] * off[:, 1:] < 0)
        part = off[row, piece, line] / (off[row, piece, line] - off[row, piece + 1, line])
        px, py = (self.corners[row, piece] + part[:, None] * self._steps[row, piece]).T
        along = ((px - x[line]) * dx[line] + (py - y[line]) * dy[line]) / (dx**2 + dy**2)[line]
        row, piece, part = (a[np.abs(along - 0.5) <= 0.5 + 1e-6] for a in (row, piece, part))
        turn = np.arange(len(row)) - np.searchsorted(row, row)
        found = np.full((len(self.corners), turn.max(initial=0) + 1), np.nan)
        found[row, turn] = self._shares[row, piece] + part * np.diff(self._shares)[row, piece]
        return np.sort(found, axis=1)

    def levers(self, shares: Array) -> Array:
        return np.full((len(shares), 1), np.inf)


def _interpolated(at: Array, known: Array, values: Array) -> Array:
    """np.interp for each row, with the rows laid end to end."""
    start, span = known[:, :1], known[:, -1:] - known[:, :1]
    rows = 2 * np.arange(len(known))[:, None]
    places = ((at - start) / span).clip(0, 1) + rows
    return np.interp(places, ((known - start) / span + rows).ravel(), values.ravel())
