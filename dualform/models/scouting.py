"""Cheap looks at a limit state from many places at once, to choose where IPOPT should start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dualform.models.algebra import Array

Gradient = Callable[[Array, Array], tuple[Array, Array]]
"""(points in u, which of the starts they came from) to g and its gradient in u."""


@dataclass(frozen=True)
class Scouts:
    u: Array
    arrived: Array
    """Whether each has reached a stationary point of the distance on g = 0."""
    distance: Array
    """From the origin to the limit state by way of each scout, to first order."""
    slope: Array
    """The gradient of g at each."""


@np.errstate(all="ignore")
def descend(gradient: Gradient, starts: Array, tolerance: float = 1e-3, steps: int = 40) -> Scouts:
    """Hasofer-Lind steps, each start with its own step length, on the merit |u|^2 / 2 + c |g|."""
    u = np.array(starts, dtype=float)
    g, slope = gradient(u, np.arange(len(u)))
    share, arrived = np.ones(len(u)), np.zeros(len(u), dtype=bool)
    at = np.arange(len(u))
    for _ in range(steps):
        here, steepness = u[at], _norm(slope[at])
        normal = slope[at] / steepness[:, None]
        target = (np.einsum("ij,ij->i", normal, here) - g[at] / steepness)[:, None] * normal
        length, radius = _norm(target - here), _norm(here)
        arrived[at] = length < tolerance
        going = np.isfinite(length) & ~arrived[at] & (share[at] > 1e-3)
        at, here, steepness, target, length, radius = (
            a[going] for a in (at, here, steepness, target, length, radius)
        )
        if not len(at):
            break
        taken = share[at] * np.minimum(1, np.maximum(4, radius) / length)
        trial = here + taken[:, None] * (target - here)
        new_g, new_slope = gradient(trial, at)
        price = 2 * np.maximum(radius, _norm(target)) / steepness
        gain = (radius**2 - _norm(trial) ** 2) / 2 + price * (np.abs(g[at]) - np.abs(new_g))
        better = (gain > 0.1 * taken * length**2) & np.isfinite(new_slope).all(axis=1)
        moved = at[better]
        u[moved], g[moved], slope[moved] = trial[better], new_g[better], new_slope[better]
        share[at] = np.where(better, np.minimum(1, 1.5 * share[at]), share[at] / 2.5)
    return Scouts(u, arrived, np.nan_to_num(_norm(u) + np.abs(g) / _norm(slope), nan=np.inf), slope)


def _norm(rows: Array) -> Array:
    largest = np.max(np.abs(rows), axis=1, initial=1e-300)
    scaled = rows / largest[:, None]
    return largest * np.sqrt(np.einsum("ij,ij->i", scaled, scaled))


def directions(size: int, count: int, random: np.random.Generator) -> Array:
    """Unit vectors: the axes both ways, as far as there is room, and then random ones."""
    axes = random.permutation(np.vstack([np.eye(size), -np.eye(size)]))[: max(2, count // 2)]
    others = random.standard_normal((max(0, count - len(axes)) if size > 1 else 0, size))
    return np.vstack([axes, others / _norm(others)[:, None]])


def far_probes(size: int, count: int, random: np.random.Generator) -> Array:
    """Normal samples, spread wide. Among many variables, a sphere at the distance of a region of
    failure all but misses it; these land in it as often as they would with one variable."""
    return random.standard_normal((count, size)) * np.geomspace(1.5, 6, count)[:, None]


def pull_in(across: Callable[[Array], Array], u: Array, halvings: int = 12) -> Array:
    """Move points that lie across the limit state towards the origin, until just across it."""
    inner, outer = np.zeros(len(u)), np.ones(len(u))
    for _ in range(halvings):
        middle = (inner + outer) / 2
        still = across(middle[:, None] * u)
        inner, outer = np.where(still, inner, middle), np.where(still, middle, outer)
    return outer[:, None] * u


def nearest_apart(u: Array, most: int) -> Array:
    """The points nearest the origin, leaving out any that points much the way of a nearer one."""
    u = u[np.argsort(_norm(u))]
    ways = u / _norm(u).clip(1e-300)[:, None]
    chosen: list[int] = []
    free = np.ones(len(u), dtype=bool)
    while free.any() and len(chosen) < most:
        chosen.append(int(np.argmax(free)))
        free &= ways @ ways[chosen[-1]] < 0.95
        free[chosen[-1]] = False
    return u[chosen]
