"""Finding the sieves in a grid: which way they run, where they start and where they stop."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import pairwise

from dualform.errors import InputError, shown
from dualform.laboratory import headings, sieves
from dualform.laboratory.account import Cell, Place, Rows, address
from dualform.laboratory.cells import Numbers, is_blank, is_number, label
from dualform.laboratory.options import Options, ambiguous
from dualform.laboratory.sieves import Sieve

_SEARCHED = 60
_GARBLED = re.compile(
    r"-?[\d.,oOlI' ?*]*\d[\d.,oOlI' ?*]*|\d{4}-\d\d-\d\d.*|\d{1,2}-[A-Za-z]{3}|#[A-Z/0]+[!?]"
)


class View:
    """A grid, turned if need be so that the sieves run down a column."""

    def __init__(self, rows: Rows, number: Numbers, turned: bool) -> None:
        self._rows, self.number, self.turned = rows, number, turned
        self.sieve = lru_cache(maxsize=4096)(partial(sieves.read, number=number))
        shape = len(rows), max(map(len, rows), default=0)
        self.height, self.width = shape[::-1] if turned else shape

    def place(self, row: int, column: int) -> Place:
        """In the file."""
        return (column, row) if self.turned else (row, column)

    def cell(self, row: int, column: int) -> Cell:
        row, column = self.place(row, column)
        inside = 0 <= row < len(self._rows) and 0 <= column < len(self._rows[row])
        return self._rows[row][column] if inside else ""

    def address(self, row: int, column: int) -> str:
        return f"cell {address(self.place(row, column))}"

    def has_numbers(self, row: int, beside: int) -> bool:
        cells = (self.cell(row, c) for c in range(beside + 1, min(self.width, beside + _SEARCHED)))
        return any(map(is_number, cells))


@dataclass(frozen=True, eq=False)
class Block:
    """A run of sieves down one column."""

    view: View
    column: int
    sieves: dict[int, Sieve]
    """By row."""
    twins: tuple[int, ...] = ()
    """The columns that give the same sieves by another name."""

    @cached_property
    def top(self) -> int:
        return min(self.sieves)

    @cached_property
    def bottom(self) -> int:
        return max(self.sieves)

    @cached_property
    def heading_row(self) -> int:
        """The nearest row above that holds anything, unless it is figures under the true one."""
        view, near = self.view, range(max(0, self.column - 1), self.column + 4)
        corner = range(min(self.top, _SEARCHED) if view.turned else 0)
        for row in corner:
            if headings.is_size(label(view.cell(row, self.column))):
                return row
        rows = [
            r
            for r in range(self.top - 1, max(-1, self.top - 7), -1)
            if not all(is_blank(view.cell(r, c)) for c in near)
        ]
        for row in rows if not view.turned else ():
            beside = [
                view.cell(row, c) for c in near if c > self.column and view.cell(row, c) != ""
            ]
            if headings.is_size(label(view.cell(row, self.column))) and beside:
                return row
            if not beside or not all(map(is_number, beside)):
                break
        return rows[0] if rows and rows[0] > self.top - 4 else -1

    def heading(self, column: int) -> str:
        """With the row above it, if the nearest is only a unit."""
        text = label(self.view.cell(self.heading_row, column))
        own = label(self.view.cell(self.heading_row, self.column))
        if re.fullmatch(
            r"[(\[]?(.?m|in\.?|phi|[\u00b5\u03bc\u03c6]|%|-|)[)\]]?", own
        ) and not headings.own_name(text):
            return f"{label(self.view.cell(self.heading_row - 1, column))} {text}".strip()
        if column == self.column and re.fullmatch(
            r"[(\[]?(.?m|in\.?|phi|[\u00b5\u03bc\u03c6])[)\]]?", own
        ):
            return f"{label(self.view.cell(self.heading_row - 1, column))} ({own.strip('()[]')})"
        return text

    @cached_property
    def leftward(self) -> list[int]:
        """Where its titles may stand: its own column, those just before it, and the sheet's first.
        Not all, since there may be hundreds of tables side by side."""
        return sorted(
            {*range(min(8, self.column)), *range(max(0, self.column - 8), self.column + 1)}
        )

    @cached_property
    def titles(self) -> list[str]:
        """Those above it that say what is passing or retained."""
        rows = range(max(0, self.heading_row - 8), self.top)
        near = (*range(min(3, self.top)), self.top) if self.view.turned else rows
        texts = (
            label(self.view.cell(r, c)) for r in near for c in (*self.leftward, self.column + 1)
        )
        return [text for text in texts if text and headings.names_quantity(text)]

    def caption(self, row: int) -> str:
        """A row's words, from the sieves' column or the nearest to its left."""
        near = (label(self.view.cell(row, self.column - i)) for i in range(3))
        return next(filter(None, near), "")

    @cached_property
    def named(self) -> bool:
        with_units = sum(sieve.unit is not None for sieve in self.sieves.values())
        by_units = with_units > len(self.sieves) / 2 and not self._are_depths
        return headings.is_size(self.heading(self.column)) or by_units

    @cached_property
    def _are_depths(self) -> bool:
        """A corner that says Depth may head its row, and not this column."""
        beside = [label(self.view.cell(self.heading_row, self.column + i)) for i in (1, 2)]
        heads_row = any(text[:1].isdigit() for text in beside)
        return headings.is_depth(self.heading(self.column)) and not heads_row

    @cached_property
    def likelihood(self) -> float:
        """How much these look like sieves, with grading curves beside them."""
        heading = self.heading(self.column)
        sizes = [s.value for s in self.sieves.values() if s.value][:200]
        results = (headings.names_quantity if self.view.turned else headings.quantity)(heading)
        if len(set(sizes)) < 2 or self._are_depths or (results and not self.named):
            return 0
        unit = None if headings.is_name(heading) else sieves.unit_in(heading)
        scale = {"m": 1000, "cm": 10}.get(str(unit), 1)
        standard = sum(
            sieves.is_standard(size * scale) or sieves.is_standard(size / 1000) for size in sizes
        )
        if not self.named and (standard < len(sizes) / 2 or len(sizes) < 3):
            return 0
        counting = unit != "phi" and self.counts(self.column)
        outermost = not any(self._numeric(c) for c in range(self.column))
        columns = [
            c
            for c in range(max(0, self.column - 3), min(self.view.width, self.column + 12))
            if c != self.column and self._numeric(c)
        ]
        curves = sum(map(self.steady, columns)) / len(columns) if columns else -1
        wide = max(sizes) > 7 * min(sizes)
        looks = 2 * standard / len(sizes) + outermost + curves + wide
        return 3 * self.named + looks - 3 * counting

    @cached_property
    def sweep(self) -> float:
        """How far the figures beside it run, of the most that they could: a grading runs far, and
        the figures of one sieve in several samples do not."""
        found = (self._readings(c) for c in range(self.column + 1, self.column + 12))
        figures = [[value for _, value in readings] for readings in found if len(readings) > 1]
        top = max((max(values) for values in figures), default=0)
        return sum(max(v) - min(v) for v in figures) / len(figures) / top if top > 0 else 0

    def counts(self, column: int) -> bool:
        """Whether a column only numbers the rows."""
        values = [self.view.number(self.view.cell(r, column)) for r in list(self.sieves)[:50]]
        return len(values) > 2 and all(a is not None and b == a + 1 for a, b in pairwise(values))

    def _readings(self, column: int) -> list[tuple[float, float]]:
        some = list(self.sieves.items())[:200]
        values = ((s.value, self.view.number(self.view.cell(r, column))) for r, s in some)
        return sorted((size, value) for size, value in values if size and value is not None)

    def _numeric(self, column: int) -> bool:
        return len(self._readings(column)) >= 2

    def steady(self, column: int) -> bool:
        return all(a[1] <= b[1] <= 100.5 for a, b in pairwise(self._readings(column)))

    def check_ends(self) -> None:
        """A mistyped sieve would otherwise cut the table short without a word."""
        view, bottom = self.view, self.bottom
        for row, beyond in ((self.top - 1, self.top - 2), (bottom + 1, bottom + 2)):
            cell, onward = view.cell(row, self.column), view.cell(beyond, self.column)
            resumes = view.sieve(onward) and not headings.is_size(label(cell))
            garbled = _GARBLED.fullmatch(label(cell)[:40])
            if (resumes or garbled) and view.has_numbers(row, self.column):
                raise InputError(
                    f"{view.address(row, self.column)} is {shown(cell)}, where a sieve should be. "
                    "Give a size above 0, an ASTM name such as No. 200, or Pan."
                )


def find(rows: Rows, options: Options) -> list[Block]:
    """The likeliest run of sieves first, then the others that run the same way."""
    number = Numbers(rows, options.decimal)
    ways = (False, True) if options.layout is None else (options.layout == "transposed",)
    found = []
    for view in (View(rows, number, turned) for turned in ways):
        blocks = [
            block for column in range(min(view.width, _SEARCHED)) for block in _runs(view, column)
        ]
        likely = sorted(blocks[:2000], key=lambda block: -block.likelihood)
        if likely and likely[0].likelihood >= 3:
            found.append([likely[0], *(block for block in blocks if block is not likely[0])])

    alike = len({blocks[0].named for blocks in found}) == 1

    def score(blocks: list[Block]) -> float:
        return blocks[0].likelihood + 4 * blocks[0].sweep * alike

    found.sort(key=score, reverse=True)
    if len(found) == 2 and score(found[0]) < score(found[1]) + 0.25:
        raise ambiguous(
            "the sieves could run down a column or along a row", "layout", "wide", "transposed"
        )
    if not found:
        return []
    # Samples side by side may each have sieves of their own, further out than the search went.
    best = found[0][0]
    further = range(_SEARCHED, best.view.width)
    own = (column for column in further if headings.is_size(best.heading(column)))
    return [*found[0], *(block for column in own for block in _runs(best.view, column))]


def _runs(view: View, column: int) -> Iterator[Block]:
    run: dict[int, Sieve] = {}
    for row in range(view.height):
        cell = view.cell(row, column)
        if not is_blank(cell) and (sieve := view.sieve(cell)):
            run[row] = sieve
        elif run and (
            view.has_numbers(row, column)
            if is_blank(cell)
            else not _is_subheading(view, row, column)
        ):
            yield from [Block(view, column, run)] * (len(run) > 1)
            run = {}
    yield from [Block(view, column, run)] * (len(run) > 1)


def _is_subheading(view: View, row: int, column: int) -> bool:
    """Such as "Hydrometer", alone in its row, with the same table going on below it."""
    alone = not any(view.cell(row, c) != "" for c in range(column + 1, column + 4))
    return alone and headings.is_method(label(view.cell(row, column)))
