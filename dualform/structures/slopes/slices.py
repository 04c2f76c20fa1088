"""The geometry of slices, which no soil value changes. A row for each circle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes.circles import Arcs, crossings
from dualform.structures.slopes.section import Section


@dataclass(frozen=True)
class Slices:
    """Each base is a chord. Its angle is positive where it falls the way that the slope slides."""

    width: Array
    sin: Array
    cos: Array
    areas: tuple[Array, ...]
    """Of each layer."""
    shares: tuple[Array, ...]
    """1 for the layer that the base lies in, and 0 for the others."""
    base: Array
    """Mean heights."""
    ground: Array
    edges: Array
    """The ground's height at each edge."""
    levels: tuple[Array, ...]
    """For each part of the piezometric line: its mean height, and its rise across the slice."""
    rises: tuple[Array, ...]
    centre: Array
    lever: Array
    """From the centre to each chord."""

    def __getitem__(self, rows: Any) -> "Slices":
        return _combined([self], lambda arrays: arrays[0][rows])

    @classmethod
    def joined(cls, parts: Sequence["Slices"]) -> "Slices":
        return _combined(parts, np.concatenate)


def _combined(parts: Sequence[Slices], combine: Callable[[Any], Array]) -> Slices:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Slices))
    combined: Any = (
        tuple(map(combine, zip(*c))) if isinstance(c[0], tuple) else combine(c) for c in columns
    )
    return Slices(*combined)


@np.errstate(invalid="ignore", divide="ignore")
def cut(section: Section, arcs: Arcs, count: int) -> Slices:
    angles = _edges(section, arcs, count)
    (x, y), radius = arcs.at(angles), arcs.radius[:, None]
    middle, half = (angles[:, 1:] + angles[:, :-1]) / 2, np.diff(angles) / 2
    width, base, ground = np.diff(x), (y[:, 1:] + y[:, :-1]) / 2, section.ground.means(x)
    depths, below = [(ground - base).clip(0)], [np.ones_like(width)]
    x_middle, y_middle = arcs.at(middle) if section.tops else (x, y)
    for top in section.tops:
        below.append(below[-1] * (top.at(x_middle) > y_middle + 1e-9 * radius))
        depths.append(below[-1] * (top.means(x) - base).clip(0, depths[-1]))
    edges = section.ground.at(x)
    edges[:, [0, -1]] = y[:, [0, -1]]
    return Slices(
        width=width,
        sin=-np.sin(middle),
        cos=np.cos(middle),
        areas=tuple((upper - lower) * width for upper, lower in zip(depths, [*depths[1:], 0])),
        shares=tuple(upper - lower for upper, lower in zip(below, [*below[1:], 0])),
        base=base,
        ground=ground,
        edges=edges,
        levels=tuple(line.means(x) for line in section.water.values()),
        rises=tuple(np.diff(line.at(x)) for line in section.water.values()),
        centre=arcs.yc[:, None],
        lever=radius * np.cos(half),
    )


def _edges(section: Section, arcs: Arcs, count: int) -> Array:
    """At equal angles, which puts narrow slices where the arc is steep; and wherever the arc
    passes into another layer. Every arc gets as many, so each top adds two."""
    first, turn = arcs.span
    total = count + 2 * len(section.tops)
    shares = np.broadcast_to(np.arange(total + 1) / total, (len(first), total + 1))
    if section.tops:
        met = [top.along(crossings(top, arcs.xc, arcs.yc, arcs.radius)) for top in section.tops]
        x, y = (np.hstack(axis) for axis in zip(*met))
        cuts = np.where(y < arcs.yc[:, None], (arcs.angles(x) - first) / turn, np.nan)
        cuts = np.sort(np.where((cuts > 1e-5) & (cuts < 1 - 1e-5), cuts, np.nan), axis=1)
        cuts[:, 1:][np.diff(cuts) < 1e-6] = np.nan
        cuts = np.sort(cuts, axis=1)[:, : total // 2]
        even = np.arange(total + 1) / (total - np.isfinite(cuts).sum(axis=1, keepdims=True))
        # Nudged, lest a cut fall on an even edge and leave a slice of no width.
        both = np.hstack([np.where(even <= 1, even, np.nan), cuts + 3.1e-8])
        shares = np.sort(both, axis=1)[:, : total + 1]
    return first + turn * shares
