"""The first-order betas of one design, with their slopes by every datum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dualform.analysis.evaluation import evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual
from dualform.analysis.risk.conditional import CERTAIN, index
from dualform.models.case import Case, problem_of
from dualform.models.result import ANNUAL, first_order_beta
from dualform.models.variables.quantiles import log_normal_density
from dualform.solvers.ipopt.routes import Route


@dataclass(frozen=True)
class Response:
    beta: float
    """Infinite where it cannot fail or must; NaN where it is not known."""
    slopes: Mapping[str, float]


def responses(case: Case, names: Sequence[str], route: Route) -> dict[str, Response]:
    found = own_responses(case, [name for name in names if name != ANNUAL], route)
    return found | ({ANNUAL: annual_response(case, route)} if ANNUAL in names else {})


def own_responses(case: Case, names: Sequence[str], route: Route) -> dict[str, Response]:
    """Of limit states and systems, at the case's own loads."""
    if not names:
        return {}
    problem, found = problem_of(case), {}
    events = [problem.event(name) for name in names]
    records = evaluate([Task.of(problem, events)], case.simulation, route)[0].records()
    for name, event in zip(names, events):
        part = records.limit_states.get(name) or records.systems[event]
        slopes = {datum: _or_nan(s.dbeta) for datum, s in part.sensitivities.items()}
        found[name] = Response(_or_nan(first_order_beta(part)), slopes)
    return found


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def annual_response(case: Case, route: Route) -> Response:
    table = annual.risk_of(case)
    assert table is not None
    risk = annual.assess(case, table, route, simulate=False).details
    if abs(beta := index(risk["annual_pf"])) >= CERTAIN - 1:
        return Response(math.copysign(math.inf, beta), {})
    density = math.exp(log_normal_density(beta))
    return Response(beta, {d: -s["dpf"] / density for d, s in risk["sensitivities"].items()})
