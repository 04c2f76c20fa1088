"""Figures and findings in an engineer's words, the same in every kind of report."""

from collections.abc import Iterator, Mapping

from dualform.models.result import (
    Reliability,
    Result,
    Sensitivity,
    Simulation,
    SystemResult,
    best_sensitivities,
)

TOP_EVENT = "(top event)"
STATUS = {
    "no_failure_found": "no failure found",
    "always_fails": "always fails",
    "not_converged": "not converged",
}
METHODS = {
    "monte_carlo": "Monte Carlo",
    "importance_sampling": "importance sampling",
    "subset_simulation": "subset simulation",
}
_PARAMETERS = {
    "mean": "mean",
    "sd": "standard deviation",
    "cov": "scatter",
    "shift": "lower end",
    "lower": "lower bound",
    "upper": "upper bound",
    "characteristic": "characteristic value",
    "mode": "likeliest value",
    "dof": "degrees of freedom",
    "log_mean": "mean of the logarithm",
    "log_sd": "scatter of the logarithm",
}


def probability(p: float | None) -> str:
    if p is None:
        return "-"
    if p < 1e-300:
        return "<1e-300"
    if p < 1e-3:
        return f"{p:.2e}"
    return f"{p:#.3g}" if p < 0.1 else ">0.9999" if 0.99995 <= p < 1 else f"{p:.4f}"


def index(beta: float | None) -> str:
    return "-" if beta is None else f"{beta:z.3f}" if abs(beta) < 1e4 else f"{beta:.2e}"


def figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:z.{digits}g}"


def simulated(simulation: Simulation | None) -> str:
    if simulation is not None and simulation.upper_bound is not None:
        return f"<{simulation.upper_bound:.1e}"
    return probability(simulation.pf if simulation else None)


def noise(simulation: Simulation | None) -> str:
    return "-" if simulation is None or simulation.cov is None else f"{simulation.cov:.1%}"


def remark(part: Reliability) -> str:
    if part.status in STATUS:
        return STATUS[part.status]
    if part.recommended == "simulation":
        return "use simulated"
    # Where no sample failed, the bound in the simulation's own column says as much.
    run = part.simulation
    return "unchecked" if run and (run.cov or 0) > 0.1 else ""


def systems(result: Result) -> dict[str, SystemResult]:
    """With the top event, where that has no name of its own."""
    return {**result.systems, **({} if result.top_event_name else {TOP_EVENT: result.top_event})}


def likeliest(parts: Mapping[str, Reliability], most: int) -> list[str]:
    """Those likeliest to fail, in their own order."""

    def rank(name: str) -> float:
        beta, safe = parts[name].beta, parts[name].status == "no_failure_found"
        return beta if beta is not None else float("inf") if safe else float("-inf")

    kept = set(sorted(parts, key=rank)[:most])
    return [name for name in parts if name in kept]


def findings(result: Result) -> list[str]:
    """The sentences that every report starts with."""
    headlines = (sentence for exhibit in result.exhibits for sentence in exhibit.headline)
    return [
        _verdict(result),
        *filter(None, [_undefined(result), _governing(result)]),
        *headlines,
        *result.notes,
    ]


def _verdict(result: Result) -> str:
    top = result.top_event
    event = f"{result.top_event_name} fails" if result.top_event_name else "any part of it fails"
    if top.recommended == "simulation" and top.simulation is not None:
        if top.simulation.pf is None:
            bound = f"{top.simulation.upper_bound:.1e}"
            return f"The probability that {event} is below {bound}: no simulated sample failed."
        return (
            f"The probability that {event} is {probability(top.simulation.pf)} "
            f"(beta = {index(top.simulation.beta)}), by simulation."
        )
    if top.status == "solved":
        return f"The probability that {event} is {probability(top.pf)} (beta = {index(top.beta)})."
    if top.status == "not_converged":
        return f"The probability that {event} could not be computed: see the warnings."
    if top.status == "always_fails":
        return f"The probability that {event} is 1: it fails wherever it was tried."
    return f"No way was found in which {event}."


def _undefined(result: Result) -> str | None:
    run = result.top_event.simulation
    if run is None or run.pf is None or run.pf_defined is None or run.pf_defined > 0.95 * run.pf:
        return None
    return (
        f"At some samples g is undefined. Simulation gives {probability(run.pf)} if they fail, and "
        f"{probability(run.pf_defined)} if they do not."
    )


def _governing(result: Result) -> str | None:
    if (name := result.top_event.governing) is None:
        return None
    label, part = result.labels.get(name, ""), result.limit_states[name]
    meaning = f" ({label})" if 0 < len(label) <= 60 else ""
    pf = simulated(part.simulation) if part.recommended == "simulation" else probability(part.pf)
    return f"The governing criterion is {name}{meaning}, with pf = {pf}."


def ranked(part: Reliability) -> list[tuple[str, Sensitivity]]:
    """The data that have an effect on the recommended figure, the greatest first."""
    data = [
        (datum, s)
        for datum, s in best_sensitivities(part).items()
        if s.dbeta is None or abs(s.dbeta) * (abs(s.value) or 1e9) > 1e-9
    ]
    # Rounded, so that data which matter equally keep their order whatever the last digits are.
    return sorted(data, key=lambda s: -float(f"{abs(s[1].relative or 0):.3g}"))


def most_important(part: Reliability, count: int) -> Iterator[tuple[str, Sensitivity]]:
    """But for any whose very sign may be a simulation's noise."""
    sure = [(datum, s) for datum, s in ranked(part) if (getattr(s, "cov", 0) or 0) < 0.5]
    return ((datum, s) for datum, s in sure[:count] if abs(s.relative or 0) > 1e-9)


def by_simulation(part: Reliability) -> bool:
    """Whether the sensitivities to show are those of the simulated pf."""
    return best_sensitivities(part) is not part.sensitivities


def meaning(result: Result, datum: str) -> str:
    if datum in result.constants:
        return result.labels.get(datum, "constant")
    for pair in result.correlation:
        if datum == f"rho({pair.first},{pair.second})":
            return f"correlation of {pair.first} and {pair.second}"
    variable, _, parameter = datum.rpartition(".")
    subject = result.labels.get(variable) if variable not in result.limit_states else None
    if subject and subject == result.units.get(variable):
        subject = f"{variable}, {subject}"
    return f"{_PARAMETERS.get(parameter, parameter)} of {subject or variable}"


def advice(datum: str, sensitivity: Sensitivity) -> str:
    """Which way to move a datum to lower pf. Moving a criterion's limit makes nothing safer."""
    if datum.endswith((".limit", "fines.percent")):
        return "(relax)"
    return "raise" if (sensitivity.dbeta or 0) > 0 else "lower"


def simulation_summary(result: Result) -> str:
    parts = (*result.limit_states.values(), *result.systems.values(), result.top_event)
    runs = [part.simulation for part in parts if part.simulation]
    methods = ", ".join(text for key, text in METHODS.items() if any(r.method == key for r in runs))
    counts = {run.samples for run in runs}
    size = f"{'up to ' * (len(counts) > 1)}{max(counts, default=0):,} samples"
    return f"{methods}; {size}; seed {result.provenance.seed}"
