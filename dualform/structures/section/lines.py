"""Lines of a section, y as a function of x: level beyond their ends, and with vertical steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import Array


def left_to_right(key: str, points: Sequence[tuple[float, Any]]) -> list[tuple[float, Any]]:
    """Points given in either order, checked for overhangs."""
    if points[0][0] == points[-1][0]:
        raise InputError(
            f"{key} ends at x = {points[0][0]:g}, where it starts. Run it from one side to the "
            "other."
        )
    way = 1 if points[0][0] < points[-1][0] else -1
    for number, (before, after) in enumerate(pairwise(points), start=2):
        if way * (after[0] - before[0]) < 0:
            y = after[1] if isinstance(after[1], str) else f"{after[1]:g}"
            raise InputError(
                f"{key} turns back at point {number}, ({after[0]:g}, {y}), which makes an "
                "overhang. Keep x going one way; a vertical step is allowed."
            )
    return list(points[::way])


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    y: Array

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> "Line":
        x, y = np.array(points, dtype=float).T
        return cls(x, y)

    def mirrored(self) -> "Line":
        return Line(-self.x[::-1], self.y[::-1])

    def at(self, x: Any) -> Array:
        return np.interp(x, self.x, self.y)

    def means(self, edges: Array) -> Array:
        """The exact mean height between each edge and the next, along the last axis."""
        i = np.maximum(np.searchsorted(self.x, edges, side="right") - 1, 0)
        area = self._areas[i] + (edges - self.x[i]) * (self.y[i] + self.at(edges)) / 2
        return np.diff(area) / np.diff(edges)

    @cached_property
    def _areas(self) -> Array:
        return np.r_[0, np.cumsum(np.diff(self.x) * (self.y[1:] + self.y[:-1]) / 2)]

    def sides(self, *others: "Line") -> Array:
        """x just before and just after every vertex of these lines, within this one's extent."""
        x = np.unique(np.concatenate([self.x, *(other.x for other in others)]))
        nudge = 1e-9 * np.ptp(self.x)
        x = np.sort(np.r_[x - nudge, x + nudge])
        return x[(x > self.x[0]) & (x < self.x[-1])]

    def below(self, other: "Line") -> "Line":
        """The lower of the two at each x."""
        x = self.sides(other)
        gap = self.at(x) - other.at(x)
        i = np.flatnonzero(gap[:-1] * gap[1:] < 0)
        x = np.sort(np.r_[x, x[i] + (x[i + 1] - x[i]) * gap[i] / (gap[i] - gap[i + 1])])
        return Line(x, np.minimum(self.at(x), other.at(x))).tidied()

    def tidied(self) -> "Line":
        """Without the twin of a vertex at which there is no step."""
        twins = np.hypot(np.diff(self.x), np.diff(self.y)) < 1e-7 * np.ptp(self.x)
        return Line(self.x[np.r_[True, ~twins]], self.y[np.r_[True, ~twins]])

    @cached_property
    def distances(self) -> Array:
        """Of each vertex, along the line."""
        return np.r_[0, np.cumsum(np.hypot(np.diff(self.x), np.diff(self.y)))]

    def along(self, distance: Array) -> tuple[Array, Array]:
        return np.interp(distance, self.distances, self.x), np.interp(
            distance, self.distances, self.y
        )

    @cached_property
    def segments(self) -> Array:
        """[segment, its start or its end, x or y]."""
        points = np.transpose([self.x, self.y])
        return np.stack([points[:-1], points[1:]], axis=1)

    def lowered(self, depth: float) -> "Line":
        return Line(self.x, self.y - depth)

    def between(self, start: float, end: float) -> "Line":
        hair = 1e-8 * np.ptp(self.x)
        inner = (self.x > start + hair) & (self.x < end - hair)
        # From just within, since there may be a step at either end.
        near, far = (self.at([start + k * hair, end - k * hair]) for k in (1, 2))
        ends = (2 * near - far).round(10)
        return Line(np.r_[start, self.x[inner], end], np.r_[ends[0], self.y[inner], ends[1]])
