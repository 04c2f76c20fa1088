"""The value of a datum at which a limit state or system reaches a target beta."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from dualform.analysis import inputs, outside
from dualform.analysis.evaluation import evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual
from dualform.analysis.risk.conditional import index
from dualform.cases.loading import as_case
from dualform.caveats import Caveat, once
from dualform.errors import CallError, InputError
from dualform.files import PathLike
from dualform.frozen import FrozenDict, Record, number
from dualform.models.case import Case, problem_of
from dualform.models.result import (
    ANNUAL,
    FORMAT,
    Inputs,
    Reliability,
    Reportable,
    Simulation,
)
from dualform.models.variables.variable import finite
from dualform.solvers.ipopt.routes import Route, route
from dualform.solvers.simulation.target import Progress, silent
from dualform.studies.nearest_zero import NearestZero
from dualform.studies.responses import annual_response, own_responses

_FAR = 100


@dataclass(frozen=True)
class Trial(Record):
    value: float
    beta: float | None


@dataclass(frozen=True, repr=False)
class Design(Reportable):
    format: int
    title: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    name: str
    datum: str
    target: float
    reached: bool
    value: float
    """Where the target is not reached, the best that was found."""
    beta: float | None
    pf: float | None
    simulation: Simulation | None
    start: Trial
    trials: tuple[Trial, ...]
    details: Mapping[str, Any] = field(default_factory=FrozenDict)
    basis: Literal["annual", "conditional"] = "conditional"
    """If annual, `target` is a probability, and every beta is that of an annual pf."""
    inputs: Inputs | None = None


def design(
    case: Case | PathLike,
    name: str,
    target: float,
    vary: str,
    *,
    between: tuple[float, float] | None = None,
    solver: PathLike = "embedded",
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> Design:
    """The value of the datum `vary` at which `name` has the beta `target`.

    With [risk], the name "annual_pf" makes `target` an annual probability of failure.
    Of several values, it is the nearest to the case's own value. `between` bounds the search.
    A `checkpoint` file keeps the calls of a `Function` until the search ends.
    """
    case, ipopt, target = as_case(case), route(solver), finite(target, "the target")
    case = outside.for_a_study(case, kept := outside.checkpoint_for(case, checkpoint))
    problem = problem_of(case)
    yearly = _is_annual(case, name, target)
    goal = index(target) if yearly else target
    datum = problem.space.datum(vary)
    low, high = (
        (finite(end, "an end of between") for end in between) if between else (-math.inf, math.inf)
    )
    if not low < high:
        raise InputError(f"between is {low:g} to {high:g}. Give the lower end first.")

    def gap(value: float) -> tuple[float, float]:
        (progress or silent)("Design", len(search.tried), len(search.tried) + 1)
        try:
            changed = case.with_data({datum: value})
            found = (
                annual_response(changed, ipopt)
                if yearly
                else own_responses(changed, [name], ipopt)[name]
            )
        except CallError:
            raise
        except InputError:
            return math.nan, math.nan
        return found.beta - goal, np.nan_to_num(found.slopes.get(datum, 0.0))

    # An annual pf is an integral, good to 1 %.
    own, tolerance = problem.space.data[datum], 5e-4 if yearly else 1e-7
    size = float(problem.space.magnitudes[problem.space.columns([datum])[0]])
    search = NearestZero(gap, min(max(own, low), high), size, low, high, tolerance)
    value, reached = search.run(looks=2 if yearly else 6)
    tried = sorted((x, f + goal) for x, (f, _) in search.tried.items() if not math.isnan(f))
    start = Trial(own, number(search.at(own)[0] + goal))
    risk = _assessed(case.with_data({datum: value}), ipopt)
    # It is the recommended annual pf that must meet the target: aim off by simulation's shift.
    for _ in range(3):
        if not (yearly and reached and risk) or abs(risk.pf / target - 1) < 0.03:
            break
        goal += index(target) - index(risk.pf)
        search = NearestZero(gap, value, size, low, high, tolerance)
        value, reached = search.run(looks=0)
        risk = _assessed(case.with_data({datum: value}), ipopt)

    changed = case.with_data({datum: value})
    warnings = [*problem_of(changed).warnings, *(risk.warnings if risk else ())]
    pf: float | None
    if yearly and risk:
        beta, pf, simulation = number(index(risk.pf)), risk.pf, None
        reached = reached and abs(risk.pf / target - 1) < 0.1
    else:
        found, said = _analyse(changed, name, ipopt)
        beta, pf, simulation, warnings = found.beta, found.pf, found.simulation, [*warnings, *said]
    if between is None and abs(value) > _FAR * abs(own) > 0:
        text = (
            f"{value:.4g} is far from the start, {own:g}, and may mean nothing for a real "
            "structure. --between bounds the search."
        )
        warnings.append(Caveat("far", datum, text))
    if kept:
        kept.unlink(missing_ok=True)
    return Design(
        FORMAT,
        case.title,
        inputs.versions(),
        once(warnings),
        name,
        datum,
        target,
        reached,
        value,
        beta,
        pf,
        simulation,
        start,
        tuple(Trial(x, number(beta)) for x, beta in tried),
        {"risk": risk.details} if risk else {},
        "annual" if yearly else "conditional",
        inputs.of(case, solver, target=f"{name}={target!r}", vary=datum, between=between),
    )


def _is_annual(case: Case, name: str, target: float) -> bool:
    problem = problem_of(case)
    if name != ANNUAL or name in problem.criteria or name in problem.systems:
        problem.event(name)
        return False
    if not annual.risk_of(case):
        raise InputError(f"the target {ANNUAL} needs the loads over a year. Add [risk].")
    if not 1e-290 < target < 1:
        raise InputError(f"the target {ANNUAL} is {target:g}. Give a probability, such as 1e-4.")
    return True


def _analyse(case: Case, name: str, ipopt: Route) -> tuple[Reliability, list[Caveat]]:
    event = problem_of(case).event(name)
    (evaluation,) = evaluate([Task.of(problem_of(case), [event])], case.simulation, ipopt)
    records = evaluation.simulate().records()
    return records.limit_states.get(name) or records.systems[event], records.warnings


def _assessed(case: Case, ipopt: Route) -> annual.Annual | None:
    table = annual.risk_of(case)
    return annual.assess(case, table, ipopt) if table else None
