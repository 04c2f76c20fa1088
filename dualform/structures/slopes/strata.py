"""The soils down any vertical of a section, for many verticals at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from dualform.expressions.algebra import Array
from dualform.structures.section import polygons


@dataclass(frozen=True)
class Strata:
    """Between one corner of the regions and the next, each boundary is straight: a column each."""

    starts: Array
    middles: Array
    heights: Array
    """At the middle, of each boundary between two soils from the top down; filled up with -inf."""
    slopes: Array
    soils: Array
    """Above the first boundary, and then below each."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, regions: Sequence[polygons.Region]) -> "Strata":
        lines = np.vstack([polygons.segments(region.boundary) for region in regions if region.area])
        x = np.unique(lines[..., 0])
        hair = 1e-8 * np.ptp(x)
        x = x[np.r_[True, np.diff(x) > hair]]
        middles, (run, rise) = (x[1:] + x[:-1]) / 2, np.diff(lines, axis=1)[:, 0].T
        stacks = []
        for middle, heights in zip(middles, polygons.heights_at(lines, middles)):
            order = np.argsort(-heights)[: np.isfinite(heights).sum()]
            y = heights[order]
            bands = np.flatnonzero(-np.diff(y) > hair)
            inside = [
                shapely.intersects_xy(r, middle, (y[bands] + y[bands + 1]) / 2) for r in regions
            ]
            soils = np.argmax(inside, axis=0) if len(bands) else np.zeros(1, dtype=int)
            new = np.flatnonzero(np.diff(soils)) + 1
            stacks.append((y[bands[new]], (rise / run)[order[bands[new]]], soils[np.r_[0, new]]))
        most = max(len(stack[0]) for stack in stacks)

        def padded(part: int, filling: float) -> Array:
            rows = (stack[part] for stack in stacks)
            return np.array(
                [np.r_[own, [filling] * (most + part // 2 - len(own))] for own in rows]
            ).T

        return cls(x[1:-1], middles, padded(0, -np.inf), padded(1, 0), padded(2, 0).astype(int))

    def at(self, x: Array) -> tuple[Array, Array]:
        """The boundaries' heights, and the soils, along a new first axis."""
        i = np.searchsorted(self.starts, x)
        return self.heights[:, i] + self.slopes[:, i] * (x - self.middles[i]), self.soils[:, i]
