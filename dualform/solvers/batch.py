"""The search and the verification of one smooth limit state, for many sets of data at once.

These are the steps of `search` and the conditions of `verification`, on arrays. A set of data that
does not pass cleanly is marked, to be given a search of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dualform.models.algebra import NUMPY, Array
from dualform.models.scouting import descend, directions, far_probes
from dualform.solvers.model import LockedModel
from dualform.solvers.search import NEAR_ZERO, RELEVANCE, Search
from dualform.solvers.stacking import Stack
from dualform.solvers.surface import Surface
from dualform.solvers.verification import ON_SURFACE

_ROUNDS = 6


@dataclass(frozen=True)
class Points:
    """Design points. `row` says which set of data each belongs to."""

    row: Array
    beta: Array
    normal: Array
    dbeta: Array
    curvatures: Array

    def __getitem__(self, which: Array) -> "Points":
        return Points(*(getattr(self, field.name)[which] for field in fields(self)))


class Batch:
    """Many sets of data for one surface. A datum that differs between them is an array."""

    def __init__(self, surface: Surface, data: Mapping[str, Any], count: int) -> None:
        self.surface, self.count = surface, count
        self.data = {name: data[name] for name in surface.space.data}
        self.roots = surface.space.roots(self.data, count)

    def at(self, rows: Array) -> dict[str, Any]:
        return {
            name: values[rows] if np.ndim(values) else values for name, values in self.data.items()
        }

    def times_root(self, rows: Array, vectors: Array) -> Array:
        return (
            np.einsum("kij,kj->ki", self.roots[rows], vectors)
            if self.surface.space.pairs
            else vectors
        )

    def g(self, rows: Array, u: Array) -> Array:
        return self.surface.g(self.times_root(rows, u), patient=False, data=self.at(rows))

    def descend(self, rows: Array, starts: Array, tolerance: float = 1e-4, steps: int = 60) -> Any:
        def gradient(u: Array, at: Array) -> tuple[Array, Array]:
            g, by_z = self.surface.gradient(self.times_root(rows[at], u), data=self.at(rows[at]))
            return g, self.times_root(rows[at], by_z)

        return descend(gradient, starts, tolerance, steps)


@np.errstate(all="ignore")
def design_points(batch: Batch, anchors: Sequence[Search]) -> Points:
    """For those sets of data that pass. `anchors` are full searches at some, with design points."""
    surface, every = batch.surface, np.arange(batch.count)
    side = np.where(batch.g(every, np.zeros((batch.count, surface.size))) > 0, 1, -1)
    found = _Scouted(batch, side)
    # Every branch that an anchor has found is tried everywhere, so that a jump between them shows.
    starts = [np.zeros(surface.size)]
    if not all(anchor.flat for anchor in anchors):
        starts += [point.at.u for anchor in anchors for point in anchor.points]
    for start in starts:
        found.add(every, np.tile(start, (batch.count, 1)))
    for turn in range(_ROUNDS):
        if not found.probe(turn):
            break
    else:
        found.doubtful[:] = True
    return _solve(batch, anchors[0], found)


class _Scouted:
    """For each set of data, the distinct points at which scouts have arrived."""

    def __init__(self, batch: Batch, side: Array) -> None:
        self._batch, self.side = batch, side
        self.u = np.zeros((batch.count, 0, batch.surface.size))
        self.doubtful = np.zeros(batch.count, dtype=bool)
        self._random = np.random.default_rng(0)

    @property
    def distances(self) -> Array:
        return np.nan_to_num(np.linalg.norm(self.u, axis=2), nan=np.inf)

    def add(self, rows: Array, starts: Array) -> Array:
        """Returns which of the scouts came to a new place."""
        scouts = self._batch.descend(rows, starts)
        radius = np.linalg.norm(scouts.u, axis=1)
        cosines = (
            np.einsum("kmn,kn->km", self.u[rows], scouts.u) / self.distances[rows] / radius[:, None]
        )
        nearest = self.distances[rows].min(axis=1, initial=np.inf)
        known = np.any((cosines > 0.95) & (self.distances[rows] < radius[:, None] + 1e-3), axis=1)
        # A scout that is still on its way goes to IPOPT only if there is nothing better.
        new = (
            ~known
            & (scouts.arrived | (scouts.distance < nearest - 1e-3))
            & (radius**2 < nearest**2 + RELEVANCE)
        )
        if new.any():
            self.u = np.concatenate(
                [self.u, np.full((len(self.u), 1, self.u.shape[2]), np.nan)], axis=1
            )
            self.u[rows[new], -1] = scouts.u[new]
        return new

    def probe(self, turn: int) -> bool:
        """Scout on from crossings short of every plane. True if that finds a new point."""
        count, size = self._batch.count, self._batch.surface.size
        distances = self.distances
        nearest = distances.min(axis=1, initial=np.inf).clip(max=1e3)
        # A few sets of data get as many probes each as a search of their own. Of many,
        # neighbours look in different directions, and share what they find.
        surface = self._batch.surface
        cost = surface.margin.cost + size * (20 + size * bool(surface.space.pairs))
        half = int(np.clip(1e7 / cost / count, 24, 2400))
        steps = (np.arange(half) + self._random.random((count, 1))) / half
        inner, outer = nearest[:, None], np.sqrt(nearest**2 + RELEVANCE)[:, None]
        radii = np.hstack([inner * (0.1 + 0.89 * steps), inner + 0.05 + (outer - inner) * steps**2])
        ways = directions(size, 2048, self._random)
        probes = ways[self._random.integers(len(ways), size=radii.shape)] * radii[..., None]
        far = far_probes(size, count * (half // 4), self._random).reshape(-1, count, size)
        probes = np.concatenate([probes, far.transpose(1, 0, 2)], axis=1)
        each = np.repeat(np.arange(count), probes.shape[1])
        g = self._batch.g(each, probes.reshape(-1, size)).reshape(count, -1)
        beyond = np.any(
            probes @ (self.u / distances[..., None]).mT > distances[:, None] - 1e-3, axis=2
        )
        across = (self.side[:, None] * g < 0) & ~beyond
        rows = np.flatnonzero(across.any(axis=1))
        if not len(rows):
            return False
        starts = probes[rows, across[rows].argmax(axis=1)]
        new = self.add(rows, starts)
        self.doubtful[rows] |= (
            np.linalg.norm(starts, axis=1) < self.distances[rows].min(axis=1, initial=np.inf) - 1e-3
        )
        if new.any():
            shared = np.abs(np.arange(count)[:, None] - rows[new][None, :: max(1, new.sum() // 50)])
            sources = rows[new][:: max(1, new.sum() // 50)][shared.argmin(axis=1)]
            self.add(np.arange(count), self.u[sources, -1])
        return bool(new.any())


def _solve(batch: Batch, anchor: Search, found: _Scouted) -> Points:
    surface, distances = batch.surface, found.distances
    nearest = distances.min(axis=1, keepdims=True, initial=np.inf)
    rows, which = np.nonzero((distances**2 < nearest**2 + RELEVANCE) & (nearest > NEAR_ZERO))
    piece, data, side = anchor.points[0].at.local.piece, batch.at(rows), found.side[rows]
    model = LockedModel(anchor.points[0].at.local, anchor.side)

    def linearised(z: Array) -> tuple[Any, Array, Array, Array]:
        local = piece.at_each(z, data)
        slope = np.linalg.norm(batch.times_root(rows, local.by_z[:, 0]), axis=1)
        normal = local.by_z[:, 0] / slope[:, None]
        return local, slope, normal, -np.sum(normal * z, axis=1)

    if not len(rows) or not model.locked.all():
        return Points(*np.zeros((5, 0), dtype=int))
    local, slope, normal, beta = linearised(batch.times_root(rows, found.u[rows, which]))
    settings = model.settings(local, -beta[:, None] * normal, slope[:, None], data)
    z, duals = Stack(model).solve(settings, data, len(rows))
    local, slope, normal, beta = linearised(z)
    alpha, dbeta, reach = (
        batch.times_root(rows, normal),
        duals / beta[:, None],
        np.maximum(1, np.abs(beta)),
    )

    stationary = (
        np.linalg.norm(z + beta[:, None] * batch.times_root(rows, alpha), axis=1) < 1e-6 * reach
    )
    feasible = (np.abs(local.values[:, 0]) < ON_SURFACE * slope) & (beta * side > NEAR_ZERO)
    crossed = (batch.g(rows, -(beta + 2e-5 * side)[:, None] * alpha) > 0) != (side > 0)
    roots = batch.roots[rows]
    tangents = roots @ np.linalg.svd(np.nan_to_num(alpha)[:, None])[2][:, 1:].mT
    hessian = tangents.mT @ local.hessian((side / slope)[:, None]) @ tangents
    curvatures = np.linalg.eigvalsh(np.nan_to_num(hessian))
    minimum = np.isfinite(hessian).all(axis=(1, 2)) & np.all(
        1 + np.abs(beta)[:, None] * curvatures > -1e-6, axis=1
    )
    expected = local.by_data[:, 0] / slope[:, None] - beta[:, None] * _turn(batch, data, normal) / 2
    floor = 1e-6 * reach[:, None] / surface.space.magnitudes
    agree = np.all(np.abs(dbeta - expected) <= 1e-3 * np.abs(expected) + floor, axis=1)

    failed = rows[~(stationary & feasible & crossed & minimum & agree)]
    points = Points(rows, beta, normal, dbeta, curvatures)[
        ~np.isin(rows, failed) & ~found.doubtful[rows]
    ]
    alpha = alpha[~np.isin(rows, failed) & ~found.doubtful[rows]]
    order = np.lexsort((np.round(np.abs(points.beta), 7), points.row))
    points, alpha = points[order], alpha[order]
    # Two scouts may have stopped apart, and IPOPT have brought them together.
    twin = np.zeros(len(order), dtype=bool)
    for gap in range(1, found.u.shape[1]):
        twin[gap:] |= (points.row[gap:] == points.row[:-gap]) & (
            np.sum(alpha[gap:] * alpha[:-gap], axis=1) > 0.95
        )
    return points[~twin]


def _turn(batch: Batch, data: Mapping[str, Any], normal: Array) -> Array:
    """normal @ dR @ normal by each datum. Differences will do, since this only checks the duals."""
    space = batch.surface.space
    turn = np.zeros((len(normal), len(space.data)))
    products = [
        2 * normal[:, space.index[p.first]] * normal[:, space.index[p.second]] for p in space.pairs
    ]
    skewed = any(pair.kind == "pearson" for pair in space.pairs)
    for i, (name, size) in enumerate(zip(space.data, space.magnitudes)):
        if space.pairs and (skewed or name.startswith("rho(")):
            up, down = (
                space.correlations({**data, name: data[name] + h * size}, NUMPY)
                for h in (1e-5, -1e-5)
            )
            turn[:, i] = sum(p * (a - b) for p, a, b in zip(products, up, down)) / (2e-5 * size)
    return turn
