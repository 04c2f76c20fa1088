"""One self-contained page, and the summary that a notebook shows."""

import re
import warnings
from io import StringIO
from typing import Any

import jinja2
from markupsafe import Markup

from dualform.errors import printable
from dualform.models.exhibits import Exhibit
from dualform.reports.document import Document, Listing, Plot, rows_text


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
    environment.filters.update(svg=_svg, columns=_columns, lines=_lines)
    environment.tests.update(
        exhibit=lambda part: isinstance(part, Exhibit),
        plot=lambda part: isinstance(part, Plot),
        listing=lambda part: isinstance(part, Listing),
    )
    return environment.get_template(name)


def _columns(table: Exhibit) -> dict[str, Any]:
    """The table as text, without the columns that are empty."""
    rows = rows_text(table)
    kept = [i for i in range(len(table.columns)) if any(row[i] for row in rows)]
    classes = ["" if table.columns[i].kind == "text" else "n" for i in kept]
    return {
        "headings": list(zip((table.columns[i].heading for i in kept), classes)),
        "rows": [list(zip((row[i] for i in kept), classes)) for row in rows],
    }


def _lines(text: str) -> Markup:
    return Markup("\n").join(printable(line.expandtabs(4)) for line in text.split("\n"))


def _svg(plot: Plot, key: str) -> Markup:
    import matplotlib

    file, nothing = StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    # Text stays text, so the browser finds a font for any alphabet that matplotlib's lacks.
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dualform"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        plot.draw().savefig(file, format="svg", metadata=nothing)
    text = file.getvalue()
    text = re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)

    def tidy(tag: re.Match[str]) -> str:
        # Ids are shared by the whole page.
        own = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{key}-", tag[0])
        return re.sub(r' xmlns(:\w+)?="[^"]*"', "", own)

    return Markup(re.sub(r"<[^>]+>", tidy, text))
