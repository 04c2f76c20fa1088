"""Second-order estimates of pf, from the exact principal curvatures at a design point."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import hazard


@np.errstate(all="ignore")
def corrected(beta: Any, side: Any, curvatures: Array) -> tuple[Any, Any]:
    """Phi(-beta) / sqrt(prod(1 + factor * curvature)), with the curvatures along the last axis.

    The factor is beta (Breitung 1984), or phi(beta) / Phi(-beta) (Hohenbichler and Rackwitz 1988).
    NaN where the surface curves too sharply towards the origin.
    """
    log_tail = log_ndtr(-np.abs(beta))
    factors = np.array([np.abs(beta), hazard(-np.abs(beta))])
    terms = 1 + factors[..., None] * curvatures
    # The formulas give the side of the limit state that is away from the origin.
    far_side = (
        log_tail
        - np.log(np.where((terms > 1e-4) & (terms < np.inf), terms, np.nan)).sum(axis=-1) / 2
    )
    pf = np.where(far_side < 0, np.where(side > 0, np.exp(far_side), -np.expm1(far_side)), np.nan)
    return pf[0], pf[1]
