"""The laws that every result must obey, whatever computed it. None needs an oracle.

A breach is repaired where a figure at hand obeys the law, and reported where none does. No bound is
ever moved to fit an estimate.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from dualform.caveats import Caveat
from dualform.expressions.algebra import Array
from dualform.models.events import Event
from dualform.models.result import LimitStateResult, Reliability, SystemResult, best_pf

Range = tuple[float, float]

# What a recommended first-order figure may be off by; and how many covs a simulated one.
_FIRST_ORDER, _COVS = 0.05, 4
_ROUNDING = 1e-9


def within_bounds(
    name: str, system: SystemResult, error: float
) -> tuple[SystemResult, list[Caveat]]:
    """An estimate lies within its bounds. `error` is the relative one of the integral."""
    pf, bounds = system.pf or 0.0, (system.bounds.simple, system.bounds.ditlevsen)
    low, high = max(b[0] or 0.0 for b in bounds), min(b[1] or 0.0 for b in bounds)
    if pf < 1e-290:
        return system, []
    repaired = min(max(pf, low), high)
    beta = system.beta
    if abs(repaired - pf) > _ROUNDING * pf and 0 < repaired < 1 - _ROUNDING:
        beta = -float(ndtri(repaired)) + 0.0
    estimates = replace(system.estimates, multinormal=repaired)
    outside = tuple(
        key
        for key, value in estimates.to_dict().items()
        if value is not None and not 0.99 * low <= value <= 1.01 * high
    )
    said = []
    if abs(repaired - pf) > (0.01 + _COVS * error) * pf:
        text = (
            f"its multinormal integral, {pf:.3g}, lies outside its bounds, {low:.3g} to "
            f"{high:.3g}. Its pf is the nearer bound: check that against the simulation."
        )
        said.append(Caveat("outside_bounds", name, text))
    return replace(
        system, beta=beta, pf=repaired, estimates=estimates, outside_bounds=outside
    ), said


def against_members(
    systems: Mapping[Event, SystemResult],
    limit_states: Mapping[str, LimitStateResult],
    open_ended: Mapping[str, object],
) -> tuple[dict[Event, SystemResult], list[Caveat]]:
    """A series system fails at least as often as each member, and at most as often as all added
    up; a parallel one at most as often as each. `open_ended` systems have members beyond those
    that they list."""
    audited, said = dict(systems), list[Caveat]()
    known: dict[Event | str, tuple[Range, Range]] = {}

    def allowed(member: Event | str) -> tuple[Range, Range]:
        """What the recommended figures allow: as they stand, and with their errors."""
        if member not in known and isinstance(member, str):
            known[member] = _ranges(limit_states[member])
        elif member not in known and isinstance(member, Event):
            strict, loose = (_frechet(member.kind, r) for r in zip(*map(allowed, member.members)))
            if member.name in open_ended:
                strict, loose = (strict[0], 1.0), (loose[0], 1.0)
            known[member] = strict, loose
            if member in audited:
                audited[member] = _obeying(audited[member], strict)
                said.extend(_breach(member.name or "top event", audited[member], loose))
                if audited[member].beta is not None or audited[member].simulation:
                    known[member] = _ranges(audited[member])
        return known[member]

    for event in systems:
        allowed(event)
    return audited, said


def _frechet(kind: str, members: tuple[Range, ...]) -> Range:
    lows, highs = zip(*members)
    if kind == "any":
        return max(lows), min(1.0, sum(highs))
    return max(0.0, min(lows) - sum(1 - low for low in sorted(lows)[1:])), min(highs)


def _ranges(part: Reliability) -> tuple[Range, Range]:
    pf, run = best_pf(part), part.simulation
    if part.recommended == "simulation" and run is not None:
        if run.pf is None:
            return (0.0, pf or 0.0), (0.0, 3 * (pf or 0.0))
        spread = math.exp(_COVS * min(1.0, 1.0 if run.cov is None else run.cov))
        return (run.pf, run.pf), ((run.pf_defined or 0.0) / spread, run.pf * spread)
    # A limit state's own figure is that of one design point, and no simulation has spoken.
    several = isinstance(part, LimitStateResult) and part.further_design_points
    if part.status == "not_converged" or several:
        return (0.0, 1.0), (0.0, 1.0)
    pf = pf or 0.0
    return (pf, pf), (pf / (1 + _FIRST_ORDER), pf * (1 + _FIRST_ORDER))


def _obeying(system: SystemResult, law: Range) -> SystemResult:
    """With the other of its two figures recommended, if that is the nearer to obeying the law."""
    run = system.simulation
    if run is None or not run.pf or not system.pf or run.cov is None or run.cov > 0.1:
        return system

    def excess(pf: float) -> float:
        return max(law[0] / pf, pf / max(law[1], 1e-300), 1.0)

    first, simulated = excess(system.pf), excess(run.pf)
    if system.recommended == "first_order" and first > max(simulated, 1.001):
        return replace(system, recommended="simulation")
    # A simulation can miss a way to fail, but not invent one: it gives way only from below.
    missed = run.pf < law[0] and simulated > max(first, math.exp(_COVS * run.cov) + _FIRST_ORDER)
    return replace(system, recommended="first_order") if missed else system


def _breach(name: str, system: SystemResult, law: Range) -> Iterator[Caveat]:
    low, high = _ranges(system)[1]
    remedy = "its members' figures" if system.simulation else "a simulation"
    if high < law[0] > 1e-290:
        side = f"at least {law[0]:.2g}"
    elif law[1] < low > 1e-290:
        side = f"at most {law[1]:.2g}"
    else:
        return
    yield Caveat(
        "breach",
        name,
        f"its pf of {best_pf(system) or 0:.3g} cannot be right beside its members', which make it "
        f"{side}. Rely on {remedy}.",
    )


def annual(name: str, pf: float, chances: Array, least: Array, most: Array) -> Iterator[Caveat]:
    """An annual pf lies within what its conditional pfs allow: for each range of loads, its
    chance times the least and the greatest that were found there."""
    low, high = float(np.dot(chances, least)), float(np.dot(chances, most))
    if not low / (1 + _FIRST_ORDER) - 1e-290 <= pf <= high * (1 + _FIRST_ORDER) + 1e-290:
        yield Caveat(
            "breach",
            name,
            f"the annual pf of {pf:.3g} cannot be right beside the conditional ones, which allow "
            f"{low:.3g} to {high:.3g}. Rely on the greater of those.",
        )
