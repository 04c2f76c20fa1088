"""Correlations that no variables can have: repaired if rounding explains it, or else refused."""

from dataclasses import replace

import numpy as np

from dualform.caveats import Caveat
from dualform.errors import InputError, listed
from dualform.expressions.algebra import Array
from dualform.models.variables.correlation import Pair, normal_matrix
from dualform.models.variables.space import Space

INDEFINITE = -1e-9
# Clear of singular, so that the way back to the user's kind of correlation cannot undo the repair.
_LEAST_EIGENVALUE = 2e-6


def repaired(space: Space) -> tuple[Space, list[Caveat]]:
    """With the nearest valid correlations that round to those given. Unlisted pairs stay 0."""
    matrix = space.correlation
    if not space.pairs or np.linalg.eigvalsh(matrix)[0] >= INDEFINITE:
        return space, []
    decimals = next((n for n in range(2, 9) if _have_decimals(space.pairs, n)), 9)
    at = tuple(space.positions(getattr(p, end) for p in space.pairs) for end in ("first", "second"))
    given = np.array([pair.value for pair in space.pairs])
    ends = [(given + way * 0.5 * 10.0**-decimals).clip(-1, 1) for way in (-1, 1)]
    try:
        low, high = (normal_matrix(space.variables, _with(space.pairs, end)) for end in ends)
    except InputError:
        raise InputError(_refusal(space)) from None
    if (nearest := _nearest(matrix, low, high)) is None:
        raise InputError(_refusal(space))
    # Over half a digit, the normals' correlation is as good as a parabola in the user's.
    sides = np.array([low[at], matrix[at], high[at]])
    share = (nearest - low)[at] / (sides[2] - sides[0])
    bend = np.where(
        np.abs(given) < 1, (sides[0] + sides[2] - 2 * sides[1]) / (sides[2] - sides[0]), 0
    )
    values = ends[0] + (ends[1] - ends[0]) * (share + 2 * bend * share * (1 - share))
    pair, value = max(zip(space.pairs, values), key=lambda both: abs(both[0].value - both[1]))
    text = (
        "The correlations contradict each other, but only by rounding, so the nearest valid ones "
        f"are used. The greatest change is in {pair.datum}, from {pair.value:g} to "
        f"{value:.{decimals + 2}f}. Give more digits to avoid that."
    )
    return replace(space, pairs=_with(space.pairs, values)), [Caveat("rounded", "", text)]


def _have_decimals(pairs: tuple[Pair, ...], count: int) -> bool:
    return all(round(pair.value, count) == pair.value for pair in pairs)


def _with(pairs: tuple[Pair, ...], values: Array) -> tuple[Pair, ...]:
    return tuple(replace(pair, value=value) for pair, value in zip(pairs, values.tolist()))


def _nearest(matrix: Array, low: Array, high: Array) -> Array | None:
    """Projections in turn, on the valid matrices and on the box between `low` and `high`."""
    if np.linalg.eigvalsh(matrix)[0] < -(high - low).sum(axis=1).max():
        return None
    for _ in range(int(np.clip(3e9 / len(matrix) ** 3, 20, 3000))):
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > _LEAST_EIGENVALUE / 2:
            return matrix
        # Overshooting reaches the inside in a few steps, where plain projections only tend to it.
        lift = 1.5 * (_LEAST_EIGENVALUE - values).clip(0)
        matrix = (matrix + vectors * lift @ vectors.T).clip(low, high)
    return None


def _refusal(space: Space) -> str:
    values, vectors = np.linalg.eigh(space.correlation)
    weight = np.abs(vectors[:, 0])
    names = listed((n for n, w in zip(space.variables, weight) if w > 0.25 * weight.max()), 8)
    as_given = normal_matrix(space.variables, [replace(p, kind="normal") for p in space.pairs])
    if np.linalg.eigvalsh(as_given)[0] >= INDEFINITE:
        return (
            f"the correlations among {names} are consistent, but the normal copula (the Nataf "
            "model) cannot give them: those of its underlying normals would contradict each other "
            f"(least eigenvalue {values[0]:.3g}). Weaken one, or give the normals' own, with "
            'kind = "normal".'
        )
    return (
        f"the correlations among {names} contradict each other: no variables can have them all "
        f"(least eigenvalue {values[0]:.3g}). Weaken one, or add the missing pairs, which count "
        "as 0."
    )
