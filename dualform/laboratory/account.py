"""What every reader gives back: the tests that it read, and an account of all else."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from dualform.errors import listed
from dualform.frozen import Record

Cell = str | float
Rows = list[list[Cell]]
Place = tuple[int, int]
"""A cell's row and column, from 0."""


@dataclass(frozen=True)
class LeftOut(Record):
    what: str
    why: str


@dataclass
class Test:
    """One sample's readings in one table."""

    name: str
    points: list[tuple[float, float]]
    """(size in mm, percent passing), as they stand in the file."""
    fault: str | None = None
    """Why it has no points, if it has none."""
    weighed: bool = False
    """Whether its percentages are of its own table's total, and so perhaps of a subsample."""
    alone: bool = False
    """Whether it is the only one in its table."""


@dataclass
class Readings:
    tests: list[Test] = field(default_factory=list)
    layouts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def address(place: Place) -> str:
    letters, column = "", place[1] + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(65 + rest) + letters
    return f"{letters}{place[0] + 1}"


def span(places: Iterable[Place]) -> str:
    """The smallest range that holds them, as a spreadsheet writes it."""
    rows, columns = zip(*places)
    first, last = address((min(rows), min(columns))), address((max(rows), max(columns)))
    return first if first == last else f"{first}:{last}"


def spans(places: list[Place]) -> str:
    """The ranges that cover them and no other cell. They come row by row."""
    boxes: list[list[Place]] = []
    by_bottom: dict[tuple[int, int, int], list[Place]] = {}
    for row, first, last in _stretches(places):
        if (box := by_bottom.pop((row - 1, first, last), None)) is None:
            boxes.append(box := [(row, first), (row, last)])
        box[1] = row, last
        by_bottom[row, first, last] = box
    return listed(map(span, boxes), 30)


def _stretches(places: list[Place]) -> Iterator[tuple[int, int, int]]:
    start = 0
    for i, (row, column) in enumerate(places):
        if places[i + 1 : i + 2] != [(row, column + 1)]:
            yield row, places[start][1], column
            start = i + 1
