"""What the annual risk adds to a result: its headline, its tables and its curves."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import ndtr

from dualform.analysis.risk.annual import Annual
from dualform.analysis.risk.table import RiskTable
from dualform.models.exhibits import Axis, Exhibit, Picture, exhibit, mark
from dualform.models.result import Variable, best_annual_slopes
from dualform.models.structure import Description
from dualform.sensitivity.advice import annual_effects


def describe(table: RiskTable, annual: Annual, variables: Mapping[str, Variable]) -> Description:
    exhibits, pictures = tuple(_exhibits(table, annual, variables)), tuple(_picture(annual))
    return Description({"risk": annual.details}, exhibits, pictures, annual.warnings)


def _exhibits(
    table: RiskTable, annual: Annual, variables: Mapping[str, Variable]
) -> Iterator[Exhibit]:
    details = annual.details
    simulated = details["recommended"] == "simulation"
    conditional = details["conditional_pf_simulated" if simulated else "conditional_pf"]
    headline = []
    if table.hazard and table.hazard.frequencies:
        headline.append("An exceedance is above 1, so all are read as times a year, not per cent.")
    yield exhibit(
        "Annual risk",
        {"Scenario": "text", "Probability": "probability"}
        | {"pf in it": "probability", "Share": "percent"},
        (
            (s.name, s.probability, conditional[s.name], details["shares"][s.name])
            for s in table.scenarios
        ),
        f"The annual probability of failure is {annual.pf:.3g}{', by simulation' * simulated}.",
        *headline,
        headline=headline,
    )
    slopes = best_annual_slopes(details)
    rows = [
        (e.datum, e.value, slopes[e.datum][1], slopes[e.datum][1] * abs(e.value) / annual.pf)
        for e in annual_effects(details, variables)
    ]
    yield exhibit(
        "What moves the annual pf",
        {"Datum": "text", "Value": "figure", "dpf": "figure", "% per 1 % rise": "figure"},
        rows,
    )


def _picture(annual: Annual) -> Iterator[Picture]:
    curves = {name: outcome.curve for name, outcome in annual.outcomes.items() if outcome.curve}
    marks = []
    for style, (name, curve) in enumerate(list(curves.items())[:7], start=1):
        loads, _, beta = curve.cells(annual.details["recommended"] == "simulation")
        shown = np.r_[0 : len(loads) : 20, -1]
        label = f"pf, {name}" if len(curves) > 1 else "pf at that load"
        marks.append(mark("line", loads[shown], ndtr(-beta[shown]).clip(1e-12), label, style))
    for curve in list(curves.values())[:1]:
        x = curve.loads.cells(*curve.loads.ends)[0]
        marks.append(mark("line", x, curve.loads.reached(x), "annual exceedance"))
        yield Picture(
            "risk",
            "Hazard and fragility",
            "The chance that a load is exceeded in a year, and the chance of failure under it.",
            Axis(curve.datum),
            Axis("Probability", log=True),
            tuple(marks),
        )
