"""The dam's section: x from the heel, y from the base."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from dualform.errors import InputError

Point = tuple[float, float]


@dataclass(frozen=True)
class Polygon:
    outline: tuple[Point, ...]
    """From the heel, over the crest, to the toe."""

    @classmethod
    def of(cls, given: Sequence[Point]) -> "Polygon":
        points = [a for a, b in pairwise([*given, given[0]]) if a != b]
        edges = list(pairwise([*points, *points[:1]]))
        for first, second in combinations(edges, 2):
            if _meet(first, second, neighbours=first[1] is second[0] or second[1] is first[0]):
                raise InputError(
                    f"section crosses itself: its edge {_text(first)} meets its edge "
                    f"{_text(second)}. List the points in order around it."
                )
        for x, y in (point for point in points if point[1] < 0):
            raise InputError(
                f"section has the point ({x:g}, {y:g}) below its base. Put the base on y = 0."
            )
        if _twice_area(points) > 0:
            points.reverse()
        heels = [i for i, (a, b) in enumerate(pairwise([*points, *points[:1]])) if a[1] == 0 < b[1]]
        if len(heels) != 1 or sum(y == 0 for _, y in points) < 2:
            raise InputError(
                "section needs one level base on y = 0. Give its heel and its toe there."
            )
        points = points[heels[0] :] + points[: heels[0]]
        toe = next(i for i, (_, y) in enumerate(points) if i and y == 0)
        return cls(tuple((x - points[0][0], y) for x, y in points[: toe + 1]))

    @property
    def base(self) -> float:
        return self.outline[-1][0]

    @property
    def height(self) -> float:
        return max(y for _, y in self.outline)

    @property
    def area(self) -> float:
        return -_twice_area(self.outline) / 2

    @property
    def centroid(self) -> Point:
        crosses = [(a, b, a[0] * b[1] - b[0] * a[1]) for a, b in pairwise(self.outline)]
        x, y = (
            sum((a[i] + b[i]) * cross for a, b, cross in crosses) / (-6 * self.area) for i in (0, 1)
        )
        return x, y

    @property
    def faces(self) -> tuple[tuple[Point, ...], ...]:
        """The upstream face, the crest between the highest vertices, and the downstream face."""
        highest = [i for i, (_, y) in enumerate(self.outline) if y == self.height]
        first, last = highest[0], highest[-1]
        return self.outline[: first + 1], self.outline[first : last + 1], self.outline[last:]


def _twice_area(points: Sequence[Point]) -> float:
    """Positive if they run anticlockwise."""
    return sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise([*points, *points[:1]]))


def _meet(first: tuple[Point, Point], second: tuple[Point, Point], neighbours: bool) -> bool:
    (a, b), (c, d) = first, second
    turns = [_twice_area(three) for three in ((a, b, c), (a, b, d), (c, d, a), (c, d, b))]
    if not any(turns):
        start, end = max(min(first), min(second)), min(max(first), max(second))
        return start < end if neighbours else start <= end
    return not neighbours and turns[0] * turns[1] <= 0 and turns[2] * turns[3] <= 0


def _text(edge: tuple[Point, Point]) -> str:
    return " to ".join(f"({x:g}, {y:g})" for x, y in edge)
