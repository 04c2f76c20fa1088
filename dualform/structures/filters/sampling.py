"""How much each beta owes to the luck of the samples, and what more tests would buy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.frozen import number
from dualform.models.result import Reliability
from dualform.models.structure import Findings
from dualform.structures.filters.fit import Fit

RESAMPLINGS = 1000
_NINETY_PERCENT = 2 * 1.6449
_MOST_LEFT_OUT = 500


@dataclass(frozen=True)
class Sampling:
    without: dict[str, dict[str, Array]]
    """For each soil: each limit state's and system's beta, with each sample left out in turn."""
    intervals: dict[str, list[float | None]]
    plans: dict[str, dict[str, Any]]


def study(
    fits: Mapping[str, Fit], names: Sequence[str], findings: Findings, width: float
) -> Sampling:
    """`names` are the limit states and systems to study; `width`, the interval to aim for."""
    fits = {soil: fit for soil, fit in fits.items() if len(fit.low) > 2 and fit.names}
    parts: dict[str, Reliability] = {**findings.limit_states, **findings.systems}
    names = [name for name in names if parts[name].beta is not None]
    random = np.random.default_rng(findings.seed)
    drawn: dict[str, Array] = {}
    left_out = {}
    for soil, fit in fits.items():
        count = len(fit.low)
        weights = random.multinomial(count, np.full(count, 1 / count), RESAMPLINGS)
        drawn |= _data(fit, weights, findings)
        if count <= _MOST_LEFT_OUT:
            left_out[soil] = _data(fit, 1 - np.eye(count), findings)
    betas = findings.betas(drawn, names) if drawn else {}
    return Sampling(
        {soil: findings.betas(data, names) for soil, data in left_out.items() if data},
        {name: _interval(values) for name, values in betas.items()},
        {name: _plan(parts[name], fits, left_out, width) for name in names if left_out},
    )


def _data(fit: Fit, weights: Array, findings: Findings) -> dict[str, Array]:
    """Without the data that the user has set, which no longer come from the samples."""
    own = fit.data(np.ones((1, weights.shape[1])))
    given = findings.space.data
    kept = [
        name for name in own if math.isclose(own[name][0], given.get(name, math.nan), abs_tol=1e-12)
    ]
    pieces = [fit.data(weights[i : i + 250]) for i in range(0, len(weights), 250)]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in kept}


def _interval(betas: Array) -> list[float | None]:
    known = betas[~np.isnan(betas)]
    if len(known) < len(betas) / 2:
        return [None, None]
    return [number(end) for end in np.quantile(known, [0.05, 0.95], method="nearest")]


def _plan(
    part: Reliability,
    fits: Mapping[str, Fit],
    left_out: Mapping[str, Mapping[str, Array]],
    width: float,
) -> dict[str, Any]:
    """The duals turn the jackknife scatter of each fitted datum into a scatter of beta."""

    def variance(data: Mapping[str, Array], chosen: Sequence[str]) -> float:
        moves = [
            (part.sensitivities[d].dbeta or 0) * data[d]
            for d in chosen
            if d in part.sensitivities and d in data
        ]
        return float(np.var(np.sum(moves, axis=0)) * (len(moves[0]) - 1)) if moves else 0.0

    by_soil = {soil: variance(data, list(data)) for soil, data in left_out.items()}
    by_size = {
        name: variance(data, (f"{name}.mean", f"{name}.cov"))
        for soil, data in left_out.items()
        for name in fits[soil].names
    }
    # The fewest samples in all: each soil's in proportion to the scatter that one of them brings.
    unit = {soil: math.sqrt(value * len(fits[soil].low)) for soil, value in by_soil.items()}
    allowed = (width / _NINETY_PERCENT) ** 2
    enough = sum(by_soil.values()) <= allowed
    total = sum(by_size.values())
    ranked = sorted(by_size.items(), key=lambda item: -item[1])
    return {
        "width": _NINETY_PERCENT * math.sqrt(sum(by_soil.values())),
        "target_width": width,
        "samples_needed": {
            soil: max(
                len(fits[soil].low),
                0 if enough else math.ceil(value * sum(unit.values()) / allowed),
            )
            for soil, value in unit.items()
        },
        "sizes": {name: value / total for name, value in ranked if value > 0.005 * total},
    }
