"""Derivatives of beta as labelled records."""

import math
from collections.abc import Iterable

import numpy as np

from dualform.expressions.algebra import Array
from dualform.frozen import FrozenDict, number
from dualform.models.result import Sensitivity, SimulatedSensitivity
from dualform.models.variables.quantiles import hazard


def labelled(
    data: Iterable[tuple[str, float]], dbeta: Array, beta: float
) -> FrozenDict[str, Sensitivity]:
    density = math.exp(-beta * beta / 2) / math.sqrt(2 * math.pi)
    return FrozenDict(
        {
            name: Sensitivity(value, number(d), number(0 - density * d), number(d * abs(value) + 0))
            for (name, value), d in zip(data, dbeta.tolist())
        }
    )


@np.errstate(all="ignore")
def of_simulation(
    data: Iterable[tuple[str, float]], of_log: Array, errors: Array, beta: float, cov: float
) -> FrozenDict[str, SimulatedSensitivity]:
    """From the derivatives of the logarithm of pf, their standard errors, and the cov of pf."""
    covs = np.hypot(errors / of_log, cov).tolist()
    plain = labelled(data, 0 - of_log / hazard(-beta), beta).items()
    return FrozenDict(
        {name: SimulatedSensitivity(**vars(s), cov=number(c)) for (name, s), c in zip(plain, covs)}
    )
