"""Converged factors of safety, for many surfaces at once. NaN where a method has no solution."""

from dataclasses import dataclass

import numpy as np

from dualform.expressions.algebra import Array
from dualform.expressions.newton import newton
from dualform.structures.slopes.equilibrium import RIGOROUS, Forces, Interslice

_STEPS = 1e-7 * np.eye(3, 2, -1)


@np.errstate(all="ignore")
def factor_of_safety(forces: Forces, method: str) -> Array:
    if method in RIGOROUS:
        return balanced(forces, method).factor
    if method == "fellenius":
        return np.where(
            forces.driving > 0, forces.resistances(method).sum(-1) / forces.driving, np.nan
        )
    cos = forces.slices.cos
    return _root(forces.strength / cos, forces.slices.sin / cos * forces.friction, forces.driving)


def _root(strength: Array, wedging: Array, driving: Array, tolerance: float = 1e-6) -> Array:
    """sum(strength / (F + wedging)) = driving, with every denominator above 0."""
    pole = (-wedging).max(axis=-1).clip(0)

    def equation(factor: Array, at: Array) -> tuple[Array, Array]:
        """On the reciprocal, which is nearly straight."""
        inverse = 1 / (factor + wedging[at])
        terms = strength[at] * inverse
        total = terms.sum(axis=-1)
        return 1 / total - 1 / driving[at], np.einsum("ij,ij->i", terms, inverse) / total**2

    start = np.maximum(strength.sum(axis=-1) / driving, 2 * pole + 1e-6)
    start[~(driving > 0)] = np.nan
    factor = newton(equation, start[:, None], pole[:, None], tolerance=tolerance, steps=30)[:, 0]
    # Soil of no strength has no root.
    return np.where(strength.any(axis=-1) | np.isnan(start), factor, 0)


@np.errstate(all="ignore")
def by_forces(equations: Interslice, slope: Array, tolerance: float = 1e-6) -> Array:
    """F from the forces alone, where all those between slices have this slope."""
    e = equations
    along = e.cos + slope[:, None] * e.sin
    wedging = (e.sin - slope[:, None] * e.cos) * e.friction / along
    strength = (e.resistance + e.shear * wedging) / along
    return _root(strength, wedging, (e.shear / along).sum(axis=-1), tolerance)


@dataclass(frozen=True)
class Balance:
    factor: Array
    slope: Array
    """Of the forces between slices: lambda."""
    mix: Array
    """For `Interslice.margins`."""
    m_alpha: Array
    """The least on each surface, taken with that slope."""
    regular: Array
    """Whether more strength anywhere would raise F. Beside a false root, it would not."""


@np.errstate(all="ignore")
def balanced(
    forces: Forces, method: str, near: Array | None = None, tolerance: float = 1e-4
) -> Balance:
    """`near` holds a start for F and the slope, if one is known."""
    s, every = forces.slices, forces.between_slices(method)
    jacobians = np.full((len(s.x), 2, 2), np.nan)

    def equations(x: Array, at: Array) -> tuple[Array, Array]:
        own = every if len(at) == len(s.x) else every[at]
        here, *moved = (np.array(own.residuals(*(x + step).T[..., None])) for step in _STEPS)
        jacobians[at] = np.transpose(np.array(moved) - here) / _STEPS.max()
        return here.T, jacobians[at]

    if near is None:
        slope = 0.7 * forces.shear.sum(axis=-1) / (forces.weight * s.cos).sum(axis=-1)
        # Within the range in which no force between slices runs along a base's normal.
        slope = np.minimum(slope, 0.5 / np.maximum(-s.sin / s.cos, 0.1).max(axis=-1))
        circles = np.isfinite(s.lever).all()
        first = factor_of_safety(forces, "bishop") if circles else by_forces(every, slope, 0.03)
        near = np.transpose([first, slope * (1.25 if every.shape is not None else 1)])
    reach = np.array([np.inf, 1.5])
    low, high = (near - reach).clip([0, -np.inf]), near + reach
    factor, slope = newton(equations, near, low, high, tolerance, 12, 1.0).T
    least = np.min(every.m_alphas(factor[:, None], slope[:, None]), axis=(0, -1))
    mix = jacobians[:, 0, 1] / jacobians[:, 1, 1]
    shape = 1 if every.shape is None else (every.shape[:, 1:] + every.shape[:, :-1]) / 2
    parts = 1 - mix[:, None] * (slope[:, None] * shape * every.x + every.y)
    factor, slope, mix, least = (
        np.where(least > 0, a, np.nan) for a in (factor, slope, mix, least / factor)
    )
    return Balance(factor, slope, mix, least, (parts.min(axis=1) > 0) & (least > 0))
