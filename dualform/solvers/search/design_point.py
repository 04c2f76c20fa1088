"""From starting points to verified stationary points, by IPOPT on the locked model."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.solvers.ipopt.model import TILT, Form, LockedModel, lockable
from dualform.solvers.ipopt.routes import Route, SolverDiedError
from dualform.solvers.rows import Rows
from dualform.solvers.search.verification import Point, Stationary
from dualform.solvers.surface import Piece

_REFRESHES = 25
_CROSSINGS = 24


def grouped(keys: Iterable[Hashable]) -> Iterator[tuple[Any, Array]]:
    """Each distinct key, with the places at which it stands."""
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return ((key, np.array(own)) for key, own in places.items())


class LocalSolver:
    def __init__(self, rows: Rows, side: Array, route: Route) -> None:
        self._rows, self._side, self._route = rows, side, route
        # Each piece is a model of its own, which takes long to build for a long criterion.
        self._crossings = np.clip(30_000 // len(rows.surface.criterion.tape.steps), 4, _CROSSINGS)
        self.deaths: list[str] = []
        """What the solver said, each time that it died."""

    def solve(self, at: Array, u: Array, tilted: bool = False) -> list[Point | None]:
        """From each start, a stationary point: maybe a saddle. `tilted` is for beta near 0."""
        z = self._rows.z(at, u)
        points = self._on_pieces(self._rows.pieces(at, z), at, z, tilted)
        # A point on an edge is a minimum only if no piece across that edge has a nearer one.
        tried: dict[int, set[Piece]] = {i: set() for i, p in enumerate(points) if p and p.corner}
        while tried:
            steps = {i: self._next_piece(points[i], own) for i, own in tried.items()}
            tried = {i: tried[i] for i, piece in steps.items() if piece}
            going = [(i, steps[i], points[i]) for i in tried]
            z = np.reshape([point.z for *_, point in going], (-1, z.shape[1]))  # type: ignore[union-attr]
            others = self._on_pieces([piece for _, piece, _ in going], at[list(tried)], z, tilted)
            for (i, _, point), other in zip(going, others):
                if point and other and other.distance < point.distance - 1e-6:
                    points[i] = other
        return points

    def _next_piece(self, point: Any, tried: set[Piece]) -> Piece | None:
        tried.add(piece := point.among.local.piece)
        kinks = [kink for kink, active in zip(piece.edges, point.active[1:]) if active]
        if not kinks or len(tried) >= self._crossings:
            return None
        flipped = [tuple((k, arm != (k == kink)) for k, arm in piece.branch) for kink in kinks]
        at, z = np.full(len(kinks), point.at), np.tile(point.z, (len(kinks), 1))
        if other := next((p for p in self._rows.pieces(at, z, flipped) if p not in tried), None):
            tried.add(other)
        return other

    def _on_pieces(
        self, pieces: list[Any], at: Array, z: Array, tilted: bool
    ) -> list[Point | None]:
        points: list[Point | None] = [None] * len(at)
        for piece, own in grouped(pieces):
            # Edges come second: a barrier method is inexact on one that it only touches.
            forms = (
                [Form.TILTED] if tilted else [Form.SMOOTH, Form.BOUNDED][: 1 + bool(piece.edges)]
            )
            for form in forms:
                left = np.array([i for i in own if points[i] is None], dtype=int)
                for i, point in self._in_form(piece, form, at[left], z[left]) if len(left) else ():
                    points[left[i]] = point
        return points

    @np.errstate(all="ignore")
    def _in_form(self, piece: Piece, form: Form, at: Array, z: Array) -> list[tuple[int, Point]]:
        rows, side, points = self._rows, self._side, list[tuple[int, Point]]()
        local, left, going = rows.local(piece, at, z), np.arange(len(at)), np.ones(len(at), bool)
        for attempt in range(_REFRESHES):
            # Not where g is level, unless it is already across the limit state there.
            across = (local.values[:, 0] <= 0) == (side[local.at] > 0)
            going &= local.defined & ((local.slopes[:, 0] > 0) | (across & (form is Form.BOUNDED)))
            if not going.any() or len(self.deaths) > 2:
                break
            local, left = local if going.all() else local[going], left[going]
            locked = lockable(local)
            z, duals, converged, follows = self._ipopt(
                Stationary(local, side[local.at], form), locked
            )
            length = np.linalg.norm(z - local.z, axis=1)
            share = np.minimum(1, 2 / length)[:, None] if follows else 1
            local = rows.local(piece, local.at, local.z + share * (z - local.z))
            found = Stationary(local, side[local.at], form)
            beta = found.beta + TILT if form is Form.TILTED else found.beta
            found.dbeta = duals / np.where(beta == 0, np.nan, beta)[:, None] + 0.0
            settled = (length < 1e-8 * found.distance.clip(1)) | (not follows)
            passed = settled & found.holds() & found.duals_agree(locked)
            points += [(left[i], Point(found, i)) for i in np.flatnonzero(passed).tolist()]
            # A second try is always worth it, as g is scaled afresh at the new point; but not where
            # only an edge stands in the way.
            outside = (
                converged
                & settled
                & (form is Form.SMOOTH)
                & np.any(local.values[:, 1:] < 0, axis=1)
            )
            going = ~(passed | outside | (settled & (attempt > 0)) | (~converged & (attempt > 2)))
        return points

    def _ipopt(self, start: Stationary, locked: Array) -> tuple[Array, Array, Array, bool]:
        local, models = start.local, start.local.piece.models
        z, duals = np.full(local.z.shape, np.nan), np.full(locked.shape, np.nan)
        converged = np.zeros(len(z), dtype=bool)
        for key, own in grouped(map(bytes, locked)):
            near = local if len(own) == len(z) else local[own]
            if (start.form, key) not in models:
                models[start.form, key] = LockedModel(local.piece, start.form, locked[own[0]])
            model = models[start.form, key]
            try:
                settings = model.settings(near, start.side[own], start.w[own])
                z[own], duals[own], converged[own] = self._route(model, settings)
            except SolverDiedError as death:
                self.deaths.append(str(death))
        return z, duals, converged, model.follows_its_start
