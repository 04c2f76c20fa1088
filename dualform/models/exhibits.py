"""Tables and pictures as plain data. A structure supplies them; reports draw them unawares."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dualform.frozen import Record, number

Kind = Literal["text", "index", "probability", "figure", "percent", "count"]
Cell = str | int | float | None


@dataclass(frozen=True)
class Column(Record):
    heading: str
    kind: Kind = "text"


@dataclass(frozen=True)
class Exhibit(Record):
    """A table with a title, and sentences that go before it."""

    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]
    text: tuple[str, ...] = ()
    headline: tuple[str, ...] = ()
    """Sentences that the terminal and the report's summary show too."""


def exhibit(
    title: str,
    columns: Mapping[str, Any],
    rows: Iterable[Iterable[Any]],
    *text: str,
    headline: Iterable[str] = (),
) -> Exhibit:
    """`columns` holds each heading with its Kind."""
    return Exhibit(
        title,
        tuple(Column(heading, kind) for heading, kind in columns.items()),
        tuple(tuple(number(c) if isinstance(c, float) else c for c in row) for row in rows),
        text,
        tuple(headline),
    )


Shape = Literal["line", "thin", "area", "hatch", "points", "arrow", "text"]


@dataclass(frozen=True)
class Mark(Record):
    """None in x and y breaks a line. An arrow runs from its first point to its second."""

    shape: Shape
    x: tuple[float | None, ...]
    y: tuple[float | None, ...]
    label: str = ""
    """For the legend; for an arrow or a text, what is written beside it."""
    style: int = 0
    """Marks of one style share a colour, a dash and a symbol. 0 is black; 1 is blue."""
    value: float | None = None
    """If given, the colour comes from the picture's scale."""


def mark(
    shape: Shape,
    x: Iterable[Any],
    y: Iterable[Any],
    label: str = "",
    style: int = 0,
    value: float | None = None,
) -> Mark:
    """To six digits, which is finer than any page and keeps saved results small."""
    x, y = (
        tuple(None if v is None else number(float(f"{v:.6g}")) for v in axis) for axis in (x, y)
    )
    return Mark(shape, x, y, label, style, number(value))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Axis(Record):
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Picture(Record):
    name: str
    title: str
    caption: str
    x: Axis
    y: Axis
    marks: tuple[Mark, ...]
    to_scale: bool = False
    colour_scale: str = ""
    """The label of the scale, where marks have values."""
