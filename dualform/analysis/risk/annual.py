"""The annual pf of a case with [risk], each scenario's share of it, and its sensitivities."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr

from dualform.analysis import audit, checks
from dualform.analysis.risk.conditional import Conditional, under
from dualform.analysis.risk.curve import Curve, Loads
from dualform.analysis.risk.fragility import MATTERS, Fragility
from dualform.analysis.risk.table import Hazard, RiskTable, Scenario
from dualform.caveats import Caveat
from dualform.errors import within
from dualform.models.case import Case, problem_of
from dualform.models.result import best_annual_pf, best_pf, best_sensitivities
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.simulation.target import Progress, silent

# An end of the hazard curve matters if it may hold this share of the annual pf.
_END_MATTERS = 0.05
# Ordinary under a light or a heavy load, so a fault only if it is so under all.
_OF_ALL_LOADS = ("no_failure_found", "always_fails", "reversed")
# Under a hazard these are said once, of the sum.
_OF_THE_SUM = ("contradicted", "short")
# With these, the pf at a load may be anything.
_UNSURE = (
    "in_doubt",
    "stands_in",
    "undefined",
    "undefined_at_median",
    "not_converged",
    "breach",
    "solver_died",
)


@dataclass(frozen=True)
class Outcome:
    """Of one scenario, should it happen."""

    pf: float
    simulated: float
    cov: float
    dpf: Mapping[str, tuple[float, float]]
    """Of the first-order pf, and of the simulated one."""
    warnings: Sequence[Caveat]
    analyses: Sequence[Conditional]
    curve: Curve | None = None


@dataclass(frozen=True)
class Annual:
    details: dict[str, Any]
    warnings: tuple[Caveat, ...]
    outcomes: Mapping[str, Outcome]

    def explains(self, warning: Caveat) -> bool:
        """Whether a warning at the case's own loads is ordinary, since other loads lack it."""
        return warning.code in _OF_ALL_LOADS and any(
            warning.subject in found.evaluation.searches
            and warning.kind not in {w.kind for w in found.warnings}
            for outcome in self.outcomes.values()
            for found in outcome.analyses
        )

    @property
    def pf(self) -> float:
        """The recommended figure."""
        return best_annual_pf(self.details)


def risk_of(case: Case) -> RiskTable | None:
    table = case.tables.get("risk")
    return table if isinstance(table, RiskTable) else None


def assess(
    case: Case, table: RiskTable, route: Route, tell: Progress = silent, simulate: bool = True
) -> Annual:
    space = problem_of(case).space
    scenarios = table.scenarios or (Scenario(name="hazard", probability=1),)
    outcomes: dict[str, Outcome] = {}
    for scenario in scenarios:
        tell("Annual risk", len(outcomes), len(scenarios))
        with within(f"risk, {scenario.name!r}"):
            state = case.with_data(scenario.set) if scenario.set else case
            outcome = (
                _over_hazard(state, table.failure, table.hazard, route, simulate)
                if table.hazard
                else _given(state, table.failure, route, simulate)
            )
        # What a scenario sets no longer depends on the case's own value.
        fixed = {*map(space.datum, scenario.set), table.hazard and space.datum(table.hazard.datum)}
        dpf = {datum: d for datum, d in outcome.dpf.items() if datum not in fixed}
        outcomes[scenario.name] = replace(outcome, dpf=dpf)
    chances, found = np.array([s.probability for s in scenarios]), list(outcomes.values())
    first, simulated = chances * [o.pf for o in found], chances * [o.simulated for o in found]
    annual, by_simulation = float(first.sum()), float(simulated.sum())
    cov = float(np.hypot.reduce(simulated * [o.cov for o in found]) / (by_simulation or 1))
    gap = abs(math.log(max(by_simulation, 1e-300) / max(annual, 1e-300)))
    stands_in = any(a.stands_in for o in found for a in o.analyses)
    contradicted = stands_in or gap > 0.75 * checks.SWITCH
    parts = simulated if contradicted else first
    named = outcomes if table.scenarios else {}
    slopes = {
        datum: (chances @ [o.dpf.get(datum, (0, 0)) for o in found]).tolist()
        for datum in space.data
        if any(datum in outcome.dpf for outcome in found)
    }
    details = {
        "failure": table.failure,
        "annual_pf": annual,
        "annual_pf_simulated": by_simulation if simulate or stands_in else None,
        "annual_pf_cov": cov if simulate or stands_in else None,
        "recommended": "simulation" if contradicted else "first_order",
        "shares": {
            n: float(p / parts.sum()) if parts.any() else None for n, p in zip(named, parts)
        },
        "conditional_pf": {name: outcome.pf for name, outcome in named.items()},
        "conditional_pf_simulated": {
            n: o.simulated if simulate or stands_in else None for n, o in named.items()
        },
        "statuses": {n: sorted({a.record.status for a in o.analyses}) for n, o in outcomes.items()},
        "sensitivities": {
            datum: {
                "value": space.data[datum],
                "dpf": dpf,
                "dpf_simulated": by_samples if simulate or stands_in else None,
            }
            for datum, (dpf, by_samples) in slopes.items()
        },
    }
    warnings = list(_merged(outcomes, problem_of(case).warnings))
    if gap > checks.NOTABLE:
        text = (
            f"the first-order annual pf is {annual:.3g}, but with the conditional pf from "
            f"simulation it is {by_simulation:.3g}. Use the latter."
        )
        warnings.append(Caveat("contradicted", "risk", text))
    if table.hazard and cov > 2 * case.simulation.target_cov and not case.simulation.samples:
        text = f"the simulated annual pf has a cov of {cov:.0%}. Lower simulation.target_cov."
        warnings.append(Caveat("short", "risk", text))
    return Annual(details, tuple(warnings), outcomes)


def _merged(outcomes: Mapping[str, Outcome], said: Sequence[Caveat]) -> Iterator[Caveat]:
    """Each kind of warning once, with the scenarios that gave it. `said` are the case's own."""
    every = [{w.kind for w in a.warnings} for o in outcomes.values() for a in o.analyses]
    kinds: dict[str, dict[str, Caveat]] = {}
    for name, outcome in outcomes.items():
        for w in outcome.warnings:
            if w.code not in _OF_ALL_LOADS or all(w.kind in own for own in every):
                kinds.setdefault(w.kind, {}).setdefault(name, w)
    for kind, by_scenario in kinds.items():
        (name, w), *others = by_scenario.items()
        if not any(own.kind == kind and w.text.endswith(own.text) for own in said):
            more = f" (and in {len(others)} more)" if others else ""
            subject = ": ".join(filter(None, (f"risk, {name}{more}", w.subject)))
            yield Caveat(f"risk {kind}", subject, w.text)


def _given(state: Case, failure: str | None, route: Route, simulate: bool) -> Outcome:
    (found,) = under([state], failure, route)
    if simulate and not found.stands_in:
        found.simulate()
    record, first = found.record, float(ndtr(-found.beta))
    best, cov = first, 0.0
    if record.recommended == "simulation":
        best, cov = best_pf(record) or 0.0, found.simulated[1]
    both = record.sensitivities, best_sensitivities(record)
    dpf = _paired(*({datum: s.dpf or 0 for datum, s in own.items()} for own in both))
    return Outcome(first, best, cov, dpf, found.warnings, [found])


def _paired(
    first: Mapping[str, float], simulated: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    return {
        datum: (first.get(datum, 0), simulated.get(datum, 0)) for datum in {**first, **simulated}
    }


def _over_hazard(
    state: Case, failure: str | None, hazard: Hazard, route: Route, simulate: bool
) -> Outcome:
    datum = problem_of(state).space.datum(hazard.datum)

    def at(load: float) -> Case:
        with within(f"at {datum} = {load:g}"):
            return state.with_data({datum: load})

    fragility = Fragility(
        datum, Loads(hazard), lambda loads: under([*map(at, loads)], failure, route)
    )
    cov = fragility.simulate(state.simulation.target_cov) if simulate else 0.0
    curve = fragility.curve
    pf, simulated = curve.pf(), curve.pf(simulated=True)
    dpf = _paired(curve.dpf(), curve.dpf(simulated=True))
    warnings = [*_of_the_curve(fragility, max(pf, simulated)), *_of_the_loads(curve)]
    if hazard.frequencies:
        # The integral is then a number of failures a year, which come independently.
        dpf = {
            datum: (a * math.exp(-pf), b * math.exp(-simulated)) for datum, (a, b) in dpf.items()
        }
        pf, simulated = -math.expm1(-pf), -math.expm1(-simulated)
    return Outcome(pf, simulated, cov, dpf, warnings, list(curve.points.values()), curve)


def _of_the_curve(fragility: Fragility, pf: float) -> Iterator[Caveat]:
    curve = fragility.curve
    datum, loads, (first, last) = curve.datum, curve.loads, curve.loads.ends
    given = ndtr(-np.array([curve.points[load].beta for load in curve.analysed]))
    chances = np.r_[[loads.chance(*ends) for ends in pairwise(curve.analysed)], loads.beyond]
    both = np.array([given, np.r_[given[1:], given[-1]]])
    yield from audit.annual("", curve.pf(), chances, both.min(axis=0), both.max(axis=0))
    if not any(
        datum in s.surface.space.data for s in curve.points[last].evaluation.searches.values()
    ):
        text = f"no criterion of the failure uses {datum}, so the hazard changes nothing. Check it."
        yield Caveat("idle_hazard", "", text)
        return
    # Frequencies have no limit, so those of lesser loads are taken to be as many again.
    reached = loads.knots[0, 1]
    lesser = reached if loads.hazard.frequencies else 1 - reached
    if (below := lesser * ndtr(-curve.points[first].simulated[0])) > _END_MATTERS * pf > 0:
        text = (
            f"loads below {datum} = {first:g} are left out, and could add {below:.2g}. Start "
            "the curve lower."
        )
        yield Caveat("loads_below", "", text)
    # Above the last load, pf lies between its value there and 1.
    if (beyond := loads.knots[-1, 1]) > _END_MATTERS * pf:
        text = (
            f"loads above {datum} = {last:g} count as that load. They give "
            f"{beyond * given[-1]:.2g} of the annual pf, and could give up to {beyond:.2g}. Extend "
            "the curve."
        )
        yield Caveat("loads_above", "", text)
    if not fragility.settled:
        text = "the integral over the hazard did not settle to 1 %. The fragility may be erratic."
        yield Caveat("unsettled", "", text)
    for load in fragility.unexplained_jumps()[:1]:
        text = (
            f"pf jumps at {datum} = {load:.4g}, and the sensitivities leave out how that load "
            "moves. Check them by changing the data with --set."
        )
        yield Caveat("jump", "", text)


def _of_the_loads(curve: Curve) -> Iterator[Caveat]:
    """Each kind once, as its weightiest load gave it, unless its loads are too rare to matter."""
    loads, total = curve.analysed, curve.pf(simulated=True)
    weights, chances = curve.weights(loads, simulated=True), curve.chances()
    simulated = dict(zip(curve.shifts, curve.weights(list(curve.shifts)))) if curve.shifts else {}
    kinds: dict[str, list[tuple[float, float, Caveat]]] = {}
    for load, weight, chance in zip(loads, weights, chances):
        for w in curve.points[load].warnings:
            share = (
                chance
                if w.code in _UNSURE
                else simulated.get(load, 0)
                if w.code == "unchecked"
                else weight
            )
            kinds.setdefault(w.kind, []).append((share, load, w))
    for found in kinds.values():
        _, load, w = max(found, key=lambda entry: entry[0])
        least = {"unchecked": 0.1}.get(w.code, MATTERS if w.code in _UNSURE else 10 * MATTERS)
        if w.code not in _OF_THE_SUM and sum(share for share, *_ in found) >= least * total:
            more = f" and {len(found) - 1} more of the loads tried" if len(found) > 1 else ""
            yield replace(w, text=f"at {curve.datum} = {load:.4g}{more}, {w.text}")
