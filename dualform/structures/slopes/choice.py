"""Of all the surfaces seen, those that the engine solves and those that simulation tries."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, softmax

from dualform.expressions.algebra import Array
from dualform.structures.slopes.assessor import Assessor, Trial
from dualform.structures.slopes.equilibrium import RIGOROUS
from dualform.structures.slopes.loading import forces, settled
from dualform.structures.slopes.modes import Modes, modes_of
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.slices import Slices

_ALIKE = 0.985
"""Surfaces whose margins correlate more than this are one group."""
MOST_GROUPS, MOST_SURFACES = 24, 16
# An implicit block takes several times as long; with fields, only simulation gets the system right.
_MOST_IF_SLOW = 8
_IRRELEVANT = 5.0
_MOST_SIMULATED, _MOST_IN_FIELDS = 3000, 2000


@dataclass(frozen=True, eq=False)
class Chosen:
    assessor: Assessor
    trial: Trial
    pool: Pool
    """First the limit states, and then the other surfaces that simulation tries."""
    count: int
    """Of the limit states."""
    modes: tuple[Modes, ...] = ()

    @classmethod
    def given(cls, assessor: Assessor, pool: Pool) -> "Chosen":
        return cls.of(assessor, pool, len(pool))

    @classmethod
    def among(cls, assessor: Assessor, every: Pool) -> "Chosen":
        slow = assessor.method in RIGOROUS or assessor.fields
        own = _representatives(every, _MOST_IF_SLOW if slow else MOST_SURFACES)
        near = every[np.argsort(every.beta)]
        near = near[(near.beta < near.beta[0] + (3 if assessor.fields else _IRRELEVANT))]
        # Of surfaces that are all but the same, the least reliable serves for all.
        marks, cell, most = near.alpha, 0.015, _MOST_SIMULATED
        if assessor.fields:
            height, most = assessor.section.height, _MOST_IN_FIELDS
            # The less likely, the coarser.
            coarse = 2 ** np.floor(near.beta - near.beta.min(initial=np.inf))[:, None]
            marks = near.outline * [0.3, 0.3, 1, 1, 1] / height / coarse
        kept = np.arange(len(near))
        while len(kept) > most or cell == 0.015:
            cells = np.column_stack([np.round(marks / cell), near.mechanism, near.side])
            kept, cell = np.unique(cells, axis=0, return_index=True)[1], 1.2 * cell
        return cls.of(assessor, Pool.joined([every[own], near[kept]]), len(own))

    @classmethod
    def of(cls, assessor: Assessor, pool: Pool, count: int) -> "Chosen":
        slices, none = assessor.slices_of(pool), np.zeros((len(pool), 0, assessor.count))
        if not assessor.fields:
            return cls(assessor, Trial(slices, pool.side, pool.frozen, none, none), pool, count)
        parts = (slice(count), slice(count, None))[: 1 + (len(pool) > count)]
        found = [assessor.with_beta(pool[own], slices[own], n) for own, n in zip(parts, (12, 0))]
        pool, trial = Pool.joined([p for p, _ in found]), Trial.joined([t for _, t in found])
        shares = pool.shares
        modes = tuple(
            modes_of(assessor.fields, i, trial, list(range(count)), shares)
            for i in range(len(assessor.fields.names))
        )
        lost = np.transpose([own.lost for own in modes])
        beta = pool.beta - np.sum(np.sqrt(lost) * pool.alpha[:, -len(modes) :], axis=1)
        return cls(assessor, trial, replace(pool, beta=beta.clip(max=99)), count, modes)

    @property
    def surfaces(self) -> Pool:
        return self.pool[: self.count]

    @property
    def slices(self) -> Slices:
        return self.trial.slices

    def settled(self, varied: frozenset[str]) -> Slices:
        """Its slices, for values of which only these differ from the means."""
        if varied not in self._settled:
            assessor = self.assessor
            self._settled[varied] = settled(assessor.section, self.slices, assessor.means, varied)
        return self._settled[varied]

    @cached_property
    def _settled(self) -> dict[frozenset[str], Slices]:
        return {}

    @cached_property
    def planes(self) -> Array:
        """Each one's alpha, over the plain variables and then the modes."""
        plain = len(self.assessor.space.variables)
        own = (a[:, None] * m.averages for a, m in zip(self.pool.alpha.T[plain:], self.modes))
        return np.hstack([self.pool.alpha[:, :plain], *own]).astype(np.float32)

    @cached_property
    @np.errstate(all="ignore")
    def units(self) -> Array:
        """What makes each explicit margin about F - 1."""
        assessor, frozen = self.assessor, self.pool.frozen
        loads = forces(assessor.section, self.slices, assessor.means)
        strengthless = replace(loads, cohesion=0 * loads.cohesion, friction=0 * loads.friction)
        return np.abs(assessor.margins(strengthless, frozen).sum(axis=-1))

    @property
    def lost(self) -> float:
        """The share of a field's variance along a typical surface that its modes leave out."""
        shares = self.pool.shares
        return max((float(shares @ modes.lost) for modes in self.modes), default=0.0)


def groups(pool: Pool, most: int) -> list[int]:
    """The least reliable surface of each group of highly correlated ones."""
    free = pool.beta < pool.beta.min() + 3
    leaders: list[int] = []
    while free.any() and len(leaders) < most:
        leaders.append(int(np.argmin(np.where(free, pool.beta, np.inf))))
        free &= pool.alpha @ pool.alpha[leaders[-1]] < _ALIKE
    return leaders


def of_each_mechanism(pool: Pool, figures: Array) -> list[int]:
    kinds = pool.mechanism * pool.side + 10 * pool.side
    best = (int(np.argmin(np.where(kinds == kind, figures, np.inf))) for kind in np.unique(kinds))
    return [i for i in best if np.isfinite(figures[i])]


def typical_failures(pool: Pool, count: int) -> Array:
    """Points in u, well apart, at which some surface is about to fail."""
    u = _failures(pool[groups(pool, MOST_GROUPS)], 10 * count)[0]
    chosen = [0]
    while len(chosen) < count:
        gaps = np.linalg.norm(u[:, None] - u[chosen], axis=2).min(axis=1)
        chosen.append(int(np.argsort(gaps)[-len(u) // 6]))
    return u[chosen]


def _representatives(pool: Pool, most: int) -> list[int]:
    """The critical surfaces, then those that add most to the probability that any fails."""
    chosen = [int(np.argmin(pool.factor))]
    if np.isfinite(pool.beta).any():
        others = sorted(of_each_mechanism(pool, pool.beta), key=pool.beta.__getitem__)
        others = [i for i in others if pool.beta[i] < pool.beta.min() + 6][: most // 2]
        chosen = list(dict.fromkeys([int(np.argmin(pool.beta)), *chosen, *others]))
        leaders = groups(pool, MOST_GROUPS)
        u, weights = _failures(pool[leaders])
        candidates = np.unique(np.r_[chosen, leaders, np.argsort(pool.beta)[:6000:4]])
        fails = pool.beta[candidates, None] + pool.alpha[candidates] @ u.T <= 0
        left = weights * ~fails[np.isin(candidates, chosen)].any(axis=0)
        while len(chosen) < most and (gains := fails @ left).max() > 0.004 * weights.sum():
            chosen.append(int(candidates[np.argmax(gains)]))
            left = left * ~fails[np.argmax(gains)]
    return sorted(chosen, key=lambda i: (pool.beta[i], pool.factor[i]))


def _failures(leaders: Pool, count: int = 4000) -> tuple[Array, Array]:
    """Weighted points on and just short of the groups' failure regions."""
    random = np.random.default_rng(0)
    beta = leaders.beta - 0.2
    which = random.choice(len(leaders), count, p=softmax(log_ndtr(-beta)))
    u, alpha = random.standard_normal((count, leaders.alpha.shape[1])), leaders.alpha[which]
    along = ndtri_exp(log_ndtr(-beta[which]) + np.log(random.random(count)))
    u += alpha * (along - np.sum(u * alpha, axis=1))[:, None]
    return u, 1 / np.sum(beta + u @ leaders.alpha.T <= 1e-9, axis=1).clip(1)
