"""The dam's section above a level plane: x from that plane's heel, y from the plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import shapely

from dualform.errors import InputError
from dualform.structures.section import polygons

Point = tuple[float, float]


@dataclass(frozen=True)
class Polygon:
    outline: tuple[Point, ...]
    """From the heel, over the crest, to the toe."""
    heel: Point
    """In the section's own coordinates."""

    @classmethod
    def of(cls, given: Sequence[Point]) -> "Polygon":
        shape = polygons.polygon("section", given)
        for point in (point for point in given if point[1] < 0):
            raise InputError(
                f"section has the point {polygons.point_text(point)} below its base. Put the base "
                "on y = 0."
            )
        if (found := cls._standing(shape, 0.0)) is None:
            raise InputError(
                "section needs one level base on y = 0. Give its heel and its toe there."
            )
        return found

    @classmethod
    def _standing(cls, shape: polygons.Region, level: float) -> "Polygon | None":
        points = shapely.orient_polygons(shape, exterior_cw=True).exterior.coords[:]
        heels = [i for i, (a, b) in enumerate(pairwise(points)) if a[1] == level < b[1]]
        if len(heels) != 1 or sum(y == level for _, y in points[1:]) < 2:
            return None
        points = points[heels[0] : -1] + points[: heels[0]]
        toe = next(i for i, (_, y) in enumerate(points) if i and y == level)
        return cls(tuple((x - points[0][0], y - level) for x, y in points[: toe + 1]), points[0])

    def above(self, height: float) -> "Polygon | None":
        """None unless that level cuts it in one piece."""
        left, _, right, top = self.shape.bounds
        parts = polygons.areas(self.shape & shapely.box(left - 1, height, right + 1, top + 1)).geoms
        if len(parts) != 1:
            return None
        # An overlay may leave the cut a rounding off its level.
        points = [
            (x, height if abs(y - height) < 1e-12 * top else y) for x, y in parts[0].exterior.coords
        ]
        return self._standing(shapely.Polygon(points), height)

    @cached_property
    def shape(self) -> polygons.Region:
        """In the section's own coordinates."""
        return shapely.Polygon([(x + self.heel[0], y + self.heel[1]) for x, y in self.outline])

    @property
    def base(self) -> float:
        return self.outline[-1][0]

    @property
    def height(self) -> float:
        return max(y for _, y in self.outline)

    @property
    def centroid(self) -> Point:
        return self.own(self.shape.centroid.coords[0])

    def own(self, point: Point) -> Point:
        return point[0] - self.heel[0], point[1] - self.heel[1]

    @property
    def faces(self) -> tuple[tuple[Point, ...], ...]:
        """The upstream face, the crest between the highest vertices, and the downstream face."""
        highest = [i for i, (_, y) in enumerate(self.outline) if y == self.height]
        first, last = highest[0], highest[-1]
        return self.outline[: first + 1], self.outline[first : last + 1], self.outline[last:]
