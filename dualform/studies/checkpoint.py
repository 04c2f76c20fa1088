"""A study's finished tasks, kept in a file so that an interrupted run can resume."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from dualform import journal
from dualform.cluster import Cluster
from dualform.files import PathLike, check_writable
from dualform.frozen import Record
from dualform.models.case import Case, problem_of
from dualform.version import __version__


def fingerprint(case: Case, *more: object) -> str:
    """Changes with whatever could change a result, even a plugin or a laboratory file."""
    problem = problem_of(case)
    tables = {key: table.model_dump_json() for key, table in case.tables.items()}
    systems = {name: str(event) for name, event in problem.systems.items()}
    whole = (
        __version__,
        case.title,
        problem.space,
        problem.criteria,
        systems,
        case.simulation,
        tables,
        more,
        *[case.definitions] * bool(case.definitions.quantities),
        *((own.name, own.version, own.budget) for own in problem.functions.values()),
    )
    return hashlib.sha256(repr(whole).encode()).hexdigest()


def run_tasks(
    function: Callable[[list[Any]], Sequence[Record]],
    tasks: Sequence[Any],
    keys: Callable[[], Sequence[str]],
    kind: type[Record],
    cluster: Cluster,
    checkpoint: PathLike | None,
    together: int = 1,
) -> Iterator[tuple[int, Any]]:
    """Each task's index and outcome, from the checkpoint if it is there. `keys` names the tasks.

    `function` gets them so many `together`, whatever the number of workers.
    """

    def done(left: list[int]) -> Iterator[tuple[int, Record]]:
        groups = [left[start : start + together] for start in range(0, len(left), together)]
        for i, outcomes in cluster.spread(
            function, [[tasks[k] for k in group] for group in groups]
        ):
            yield from zip(groups[i], outcomes)

    if checkpoint is None:
        yield from done(list(range(len(tasks))))
        return
    path, names = Path(checkpoint), keys()
    check_writable(path)
    stored = _read(path, kind, set(names))
    yield from ((i, stored[name]) for i, name in enumerate(names) if name in stored)
    left = [i for i, name in enumerate(names) if name not in stored]
    journal.append(path)
    for i, outcome in done(left):
        journal.append(path, names[i], outcome.to_dict())
        yield i, outcome
    path.unlink()


def _read(path: Path, kind: type[Record], wanted: set[str]) -> dict[str, Record]:
    stored, adapter = {}, TypeAdapter(kind)
    for key, outcome in journal.entries(path):
        if key in wanted:
            with suppress(ValueError, TypeError):
                stored[key] = adapter.validate_python(outcome)
    return stored
