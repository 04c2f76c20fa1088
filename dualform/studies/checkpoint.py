"""A study's finished tasks, kept in a file so that an interrupted run can resume."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from dualform.cluster import Cluster
from dualform.errors import InputError
from dualform.files import PathLike, check_writable
from dualform.frozen import Record
from dualform.models.case import Case, problem_of
from dualform.version import __version__

_FIRST_LINE = "dualform checkpoint: safe to delete\n"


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
    with open(path, "a", encoding="utf-8") as file:
        # The last line may have been cut short, so start a new one.
        file.write("\n" if file.tell() else _FIRST_LINE)
        file.flush()
        for i, outcome in done(left):
            file.write(json.dumps([names[i], outcome.to_dict()]) + "\n")
            file.flush()
            yield i, outcome
    path.unlink()


def _read(path: Path, kind: type[Record], wanted: set[str]) -> dict[str, Record]:
    if not path.exists() or not path.stat().st_size:
        return {}
    stored, adapter = {}, TypeAdapter(kind)
    with open(path, encoding="utf-8", errors="replace") as file:
        if file.readline(len(_FIRST_LINE)) != _FIRST_LINE:
            raise InputError(
                f"{path} is no checkpoint, and would be lost. Move it, or choose another name."
            )
        for line in file:
            try:
                key, outcome = json.loads(line)
                if key in wanted:
                    stored[key] = adapter.validate_python(outcome)
            except (ValueError, TypeError):
                continue
    return stored
