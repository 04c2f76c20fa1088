"""A design point in the terms of a code check: partial factors, and shares of the uncertainty."""

from collections import Counter
from dataclasses import replace

from scipy.special import ndtri

from dualform.models.result import LimitStateResult
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution
from dualform.solvers.search.found import Found

_CHARACTERISTIC = float(ndtri(0.95))


def added(part: LimitStateResult, search: Found, whole: Space) -> LimitStateResult:
    if not search.points or part.beta is None:
        return part
    # By the slopes in the variables' own normals, so that correlation lends no share to a variable
    # that g does not hold (Der Kiureghian's gamma). Without correlation these are the alphas.
    squares = Counter[str]()
    for name, slope in zip(search.surface.space.variables, search.points[0].normal.tolist()):
        squares[whole.modes.get(name, name)] += slope**2
    shares = {name: squares[name] / squares.total() for name in part.alpha}
    factors = {
        name: _factor(whole.variables[name], part.design_point[name], alpha)
        if shares[name] > 1e-20
        else None
        for name, alpha in part.alpha.items()
    }
    return replace(part, partial_factors=factors, importance=shares)


def _factor(variable: Distribution, design: float | None, alpha: float) -> float | None:
    fractile = float(variable.value(-_CHARACTERISTIC if alpha > 0 else _CHARACTERISTIC))
    characteristic = variable.data.get("characteristic", fractile)
    if design is None or min(design, characteristic) <= 0:
        return None
    return characteristic / design if alpha > 0 else design / characteristic
