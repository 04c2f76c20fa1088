"""The report of one analysis."""

from collections.abc import Iterator
from functools import partial

from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.result import (
    Reliability,
    Result,
    best_sensitivities,
    design_points,
    sensitivity_rows,
)
from dualform.reports import inputs, plots, verdict, wording
from dualform.reports.document import Document, Part, Plot, Section
from dualform.sensitivity import advice

SENSITIVITY_TITLE = "Sensitivities of "
_MOST_PLOTTED = 30

_READING = (
    "A criterion is missed, or fails, where its margin g is zero or less. pf is the probability of "
    "that, and the reliability index beta says the same in standard deviations: beta = 0 is an "
    "even chance, 2 is about 1 in 44, and 3 about 1 in 740. A system fails if any of its members "
    "does (in series), or only if all do (in parallel). Each first-order pf is checked by a "
    "simulation, whose own noise is its cov (coefficient of variation)."
)
_SENSITIVITIES = (
    "dbeta and dpf are the changes in beta and pf for a unit rise in one datum, with all the "
    "others held. Where dbeta is positive, failure is less likely as the datum rises. The "
    "variables' data are in the order of the plot, and the constants follow. The relative "
    "sensitivity is dbeta times the size of the datum; for a level, it depends on where zero lies. "
    "These are slopes, good for small changes."
)
_METHOD = (
    "Each criterion is solved by the first-order reliability method (FORM). The variables are "
    "transformed to standard normal ones, and beta is the least distance from the origin to the "
    "surface g = 0, found with the optimiser IPOPT from several starts and then verified. "
    "pf = Phi(-beta) is exact where that surface is a plane. SORM corrects it for curvature.",
    "Every datum is locked to its value by a constraint of that optimisation, and the dual value "
    "of the constraint is its sensitivity (Mínguez, Delgado, Escuder and de Membrillera 2006).",
    "A system's pf is the multinormal integral over its members' tangent planes. The product of "
    "conditional marginals (PCM) and equivalent planes are simpler estimates of the same integral, "
    "and the bounds enclose that integral. The simulation uses the criteria themselves, not "
    "their planes.",
    "The results hold for the distributions and criteria listed under Inputs. Uncertainty in those "
    "choices is not included.",
)


def document(result: Result) -> Document:
    given, governing = inputs.of(result), result.limit_states.get(result.top_event.governing or "")
    return Document(
        result.title or "Reliability analysis",
        tuple(verdict.sentences(result)),
        result.warnings,
        tuple(t for t in (verdict.targets(result), verdict.what_to_change(result)) if t.rows),
        (
            Section(
                "Inputs", tuple(inputs.listed(given, governing.quantities if governing else {}))
            ),
            Section("Results", tuple(_results(result))),
            Section("Sensitivities", tuple(_sensitivities(result))),
            Section("Method", _METHOD),
            Section("Provenance", tuple(inputs.provenance(given, result.versions))),
        ),
        exhibit(
            "Sensitivities",
            {"name": "text", "datum": "text"} | dict.fromkeys(_NUMBERS, "figure"),
            sensitivity_rows(result),
        ),
        result.project,
    )


_NUMBERS = ("value", "dbeta", "dpf", "relative")


def _results(result: Result) -> Iterator[Part]:
    yield _READING
    yield reliability_table(result)
    yield Plot(
        "beta",
        "The reliability index of each criterion and system. The further left, the likelier to "
        "fail.",
        partial(plots.indices, result),
    )
    for picture in result.pictures:
        yield Plot(picture.name, picture.caption, partial(plots.picture, picture))
    yield from result.exhibits
    if systems := wording.systems(result):
        names = ("Multinormal", "PCM", "Equivalent plane", "Simple, low", "Simple, high",
                 "Ditlevsen, low", "Ditlevsen, high")  # fmt: skip
        yield exhibit(
            "Estimates and bounds of pf",
            {"System": "text", **dict.fromkeys(names, "probability")},
            (
                (name, *s.estimates.to_dict().values(), *s.bounds.simple, *s.bounds.ditlevsen)
                for name, s in systems.items()
            ),
            *(
                f"{names[list(s.estimates.to_dict()).index(key)]} lies outside the bounds for "
                f"{name}: do not use it."
                for name, s in systems.items()
                for key in s.outside_bounds
            ),
        )
    yield exhibit(
        "Second-order estimates",
        {"Criterion": "text", "g at the means": "figure"}
        | dict.fromkeys(("FORM", "SORM, Breitung", "SORM, Hohenbichler"), "probability"),
        (
            (name, part.g_at_means, part.pf, part.sorm.breitung, part.sorm.hohenbichler)
            for name, part in result.limit_states.items()
        ),
    )
    yield exhibit(
        "Design points",
        {
            "Criterion": "text",
            "beta": "index",
            "Variable": "text",
            "Value": "figure",
            "alpha": "index",
        },
        (
            (name, point.beta, variable, point.design_point[variable], alpha)
            for name, part in result.limit_states.items()
            for point in design_points(part)
            for variable, alpha in point.alpha.items()
            if any(
                f"{variable}.{key}" in part.sensitivities for key in result.variables[variable].data
            )
        ),
        "The design point is the likeliest combination of values at which a criterion is only just "
        "met. alpha is a variable's part in it: positive for a resistance, negative for a load. A "
        "correlated variable shares its alpha with those it is correlated with.",
    )
    if factors := [
        (name, variable, share, part.partial_factors.get(variable))
        for name, part in result.limit_states.items()
        for variable, share in part.importance.items()
        if share > 1e-12
    ]:
        yield exhibit(
            "Importance and partial factors",
            {"Criterion": "text", "Variable": "text"}
            | {"Share of the uncertainty": "percent", "Partial factor": "index"},
            factors,
            "A resistance's factor is its 5 % fractile over its design value; a load's, its design "
            "value over its 95 % fractile. A characteristic value, where one was given, takes the "
            "fractile's place. They hold at the criterion's own beta, not at a target, and mean "
            "little for a level.",
        )


def reliability_table(result: Result) -> Exhibit:
    def row(name: str, part: Reliability) -> tuple[object, ...]:
        run = part.simulation
        if run is None:
            return name, part.beta, part.pf, None, None, None, "", wording.remark(part)
        pf = run.pf if run.upper_bound is None else wording.simulated(run)
        method = wording.METHODS.get(run.method, run.method)
        return name, part.beta, part.pf, pf, run.cov, run.samples, method, wording.remark(part)

    return exhibit(
        "Reliability",
        {
            "Criterion, system": "text",
            "beta": "index",
            "pf": "probability",
            "Simulated pf": "probability",
            "cov": "percent",
            "Samples": "count",
            "Method": "text",
            "Remark": "text",
        },
        (
            row(name, part)
            for name, part in {**result.limit_states, **wording.systems(result)}.items()
        ),
    )


def _sensitivities(result: Result) -> Iterator[Part]:
    yield _SENSITIVITIES
    parts = {**wording.systems(result), **result.limit_states}
    first = (result.top_event_name or wording.TOP_EVENT, result.top_event.governing)
    solved = [name for name, part in parts.items() if best_sensitivities(part)]
    solved.sort(key=lambda name: (first.index(name) if name in first else 2, parts[name].beta or 0))
    for place, name in enumerate(solved):
        data, slopes = (
            advice.effects(parts[name], result.variables),
            best_sensitivities(parts[name]),
        )
        idle = len(slopes) - len(data)
        noise = {"cov": "percent"} if wording.by_simulation(parts[name]) else {}
        yield Plot(
            f"tornado_{name}",
            "",
            partial(plots.tornado, name, parts[name], data),
            place < _MOST_PLOTTED,
        )
        yield exhibit(
            f"{name}: simulated sensitivities" if noise else SENSITIVITY_TITLE + name,
            {"Datum": "text", **dict.fromkeys(("Value", "dbeta", "dpf", "Relative"), "figure")}
            | noise,
            ((e.datum, *slopes[e.datum].to_dict().values()) for e in data),
            *(["These are of the simulated pf. cov is the noise in each."] if noise else []),
            *([f"The other {idle} data have no effect to speak of."] if idle else []),
        )
