"""The order of the steps: design points, systems, simulation, and what each table adds."""

import os
from typing import Any

from dualform.analysis import inputs, normal_plane, outside
from dualform.analysis.evaluation import evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual, description
from dualform.analysis.what_if import WhatIf
from dualform.cases.loading import as_case
from dualform.caveats import sentences
from dualform.cluster import Cluster, serially
from dualform.errors import InputError, suggestion
from dualform.files import PathLike
from dualform.models.case import Case, SimulationSettings, problem_of
from dualform.models.result import FORMAT, Provenance, Result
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
    systems = {name: records.systems[event] for name, event in problem.systems.items()}

    what_if = WhatIf(
        searches, {n: evaluation.systems[e] for n, e in problem.systems.items()}, ipopt
    )
    findings = Findings(problem.space, records.limit_states, systems, case.simulation.seed, what_if)
    added = [describe(findings) for describe in problem.describers]
    said = records.warnings
    if table and risk:
        added.append(description.describe(table, risk))
        said = [warning for warning in said if not risk.explains(warning)]
    plane = normal_plane.picture(problem.space, searches, records.systems[top].governing)

    return Result(
        format=FORMAT,
        title=case.title,
        versions=inputs.versions(),
        warnings=(
            *sentences([*problem.warnings, *said]),
            *sentences(w for part in added for w in part.warnings),
            *cluster.warnings,
        ),
        top_event_name=top.name or (top.limit_states[0] if len(top.members) == 1 else None),
        top_event=records.systems[top],
        limit_states=records.limit_states,
        systems=systems,
        variables=inputs.variables(problem.space),
        constants=dict(problem.space.constants),
        correlation=inputs.correlation(problem.space),
        labels=dict(problem.labels),
        notes=(*problem.notes, *outside.notes(case)),
        provenance=Provenance(
            os.path.basename(solver), case.simulation.seed, case.changes, case.source
        ),
        details={key: value for part in added for key, value in part.details.items()},
        exhibits=(*(e for part in added for e in part.exhibits), *inputs.tables(case)),
        pictures=(*(picture for part in added for picture in part.pictures), *plane),
        quantities=inputs.quantities(case, problem.space),
        units=case.units,
        descriptions=case.descriptions,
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
