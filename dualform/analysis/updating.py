"""A system given the loads that it has survived: pf = P(F and S) / P(S).

Survival is the failure of a limit state with its sign turned, so the two are ordinary systems.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from dualform.caveats import Caveat
from dualform.errors import listed
from dualform.expressions.algebra import Array
from dualform.frozen import number
from dualform.models.events import Event
from dualform.models.result import (
    Bounds,
    Estimates,
    LimitStateResult,
    Simulation,
    SystemResult,
    best_pf,
)
from dualform.models.variables.quantiles import hazard
from dualform.sensitivity.tables import labelled, of_simulation

_CONTRADICTS = 0.01


def given(
    event: Event, both: SystemResult, held: SystemResult, members: Mapping[str, LimitStateResult]
) -> SystemResult:
    own = [name for name in event.limit_states if members[name].beta is not None]
    record = replace(
        both,
        definition=str(event),
        governing=both.governing
        if both.governing in (*own, None)
        else min(own, key=lambda name: members[name].beta or 0, default=None),
        simulation=_simulated(both.simulation, held),
        recommended="simulation"
        if "simulation" in (both.recommended, held.recommended)
        else "first_order",
    )
    unknown = replace(record, beta=None, sensitivities={}, estimates=Estimates(), bounds=Bounds())
    if held.status in ("not_converged", "no_failure_found"):
        return replace(unknown, status="not_converged", pf=None, governing=None)
    if both.beta is None or held.beta is None:
        return record
    log_pf = float(log_ndtr(-both.beta) - log_ndtr(-held.beta))
    if log_pf > -1e-12:
        return replace(unknown, status="always_fails", pf=1.0)
    beta, data = -float(ndtri_exp(log_pf)), {**held.sensitivities, **both.sensitivities}
    slopes = np.array([_of_log(both, datum) - _of_log(held, datum) for datum in data])

    def share(pf: float | None) -> float | None:
        return pf and min(1.0, pf / (held.pf or 1e-300))

    return replace(
        record,
        beta=beta,
        pf=math.exp(log_pf),
        sensitivities=labelled(
            ((d, s.value) for d, s in data.items()), -slopes / hazard(-beta), beta
        ),
        estimates=Estimates(*map(share, both.estimates.to_dict().values())),
        bounds=Bounds(*((share(low), share(high)) for low, high in both.bounds.to_dict().values())),
    )


def _of_log(part: SystemResult, datum: str) -> float:
    """The derivative of the logarithm of pf."""
    dbeta = part.sensitivities[datum].dbeta if datum in part.sensitivities else 0.0
    return math.nan if dbeta is None else -float(hazard(-(part.beta or 0))) * dbeta


def _simulated(run: Simulation | None, held: SystemResult) -> Simulation | None:
    own = held.simulation
    if run is None or own is None or not (chance := own.pf or held.pf):
        return None
    pf, bound, defined = (
        p and min(1.0, p / chance) for p in (run.pf, run.upper_bound, run.pf_defined)
    )
    cov = run.cov and math.hypot(run.cov, own.cov or 0)
    beta = number(0 - ndtri(pf)) if pf else run.beta
    found = replace(run, pf=pf, cov=cov, beta=beta, upper_bound=bound, pf_defined=defined)
    if beta is None or not run.pf:
        return replace(found, sensitivities={})
    data = {d: s.value for d, s in {**own.sensitivities, **run.sensitivities}.items()}
    (both, errors), (survival, more) = (_of_logs(part, data) for part in (run, own))
    slopes = of_simulation(data.items(), both - survival, np.hypot(errors, more), beta, cov or 0)
    return replace(found, sensitivities=slopes)


def _of_logs(run: Simulation, data: Iterable[str]) -> Array:
    """The derivatives of the logarithm of a simulated pf, and their standard errors."""
    known = {
        d: (slope := math.nan if s.dpf is None else s.dpf / (run.pf or 1), slope * (s.cov or 0))
        for d, s in run.sensitivities.items()
    }
    return np.reshape([known.get(datum, (0, 0)) for datum in data], (-1, 2)).T


def doubts(event: Event, held: SystemResult) -> Iterator[Caveat]:
    if (chance := best_pf(held) or 0) < _CONTRADICTS and held.status != "not_converged":
        yield Caveat(
            "contradicts",
            event.name or "top event",
            f"by the inputs, the chance of having survived {listed(event.evidence)} is only "
            f"{chance:.2g}. The record contradicts them: check both before you use this pf.",
        )
