"""Design points and systems for many rows at once. A run is one row; a sweep or a hazard, many."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.analysis import limit_states, systems
from dualform.models.events import Event
from dualform.models.problem import Problem
from dualform.models.result import LimitStateResult
from dualform.sensitivity.chain import Chain
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.search.design_point import grouped
from dualform.solvers.search.found import Found, Row, search
from dualform.solvers.simulation.target import Progress, silent
from dualform.systems.linearisation import Lineariser


@dataclass(frozen=True, eq=False)
class Task:
    """What is wanted of one row."""

    problem: Problem
    row: Row
    names: Sequence[str]
    """Limit states that are wanted for themselves, and not only as members."""
    events: Sequence[Event]

    @classmethod
    def of(cls, problem: Problem, events: Sequence[Event] | None = None) -> "Task":
        """Those events; or else everything."""
        every = dict.fromkeys([*problem.systems.values(), problem.top_event])
        names = () if events else tuple(problem.criteria)
        return cls(problem, Row(problem.space), names, events or list(every))


@dataclass(frozen=True)
class FirstOrder:
    searches: Mapping[str, Found]
    limit_states: Mapping[str, LimitStateResult]
    systems: Mapping[Event, systems.Combined]


def solve(tasks: Sequence[Task], route: Route, tell: Progress = silent) -> list[FirstOrder]:
    needed = [{*task.names, *(n for e in task.events for n in e.limit_states)} for task in tasks]
    searches: list[dict[str, Found]] = [{} for _ in tasks]
    names = dict.fromkeys(
        n for t, own in zip(tasks, needed) for n in t.problem.criteria if n in own
    )
    for done, name in enumerate(names):
        tell("Design points", done, len(names))
        places = [i for i, own in enumerate(needed) if name in own]
        rows, criteria = zip(*((tasks[i].row, tasks[i].problem.criteria[name]) for i in places))
        for i, found in zip(places, search(rows, criteria, route)):
            searches[i][name] = found
    return combine(tasks, searches, route, tell)


def combine(
    tasks: Sequence[Task], searches: Sequence[Mapping[str, Found]], route: Route, tell: Progress
) -> list[FirstOrder]:
    """The records of what the searches have found so far."""
    members: list[dict[str, Any]] = [dict.fromkeys(own) for own in searches]
    for (problem, _), places in grouped(zip((t.problem for t in tasks), _forms(tasks))):
        for name in searches[places[0]]:
            rows, found = [tasks[i].row for i in places], [searches[i][name] for i in places]
            for i, record in zip(places, limit_states.records(problem, rows, found)):
                members[i][name] = record
    system = _remembering(Lineariser([task.row for task in tasks], searches, route))
    combined = []
    for i, (task, own) in enumerate(zip(tasks, searches)):
        each: dict[Event, systems.Combined] = {}
        for event in task.events:
            tell("Systems", len(each), len(task.events))
            each[event] = system(event, i, task.row, own)
        combined.append(FirstOrder(own, members[i], each))
    return combined


def _forms(tasks: Sequence[Task]) -> list[bytes]:
    """Of rows that share a problem, those with the same form can be worked as arrays."""
    forms = [b""] * len(tasks)
    for space, places in grouped(task.row.base for task in tasks):
        if len(places) > 1:
            changes = [tasks[i].row.changes for i in places]
            data = space.numbers | {n: np.array([own[n] for own in changes]) for n in changes[0]}
            for i, form in zip(places, space.forms(data, len(places))):
                forms[i] = bytes(form)
    return forms


def _remembering(linearise: Lineariser) -> Callable[..., systems.Combined]:
    """A system that no change of data touches is worked out once."""
    known: dict[Hashable, systems.Combined] = {}
    chain = Chain()

    def system(event: Event, place: int, row: Row, found: Mapping[str, Found]) -> systems.Combined:
        between = row.values(pair.datum for pair in row.base.pairs)
        key = event.name, event.outline, tuple(found[n] for n in event.limit_states), tuple(between)
        if key not in known:
            known[key] = systems.combined(event, linearise(event, place), chain)
        return known[key]

    return system
