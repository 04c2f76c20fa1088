"""One row's first-order figures, set against simulation and audited. Only here do they meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dualform.analysis import audit, checks, first_order, limit_states, sampling, slips, updating
from dualform.analysis.first_order import FirstOrder, Task
from dualform.analysis.outside import Surrogates
from dualform.analysis.systems import Combined
from dualform.caveats import Caveat
from dualform.cluster import Spread, serially
from dualform.models.case import SimulationSettings
from dualform.models.events import Event, survival_of
from dualform.models.problem import Problem
from dualform.models.result import LimitStateResult, Reliability, SystemResult, best_pf
from dualform.sensitivity import simulated
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.search.found import Found
from dualform.solvers.simulation.choice import sharpen, simulate
from dualform.solvers.simulation.target import Estimate, Progress, Target, silent

_MOST_ROUNDS, _MOST_RENEWALS = 3, 6
# What is not worth saying of a surface that a search chose, where it adds next to nothing.
_ADVISORY = ("several", "in_doubt", "short", "unchecked", "no_failure_found")


@dataclass(frozen=True)
class Records:
    limit_states: dict[str, LimitStateResult]
    systems: dict[Event, SystemResult]
    warnings: list[Caveat]


def evaluate(
    tasks: Sequence[Task], settings: SimulationSettings, route: Route, tell: Progress = silent
) -> list["Evaluation"]:
    plain = list(map(_in_parts, tasks))
    surrogates = list(map(Surrogates, plain))
    ready = [own.renewed() or task for task, own in zip(plain, surrogates)]
    firsts = first_order.solve(ready, route, tell)
    parts: Any = zip(ready, firsts, surrogates)
    rest: Any = settings, route, tell
    return [
        Evaluation(*found, *rest) if own is task else _Updated(task, *found, *rest)
        for task, own, found in zip(tasks, plain, parts)
    ]


def _in_parts(task: Task) -> Task:
    if not any(event.evidence for event in task.events):
        return task
    events = [part for e in task.events for part in (e.given_survival if e.evidence else [e])]
    return replace(task, problem=task.problem.with_survivals, events=events)


class Evaluation:
    def __init__(
        self,
        task: Task,
        first: FirstOrder,
        surrogates: Surrogates,
        settings: SimulationSettings,
        route: Route,
        tell: Progress,
    ) -> None:
        self._task, self._first, self._surrogates = task, first, surrogates
        self._settings, self._route, self._tell = settings, route, tell
        self._events, self._wanted = task.events, task.names
        self._simulations: dict[Event | str, Estimate] = {}
        self._targets: dict[Event | str, Target] = {}
        self._slopes: dict[Event | str, simulated.Slopes | None] = {}
        if surrogates:
            self._renew()

    @property
    def problem(self) -> Problem:
        return self._task.problem

    @property
    def searches(self) -> Mapping[str, Found]:
        return self._first.searches

    @property
    def systems(self) -> Mapping[Event, Combined]:
        return self._first.systems

    def simulate(self, spread: Spread = serially, target_cov: float | None = None) -> "Evaluation":
        """Failed samples may lie where no design point is known. If so, the search goes on.

        A `target_cov` in place of the case's is for a caller that pools several simulations.
        """
        if target_cov is not None:
            self._settings = self._settings.model_copy(update={"target_cov": target_cov})
        if self._surrogates:
            self._correct()
        self._simulate(spread)
        for _ in range(_MOST_ROUNDS):
            if not self._search_on():
                break
            (self._first,) = first_order.combine(
                [self._task], [self.searches], self._route, self._tell
            )
            if self._surrogates:
                self._renew()
            self._simulate(spread)
        if self._settings.samples is None and target_cov is None:
            self._sharpen(spread)
        # A member's first-order figure can only be held against its system once it is checked.
        unchecked = len(self._wanted) < len(self.searches)
        if unchecked and any(w.code == "breach" for w in self.records().warnings):
            self._wanted = list(self.searches)
            self._simulate(spread)
        for key, estimate in self._simulations.items() if self._surrogates else ():
            cov = np.hypot(estimate.cov, self._surrogates.noise(self._targets[key]))
            self._simulations[key] = replace(estimate, cov=cov, sampling_cov=estimate.cov)
        self._slopes = {
            key: simulated.slopes(self._targets[key], estimate, self._settings.seed)
            for key, estimate in self._simulations.items()
        }
        return self

    def records(self) -> Records:
        """Each checked against its simulation, and then all audited together."""
        problem, warnings, members, combined = self.problem, [], {}, {}
        held = {m for e in self._events if e.name for inner in e.events for m in inner.members}
        for name, search in self.searches.items():
            first, estimate = self._first.limit_states[name], self._simulations.get(name)
            members[name], said = checks.checked(
                name,
                first,
                estimate,
                self._slopes.get(name),
                self._settings,
                search.flat,
                name in held,
            )
            members[name] = self._surrogates.counted(name, members[name])
            warnings += [*limit_states.warnings(search), *said]
            if name in problem.written:
                warnings += slips.in_degrees(name, search.rows.largest_angles[search.index])
        for event, system in self._first.systems.items():
            key = self._key(event)
            combined[event], said = checks.checked(
                event.name or "top event",
                system.record,
                self._simulations.get(key),
                self._slopes.get(key),
                self._settings,
                self.is_exact(event),
                event in held,
            )
            # A system of one shares its member's simulation, and need not repeat its warnings.
            repeated = {w.code for w in warnings if w.subject == key}
            warnings += [*system.warnings, *(w for w in said if w.code not in repeated)]
        warnings += self._surrogates.warnings(self._first)
        audited, breaches = audit.against_members(combined, members, problem.in_full)
        minor = self._minor(members, audited)
        major = {name: part for name, part in members.items() if name not in minor}
        warnings = [w for w in warnings if w.subject not in minor or w.code not in _ADVISORY]
        # Its own row shows a stand-in's simulation, and the system's is the one to sign.
        warnings = [
            w for w in warnings if w.code != "contradicted" or w.subject not in self._stand_ins
        ]
        return Records(
            members,
            audited,
            [*breaches, *slips.at_design_points(problem, major, self._task.row.changes), *warnings],
        )

    @property
    def _stand_ins(self) -> set[str]:
        return {n for e in self._events if e.name in self.problem.in_full for n in e.limit_states}

    def _minor(
        self, members: dict[str, LimitStateResult], combined: dict[Event, SystemResult]
    ) -> set[str]:
        """Stand-ins for a system's many members, that hold under 1 % of its pf."""
        return {
            name
            for event, system in combined.items()
            if event.name in self.problem.in_full
            for name in event.limit_states
            if members[name].status != "not_converged"
            and (best_pf(members[name]) or 0) < 0.01 * (best_pf(system) or 0)
        }

    def _key(self, event: Event) -> Event | str:
        """What stands for an event in the simulation."""
        whole = len(event.limit_states) > 1 or self._in_full(event)
        return event if whole else event.limit_states[0]

    def _in_full(self, event: Event) -> bool:
        return any(inner.name in self.problem.in_full for inner in event.events)

    def is_exact(self, event: Event) -> bool:
        return self._first.systems[event].planes.exact and not self._in_full(event)

    def _renew(self) -> None:
        """Until every design point that counts has been confirmed by the function itself."""
        for turn in range(_MOST_RENEWALS):
            if task := self._surrogates.renewed():
                self._task, (self._first,) = (
                    task,
                    first_order.solve([task], self._route, self._tell),
                )
            elif turn:
                break
            if turn < _MOST_RENEWALS - 1:
                self._surrogates.confirm(self._first)
        if self._surrogates.withdraw(self._first):
            (self._first,) = first_order.combine(
                [self._task], [self.searches], self._route, self._tell
            )

    def _correct(self) -> None:
        """Rough simulations say where the surrogates decide pf, until that stays where it is."""
        rough, before = SimulationSettings(target_cov=0.1, seed=self._settings.seed), None
        for _ in range(_MOST_RENEWALS):
            self._simulate(serially, rough)
            now = np.array([estimate.log_pf for estimate in self._simulations.values()])
            found = {self._targets[key]: e for key, e in self._simulations.items()}
            if before is not None and np.allclose(now, before, rtol=0, atol=0.4):
                break
            self._surrogates.correct(self._first, found, rough.seed)
            self._renew()
            before = now

    def _search_on(self) -> bool:
        """From the failed samples of each limit state, and of each system that holds it."""
        found_more = False
        for name, search in self.searches.items():
            if name in self.problem.sampled:
                continue
            space = search.surface.space
            failed = [
                estimate.failed[:, self._targets[key].space.positions(space.variables)]
                for key, estimate in self._simulations.items()
                if estimate.failed.size
                and (
                    key == name if name in self._simulations else name in self._targets[key].margins
                )
            ]
            if failed:
                found_more |= search.consider(np.vstack(failed))
        return found_more

    def _sharpen(self, spread: Spread) -> None:
        firsts: list[tuple[Event | str, Reliability]] = [
            (self._key(e), s.record) for e, s in self._first.systems.items() if not self.is_exact(e)
        ]
        firsts += [
            (name, self._first.limit_states[name])
            for name, search in self.searches.items()
            if name in self._simulations and not (search.flat or self._targets[name].stand_in)
        ]
        close = {
            key: self._simulations[key]
            for key, first in firsts
            if checks.undecided(first, self._simulations[key])
        }
        rough = {self._targets[key]: estimate for key, estimate in close.items()}
        sharper = sharpen(self._task.row.space, rough, self._settings, self._tell, spread)
        self._simulations.update(zip(close, sharper))

    def _simulate(self, spread: Spread, settings: SimulationSettings | None = None) -> None:
        problem, searches, space = self.problem, self.searches, self._task.row.space
        alone = {*self._wanted, *map(self._key, self._events)}
        wanted: dict[Event | str, Target] = {
            name: sampling.of_limit_state(name, problem, space, search, name in self._stand_ins)
            for name, search in searches.items()
            if name in alone
        }
        for event, first in self._first.systems.items():
            if self._key(event) is event:
                wanted[event] = sampling.of_system(
                    event, problem, space, searches, first.planes, first.centroids
                )
        settings = settings or self._settings
        estimates = simulate(space, list(wanted.values()), settings, self._tell, spread)
        self._targets, self._simulations = wanted, dict(zip(wanted, estimates))


class _Updated(Evaluation):
    """Of a task with survived loads. Its parts are evaluated, and only the whole is shown."""

    def __init__(self, asked: Task, in_parts: Task, *rest: Any) -> None:
        super().__init__(in_parts, *rest)
        self._asked = asked
        self._parts = {event: event.given_survival for event in asked.events if event.evidence}

    @property
    def systems(self) -> Mapping[Event, Combined]:
        return {**super().systems, **{e: self._first.systems[p[0]] for e, p in self._parts.items()}}

    def is_exact(self, event: Event) -> bool:
        return super().is_exact(self._parts.get(event, [event])[0])

    def records(self) -> Records:
        found = super().records()
        members = {
            n: part for n, part in found.limit_states.items() if n in self._asked.problem.criteria
        }
        repeated = set(map(survival_of, members))
        systems, warnings = (
            dict(found.systems),
            [w for w in found.warnings if w.subject not in repeated],
        )
        for event, (both, held) in self._parts.items():
            systems[event] = updating.given(event, systems[both], systems[held], members)
            warnings += updating.doubts(event, systems[held])
        return Records(members, {event: systems[event] for event in self._asked.events}, warnings)
