"""A file's bytes to grids of cells, whatever holds them: delimited text or a workbook."""

import csv
import re
from io import StringIO

from dualform.errors import InputError
from dualform.files import OtherCodePageError, decode
from dualform.laboratory import workbooks
from dualform.laboratory.account import Readings, Rows

FILE_BYTES = 30_000_000
# What Windows-1252 text holds in the languages whose headings are known.
_FOREIGN = re.compile(r"(?i)[^\0-\x7fàáâãäåæçèéêëíîïñòóôõöøùúûüßœ°ºª±²³µ·×½¼¾§©®€£«»\xa0–—‘’“”…•‰]")  # noqa: RUF001
_CODE_PAGES = [*(f"cp{n}" for n in (*range(1250, 1258), 850, 866)), "mac_roman"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "big5"]


def sheets(content: bytes, wanted: str | None, readings: Readings) -> dict[str, Rows]:
    """By name; text has one sheet, with no name. A blank cell is an empty string."""
    if content.startswith(b"%PDF"):
        raise InputError("this is a PDF. Ask the laboratory for CSV, XLSX or AGS.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbooks.sheets(content, wanted, readings)
    return {"": _cells(_text(content, readings))}


def _text(content: bytes, readings: Readings) -> str:
    try:
        text = decode(content)
        if not _FOREIGN.search(text) or _is_unicode(content):
            return text
        pages = _CODE_PAGES
    except OtherCodePageError:
        pages = _CODE_PAGES + _EAST_ASIAN
    from charset_normalizer import from_bytes

    def figures(text: str) -> str:
        return re.sub(r"[^\d.,;|\t\n]", "", text, flags=re.ASCII)

    plain = content.decode("cp1252", "replace")
    guesses = (str(guess) for guess in from_bytes(content, cp_isolation=pages))
    text = next((guess for guess in guesses if figures(guess) == figures(plain)), plain)
    readings.warnings.append(
        "its text is in an old code page, which is guessed. The figures are not affected, but "
        "names may be garbled. Save it as UTF-8."
    )
    return decode(text.encode())


def _is_unicode(content: bytes) -> bool:
    """Wholly, or where it is foreign: files get pasted together."""
    text = content.decode("utf-8", errors="surrogateescape")
    stray = bytes(ord(c) - 0xDC00 for c in re.findall("[\udc80-\udcff]", text))
    return b"\0" in content[:400] or not _FOREIGN.search(stray.decode("cp1252", "replace"))


def _cells(text: str) -> Rows:
    declared = re.match(r'"?sep=(.)"?\s*\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    workbooks.check_cells(text.count(delimiter or " ") + text.count("\n"))
    if delimiter is None:
        return [
            list(re.split(r" {2,}|(?<=[\d%]) (?=[\d.](?!\d?/))", line.strip()))
            for line in text.split("\n")
        ]
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [[cell.strip() for cell in row] for row in reader]
    except csv.Error:
        raise InputError(
            f"line {reader.line_num} has a cell too long to be data. Check its quotes."
        ) from None


def _delimiter(text: str) -> str | None:
    """A comma comes last, since it may be a decimal one."""
    lines = [
        re.sub(r'(?:^|(?<=[,;\t]))"[^"]*"', "", line[:2000]) for line in text[:500_000].split("\n")
    ]
    lines = [line for line in lines if line.strip()][:500]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    for mark in "\t;|":
        beside_numbers = sum(
            bool(re.search(rf"(^|\d|%) *[{mark}] *([\d.,{mark}]|$)", line)) for line in lines
        )
        if counts[mark] > counts[","] or beside_numbers >= max(2, counts[","] / 2):
            return mark
    return "," if counts[","] else None
