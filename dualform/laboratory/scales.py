"""A run of sieves to sizes in mm: the unit of those whose cells give none."""

import re
from dataclasses import dataclass
from itertools import pairwise

from dualform.errors import InputError, shown
from dualform.laboratory import headings
from dualform.laboratory.blocks import Block
from dualform.laboratory.cells import label
from dualform.laboratory.options import Options, ambiguous
from dualform.laboratory.sieves import ASTM, INCHES, Sieve, in_mm, is_standard, unit_in

_WORDS = {
    "um": "micrometres",
    "astm": "ASTM sieve names",
    "in": "inches",
    "mm": "mm",
    "cm": "cm",
    "m": "m",
}


@dataclass(frozen=True)
class Scale:
    sizes: dict[int, float]
    """By row, with 0 for the pan."""
    words: str
    warnings: list[str]


def of(block: Block, options: Options) -> Scale:
    stated = options.unit or _stated(block)
    sieves = _inches_and_numbers(block.sieves) if stated in (None, "in", "astm") else block.sieves
    bare = [sieve.value for sieve in sieves.values() if sieve.value and not sieve.unit]
    unit = options.unit or _unit(stated, bare)
    sizes = {}
    for row, sieve in sieves.items():
        size = in_mm(sieve.value, sieve.unit or unit) if sieve.value else 0.0
        if size is None or (size and not 1e-6 <= size <= 3000):
            cell = block.view.address(row, block.column), shown(block.view.cell(row, block.column))
            cause = f"{cell[0]} is {cell[1]}, which is no sieve in {_WORDS[sieve.unit or unit]}"
            raise ambiguous(cause, "unit", "mm", "um", "in", "astm")
        sizes[row] = size
    used = dict.fromkeys(_WORDS[s.unit or unit] for s in sieves.values() if s.value)
    words = " and ".join(used) + " (no unit is given)" * bool(bare and not stated)
    doubt = f"the sizes are in the unknown unit {stated!r}, and are read as mm. Or give --unit."
    return Scale(sizes, words, [doubt] if bare and stated and stated not in _WORDS else [])


def _stated(block: Block) -> str | None:
    unit = unit_in(block.heading(block.column)) if block.named else None
    if unit is None and block.view.turned:
        # In a transposed table, the unit may be anywhere in the corner, or above the first sieve.
        places = [(r, c) for r in range(min(block.top, 3)) for c in block.leftward]
        places += [(block.top, c) for c in block.leftward[:-1]]
        corner = (label(block.view.cell(*place)) for place in places)
        return next((unit_in(text) for text in corner if headings.is_size(text)), None)
    if unit is None and not block.named and not headings.is_name(block.heading(block.column)):
        # Under a heading in an unknown language, or a bare symbol: d (cm).
        unit = unit_in(block.heading(block.column))
    if unit is None:
        titles = map(block.caption, range(max(0, block.heading_row - 4), block.heading_row))
        units = (unit_in(text) for text in titles if re.search(r"(?i)(sizes|units?)\b", text))
        unit = next((unit for unit in units if unit in ("mm", "um", "cm", "m", "in")), None)
    return unit


def _unit(stated: str | None, bare: list[float]) -> str:
    if not bare or stated in _WORDS.keys() - {"astm"}:
        return stated if bare and stated else "mm"
    reach = f"the sizes run from {min(bare):g} to {max(bare):g}"
    numbers, whole = all(v in ASTM for v in bare), all(v == int(v) for v in bare)
    if stated in ("phi", "Tyler mesh"):
        raise InputError(
            f"the sizes are on the {stated} scale. Give the openings in mm; or, if the heading is "
            "wrong, the true unit with --unit."
        )
    if stated == "astm" and numbers:
        return stated
    if stated == "astm" and whole:
        cause = f"{reach}, headed as sieve numbers that are not all ASTM's: give their openings"
        raise ambiguous(cause, "unit", "mm", "um")
    if stated not in (None, "astm") and sum(map(is_standard, bare)) <= 0.75 * len(bare):
        raise ambiguous(f"{reach}, in the unknown unit {stated!r}", "unit", "mm", "um", "cm", "in")
    if min(bare) >= 1 and (
        max(bare) > 150 or (numbers and len(bare) > 4) or (whole and _like_mesh(bare))
    ):
        raise ambiguous(f"{reach}, with no unit", "unit", "mm", "um", "astm")
    if min(bare) < 5e-4 and max(bare) < 0.2 and all(is_standard(1000 * v) for v in bare):
        raise ambiguous(f"{reach}, with no unit", "unit", "m", "mm")
    return "mm"


def _like_mesh(bare: list[float]) -> bool:
    """Tyler's numbers, which are no openings in mm."""
    return bool({35, 48, 65} & set(bare)) and min(bare) >= 3


def _inches_and_numbers(sieves: dict[int, Sieve]) -> dict[int, Sieve]:
    """Beside American names, whole numbers are inches at the coarse end and ASTM's at the fine."""
    named = [row for row, sieve in sieves.items() if sieve.unit in ("in", "astm")]
    bare = [row for row, sieve in sieves.items() if sieve.value and not sieve.unit]
    if not named or not bare:
        return sieves
    inches = [row for row in named if sieves[row].unit == "in"]
    readings = (
        dict.fromkeys(bare, "astm"),
        {row: "in" if row < max(inches, default=named[0]) else "astm" for row in bare},
        {row: "in" if row > min(inches, default=named[-1]) else "astm" for row in bare},
    )
    possible = [
        sieves | {row: Sieve(sieves[row].value, unit) for row, unit in units.items()}
        for units in readings
        if all(sieves[r].value in (INCHES if u == "in" else ASTM) for r, u in units.items())
    ]
    if in_order := next(filter(_in_order, possible), None):
        return in_order
    # A long table repeats its sieves, and no ASTM number is below 4.
    units = {row: "in" if inches and sieves[row].value <= 3 else "astm" for row in bare}
    if all(sieves[r].value in (INCHES if u == "in" else ASTM) for r, u in units.items()):
        return sieves | {row: Sieve(sieves[row].value, unit) for row, unit in units.items()}
    return sieves


def _in_order(sieves: dict[int, Sieve]) -> bool:
    sizes = [in_mm(s.value, s.unit or "mm") or 0 for _, s in sorted(sieves.items()) if s.value]
    return len({a < b for a, b in pairwise(sizes)}) == 1 and len(set(sizes)) == len(sizes)
