"""A first-order result set against its simulation: which to recommend, and what to say."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import betainc, log_ndtr, ndtr, ndtri_exp

from dualform.caveats import Caveat
from dualform.frozen import number
from dualform.models.case import SimulationSettings
from dualform.models.result import Reliability, Simulation
from dualform.sensitivity.simulated import Slopes
from dualform.sensitivity.tables import of_simulation
from dualform.solvers.simulation.target import Estimate

R = TypeVar("R", bound=Reliability)

SWITCH, NOTABLE = 0.04, math.log(1.1)
"""The gaps in log pf at which the simulation is recommended, and at which a warning says so."""
# A member shows its gap in its own row of the table; its system is what gets signed.
_NOTABLE_IN_A_MEMBER = math.log(1.25)
_AGREED = 0.025
# Noise must give a gap less often than this. A plane is exact, so it takes more to doubt one.
_BY_CHANCE, _BY_CHANCE_IF_EXACT = 0.01, 2e-4
# Beyond pf = 1e-12, only a shift in beta is worth a warning.
_REMOTE_BETA, _REMOTE_SHIFT = 7.03, 0.1
_ENOUGH_FAILURES = 100
_FEW_UNDEFINED = 0.01


def checked(
    name: str,
    first: R,
    estimate: Estimate | None,
    slopes: Slopes | None,
    settings: SimulationSettings,
    exact: bool,
    member: bool,
) -> tuple[R, list[Caveat]]:
    """`exact` if the first-order figure rests on planes alone; `member` if a system holds it."""
    if estimate is None:
        return first, []
    simulation = _record(estimate, slopes)
    said = list(_undefined(name, estimate, simulation))
    if not _contradicts(first, estimate, exact):
        said += _unchecked(name, first, estimate, settings, member)
        return replace(first, simulation=simulation), said
    if first.status != "not_converged" and _notable(first, simulation, member):
        said.append(Caveat("contradicted", name, _disagreement(first, simulation)))
    if settings.samples is None:
        said += _short(name, estimate, settings)
    return replace(first, simulation=simulation, recommended="simulation"), said


def undecided(first: Reliability, estimate: Estimate) -> bool:
    """Whether the gap is too near the switch for this simulation's noise to settle it."""
    if first.beta is None or estimate.defined.log_pf == -np.inf:
        return False
    gap = abs(log_ndtr(-first.beta) - estimate.defined.log_pf)
    return bool(gap > _AGREED and abs(gap - SWITCH) < 2.5 * estimate.defined.cov)


def _record(estimate: Estimate, slopes: Slopes | None) -> Simulation:
    method, samples, undefined = estimate.method, estimate.samples, estimate.undefined
    if estimate.log_pf == -np.inf:
        bound = -math.expm1(math.log(0.05) / samples)
        return Simulation(method, None, None, samples, None, bound, undefined)
    pf, beta = math.exp(estimate.log_pf), number(0 - ndtri_exp(estimate.log_pf))
    defined = min(pf, math.exp(estimate.defined.log_pf))
    run = Simulation(method, pf, number(estimate.cov), samples, beta, None, undefined, defined)
    if slopes is None or beta is None:
        return run
    # Where the safe samples are the rare ones, it is their count whose noise matters.
    data, cov = slopes.space.data.items(), estimate.cov * (pf / (1 - pf) if pf > 0.5 else 1)
    return replace(run, sensitivities=of_simulation(data, slopes.of_log, slopes.errors, beta, cov))


def _contradicts(first: Reliability, estimate: Estimate, exact: bool) -> bool:
    if first.beta is None:
        if first.status == "no_failure_found":
            return bool(estimate.log_pf > -np.inf)
        return first.status == "not_converged" or bool(estimate.log_pf < 0)
    if (first.pf == 0 and estimate.underflows) or not _differs(first.beta, estimate, exact):
        return False
    # Nobody knows whether an undefined sample fails, so a few of them refute nothing.
    defined = estimate.defined
    if 0 < math.exp(estimate.log_pf) - math.exp(defined.log_pf) < _FEW_UNDEFINED:
        between = defined.log_pf <= log_ndtr(-first.beta) <= estimate.log_pf
        return not between and _differs(first.beta, defined, exact)
    return True


def _tails(beta: float, simulated: float) -> tuple[float, float]:
    """The two log probabilities. Near a pf of 1, it is the chance of survival that must agree."""
    side = 1 if beta > 0 else -1
    return log_ndtr(-side * beta), log_ndtr(-side * simulated)


def _differs(beta: float, estimate: Estimate, exact: bool) -> bool:
    expected, found = _tails(beta, -ndtri_exp(estimate.log_pf))
    if abs(found - expected) < SWITCH:
        return False
    if estimate.method != "monte_carlo":
        chance = ndtr(-abs(log_ndtr(-beta) - estimate.log_pf) / max(estimate.cov, 1e-300))
    else:
        n, p = estimate.samples, math.exp(expected)
        k = round(n * math.exp(found))
        # The binomial tail, since a normal one misjudges a handful of failures.
        chance = betainc(k, n - k + 1, p) if found > expected else betainc(n - k, k + 1, 1 - p)
    rough = not 0 < estimate.cov <= 0.1 or estimate.samples < 1000
    return bool(2 * chance < (_BY_CHANCE_IF_EXACT if exact or rough else _BY_CHANCE))


def _notable(first: Reliability, run: Simulation, member: bool) -> bool:
    if first.beta is None or run.beta is None:
        return True
    if min(first.beta, run.beta) > _REMOTE_BETA:
        return abs(first.beta - run.beta) >= _REMOTE_SHIFT
    expected, found = _tails(first.beta, run.beta)
    return bool(abs(found - expected) > (_NOTABLE_IN_A_MEMBER if member else NOTABLE))


def _disagreement(first: Reliability, simulation: Simulation) -> str:
    said = first.status.replace("_", " ") if first.beta is None else f"pf = {first.pf:.4g}"
    if simulation.pf is None:
        found = f"no failure in {simulation.samples:,} samples"
        advice = f"Use the simulation's bound, pf < {simulation.upper_bound:.2g}."
    else:
        found = f"{simulation.pf:.4g} (cov {simulation.cov or 0:.1%})"
        rough = (simulation.cov or 0) > 0.1
        advice = "Use the simulation's pf" + (", from more samples." if rough else ".")
    return f"the first-order analysis gives {said}, but simulation gives {found}. {advice}"


def _undefined(name: str, estimate: Estimate, run: Simulation) -> Iterator[Caveat]:
    # Weighted sampling goes far out on purpose, to where samples count for nothing.
    if estimate.undefined and (estimate.method == "monte_carlo" or estimate.undefined_share > 1e-4):
        yield Caveat(
            "undefined",
            name,
            f"g is undefined at {estimate.undefined:,} of {estimate.samples:,} samples. If they "
            f"count as failures, the simulated pf is {run.pf or 0:.3g}; if as safe, "
            f"{run.pf_defined or 0:.3g}. Keep the variables within the criterion's range, say by "
            "a lognormal or truncated distribution.",
        )


def _unchecked(
    name: str, first: Reliability, estimate: Estimate, settings: SimulationSettings, member: bool
) -> Iterator[Caveat]:
    if settings.samples is None:
        yield from _short(name, estimate, settings)
        if first.status == "solved" and estimate.log_pf == -np.inf:
            text = "no simulated sample failed, so the first-order pf is unchecked."
            yield Caveat("unchecked", name, text)
    elif first.status == "solved" and not member:
        expected = settings.samples * (first.pf or 0)
        if expected < _ENOUGH_FAILURES:
            yield Caveat(
                "unchecked",
                name,
                f"{settings.samples:,} samples are too few to check a pf of {first.pf:.2g}, so it "
                f"is unchecked. Give enough for {_ENOUGH_FAILURES} to fail, or remove "
                "simulation.samples.",
            )


def _short(name: str, estimate: Estimate, settings: SimulationSettings) -> Iterator[Caveat]:
    if (estimate.sampling_cov or estimate.cov) > settings.target_cov and not estimate.underflows:
        yield Caveat(
            "short",
            name,
            f"the simulation stopped at a cov of {estimate.cov:.1%}, short of the target. For a "
            "longer one, lower simulation.target_cov.",
        )
