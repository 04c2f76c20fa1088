"""Design points in the terms of a code check: partial factors, and shares of the uncertainty.

Each array has a row for each design point, and a column for each of the whole space's variables.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space

_FRACTILE = float(ndtri(0.95))


def shares(whole: Space, own: Space, normal: Array) -> Array:
    """By the slopes in the variables' own normals (Der Kiureghian's gamma), so that correlation
    lends no share to a variable that g does not hold. Without it, they are the alphas squared."""
    squares = np.zeros((len(normal), len(whole.variables)))
    owners = whole.positions(whole.modes.get(name, name) for name in own.variables)
    np.add.at(squares.T, owners, normal.T**2)
    return squares / squares.sum(axis=1, keepdims=True)


def factors(
    whole: Space, data: Mapping[str, Any], design: Mapping[str, Any], alpha: Array, share: Array
) -> Array:
    """NaN where the ratio means nothing."""
    found, names = np.full(alpha.shape, np.nan), list(whole.variables)
    for i in np.flatnonzero((share > 1e-20).any(axis=0)):
        name, resists = names[i], alpha[:, i] > 0
        own, z = whole.own(name, data), np.where(resists, -_FRACTILE, _FRACTILE)
        characteristic = own.get("characteristic", whole.variables[name].value(z, own))
        ratio = characteristic / design[name]
        meant = (share[:, i] > 1e-20) & (characteristic > 0) & (design[name] > 0)
        found[:, i] = np.where(meant, np.where(resists, ratio, 1 / ratio), np.nan)
    return found
