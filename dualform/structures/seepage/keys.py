"""The keys of [seepage], and the section that they describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import shapely
from pydantic import AfterValidator, Field

from dualform import limits
from dualform.errors import InputError
from dualform.frozen import FrozenDict
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.section.polygons import areas, point_text, polygon
from dualform.structures.seepage.section import SNAP, Section, Zone, joined, snapped
from dualform.structures.values import Coordinate, Points, Value

Length = Annotated[Number, Field(gt=0, le=1e8)]
_MOST_LINES = 20


class ZoneEntry(Schema):
    name: Text | None = None
    polygon: Points
    permeability: Value = Field(description="Horizontal")
    anisotropy: Value = Field(1.0, description="The vertical permeability over the horizontal")


class LineEntry(Schema):
    line: Points


class HeadEntry(LineEntry):
    head: Value = Field(description="Total")


class SeepageKeys(Table):
    zones: tuple[ZoneEntry, ...] = Field(
        (), max_length=limits.ZONES, description="Or those of [slope]"
    )
    reservoir: Value | None = None
    tailwater: Value | None = None
    upstream: Literal["left", "right"] = "left"
    heads: tuple[HeadEntry, ...] = Field((), max_length=_MOST_LINES)
    cutoffs: tuple[LineEntry, ...] = Field((), max_length=_MOST_LINES)
    drains: tuple[LineEntry, ...] = Field((), max_length=_MOST_LINES)
    probes: Annotated[dict[str, tuple[Coordinate, Coordinate]], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict, max_length=50
    )
    exit_depth: Length | None = Field(None, description="A twentieth of the section's height")
    mesh_size: Length | None = Field(None, description="The longest edge of an element")

    def section(self, inputs: Space, borrowed: Sequence[Zone]) -> Section:
        """`borrowed` are the zones of [slope], for a table that has none of its own."""
        zones = self._zones(inputs) if self.zones else list(borrowed)
        if not zones:
            raise InputError("there is no section. Add [[seepage.zones]], or a [slope].")
        for key in ("reservoir", "tailwater"):
            values.check(key, getattr(self, key) or 0.0, inputs)
        for number, entry in enumerate(self.heads, start=1):
            values.check(f"heads[{number}].head", entry.head, inputs)
        size = shapely.union_all([zone.region for zone in zones]).length
        tolerance = min(SNAP, 2e-3 * size) if self.zones else 1e-7 * size
        zones = _with(zones, snapped([zone.region for zone in zones], tolerance))
        whole = joined(zones)
        lines = self._lines(whole, shapely.union_all([zone.region.boundary for zone in zones]))
        every = snapped([*(zone.region for zone in zones), *lines], 1e-7 * size)
        zones, lines = _with(zones, every), every[len(zones) :]
        heads, cutoffs = len(self.heads), len(self.heads) + len(self.cutoffs)
        for name, point in self.probes.items():
            if not name.isidentifier() and not f"_{name}".isidentifier():
                raise InputError(
                    f"probes: a formula could not name {name!r}. Use letters, digits and _."
                )
            _check_on(f"probes.{name}", shapely.Point(point), whole, "section")
        return Section(
            tuple(zones),
            joined(zones),
            not self.zones,
            self.reservoir,
            self.tailwater,
            1 if self.upstream == "left" else -1,
            tuple(zip(lines[:heads], (entry.head for entry in self.heads))),
            tuple(lines[heads:cutoffs]),
            tuple(lines[cutoffs:]),
            self.probes,
            self.exit_depth or (whole.bounds[3] - whole.bounds[1]) / 20,
        )

    def _zones(self, inputs: Space) -> list[Zone]:
        corners = sum(len(zone.polygon) for zone in self.zones)
        limits.check(corners, limits.ZONE_POINTS, "points in all the zones", "Simplify them.")
        zones = []
        for number, own in enumerate(self.zones, start=1):
            key = f"zones[{number}]{f' ({own.name})' * bool(own.name)}"
            for name in ("permeability", "anisotropy"):
                values.check(f"{key}.{name}", getattr(own, name), inputs, above=0)
            region = polygon(key, own.polygon)
            zones.append(Zone(own.name or key, region, own.permeability, own.anisotropy))
        return zones

    def _lines(self, whole: Any, edges: Any) -> list[Any]:
        """With each point that is all but on an edge, or on an earlier line, moved onto it."""
        found = []
        for kind in ("heads", "cutoffs", "drains"):
            for number, entry in enumerate(getattr(self, kind), start=1):
                key, line = f"{kind}[{number}].line", shapely.LineString(entry.line)
                if line.length < 2 * SNAP:
                    raise InputError(f"{key} has no length. Give two points apart.")
                _check_on(
                    key,
                    line,
                    *((whole.boundary, "outline") if kind == "heads" else (whole, "section")),
                )
                points = shapely.points(entry.line)
                corners = shapely.extract_unique_points(edges)
                for onto in (edges, corners):
                    ways = shapely.shortest_line(onto, points)
                    near = shapely.length(ways) <= SNAP
                    points[near] = shapely.get_point(ways[near], 0)
                # Along the outline it follows every corner, however it was rounded.
                line = shapely.snap(shapely.LineString(points), corners, SNAP)
                found.append(line)
                edges = edges | line
        return found


def _with(zones: Sequence[Zone], regions: Sequence[Any]) -> list[Zone]:
    return [
        replace(zone, region=areas(shapely.make_valid(own))) for zone, own in zip(zones, regions)
    ]


def _check_on(key: str, shape: Any, place: Any, what: str) -> None:
    if not (off := shape - place.buffer(1.01 * SNAP)).is_empty:
        worst = max(shapely.points(shapely.get_coordinates(off)), key=place.distance)
        raise InputError(
            f"{key} is off the {what}, at {point_text(worst.coords[0])}. Move it onto that."
        )
