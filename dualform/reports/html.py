"""One self-contained page, and the summary that a notebook shows."""

import re
from io import StringIO
from typing import Any

import jinja2
from markupsafe import Markup

from dualform.errors import printable
from dualform.models.exhibits import Exhibit
from dualform.reports import plots
from dualform.reports.document import Document, Listing, Plot, filled, title_block


def page(document: Document) -> bytes:
    return _template("report.html").render(document=document).encode()


def fragment(document: Document, tables: list[Exhibit]) -> str:
    return _template("notebook.html").render(document=document, tables=tables)


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dualform.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters.update(svg=_svg, columns=_columns, lines=_lines, title_block=title_block)
    environment.tests.update(
        exhibit=lambda part: isinstance(part, Exhibit),
        plot=lambda part: isinstance(part, Plot),
        listing=lambda part: isinstance(part, Listing),
    )
    return environment.get_template(name)


def _columns(table: Exhibit) -> dict[str, Any]:
    columns, rows = filled(table)
    classes = ["" if column.kind == "text" else "n" for column in columns]
    return {
        "headings": list(zip((column.heading for column in columns), classes)),
        "rows": [list(zip(row, classes)) for row in rows],
    }


def _lines(text: str) -> Markup:
    return Markup("\n").join(printable(line.expandtabs(4)) for line in text.split("\n"))


def _svg(plot: Plot, key: str) -> Markup:
    import matplotlib

    file, nothing = StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    # Text stays text, so the browser finds a font for any alphabet that matplotlib's lacks.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dualform"}):
        plots.save(plot.draw(), file, format="svg", metadata=nothing)
    text = file.getvalue()
    text = re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)

    def tidy(tag: re.Match[str]) -> str:
        # Ids are shared by the whole page.
        own = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{key}-", tag[0])
        return re.sub(r' xmlns(:\w+)?="[^"]*"', "", own)

    return Markup(re.sub(r"<[^>]+>", tidy, text))
