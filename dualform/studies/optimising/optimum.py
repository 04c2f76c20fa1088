"""The design of least cost under targets, checked by a whole analysis."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from dualform.analysis import inputs, outside, targets
from dualform.analysis.risk import annual
from dualform.analysis.steps import analyse
from dualform.cases.loading import as_case
from dualform.caveats import Caveat, once
from dualform.errors import CallError, InputError, within
from dualform.expressions.algebra import Array
from dualform.expressions.formula import Formula
from dualform.files import PathLike
from dualform.frozen import Record, number
from dualform.models.case import Case, space_of
from dualform.models.result import ANNUAL, FORMAT, Inputs, Reportable, Result
from dualform.models.variables.quantiles import log_normal_density
from dualform.solvers.ipopt.routes import route
from dualform.solvers.simulation.target import Progress, silent
from dualform.studies.optimising.descent import Descent, Question, Trial
from dualform.studies.optimising.table import OptimiseTable
from dualform.studies.responses import Response, responses

_MOST_ROUNDS = 6


@dataclass(frozen=True)
class Iteration(Record):
    values: Mapping[str, float]
    cost: float | None
    betas: Mapping[str, float | None]


@dataclass(frozen=True)
class PricedTarget(Record):
    target: float
    beta: float | None
    beta_simulated: float | None
    met: bool
    dcost: float | None
    """The price of one more unit of beta."""


@dataclass(frozen=True)
class CostSensitivity(Record):
    value: float
    dcost: float | None


@dataclass(frozen=True, repr=False)
class Optimum(Reportable):
    format: int
    title: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    reached: bool
    converged: bool
    """False where a cheaper design may lie close by."""
    cost: float | None
    """With the expected cost of failure."""
    failure_cost: float | None
    values: Mapping[str, float]
    """Where the targets are not reached, the nearest design."""
    bounds: Mapping[str, tuple[float, float]]
    targets: Mapping[str, PricedTarget]
    sensitivities: Mapping[str, CostSensitivity]
    iterations: tuple[Iteration, ...]
    """Every design that was analysed."""
    simulated: bool
    analysis: Result
    """Of the design, as `analyse` gives it."""
    inputs: Inputs


def optimise(
    case: Case | PathLike,
    *,
    simulate: bool = False,
    solver: PathLike = "embedded",
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> Optimum:
    """The least cost, as the case's [optimise] defines it, at which its [targets] are met.

    The targets bind the first-order betas or, with `simulate`, the simulated ones. The answer is a
    local optimum. A `checkpoint` file keeps the calls of a `Function` until the search ends.
    """
    case, ipopt, tell = as_case(case), route(solver), progress or silent
    question = _question(case)
    kept, tried = outside.for_a_study(case, outside.checkpoint_for(case, checkpoint)), list[Trial]()
    names = list({**question.goals, **question.losses})

    def analysed(x: Array) -> Trial:
        tell("Optimising: designs", len(tried), len(tried) + 1)
        try:
            found = responses(kept.with_data(dict(zip(question.varied, x))), names, ipopt)
        except CallError:
            raise
        except InputError:
            found = dict.fromkeys(names, Response(math.nan, {}))
        tried.append(Trial(x, found))
        return tried[-1]

    def whole(trial: Trial) -> Result:
        design = case.with_data(dict(zip(question.varied, trial.x)))
        return analyse(design, solver=solver, progress=progress, checkpoint=checkpoint)

    descents = []
    for start in map(analysed, _starts(question, space_of(case).data)):
        descents.append(descent := Descent(question, analysed, start))
        if question.rank(start)[0] < math.inf and not question.rank(descent.run().here)[0]:
            break
    descent = min(descents, key=lambda own: question.rank(own.here))
    with within("optimise"):
        if not math.isfinite(question.worked(descent.here.x).sum()):
            raise InputError("its formulas have no value at any design tried. Check them.")
        result = whole(descent.here)
    for _ in range(_MOST_ROUNDS * simulate):
        if (shifts := _shifts(descent, result)) is None:
            break
        descent = Descent(replace(question, shifts=shifts), analysed, descent.here).run()
        result = whole(descent.here)
    given = inputs.of(case, solver, simulate=simulate)
    return _optimum(descent, tried, result, simulate, given)


def _question(case: Case) -> Question:
    table, space = case.tables.get("optimise"), space_of(case)
    if not isinstance(table, OptimiseTable):
        raise InputError(
            'there is nothing to optimise. Add [optimise], with minimise = "a formula" and '
            "vary = { DATUM = [low, high] }."
        )
    goals = {name: goal.index for name, goal in targets.goals_of(case).items()}
    if not goals and not table.failure_costs:
        raise InputError(
            "optimise: nothing asks for a safe design. Add [targets], or optimise.failure_costs."
        )
    varied, (low, high) = [*map(space.datum, table.vary)], np.transpose([*table.vary.values()])
    risk = annual.risk_of(case)
    if risk and ANNUAL in {**goals, **table.failure_costs}:
        always = [{*map(space.datum, scenario.set)} for scenario in risk.scenarios]
        loads = set.intersection(*always) if always else set()
        loads |= {space.datum(risk.hazard.datum)} if risk.hazard else set()
        for datum in loads.intersection(varied):
            raise InputError(f"optimise.vary: [risk] sets {datum} itself. Vary another datum.")
    fixed = {datum: value for datum, value in space.data.items() if datum not in varied}
    formulas, tapes = [*table.formulas.values()], table.tapes(space, case.definitions)
    return Question(
        formulas, tapes, case.definitions, varied, fixed, low, high, goals, table.failure_costs
    )


def _starts(question: Question, data: Mapping[str, float]) -> Iterator[Array]:
    """The case's own design; then others, in case the targets cannot be reached from there."""
    low, high = question.low, question.high
    own = np.clip([data[datum] for datum in question.varied], low, high)
    yield own
    for share in (0.5, 0.95, 0.05):
        if not np.allclose(x := low + share * (high - low), own):
            yield x


def _simulated(result: Result, name: str) -> tuple[float, float] | None:
    """The simulated beta, and its standard error, where enough samples failed."""
    if name == ANNUAL:
        pf, cov = (result.details["risk"][f"annual_pf_{key}"] for key in ("simulated", "cov"))
    else:
        run = (result.limit_states.get(name) or result.systems[name]).simulation
        pf, cov = (run.pf, run.cov) if run else (None, None)
    if not pf or pf >= 1 or (cov or 0) > 0.3:
        return None
    beta = float(-ndtri(pf))
    return beta, (cov or 0) * pf / math.exp(log_normal_density(beta))


def _shifts(descent: Descent, result: Result) -> dict[str, float] | None:
    """None where those in use will do. A target is aimed a little above, past the noise."""
    q, shifts, fine = descent.question, {}, True
    for name, response in descent.here.responses.items():
        if not (found := _simulated(result, name)) or not math.isfinite(response.beta):
            continue
        beta, noise = found
        margin = (1.5 * noise + 0.002) * (name in q.goals)
        shifts[name] = beta - margin - response.beta
        moved = shifts[name] - q.shifts.get(name, 0)
        binds = name in q.goals and q.beta(descent.here, name) < q.goals[name] + 1e-3
        fine &= name not in q.goals or beta >= q.goals[name] + noise
        fine &= not (binds or name in q.losses) or abs(moved) < 2 * noise + 0.005
    same = all(abs(shift - q.shifts.get(name, 0)) < 1e-4 for name, shift in shifts.items())
    return None if fine or same else shifts


def _optimum(
    descent: Descent, tried: list[Trial], result: Result, simulate: bool, given: Inputs
) -> Optimum:
    q, here = descent.question, descent.here
    betas = {name: response.beta for name, response in here.responses.items()}
    checked = {name: found[0] for name in betas if (found := _simulated(result, name))}
    judged = betas | checked if simulate else betas
    met = {name: bool(judged[name] >= goal - targets.ROUNDING) for name, goal in q.goals.items()}
    broken = [f for f, s in zip(q.formulas[1:], q.shortfalls(here)[len(met) :]) if not s < 2e-4]
    reached = all(met.values()) and not broken and math.isfinite(q.cost(here))
    prices, dcost = _prices(descent, reached)
    said = _doubts(descent, result, met, broken, reached)
    return Optimum(
        FORMAT,
        result.title,
        result.versions,
        (*once(said), *result.warnings),
        reached,
        descent.settled and result.converged,
        number(q.cost(here)),
        number(q.cost(here) - q.worked(here.x)[0]),
        dict(zip(q.varied, here.x.tolist())),
        dict(zip(q.varied, zip(q.low.tolist(), q.high.tolist()))),
        {
            n: PricedTarget(goal, number(betas[n]), checked.get(n), met[n], number(prices[n]))
            for n, goal in q.goals.items()
        },
        {datum: CostSensitivity(value, number(dcost[datum])) for datum, value in q.fixed.items()},
        tuple(
            Iteration(
                dict(zip(q.varied, trial.x.tolist())),
                number(q.cost(trial)),
                {name: number(response.beta) for name, response in trial.responses.items()},
            )
            for trial in tried
        ),
        simulate,
        result,
        given,
    )


def _prices(descent: Descent, reached: bool) -> tuple[dict[str, float], dict[str, float]]:
    """Of each target, and of each datum. They mean nothing away from an optimum."""
    q, here = descent.question, descent.here
    if not (reached and descent.settled and (step := descent.prices()).solved):
        return dict.fromkeys(q.goals, math.nan), dict.fromkeys(q.fixed, math.nan)
    slight = 1e-6 * q.scales(here.x)[0]
    slopes = (item for response in here.responses.values() for item in response.slopes.items())
    return (
        {name: price if price > slight else 0.0 for name, price in zip(q.goals, step.prices)},
        {**step.dcost, **{datum: slope for datum, slope in slopes if math.isnan(slope)}},
    )


def _doubts(
    descent: Descent, result: Result, met: Mapping[str, bool], broken: list[str], reached: bool
) -> list[Caveat]:
    q = descent.question
    said = [Caveat("broken", "", f"The constraint {text} is below 0.") for text in broken]
    if reached and not descent.settled:
        text = (
            "The search did not settle: a cheaper design may lie close by. Look for a jump in "
            "beta, or a kink in the cost."
        )
        said.append(Caveat("unsettled", "", text))
    if any("if" in Formula(text).names for text in q.formulas):
        text = (
            "A condition may make the cost or a constraint jump, and the search cannot see across "
            "a jump. Optimise each of its arms by itself."
        )
        said.append(Caveat("condition", "", text))
    for name, target in result.targets.items():
        if met[name] and not target.met:
            text = (
                "it meets its target to first order, but not by the figure that the analysis "
                "recommends. Use --simulate."
            )
            said.append(Caveat("missed", name, text))
    return said
