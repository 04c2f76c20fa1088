"""Many slip surfaces, each with its factor of safety and its quick first-order result."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import log_ndtr, softmax

from dualform.expressions.algebra import Array
from dualform.structures.slopes.circles import Arcs
from dualform.structures.slopes.polylines import Polylines

MECHANISMS = ("shallow", "toe", "deep")


@dataclass(frozen=True)
class Pool:
    """Coordinates are those of the section as it is turned."""

    side: Array
    shape: Array
    """Its two ends as shares of the ground's length; and a circle's depth as in
    `circles.from_ends`, or the floor that a polyline keeps to. NaN for one that the user gave."""
    arc: Array
    """xc, yc, radius and the x of each end; NaN for a polyline."""
    corners: Array
    """As in Polylines; NaN for a circle."""
    outline: Array
    """x of its ends, and y at its quarters: enough to tell one from another."""
    depth: Array
    mechanism: Array
    factor: Array
    beta: Array
    alpha: Array
    """The tangent plane is beta + alpha @ u."""
    frozen: Array
    """The slope and the mix of `Interslice.margins`, at the design point."""
    unsolved: Array
    """Whether the method has no solution on it, so that the explicit margin stands in."""
    steep: Array
    """Whether it leaves the ground too steeply for the method."""

    def __len__(self) -> int:
        return len(self.side)

    def __getitem__(self, rows: Any) -> "Pool":
        return Pool(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Pool"]) -> "Pool":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def usable(self) -> "Pool":
        return self[~self.steep & np.isfinite(self.factor)]

    @property
    def shares(self) -> Array:
        """Of each one's pf in the sum of them all."""
        return softmax(log_ndtr(-self.beta.clip(max=38)))

    @property
    def round(self) -> Array:
        return np.isfinite(self.arc[:, 0])

    @property
    def paths(self) -> Arcs | Polylines:
        """Of a pool that holds one kind."""
        return Arcs(*self.arc.T) if self.round[0] else Polylines(self.corners)

    def circle(self, i: int) -> list[float] | None:
        """xc, yc and the radius, in the user's section."""
        xc, yc, radius = self.arc[i, :3].tolist()
        return [int(self.side[i]) * xc, yc, radius] if self.round[i] else None

    def points(self, i: int) -> Array:
        """From left to right in the user's section, a row each."""
        points, side = self.corners[i], int(self.side[i])
        if self.round[i]:
            points = np.vstack(self[[i]].paths.at(np.linspace(0, 1, 41)[None])).T
        return (points[np.r_[True, np.diff(points[:, 0]) > 0]] * [side, 1] + 0.0)[::side]
