"""The report of an optimised design, with the whole analysis of that design."""

from collections.abc import Iterator
from functools import partial

from dualform.errors import listed
from dualform.models.exhibits import Axis, Exhibit, Picture, exhibit, mark
from dualform.reports import analysis_report, inputs, plots, wording
from dualform.reports.document import Document, Plot, Section
from dualform.sensitivity import advice
from dualform.studies.optimising.optimum import Optimum

_MOST_CURVES, _MOST_ROWS = 7, 6
_METHOD = (
    "Each step minimises the cost with every beta expanded by its duals, within a trust region. "
    "The answer is a local optimum: no small change improves it. The sections that follow analyse "
    "that design."
)


def document(found: Optimum) -> Document:
    whole = analysis_report.document(found.analysis)
    return Document(
        found.title or "Optimised design",
        (*_verdict(found), f"For this design: {whole.verdict[0]}", *found.analysis.notes),
        found.warnings,
        tuple(t for t in (_design(found), _targets(found), _worth(found)) if t.rows),
        (
            Section("The search", (_METHOD, *_plots(found), _path(found), _sensitivities(found))),
            *whole.sections[:-1],
            Section("Provenance", tuple(inputs.provenance(found.inputs, found.versions))),
        ),
        exhibit(
            "Optimum",
            {"kind": "text", "name": "text", "value": "figure", "dcost": "figure"},
            [
                ("cost", "", found.cost, None),
                *(("varied", datum, value, None) for datum, value in found.values.items()),
                *(("target", name, t.beta, t.dcost) for name, t in found.targets.items()),
                *(("fixed", datum, s.value, s.dcost) for datum, s in found.sensitivities.items()),
            ],
        ),
        found.inputs.project,
    )


def _verdict(found: Optimum) -> Iterator[str]:
    cost, how = (
        wording.figure(found.cost, 6),
        "by simulation" if found.simulated else "to first order",
    )
    refuted = [name for name, target in found.analysis.targets.items() if not target.met]
    if not found.reached:
        missed = listed(name for name, target in found.targets.items() if not target.met)
        yield (
            f"No design was found within the bounds that meets "
            f"{f'the targets of {missed}' if missed else 'the constraints'}. The nearest costs "
            f"{cost}."
        )
        return
    least = (
        f"The least {'expected ' * bool(found.failure_cost)}cost{' found' * (not found.converged)} "
        f"is {cost}"
    )
    if not found.targets:
        yield f"{least}."
    elif refuted:
        yield (
            f"{least} {how}, but by simulation that design misses the target of {listed(refuted)}."
        )
    else:
        yield f"{least}, with every target met {how}."
    if found.failure_cost:
        yield f"Of that, {wording.figure(found.failure_cost)} is the expected cost of failure."


def _design(found: Optimum) -> Exhibit:
    def row(datum: str, value: float) -> tuple[object, ...]:
        low, high = found.bounds[datum]
        at = "at its lower bound" if value <= low else "at its upper bound" if value >= high else ""
        return (
            datum,
            wording.meaning(found.analysis, datum),
            wording.figure(value, 6),
            low,
            high,
            at,
        )

    return exhibit(
        "The design",
        {"Datum": "text", "Meaning": "text"}
        | dict.fromkeys(("Value", "Low", "High"), "figure")
        | {"Remark": "text"},
        (row(*item) for item in found.values.items()),
    )


def _targets(found: Optimum) -> Exhibit:
    return exhibit(
        "Targets and their prices",
        {"Of": "text"}
        | dict.fromkeys(("Least beta", "beta", "Simulated"), "index")
        | {"Price": "figure", "Verdict": "text"},
        (
            (
                *(name, t.target, t.beta, t.beta_simulated, t.dcost),
                "NOT MET"
                if not t.met
                else "first order only"
                if not found.analysis.targets[name].met
                else "met, and binds"
                if t.dcost
                else "met",
            )
            for name, t in found.targets.items()
        ),
        "Price: what one more unit of beta adds to the cost, to first order.",
    )


def _worth(found: Optimum) -> Exhibit:
    savings = {datum: (s.value, -(s.dcost or 0)) for datum, s in found.sensitivities.items()}
    size = max((abs(value * slope) for value, slope in savings.values()), default=0) or 1
    relative = {datum: (value, slope / size) for datum, (value, slope) in savings.items()}
    effects = [
        e for e in advice.ranked(relative, found.analysis.variables) if e.advisable and e.step
    ]
    return exhibit(
        "What better data are worth",
        {"Datum": "text", "Meaning": "text", "Value": "figure", "To save": "text"}
        | {"Step": "figure", "Saving": "figure"},
        (
            (
                *(e.datum, wording.meaning(found.analysis, e.datum), e.value),
                *("raise" if e.dbeta > 0 else "lower", e.step, abs(e.of_a_step) * size),
            )
            for e in effects[:_MOST_ROWS]
        ),
        "Saving: per step, to first order. A mean's step is one sd; a scatter's, a tenth.",
    )


def _sensitivities(found: Optimum) -> Exhibit:
    return exhibit(
        "The least cost by each other datum",
        {"Datum": "text", "Value": "figure", "dcost": "figure"},
        ((datum, s.value, s.dcost) for datum, s in found.sensitivities.items()),
        "dcost is its change for a unit rise in the datum, with the design optimised again.",
    )


def _path(found: Optimum) -> Exhibit:
    data, names = list(found.values)[:3], list(found.iterations[0].betas)[:3]
    return exhibit(
        "Designs analysed",
        {"Design": "count", "Cost": "figure"}
        | {f"{datum} ": "figure" for datum in data}
        | {f"beta of {name}": "index" for name in names},
        (
            (place, i.cost, *(i.values[d] for d in data), *(i.betas[name] for name in names))
            for place, i in enumerate(found.iterations, start=1)
        ),
    )


def _plots(found: Optimum) -> Iterator[Plot]:
    steps, places = found.iterations, range(1, len(found.iterations) + 1)
    along = Axis("Designs analysed")
    costs = (mark("line", places, (i.cost for i in steps), style=1),)
    pictures = [Picture("cost", "The cost", "", along, Axis("Cost"), costs)]
    if len(found.values) == 2:
        axes, answer = [Axis(datum) for datum in found.values], list(found.values.values())
        x, y = ([i.values[datum] for i in steps] for datum in found.values)
        marks = [
            mark("line", x, y, "path", 1),
            mark("points", x[:1], y[:1], "start", 2),
            mark("points", answer[:1], answer[1:], "answer", 3),
        ]
    else:
        axes = [along, Axis("Place between its bounds", limits=(-0.05, 1.05))]
        marks = [
            mark("line", places, ((i.values[d] - low) / (high - low) for i in steps), d, style)
            for style, (d, (low, high)) in enumerate([*found.bounds.items()][:_MOST_CURVES], 1)
        ]
    pictures.append(Picture("path", "The path of the search", "", axes[0], axes[1], tuple(marks)))
    binding = sorted(found.targets.items(), key=lambda item: (item[1].met, not item[1].dcost))
    marks = [
        mark(
            "line",
            places,
            (None if (beta := i.betas[name]) is None else beta - t.target for i in steps),
            name + ", binds" * bool(t.dcost),
            style,
        )
        for style, (name, t) in enumerate(binding[:_MOST_CURVES], start=1)
    ]
    if marks:
        marks.append(mark("line", [1, len(steps)], [0, 0], "target"))
        up = Axis("First-order beta less its target")
        pictures.append(Picture("targets", "The targets", "", along, up, tuple(marks)))
    return (Plot(own.name, "", partial(plots.picture, own)) for own in pictures)
