"""The particle-size group of an AGS4 (GRAT) or AGS3 (GRAD) file."""

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest

from dualform.errors import InputError, listed, shown
from dualform.laboratory import quantities
from dualform.laboratory.account import LeftOut, Readings, Rows
from dualform.laboratory.cells import Numbers, is_blank, label
from dualform.laboratory.figures import Series
from dualform.laboratory.options import Options, ambiguous
from dualform.laboratory.sieves import in_mm, unit_in

_KEYS = (
    "LOCA_ID",
    "HOLE_ID",
    "SAMP_TOP",
    "SAMP_REF",
    "SAMP_TYPE",
    "SAMP_ID",
    "SPEC_REF",
    "SPEC_DPTH",
)
Record = tuple[int, dict[str, str]]


def version(rows: Rows) -> int | None:
    for row in rows[:100]:
        first = label(row[0]) if row else ""
        if first == "GROUP" and len(row) > 1 and len(label(row[1])) <= 5 and not any(row[2:]):
            return 4
        if first.startswith("**") and first[2:].lstrip("?").isalnum():
            return 3
    return None


def read(rows: Rows, edition: int, options: Options) -> Readings:
    group = "GRAT" if edition == 4 else "GRAD"
    size_key, percent_key = f"{group}_SIZE", f"{group}_PERP"
    readings, repeated = Readings(), set[str]()
    records = list((_ags4 if edition == 4 else _ags3)(rows, group, repeated))
    number = Numbers(
        [[r.get(size_key, ""), r.get(percent_key, "")] for _, r in records], options.decimal
    )
    specimens: dict[tuple[str, ...], Series] = {}
    unit, idle = options.unit or _unit(records, size_key), []
    for line, record in (entry for entry in records if entry[0]):
        if not record.keys() >= {size_key, percent_key}:
            raise InputError(
                f"the {group} group lacks the heading {size_key} or {percent_key}. Add it."
            )
        size = number(record[size_key])
        if is_blank(record[percent_key]) or size == 0:
            idle.append(str(line))
            continue
        if size is not None and size < 0:
            raise InputError(f"line {line}: {size_key} is {size:g}. Give a size above 0.")
        series = specimens.setdefault(tuple(record.get(k, "") for k in _KEYS), Series(""))
        if size and (in_millimetres := in_mm(size, unit)):
            series.add(in_millimetres, record[percent_key], f"{percent_key} on line {line}", number)
        else:
            series.unread.append(f"{size_key} on line {line} is {shown(record[size_key])}")
    if not specimens:
        raise InputError(
            f"this AGS{edition} file has no particle sizes: no rows in a {group} group. Ask the "
            "laboratory for the file that holds them."
        )
    for name, series in zip(_names(list(specimens)), specimens.values()):
        series.name = name
        test, warnings = quantities.to_passing(series, "passing")
        readings.tests.append(test)
        readings.warnings += warnings
    if repeated:
        readings.warnings.append(
            f"the {group} group has {listed(sorted(repeated))} twice. The last is read: "
            "remove the other."
        )
    lines = [line for line, _ in records if line]
    readings.layouts.append(
        f"AGS{edition}, group {group} on lines {lines[0]} to {lines[-1]}, percent passing in "
        f"{percent_key}, sizes in {unit} in {size_key}"
    )
    if idle:
        readings.left_out.append(
            LeftOut(f"line{'s' * (len(idle) > 1)} {listed(idle)}", "no percentage, or a size of 0")
        )
    return readings


def _unit(records: list[Record], size_key: str) -> str:
    stated = next((record.get(size_key, "") for line, record in records if not line), "")
    unit = unit_in(f"({stated})") or "mm"
    if unit not in ("mm", "um", "cm", "m", "in"):
        raise ambiguous(f"{size_key} is in the unknown unit {shown(stated)}", "unit", "mm", "um")
    return unit


def _names(keys: list[tuple[str, ...]]) -> list[str]:
    """The hole and the depth, and as much more as it takes to tell specimens apart."""
    names = [f"{key[0] or key[1]} {key[2]}".strip() or "specimen" for key in keys]
    for more in (slice(3, 5), slice(6, 7), slice(5, 6), slice(7, 8)):
        counts = Counter(names)
        names = [
            " ".join(filter(None, (n, *key[more]))) if counts[n] > 1 else n
            for n, key in zip(names, keys)
        ]
    return names


def _ags4(rows: Rows, group: str, repeated: set[str]) -> Iterator[Record]:
    """Line 0 marks the row of units."""
    inside, headings = False, []
    for line, row in enumerate(rows, start=1):
        kind, *cells = [label(cell) for cell in row] or [""]
        if kind == "GROUP":
            inside = cells[:1] == [group]
        elif inside and kind == "HEADING":
            headings = cells
            repeated |= _twice(headings)
        elif inside and kind in ("DATA", "UNIT"):
            yield line * (kind == "DATA"), _record(headings, cells, line)
        elif inside and kind != "TYPE" and any(cells):
            raise InputError(f"line {line} starts with {shown(kind)}, not DATA. Check its quotes.")


def _ags3(rows: Rows, group: str, repeated: set[str]) -> list[Record]:
    inside = False
    headings: list[str] = []
    records: list[Record] = []
    for line, row in enumerate(rows, start=1):
        cells = [label(cell) for cell in row]
        if not any(cells):
            continue
        if cells[0].startswith("**"):
            inside, headings = cells[0].lstrip("*?") == group, []
        elif inside and cells[0].startswith("*"):
            headings += [cell.lstrip("*?") for cell in cells if cell]
            repeated |= _twice(headings)
        elif inside and cells[0] == "<CONT>" and records:
            for heading, rest in zip(headings[1:], cells[1:]):
                records[-1][1][heading] += rest
        elif inside:
            records.append((line * (cells[0] != "<UNITS>"), _record(headings, cells, line)))
    return records


def _twice(headings: list[str]) -> set[str]:
    return {heading for heading, count in Counter(headings).items() if heading and count > 1}


def _record(headings: list[str], cells: list[str], line: int) -> dict[str, str]:
    if any(cells[len(headings) :]):
        raise InputError(
            f"line {line} has more fields than its group has headings. Check its quotes."
        )
    return dict(zip_longest(headings, cells[: len(headings)], fillvalue=""))
