"""What each column beside a run of sieves holds: a sample, a sample's name, or something else."""

import re

from dualform.errors import InputError
from dualform.laboratory import headings
from dualform.laboratory.blocks import Block
from dualform.laboratory.cells import is_blank, label
from dualform.laboratory.options import Options, ambiguous
from dualform.laboratory.quantities import WORDS
from dualform.laboratory.workbooks import UNCOMPUTED

_PREFERRED = (*WORDS, "retained")
_ASKED = {
    "retained": ("percent_retained", "mass_retained", "retained"),
    "cumulative_retained": ("cumulative_retained", "cumulative_mass"),
}


def keys(block: Block, columns: list[int], sizes: list[float], options: Options) -> list[int]:
    """Those that say which sample a row belongs to, if this is a long table."""
    view = block.view
    if view.turned or options.layout == "wide":
        return []
    repeats = len(set(sizes)) < 0.7 * len(sizes)
    found = []
    for column in columns[:100]:
        cells = [view.cell(row, column) for row in block.sieves]
        words = (
            not is_blank(cells[0])
            and not any(view.number(c) for c in cells[1:4])
            and view.number(cells[0]) is None
        )
        few = len(set(cells)) <= len(cells) / 2 + 1 and column < block.column
        if (
            headings.is_name(block.heading(column)) and (words or few) and not _is_error(cells[0])
        ) or (repeats and few and cells[0] != ""):
            found.append(column)
    if not found and (repeats or options.layout == "long"):
        raise ambiguous(
            "the sieves repeat, but no column names the samples: add one, headed Sample. "
            "Otherwise, repeats can be averaged",
            "layout",
            "wide",
        )
    return [column for column in found if headings.is_name(block.heading(column))] or found


def results(
    block: Block, columns: list[int], options: Options
) -> tuple[list[int], str | None, dict[int, str]]:
    """The columns of results; what their headings say that they are; and why each other column
    of figures is left out."""
    view = block.view
    numeric = [c for c in columns if any(_is_result(view.cell(r, c), block) for r in block.sieves)]
    said = {c: headings.quantity(block.heading(c)) for c in numeric if not view.turned}
    totals = {
        c for c in said if headings.sample_mass(block.heading(c)) > 0 and _is_constant(block, c)
    }
    said |= dict.fromkeys(totals, "other")
    wanted = _ASKED.get(str(options.values), ())
    quantity = next((q for q in (*wanted, *_PREFERRED) if q in said.values()), None)
    # Left of the sieves may stand row numbers, or a row's other particulars.
    kept = [
        c
        for c in numeric
        if said.get(c) == quantity is not None
        or (not said.get(c) and (c > block.column or _is_sample(block, c, numeric)))
    ]
    if quantity and any(not headings.own_name(block.heading(c)) for c in kept if said[c]):
        kept = [c for c in kept if said[c]]
    other = {
        c: "the same test in another form" if said.get(c) in _PREFERRED else "no result"
        for c in set(numeric) - set(kept)
    }
    quantity = quantity or _quantity_in_titles(block)
    if not quantity and kept and all(re.search(r"[(\[]k?g[)\]]", block.heading(c)) for c in kept):
        quantity = "mass_retained"
    return kept, quantity, other


def names(block: Block, columns: list[int]) -> tuple[list[str], int]:
    """The samples' names, blank where they have none, and the row that holds them."""
    view = block.view

    def row_of(row: int) -> list[str]:
        if row == block.heading_row and not view.turned:
            return [headings.own_name(block.heading(column)) for column in columns]
        return [headings.own_name(label(view.cell(row, column))) for column in columns]

    def caption(row: int) -> str:
        return label(view.cell(row, block.column))

    above = list(range(block.top - 1, max(-1, block.top - 100), -1))
    titled = [
        r for r in above if any(headings.is_name(label(view.cell(r, c))) for c in block.leftward)
    ]
    titled.sort(key=lambda r: headings.is_depth(caption(r)))
    if view.turned:
        words = [
            r for r in above[::-1] if columns and view.number(view.cell(r, columns[0])) is None
        ]
        rows = [*sorted(titled, key=lambda r: (r not in words, r)), *words, *above[::-1]]
    else:
        upper = len(columns) > 1 and not headings.sample_mass(caption(block.heading_row - 1))
        rows = [block.heading_row, *titled, *[block.heading_row - 1] * upper]
    found, row = next(((n, r) for r in rows if any(n := row_of(r))), ([""] * len(columns), -1))
    if any(found) and not all(found) and not view.turned and not block.heading(columns[-1]):
        raise InputError(
            f"{view.address(block.top, columns[-1])} has figures but no heading. Name that "
            "sample; or, if decimal commas have split the figures, save the file with "
            "semicolons."
        )
    return [name or _title(block) for name in found], row


def empty(block: Block, columns: list[int], named: dict[int, str], row: int) -> dict[int, str]:
    """Samples with no figure at all: headed like the others, or between them."""
    shapes = {_shape(name) for name in named.values()}
    first, last = min(named, default=0), max(named, default=0)
    found = {}
    for column in (column for column in columns if column not in named and column > block.column):
        name = headings.own_name(label(block.view.cell(row, column)))
        blank = all(is_blank(block.view.cell(r, column)) for r in block.sieves)
        like = _shape(name) in shapes and name not in named.values()
        if name and (like or (blank and first < column < last and not block.view.turned)):
            found[column] = name
    return found


def _shape(name: str) -> str:
    return re.sub(r"[\d.,]+|\b[A-Z]\b", "#", name)


def _is_result(cell: str | float, block: Block) -> bool:
    return block.view.number(cell) is not None or _is_error(cell)


def _is_error(cell: str | float) -> bool:
    return cell == UNCOMPUTED or bool(re.fullmatch(r"#[A-Z/0]+[!?]|Err:\d+", str(cell)))


def _is_constant(block: Block, column: int) -> bool:
    """Whether it is written once for each sample, or on each of its rows."""
    cells = [block.view.cell(row, column) for row in block.sieves]
    return len(set(cells) - {""}) <= len(cells) / 3


def _is_sample(block: Block, column: int, numeric: list[int]) -> bool:
    headed = not block.view.turned and block.heading(column) and not block.counts(column)
    return bool(headed and (max(numeric) < block.column or block.steady(column)))


def _quantity_in_titles(block: Block) -> str | None:
    said = set(map(headings.quantity, block.titles))
    return said.pop() if len(said := said & set(_PREFERRED)) == 1 else None


def _title(block: Block) -> str:
    """Such as "Sample: TP3", alone above its table."""
    text = label(block.view.cell(block.heading_row - 1, block.column))
    return text if headings.is_name(text) and len(text) < 60 else ""
