"""Tables for other documents, in LaTeX (booktabs) and Markdown."""

import re
import unicodedata
from collections.abc import Iterator

from dualform.errors import printable
from dualform.models.exhibits import Column, Exhibit
from dualform.reports.analysis_report import SENSITIVITY_TITLE
from dualform.reports.document import Document, Listing, filled, rows_text, title_block

_ROWS_ON_A_PAGE = 40
_CHARACTERS_ACROSS = 76
_ROW_NAMES = {"Value": "x", "dbeta": "dbeta/dx", "dpf": "dpf/dx", "Relative": "dbeta/dx |x|"}
_LATEX_ROW_NAMES = {
    "x": "$x$",
    "dbeta/dx": r"$\partial\beta/\partial x$",
    "dpf/dx": r"$\partial P_f/\partial x$",
    "dbeta/dx |x|": r"$(\partial\beta/\partial x)\,|x|$",
}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # Braces keep these from joining the row's end, or each other in a ligature.
    **{character: "{" + character + "}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
}


def markdown(document: Document) -> bytes:
    blocks = [f"# {_markdown(document.title)}"]
    blocks += [f"**{label}:** {_markdown(text)}" for label, text in title_block(document)]
    blocks += map(_markdown, document.verdict)
    blocks += [f"**Warning:** {_markdown(warning)}" for warning in document.warnings]
    blocks += [block for table in document.highlights for block in _markdown_table(table)]
    for section in document.sections:
        blocks.append(f"## {_markdown(section.title)}")
        for part in section.parts:
            if isinstance(part, str):
                blocks.append(_markdown(part))
            elif isinstance(part, Exhibit):
                blocks += _markdown_table(part)
            elif isinstance(part, Listing):
                fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", part.text))])
                text = "\n".join(map(printable, part.text.rstrip().split("\n")))
                blocks += [f"### {part.title}", f"{fence}\n{text}\n{fence}"]
    return ("\n\n".join(blocks) + "\n").encode()


def _markdown(text: str) -> str:
    # An underscore between two letters is no emphasis, and names read better without a backslash.
    text = re.sub(r"([\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown_table(table: Exhibit) -> Iterator[str]:
    yield f"### {_markdown(table.title)}"
    yield from map(_markdown, table.text)
    for block in _like_the_paper(table):
        rule = ["---" if column.kind == "text" else "---:" for column in block.columns]
        rows = [[_markdown(column.heading) for column in block.columns], rule]
        rows += [[_markdown(cell) for cell in row] for row in rows_text(block)]
        yield "\n".join(f"| {' | '.join(row)} |" for row in rows)


def latex(document: Document) -> bytes:
    """A fragment to \\input."""
    blocks = [
        r"% Written by dualform. To \input in a document that has \usepackage{booktabs}.",
        rf"\section*{{{_latex(document.title)}}}",
        *(rf"\textbf{{{label}:}} {_latex(text)}" for label, text in title_block(document)),
        *map(_latex, document.verdict),
        *(rf"\textbf{{Warning:}} {_latex(warning)}" for warning in document.warnings),
    ]
    for table in (*document.highlights, *document.parts):
        if isinstance(table, Exhibit):
            blocks.append(rf"\subsection*{{{_latex(table.title)}}}")
            blocks += map(_latex, table.text)
            blocks += (text for block in _like_the_paper(table) for text in _tabulars(block))
    return ("\n\n".join(blocks) + "\n").encode()


def _latex(text: str) -> str:
    return "".join(_LATEX.get(c) or _greek(c) or c for c in printable(text))


def _greek(character: str) -> str | None:
    """pdfLaTeX has these in mathematics alone."""
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    if match := re.fullmatch(r"GREEK SMALL LETTER ((?!OMICRON)\w+)", name):
        return f"$\\{match[1].lower()}$"
    capitals = "GAMMA|DELTA|THETA|LAMBDA|XI|PI|SIGMA|PHI|PSI|OMEGA"
    match = re.fullmatch(rf"GREEK CAPITAL LETTER ({capitals})", name)
    return f"$\\{match[1].capitalize()}$" if match else None


def _tabulars(table: Exhibit) -> Iterator[str]:
    def cell(text: str, column: Column) -> str:
        if column.kind == "text" or not re.fullmatch(r"[<>]?-?[\d.]+(e[-+]\d+)?", text):
            return (table.title == "" and _LATEX_ROW_NAMES.get(text)) or _latex(text)
        return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text) + "$"

    columns, rows = filled(table)
    kept = list(enumerate(columns))
    layout = "".join(
        "r"
        if c.kind != "text"
        else "l"
        if max(len(row[i]) for row in rows) < 28
        else r"p{0.3\linewidth}"
        for i, c in kept
    )
    size = r"\footnotesize" if len(kept) < 7 else r"\scriptsize\setlength{\tabcolsep}{3pt}"
    heading = " & ".join(_latex(c.heading) for _, c in kept)
    for start in range(0, len(rows), _ROWS_ON_A_PAGE):
        body = (
            " & ".join(cell(row[i], c) for i, c in kept) for row in rows[start:][:_ROWS_ON_A_PAGE]
        )
        yield "\n".join(
            [
                rf"\begin{{flushleft}}{size}",
                rf"\begin{{tabular}}{{{layout}}}",
                rf"\toprule {heading} \\ \midrule",
                *(rf"{row} \\" for row in body),
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{flushleft}",
            ]
        )


def _like_the_paper(table: Exhibit) -> Iterator[Exhibit]:
    """Sensitivities with a column for each datum, as in Table IV, as many at a time as fit."""
    if not table.title.startswith(SENSITIVITY_TITLE):
        yield from [table] if table.rows else []
        return
    groups: list[list[tuple]] = [[]]
    for row in table.rows:
        if (
            groups[-1]
            and sum(max(len(str(r[0])), 11) + 2 for r in (*groups[-1], row)) > _CHARACTERS_ACROSS
        ):
            groups.append([])
        groups[-1].append(row)
    names = [_ROW_NAMES.get(column.heading, column.heading) for column in table.columns[1:]]
    for group in filter(None, groups):
        data, *values = zip(*group)
        columns = (Column("Datum"), *(Column(datum, "figure") for datum in data))
        yield Exhibit("", columns, tuple((name, *row) for name, row in zip(names, values)))
