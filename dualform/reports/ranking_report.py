"""The report of a ranking."""

from collections.abc import Iterator
from functools import partial

from dualform.models.exhibits import Cell, Column, Exhibit, exhibit
from dualform.reports import inputs, plots, wording
from dualform.reports.document import Document, Listing, Part, Plot, Section
from dualform.studies.ranking import Ranking

_TITLES = {
    "annual": "By annual probability of failure",
    "conditional": "By probability of failure, under each case's own loads",
}
_MOST_PLOTTED = 40


def document(found: Ranking) -> Document:
    groups = {
        basis: cases for basis in _TITLES if (cases := [c for c in found.cases if c.basis == basis])
    }
    verdict = [
        f"Likeliest to fail{f', of the {basis} cases' * (len(groups) > 1)}: "
        f"{cases[0].title or cases[0].file}, with pf = {wording.probability(cases[0].pf)}."
        for basis, cases in groups.items()
    ]
    tables = [
        exhibit(
            _TITLES[basis],
            {
                "Rank": "count",
                "File": "text",
                "Title": "text",
                "pf": "probability",
                "beta": "index",
                "Governing": "text",
                "Datum": "text",
            },
            (
                (place, c.file, c.title, c.pf, c.beta, c.governing, c.datum)
                for place, c in enumerate(cases, start=1)
            ),
        )
        for basis, cases in groups.items()
    ]
    charts = (
        Plot(
            basis,
            "",
            partial(plots.bars, _TITLES[basis], [(c.file, c.beta) for c in cases[:_MOST_PLOTTED]]),
        )
        for basis, cases in groups.items()
    )
    return Document(
        "Ranking",
        tuple(verdict) or ("No case could be ranked.",),
        found.warnings,
        tuple(tables),
        (Section("Reliability", tuple(charts)), *_cases(found)),
        exhibit(
            "Ranking",
            dict.fromkeys(("file", "title", "basis", "governing", "datum"), "text")
            | {"pf": "probability", "beta": "index"},
            ((c.file, c.title, c.basis, c.governing, c.datum, c.pf, c.beta) for c in found.cases),
        ),
    )


def _cases(found: Ranking) -> Iterator[Section]:
    """Like tables are joined, so that a hundred cases do not make five hundred sheets."""
    tables: dict[tuple[str, tuple[Column, ...]], list[tuple[Cell, ...]]] = {}
    texts = []
    for file, given in found.inputs.items():
        for part in (*inputs.listed(given), *inputs.provenance(given, {})):
            if isinstance(part, Exhibit):
                rows = tables.setdefault((part.title, part.columns), [])
                rows += ((file, *row) for row in part.rows)
            elif isinstance(part, Listing):
                texts.append(f"# ---- {file}\n{part.text}")
    parts: list[Part] = [
        Exhibit(title, (Column("File"), *columns), tuple(rows))
        for (title, columns), rows in tables.items()
    ]
    parts += [Listing("The case files", "\n".join(texts))] * bool(texts)
    if parts:
        yield Section("Inputs", tuple(parts))
    yield from inputs.of_a_study(None, found.versions)
