"""A cell as a number, in the file's own convention."""

import math
import re
import unicodedata

from dualform.laboratory.account import Cell, Rows
from dualform.laboratory.options import Decimal, ambiguous

_BLANK = re.compile(r"(?i)|-{1,3}|[\u2013\u2014]|#?n/?a|n\.[ad]\.|nan|null|none|nd")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", re.ASCII)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and bool(_BLANK.fullmatch(cell))


def label(cell: Cell) -> str:
    text = " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.12g}"
    return unicodedata.normalize("NFC", text)


class Numbers:
    """Reads cells in the decimal convention that the file as a whole shows."""

    def __init__(self, rows: Rows, decimal: Decimal | None) -> None:
        self._decimal = {"point": ".", "comma": ",", None: None}[decimal] or _convention(rows)

    def __call__(self, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return cell if math.isfinite(cell) else None
        text = _bare(cell)
        if not _NUMBER.fullmatch(text):
            return None
        if "," in text and "." in text:
            text = text.replace(min(",.", key=text.rindex), "")
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[1] != self._decimal:
            if self._decimal is None and grouped[1] == ",":
                cause = f"the comma in {cell!r} could mark decimals or thousands"
                raise ambiguous(cause, "decimal", "comma", "point")
            if self._decimal is not None:
                text = text.replace(grouped[1], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            return None
        return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    """In any convention."""
    return not isinstance(cell, str) or bool(cell and _NUMBER.fullmatch(_bare(cell)))


def _bare(text: str) -> str:
    if not text.isascii() or text.endswith("g"):
        text = re.sub(r"(?<=\d)\s?g$", "", text.translate(_FULL_WIDTH))
    text = text.lstrip("'").rstrip("% \u00a0").replace("\N{MINUS SIGN}", "-")
    return re.sub(r"(?<=\d)[ '\u00a0\u202f](?=\d{3}\b)", "", text) if not text.isalnum() else text


def _convention(rows: Rows) -> str | None:
    """The mark that is used for decimals where it cannot be for thousands."""
    votes = {".": 0, ",": 0}
    for text in (_bare(c) for row in rows[:3000] for c in row[:60] if isinstance(c, str)):
        marks = [mark for mark in votes if text.count(mark) == 1]
        if len(marks) == 1 and _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text):
            votes[marks[0]] += 1
    most, other = sorted(votes, key=votes.__getitem__, reverse=True)
    return most if votes[most] > 10 * votes[other] else None
