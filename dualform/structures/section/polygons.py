"""Polygons as users give them, and the regions that they make, by shapely."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.structures.section.lines import Line

Region = Any
"""A shapely polygon, or several, or none."""


def polygon(key: str, points: Sequence[tuple[float, float]]) -> Region:
    """Either way round, closed or not."""
    if len(set(points)) < 3 or not shapely.multipoints(points).convex_hull.area:
        raise InputError(f"{key} encloses no area. Give three or more points, in order around it.")
    found = shapely.remove_repeated_points(shapely.Polygon(points))
    if not found.is_valid:
        x, y = map(float, re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(found))[0])
        raise InputError(
            f"{key} crosses itself at {point_text((x, y))}. List the points in order around it."
        )
    return found


def point_text(point: Any) -> str:
    return f"({point[0]:z.6g}, {point[1]:z.6g})"


def under(line: Line, floor: float) -> Region:
    ring = np.transpose([np.r_[line.x, line.x[[-1, 0]]], np.r_[line.y.clip(floor), floor, floor]])
    return areas(shapely.make_valid(shapely.Polygon(ring)))


def painted(shapes: Sequence[Region], within: Region) -> list[Region]:
    """What shows of each, where a later one covers an earlier one."""
    shown, left = [], within
    for shape in reversed(shapes):
        shown.append(areas(left & shape))
        left = areas(left - shape)
    return shown[::-1]


def areas(shape: Any) -> Region:
    """Without the lines and slivers that an overlay leaves where two edges run together."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([p for p in parts if p.area > 1e-10 * p.length**2 > 0])


def segments(lines: Any) -> Array:
    """Those of some lines or rings: [segment, its start or its end, x or y]."""
    points, owner = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[owner[:-1] == owner[1:]]


def rings(region: Region) -> Array:
    """x and y, with NaN between one ring and the next. Holes run the other way round."""
    parts = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap[:0], *(a for p in parts for a in (shapely.get_coordinates(p), gap))]).T


def envelopes(region: Region) -> tuple[Line, Line]:
    """Its underside and its top."""
    corners = np.unique(shapely.get_coordinates(region)[:, 0])
    nudge = 1e-9 * np.ptp(corners)
    x = np.sort(np.r_[corners[1:] - nudge, corners[:-1] + nudge])
    heights = heights_at(segments(region.boundary), x)
    x, heights = (a[np.isfinite(heights).any(axis=1)] for a in (x, heights))
    low, high = (Line(x, pick(heights, axis=1)).tidied() for pick in (np.nanmin, np.nanmax))
    return low, high


@np.errstate(all="ignore")
def heights_at(lines: Array, x: Array) -> Array:
    """Of each segment at each x, a row for each x; NaN where it does not reach."""
    (x0, y0), (x1, y1) = lines.transpose(1, 2, 0)
    share = (x[:, None] - x0) / (x1 - x0)
    return np.where((share >= 0) & (share <= 1), y0 + share * (y1 - y0), np.nan)
