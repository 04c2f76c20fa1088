"""What Word and PDF reports share: the order of a document's parts, its pictures and its widths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import matplotlib
from reportlab.pdfbase.ttfonts import TTFont

from dualform.errors import printable
from dualform.models.exhibits import Exhibit
from dualform.reports import plots
from dualform.reports.document import Document, Listing, Part, Plot, filled, title_block

MARGIN_MM, WIDTH_MM = 20, 170
"""Of an A4 page, and of its text."""
BOLD = "DejaVuSans-Bold"
KEPT_WHOLE = 16
"""The most rows of a table that is never split between pages."""
BLUE, PALE, ORANGE = "0072B2", "EEF6FB", "D55E00"
Style = Literal[
    "title", "section", "heading", "verdict", "text", "lead", "warning", "caption", "code"
]
"""A lead is text that stays on the page with the table after it."""


@dataclass(frozen=True)
class Text:
    style: Style
    text: str


@dataclass(frozen=True)
class Grid:
    rows: list[list[str]]
    right: list[bool]
    """Whether each column holds figures."""
    headed: bool = True

    def widths(self, room: float) -> tuple[list[float], float]:
        """Of each column, and the size of type at which no figure or ordinary word is broken."""
        gap, body = 10, self.rows[self.headed :]
        least, whole = [], []
        for i, right in enumerate(self.right):
            words = [w for row in self.rows for w in row[i].split()]
            cells = [row[i] for row in body]
            least.append(min(max(map(_measure, words + cells * right), default=1), 14))
            whole.append(max(least[-1], *map(_measure, [row[i] for row in self.rows])))
        free = room - gap * len(least)
        size = max(5.0, min(8.0, free / sum(least)))
        spare, wanted = free / size - sum(least), [b - a for a, b in zip(least, whole)]
        # Short columns get all that they want, and long ones share the rest.
        extra = [0.0] * len(least)
        for done, i in enumerate(sorted(range(len(least)), key=wanted.__getitem__)):
            extra[i] = min(wanted[i], spare / (len(least) - done))
            spare -= extra[i]
        return [(max(a + b, 1)) * size + gap for a, b in zip(least, extra)], size


@dataclass(frozen=True)
class Image:
    png: BytesIO
    width_mm: float
    height_mm: float
    name: str


def blocks(document: Document) -> Iterator[Text | Grid | Image]:
    yield Text("title", printable(document.title))
    if rows := title_block(document):
        signs = dict.fromkeys(("Author", "Checked by"), "Signed: " + "_" * 30)
        cells = [[label, printable(text), signs.get(label, "")] for label, text in rows]
        yield Grid(cells, [False] * 3, headed=False)
    for place, sentence in enumerate(document.verdict):
        yield Text("text" if place else "verdict", printable(sentence))
    if document.warnings:
        yield Text("heading", "Warnings")
        yield from (Text("warning", printable(warning)) for warning in document.warnings)
    for table in document.highlights:
        yield from _part(table)
    for section in document.sections:
        yield Text("section", printable(section.title))
        for part in section.parts:
            yield from _part(part)


def _part(part: Part) -> Iterator[Text | Grid | Image]:
    if isinstance(part, str):
        yield Text("text", printable(part))
    elif isinstance(part, Listing):
        yield Text("heading", printable(part.title))
        for line in part.text.rstrip().split("\n"):
            yield Text("code", printable(line.expandtabs(4)))
    elif isinstance(part, Exhibit) and (part.rows or part.text):
        yield Text("heading", printable(part.title))
        yield from (Text("lead", printable(sentence)) for sentence in part.text)
        columns, rows = filled(part)
        if rows and columns:
            headings = [printable(column.heading) for column in columns]
            yield Grid([headings, *rows], [column.kind != "text" for column in columns])
    elif isinstance(part, Plot) and part.printed:
        figure, file = part.draw(), BytesIO()
        plots.save(figure, file, format="png", dpi=170)
        file.seek(0)
        width, height = figure.get_size_inches()
        scale = min(150 / width, 215 / height)
        yield Image(file, width * scale, height * scale, printable(part.name))
        if part.caption:
            yield Text("caption", printable(part.caption))


@cache
def font(name: str) -> Any:
    return TTFont(name, str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))


def _measure(text: str) -> float:
    """In type of size 1, as wide as any that a word processor may put in place of ours."""
    return font(BOLD).stringWidth(text, 1) + 0.4 * sum(c > "\u2e7f" for c in text)


def footer(document: Document) -> str:
    project = document.project
    revision = f"revision {project['revision']}" if "revision" in project else ""
    parts = project.get("number"), project.get("name", document.title), revision
    return plots.short(", ".join(filter(None, parts)), 80)
