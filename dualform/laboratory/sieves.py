"""A cell as a sieve, and a heading as a unit of size."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from dualform.laboratory import headings
from dualform.laboratory.account import Cell
from dualform.laboratory.cells import Numbers, label

# ASTM E11: a sieve's number, or its size in inches, to its opening in mm.
ASTM = {
    3.5: 5.6, 4: 4.75, 5: 4.0, 6: 3.35, 7: 2.8, 8: 2.36, 10: 2.0, 12: 1.7, 14: 1.4, 16: 1.18,
    18: 1.0, 20: 0.85, 25: 0.71, 30: 0.6, 35: 0.5, 40: 0.425, 45: 0.355, 50: 0.3, 60: 0.25,
    70: 0.212, 80: 0.18, 100: 0.15, 120: 0.125, 140: 0.106, 170: 0.09, 200: 0.075, 230: 0.063,
    270: 0.053, 325: 0.045, 400: 0.038, 450: 0.032, 500: 0.025, 635: 0.02,
}  # fmt: skip
INCHES = {
    0.25: 6.3, 0.3125: 8.0, 0.375: 9.5, 0.5: 12.5, 0.625: 16.0, 0.75: 19.0, 1: 25.0, 1.25: 31.5,
    1.5: 37.5, 2: 50.0, 2.5: 63.0, 3: 75.0, 4: 100.0, 5: 125.0, 6: 150.0, 12: 300.0,
}  # fmt: skip
# With the British, French and other ISO 565 series, and the limits of clay and silt.
_STANDARD = (
    *ASTM.values(), *INCHES.values(), 0.002, 0.006, 0.08, 0.1, 0.16, 0.2, 0.315, 0.4, 0.63, 0.8,
    1.25, 1.6, 2.5, 3.15, 5, 10, 11.2, 14, 20, 22.4, 28, 32, 40, 45, 80, 90,
)  # fmt: skip
_IN_MM = {"mm": 1, "um": 1e-3, "cm": 10, "m": 1e3}
_UNITS = {
    "um": r"[\u00b5\u03bc]m?|um|mi[ck]rons?|micras?|mi[ck]rom[eè]t\w+|мкм",
    "mm": r"mm|mill?[ií]m[eè]t\w+|мм|毫米",
    "cm": r"cm|[cz]ent[ií]m[eè]t\w+",
    "in": r"in\.?|inch\w*|pulg\w*|pouces?|zoll|\"|''|\u2033|\u201d",
}
_NO_UNIT = r"astm|bs|iso|en|din|nf|une|ns|ss|is|us|[dx]|dia|size|sieve|square|nominal|log"
_NOT_A_REMARK = r"min\w*|sec\w*|hours?|hrs?|samples?|tests?|feet|phi|mil|thou|met(er|re)s?|grams?"
_VULGAR = str.maketrans(
    {"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "⅜": " 3/8", "⅝": " 5/8", "\u2044": "/"}
)


@dataclass(frozen=True)
class Sieve:
    value: float
    """0 for the pan."""
    unit: str | None = None
    """mm, um, cm, in or astm, if the cell says."""


def in_mm(value: float, unit: str) -> float | None:
    if unit in ("astm", "in"):
        return ASTM.get(value) if unit == "astm" else INCHES.get(value, 25.4 * value)
    return value * _IN_MM[unit]


def is_standard(size: float) -> bool:
    return any(math.isclose(size, known, rel_tol=0.01) for known in _STANDARD)


def unit_in(heading: str) -> str | None:
    """One that in_mm knows; "phi" or "Tyler mesh"; or what stands where a unit would."""
    text = heading[:300].lower().replace("_", " ").strip()
    for unit in ("um", "mm", "cm"):
        if re.search(rf"(?<!\w)(?<!\d )({_UNITS[unit]})(?!\w)", text):
            return unit
    if scale := re.search(r"\bphi\b|[\u03c6\u03d5]|(tyler)", text):
        return "Tyler mesh" if scale[1] else "phi"
    if re.search(r"\b(inch|pulg|pouce|zoll)|\bin\.?\s*([)\]]|$)|[\"\u2033]\)?$", text):
        return "in"
    if re.search(r"(?<![\w/])(?<!\d )m\.?\s*([)\]]|$)|\bmet(er|re)s?\b", text):
        return "m"
    if re.search(r"\bn[or]\b|n[°º]|number|#|mesh", text):
        return "astm"
    other = re.search(r"[(\[]\s*([^\W\d]{1,6})\.?\s*[)\]]|\b(nm|dm|ft|feet|mils?|thou)$", text)
    word = other and (other[1] or other[2])
    return word if word and not re.fullmatch(_NO_UNIT, word) else None


def read(cell: Cell, number: Numbers) -> Sieve | None:
    if (value := number(cell)) is not None:
        return Sieve(value) if value >= 0 and not str(cell).endswith(("%", "g")) else None
    text = label(str(cell)[:80].lower().translate(_VULGAR))
    if headings.is_pan(text):
        return Sieve(0)
    text = re.sub(r"% ?|percent |passing|finer( than)?|sieve", "", text).strip(" :_*")
    if sieve := _named(text, number):
        return sieve
    # What is left may have a remark: No. 200 (washed), 0.063 wet, 3/4" (19), 4.75 (#4).
    if parts := re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]", text):
        own, beside = _named(parts[1], number), _named(parts[2], number)
        return beside if own and not own.unit and beside and beside.unit else own
    parts = re.fullmatch(r"(.*?[\d\"].*?),?(?: -)?((?: [^\W\d]{3,})+)", text)
    if parts and not re.match(rf" ({_NOT_A_REMARK})\b", parts[2]):
        own = _named(parts[1], number)
        return own if own and (own.unit or is_standard(own.value)) else None
    return None


def _named(text: str, number: Numbers) -> Sieve | None:
    # Where a name has its size beside it, as in No. 4 (4.75 mm), the size is surer.
    for unit in ("mm", "um", "cm"):
        beside = r"(?:.*\(|[#n].* |[^(]*[\"/] |p_?)?"
        if match := re.fullmatch(rf"{beside}([\d.,]+)[ _]?(?:{_UNITS[unit]})\)?(?: \(.*\))?", text):
            value = number(match[1])
            return Sieve(value, unit) if value else None
    name = r"(?:#|no\.?|n[°º]\.?|nr\.?) ?(\d+(?:\.5)?)|(\d+) ?(?:mesh|#)"
    if match := re.fullmatch(name, text, re.ASCII):
        return Sieve(float(match[1] or match[2]), "astm")
    inches = rf"(?:(\d+)(?: ?- ?| ))?(\d+/[1-9]\d?|\d*\.?\d+)[ -]?({_UNITS['in']})?"
    if (match := re.fullmatch(inches, text, re.ASCII)) and (match[3] or "/" in match[2]):
        return Sieve(float(int(match[1] or 0) + Fraction(match[2])), "in")
    return None if (value := number(text)) is None or value <= 0 or "g" in text else Sieve(value)
