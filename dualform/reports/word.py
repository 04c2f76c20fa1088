"""A Word document, with Word's own headings, tables and page numbers."""

from io import BytesIO
from typing import Any

import docx as python_docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from dualform.errors import printable
from dualform.reports import paged
from dualform.reports.document import Document

_BUILT_IN = {"title": "Title", "section": "Heading 1", "heading": "Heading 2", "text": "Normal"}
_BUILT_IN["caption"] = "Caption"


def docx(document: Document) -> bytes:
    word = python_docx.Document()
    styles = _styles(word)
    _page(word, document)
    for block in paged.blocks(document):
        if isinstance(block, paged.Text):
            word.add_paragraph(block.text, styles[block.style])
        elif isinstance(block, paged.Grid):
            _table(word, block, styles)
        else:
            shape = word.add_picture(block.png, Mm(block.width_mm), Mm(block.height_mm))
            shape._inline.docPr.set("descr", block.name)
    file = BytesIO()
    word.save(file)
    return file.getvalue()


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    made = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})
    made.extend(children)
    return made


def _styles(word: Any) -> dict[str, Any]:
    styles = {key: word.styles[name] for key, name in _BUILT_IN.items()}
    for key in ("verdict", "lead", "warning", "code", "cell", "figure"):
        styles[key] = word.styles.add_style(f"Report {key}", WD_STYLE_TYPE.PARAGRAPH)
        styles[key].base_style = styles["text"]
    styles["text"].font.name, styles["code"].font.name = "Arial", "Courier New"
    sizes = {"title": 18, "section": 14, "heading": 10.5, "text": 9.5, "verdict": 11, "code": 7.5}
    for key, size in sizes.items():
        styles[key].font.size = Pt(size)
    for key, after in {"text": 5, "code": 0, "cell": 1, "figure": 1}.items():
        styles[key].paragraph_format.space_after = Pt(after)
        styles[key].paragraph_format.line_spacing = 1
    for key, colour in {"verdict": paged.BLUE, "warning": paged.ORANGE}.items():
        bar = _element("left", val="single", sz=24, space=6, color=colour)
        styles[key].element.get_or_add_pPr().append(_element("pBdr", bar))
    styles["verdict"].font.bold, styles["verdict"].paragraph_format.space_before = True, Pt(10)
    styles["lead"].paragraph_format.keep_with_next = True
    styles["figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["caption"].font.bold, styles["caption"].font.color.rgb = False, RGBColor(68, 68, 68)
    return styles


def _page(word: Any, document: Document) -> None:
    page, about = word.sections[0], word.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(paged.MARGIN_MM)
    page.top_margin = page.bottom_margin = Mm(paged.MARGIN_MM)
    about.title, about.comments = paged.footer(document), ""
    about.author = printable(document.project.get("author", ""))[:250]
    word.styles["Footer"].font.size = Pt(8)
    stops = word.styles["Footer"].paragraph_format.tab_stops
    stops.clear_all()
    stops.add_tab_stop(Mm(paged.WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
    line = page.footer.paragraphs[0]
    for text, field in ((f"{paged.footer(document)}\tPage ", "PAGE"), (" of ", "NUMPAGES")):
        line.add_run(text)
        line._p.append(_element("fldSimple", line.add_run("1")._r, instr=field))


def _table(word: Any, grid: paged.Grid, styles: dict[str, Any]) -> None:
    widths, size = grid.widths(Mm(paged.WIDTH_MM).pt)
    table = word.add_table(0, len(widths))
    table.autofit = False
    rules = (_element(side, val="single", sz=6) for side in ("top", "bottom"))
    inner = _element("insideH", val="single", sz=2, color="BBBBBB")
    margins = (_element(side, w=70, type="dxa") for side in ("left", "right"))
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(_element("tblBorders", *rules, inner))
    layout.addnext(_element("tblCellMar", *margins))
    for column, width in zip(table.columns, widths):
        column.width = Pt(width)
    # By their ids, since looking a style up for each cell takes most of the time.
    ids = styles["cell"].style_id, styles["figure"].style_id
    for place, texts in enumerate(grid.rows):
        row, heads = table.add_row(), grid.headed and not place
        row._tr.get_or_add_trPr().extend([_element("cantSplit"), *[_element("tblHeader")] * heads])
        for at, (cell, text, right) in enumerate(zip(row.cells, texts, grid.right)):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = ids[right]
            if heads or place < len(grid.rows) - 1 <= paged.KEPT_WHOLE:
                paragraph.paragraph_format.keep_with_next = True
            font = paragraph.add_run(text).font
            font.size, font.bold = Pt(int(2 * size) / 2), heads or not (grid.headed or at) or None
    word.add_paragraph(style=styles["code"])
