"""The standard normal probability of rows @ u <= limits, for up to three rows: no sampling."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import log_normal_density
from dualform.systems.bivariate import NODES, WEIGHTS, log_both


@np.errstate(all="ignore")
def probability(rows: Array, limits: Array) -> tuple[float, Array] | None:
    """Its logarithm and its centroid; None where the rows are too many, or nearly dependent."""
    if len(rows) > 3 or np.any((lengths := np.linalg.norm(rows, axis=1)) < 1e-4):
        return None
    rows, limits = rows / lengths[:, None], limits / lengths
    rho, count = rows @ rows.T, len(rows)
    if np.linalg.det(rho) < 1e-4:
        return None
    if count < 2:
        log_pf, faces = log_ndtr(limits).sum(), np.zeros(count)
    else:
        log_pf = (
            _log_three(rho, limits) if count == 3 else log_both(-limits[0], -limits[1], rho[0, 1])
        )
        faces = _log_others(rho, limits, np.arange(count), limits)
    # By the divergence theorem, the centroid follows from the probability on each face.
    centroid = -np.exp(faces + log_normal_density(limits) - log_pf) @ rows
    return (float(log_pf), centroid) if log_pf > -1e5 else None


def _log_others(rho: Array, limits: Array, given: Array, values: Array) -> Array:
    """The log probability that the other rows hold, where each given one has this value."""
    others = (given + np.arange(1, len(rho))[:, None]) % len(rho)
    links = rho[others, given]
    spreads = np.sqrt(1 - links**2)
    room = (limits[others] - links * values) / spreads
    if len(others) == 1:
        return log_ndtr(room[0])
    return log_both(
        -room[0], -room[1], (rho[others[0], others[1]] - links.prod(axis=0)) / spreads.prod(axis=0)
    )


def _log_three(rho: Array, limits: Array) -> float:
    """By quadrature along the most binding row. NaN unless half as many nodes agree."""
    first, nodes, weights = int(np.argmin(limits)), NODES[::3], 3 * WEIGHTS[::3]
    log_first = log_ndtr(limits[first])
    logs = _log_others(
        rho, limits, np.full(len(nodes), first), ndtri_exp(log_first + np.log(nodes))
    )
    terms = weights * np.exp(logs - logs.max())
    sound = abs(2 * terms[::2].sum() / terms.sum() - 1) < 1e-5 and terms[0] < 1e-8 * terms.sum()
    return log_first + logs.max() + np.log(terms.sum()) if sound else np.nan
