"""A grid's tables to readings, with an account of every number in it."""

from dualform.errors import InputError
from dualform.laboratory import blocks
from dualform.laboratory.account import LeftOut, Place, Readings, Rows, Test, spans
from dualform.laboratory.blocks import Block
from dualform.laboratory.cells import is_number
from dualform.laboratory.options import Options
from dualform.laboratory.sieves import unit_in
from dualform.laboratory.table import Table


def read(rows: Rows, options: Options, default_name: str) -> Readings | None:
    """None if the grid holds no sieves."""
    if not (found := blocks.find(rows, options)):
        return None
    best = found[0]
    chosen = [best, *(block for block in found[1:] if block.named and best.named)]
    chosen.sort(key=lambda block: (block.top, block.column))
    readings, known = Readings(), set[Place]()
    earlier: dict[str, Test] = {}
    said = None
    for block, columns, free in _with_their_room(chosen):
        table = Table(block, columns, free, options, default_name, readings, said)
        for test in table.read():
            # A long table goes on after a repeated heading.
            if (
                table.layout == "long"
                and (first := earlier.setdefault(test.name, test)) is not test
            ):
                first.points += test.points
            else:
                readings.tests.append(test)
        known |= table.known
        said = table.said
    _account_for_the_rest(rows, known, options, readings)
    return readings if readings.tests or readings.layouts else None


def _account_for_the_rest(
    rows: Rows, known: set[Place], options: Options, readings: Readings
) -> None:
    places = [
        (r, c)
        for r, row in enumerate(rows)
        for c, cell in enumerate(row)
        if (r, c) not in known and is_number(cell)
    ]
    if places:
        readings.left_out.append(LeftOut(spans(places), "outside the table"))
    if len(places) < 4:
        return
    taken = {row for row, _ in known}
    rest = [[] if r in taken else row for r, row in enumerate(rows)]
    try:
        other = next(
            (
                f" from {b.view.address(b.top, b.column)}"
                for b in blocks.find(rest, Options(decimal=options.decimal))
            ),
            None,
        )
    except InputError:
        other = ""
    if other is not None:
        readings.warnings.append(
            f"a second run of sieves{other} is not read. Head it Size (mm) and lay it out like the "
            "first, or give it a sheet of its own."
        )


def _with_their_room(chosen: list[Block]) -> list[tuple[Block, list[int], range]]:
    """Each run of sieves serves the columns up to the next run beside it, and has the rows
    between the runs above and below it."""
    bands: list[list[Block]] = []
    for block in chosen:
        if bands and block.top <= bands[-1][0].bottom:
            bands[-1].append(block)
        else:
            bands.append([block])
    tops = [*(band[0].top for band in bands[1:]), chosen[0].view.height]
    bottoms = [-1, *(max(block.bottom for block in band) for band in bands)]
    served = []
    for band, above, below in zip(bands, bottoms, tops):
        band.sort(key=lambda block: block.column)
        groups = [[band[0]]]
        for block in band[1:]:
            # Sieve names beside their openings are one scale, of which the openings are surer.
            if block.column == groups[-1][-1].column + 1:
                groups[-1].append(block)
            else:
                groups.append([block])
        starts = [0, *(group[0].column for group in groups[1:]), band[0].view.width]
        for group, start, end in zip(groups, starts, starts[1:]):
            best = max(
                group, key=lambda b: (unit_in(b.heading(b.column)) in ("mm", "um"), len(b.sieves))
            )
            pans = {r: s for b in group for r, s in b.sieves.items() if not s.value}
            twins = tuple(block.column for block in group if block is not best)
            best = Block(best.view, best.column, dict(sorted((best.sieves | pans).items())), twins)
            columns = [c for c in range(start, end) if c not in (best.column, *twins)]
            served.append((best, columns, range(above + 1, below)))
    return served
