"""The geometry of slices, which no soil value changes. A row for each surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes.section import Load, Section


class Paths(Protocol):
    """Slip surfaces. A place on one is a share of its length."""

    @property
    def bends(self) -> Array: ...

    def at(self, shares: Array) -> tuple[Array, Array]: ...

    def shares_at(self, x: Array) -> Array: ...

    def meetings(self, segments: Array) -> Array: ...

    def levers(self, shares: Array) -> Array: ...


@dataclass(frozen=True)
class Slices:
    """Each base is a chord. Its angle is positive where it falls the way that the slope slides.
    A tuple is empty where the section has no need of it."""

    x: Array
    """Of the edges."""
    y: Array
    width: Array
    sin: Array
    cos: Array
    base: Array
    """Mean heights."""
    ground: Array
    edges: Array
    """The ground's height at each edge."""
    lever: Array
    """From the centre to each chord; infinite for a polyline."""
    across: Array
    """x of each base from the middle of the surface, and then its y, over the surface's span."""
    up: Array
    hump: Array
    """At each edge: half a sine wave, from one end to the other."""
    areas: tuple[Array, ...]
    """Of each soil."""
    shares: tuple[Array, ...]
    """True for the soil that the base lies in."""
    moments: tuple[Array, ...]
    """Of each soil's area, about the level of the base."""
    bounds: tuple[Array, ...]
    """The heights between one soil and the next, from the top down."""
    soils: tuple[Array, ...]
    """Above the first of those, and then below each."""
    levels: tuple[Array, ...]
    """For each part of the piezometric line: its mean height, and its rise across the slice."""
    rises: tuple[Array, ...]
    heads: tuple[Array, ...]
    """For each term of a flow: the head at the base, and the height of the water table."""
    tables: tuple[Array, ...]
    loaded: tuple[Array, ...]
    """For a unit of each load: the force, and its moment about the slice's middle."""
    offsets: tuple[Array, ...]
    water: tuple[Array, ...] = ()
    """This and the next are worked out by `loading.settled`, in place of what they come from."""
    pushes: tuple[Array, ...] = ()

    def __getitem__(self, rows: Any) -> "Slices":
        every: Any = (
            tuple([a[rows] for a in own]) if type(own) is tuple else own[rows]
            for own in vars(self).values()
        )
        return Slices(*every)

    @classmethod
    def joined(cls, parts: Sequence["Slices"]) -> "Slices":
        every: Any = (
            tuple(map(np.concatenate, zip(*own))) if type(own[0]) is tuple else np.concatenate(own)
            for own in zip(*(vars(part).values() for part in parts))
        )
        return cls(*every)


def count_for(section: Section, wanted: int, bends: int) -> int:
    """Every surface gets as many: those that are wanted, and room for the cuts."""
    return wanted + 2 * len(section.tops) + 3 * len(section.zones) + len(section.marks) + bends


@np.errstate(invalid="ignore", divide="ignore")
def cut(section: Section, paths: Paths, count: int) -> Slices:
    places = _edges(section, paths, count)
    x, y = paths.at(places)
    width, fall = np.diff(x), -np.diff(y)
    middle, base, ground = x[:, :-1] + width / 2, y[:, :-1] - fall / 2, section.ground.means(x)
    ground, length = np.maximum(ground, base), np.hypot(width, fall)

    heights, soils = section.strata.at(middle)
    # The soil of a base is that at the surface itself, which may bulge below the chord.
    at, on = paths.at((places[:, 1:] + places[:, :-1]) / 2) if len(heights) else (middle, base)
    there, kinds = section.strata.at(at)
    own = np.take_along_axis(kinds, np.sum(there > on + section.hair, axis=0)[None], 0)[0]
    bounds = np.minimum(np.maximum(heights, base), ground)
    above = np.concatenate([ground[None], bounds, base[None]]) - base
    numbers = range(len(section.soils))

    def of_each_soil(amounts: Array) -> tuple[Array, ...]:
        return tuple(width * np.sum(amounts, axis=0, where=soils == i) for i in numbers)

    edges = section.ground.at(x)
    edges[:, [0, -1]] = y[:, [0, -1]] + [section.crack_depth, 0]
    wet, flow = any(soil.saturated_unit_weight for soil in section.soils), section.flow
    lines, shaken = section.water.values(), bool(section.seismic)
    loaded = [_loaded(load, x, middle) for load in section.loads]
    span = x[:, -1:] - x[:, :1]
    return Slices(
        x=x,
        y=y,
        width=width,
        sin=fall / length,
        cos=width / length,
        base=base,
        ground=ground,
        edges=edges,
        lever=np.broadcast_to(paths.levers(places), width.shape),
        across=(middle - x[:, :1]) / span - 0.5,
        up=(base - base.mean(axis=1, keepdims=True)) / span,
        hump=np.sin(np.pi * (x - x[:, :1]) / span),
        areas=of_each_soil(above[:-1] - above[1:]),
        shares=tuple(own == i for i in numbers),
        moments=of_each_soil((above[:-1] ** 2 - above[1:] ** 2) / 2) if shaken else (),
        bounds=tuple(bounds) if wet else (),
        soils=tuple(soils) if wet else (),
        levels=tuple(line.at(middle) if flow else line.means(x) for line in lines),
        rises=tuple(np.diff(line.at(x)) * (flow is None) for line in lines),
        heads=tuple(flow.heads(section.side * middle, base)) if flow else (),
        tables=tuple(flow.phreatic(section.side * middle)) if flow and wet else (),
        loaded=tuple(force for force, _ in loaded),
        offsets=tuple(moment for _, moment in loaded),
    )


def _edges(section: Section, paths: Paths, count: int) -> Array:
    """At equal lengths, which puts narrow slices where the surface is steep; and wherever it bends,
    passes into another soil, or lies under a corner or the edge of a load."""
    bends = paths.bends
    marks = np.broadcast_to(section.marks, (len(bends), len(section.marks)))
    cuts = np.hstack([bends, paths.meetings(section.boundaries), paths.shares_at(marks)])
    cuts = np.sort(np.where((cuts > 1e-5) & (cuts < 1 - 1e-5), cuts, np.nan), axis=1)
    cuts[:, 1:][np.diff(cuts) < 1e-6] = np.nan
    cuts = np.sort(cuts, axis=1)[:, : count - 4]
    even = np.arange(count + 1) / (count - np.isfinite(cuts).sum(axis=1, keepdims=True))
    # Nudged, lest a cut fall on an even edge and leave a slice of no width.
    both = np.hstack([np.where(even <= 1, even, np.nan), cuts + 3.1e-8])
    return np.sort(both, axis=1)[:, : count + 1]


def _loaded(load: Load, x: Array, middle: Array) -> tuple[Array, Array]:
    if load.start == load.end:
        force = 1.0 * ((x[:, :-1] <= load.start) & (load.start < x[:, 1:]))
        return force, force * (load.start - middle)
    within = x.clip(min(load.start, load.end), max(load.start, load.end))
    pressure, width = (load.end - within) / (load.end - load.start), np.diff(within)
    force = width * (pressure[:, 1:] + pressure[:, :-1]) / 2
    return force, force * (within[:, :-1] + width / 2 - middle) + np.diff(pressure) * width**2 / 12
