"""Trial circles with their factor of safety and a quick beta, from which the search chooses."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import NUMPY, Array
from dualform.models.variables.space import Space
from dualform.solvers.search.scouting import descend
from dualform.structures import values
from dualform.structures.slopes import safety
from dualform.structures.slopes.circles import Arcs
from dualform.structures.slopes.equilibrium import Forces, forces
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices, cut

MECHANISMS = ("shallow", "toe", "deep")
_FARTHEST = 40.0


@dataclass(frozen=True)
class Pool:
    slices: Slices
    side: Array
    shape: Array
    """As in circles.from_ends; NaN for a circle that the user gave."""
    arc: Array
    """xc, yc, radius and the x of each end, in the section as it is turned."""
    mechanism: Array
    factor: Array
    beta: Array
    alpha: Array
    """The tangent plane is beta + alpha @ u."""
    correction: Array
    """Spencer's F over Bishop's, at the design point; otherwise 1."""
    unsolved: Array
    """Whether Spencer's method has no solution on it, so that Bishop's stands in."""
    steep: Array
    """Whether it leaves the ground too steeply for the method."""

    def __len__(self) -> int:
        return len(self.side)

    def __getitem__(self, rows: Any) -> "Pool":
        return Pool(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Pool"]) -> "Pool":
        arrays = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)[1:])
        return cls(Slices.joined([part.slices for part in parts]), *arrays)

    @property
    def depth(self) -> Array:
        return (self.slices.ground - self.slices.base).max(axis=-1)

    def circle(self, i: int) -> list[float]:
        """xc, yc and the radius, in the user's section."""
        xc, yc, radius = self.arc[i, :3].tolist()
        return [int(self.side[i]) * xc, yc, radius]


@dataclass(frozen=True, eq=False)
class Assessor:
    section: Section
    space: Space
    method: str
    slices: int

    @cached_property
    def explicit(self) -> str:
        """The method that gives the margin without iterating."""
        return "fellenius" if self.method == "fellenius" else "bishop"

    def forces_at(self, slices: Slices, u: Array) -> Forces:
        """`u` has a row for each circle."""
        z = (u @ self.space.root.matrix).T[..., None]
        return forces(self.section, slices, self.space.values(z, self.space.numbers, NUMPY))

    @np.errstate(all="ignore")
    def assess(self, turned: Section, arcs: Arcs, shape: Array) -> Pool:
        slices = cut(turned, arcs, self.slices)
        at_means = forces(turned, slices, self.space.means)
        factor = safety.factor_of_safety(at_means, self.method)
        steep = at_means.wedged() & (self.method != "fellenius")
        beta, alpha = (
            np.full(len(factor), np.inf),
            np.zeros((len(factor), len(self.space.variables))),
        )
        correction, sound = np.ones(len(factor)), np.flatnonzero(~steep & (at_means.driving > 0))
        if alpha.size and len(sound):
            beta[sound], alpha[sound] = self._first_order(slices[sound])
        unsolved = np.zeros(len(factor), dtype=bool)
        if self.method == "spencer":
            unsolved = np.isnan(factor) & (at_means.driving > 0)
            factor = np.where(unsolved, safety.factor_of_safety(at_means, "bishop"), factor)
            if len(near := np.flatnonzero(np.isfinite(beta) & ~unsolved)):
                u = -beta[near, None] * alpha[near]
                there = safety.spencer(self.forces_at(slices[near], u))[0]
                unsolved[near] = ~(np.abs(there - 1) < 0.3)
                correction[near] = np.where(unsolved[near], 1, there)
                beta[near], alpha[near] = self._descend(slices[near], correction[near], u)
        arc = np.transpose([arcs.xc, arcs.yc, arcs.radius, arcs.left, arcs.right])
        side = np.full(len(factor), turned.side)
        return Pool(
            slices,
            side,
            shape,
            arc,
            _mechanism(turned, arcs, slices),
            factor,
            beta,
            alpha,
            correction,
            unsolved,
            steep,
        )

    def _margin(self, slices: Slices, u: Array, correction: Array | float = 1.0) -> Array:
        loads = self.forces_at(slices, u)
        return correction * loads.resisting(self.explicit) - loads.driving

    def _first_order(self, slices: Slices) -> tuple[Array, Array]:
        """These only choose the surfaces; the engine solves those it keeps."""
        count, size = len(slices.width), len(self.space.variables)
        beta, alpha = self._descend(slices, np.ones(count), np.zeros((count, size)))
        # A load may do nothing at the median and much further out, as water that rises to a circle.
        for way in self._loads:
            probes = np.outer((beta + 2).clip(0, 10), way)
            if len(at := np.flatnonzero((beta > 0) & (self._margin(slices, probes) < 0))):
                other, its_alpha = self._descend(slices[at], np.ones(len(at)), probes[at])
                nearer = other < beta[at]
                beta[at[nearer]], alpha[at[nearer]] = other[nearer], its_alpha[nearer]
        return beta, alpha

    @cached_property
    def _loads(self) -> list[Array]:
        """The ways in u in which each random water level rises and falls."""
        names = (
            n
            for n in self.space.behind(values.names(self.section.water))
            if n in self.space.variables
        )
        return [way * self.space.root.matrix[self.space.index[n]] for n in names for way in (1, -1)]

    def _descend(self, slices: Slices, correction: Array, starts: Array) -> tuple[Array, Array]:
        def gradient(u: Array, at: Array) -> tuple[Array, Array]:
            own, shifts = slices[at], 1e-6 * np.eye(u.shape[1] + 1, u.shape[1], -1)
            g, *moved = (self._margin(own, u + shift, correction[at]) for shift in shifts)
            return g, (np.transpose(moved) - g[:, None]) / 1e-6

        # An error in position is only of second order in beta.
        scouts = descend(gradient, starts, tolerance=0.02, steps=12)
        side = np.where(self._margin(slices, 0 * starts, correction) > 0, 1, -1)
        alpha = scouts.slope / np.linalg.norm(scouts.slope, axis=1, keepdims=True)
        to_plane = self._margin(slices, scouts.u, correction) / np.linalg.norm(scouts.slope, axis=1)
        beta = np.where(
            scouts.arrived, to_plane - np.sum(alpha * scouts.u, axis=1), side * scouts.distance
        )
        lost = ~(np.abs(beta) < _FARTHEST) | np.isnan(alpha).any(axis=1) | (side * beta < -1e-6)
        return np.where(lost, np.inf, beta), np.where(lost[:, None], 0, alpha)


def _mechanism(turned: Section, arcs: Arcs, slices: Slices) -> Array:
    """An index into MECHANISMS, by where the arc runs against the toe of its face."""
    ground, height = turned.ground, turned.height
    onward = np.minimum.accumulate(ground.y[::-1])[::-1]
    toe = onward[np.searchsorted(ground.x, arcs.left).clip(max=len(onward) - 1)]
    depth = (slices.ground - slices.base).max(axis=-1)
    through_toe = (slices.edges[:, -1] < toe + 0.1 * height) & (depth > 0.3 * height)
    return np.where(slices.base.min(axis=-1) < toe - 0.2 * height, 2, through_toe.astype(int))
