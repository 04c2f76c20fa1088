"""Many cases in order of their probability of failure."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

from scipy.special import ndtri

from dualform.analysis import inputs, outside
from dualform.analysis.evaluation import evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual
from dualform.cases.loading import load
from dualform.caveats import merged, once
from dualform.cluster import Cluster
from dualform.errors import InputError, within
from dualform.files import PathLike
from dualform.frozen import FrozenDict, Record, number
from dualform.models.case import Case, problem_of
from dualform.models.result import FORMAT, Inputs, Reportable, best_pf
from dualform.sensitivity import advice
from dualform.solvers.ipopt.routes import Route, route
from dualform.solvers.simulation.target import Progress, silent
from dualform.studies.checkpoint import fingerprint, run_tasks

_MIXED = (
    "Some cases give an annual probability and others one for given loads, and these cannot be "
    "ranked together. The annual ones come first; compare only within each group."
)


@dataclass(frozen=True)
class Ranked(Record):
    file: str
    title: str
    basis: Literal["annual", "conditional"]
    pf: float | None
    """The recommended figure."""
    beta: float | None
    governing: str | None
    datum: str | None
    """The first that the report of its own run advises to change."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Failure(Record):
    file: str
    message: str


@dataclass(frozen=True, repr=False)
class Ranking(Reportable):
    format: int
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    cases: tuple[Ranked, ...]
    errors: tuple[Failure, ...]
    inputs: Mapping[str, Inputs] = field(default_factory=FrozenDict)
    """Of each file."""


def rank(
    cases: Iterable[Case | PathLike],
    *,
    changes: Mapping[str, float] | None = None,
    plugin: PathLike | Iterable[PathLike] = (),
    solver: PathLike = "embedded",
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
) -> Ranking:
    """The likeliest to fail first. A bad file goes under `errors`, and stops nothing."""
    cases = [cases] if isinstance(cases, Case | str | os.PathLike) else list(cases)
    ipopt, tell = route(solver), progress or silent
    tasks, errors = [], []
    for place, given in enumerate(cases):
        tell("Reading", place, len(cases))
        file = given.title or f"case {place + 1}" if isinstance(given, Case) else os.fspath(given)
        try:
            case = given if isinstance(given, Case) else load(given, plugin=plugin)
            case = outside.for_a_study(case, Path(checkpoint) if checkpoint else None)
            with within(file):
                tasks.append((file, case.with_data(changes) if changes else case))
        except InputError as error:
            errors.append(Failure(file, str(error)))

    def keys() -> list[str]:
        return [fingerprint(case, file, str(solver)) for file, case in tasks]

    done: dict[int, _Outcome] = {}
    with Cluster(workers, scheduler) as cluster:
        for index, outcome in run_tasks(
            partial(_assess, ipopt), tasks, keys, _Outcome, cluster, checkpoint
        ):
            done[index] = outcome
            tell("Ranking", len(done), len(tasks))
    outcomes = [done[index] for index in sorted(done)]
    errors += [outcome.failure for outcome in outcomes if outcome.failure]
    ranked = sorted(
        (o.ranked for o in outcomes if o.ranked),
        key=lambda c: (c.basis, -(c.pf or 0), c.beta is None, c.beta),
    )
    warnings = (
        *[_MIXED] * (len({case.basis for case in ranked}) > 1),
        *(f"not ranked: {error.message}" for error in errors),
        *merged((c.file, f"{c.file}: {warning}") for c in ranked for warning in c.warnings),
        *cluster.warnings,
    )
    each = {file: inputs.of(case, solver) for file, case in tasks}
    return Ranking(FORMAT, inputs.versions(), warnings, tuple(ranked), tuple(errors), each)


@dataclass(frozen=True)
class _Outcome(Record):
    ranked: Ranked | None
    failure: Failure | None


def _assess(ipopt: Route, tasks: list[tuple[str, Case]]) -> list[_Outcome]:
    ((file, case),) = tasks
    try:
        return [_Outcome(_ranked(file, case, ipopt), None)]
    except InputError as error:
        return [_Outcome(None, Failure(file, f"{file}: {error}"))]


def _ranked(file: str, case: Case, ipopt: Route) -> Ranked:
    problem, risk = problem_of(case), annual.risk_of(case)
    event = problem.event(risk.failure if risk else None)
    records = evaluate([Task.of(problem, [event])], case.simulation, ipopt)[0].simulate().records()
    top, warnings = records.systems[event], (*problem.warnings, *records.warnings)
    if top.status == "not_converged" and (top.simulation is None or top.simulation.pf is None):
        raise InputError("its analysis did not converge. 'dualform run' says why.")
    pf, beta = (
        best_pf(top),
        top.simulation.beta if top.simulation and top.recommended == "simulation" else top.beta,
    )
    variables = inputs.variables(problem.space)
    effects = advice.effects(top, variables)
    if risk:
        found = annual.assess(case, risk, ipopt)
        pf, warnings = found.pf, (*problem.warnings, *found.warnings)
        beta = number(-ndtri(pf))
        effects = advice.annual_effects(found.details, variables)
    datum = next((effect.datum for effect in effects if effect.advisable), None)
    return Ranked(
        file,
        case.title,
        "annual" if risk else "conditional",
        pf,
        beta,
        top.governing,
        datum,
        once(warnings),
    )
