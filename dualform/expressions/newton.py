"""The one Newton iteration, for many systems of equations at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array

Equations = Callable[[Array, Array], Sequence[Array]]
"""(unknowns, which of the systems they belong to) to the residuals and their Jacobians."""


@np.errstate(all="ignore")
def newton(
    equations: Equations,
    start: Array,
    lower: Any = -np.inf,
    upper: Any = np.inf,
    tolerance: float = 1e-10,
    steps: int = 80,
    floor: Any = None,
) -> Array:
    """A root for each row of `start`, strictly within the bounds; NaN where none is reached.

    Steps are damped, and judged by the next step's length, so that units play no part. `floor` is
    the size of an unknown that may be zero: by default, a thousandth of its start.
    """
    roots, at = np.full(start.shape, np.nan), np.flatnonzero(np.isfinite(start).all(axis=1))
    x, damping = start[at].astype(float), np.ones(len(at))
    floor = 1e-3 * np.abs(start) + 1e-300 if floor is None else floor
    lower, upper, floor = (np.broadcast_to(a, start.shape)[at] for a in (lower, upper, floor))
    residual, jacobian = _evaluate(equations, x, at)
    step = -solve_each(jacobian, residual)[..., 0]
    for _ in range(steps):
        size = np.abs(x) + floor
        done = (np.max(np.abs(step) / size, axis=1) <= tolerance) | ~residual.any(axis=(1, 2))
        going = ~done & np.isfinite(step).all(axis=1) & (damping > 1e-10)
        if not going.all():
            roots[at[done]] = x[done] + np.where(np.isfinite(step[done]), step[done], 0)
            every = (at, x, step, damping, size, floor, lower, upper, residual, jacobian)
            at, x, step, damping, size, floor, lower, upper, residual, jacobian = (
                a[going] for a in every
            )
        if not len(at):
            break
        room = np.where(step < 0, lower - x, upper - x) / step
        # Stopping well short of a bound keeps a step from leaping to a root beside it.
        share = np.minimum(damping, 0.7 * np.min(np.where(step == 0, np.inf, room), axis=1))
        trial = x + share[:, None] * step
        new_residual, new_jacobian = _evaluate(equations, trial, at)
        size = size + np.abs(trial)
        left = np.linalg.norm(solve_each(jacobian, new_residual)[..., 0] / size, axis=1)
        new_step = -solve_each(new_jacobian, new_residual)[..., 0]
        usable = np.isfinite(new_step).all(axis=1) | ~new_residual.any(axis=(1, 2))
        better = usable & (left <= (1 - share / 1e3) * np.linalg.norm(step / size, axis=1))
        x[better], step[better] = trial[better], new_step[better]
        residual[better], jacobian[better] = new_residual[better], new_jacobian[better]
        # A step that a bound cuts to almost nothing leads nowhere.
        damping = np.where(better & (share > 1e-12), np.minimum(1, 4 * damping), share / 3)
    return roots


def _evaluate(equations: Equations, x: Array, at: Array) -> tuple[Array, Array]:
    residual, jacobian = equations(x, at)
    return np.reshape(residual, (*x.shape, 1)), np.reshape(jacobian, (*x.shape, x.shape[1]))


def solve_each(matrices: Array, right: Array) -> Array:
    """np.linalg.solve for a stack, with NaN in place of an error where a matrix is singular."""
    if matrices.shape[1] == 0:
        return right
    if matrices.shape[1] == 1:
        return right / matrices
    if matrices.shape[1] == 2:
        a, b, c, d = matrices.reshape(-1, 4).T[..., None]
        top, bottom = right[:, 0], right[:, 1]
        return np.stack([d * top - b * bottom, a * bottom - c * top], 1) / (a * d - b * c)[:, None]
    solved = np.full(right.shape, np.nan)
    sound = np.isfinite(np.linalg.slogdet(matrices)[1])
    solved[sound] = np.linalg.solve(matrices[sound], right[sound])
    return solved
