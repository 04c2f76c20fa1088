"""Cheap looks at a limit state from many places at once, to choose where IPOPT should start."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dualform.expressions.algebra import Array
from dualform.solvers.rows import Rows

ALIKE = 0.95
"""Two ways out from the origin count as one if their cosine is above this."""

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
        here, steepness = u[at], norm(slope[at])
        normal = slope[at] / steepness[:, None]
        target = (np.einsum("ij,ij->i", normal, here) - g[at] / steepness)[:, None] * normal
        length, radius = norm(target - here), norm(here)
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
        price = 2 * np.maximum(radius, norm(target)) / steepness
        gain = (radius**2 - norm(trial) ** 2) / 2 + price * (np.abs(g[at]) - np.abs(new_g))
        better = (gain > 0.1 * taken * length**2) & np.isfinite(new_slope).all(axis=1)
        moved = at[better]
        u[moved], g[moved], slope[moved] = trial[better], new_g[better], new_slope[better]
        share[at] = np.where(better, np.minimum(1, 1.5 * share[at]), share[at] / 2.5)
    return Scouts(u, arrived, np.nan_to_num(norm(u) + np.abs(g) / norm(slope), nan=np.inf), slope)


def norm(rows: Array) -> Array:
    return np.hypot.reduce(rows, axis=1, initial=0) if rows.size < 2000 else _scaled_norm(rows)


@np.errstate(all="ignore")
def _scaled_norm(rows: Array) -> Array:
    """Quicker on many. Squares overflow, or vanish, for a g in extreme units."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    odd = ~((lengths > 1e-150) & (lengths < 1e150))
    lengths[odd] = np.hypot.reduce(rows[odd], axis=1, initial=0)
    return lengths


@np.errstate(all="ignore")
def rough_betas(
    rows: Rows, starts: list[Array], tolerance: float, steps: int
) -> tuple[Array, Array]:
    """At each row by scouts alone, and infinite where g is level; and whether any arrived."""
    every, origin = np.arange(rows.count), np.zeros((rows.count, rows.surface.size))
    arrived, lost = np.full((2, rows.count), np.inf)
    for start in starts if origin.size else ():
        scouts = descend(lambda u, at: rows.gradient(at, u), origin + start, tolerance, steps)
        arrived = np.minimum(arrived, np.where(scouts.arrived, scouts.distance, np.inf))
        lost = np.minimum(lost, scouts.distance)
    side = np.where(rows.g(every, origin) > 0, 1, -1)
    return side * np.where(arrived < np.inf, arrived, lost), arrived < np.inf


@lru_cache(maxsize=8)
def directions(size: int) -> Array:
    """Unit vectors: the axes both ways, and then random ones."""
    others = np.random.default_rng(0).standard_normal((4096 if size > 1 else 0, size))
    return np.vstack([np.eye(size), -np.eye(size), others / norm(others)[:, None]])


def far_probes(size: int, count: int, random: np.random.Generator) -> Array:
    """Normal samples, spread wide. Among many variables, a sphere at the distance of a region of
    failure all but misses it; these land in it as often as they would with one variable."""
    return random.standard_normal((count, size)) * 1.5 * 4 ** random.random((count, 1))


def pull_in(across: Callable[[Array], Array], u: Array, halvings: int = 12) -> Array:
    """Move points that lie across the limit state towards the origin, until just across it."""
    inner, outer = np.zeros(len(u)), np.ones(len(u))
    for _ in range(halvings):
        middle = (inner + outer) / 2
        still = across(middle[:, None] * u)
        inner, outer = np.where(still, inner, middle), np.where(still, middle, outer)
    return outer[:, None] * u


def first_of_each(at: Array) -> Array:
    """The place at which each row first stands."""
    return np.unique(at, return_index=True)[1]


def nearest_apart(at: Array, u: Array, most: int, as_given: bool = False) -> tuple[Array, Array]:
    """Each row's points nearest the origin, or else its first ones, leaving out any that points
    much the way of an earlier one."""
    radius = norm(u)
    left = np.arange(len(at)) if as_given else np.argsort(radius)
    ways, chosen = u / radius.clip(1e-300)[:, None], [left[:0]]
    while len(left) and len(chosen) <= most:
        _, first, own = np.unique(at[left], return_index=True, return_inverse=True)
        chosen.append(leaders := left[first])
        left = left[
            (np.einsum("ij,ij->i", ways[left], ways[leaders[own]]) < ALIKE) & (left != leaders[own])
        ]
    kept = np.concatenate(chosen)
    return at[kept], u[kept]
