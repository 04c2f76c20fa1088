"""A case at every point of a grid of data."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from dualform.cases.loading import as_case
from dualform.caveats import Caveat, sentences
from dualform.cluster import Cluster
from dualform.errors import InputError, within
from dualform.files import PathLike
from dualform.findings import inputs, many, slips
from dualform.findings.evaluation import Evaluation
from dualform.frozen import FrozenDict, Record
from dualform.models import limits
from dualform.models.algebra import Array
from dualform.models.case import Case, problem_of
from dualform.models.variable import finite
from dualform.result import FORMAT, LimitStateResult, Reportable, SystemResult
from dualform.risk import annual
from dualform.solvers.embedded import Embedded
from dualform.solvers.routes import Route, route
from dualform.solvers.simulation.target import Progress, silent
from dualform.studies.checkpoint import fingerprint, run_tasks

# Points to a task. They are fixed, so that results do not depend on the number of workers.
_TOGETHER, _ONE_BY_ONE = 1024, 8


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

    @property
    def converged(self) -> bool:
        parts = (
            part for p in self.points for part in (*p.limit_states.values(), *p.systems.values())
        )
        return all(part.status != "not_converged" for part in parts)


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
    names, grid = _grid(case, over)
    job = _Job(
        case, names, (only,) if isinstance(only, str) else tuple(only), simulate, route(solver)
    )
    size = _TOGETHER if job.stacks and not annual.risk_of(case) else _ONE_BY_ONE
    tasks = [grid[start : start + size] for start in range(0, len(grid), size)]

    def keys() -> list[str]:
        # Points of format 1 that were stacked across a change of rule, or lack their annual risk.
        corrected = ["corrected"] * bool((job.stacks and job.chooses) or annual.risk_of(case))
        shared = fingerprint(case, names, job.only, simulate, str(solver), *corrected)
        return [f"{shared} {hashlib.sha256(task.tobytes()).hexdigest()}" for task in tasks]

    done: dict[int, _Batch] = {}
    with Cluster(workers, scheduler) as cluster:
        for index, batch in run_tasks(job, tasks, keys, _Batch, cluster, checkpoint):
            done[index] = batch
            tell("Sweep", min(len(grid), len(done) * size), len(grid))
    points = tuple(point for index in sorted(done) for point in done[index].points)
    kinds = [own for index in sorted(done) for own in done[index].kinds_of_warning]
    warnings = (*sentences(problem_of(case).warnings), *_summary(points, kinds), *cluster.warnings)
    return Sweep(FORMAT, case.title, inputs.versions(), warnings, names, points)


def _grid(case: Case, over: Mapping[str, Iterable[float]]) -> tuple[tuple[str, ...], Array]:
    names = tuple(problem_of(case).space.datum(name) for name in over)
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
    def stacks(self) -> bool:
        """Whether the points can be solved together. A system needs an integral for each."""
        problem = problem_of(self.case)
        events = [
            problem.event(name) for name in self.only or (*problem.criteria, *problem.systems)
        ]
        smooth = not any(
            problem.criteria[n].tape.kinks for event in events for n in event.limit_states
        )
        return (
            smooth
            and not any(e.name for e in events)
            and not self.simulate
            and self.route is Embedded
        )

    @property
    def chooses(self) -> bool:
        """Whether a swept datum can change a structure's criteria, limits or warnings."""
        chosen_by = problem_of(self.case).chosen_by
        return any(name in chosen_by or name.rpartition(".")[0] in chosen_by for name in self.names)

    def __call__(self, rows: Array) -> _Batch:
        places = [FrozenDict(zip(self.names, values)) for values in rows.tolist()]
        cases = [self._case_at(at) for at in places] if self.chooses else [self.case] * len(places)
        stacked = self._stacked(rows, cases) if self.stacks else [{} for _ in places]
        points, kinds, earlier, said = [], [], None, set(problem_of(self.case).warnings)
        for at, case, found in zip(places, cases, stacked):
            problem = problem_of(case)
            members = {name: record for name, (record, _) in found.items()}
            warnings = [w for _, own in found.values() for w in own]
            systems: dict[str, SystemResult] = {}
            details: dict[str, Any] = {}
            wanted = self.only or tuple(problem.criteria)
            warnings += slips.at_design_points(problem, members, at)
            if len(members) < len(wanted):
                case = case if self.chooses else self._case_at(at)
                left = [name for name in wanted if name not in members] if members else self.only
                earlier = self._evaluate(case, at, left, earlier)
                records, problem = earlier.records(), earlier.problem
                both, warnings = members | records.limit_states, warnings + records.warnings
                members = {name: both[name] for name in problem.criteria if name in both}
                systems = {event.name: s for event, s in records.systems.items() if event.name}
            if annual.risk_of(case):
                risk = self._risk(at)
                details, warnings = {"risk": risk.details}, [*warnings, *risk.warnings]
            warnings = [*(w for w in problem.warnings if w not in said), *warnings]
            by_text = {str(w): w.kind for w in warnings}
            points.append(
                Point(at, FrozenDict(members), FrozenDict(systems), tuple(by_text), details)
            )
            kinds.append(tuple(by_text.values()))
        return _Batch(tuple(points), tuple(kinds))

    def _case_at(self, at: Mapping[str, float]) -> Case:
        with within(_where(at)):
            return self.case.with_data(at)

    def _stacked(
        self, rows: Array, cases: Sequence[Case]
    ) -> list[dict[str, tuple[LimitStateResult, list[Caveat]]]]:
        """Only rows with the same criteria, and the same data but for those swept, go together."""
        groups: dict[Any, list[int]] = {}
        for row, problem in enumerate(map(problem_of, cases) if self.chooses else ()):
            others = tuple(item for item in problem.space.data.items() if item[0] not in self.names)
            groups.setdefault((tuple(problem.criteria.values()), others), []).append(row)
        found: list[dict[str, tuple[LimitStateResult, list[Caveat]]]] = [{} for _ in cases]
        for group in groups.values() or [list(range(len(cases)))]:
            case, changes = cases[group[0]], dict(zip(self.names, rows[group].T))
            criteria = problem_of(case).criteria
            for name in (name for name in self.only or criteria if name in criteria):
                for row, record in many.records(case, name, changes).items():
                    found[group[row]][name] = record
        return found

    def _evaluate(
        self, case: Case, at: Mapping[str, float], names: Sequence[str], earlier: Evaluation | None
    ) -> Evaluation:
        problem = problem_of(case)
        with within(_where(at)):
            events = [problem.event(name) for name in names]
        if not events:
            held = {name for event in problem.systems.values() for name in event.limit_states}
            alone = (name for name in problem.criteria if name not in held or self.simulate)
            events = [*problem.systems.values(), *map(problem.event, alone)]
        evaluation = Evaluation(
            case, self.route, events=events, earlier=None if self.simulate else earlier
        )
        return evaluation.simulate() if self.simulate else evaluation

    def _risk(self, at: Mapping[str, float]) -> annual.Annual:
        """The hazard's own datum changes nothing, so a fragility curve has one annual pf."""
        table = annual.risk_of(self.case)
        assert table is not None
        load = table.hazard and problem_of(self.case).space.datum(table.hazard.datum)
        key = tuple(item for item in at.items() if item[0] != load)
        if key not in self._risks:
            with within(_where(at)):
                found = annual.assess(self._case_at(at), table, self.route, simulate=self.simulate)
            self._risks.clear()
            self._risks[key] = replace(found, outcomes={})
        return self._risks[key]


def _where(at: Mapping[str, float]) -> str:
    return "at " + ", ".join(f"{name} = {value:g}" for name, value in at.items())


def _summary(points: Sequence[Point], kinds: Sequence[Sequence[str]]) -> list[str]:
    """Each kind of warning once, as its first point gave it."""
    counts: Counter[str] = Counter(kind for own in kinds for kind in set(own))
    first: dict[str, str] = {}
    for point, own in zip(points, kinds):
        for warning, kind in zip(point.warnings, own):
            first.setdefault(kind, f"{_where(point.at)}: {warning}")
    return [
        f"{counts[kind]:,} of {len(points):,} points, the first {text}"
        for kind, text in first.items()
        # A sign cannot be the wrong way round at only some of the points.
        if not kind.startswith("reversed ") or counts[kind] == len(points)
    ]
