"""The report of a search for a target beta."""

from collections.abc import Iterator
from functools import partial

from scipy.special import ndtr, ndtri

from dualform.models.exhibits import Axis, Picture, exhibit, mark
from dualform.models.result import best_annual_pf
from dualform.reports import inputs, plots, wording
from dualform.reports.document import Document, Plot, Section
from dualform.studies.designing import Design


def document(found: Design) -> Document:
    yearly = found.basis == "annual"
    goal = -ndtri(found.target) if yearly else found.target
    both = exhibit(
        "Before and after",
        {
            "Case": "text",
            found.datum: "figure",
            "beta": "index",
            "Annual pf" if yearly else "pf": "probability",
        },
        [
            (case, x, beta, None if beta is None else float(ndtr(-beta)))
            for case, x, beta in (
                ("as given", found.start.value, found.start.beta),
                ("as found", found.value, found.beta),
            )
        ],
    )
    span = 3 * abs(found.value - found.start.value)
    near = [t for t in found.trials if t.beta is not None and abs(t.value - found.value) <= span]
    x = [trial.value for trial in near]
    marks = (
        mark("line", x, (trial.beta for trial in near), found.name, 1),
        mark("line", x[:1] + x[-1:], [goal] * 2 * bool(x), "target", 2),
        mark("points", [found.value], [found.beta], "as found", 3),
    )
    chart = Picture(
        "design", f"beta against {found.datum}", "", Axis(found.datum), Axis("beta"), marks
    )
    trials = exhibit(
        "Values tried",
        {found.datum: "figure", "beta": "figure"},
        ((t.value, t.beta) for t in found.trials),
    )
    return Document(
        found.title or "Design",
        tuple(_annual(found) if yearly else _conditional(found)),
        found.warnings,
        (both,),
        (
            Section("The search", (Plot("design", "", partial(plots.picture, chart)), trials)),
            *inputs.of_a_study(found.inputs, found.versions),
        ),
        trials,
        found.inputs.project if found.inputs else {},
    )


def _conditional(found: Design) -> Iterator[str]:
    value = f"{found.datum} = {found.value:.6g}"
    if found.reached:
        yield f"{found.name} reaches beta = {found.target:g} at {value}."
    else:
        yield (
            f"No value of {found.datum} gives {found.name} a beta of {found.target:g}. "
            f"The nearest is beta = {wording.index(found.beta)}, at {value}."
        )
    yield (
        f"There, pf is {wording.probability(found.pf)}; by simulation, "
        f"{wording.simulated(found.simulation)}."
    )
    if risk := found.details.get("risk"):
        yield (
            f"That is for the case's own loads. The annual pf there is {best_annual_pf(risk):.3g}: "
            "to aim at one, use --target annual_pf=P."
        )


def _annual(found: Design) -> Iterator[str]:
    value, risk = f"{found.datum} = {found.value:.6g}", found.details["risk"]
    if found.reached:
        yield f"The annual pf reaches {found.target:g} at {value}."
    else:
        yield (
            f"No value of {found.datum} gives an annual pf of {found.target:g}. "
            f"The nearest is {found.pf:.3g}, at {value}."
        )
    yield (
        f"There, it is {risk['annual_pf']:.3g} to first order; by simulation, "
        f"{risk['annual_pf_simulated']:.3g}."
    )
