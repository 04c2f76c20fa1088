"""The report of a comparison."""

from dualform.gams.comparison import Comparison, Figures
from dualform.models.exhibits import Cell, Exhibit, exhibit
from dualform.reports import inputs
from dualform.reports.document import Document

_HEADINGS = {
    "dualform": "dualform",
    "gams_style": "GAMS-style",
    "closed_form": "Closed form",
    "finite_difference": "Differences",
    "gams": "GAMS",
}
_COLUMNS = (
    "GAMS-style is the paper's literal formulation, solved here by IPOPT. The closed form exists "
    "for a sum of normal variables or a ratio of lognormal ones. Differences are central "
    "differences of beta. GAMS is from the CSV given. A dash is a figure that is absent or "
    "undefined."
)


def document(comparison: Comparison) -> Document:
    rows = [
        (name, quantity, figures)
        for name, part in comparison.limit_states.items()
        for quantity, figures in {"beta": part.beta, **part.sensitivities}.items()
    ]
    wrong = [row for row in rows if not row[2].agree]
    checked = sum(
        sum(getattr(row[2], column) is not None for column in _HEADINGS) > 1 for row in rows
    )
    if wrong:
        verdict = f"{len(wrong)} of {len(rows)} figures disagree by more than 0.1 %."
    elif checked:
        verdict = f"All {checked} figures that could be compared agree within 0.1 %."
    else:
        verdict = "No figure could be compared."
    every = _table("beta, and dbeta by each datum", rows)
    tidy = exhibit(
        "Comparison",
        {"limit_state": "text", "quantity": "text", **dict.fromkeys(_HEADINGS, "figure")},
        ((name, quantity, *(getattr(f, c) for c in _HEADINGS)) for name, quantity, f in rows),
    )
    return Document(
        comparison.title or "Comparison",
        (verdict, _COLUMNS),
        comparison.warnings,
        (*([_table("Disagreements", wrong)] if wrong else []), every),
        inputs.of_a_study(comparison.inputs, comparison.versions),
        tidy,
        comparison.inputs.project if comparison.inputs else {},
    )


def _table(title: str, rows: list[tuple[str, str, Figures]]) -> Exhibit:
    used = [c for c in _HEADINGS if c != "gams" or any(row[2].gams is not None for row in rows)]

    def cells(name: str, quantity: str, figures: Figures) -> list[Cell]:
        return [name, quantity, *(getattr(figures, column) for column in used)]

    columns = dict.fromkeys((_HEADINGS[column] for column in used), "figure")
    return exhibit(
        title, {"Limit state": "text", "Quantity": "text", **columns}, (cells(*r) for r in rows)
    )
