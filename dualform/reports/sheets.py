"""Spreadsheets: a workbook of real numbers, and tidy CSV. Users' text never becomes a formula."""

import csv
import re
from io import BytesIO, StringIO
from typing import Any

from dualform.errors import printable
from dualform.models.exhibits import Cell, Exhibit, Kind, exhibit
from dualform.reports.analysis_report import SENSITIVITY_TITLE
from dualform.reports.document import Document, Listing, cell_text, title_block


def tidy_csv(document: Document) -> bytes:
    def safe(value: Cell) -> Cell:
        if not isinstance(value, str):
            return value
        # A spreadsheet runs what starts with one of these, even in quotes.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)

    file = StringIO()
    rows = [[column.heading for column in document.tidy.columns], *document.tidy.rows]
    csv.writer(file).writerows([safe(value) for value in row] for row in rows)
    text = file.getvalue()
    # Excel needs the byte order mark to read UTF-8; plain ASCII is better off without it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def workbook(document: Document) -> bytes:
    import openpyxl

    lines = [*document.verdict, *(f"Warning: {warning}" for warning in document.warnings)]
    tables = [exhibit("Summary", {document.title: "text"}, ([line] for line in lines))]
    if document.project:
        tables.append(exhibit("Project", {"Item": "text", "Value": "text"}, title_block(document)))
    tables += document.highlights
    for part in document.parts:
        if isinstance(part, Listing):
            tables.append(
                exhibit(part.title, {part.title: "text"}, ([t] for t in part.text.split("\n")))
            )
        elif isinstance(part, Exhibit) and part.rows:
            # The tidy table holds all the sensitivities on one sheet, where they can be filtered.
            tables.append(document.tidy if part.title.startswith(SENSITIVITY_TITLE) else part)
    tables = list({id(table): table for table in [*tables, document.tidy]}.values())
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        _fill(book.create_sheet(re.sub(r"[\\/*?:\[\]']", " ", printable(table.title))[:29]), table)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: Any, table: Exhibit) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    for at, column in enumerate(table.columns, start=1):
        values = [row[at - 1] for row in table.rows]
        longest = max(len(cell_text(value, column.kind)) for value in [column.heading, *values])
        sheet.column_dimensions[get_column_letter(at)].width = min(100, max(11, longest + 4))
        for row, value in enumerate([column.heading, *values], start=1):
            cell = sheet.cell(row, at)
            if isinstance(value, str):
                cell.value, cell.data_type = printable(value)[:32767], "s"
                cell.quotePrefix = value.startswith(("=", "+", "-", "@", "'"))
                side = "left" if column.kind == "text" else "right"
                cell.alignment = Alignment(horizontal=side, wrap_text=longest > 96)
            elif value is not None:
                cell.value, cell.number_format = value, _number_format(value, column.kind)
        heading = sheet.cell(1, at)
        heading.font, heading.border = Font(bold=True), Border(bottom=Side(style="thin"))
    sheet.freeze_panes = "A2"
    if len(table.columns) > 1:
        sheet.auto_filter.ref = sheet.dimensions


def _number_format(value: float, kind: Kind) -> str:
    fixed = {"index": "0.000", "percent": "0.0%", "count": "#,##0"}
    if kind in fixed:
        return fixed[kind]
    if value and not 1e-3 <= abs(value) < 1e7:
        return "0.00E+00"
    return "0.00000" if 0 < abs(value) < 0.1 else "0.0000" if abs(value) < 10 else "#,##0.00"
