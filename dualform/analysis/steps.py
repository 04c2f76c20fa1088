"""The order of the steps: design points, systems, simulation, and what each table adds."""

from dataclasses import replace
from typing import Any

from dualform.analysis import inputs, normal_plane, outside, targets
from dualform.analysis.evaluation import evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual, description
from dualform.analysis.what_if import WhatIf
from dualform.cases.loading import as_case
from dualform.caveats import once
from dualform.cluster import Cluster, serially
from dualform.errors import InputError, suggestion
from dualform.files import PathLike
from dualform.models.case import Case, SimulationSettings, problem_of
from dualform.models.result import FORMAT, Result
from dualform.models.structure import Findings
from dualform.solvers.ipopt.routes import route
from dualform.solvers.search.found import Row
from dualform.solvers.simulation.target import Progress, silent


def analyse(
    case: Case | PathLike,
    *,
    solver: PathLike = "embedded",
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
) -> Result:
    """The reliability of every limit state and system of a case, with its sensitivities.

    `case` is a Case, the path of a case file, or a bundled name. `solver` is "embedded", "idaes",
    "ipopt" or the path of an executable. `progress(what, done, total)` is called as work goes on.
    `workers`, or the address of a Dask `scheduler`, spreads a long simulation over processes,
    and the calls of a `Function`. A `checkpoint` file keeps those calls until the analysis ends.
    """
    case, tell = as_case(case), progress or silent
    ipopt, kept = route(solver), outside.checkpoint_for(case, checkpoint)
    with Cluster(workers, scheduler) as cluster:
        case = outside.for_a_run(case, kept, cluster.spread if cluster.many else serially, tell)
        problem, table = problem_of(case), annual.risk_of(case)
        (evaluation,) = evaluate([Task.of(problem)], case.simulation, ipopt, tell)
        evaluation.simulate(cluster.spread)
        risk = annual.assess(case, table, ipopt, tell) if table else None
    if kept:
        kept.unlink(missing_ok=True)
    records, top = evaluation.records(), problem.top_event
    searches = {name: evaluation.searches[name] for name in problem.criteria}
    goals = targets.goals_of(case)
    members = targets.judged(records.limit_states, goals)
    systems = targets.judged({n: records.systems[e] for n, e in problem.systems.items()}, goals)
    top_name = top.name or (top.limit_states[0] if len(top.members) == 1 else None)
    (top_event,) = targets.judged({top_name or "": records.systems[top]}, goals).values()

    what_if = WhatIf(
        searches, {n: evaluation.systems[e] for n, e in problem.systems.items()}, ipopt
    )
    findings = Findings(problem.space, members, systems, case.simulation.seed, what_if)
    added = [describe(findings) for describe in problem.describers]
    said, variables = records.warnings, inputs.variables(problem.space)
    if table and risk:
        risk = replace(risk, details=targets.judged_annual(risk.details, goals))
        added.append(description.describe(table, risk, variables))
        said = [warning for warning in said if not risk.explains(warning)]
    plane = normal_plane.picture(problem.space, searches, records.systems[top].governing)

    return Result(
        format=FORMAT,
        title=case.title,
        versions=inputs.versions(),
        warnings=(
            *once([*problem.warnings, *said, *(w for part in added for w in part.warnings)]),
            *once(targets.too_close({**members, **systems}, risk.details if risk else {})),
            *cluster.warnings,
        ),
        top_event_name=top_name,
        top_event=top_event,
        limit_states=members,
        systems=systems,
        variables=variables,
        constants=dict(problem.space.constants),
        correlation=inputs.correlation(problem.space),
        labels=dict(problem.labels),
        notes=(*problem.notes, *outside.notes(case)),
        provenance=inputs.provenance(case, solver),
        details={key: value for part in added for key, value in part.details.items()},
        exhibits=(*(e for part in added for e in part.exhibits), *inputs.tables(case)),
        pictures=(*(picture for part in added for picture in part.pictures), *plane),
        quantities=inputs.quantities(case, problem.space),
        units=case.units,
        descriptions=case.descriptions,
        project=inputs.project(case),
    )


def formulation(case: Case | PathLike, limit_state: str) -> Any:
    """The Pyomo ConcreteModel that `analyse` solves for one limit state, at its solution.

    `model.dual[model.lock[datum]]` is the derivative of `model.half_beta_squared` by that datum.
    """
    problem = problem_of(as_case(case))
    if limit_state not in problem.criteria:
        remedy = suggestion(limit_state, problem.criteria)
        raise InputError(f"{limit_state!r} is no limit state of this case. {remedy}")
    task = Task(problem, Row(problem.space), [limit_state], [])
    (evaluation,) = evaluate([task], SimulationSettings(), route("embedded"))
    return evaluation.searches[limit_state].model()
