"""The section that water flows through: its zones made to fit, and what holds along its lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.ops import substring

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.structures.section import polygons
from dualform.structures.section.polygons import Region, point_text
from dualform.structures.values import Value

SNAP = 1e-3


@dataclass(frozen=True)
class Zone:
    name: str
    region: Region
    permeability: Value
    anisotropy: Value


@dataclass(frozen=True, eq=False)
class Section:
    zones: tuple[Zone, ...]
    whole: Region
    sealed_ends: bool
    reservoir: Value | None
    tailwater: Value | None
    onward: int
    """1 if the water flows to the right, and -1 if to the left."""
    heads: tuple[tuple[Any, Value], ...]
    cutoffs: tuple[Any, ...]
    drains: tuple[Any, ...]
    probes: Mapping[str, tuple[float, float]]
    exit_depth: float

    @property
    def levels(self) -> list[Value]:
        """Of the reservoir and the tailwater; a dry side's is below everything."""
        return [
            self.whole.bounds[1] - self.height if v is None else v
            for v in (self.reservoir, self.tailwater)
        ]

    @property
    def values(self) -> list[Value]:
        return [*self.soil_values, *self.levels, *(head for _, head in self.heads)]

    @property
    def soil_values(self) -> list[Value]:
        return [value for zone in self.zones for value in (zone.permeability, zone.anisotropy)]

    @cached_property
    def height(self) -> float:
        return self.whole.bounds[3] - self.whole.bounds[1]

    @cached_property
    def hair(self) -> float:
        return 1e-8 * self.whole.length

    @cached_property
    def exposed(self) -> Any:
        """The outline but for its underside, from upstream to downstream."""
        ring = shapely.get_coordinates(shapely.orient_polygons(self.whole, exterior_cw=True))[:-1]
        x, y = (ring / self.hair).round().T
        way = 1 if self.sealed_ends else -1
        first, last = np.lexsort((-way * y, x))[0], np.lexsort((-way * y, -x))[0]
        over = np.roll(ring, -first, axis=0)[: (last - first) % len(ring) + 1]
        return shapely.linestrings(over[:: self.onward])

    @cached_property
    def crest(self) -> Any:
        points = shapely.get_coordinates(self.exposed)
        top = np.flatnonzero(points[:, 1] > points[:, 1].max() - self.hair)
        return shapely.linestrings(points[np.r_[top[0], top[0] : top[-1] + 1]])

    @cached_property
    def wall(self) -> Any:
        """Where the first cutoff to touch the crest does so, if any does."""
        touches = (line & self.crest.buffer(10 * self.hair) for line in self.cutoffs)
        return next((touch.centroid for touch in touches if not touch.is_empty), None)

    @cached_property
    def divide(self) -> float:
        """How far along the exposed outline its upstream side ends."""
        corners = shapely.points(shapely.get_coordinates(self.crest)[[0, -1]])
        return float(np.mean(self.exposed.project(self.wall or corners)))

    @cached_property
    def lowest_exposed(self) -> list[float]:
        """On each side."""
        sides = ((0, self.divide), (self.divide, self.exposed.length))
        return [substring(self.exposed, *side).bounds[1] for side in sides]

    def water_edges(self, levels: Sequence[float]) -> list[tuple[int, Array, Array]]:
        """Each with its side, 0 for upstream; its place; and how that moves as the level rises."""
        found, pieces = [], polygons.segments(self.exposed)
        for side, level in enumerate(levels):
            for start, end in pieces[(pieces[:, 0, 1] - level) * (pieces[:, 1, 1] - level) <= 0]:
                if start[1] != end[1]:
                    moves = (end - start) / (end[1] - start[1])
                    point = start + (level - start[1]) * moves
                    if (self.exposed.project(shapely.Point(point)) > self.divide) == side:
                        found.append((side, point, moves))
        return found


def snapped(shapes: Sequence[Any], tolerance: float) -> list[Any]:
    """Corners that all but meet become one, and one that is all but on an edge goes into it."""
    points = shapely.get_coordinates(shapes)
    pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray").T
    cluster = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(points),) * 2))[
        1
    ]
    points = points[np.unique(cluster, return_index=True)[1][cluster]]
    moved = shapely.set_coordinates(np.array(shapes, dtype=object), points)
    corners = shapely.multipoints(np.unique(points, axis=0))
    return list(shapely.snap(shapely.remove_repeated_points(moved), corners, tolerance))


def joined(zones: Sequence[Zone]) -> Region:
    """Zones that the user drew side by side, as one polygon."""
    for first, second in combinations(zones, 2):
        if (both := polygons.areas(first.region & second.region)).area:
            raise InputError(
                f"the zones {first.name} and {second.name} overlap, at "
                f"{point_text(both.point_on_surface().coords[0])}. Give them the same points along "
                f"their common edge, to within {SNAP:g}."
            )
    whole = polygons.areas(shapely.union_all([zone.region for zone in zones]))
    parts = list(whole.geoms)
    holes = [ring for ring in parts[0].interiors if polygons.areas(shapely.Polygon(ring)).area]
    if len(parts) == 1 and not holes:
        return shapely.Polygon(parts[0].exterior)
    if holes:
        place = shapely.Polygon(holes[0]).point_on_surface()
    else:
        place = shapely.shortest_line(parts[0], shapely.union_all(parts[1:])).centroid
    near = " and ".join(z.name for z in sorted(zones, key=lambda z: z.region.distance(place))[:2])
    raise InputError(
        f"there is a gap between the zones {near}, at {point_text(place.coords[0])}. Give them the "
        f"same points along their common edge, to within {SNAP:g}."
    )
