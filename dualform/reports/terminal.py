"""A Result for the terminal: the verdict, the table, the data that matter most."""

from collections.abc import Iterable, Sequence
from io import StringIO

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from dualform.errors import printable
from dualform.models.exhibits import Exhibit
from dualform.models.result import Reliability, Result
from dualform.reports import verdict, wording
from dualform.reports.document import Document, filled

WIDTH = 100
_MOST_ROWS = 24
# ASCII only, which every console and every pipe can carry.
_RULED_HEADING = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def plain(content: RenderableType, width: int = WIDTH) -> str:
    file = StringIO()
    console = Console(file=file, width=width, color_system=None, force_jupyter=False)
    console.print(content, crop=False)
    return "\n".join(row.rstrip() for row in file.getvalue().splitlines())


def summary(result: Result) -> Group:
    opening = _opening(result.title, verdict.sentences(result), result.warnings)
    targets, advice = _exhibit(verdict.targets(result)), _exhibit(verdict.what_to_change(result))
    return Group(*opening, *targets, line(""), *_reliability(result), *advice)


def brief(document: Document) -> Group:
    """A study's verdict, and the tables that stand with it."""
    opening = _opening(document.title, document.verdict, document.warnings)
    return Group(*opening, *(part for table in document.highlights for part in _exhibit(table)))


def _exhibit(exhibit: Exhibit) -> list[RenderableType]:
    if not exhibit.rows:
        return []
    columns, rows = filled(exhibit)
    words = [i for i, column in enumerate(columns) if column.kind == "text"]
    grid = table([column.heading for column in columns], rows, words)
    return [line(""), line(exhibit.title, "bold"), grid, *(line(t, "dim") for t in exhibit.text)]


def _opening(title: str, said: Sequence[str], warnings: Sequence[str]) -> list[RenderableType]:
    parts: list[RenderableType] = [line(title, "bold"), line("")] if title else []
    parts += [line(said[0], "bold"), *map(line, said[1:])]
    if count := len(warnings):
        plural = f"{count} warnings" if count > 1 else "warning"
        parts.append(line(f"Read the {plural} before you use this.", "bold"))
    return parts


def line(text: str, style: str = "") -> Text:
    """As Text, so that users' brackets are never read as markup."""
    return Text(printable(text), style=style)


class _WholeTable(Table):
    """A figure cut short is a wrong figure, so a row runs past the edge rather than shrink."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        least = sum((column.min_width or 0) + 2 for column in self.columns)
        return super().__rich_console__(
            console, options.update_width(max(options.max_width, least))
        )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: Sequence[int]) -> Table:
    """`words` are the columns of text, which wrap; the rest hold figures, which never do."""
    grid = _WholeTable(box=_RULED_HEADING, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    rows = list(rows)
    for i, heading in enumerate(headings):
        if i in words:
            grid.add_column(line(heading), overflow="fold", min_width=min(4, len(heading)))
        else:
            whole = len(heading.split()) < 3
            unbroken = [heading] if whole else heading.split()
            widest = max(map(len, [*unbroken, *(row[i] for row in rows)]))
            grid.add_column(line(heading), justify="right", min_width=widest, no_wrap=whole)
    for row in rows:
        grid.add_row(*(line(cell) for cell in row))
    return grid


def _reliability(result: Result) -> list[RenderableType]:
    def row(name: str, meaning: str, part: Reliability) -> list[str]:
        return [
            name,
            meaning if len(meaning) <= 36 else meaning[:33] + "...",
            wording.index(part.beta),
            wording.probability(part.pf),
            wording.simulated(part.simulation),
            wording.noise(part.simulation),
            wording.remark(part),
        ]

    members, systems = result.limit_states, wording.systems(result)
    shown_members = wording.likeliest(members, _MOST_ROWS)
    shown_systems = wording.likeliest(systems, _MOST_ROWS)
    rows = [row(name, result.labels.get(name, ""), members[name]) for name in shown_members]
    rows += [[""] * 7] if systems else []
    rows += [row(name, systems[name].definition, systems[name]) for name in shown_systems]
    headings = ["Criterion, system", "Meaning", "beta", "pf", "Simulated", "cov", "Remark"]
    kept = 7 if any(row[6] for row in rows) else 6
    notes = [f"pf is first-order (FORM). Simulation: {wording.simulation_summary(result)}."]
    if hidden := len(members) + len(systems) - len(shown_members) - len(shown_systems):
        notes.append(f"{hidden} more, each less likely to fail, are in the JSON and the reports.")
    grid = table(headings[:kept], (row[:kept] for row in rows), words=(0, 1, 6))
    return [grid, *(line(note, "dim") for note in notes)]
