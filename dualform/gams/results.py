"""The CSV that the exported GAMS files write."""

import csv
import math
from collections.abc import Iterable

from dualform import limits
from dualform.errors import InputError, shown, suggestion, within
from dualform.files import PathLike, decode, read_bytes
from dualform.models.problem import Problem

HEADER = ["limit_state", "quantity", "value"]
_SPECIAL = {"EPS": 0.0, "NA": math.nan, "UNDF": math.nan, "": math.nan}

Rows = dict[tuple[str, str], float]


def quantity_of(datum: str) -> str:
    """A datum's name in the CSV. A constant may be called beta too."""
    return "beta (datum)" if datum == "beta" else datum


def read(paths: Iterable[PathLike], problem: Problem) -> Rows:
    """(limit state, quantity) to its value. Files may have been joined, headers and all."""
    rows: Rows = {}
    for path in paths:
        content = read_bytes(path, limits.RESULT_BYTES)
        with within(path):
            found = list(_records(decode(content)))
            if not found:
                raise InputError(
                    f"there are no rows under a header {','.join(HEADER)}. Run GAMS first."
                )
            for line, name, quantity, value in found:
                with within(f"line {line}"):
                    key = _key(name, quantity, problem)
                    if rows.setdefault(key, value) != value and not math.isnan(value):
                        raise InputError(f"{key[1]} of {name} has two different values. Keep one.")
    return rows


def _records(text: str) -> Iterable[tuple[int, str, str, float]]:
    lines = [line.lstrip("\ufeff") for line in text.split("\n")]
    start = next((i for i, line in enumerate(lines) if "limit_state" in line.lower()), len(lines))
    delimiter = max(",;\t", key="".join(lines[start : start + 1]).count)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    order: list[int] = []
    try:
        for row in reader:
            cells, line = [cell.strip() for cell in row], start + reader.line_num
            if set(HEADER) <= set(headings := [cell.lower() for cell in cells]):
                order, width = [headings.index(heading) for heading in HEADER], len(cells)
            elif any(cells):
                if not order or len(cells) <= max(order) or any(cells[width:]):
                    raise InputError(
                        f"line {line} is {shown(delimiter.join(row))}. Give the columns "
                        f"{','.join(HEADER)}, with quotes around any name that holds a comma."
                    )
                name, quantity, value = (cells[i] for i in order)
                yield line, name, quantity, _number(value, line)
    except csv.Error as error:
        raise InputError(
            f"line {start + reader.line_num} is not CSV ({error}). Check it."
        ) from None


def _number(text: str, line: int) -> float:
    try:
        return _SPECIAL[text.upper()] if text.upper() in _SPECIAL else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"line {line}: the value {shown(text)} is no number. Check it.") from None


def _key(name: str, quantity: str, problem: Problem) -> tuple[str, str]:
    if name not in problem.criteria:
        raise InputError(
            f"{name!r} is no limit state of this case. {suggestion(name, problem.criteria)}"
        )
    known = quantity in ("beta", quantity_of("beta"))
    return name, quantity if known else problem.space.datum(quantity)
