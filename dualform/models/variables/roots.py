"""The inverse of a function that rises, for one set of data or many."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np


def rising_root(
    function: Callable[..., Any], low: float, high: float, outside: float | None = None
) -> Callable[..., Any]:
    """(y, *more) to the x at which function(x, *more) is y. Where that is past `low` or `high`,
    it is `outside`, or else that end."""

    # The search asks for the same one at every step.
    @lru_cache(maxsize=8192)
    @np.errstate(all="ignore")
    def root(y: float, *more: float) -> float:
        from scipy.optimize import brentq

        def excess(x: float) -> float:
            return float(
                np.clip(function(np.float64(x), *map(np.float64, more)) - y, -1e300, 1e300)
            )

        ends = excess(low), excess(high)
        if np.isnan(ends).any():
            return np.nan
        if ends[0] >= 0 or ends[1] <= 0:
            return (low if ends[0] >= 0 else high) if outside is None else outside
        return brentq(excess, low, high, xtol=1e-14, maxiter=300)

    return lambda *args: np.vectorize(root, otypes=[float])(*args)[()]
