"""The steps of an analysis, for a whole case or one event of it, as far as they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dualform.caveats import Caveat
from dualform.cluster import Spread, serially
from dualform.findings import audit, checks, limit_states, slips, systems
from dualform.models.case import Case, problem_of
from dualform.models.events import Event
from dualform.result import LimitStateResult, Reliability, SystemResult, best_pf
from dualform.sensitivity.chain import Chain
from dualform.solvers.linearisation import Lineariser
from dualform.solvers.routes import Route
from dualform.solvers.search import Search
from dualform.solvers.simulation import targets
from dualform.solvers.simulation.choice import sharpen, simulate
from dualform.solvers.simulation.target import Estimate, Progress, Target, silent
from dualform.solvers.surface import Surface

_MOST_ROUNDS = 3
# What is not worth saying of a surface that a search chose, where it adds next to nothing.
_ADVISORY = ("contradicted", "several", "in_doubt", "short", "unchecked", "no_failure_found")


@dataclass(frozen=True)
class Records:
    limit_states: dict[str, LimitStateResult]
    systems: dict[Event, SystemResult]
    warnings: list[Caveat]


class Evaluation:
    """Made with the first-order results: design points, then systems."""

    def __init__(
        self,
        case: Case,
        route: Route,
        tell: Progress = silent,
        events: Sequence[Event] | None = None,
        earlier: "Evaluation | None" = None,
    ) -> None:
        """`events` limits the work to those, and to the limit states that they hold. From an
        `earlier` evaluation of the same case, whatever no change of data has touched is kept."""
        self.problem = problem = problem_of(case)
        self._settings, self._route, self._tell, self._whole = (
            case.simulation,
            route,
            tell,
            events is None,
        )
        self._events = list(dict.fromkeys(events or [*problem.systems.values(), problem.top_event]))
        needed = {name for event in self._events for name in event.limit_states}
        self.searches: dict[str, Search] = {}
        for name in (name for name in problem.criteria if name in needed):
            tell("Design points", len(self.searches), len(needed))
            surface, old = (
                Surface(problem.space, problem.criteria[name]),
                earlier and earlier.searches.get(name),
            )
            same = old and (old.surface.criterion, old.surface.space.data) == (
                surface.criterion,
                surface.space.data,
            )
            self.searches[name] = old if old and same else Search(surface, route)
        self._simulations: dict[Event | str, Estimate] = {}
        self._targets: dict[Event | str, Target] = {}
        self._combine(earlier)

    def simulate(self, spread: Spread = serially, target_cov: float | None = None) -> "Evaluation":
        """Failed samples may lie where no design point is known. If so, the search goes on.

        A `target_cov` in place of the case's is for a caller that pools several simulations.
        """
        if target_cov is not None:
            self._settings = self._settings.model_copy(update={"target_cov": target_cov})
        self._simulate(spread)
        for _ in range(_MOST_ROUNDS):
            if not self._search_on():
                break
            self._combine()
            self._simulate(spread)
        if self._settings.samples is None and target_cov is None:
            self._sharpen(spread)
        # A member's first-order figure can only be held against its system once it is checked.
        if not self._whole and any(w.code == "breach" for w in self.records().warnings):
            self._whole = True
            self._simulate(spread)
        return self

    def records(self) -> Records:
        """Each checked against its simulation, and then all audited together."""
        problem, warnings, members, combined = self.problem, [], {}, {}
        held = {m for e in self._events if e.name for inner in e.events for m in inner.members}
        for name, search in self.searches.items():
            first, estimate = limit_states.record(problem, search), self._simulations.get(name)
            members[name], said = checks.checked(
                name, first, estimate, self._settings, search.flat, name in held
            )
            warnings += [*limit_states.warnings(search), *said]
            if name in problem.written:
                means = search.surface.space.numbers | search.surface.space.means
                warnings += slips.in_degrees(name, slips.largest_angle(search.surface, means)[0])
        for event, system in self.systems.items():
            key = self._key(event)
            combined[event], said = checks.checked(
                event.name or "top event",
                system.record,
                self._simulations.get(key),
                self._settings,
                self.is_exact(event),
                event in held,
            )
            # A system of one shares its member's simulation, and need not repeat its warnings.
            repeated = {w.code for w in warnings if w.subject == key}
            warnings += [*system.warnings, *(w for w in said if w.code not in repeated)]
        audited, breaches = audit.against_members(combined, members, problem.in_full)
        minor = self._minor(members, audited)
        major = {name: part for name, part in members.items() if name not in minor}
        warnings = [w for w in warnings if w.subject not in minor or w.code not in _ADVISORY]
        return Records(
            members, audited, [*breaches, *slips.at_design_points(problem, major), *warnings]
        )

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
        return self.systems[event].planes.exact and not self._in_full(event)

    def _search_on(self) -> bool:
        """From the failed samples of each limit state, and of each system that holds it."""
        found_more = False
        for name, search in self.searches.items():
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
                found_more |= search.consider(np.vstack(failed) @ space.root.inverse)
        return found_more

    def _sharpen(self, spread: Spread) -> None:
        firsts: list[tuple[Event | str, Reliability]] = [
            (self._key(e), s.record) for e, s in self.systems.items() if not self.is_exact(e)
        ]
        firsts += [
            (name, limit_states.record(self.problem, search))
            for name, search in self.searches.items()
            if name in self._simulations and not search.flat
        ]
        close = {
            key: self._simulations[key]
            for key, first in firsts
            if checks.undecided(first, self._simulations[key])
        }
        rough = {self._targets[key]: estimate for key, estimate in close.items()}
        sharper = sharpen(self.problem.space, rough, self._settings, self._tell, spread)
        self._simulations.update(zip(close, sharper))

    def _combine(self, earlier: "Evaluation | None" = None) -> None:
        linearise, chain = Lineariser(self.problem.space, self.searches, self._route), Chain()
        self.systems: dict[Event, systems.FirstOrder] = {}
        for event in self._events:
            self._tell("Systems", len(self.systems), len(self._events))
            kept = earlier and earlier._unchanged(event, self)
            self.systems[event] = kept or systems.first_order(event, linearise(event), chain)

    def _unchanged(self, event: Event, later: "Evaluation") -> systems.FirstOrder | None:
        for own, found in self.systems.items():
            if (
                own.name == event.name is not None
                and own.outline == event.outline
                and all(self.searches.get(n) is later.searches[n] for n in event.limit_states)
                and found.planes.space.data.items() <= later.problem.space.data.items()
            ):
                return found
        return None

    def _simulate(self, spread: Spread) -> None:
        problem, searches = self.problem, self.searches
        stand_ins = {n for e in self._events if e.name in problem.in_full for n in e.limit_states}
        alone = set(map(self._key, self._events))
        wanted: dict[Event | str, Target] = {
            name: targets.of_limit_state(name, search, name in stand_ins)
            for name, search in searches.items()
            if self._whole or name in alone
        }
        for event, first in self.systems.items():
            if self._key(event) is event:
                wanted[event] = targets.of_system(
                    event, problem, searches, first.planes, first.centroids
                )
        estimates = simulate(
            problem.space, list(wanted.values()), self._settings, self._tell, spread
        )
        self._targets, self._simulations = wanted, dict(zip(wanted, estimates))
