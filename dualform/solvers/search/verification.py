"""Whether points are design points, judged from exact derivatives and never from a status.

The region across the limit state is c >= 0, where c holds -side * g and the piece's edges, each
scaled to a distance. At its nearest point u = sum(multiplier * grad c), with no multiplier < 0.
"""

from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.solvers.ipopt.model import Form
from dualform.solvers.rows import Local

ON_SURFACE = 1e-6


class Stationary:
    """Points, with the multipliers that come nearest to making each stationary."""

    @np.errstate(all="ignore")
    def __init__(self, local: Local, side: Array, form: Form = Form.SMOOTH) -> None:
        """`side` is the sign of g at each one's median point."""
        self.local, self.side, self.form = local, side, form
        rows, at = local.rows, local.at
        self.at, self.z, self.u, self.slope = at, local.z, rows.u(at, local.z), local.slopes[:, 0]
        self.distance = np.linalg.norm(self.u, axis=1)
        self.scales = 1 / np.where(local.slopes > 0, local.slopes, 1)
        """What turns each of the piece's functions into its c."""
        self.scales[:, 0] *= -side
        self._normals = local.by_u * self.scales[..., None]
        self._multipliers = self._fitted(form is Form.BOUNDED)
        self.corner = np.any(self._multipliers[:, 1:], axis=1)
        first, corner = np.arange(self.scales.shape[1]) == 0, self.corner[:, None]
        self.active = np.where(corner, self._multipliers != 0, first)
        self._weights = self._multipliers * self.scales
        self.w = rows.u(at, self.u)
        """z = R w, with the part that a singular R leaves free taken from the gradients."""
        if rows.root.null.size:
            null = rows.root.null[at % len(rows.root.null)]
            self.w = self.w + (self._weights[:, None] @ local.by_z @ null @ null.mT)[:, 0]
        across = self.w / self.distance[:, None]
        self.normal = -side[:, None] * np.where(
            corner, across, local.by_z[:, 0] * self.scales[:, :1]
        )
        """a, such that the tangent plane is beta + a @ z, positive on the safe side, of sd 1."""
        self.beta = -np.sum(self.normal * self.z, axis=1) + 0.0
        self.outward = -side[:, None] * rows.z(at, self.normal)
        """The unit vector in u that leads across the limit state."""
        self.direction = np.where(
            corner, self._weights / self.distance[:, None], self.scales * first
        )
        """The weights of the piece's functions whose gradients add up to `outward`."""
        self.dbeta = np.full(local.data.shape, np.nan)
        """From the duals of the locks, once IPOPT has given them."""

    def _fitted(self, edges: bool) -> Array:
        local, multipliers = self.local, np.zeros(self.scales.shape)
        multipliers[:, 0] = np.sum(self._normals[:, 0] * self.u, axis=1)
        near = (np.abs(local.values * self.scales) < ON_SURFACE) & (local.slopes > 0)
        for i in np.flatnonzero(near[:, 1:].any(axis=1) & local.defined) if edges else ():
            from scipy.optimize import nnls

            found, multipliers[i] = nnls(self._normals[i, near[i]].T, self.u[i])[0], 0
            multipliers[i, near[i]] = np.where(found > 1e-5 * self.distance[i], found, 0)
        return multipliers

    @cached_property
    def _inverse(self) -> Array:
        """The pseudo-inverse of the active normals: a step for each, that moves its c alone."""
        normals = np.nan_to_num(self._normals * self.active[..., None], posinf=0, neginf=0)
        inverse = normals.mT.copy()
        if self.corner.any():
            inverse[self.corner] = np.linalg.pinv(normals[self.corner])
        return inverse

    @cached_property
    @np.errstate(all="ignore")
    def _bends(self) -> tuple[Array, Array]:
        rows, at, hessian = self.local.rows, self.at, self.local.hessian(self.direction)
        along = np.eye(self.z.shape[1]) - self._inverse @ (self._normals * self.active[..., None])
        bends = -along @ rows.z(at, rows.z(at, hessian).mT) @ along
        finite = np.isfinite(bends).all(axis=(1, 2))
        curvatures, axes = np.linalg.eigh(np.where(finite[:, None, None], bends, 0))
        return np.where(finite[:, None], curvatures, np.inf), axes

    @property
    def curvatures(self) -> Array:
        """The principal ones, positive away from the origin; and 0 along each normal."""
        return self._bends[0]

    @property
    def axes(self) -> Array:
        """Theirs, as columns."""
        return self._bends[1]

    @cached_property
    def is_minimum(self) -> Array:
        """A saddle is stationary too, but curves towards the origin more than its own sphere."""
        return self.curvatures[:, 0] > -(1 + 1e-6) / self.distance.clip(1e-300)

    @cached_property
    def second_derivatives(self) -> Array:
        """By z, and by z and the data, of the sum of functions whose gradient is `outward`."""
        return np.nan_to_num(self.local.hessian(self.direction, True), posinf=0, neginf=0)

    @np.errstate(all="ignore")
    def holds(self) -> Array:
        """Feasible and stationary, with the other side of the limit state truly just beyond."""
        local = self.local
        c, reach = local.values * self.scales, self.distance.clip(1)
        on_it = (np.abs(c) <= ON_SURFACE) & (local.slopes > 0)
        holds = local.defined & np.all(on_it | ~self.active, axis=1)
        if self.form is not Form.TILTED:
            holds &= np.all(c >= -ON_SURFACE, axis=1) & (self._multipliers[:, 0] >= 0)
        # An interior-point method stops a little short of an edge that only just matters.
        gap = np.linalg.norm(self.u - (self._weights[:, None] @ local.by_u)[:, 0], axis=1)
        holds &= gap <= np.where(self.corner, 1e-4, 1e-6) * reach
        if holds.any():
            beyond = self.u + 2e-5 * self._inverse.sum(axis=2)
            g = local.rows.g(self.at[holds], beyond[holds], patient=True)
            holds[holds] = (g > 0) != (self.side[holds] > 0)
        return holds

    @np.errstate(all="ignore")
    def duals_agree(self, locked: Array) -> Array:
        """Stationarity in the data: whether the solver's duals belong to these points."""
        local, rows = self.local, self.local.rows
        slopes = rows.correlation_slopes[self.at]
        turn = rows.surface.correlation_slopes.between(slopes, self.normal, self.normal)
        expected = -self.side[:, None] * (self.direction[:, None] @ local.by_data)[:, 0]
        expected -= self.beta[:, None] * turn / 2
        sizes = np.where(local.data == 0, rows.surface.space.magnitudes, np.abs(local.data))
        floor = (np.where(self.corner, 1e-3, 1e-6) * self.distance.clip(1))[:, None] / sizes
        agree = np.abs(self.dbeta - expected) <= 1e-3 * np.abs(expected) + floor
        return np.all(agree | ~locked, axis=1)


class Point:
    """One of some Stationary points. It has their attributes, each as its own row of them."""

    def __init__(self, among: Stationary, index: int) -> None:
        self.among, self.index = among, index

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__["among"], name)[self.index]

    @property
    def local(self) -> Local:
        return self.among.local[np.array([self.index])]

    @property
    def surface(self) -> Any:
        return self.among.local.rows.surface
