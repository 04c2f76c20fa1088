"""Outside functions in an analysis: their surrogates, renewed until the engine's findings hold."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from dualform.analysis.first_order import FirstOrder, Task
from dualform.caveats import Caveat
from dualform.cluster import Spread
from dualform.expressions.algebra import NUMPY, Array
from dualform.files import PathLike, check_writable
from dualform.models.case import Case, with_rules
from dualform.models.events import survival_of
from dualform.models.limit_states.criterion import Criterion
from dualform.models.limit_states.function import Function
from dualform.models.result import LimitStateResult
from dualform.solvers.outside.calls import Calls, Kept, calls_of
from dualform.solvers.outside.known import Known
from dualform.solvers.outside.learner import FARTHEST, Learner, Population
from dualform.solvers.simulation.importance import Mixture
from dualform.solvers.simulation.target import (
    Estimate,
    Progress,
    Region,
    Samples,
    Target,
    generator,
)
from dualform.systems.linearisation import Plane

_POPULATION, _CENTRES = 6000, 60
_NOTABLY_UNSURE = 0.12
# A further design point is worth calls while it is about 1/50 as likely as the first, or more.
_WORTH_CALLS = 2 * np.log(50)


def functions_of(case: Case) -> dict[str, Function]:
    return {name: rule for name, rule in case.limit_states.items() if isinstance(rule, Function)}


def checkpoint_for(case: Case, checkpoint: PathLike | None) -> Path | None:
    if checkpoint is None or not functions_of(case):
        return None
    check_writable(checkpoint)
    return Path(checkpoint)


def notes(case: Case) -> Iterator[str]:
    for name, function in functions_of(case).items():
        yield (
            f"{name} rests on {calls_of(name, function).count} calls of the function "
            f"{function.name}. Its simulation ran on a surrogate, corrected by some of them."
        )


def for_a_run(case: Case, checkpoint: Path | None, spread: Spread, tell: Progress) -> Case:
    """With one tally and one budget for each function, however many loads it is analysed under."""
    functions = functions_of(case).items()
    calls = {name: Calls(name, own, checkpoint, spread, tell) for name, own in functions}
    return with_rules(case, {n: _kept(own, calls=calls[n]) for n, own in functions})


def for_a_study(case: Case, checkpoint: Path | None) -> Case:
    functions = functions_of(case).items()
    return with_rules(case, {n: _kept(own, checkpoint=checkpoint) for n, own in functions})


def _kept(own: Function, **place: Any) -> Kept:
    return Kept(own.function, budget=own.budget, timeout=own.timeout, **place)


class Surrogates:
    """Of the functions that one task needs."""

    def __init__(self, task: Task) -> None:
        self._task = task
        needed = {*task.names, *(name for event in task.events for name in event.limit_states)}
        self._learners = {
            name: Learner(Known(calls_of(name, function), task.row.space))
            for name, function in task.problem.functions.items()
            if needed & {name, survival_of(name)}
        }
        self._owners = {alias: n for n in self._learners for alias in (n, survival_of(n))}
        self._written = dict.fromkeys(self._learners, -1)
        self._unconfirmed: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._learners)

    def renewed(self) -> Task | None:
        """The task with their latest fits, if any has had more calls since the last time."""
        problem, space = self._task.problem, self._task.row.space
        criteria: dict[str, Criterion] = {}
        for name, learner in self._learners.items():
            if self._written[name] != (state := learner.known.changes):
                self._written[name] = state
                own = Criterion.of(name, learner.known.surrogate(), space.means)
                criteria |= {c.name: c for c in (own, own.survival) if c.name in problem.criteria}
        if criteria:
            problem = replace(problem, criteria={**problem.criteria, **criteria})
            self._task = replace(self._task, problem=problem)
        return self._task if criteria else None

    def confirm(self, first: FirstOrder) -> None:
        """Call each function wherever the first-order figures rest on its surrogate alone."""
        for plane, values, normals in self._untried(first):
            learner = self._learners[self._owners[plane.name]]
            if not learner.has_confirmed(values):
                learner.confirm(values, None if plane.joint else normals)

    def withdraw(self, first: FirstOrder) -> bool:
        """Any nearest design point that could not be confirmed. True if there is one."""
        self._unconfirmed = set()
        for plane, *_ in self._untried(first):
            self._unconfirmed.add(self._owners[plane.name])
            if plane.at in (search := first.searches[plane.name]).points[:1]:
                search.withdraw()
        return any(
            first.searches[name].withdrawn for name in self._owners if name in first.searches
        )

    def _untried(self, first: FirstOrder) -> list[tuple[Plane, dict[str, Any], dict[str, float]]]:
        planes = [
            Plane(name, point, search.space)
            for name, search in first.searches.items()
            for point in search.points
            if point.beta**2 < search.points[0].beta ** 2 + _WORTH_CALLS
        ]
        for system in first.systems.values():
            index = system.record.beta or 0
            planes += [
                plane
                for plane in system.planes.planes
                if plane.joint and plane.joint.at.beta**2 < index**2 + _WORTH_CALLS
            ]
        found = []
        for plane in (p for p in planes if p.name in self._owners and p.at.distance < FARTHEST):
            values = plane.space.values(plane.at.z, plane.space.numbers, NUMPY)
            if not self._learners[self._owners[plane.name]].has_confirmed(values):
                found.append((plane, values, dict(zip(plane.space.variables, plane.at.z))))
        return found

    def correct(self, first: FirstOrder, simulations: Mapping[Target, Estimate], seed: int) -> None:
        for name, learner in self._learners.items():
            aliases = [n for n in (name, survival_of(name)) if n in first.searches]
            populations = [
                _population(target, estimate, aliases, seed)
                for target, estimate in simulations.items()
                if estimate.typical.size and target.margins.keys() & aliases
            ]
            beta = min((p.beta for p in first.searches[aliases[0]].points), default=4.0, key=abs)
            learner.correct(populations, max(2.5, abs(beta) + 1))

    def noise(self, target: Target) -> float:
        """What the surrogates add to the cov of its simulated pf."""
        owners = {self._owners[name] for name in target.margins if name in self._owners}
        return max((self._learners[name].unsure for name in owners), default=0.0) / 3

    def counted(self, name: str, record: LimitStateResult) -> LimitStateResult:
        if name not in self._learners:
            return record
        return replace(record, evaluations=self._learners[name].known.calls.count)

    def warnings(self, first: FirstOrder) -> Iterator[Caveat]:
        for name, learner in self._learners.items():
            known, search = learner.known, first.searches.get(name)
            calls = f"{known.count} calls of {known.calls.function.name}"
            remedy = "Raise its budget" if known.room < 20 else "Look for noise or a jump in g"
            if search and search.withdrawn:
                text = f"{calls} did not settle its design point, so there is no beta. {remedy}."
                yield Caveat("not_converged", name, text)
            elif name in self._unconfirmed:
                text = f"{calls} did not confirm every design point that systems count. {remedy}."
                yield Caveat("in_doubt", name, text)
            if search and search.points and search.points[0].distance >= FARTHEST:
                text = (
                    f"it did not fail within {FARTHEST:g} standard deviations, the farthest that a "
                    "function is called. Its beta is a surrogate's: take it only as remote."
                )
                yield Caveat("remote", name, text)
            if learner.rough and search and search.points:
                text = (
                    "g has a corner, a jump or much noise at its design point, so its first-order "
                    "beta and sensitivities are rough. Use the simulation."
                )
                yield Caveat("rough", name, text)
            if learner.unsure > _NOTABLY_UNSURE:
                text = (
                    f"after {calls}, the surrogate that is simulated may still be wrong about "
                    f"{min(learner.unsure, 1):.0%} of pf. {remedy}."
                )
                yield Caveat("unsure", name, text)
            if known.calls.inherited:
                text = (
                    f"its file has changed, but {known.calls.inherited} earlier calls were kept, "
                    "as a few came out the same again. If the change alters g, run once more."
                )
                yield Caveat("inherited", name, text)


def _population(target: Target, estimate: Estimate, aliases: list[str], seed: int) -> Population:
    space = target.space
    # Among many variables, a sample is mostly noise, and a poor centre for others.
    centres = estimate.typical[: _CENTRES * (len(space.variables) <= 4)] @ space.root.inverse
    regions = [*target.regions, *(Region.plain(0.0, centre) for centre in centres)]
    regions = [replace(r, log_probability=0.0) for r in regions]
    mixture = Mixture(regions or [Region.plain(0.0, estimate.typical.mean(0) @ space.root.inverse)])
    u = mixture.draw(_POPULATION, generator(seed, 6))
    samples = Samples(space, u)
    fails = {name: ~(samples.g(margin) > 0) for name, margin in target.margins.items()}

    def outcome(failed: bool) -> Array:
        given = fails | {n: np.full(_POPULATION, failed != (i > 0)) for i, n in enumerate(aliases)}
        return target.event.fold(
            given.__getitem__,
            lambda f: reduce(np.logical_or, f),
            lambda f: reduce(np.logical_and, f),
        )

    matters = (outcome(True) != outcome(False)) & (np.linalg.norm(u, axis=0) < FARTHEST)
    rarer = np.log(-np.expm1(estimate.log_pf) + 1e-6) if estimate.survivors else estimate.log_pf
    shares = np.exp(mixture.log_weights(u[:, matters]) - rarer) / _POPULATION
    values = {n: v[matters] if np.ndim(v) else v for n, v in samples.values.items()}
    return Population(values, shares)
