"""The terminal itself: results to stdout; progress, warnings and errors to stderr."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich.console import Console, RenderableType

from dualform.errors import printable
from dualform.reports.terminal import WIDTH, plain

_MOST_WARNINGS = 12
# Narrower than this, the figures would be cut; a wrapped line is the lesser evil.
_LEAST_WIDTH = 72


def show(content: RenderableType) -> None:
    if sys.stdout.isatty():
        width = max(_LEAST_WIDTH, min(WIDTH, shutil.get_terminal_size().columns))
        Console(width=width, highlight=False).print(content, crop=False)
    else:
        write(plain(content) + "\n")


def write(text: str, stream: TextIO | None = None) -> None:
    """A reader that has gone, as `head` does, must not stop the work."""
    stream = stream or sys.stdout
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: str) -> None:
    write("")
    write(printable(message) + "\n", sys.stderr)


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        say(f"Warning: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        say(f"{len(warnings) - _MOST_WARNINGS} more warnings are in the JSON and the reports.")


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Silent for a short run. Then a bar on a terminal, or a line now and again in a log."""
    terminal = sys.stderr.isatty()
    due, bar = time.monotonic() + (1 if terminal else 5), None

    def tell(what: str, done: int, total: int) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        if not terminal:
            say(f"{what}: {done:,} of {total:,}")
            due = time.monotonic() + 10
            return
        if bar is None:
            from rich import progress as bars

            label = bars.TextColumn("{task.description}", markup=False)
            columns = label, bars.BarColumn(), bars.MofNCompleteColumn()
            bar = bars.Progress(*columns, console=Console(stderr=True), transient=True)
            bar.add_task("")
            bar.start()
        bar.update(bar.task_ids[0], description=printable(what), completed=done, total=total)

    try:
        yield tell
    finally:
        if bar is not None:
            bar.stop()
