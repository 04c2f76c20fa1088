"""A report before it has a format: what each kind of result builds, and each format renders."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dualform.errors import printable
from dualform.models.exhibits import Cell, Column, Exhibit, Kind
from dualform.reports import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE_BLOCK = {
    "name": "Project",
    "number": "Number",
    "client": "Client",
    "author": "Author",
    "checked_by": "Checked by",
    "revision": "Revision",
    "date": "Date",
    "notes": "Notes",
}


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: "Callable[[], Figure]"
    printed: bool = True
    """False for those that only `figures()` gives, where a report would have too many."""


@dataclass(frozen=True)
class Listing:
    title: str
    text: str


Part = str | Exhibit | Plot | Listing


@dataclass(frozen=True)
class Section:
    title: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Document:
    title: str
    verdict: tuple[str, ...]
    """The first sentence is the answer; the rest qualify it."""
    warnings: tuple[str, ...]
    highlights: tuple[Exhibit, ...]
    """The tables that stand with the verdict."""
    sections: tuple[Section, ...]
    tidy: Exhibit
    """All the main figures, a row for each: the CSV, and a sheet of the workbook."""
    project: Mapping[str, str] = field(default_factory=dict)

    @property
    def parts(self) -> Iterator[Part]:
        return (part for section in self.sections for part in section.parts)


def cell_text(value: Cell, kind: Kind) -> str:
    if isinstance(value, str):
        return printable(value)
    if value is None:
        return "" if kind == "text" else "-"
    match kind:
        case "index":
            return wording.index(value)
        case "probability":
            return wording.probability(value)
        case "percent":
            return f"{value:.1%}"
        case "count":
            return f"{value:,.0f}"
    return wording.figure(value)


def rows_text(table: Exhibit) -> list[list[str]]:
    return [
        [cell_text(c, column.kind) for c, column in zip(row, table.columns)] for row in table.rows
    ]


def filled(table: Exhibit) -> tuple[list[Column], list[list[str]]]:
    """The table as text, without the columns that are empty."""
    rows = rows_text(table)
    kept = [i for i in range(len(table.columns)) if any(row[i] for row in rows)]
    return [table.columns[i] for i in kept], [[row[i] for i in kept] for row in rows]


def title_block(document: Document) -> list[tuple[str, str]]:
    given = document.project
    return [(label, given[key]) for key, label in _TITLE_BLOCK.items() if key in given]
