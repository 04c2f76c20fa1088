"""Figures and findings in an engineer's words, the same in every kind of report."""

from collections.abc import Mapping

from dualform.models.result import (
    Reliability,
    Result,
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


def simulation_summary(result: Result) -> str:
    parts = (*result.limit_states.values(), *result.systems.values(), result.top_event)
    runs = [part.simulation for part in parts if part.simulation]
    methods = ", ".join(text for key, text in METHODS.items() if any(r.method == key for r in runs))
    counts = {run.samples for run in runs}
    size = f"{'up to ' * (len(counts) > 1)}{max(counts, default=0):,} samples"
    return f"{methods}; {size}; seed {result.provenance.seed}"
