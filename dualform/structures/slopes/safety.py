"""Converged factors of safety, for many circles at once. NaN where a method has no solution."""

import numpy as np

from dualform.expressions.algebra import Array
from dualform.expressions.newton import newton
from dualform.structures.slopes.equilibrium import Forces


@np.errstate(all="ignore")
def factor_of_safety(forces: Forces, method: str) -> Array:
    if method == "fellenius":
        return np.where(forces.driving > 0, forces.resisting(method) / forces.driving, np.nan)
    return _bishop(forces) if method == "bishop" else spencer(forces)[0]


def _bishop(forces: Forces) -> Array:
    """sum(strength / (F m_alpha)) = driving, with every m_alpha above 0."""
    cos = forces.slices.cos
    strength, wedging = forces.strength / cos, forces.slices.sin / cos * forces.friction
    pole = (-wedging).max(axis=-1).clip(0)

    def equation(factor: Array, at: Array) -> tuple[Array, Array]:
        """On the reciprocal, which is nearly straight."""
        inverse = 1 / (factor + wedging[at])
        terms = strength[at] * inverse
        total = terms.sum(axis=-1)
        return 1 / total - 1 / forces.driving[at], np.einsum("ij,ij->i", terms, inverse) / total**2

    start = np.maximum(strength.sum(axis=-1) / forces.driving, 2 * pole + 1e-6)
    start[~(forces.driving > 0)] = np.nan
    factor = newton(equation, start[:, None], pole[:, None], tolerance=1e-6, steps=30)[:, 0]
    # Soil of no strength has no root.
    return np.where(strength.any(axis=-1) | np.isnan(start), factor, 0)


@np.errstate(all="ignore")
def spencer(forces: Forces) -> tuple[Array, Array]:
    """F and the slope of the interslice forces, from Bishop's F."""
    s, h = forces.slices, 1e-7
    slope = 0.7 * (forces.weight * s.sin).sum(axis=-1) / (forces.weight * s.cos).sum(axis=-1)

    def equations(x: Array, at: Array) -> tuple[Array, Array]:
        own = forces[at]
        here, *moved = (np.array(own.spencer(*(x + d).T[..., None])) for d in h * np.eye(3, 2, -1))
        return here.T, np.transpose(np.array(moved) - here) / h

    start, reach = np.transpose([_bishop(forces), slope]), np.array([np.inf, 1.5])
    f, t = newton(
        equations, start, (start - reach).clip([0, -np.inf]), start + reach, 1e-6, 15, 1.0
    ).T[..., None]
    sound = np.all(f * (s.cos + t * s.sin) + (s.sin - t * s.cos) * forces.friction > 0, axis=-1)
    return np.where(sound, f[:, 0], np.nan), np.where(sound, t[:, 0], np.nan)
