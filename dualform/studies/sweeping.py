"""A case at every point of a grid of data."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dualform import limits
from dualform.analysis import inputs, outside, targets
from dualform.analysis.evaluation import Evaluation, evaluate
from dualform.analysis.first_order import Task
from dualform.analysis.risk import annual
from dualform.cases.loading import as_case
from dualform.caveats import merged, once
from dualform.cluster import Cluster
from dualform.errors import InputError, within
from dualform.expressions.algebra import Array
from dualform.files import PathLike
from dualform.frozen import FrozenDict, Record, freeze
from dualform.models.case import Case, problem_of, space_of
from dualform.models.events import Event
from dualform.models.problem import Problem
from dualform.models.result import FORMAT, Inputs, LimitStateResult, Reportable, SystemResult
from dualform.models.variables import doubts, rounding
from dualform.models.variables.variable import finite
from dualform.solvers.ipopt import embedded
from dualform.solvers.ipopt.routes import Route, route
from dualform.solvers.search.found import Row
from dualform.solvers.simulation.target import Progress, silent
from dualform.studies.checkpoint import fingerprint, run_tasks

if TYPE_CHECKING:
    import pandas as pd

# Points to an entry of a checkpoint, which format 1 fixes; and entries of 8 that go together.
_SMOOTH, _OTHER, _TOGETHER = 1024, 8, 32


@dataclass(frozen=True)
class Point(Record):
    at: Mapping[str, float]
    limit_states: Mapping[str, LimitStateResult]
    systems: Mapping[str, SystemResult]
    warnings: tuple[str, ...]
    details: Mapping[str, Any] = field(default_factory=FrozenDict)


@dataclass(frozen=True, repr=False)
class Sweep(Reportable):
    format: int
    title: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    over: tuple[str, ...]
    points: tuple[Point, ...]
    inputs: Inputs | None = None

    @property
    def converged(self) -> bool:
        parts = (
            part for p in self.points for part in (*p.limit_states.values(), *p.systems.values())
        )
        return all(part.status != "not_converged" for part in parts)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point and each limit state or system: the swept data, then `name`,
        `status`, `beta` and `pf`, which are first-order."""
        import pandas as pd

        rows = [
            (*point.at.values(), name, part.status, part.beta, part.pf)
            for point in self.points
            for name, part in (*point.limit_states.items(), *point.systems.items())
        ]
        frame = pd.DataFrame(rows, columns=[*self.over, "name", "status", "beta", "pf"])
        frame.isetitem([len(self.over) + 2, len(self.over) + 3], frame.iloc[:, -2:].astype(float))
        return frame


def sweep(
    case: Case | PathLike,
    over: Mapping[str, Iterable[float]],
    *,
    only: str | Iterable[str] = (),
    simulate: bool = False,
    solver: PathLike = "embedded",
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
) -> Sweep:
    """beta, pf and sensitivities at every combination of some data's values.

    The first datum varies slowest. `only` limits the work to some limit states or systems.
    With a `checkpoint` file, an interrupted sweep resumes when it is called again.
    """
    case, tell = as_case(case), progress or silent
    case = outside.for_a_study(case, Path(checkpoint) if checkpoint else None)
    names, grid = _grid(case, over)
    job = _Job(
        case, names, (only,) if isinstance(only, str) else tuple(only), simulate, route(solver)
    )
    size = _SMOOTH if job.quick and job.smooth else 1 if outside.functions_of(case) else _OTHER
    together = _TOGETHER if job.quick and not job.smooth and not problem_of(case).in_full else 1
    tasks = [grid[start : start + size] for start in range(0, len(grid), size)]

    def keys() -> list[str]:
        # Points of format 1 that were stacked across a change of rule, or lack their annual risk.
        corrected = ["corrected"] * bool((size == _SMOOTH and job.chooses) or annual.risk_of(case))
        shared = fingerprint(case, names, job.only, simulate, str(solver), *corrected)
        return [f"{shared} {hashlib.sha256(task.tobytes()).hexdigest()}" for task in tasks]

    done: dict[int, _Batch] = {}
    with Cluster(workers, scheduler) as cluster:
        for index, batch in run_tasks(job, tasks, keys, _Batch, cluster, checkpoint, together):
            done[index] = batch
            tell("Sweep", min(len(grid), len(done) * size), len(grid))
    points = tuple(point for index in sorted(done) for point in done[index].points)
    kinds = [own for index in sorted(done) for own in done[index].kinds_of_warning]
    warnings = (*once(problem_of(case).warnings), *_summary(points, kinds), *cluster.warnings)
    axes = {f"over {n}": _values(dict.fromkeys(axis)) for n, axis in zip(names, grid.T.tolist())}
    given = inputs.of(case, solver, **axes, only=", ".join(job.only), simulate=simulate)
    return Sweep(FORMAT, case.title, inputs.versions(), warnings, names, points, given)


def _values(axis: Iterable[float]) -> str:
    """As --over takes them."""
    first, *_, last = (values := list(axis)) * 2
    even = np.allclose(values, np.linspace(first, last, len(values)), rtol=1e-12, atol=0)
    if even and len(values) > 3:
        return f"{first:.15g}:{last:.15g}:{len(values)}"
    return ", ".join(f"{value:.15g}" for value in values)


def _grid(case: Case, over: Mapping[str, Iterable[float]]) -> tuple[tuple[str, ...], Array]:
    names = tuple(space_of(case).datum(name) for name in over)
    axes = [
        [finite(value, f"a value of {name}") for value in values] for name, values in over.items()
    ]
    if not axes or not all(axes) or len(set(names)) < len(names):
        raise InputError(
            "a sweep needs one or more data, each named once and with one or more values."
        )
    limits.check(
        math.prod(map(len, axes)), limits.SWEEP_POINTS, "points in a sweep", "Use fewer values."
    )
    # What holds at the corners holds between them, so an impossible value is refused at once.
    for corner in dict.fromkeys(
        product(*((min(axis), max(axis)) for axis in axes[:4]), *([axis[0]] for axis in axes[4:]))
    ):
        with within(_where(dict(zip(names, corner)))):
            case.with_data(dict(zip(names, corner)))
    return names, np.array(list(product(*axes)))


@dataclass(frozen=True)
class _Batch(Record):
    points: tuple[Point, ...]
    kinds: tuple[tuple[str, ...], ...] = ()

    @property
    def kinds_of_warning(self) -> Sequence[Sequence[str]]:
        """For each point. An earlier release's checkpoint has only their words to go by."""
        return self.kinds or [[w[:40] for w in point.warnings] for point in self.points]


@dataclass(frozen=True)
class _Job:
    case: Case
    names: tuple[str, ...]
    only: tuple[str, ...]
    simulate: bool
    route: Route
    _risks: dict[Any, annual.Annual] = field(default_factory=dict)

    @property
    def quick(self) -> bool:
        slow = self.simulate or annual.risk_of(self.case) or outside.functions_of(self.case)
        return not slow and self.route is embedded.solve

    @property
    def smooth(self) -> bool:
        problem = problem_of(self.case)
        names, events = self._wanted(problem)
        return not events and not any(problem.criteria[name].tape.kinks for name in names)

    @property
    def chooses(self) -> bool:
        """Whether a swept datum can change a structure's criteria, limits or warnings."""
        return any(map(problem_of(self.case).chooses, self.names))

    def __call__(self, entries: list[Array]) -> list[_Batch]:
        table, base = np.vstack(entries), problem_of(self.case)
        places = [FrozenDict(zip(self.names, values)) for values in table.tolist()]
        tasks, wanted = [], self._wanted(base)
        for at, afresh in zip(places, self._need_resolving(table)):
            if afresh:
                with within(_where(at)):
                    problem = problem_of(self.case.with_data(at))
                    tasks.append(Task(problem, Row(problem.space), *self._wanted(problem)))
            else:
                tasks.append(Task(base, Row(base.space, at), *wanted))
        found = map(self._point, places, evaluate(tasks, self.case.simulation, self.route))
        return [_Batch(*zip(*islice(found, len(entry)))) for entry in entries]

    def _wanted(self, problem: Problem) -> tuple[list[str], list[Event]]:
        events = {name: problem.event(name) for name in self.only}
        if not events:
            return list(problem.criteria), list(problem.systems.values())
        return [n for n, e in events.items() if not e.name], [e for e in events.values() if e.name]

    def _need_resolving(self, table: Array) -> Array:
        """Rows at which the case may have other criteria or warnings, or data that are refused."""
        problem, changes = problem_of(self.case), dict(zip(self.names, table.T))
        space = problem.space
        afresh = np.full(
            len(table), self.chooses or any(w.code == "rounded" for w in problem.warnings)
        )
        if space.pairs:
            afresh |= (
                np.linalg.eigvalsh(space.matrices(space.numbers | changes))[:, 0]
                < rounding.INDEFINITE
            )
        for datum, values in changes.items():
            if datum not in space.constants:
                afresh |= (values == 0) | (datum.endswith(".cov") & (values >= doubts.PER_CENT))
        return afresh

    def _point(self, at: Mapping[str, float], found: Evaluation) -> tuple[Point, tuple[str, ...]]:
        """With the kind of each warning."""
        records, base = (
            (found.simulate() if self.simulate else found).records(),
            problem_of(self.case),
        )
        warnings, details = records.warnings, FrozenDict[str, Any]()
        if found.problem is not base:
            warnings = [*(w for w in found.problem.warnings if w not in base.warnings), *warnings]
        goals = targets.goals_of(self.case)
        if "risk" in self.case.tables:
            risk = self._risk(at)
            details = freeze({"risk": targets.judged_annual(risk.details, goals)})
            warnings = [*warnings, *risk.warnings]
        kinds = {str(w): w.kind for w in warnings}
        members, systems = (
            records.limit_states,
            {str(e.name): s for e, s in records.systems.items()},
        )
        if goals:
            members, systems = targets.judged(members, goals), targets.judged(systems, goals)
        point = Point(at, FrozenDict(members), FrozenDict(systems), tuple(kinds), details)
        return point, tuple(kinds.values())

    def _risk(self, at: Mapping[str, float]) -> annual.Annual:
        """The hazard's own datum changes nothing, so a fragility curve has one annual pf."""
        table = annual.risk_of(self.case)
        assert table is not None
        load = table.hazard and problem_of(self.case).space.datum(table.hazard.datum)
        key = tuple(item for item in at.items() if item[0] != load)
        if key not in self._risks:
            with within(_where(at)):
                found = annual.assess(
                    self.case.with_data(at), table, self.route, simulate=self.simulate
                )
            self._risks.clear()
            self._risks[key] = replace(found, outcomes={})
        return self._risks[key]


def _where(at: Mapping[str, float]) -> str:
    return "at " + ", ".join(f"{name} = {value:g}" for name, value in at.items())


def _summary(points: Sequence[Point], kinds: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Each kind of warning once, as its first point gave it."""
    counts: Counter[str] = Counter(kind for own in kinds for kind in set(own))
    first: dict[str, tuple[str, str]] = {}
    for point, own in zip(points, kinds):
        for warning, kind in zip(point.warnings, own):
            first.setdefault(kind, (warning.partition(": ")[0], f"{_where(point.at)}: {warning}"))
    return merged(
        (subject, f"{counts[kind]:,} of {len(points):,} points, the first {text}")
        for kind, (subject, text) in first.items()
        # A sign cannot be the wrong way round at only some of the points.
        if not kind.startswith("reversed ") or counts[kind] == len(points)
    )
