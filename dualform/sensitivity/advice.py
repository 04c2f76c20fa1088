"""Which data matter most, in an order that depends on no unit and on no level's zero.

A variable's data are compared by a step that its own scatter sets. A constant has no scatter, and
its size says nothing (a crest may be at 5 m or at 105 m), so constants follow in the case's order.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import ndtri

from dualform.models.result import (
    Reliability,
    Variable,
    best_annual_pf,
    best_annual_slopes,
    best_sensitivities,
)
from dualform.models.variables.quantiles import log_normal_density

_SCATTER = ("sd", "cov", "log_sd", "scale")
_SHAPES = ("shape", "skew", "dof")
# The way in which each would spread its variable more.
_WIDENS = dict.fromkeys((*_SCATTER, "upper", "q2"), 1) | {"lower": -1, "q1": -1}
_A_TENTH, _SLIGHT = 0.1, 5e-4


@dataclass(frozen=True)
class Effect:
    datum: str
    value: float
    dbeta: float
    step: float | None
    """One sd for a mean or a bound; a tenth of a scatter; 0.1 for a shape or a correlation."""
    advisable: bool
    """Whether an engineer can change or measure it, the way that helps, without more scatter."""

    @property
    def of_a_step(self) -> float:
        return self.dbeta * (self.step or 0)

    @property
    def advised(self) -> float:
        """The size of the change to show: its step or, for a constant, what adds 0.1 to beta."""
        return self.step or _A_TENTH / abs(self.dbeta)


def effects(part: Reliability, variables: Mapping[str, Variable]) -> list[Effect]:
    """On the recommended figure, the greatest first."""
    slopes = best_sensitivities(part).items()
    # The very sign of a noisy one may be wrong.
    unsure = {datum for datum, s in slopes if (getattr(s, "cov", 0) or 0) >= 0.5}
    return ranked({datum: (s.value, s.dbeta or 0) for datum, s in slopes}, variables, unsure)


def annual_effects(risk: Mapping[str, Any], variables: Mapping[str, Variable]) -> list[Effect]:
    """On the beta of the recommended annual pf, from `details.risk`."""
    if not 1e-300 < (pf := best_annual_pf(risk)) < 1:
        return []
    density = math.exp(log_normal_density(ndtri(pf)))
    slopes = {d: (value, -dpf / density) for d, (value, dpf) in best_annual_slopes(risk).items()}
    return ranked(slopes, variables)


def ranked(
    slopes: Mapping[str, tuple[float, float]],
    variables: Mapping[str, Variable],
    unsure: Collection[str] = (),
) -> list[Effect]:
    """`slopes` holds each datum's value and its dbeta."""
    found = []
    for datum, (value, dbeta) in slopes.items():
        name, _, key = datum.rpartition(".")
        own = variables.get(name)
        if own and key in own.data:
            step = _step(own, key)
            advisable = key not in _SHAPES and _WIDENS.get(key, 0) * dbeta <= 0
            advisable &= step is not None or key not in _SCATTER
        else:
            step, advisable = (_A_TENTH, False) if datum.startswith("rho(") else (None, True)
        # Moving a criterion's limit makes nothing safer.
        advisable &= not datum.partition(".limit")[1] and datum != "fines.percent"
        if (size := abs(dbeta) * (step or abs(value) or 1e9)) > 1e-9:
            advisable &= datum not in unsure and size > _SLIGHT
            found.append(Effect(datum, value, dbeta, step, advisable))
    # Rounded, so that data which matter equally keep their order whatever the last digits are.
    return sorted(found, key=lambda effect: -float(f"{abs(effect.of_a_step):.3g}"))


def _step(variable: Variable, key: str) -> float | None:
    data = variable.data
    if key in _SCATTER or key in _SHAPES:
        return _A_TENTH * (data[key] if key in _SCATTER else 1) or None
    if key == "log_mean":
        return data["log_sd"] or None
    # A tail may be too heavy for an sd.
    return variable.sd or data.get("scale")
