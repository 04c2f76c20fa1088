"""Work spread over a Dask cluster or, without one, done in this process."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import islice
from typing import Any, Self

from dualform.errors import InputError

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]]
"""(function, tasks) to each task's index and outcome, in the order that they finish."""

_MOST_WORKERS = 256
_IN_FLIGHT = 512


def serially(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    return enumerate(map(function, tasks))


class Cluster(ExitStack):
    """A local one starts only if there is more than one task to give it."""

    def __init__(self, workers: int | None, scheduler: str | None) -> None:
        super().__init__()
        if workers is not None and (scheduler is not None or not 1 <= workers <= _MOST_WORKERS):
            raise InputError(
                f"workers is {workers}. Give 1 to {_MOST_WORKERS}; or a scheduler, and no workers."
            )
        self._workers, self._scheduler = workers or 1, scheduler
        self._client: Any = None
        self.warnings: list[str] = []
        if (scheduler or self._workers > 1) and find_spec("distributed") is None:
            self._workers, self._scheduler = 1, None
            self.warnings.append(
                "Dask is not installed, so everything ran in one process. Install the extra "
                '"cluster".'
            )

    def __enter__(self) -> Self:
        if self._scheduler:
            self._connect()
        return self

    @property
    def many(self) -> bool:
        return self._workers > 1 or bool(self._scheduler)

    def spread(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        if len(tasks) < 2 or not self.many:
            yield from serially(function, tasks)
            return
        from distributed import as_completed

        client = self._client or self._connect()
        waiting, finished = enumerate(tasks), as_completed(loop=client.loop)
        running: dict[Any, int] = {}
        # Dask gives the tasks of a worker that dies to another.
        while True:
            for index, task in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(_call, _Sealed(function, task), pure=False)
                running[future] = index
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()

    def _connect(self) -> Any:
        from distributed import Client, LocalCluster

        where = self._scheduler or self.enter_context(
            LocalCluster(
                n_workers=self._workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            self._client = self.enter_context(Client(where, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"there is no Dask scheduler at {self._scheduler} ({str(error)[:80]}). Start one "
                "with 'dask scheduler', or use --workers."
            ) from None
        return self._client


class _Sealed:
    """Dask takes lists and dataclasses apart to look for futures, and cannot put ours together."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task


def _call(sealed: _Sealed) -> Any:
    return sealed.function(sealed.task)
