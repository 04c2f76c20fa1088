"""The mass of the whole sample, wherever a table of masses states it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dualform.laboratory import headings
from dualform.laboratory.account import Place
from dualform.laboratory.blocks import Block
from dualform.laboratory.cells import label
from dualform.laboratory.figures import Series

_ROWS_ABOVE, _ROWS_BELOW, _BESIDE = 200, 8, 8
_GRAMS = {"kg": 1000, "lb": 453.59237, "g": 1}
_FIGURE = r"(?<![\w.,])(\d+(?:[ .,]\d{3})*(?:[.,]\d+)?)"
_LEADS = r"(?:[:=)]|washing|mass|weight)"
_UNIT = r"(kg|g|lb)(?:s|r|m|ram\w*)?\b"


@dataclass(frozen=True)
class Stated:
    rank: int
    """As headings.sample_mass gives it: 0 for a mass that is not known to be the sample's."""
    value: float
    """In the unit of the table."""
    place: Place
    in_note: bool


def above_and_below(block: Block, room: range, end: int, span: set[int], unit: str) -> list[Stated]:
    """The masses around a table that ends on a row, within its room. `unit` is its heading."""
    # Not across the whole sheet, which may hold hundreds of tables side by side.
    near = sorted({*range(_BESIDE), *range(max(0, min(span) - _BESIDE), max(span) + _BESIDE)})
    return [
        Stated(headings.sample_mass(words), value * factor(words, unit), (row, column), in_note)
        for row in _own_rows(block, room, end)
        for column, value, words, in_note in _labelled(block, row, near)
        if headings.sample_mass(words) or headings.is_mass(words)
    ]


def assign(stated: list[Stated], series: list[tuple[int, Series]], span: set[int]) -> None:
    """Give each sample, by its column, its total. `span` is all the columns of their table."""
    columns = {column for column, _ in series}
    owned: dict[int | None, list[Stated]] = {}
    for mass in stated:
        if mass.rank and (column := mass.place[1]) in span:
            of_each = mass.in_note or column not in columns or len(columns) == 1
            owned.setdefault(None if of_each else column, []).append(mass)
    largest = max(stated, key=lambda mass: mass.value, default=None)
    for column, one in series:
        own, shared = owned.get(column, []), owned.get(None, [])
        if own or shared:
            best = max([*own, *shared], key=lambda mass: (mass.rank, mass in own, mass.value))
            one.total, one.washed, one.total_at = best.value, best.rank == 3, best.place
            peers = own if best in own else shared
            rivals = (m for m in peers if m.rank == best.rank > 1 and m.value != best.value)
            one.other_mass = next((mass.place for mass in rivals), None)
        elif largest and largest.value > 1.01 * one.sum:
            one.other_mass = largest.place


def _own_rows(block: Block, room: range, end: int) -> list[int]:
    """Of the rows between two tables, those that touch the upper one are its own."""

    def touching(start: int) -> int:
        """The first row from there that is blank, or starts a table."""
        for row in range(start, start + _ROWS_BELOW):
            words = block.caption(row)
            if not words or headings.is_name(words) or headings.is_size(words):
                return row
        return start + _ROWS_BELOW

    first = max(touching(room.start) if room.start else 0, block.top - _ROWS_ABOVE)
    last = end + 1 + _ROWS_BELOW if room.stop == block.view.height else touching(end + 1)
    above = (r for r in range(first, block.top) if r != block.heading_row or block.view.turned)
    return [*above, *range(end + 1, min(last, room.stop))]


def factor(stated: str, table: str) -> float:
    """A table with no unit is in grams; a mass with none is in the table's unit."""
    own, other = (re.search(rf"(?<![^\W\d]){_UNIT}", text.lower()) for text in (stated, table))
    return _GRAMS[own[1]] / _GRAMS[other[1] if other else "g"] if own else 1


def _labelled(block: Block, row: int, columns: list[int]) -> Iterator[tuple[int, float, str, bool]]:
    """Each figure of a row: its column, value and words, and whether it stands apart."""
    view, words = block.view, ""
    for column in columns:
        if (cell := view.cell(row, column)) == "":
            continue
        text = label(cell)[:300]
        with_unit = re.fullmatch(rf"{_FIGURE} ?{_UNIT}", text.lower())
        if value := view.number(with_unit[1] if with_unit else cell):
            after = label(view.cell(row, column + 1))
            unit = with_unit[2] if with_unit else after if re.fullmatch(_UNIT, after) else ""
            # A form may have a row of labels over a row of figures.
            over = "" if row - 1 == block.heading_row else label(view.cell(row - 1, column))
            if words or (headings.is_mass(over) and not view.turned):
                yield column, value, f"{words or over} {unit}", not words
        elif not re.fullmatch(rf"[(\[]?{_UNIT}[)\]]?|[:=]", text):
            words = text
            for value, clause in _in_note(text, block):
                yield column, value, clause, True
                words = ""
        else:
            words += f" {text}"


def _in_note(text: str, block: Block) -> Iterator[tuple[float, str]]:
    for clause in re.split(r";|[,.] (?=\D)|\band\b", text):
        figure = re.search(rf"{_FIGURE} ?{_UNIT}|{_LEADS} ?{_FIGURE}\s*$", clause.lower())
        if figure and (value := block.view.number(figure[1] or figure[3])):
            yield value, clause
