"""One wide, transposed or long table to its tests."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from dualform.errors import InputError, listed, shown
from dualform.laboratory import columns, headings, masses, quantities, scales
from dualform.laboratory.account import LeftOut, Place, Readings, Test, span
from dualform.laboratory.blocks import Block
from dualform.laboratory.cells import label
from dualform.laboratory.figures import Series
from dualform.laboratory.options import Options

_LAYOUTS = {
    "wide": "wide table (a column for each sample)",
    "transposed": "transposed table (a row for each sample)",
    "long": "long table (a row for each reading)",
}
_APART = 1.5


@dataclass
class Table:
    """Its rows and columns are those of its block's view, in which the sieves run down."""

    block: Block
    columns: list[int]
    room: range
    """The rows between the tables above and below it."""
    options: Options
    default_name: str
    readings: Readings
    """Where it says how it was read."""
    said: str | None = None
    """What the headings say that the figures are: at first, those of the table before."""
    known: set[Place] = field(default_factory=set)
    """The file's cells that it has used or accounted for."""

    def read(self) -> list[Test]:
        block, self.view = self.block, self.block.view
        scale = scales.of(block, self.options)
        block.check_ends()
        self.sizes = dict(scale.sizes)
        keys = columns.keys(block, self.columns, list(self.sizes.values()), self.options)
        self.layout = "long" if keys else "transposed" if self.view.turned else "wide"
        rest = [column for column in self.columns if column not in keys]
        self.results, heading, other = columns.results(block, rest, self.options)
        self._claim(self.sizes, [block.column, *block.twins, *keys])
        if not self.results:
            return []
        self.unit = " ".join([block.heading(self.results[0]), *block.titles])
        masses_beside = [] if keys else self._masses_beside(other)
        if masses_beside and heading == "percent_retained":
            # The percentages may be of what was left after washing.
            other[self.results[0]] = other.pop(masses_beside[0][0])
            self.results, heading, masses_beside = [masses_beside[0][0]], "mass_retained", []
        series = self._long(keys, other) if keys else self._wide(heading)
        self.said = heading or (None if all(one.rises for one in series) else self.said)
        quantity = quantities.identify(series, self.said, self.options)
        for column, why in sorted(other.items()):
            self._leave_out(self.sizes, [column], block.heading(column), why)
        self._check_ends()
        self._describe(series, quantity, scale)
        tests = []
        for one in series:
            test, warnings = quantities.to_passing(one, quantity)
            self.readings.warnings += warnings
            tests.append(replace(test, alone=len(series) == 1))
        for (_, weighed), test in zip(masses_beside, tests):
            self._compare(test, quantities.to_passing(weighed, "mass_retained")[0])
        return tests

    def _masses_beside(self, other: dict[int, str]) -> list[tuple[int, Series]]:
        """The one sample's masses, if its percentages are given too and its total is stated."""
        own = [c for c in other if headings.quantity(self.block.heading(c)) == "mass_retained"]
        if len(own) != 1 or len(self.results) != 1 or self.options.values:
            return []
        self._find_totals(found := [(own[0], self._series("", own[0], self.sizes))])
        return found if found[0][1].total and min(found[0][1].values, default=-1) >= 0 else []

    def _compare(self, given: Test, weighed: Test) -> None:
        if given.points and weighed.points:
            (size, stated), (_, derived) = min(given.points), min(weighed.points)
            if derived - stated > _APART:
                self.readings.warnings.append(
                    f"{given.name}: {stated:.3g} % is said to pass {size:g} mm, and is read so, "
                    f"but its masses give {derived:.3g} %. If washed fines are missing, read the "
                    "masses with --values retained."
                )

    def _wide(self, heading: str | None) -> list[Series]:
        found, row = columns.names(self.block, self.results)
        named = dict(zip(self.results, found))
        named |= columns.empty(self.block, self.columns, named, row)
        self._claim([row], named)
        for column, name in list(named.items()):
            if why := headings.not_a_sample(name):
                self._leave_out(self.sizes, [column], named.pop(column), why)
        self.results = sorted(named)
        for other in range(self.block.top if self.view.turned else 0):
            if other != row and headings.is_name(words := self.block.caption(other)):
                self._leave_out([other], list(self._filled(other)), words, "no result")
        if sides := [name for name in named.values() if name.lower() in ("lower", "upper")]:
            self.readings.warnings.append(
                f"{listed(sides)}: read as samples. End the name of a specification's limit in "
                "min, max or limit, and it is left out."
            )
        if heading in (*quantities.MASSES, "percent_retained", "retained", None):
            self._find_pan(heading)
        series = {
            c: self._series(named[c] or self.default_name, c, self.sizes) for c in self.results
        }
        if heading not in ("passing", "fraction"):
            self._find_totals(list(series.items()))
        return list(series.values())

    def _long(self, keys: list[int], other: dict[int, str]) -> list[Series]:
        view, block = self.view, self.block
        for column in [c for c in self.results if headings.not_a_sample(block.heading(c))]:
            self.results.remove(column)
            other[column] = "a limit or a summary"
        if len(self.results) != 1:
            raise InputError(
                "a long table needs one column of results, headed Passing or Retained; it has: "
                f"{listed(map(block.heading, self.results)) or 'none'}."
            )
        rows: dict[str, list[int]] = {}
        parts = [""] * len(keys)
        for row in self.sizes:
            cells = [label(view.cell(row, column)) for column in keys]
            # A name may be written once, at the top of its sample.
            parts = cells if cells[0] else [cell or part for cell, part in zip(cells, parts)]
            rows.setdefault(" ".join(filter(None, parts)) or self.default_name, []).append(row)
        for name in [name for name in rows if headings.not_a_sample(name)]:
            self._leave_out(rows.pop(name), self.results, name, str(headings.not_a_sample(name)))
        series = [self._series(name, self.results[0], own) for name, own in rows.items()]
        ranks = {column: headings.sample_mass(block.heading(column)) for column in other}
        if not any(ranks.values()):
            self._find_totals([(self.results[0], one) for one in series])
            return series
        column = max(ranks, key=ranks.__getitem__)
        other[column] = "no sieve result, but the total of any masses"
        for one, own in zip(series, rows.values()):
            stated = max((view.number(view.cell(row, column)) or 0 for row in own), default=0)
            one.total = stated * masses.factor(block.heading(column), self.unit) or None
            one.washed = ranks[column] == 3
        return series

    def _series(self, name: str, column: int, rows: Iterable[int]) -> Series:
        view, series = self.view, Series(name, in_percent="%" in self.block.heading(column))
        for row in rows:
            series.add(
                self.sizes[row], view.cell(row, column), view.address(row, column), view.number
            )
        self._claim(rows, [column])
        return series

    def _find_pan(self, heading: str | None) -> None:
        """Whatever its name, a row after the finest sieve that is not the total."""
        row = self.block.bottom + 1
        sizes, name = list(self.sizes.values()), self.block.caption(row)
        if 0 in sizes or sizes[0] < sizes[-1] or (name and headings.is_derived(name)):
            return
        figures = map(self._figures, self.results)
        passing = heading is None and all(own == sorted(own, reverse=True) for own in figures)
        total = heading != "cumulative_mass" and self._is_sum(row)
        if self._filled(row) and not passing and not total:
            self.sizes[row] = 0

    def _filled(self, row: int) -> dict[int, float]:
        found = {column: self.view.number(self.view.cell(row, column)) for column in self.results}
        return {column: value for column, value in found.items() if value is not None}

    def _figures(self, column: int) -> list[float]:
        return [self.view.number(self.view.cell(row, column)) or 0 for row in self.sizes]

    def _is_sum(self, row: int) -> bool:
        return all(
            abs(sum(self._figures(column)) - held) <= held / 500
            for column, held in self._filled(row).items()
        )

    def _find_totals(self, series: list[tuple[int, Series]]) -> None:
        own = {self.block.column, *self.block.twins, *self.columns}
        stated = masses.above_and_below(self.block, self.room, max(self.sizes), own, self.unit)
        masses.assign(stated, series, own)

    def _check_ends(self) -> None:
        """A row of figures that touches the table may be a sieve with a name that is not known."""
        block, view = self.block, self.view
        above = range(block.heading_row + 1, block.top)
        if view.turned or not headings.is_size(block.heading(block.column)):
            above = range(block.top - 1, block.top)
        for row in (*above, max(self.sizes) + 1):
            unknown = [c for c in self._filled(row) if view.place(row, c) not in self.known]
            name = block.caption(row)
            explained = headings.is_derived(name) or bool(headings.not_a_sample(name))
            if view.turned and row < block.top and not re.search(r"\d", name):
                # A sample's particulars stand here, such as its easting.
                large = max(self._filled(row).values(), default=0) > 100
                explained = explained or large or len(name.split()) > 2
            if unknown and not explained and not self._is_sum(row):
                self.readings.warnings.append(
                    f"the figures in {span(view.place(row, c) for c in unknown)} touch the table, "
                    f"but are not read: {shown(name) if name else 'a blank'} is no sieve. Give its "
                    "size, or move them away."
                )

    def _describe(self, series: list[Series], quantity: str, scale: scales.Scale) -> None:
        view, readings = self.view, self.readings
        ends = min(self.sizes), max(self.sizes)
        sieves = span(view.place(row, self.block.column) for row in ends)
        figures = [view.place(row, column) for row in ends for column in self.results]
        where = f" in {span(figures)}" if figures else ""
        words = (
            f"{_LAYOUTS[self.layout]}, {quantities.WORDS[quantity]}{where}, "
            f"sizes in {scale.words} in {sieves}"
        )
        if len(self.sizes) > len(scale.sizes):
            words += f", of which {view.address(ends[1], self.block.column)} is taken as the pan"
        if quantity in quantities.MASSES:
            if totals := [view.place(*one.total_at) for one in series if one.total_at]:
                self.known.update(totals)
                words += f", of the total in {span(totals)} (what is on no sieve is fines)"
            readings.warnings += [
                f"{one.name}: the mass in {view.address(*one.other_mass)} is not used. If it is "
                "the sample's, head it 'Dry mass before washing'."
                for one in series
                if one.other_mass
            ]
        if traces := [place for one in series for place in one.traces]:
            words += f", with {listed(traces, 5)} taken as 0"
        readings.layouts.append(words)
        readings.warnings += scale.warnings

    def _claim(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        self.known.update(self.view.place(row, column) for column in columns for row in rows)

    def _leave_out(self, rows: Iterable[int], columns: list[int], name: str, why: str) -> None:
        if not columns:
            return
        self._claim(rows, columns)
        cells = span(self.view.place(row, column) for column in columns for row in rows)
        self.readings.left_out.append(LeftOut(f"{cells} ({name[:60]})" if name else cells, why))
