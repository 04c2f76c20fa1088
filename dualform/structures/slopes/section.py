"""A slope's cross-section, turned so that it slides to the right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import shapely

from dualform.expressions.algebra import Array
from dualform.structures.section import polygons
from dualform.structures.section.lines import Line
from dualform.structures.section.polygons import Region
from dualform.structures.slopes.strata import Strata

_MOST_CORNERS = 12


@dataclass(frozen=True)
class Soil:
    """Each value is a number, or the name of a variable or constant."""

    name: str
    cohesion: float | str
    """Or the undrained strength, down to `datum`."""
    friction_angle: float | str
    unit_weight: float | str
    ru: float | str | None
    saturated_unit_weight: float | str | None = None
    gradient: float | str = 0.0
    datum: float = 0.0
    scales: tuple[float, float] | None = None
    """Of fluctuation, if its strengths are random fields."""
    key: str = ""
    """Where the case gives it."""

    @property
    def weights(self) -> tuple[Any, ...]:
        """All its values but the two strengths."""
        return self.unit_weight, self.ru, self.saturated_unit_weight, self.gradient


@dataclass(frozen=True)
class Load:
    """On the ground: a pressure that falls from its value at `start` to 0 at `end`; or, where the
    two are one, a line load. A strip is two of these."""

    start: float
    end: float
    value: float | str


class Flow(Protocol):
    """Heads from a seepage analysis: a sum of terms, each a field times a factor."""

    names: tuple[str, ...]

    def factors(self, x: Any) -> Sequence[Any]: ...

    def heads(self, x: Array, y: Array) -> Sequence[Array]: ...

    def phreatic(self, x: Array) -> Sequence[Array]:
        """The water table's height, term by term."""


@dataclass(frozen=True, eq=False)
class Section:
    ground: Line
    tops: tuple[Line, ...]
    """Of the second layer on, cut off at the ground."""
    soils: tuple[Soil, ...]
    """The layers, and then the zones."""
    water: Mapping[float | str, Line]
    """The piezometric line is the sum of these, each times its key: 1, or a name's value. With a
    `flow`, it is only the water that stands on the ground."""
    water_unit_weight: float | str
    head_correction: bool
    bottom: float
    zones: tuple[Region, ...] = ()
    loads: tuple[Load, ...] = ()
    seismic: float | str = 0.0
    crack_depth: float = 0.0
    crack_water: float | str = 0.0
    flow: Flow | None = None
    side: int = 1
    """-1 if this is the mirror image of the user's section."""

    @cached_property
    def mirrored(self) -> "Section":
        return replace(
            self,
            ground=self.ground.mirrored(),
            tops=tuple(top.mirrored() for top in self.tops),
            water={key: line.mirrored() for key, line in self.water.items()},
            zones=tuple(shapely.transform(zone, lambda p: p * [-1, 1]) for zone in self.zones),
            loads=tuple(Load(-load.start, -load.end, load.value) for load in self.loads),
            side=-self.side,
        )

    def turned(self, side: int) -> "Section":
        return self if side == self.side else self.mirrored

    @cached_property
    def height(self) -> float:
        return float(np.ptp(self.ground.y))

    @property
    def values(self) -> list[Any]:
        strengths = (v for soil in self.soils for v in (soil.cohesion, soil.friction_angle))
        return [*strengths, *self.other_values]

    @property
    def other_values(self) -> list[Any]:
        """All but the strengths."""
        weights = (value for soil in self.soils for value in soil.weights)
        loads = (*(load.value for load in self.loads), self.seismic, self.crack_water)
        return [*weights, *loads, *self.water_values, self.water_unit_weight]

    @property
    def water_values(self) -> list[Any]:
        return [*self.water, *(self.flow.names if self.flow else ())]

    @cached_property
    def floor(self) -> float:
        """The hard stratum, or else a level that no slip surface reaches."""
        return max(self.bottom, float(self.ground.y.min() - 2 * self.ground.distances[-1]))

    @cached_property
    def regions(self) -> list[Region]:
        """What shows of each soil."""
        layers = [polygons.under(line, self.floor) for line in (self.ground, *self.tops)]
        # A top's ends lie a hair within the ground's.
        wide = shapely.box(self.ground.x[0], self.floor, self.ground.x[-1], self.ground.y.max())
        return polygons.painted([wide, *layers[1:], *self.zones], layers[0])

    @cached_property
    def strata(self) -> Strata:
        return Strata.of(self.regions)

    @cached_property
    def boundaries(self) -> Array:
        """The segments between one soil and another."""
        outline = polygons.under(self.ground, self.floor).boundary
        lines = polygons.segments(shapely.union_all([r.boundary for r in self.regions if r.area]))
        return lines[shapely.distance(shapely.points(lines.mean(axis=1)), outline) > self.hair]

    @cached_property
    def hair(self) -> float:
        """A length that is no more than rounding."""
        return 1e-8 * float(self.ground.distances[-1])

    @cached_property
    def floors(self) -> tuple[Line, ...]:
        """What a slide may run along, or just touch: each top, and both sides of each zone."""
        shown = (region for region in self.regions[len(self.tops) + 1 :] if region.area)
        return (*self.tops, *(line for region in shown for line in polygons.envelopes(region)))

    @cached_property
    def outcrops(self) -> Array:
        """The distances along the ground of its corners, and of where boundaries come out of it."""
        ground = shapely.linestrings(self.ground.x, self.ground.y)
        ends = shapely.points(self.boundaries.reshape(-1, 2))
        out = shapely.line_locate_point(ground, ends[shapely.distance(ends, ground) < self.hair])
        return np.unique(np.r_[self.ground.distances, out])

    @cached_property
    def marks(self) -> Array:
        """x of the edges of the loads, and of the corners that matter most to a slice's weight."""
        lines = (self.ground, *self.floors)
        x = np.concatenate([line.x[1:-1] for line in lines])
        steps = np.concatenate([np.diff(line.segments, axis=1)[:, 0] for line in lines])
        inner = np.concatenate([np.arange(len(line.x) - 1) > 0 for line in lines]).nonzero()[0]
        (ax, ay), (bx, by) = steps[inner - 1].T, steps[inner].T
        turns = np.abs(ax * by - ay * bx).round(6)
        # Mirror images must choose alike.
        order = np.lexsort((np.abs(x - self.ground.x[[0, -1]].mean()).round(6), -turns))
        corners = list(dict.fromkeys(x[order[turns[order] > 0]].round(6)))[:_MOST_CORNERS]
        # A line load gets a narrow slice of its own.
        half = [1e-3 * self.height * (load.start == load.end) for load in self.loads]
        ends = [end for q, h in zip(self.loads, half) for end in (q.start - h, q.end + h)]
        return np.unique([*corners, *ends])
