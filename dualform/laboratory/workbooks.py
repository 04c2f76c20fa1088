"""The sheets of an XLSX, XLS or ODS workbook.

calamine reads XLS and ODS. XLSX goes to openpyxl, which also tells an error, a percentage and a
formula with no saved value from a blank or a fraction.
"""

import re
import warnings
import zipfile
from collections.abc import Iterable
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import iterparse

from dualform.errors import InputError, suggestion
from dualform.laboratory.account import Cell, LeftOut, Place, Readings, Rows

UNPACKED_BYTES = 100_000_000
CELLS = 5_000_000
UNCOMPUTED = "a formula with no saved value"
_STYLES = "xl/styles.xml"


def check_cells(count: int) -> None:
    if count > CELLS:
        raise InputError(
            f"the table is past the limit of {CELLS:,} cells. Split it, or clear stray cells."
        )


def sheets(content: bytes, wanted: str | None, readings: Readings) -> dict[str, Rows]:
    try:
        if not content.startswith(b"PK"):
            return _by_calamine(content, wanted, readings, {})
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
                raise InputError(
                    f"the workbook unpacks to more than the limit of {UNPACKED_BYTES / 1e6:g} MB. "
                    "Save the sieve results on their own."
                )
            if "content.xml" in archive.namelist():
                return _by_calamine(content, wanted, readings, _survey(archive))
            with warnings.catch_warnings(action="ignore"):
                try:
                    return _by_openpyxl(content, wanted, readings)
                except InputError:
                    raise
                except (ValueError, TypeError, IndexError, KeyError, SyntaxError):
                    return _by_openpyxl(_without_styles(archive), wanted, readings)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        # A damaged workbook fails in as many ways as it has parts, and calamine may panic.
        raise InputError(
            f"this is not a readable workbook ({type(error).__name__}), or it has a password. "
            "Save it again as .xlsx or CSV."
        ) from None


def _chosen(shown: dict[str, bool], wanted: str | None, readings: Readings) -> list[str]:
    if wanted is not None and wanted not in shown:
        raise InputError(f"there is no sheet {wanted!r}. {suggestion(wanted, shown)}")
    chosen = [wanted] if wanted else [name for name in shown if shown[name]]
    why = "not asked for" if wanted else "hidden; --sheet reads it"
    readings.left_out[:] = [LeftOut(f"sheet {name}", why) for name in shown if name not in chosen]
    return chosen


def _by_calamine(
    content: bytes, wanted: str | None, readings: Readings, marked: dict[str, dict[Place, str]]
) -> dict[str, Rows]:
    from python_calamine import SheetVisibleEnum, load_workbook

    book = load_workbook(BytesIO(content))
    shown = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata
    }
    found, count = {}, 0
    for name in _chosen(shown, wanted, readings):
        sheet, own = book.get_sheet_by_name(name), marked.get(name, {})
        check_cells(count := count + (sheet.total_height + 1) * (sheet.total_width + 1))
        found[name] = [
            [own.get((r, c)) or _cell(value) for c, value in enumerate(row)]
            for r, row in enumerate(sheet.to_python(skip_empty_area=False))
        ]
    return found


def _survey(archive: zipfile.ZipFile) -> dict[str, dict[Place, str]]:
    """The errors and percentages of an ODS file, which calamine does not tell apart. Its size is
    checked here too, since a few bytes can repeat a cell past any memory."""
    marked: dict[str, dict[Place, str]] = {}
    own: dict[Place, str] = {}
    row = column = width = before = count = 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        said = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if event == "start" and tag == "table":
            own, row, width, before = marked.setdefault(said.get("name", ""), {}), 0, 0, count
        elif event == "start" and tag == "table-row":
            column, rows = 0, int(said.get("number-rows-repeated", 1))
        elif event == "end" and tag == "table-row":
            row += rows
            element.clear()
        elif event == "end" and tag.endswith("table-cell"):
            start, column = column, column + int(said.get("number-columns-repeated", 1))
            if "value-type" in said or "formula" in said or len(element):
                width = max(width, column)
                check_cells(count := before + (row + rows) * width)
                if text := _marked(said, element.itertext()):
                    places = ((row + r, c) for r in range(rows) for c in range(start, column))
                    own.update(dict.fromkeys(places, text))
    return marked


def _marked(said: dict[str, str], texts: Iterable[str]) -> str | None:
    text = "".join(texts).strip()
    if said.get("value-type") == "error" or ("formula" in said and text.startswith(("#", "Err:"))):
        return text or "an error"
    if said.get("value-type") == "percentage":
        return _percent(float(said["value"]))
    return (
        UNCOMPUTED
        if "formula" in said and "value-type" not in said and '""' not in said["formula"]
        else None
    )


def _without_styles(archive: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(file := BytesIO(), "w") as plain:
        for name in dict.fromkeys(archive.namelist()).keys() - {_STYLES}:
            plain.writestr(name, archive.read(name))
    return file.getvalue()


def _by_openpyxl(content: bytes, wanted: str | None, readings: Readings) -> dict[str, Rows]:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    shown = {sheet.title: sheet.sheet_state == "visible" for sheet in values.worksheets}
    found: dict[str, Rows] = {}
    count = 0
    for name in _chosen(shown, wanted, readings):
        found[name], count = _rows(values[name], formulas[name], count)
    return found


def _rows(sheet: Any, formulas: Any, count: int) -> tuple[Rows, int]:
    # The stated size of a sheet is often wrong.
    sheet.reset_dimensions()
    rows, empty = [], False
    for row in sheet.iter_rows():
        check_cells(count := count + max(len(row), 20))
        rows.append([_as_shown(cell) for cell in row])
        empty = empty or any(cell.value is None and hasattr(cell, "row") for cell in row)
    if empty:
        # A formula that no spreadsheet has computed would otherwise pass for a blank.
        formulas.reset_dimensions()
        for found, written in zip(rows, formulas.iter_rows()):
            for i, cell in enumerate(written):
                if found[i] == "" and cell.data_type == "f" and '""' not in str(cell.value):
                    found[i] = UNCOMPUTED
    return rows, count


def _as_shown(cell: Any) -> Cell:
    if isinstance(value := _cell(cell.value), str):
        return value
    try:
        shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    except IndexError:
        # Its style is missing.
        return value
    return _percent(value) if "%" in shown else value


def _percent(value: float) -> str:
    """What shows as 45 % is stored as 0.45. With an exponent, so that no point can be taken to
    mark thousands."""
    return f"{100 * value:.12g}%" if value == round(value, 2) else f"{100 * value:.11e}%"


def _cell(value: Any) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    return float(value)
