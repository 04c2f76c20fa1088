"""A report before it has a format: what each kind of result builds, and each format renders."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dualform.errors import printable
from dualform.models.exhibits import Cell, Exhibit, Kind
from dualform.reports import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def versions(used: Mapping[str, str]) -> Section:
    return Section("Provenance", (", ".join(map(" ".join, used.items())),))
