"""Derivatives of beta as labelled records."""

import math
from collections.abc import Iterable

from dualform.expressions.algebra import Array
from dualform.frozen import FrozenDict, number
from dualform.models.result import Sensitivity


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
