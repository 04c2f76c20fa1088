"""F and a quick beta of many surfaces. These only choose the surfaces; the engine solves those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import NUMPY, Array
from dualform.models.variables.space import Space
from dualform.solvers.search.design_point import grouped
from dualform.solvers.search.scouting import descend
from dualform.structures import values
from dualform.structures.slopes import safety
from dualform.structures.slopes.circles import Arcs
from dualform.structures.slopes.equilibrium import LEAST_M_ALPHA, RIGOROUS, Forces
from dualform.structures.slopes.fields import Fields, covariance
from dualform.structures.slopes.loading import forces, settled
from dualform.structures.slopes.polylines import Polylines
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices, count_for, cut

_FARTHEST = 40.0


@dataclass(frozen=True)
class Trial:
    """Surfaces with what makes their margins explicit. Each field counts as one variable, after the
    others in u: it takes the shape that brings on failure soonest."""

    slices: Slices
    side: Array
    frozen: Array
    shapes: Array
    """[surface, field, slice]: its value for each unit of that variable."""
    weights: Array
    """Likewise, those with which the field's slices add up to that variable."""

    def __getitem__(self, rows: Any) -> "Trial":
        return Trial(*(part[rows] for part in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence["Trial"]) -> "Trial":
        slices, *rest = zip(*(vars(part).values() for part in parts))
        return cls(Slices.joined(slices), *map(np.concatenate, rest))


@dataclass(frozen=True, eq=False)
class Assessor:
    section: Section
    space: Space
    """Without the fields."""
    method: str
    slices: int
    corners: int = 2
    """The most that a polyline has."""
    fields: Fields | None = None

    @cached_property
    def count(self) -> int:
        return count_for(self.section, self.slices, self.corners - 2)

    @cached_property
    def size(self) -> int:
        return len(self.space.variables) + (len(self.fields.names) if self.fields else 0)

    @cached_property
    def means(self) -> dict[str, Any]:
        return self.space.means | (self.fields.space.means if self.fields else {})

    @cached_property
    def random(self) -> set[str]:
        space = self.space
        return {name for name in space.means if space.variables.keys() & space.behind([name])}

    @cached_property
    def nothing(self) -> Pool:
        """An empty pool."""
        shapes = [
            (),
            (3,),
            (5,),
            (self.corners, 2),
            (5,),
            (),
            (),
            (),
            (),
            (self.size,),
            (2,),
            (),
            (),
        ]
        kinds = [int, *[float] * 5, int, *[float] * 4, bool, bool]
        return Pool(*(np.zeros((0, *shape), kind) for shape, kind in zip(shapes, kinds)))

    def slices_of(self, pool: Pool) -> Slices:
        groups = list(grouped(zip(pool.side.tolist(), pool.round.tolist())))
        parts = [cut(self.section.turned(k[0]), pool[own].paths, self.count) for k, own in groups]
        return Slices.joined(parts)[np.argsort(np.concatenate([own for _, own in groups]))]

    def margins(self, loads: Forces, frozen: Array) -> Array:
        """Each slice's part in a margin that has the sign of F - 1, and needs no iteration."""
        if self.method in RIGOROUS:
            return loads.between_slices(self.method).margins(frozen[..., :1], frozen[..., 1:])
        return loads.resistances(self.method) - loads.driving[..., None] / self.count

    @np.errstate(all="ignore")
    def assess(
        self,
        turned: Section,
        paths: Arcs | Polylines,
        shape: Array,
        with_beta: bool = True,
        starts: Array | None = None,
    ) -> Pool:
        """`starts` are points in u near the design points, if any are known."""
        slices, count = cut(turned, paths, self.count), len(shape)
        lean = settled(turned, slices, self.means, self.random if with_beta else ())
        at_means, side = forces(turned, lean, self.means), np.full(count, turned.side)
        round_ = isinstance(paths, Arcs)
        steep = at_means.wedged() & round_ & (self.method != "fellenius")
        frozen, unsolved = np.zeros((count, 2)), np.zeros(count, dtype=bool)
        if self.method in RIGOROUS:
            found = safety.balanced(at_means, self.method)
            factor, frozen = found.factor, np.transpose([found.slope, found.mix])
            steep |= ~(found.regular & (found.m_alpha >= LEAST_M_ALPHA)) & (not round_)
            unsolved = np.isnan(factor) & (at_means.driving > 0)
            if round_:
                frozen = _as_bishop(slices)
                if unsolved.any():
                    factor = np.where(unsolved, safety.factor_of_safety(at_means, "bishop"), factor)
        else:
            factor = safety.factor_of_safety(at_means, self.method)
        quarters = paths.at(np.tile([0.25, 0.5, 0.75], (count, 1)))[1]
        nothing = np.full((count, self.corners, 2), np.nan)
        pool = Pool(
            side,
            shape,
            np.transpose(list(vars(paths).values())[:5]) if round_ else np.full((count, 5), np.nan),
            nothing if isinstance(paths, Arcs) else paths.corners,
            np.hstack([slices.x[:, [0, -1]], quarters]),
            (slices.ground - slices.base).max(axis=-1),
            _mechanism(turned, slices),
            factor,
            np.full(count, np.inf),
            np.zeros((count, self.size)),
            frozen,
            unsolved,
            steep,
        )
        sound = np.flatnonzero(~steep & (at_means.driving > 0) & (round_ | np.isfinite(factor)))
        if with_beta and self.size and len(sound):
            own = self.with_beta(
                pool[sound], lean[sound], 1, starts if starts is None else starts[sound]
            )[0]
            own.beta[own.unsolved & ~own.round] = np.inf
            for name in ("beta", "alpha", "frozen", "unsolved"):
                getattr(pool, name)[sound] = getattr(own, name)
        return pool

    @np.errstate(all="ignore")
    def with_beta(
        self, pool: Pool, slices: Slices, passes: int = 1, starts: Array | None = None
    ) -> tuple[Pool, Trial]:
        """Each pass makes the margin explicit afresh, at the last one's design point."""
        u, none = np.zeros((len(pool), self.size)), np.zeros((len(pool), 0, self.count))
        u = u if starts is None else starts.copy()
        trial = self._shaped(Trial(slices, pool.side, pool.frozen.copy(), none, none), u)
        beta, alpha = self._first_order(trial) if starts is None else self._descend(trial, u, 4)
        unsolved, rigorous = pool.unsolved.copy(), self.method in RIGOROUS
        # Far from F = 1 the explicit margin may pass a pole, and call a safe surface failed.
        if rigorous and len(odd := np.flatnonzero((beta < 0) & (pool.factor > 1) & ~pool.round)):
            at_median = safety.balanced(self._forces(trial[odd], 0 * u[odd]), self.method).factor
            beta[odd[~(at_median < 1.02)]] = np.inf
        for _ in range(passes if rigorous or (self.fields and passes > 1) else 0):
            if not len(near := np.flatnonzero(np.isfinite(beta))):
                break
            u[near] = -beta[near, None] * alpha[near]
            if rigorous and len(own := near[~unsolved[near]]):
                start = np.transpose([np.ones(len(own)), trial.frozen[own, 0]])
                known = None if pool.round[own].any() else start
                there = safety.balanced(self._forces(trial[own], u[own]), self.method, known, 0.01)
                sound = (np.abs(there.factor - 1) < 0.3) & there.regular
                sound &= pool.round[own] | (there.m_alpha >= LEAST_M_ALPHA / 2)
                unsolved[own] = ~sound
                trial.frozen[own[sound]] = np.transpose([there.slope, there.mix])[sound]
            trial = self._shaped(trial, u) if passes > 1 else trial
            beta[near], alpha[near] = self._descend(trial[near], u[near], 1 + passes)
        return replace(pool, beta=beta, alpha=alpha, frozen=trial.frozen, unsolved=unsolved), trial

    def distances(self, one: Pool, u: Array) -> Array:
        """Of the later points from a surface's limit state, by its slope at the first."""
        trial = self.with_beta(one, self.slices_of(one), passes=0)[1]
        g = self._margin(
            trial[np.zeros(len(u) + 1, dtype=int)], np.vstack([u, u[0] + 1e-3 * one.alpha])
        )
        return g[1:-1] * 1e-3 / (g[-1] - g[0])

    def _forces(self, trial: Trial, u: Array, nudged: int | None = None) -> Forces:
        """`u` has a row for each surface. One field may be `nudged` up at every slice."""
        space, plain = self.space, len(self.space.variables)
        z = (u[:, :plain] @ space.root.matrix).T[..., None]
        x: Mapping[str, Any] = space.values(z, space.numbers, NUMPY)
        if self.fields:
            shapes = (
                trial.shapes if trial.shapes.size else np.zeros((1, self.size - plain, self.count))
            )
            own = [
                shapes[:, i] * t[:, None] + 1e-4 * (i == nudged) for i, t in enumerate(u.T[plain:])
            ]
            x = {**x, **dict(self.fields.strengths(own))}
        return forces(self.section, trial.slices, x)

    def _margin(self, trial: Trial, u: Array) -> Array:
        return self.margins(self._forces(trial, u), trial.frozen).sum(axis=-1)

    def _shaped(self, trial: Trial, u: Array) -> Trial:
        """With each field in the shape that the margin's slopes at u call for."""
        if not self.fields:
            return trial
        here, *moved = (
            self.margins(self._forces(trial, u, i), trial.frozen)
            for i in (None, *range(len(self.fields.names)))
        )
        weights = np.nan_to_num(np.stack(moved, axis=1) - here[:, None])
        shapes = np.zeros(weights.shape)
        for i in range(len(moved)):
            edges = self.fields.spread(i, trial.slices, trial.side)
            # A few surfaces at a time, to stay in the cache.
            for part in (slice(start, start + 16) for start in range(0, len(u), 16)):
                own = covariance(edges[:, part], edges[:, part])
                shapes[part, i] = (own @ weights[part, i, :, None])[..., 0]
        sd = np.sqrt(np.sum(shapes * weights, axis=-1, keepdims=True)).clip(1e-300)
        return replace(trial, shapes=shapes / sd, weights=weights / sd)

    def _first_order(self, trial: Trial) -> tuple[Array, Array]:
        beta, alpha = self._descend(trial, np.zeros((len(trial.side), self.size)))
        # A load may do nothing at the median and much further out, as water that rises to a circle.
        for way in self._loads:
            probes = np.outer((beta + 2).clip(0, 10), way)
            if len(at := np.flatnonzero((beta > 0) & (self._margin(trial, probes) < 0))):
                other, its_alpha = self._descend(trial[at], probes[at])
                nearer = other < beta[at]
                beta[at[nearer]], alpha[at[nearer]] = other[nearer], its_alpha[nearer]
        return beta, alpha

    @cached_property
    def _loads(self) -> list[Array]:
        """The ways in u in which each random water level rises and falls."""
        space, levels = self.space, values.names(self.section.water)
        rows = np.pad(space.root.matrix, [(0, 0), (0, self.size - len(space.variables))])
        random = (name for name in space.behind(levels) if name in space.variables)
        return [way * rows[space.index[name]] for name in random for way in (1, -1)]

    def _descend(self, trial: Trial, starts: Array, steps: int = 10) -> tuple[Array, Array]:
        def gradient(u: Array, at: Array) -> tuple[Array, Array]:
            own = trial if len(at) == len(starts) else trial[at]
            g, *moved = (
                self._margin(own, u + d) for d in 1e-6 * np.eye(self.size + 1, self.size, -1)
            )
            return g, (np.transpose(moved) - g[:, None]) / 1e-6

        # An error in position is only of second order in beta.
        scouts = descend(gradient, starts, tolerance=0.05, steps=steps)
        side, margin = (
            np.where(self._margin(trial, 0 * starts) > 0, 1, -1),
            self._margin(trial, scouts.u),
        )
        steepness = np.linalg.norm(scouts.slope, axis=1)
        alpha = scouts.slope / steepness[:, None]
        to_plane = margin / steepness - np.sum(alpha * scouts.u, axis=1)
        close = scouts.arrived | (np.abs(side * scouts.distance - to_plane) < 0.03)
        beta = np.where(close, to_plane, side * scouts.distance)
        lost = ~(np.abs(beta) < _FARTHEST) | np.isnan(alpha).any(axis=1) | (side * beta < -1e-6)
        return np.where(lost, np.inf, beta), np.where(lost[:, None], 0, alpha)


def _as_bishop(slices: Slices) -> Array:
    """The slope and the mix that make the explicit margin Bishop's: moments about the centre."""
    above = (slices.lever * slices.cos).mean(axis=-1)
    return np.transpose([0 * above, (slices.x[:, -1] - slices.x[:, 0]) / above])


def _mechanism(turned: Section, slices: Slices) -> Array:
    """An index into MECHANISMS, by where the surface runs against the toe of its face."""
    ground, height = turned.ground, turned.height
    onward = np.minimum.accumulate(ground.y[::-1])[::-1]
    toe = onward[np.searchsorted(ground.x, slices.x[:, 0]).clip(max=len(onward) - 1)]
    depth = (slices.ground - slices.base).max(axis=-1)
    through_toe = (slices.edges[:, -1] < toe + 0.1 * height) & (depth > 0.3 * height)
    return np.where(slices.base.min(axis=-1) < toe - 0.2 * height, 2, through_toe.astype(int))
