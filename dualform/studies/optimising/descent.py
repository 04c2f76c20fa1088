"""From a start to the least cost, by steps of the master within a trust region.

Each beta is its tangent at the present design, bent by the change in its duals from one design to
the next (a symmetric rank-one update). The tangent at a nearby design is kept as a cut only if it
does not cut off the present one. That finds a corner, where plain accumulated cuts would fail on a
beta that is not concave.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import log_ndtr, ndtr

from dualform.expressions.algebra import Array
from dualform.expressions.tape import Tape
from dualform.models.limit_states.definitions import Definitions
from dualform.models.variables.quantiles import log_normal_density
from dualform.studies.optimising.master import OF_A_CONSTRAINT, PENALTY, Cut, Master, Step
from dualform.studies.responses import Response

_FEASIBLE, _SETTLED, _LEAST_RADIUS = 1e-4, 1e-6, 1e-5
# A step of this share of each size must promise less than the next, or the search goes on.
_PROBE, _STATIONARY = 0.01, 4e-5


@dataclass(frozen=True)
class Trial:
    x: Array
    responses: Mapping[str, Response]


@dataclass(frozen=True)
class Question:
    formulas: Sequence[str]
    tapes: Sequence[Tape]
    definitions: Definitions
    varied: Sequence[str]
    fixed: Mapping[str, float]
    low: Array
    high: Array
    goals: Mapping[str, float]
    losses: Mapping[str, float]
    shifts: Mapping[str, float] = field(default_factory=dict)
    """What simulation adds to each first-order beta."""

    def beta(self, trial: Trial, name: str) -> float:
        return trial.responses[name].beta + self.shifts.get(name, 0)

    @np.errstate(all="ignore")
    def worked(self, x: Array) -> Array:
        """Each formula."""
        data = {n: np.float64(v) for n, v in (*self.fixed.items(), *zip(self.varied, x))}
        return np.array([tape.replay(data)[0] for tape in self.tapes], dtype=float)

    def cost(self, trial: Trial) -> float:
        losses = (loss * ndtr(-self.beta(trial, name)) for name, loss in self.losses.items())
        return float(self.worked(trial.x)[0] + sum(losses))

    def sizes(self, x: Array) -> Array:
        width = self.high - self.low
        return np.where(x == 0, width, np.abs(x).clip(1e-6 * width, width))

    def scales(self, x: Array) -> Array:
        """How far each formula moves when every datum moves by its size."""
        here, steps = self.worked(x), np.diag(self.sizes(x) * np.where(x < self.high, 1e-3, -1e-3))
        moved = np.nansum([np.abs(self.worked(x + step) - here) for step in steps], axis=0) / 1e-3
        return np.where(moved > 0, moved, np.where(np.abs(here) > 0, np.abs(here), 1))

    def shortfalls(self, trial: Trial, scales: Array | None = None) -> Array:
        scales = self.scales(trial.x) if scales is None else scales
        gaps = [goal - self.beta(trial, name) for name, goal in self.goals.items()]
        return np.r_[gaps, -self.worked(trial.x)[1:] / scales[1:]].clip(0)

    def rank(self, trial: Trial) -> tuple[float, float]:
        """The less the better: how far it falls short, then its cost."""
        short = float(self.shortfalls(trial) @ self.weights)
        if math.isnan(short + self.cost(trial)):
            return math.inf, math.inf
        return short if short > 2 * _FEASIBLE else 0, self.cost(trial)

    @property
    def weights(self) -> Array:
        return np.r_[[1] * len(self.goals), [OF_A_CONSTRAINT] * len(self.tapes[1:])]


class Descent:
    def __init__(self, question: Question, analyse: Callable[[Array], Trial], start: Trial) -> None:
        self.question, self._analyse, self.here = question, analyse, start
        self.settled = False
        self._tried: list[Trial] = []
        self._curvatures: dict[tuple[str, bool], Array] = {}

    def run(self) -> "Descent":
        q, radius, penalties = self.question, 1.0, np.zeros(len(self.question.weights))
        doubts = 0
        for _ in range(60 + 5 * len(q.varied)):
            reach = radius * (q.high - q.low)
            master = self.master(reach)
            step, scale = self._best(master, reach), master.scales[0]
            # Powell's rule: above each price, and slow to forget a high one.
            wanted = np.minimum(1.5 * step.prices.clip(0) / scale + 0.02, PENALTY * q.weights)
            penalties = np.maximum(wanted, (penalties + wanted) / 2)

            def merit(trial: Trial, scales: Array = master.scales, by: Array = penalties) -> float:
                return q.cost(trial) / scales[0] + q.shortfalls(trial, scales) @ by

            now = merit(self.here)
            promised = now - step.cost / scale - step.shortfalls @ penalties
            if step.solved and self._is_idle(master, step, penalties, _SETTLED):
                if self._is_stationary(penalties):
                    self.settled = True
                    break
                if not self._curvatures and radius <= _PROBE:
                    break
                # The last short step may be all that is missing. If not, a curvature is wrong.
                if (doubts := doubts + 1) > 1 or np.array_equal(step.x, self.here.x):
                    self._curvatures.clear()
                    radius = min(radius, _PROBE)
                    continue
            trial = self._analyse(step.x)
            gained = now - merit(trial)
            length = float(np.max(np.abs(step.x - self.here.x) / (q.high - q.low)))
            self._learn(trial)
            if gained > max(0, 0.02 * promised):
                self._tried.append(self.here)
                self.here = trial
                radius = min(1, max(radius, 2 * length)) if gained > 0.3 * promised else length
            else:
                self._tried.append(trial)
                radius = min(radius, length) / 2.5
            if np.max(radius * (q.high - q.low) / master.sizes) < _LEAST_RADIUS:
                # No step helps: an integral's noise, or a jump in beta, is in the way.
                self.settled = self._is_stationary(penalties, slack=50)
                break
        best = min([self.here, *self._tried], key=q.rank)
        if not self.settled or q.rank(best)[0] == 0 < q.rank(self.here)[0]:
            self.here, self.settled = best, False
        return self

    def master(self, reach: Array, curved: bool = True) -> Master:
        q, here = self.question, self.here
        targets, failures = [], []
        near = [t for t in self._tried if np.all(np.abs(t.x - here.x) <= 3 * reach)]
        for name, goal in q.goals.items():
            cuts = []
            if own := self._cut(here, name, False):
                others = (self._cut(trial, name, False) for trial in near)
                cuts = [other for other in others if other and self._is_a_corner(own, other)]
                bend = self._curvatures.get((name, False)) if curved else None
                cuts.append(replace(own, curvature=bend))
            targets.append((goal, cuts))
        for name, loss in q.losses.items():
            odds = self._cut(here, name, True)
            bend = self._curvatures.get((name, True)) if curved else None
            certain = Cut(here.x, math.copysign(700, q.beta(here, name)), 0 * here.x, {})
            failures.append((loss, replace(odds, curvature=bend) if odds else certain))
        sizes, scales = q.sizes(here.x), q.scales(here.x)
        return Master(
            q.formulas, q.definitions, q.varied, q.fixed, sizes, scales, targets, failures
        )

    def prices(self) -> Step:
        """The master at the answer, for its duals."""
        return self._probe(curved=True)[1]

    def _probe(self, curved: bool) -> tuple[Master, Step]:
        reach = _PROBE * self.question.sizes(self.here.x)
        master = self.master(reach, curved)
        return master, master.step(self.here.x, *self._box(reach))

    def _box(self, reach: Array) -> tuple[Array, Array]:
        q, x = self.question, self.here.x
        return np.maximum(q.low, x - reach), np.minimum(q.high, x + reach)

    def _best(self, master: Master, reach: Array) -> Step:
        """An expected cost has a hollow where failure is rare, and another where it is certain."""
        low, high = self._box(reach)
        starts = [self.here.x]
        if master.failures:
            safer = sum(loss * odds.gradient for loss, odds in master.failures) > 0
            starts += [np.where(safer, high, low), np.where(safer, low, high)]
        steps = [master.step(start, low, high) for start in starts]
        weights = master.scales[0] * PENALTY * self.question.weights
        unsure = 1e-3 * master.scales[0]
        return min(steps, key=lambda s: s.cost + s.shortfalls @ weights + unsure * (not s.solved))

    def _is_stationary(self, penalties: Array, slack: float = 1) -> bool:
        """By the tangents alone, in case a curvature is wrong."""
        master, step = self._probe(curved=False)
        return step.solved and self._is_idle(master, step, penalties, slack * _STATIONARY)

    def _is_idle(self, master: Master, step: Step, penalties: Array, least: float) -> bool:
        """Whether a step would neither mend a shortfall nor save anything."""
        mended = self.question.shortfalls(self.here, master.scales) - step.shortfalls
        saved = (self.question.cost(self.here) - step.cost) / master.scales[0]
        worth = saved + mended @ np.minimum(step.prices.clip(0) / master.scales[0], penalties)
        return bool(mended.max(initial=0) < _FEASIBLE and worth < least * max([1, *penalties]))

    def _is_a_corner(self, own: Cut, other: Cut) -> bool:
        """Each tangent lies above the other's point, and they differ by more than a bend would."""
        sizes = self.question.sizes(own.at)
        turn, whole = (
            np.abs(g * sizes).sum() for g in (own.gradient - other.gradient, own.gradient)
        )
        distance = np.max(np.abs(own.at - other.at) / sizes)
        above = (
            other.along(own.at) >= own.value - 1e-9 and own.along(other.at) >= other.value - 1e-9
        )
        return bool(above and turn > max(0.02, 10 * distance) * whole)

    def _cut(self, trial: Trial, name: str, as_odds: bool) -> Cut | None:
        if not math.isfinite(beta := self.question.beta(trial, name)):
            return None
        value, by_beta = beta, 1.0
        if as_odds:
            holds, fails = float(log_ndtr(beta)), float(log_ndtr(-beta))
            value, by_beta = holds - fails, math.exp(log_normal_density(beta) - holds - fails)
        slopes = {datum: by_beta * s for datum, s in trial.responses[name].slopes.items()}
        gradient = np.nan_to_num([slopes.get(datum, 0.0) for datum in self.question.varied])
        return Cut(trial.x, value, gradient, slopes)

    def _learn(self, trial: Trial) -> None:
        q, sizes = self.question, self.question.sizes(self.here.x)
        for key in (*((name, False) for name in q.goals), *((name, True) for name in q.losses)):
            own, other = self._cut(self.here, *key), self._cut(trial, *key)
            if not (own and other):
                continue
            if not key[1] and self._is_a_corner(own, other):
                self._curvatures.pop(key, None)
                continue
            step = other.at - own.at
            bend = self._curvatures.get(key, np.zeros((len(step), len(step))))
            missed = other.gradient - own.gradient - bend @ step
            sure = np.linalg.norm(missed * sizes) * np.linalg.norm(step / sizes)
            if abs(missed @ step) > 0.01 * sure:
                self._curvatures[key] = bend + np.outer(missed, missed) / (missed @ step)
