"""One sample's cells as figures, and what becomes of a cell that holds none."""

from dataclasses import dataclass, field
from itertools import pairwise

from dualform.errors import listed, shown
from dualform.laboratory.account import Cell, Place
from dualform.laboratory.cells import Numbers, is_blank

_NEXT_TO_NOTHING = 1


@dataclass
class Series:
    name: str
    figures: list[tuple[float, float, str]] = field(default_factory=list)
    """Size in mm (0 for the pan), value, and where the value stands."""
    in_percent: bool = False
    """Whether its heading says so."""
    total: float | None = None
    """The sample's mass, where the file states it."""
    total_at: Place | None = None
    other_mass: Place | None = None
    """The cell of a mass that may be the sample's too."""
    washed: bool = False
    """Whether the file says that this is its mass before washing."""
    unread: list[str] = field(default_factory=list)
    """The cells that hold an error or words, each with what it holds."""
    traces: list[str] = field(default_factory=list)
    """The cells such as <0.1, which are taken as 0."""

    def add(self, size: float, cell: Cell, place: str, number: Numbers) -> None:
        if is_blank(cell):
            return
        value, text = number(cell), str(cell)
        if value is None and text[:1] in "<≤":
            bound = number(text[1:].lstrip("= "))
            value = 0 if bound is not None and 0 <= bound <= _NEXT_TO_NOTHING else None
            self.traces += [place] * (value == 0)
        if value is None:
            self.unread.append(f"{place} is {shown(cell)}")
        else:
            self.figures.append((size, value, place))

    @property
    def warnings(self) -> list[str]:
        remedy = "That sieve is taken as unused. Give a number, or leave it blank."
        return [f"{self.name}: {listed(self.unread, 5)}, not a figure. {remedy}"] * bool(
            self.unread
        )

    @property
    def values(self) -> list[float]:
        """From the finest sieve up, without the pan."""
        return [value for size, value, _ in sorted(self.figures) if size]

    @property
    def pan(self) -> float | None:
        held = [value for size, value, _ in self.figures if not size]
        return sum(held) if held else None

    @property
    def sum(self) -> float:
        return sum(value for _, value, _ in self.figures)

    @property
    def rises(self) -> bool:
        return all(a <= b for a, b in pairwise(self.values))

    @property
    def falls(self) -> bool:
        return all(a >= b for a, b in pairwise(self.values)) and not self.rises
