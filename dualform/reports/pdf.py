"""A PDF, in the DejaVu type that comes with matplotlib."""

import re
from functools import cache
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfgen.canvas import Canvas

from dualform.errors import printable
from dualform.reports import paged
from dualform.reports.document import Document

_PLAIN, _BOLD, _MONO = "DejaVuSans", paged.BOLD, "DejaVuSansMono"
# DejaVu has no East Asian scripts. These fonts are not embedded: a PDF reader supplies them.
_EASTERN = {"HYSMyeongJo-Medium": "euc_kr", "HeiseiMin-W3": "shift_jis", "STSong-Light": "gbk"}


def _style(font: str, size: float, **look: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.3 * size, **look)


_BOXED = {"borderPadding": 4, "leftIndent": 4, "rightIndent": 4}
_STYLES = {
    "title": _style(_BOLD, 16, spaceAfter=8),
    "section": _style(_BOLD, 13, textColor=f"#{paged.BLUE}", spaceBefore=16, spaceAfter=4),
    "heading": _style(_BOLD, 9.5, spaceBefore=10, spaceAfter=3),
    "verdict": _style(
        _BOLD, 10, backColor=f"#{paged.PALE}", spaceBefore=12, spaceAfter=10, **_BOXED
    ),
    "text": _style(_PLAIN, 8.8, spaceAfter=4),
    "lead": _style(_PLAIN, 8.8, spaceAfter=4),
    "warning": _style(
        _PLAIN,
        8.8,
        borderColor=f"#{paged.ORANGE}",
        borderWidth=0.8,
        spaceBefore=7,
        spaceAfter=11,
        **_BOXED,
    ),
    "caption": _style(_PLAIN, 8, textColor="#444444", spaceAfter=8),
    "code": _style(_MONO, 7),
}


def pdf(document: Document) -> bytes:
    _register()
    story: list[Any] = []
    # Headings wait for what they head, so that none ends a page.
    waiting: list[Any] = []
    for block in paged.blocks(document):
        if isinstance(block, paged.Text):
            text = (
                re.sub("^$|(?<![^ ]) ", "\xa0", block.text) if block.style == "code" else block.text
            )
            waiting.append(_paragraph(text, _STYLES[block.style]))
            if block.style in ("section", "heading", "lead"):
                continue
        elif isinstance(block, paged.Grid):
            waiting += [_table(block), platypus.Spacer(0, 6)]
        else:
            waiting.append(platypus.Image(block.png, block.width_mm * mm, block.height_mm * mm))
        long = isinstance(block, paged.Grid) and len(block.rows) > paged.KEPT_WHOLE
        story += (
            [platypus.CondPageBreak(45 * mm), *waiting]
            if long
            else [platypus.KeepTogether(waiting)]
        )
        waiting = []
    file, footer = BytesIO(), paged.footer(document)
    margins = dict.fromkeys(("leftMargin", "rightMargin"), paged.MARGIN_MM * mm - 6)
    margins |= dict.fromkeys(("topMargin", "bottomMargin"), paged.MARGIN_MM * mm)
    author = printable(document.project.get("author", ""))
    about = {"title": footer, "author": author, "subject": "", "creator": "dualform"}
    platypus.SimpleDocTemplate(file, pagesize=A4, **margins, **about).build(
        story + waiting, canvasmaker=lambda *given, **keys: _Numbered(footer, *given, **keys)
    )
    return file.getvalue()


@cache
def _register() -> None:
    for name in (_PLAIN, _BOLD, _MONO):
        pdfmetrics.registerFont(paged.font(name))
    for name in _EASTERN:
        pdfmetrics.registerFont(UnicodeCIDFont(name))


def _paragraph(text: str, style: ParagraphStyle) -> Any:
    """Users' text is never markup, and a character that no font has is given by its number."""
    own = pdfmetrics.getFont(style.fontName).face.charToGlyph

    def shown(character: str) -> str:
        if ord(character) in own:
            return escape(character)
        fonts = (f for f, coding in _EASTERN.items() if character.encode(coding, "ignore"))
        font = next(fonts, None)
        return f'<font name="{font}">{character}</font>' if font else f"[U+{ord(character):04X}]"

    return platypus.Paragraph(escape(text) if text.isascii() else "".join(map(shown, text)), style)


def _table(grid: paged.Grid) -> Any:
    widths, size = grid.widths(paged.WIDTH_MM * mm)
    styles = {
        (bold, right): _style(_BOLD if bold else _PLAIN, size, alignment=2 * right)
        for bold in (False, True)
        for right in (False, True)
    }
    rows = [
        [
            _paragraph(text, styles[not (place if grid.headed else at), right])
            for at, (text, right) in enumerate(zip(row, grid.right))
        ]
        for place, row in enumerate(grid.rows)
    ]
    every = (0, 0), (-1, -1)
    look: list[Any] = [
        *((f"{side}PADDING", *every, 3.5) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *every, 1.5) for side in ("TOP", "BOTTOM")),
        ("VALIGN", *every, "TOP"),
        ("LINEBELOW", *every, 0.25, "#bbbbbb"),
        ("LINEABOVE", (0, 0), (-1, int(grid.headed)), 0.75, "black"),
        ("LINEBELOW", (0, -1), (-1, -1), 0.75, "black"),
    ]
    return platypus.LongTable(
        rows,
        widths,
        style=look,
        repeatRows=int(grid.headed),
        hAlign="LEFT",
        splitInRow=_is_tall(grid),
    )


def _is_tall(grid: paged.Grid) -> int:
    """Whether a row may need more than a page."""
    return int(any(len(text) > 600 for row in grid.rows for text in row))


class _Numbered(Canvas):
    """Each page refers to a footer of its own, drawn once the number of pages is known."""

    def __init__(self, footer: str, *given: Any, **keys: Any) -> None:
        super().__init__(*given, **keys)
        self._footer = footer

    def showPage(self) -> None:
        self.doForm(f"footer{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        left, pages = paged.MARGIN_MM * mm, self.getPageNumber() - 1
        for page in range(1, pages + 1):
            self.beginForm(f"footer{page}")
            for text, side in ((self._footer, 0), (f"Page {page} of {pages}", 2)):
                line = _paragraph(text, _style(_PLAIN, 7, alignment=side))
                line.wrapOn(self, paged.WIDTH_MM * mm, 20)
                line.drawOn(self, left, 11 * mm)
            self.endForm()
        super().save()
