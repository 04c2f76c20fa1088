"""The report of a ranking."""

from collections.abc import Iterator
from functools import partial

from dualform.models.exhibits import exhibit
from dualform.reports import inputs, plots, wording
from dualform.reports.document import Document, Plot, Section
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
    for file, given in found.inputs.items():
        yield Section(f"Inputs of {file}", (*inputs.listed(given), *inputs.provenance(given, {})))
    yield from inputs.of_a_study(None, found.versions)
