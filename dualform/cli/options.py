"""The options that commands share, and what is done with them."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import dualform
from dualform.errors import InputError, within
from dualform.files import check_writable, write_whole
from dualform.interrupts import interruptible

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or a bundled name.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="DATUM=VALUE", help="Change a datum, such as R.mean=12."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="A Python file of block rules or extensions; it is run."
    ),
]
Solver = Annotated[
    str, typer.Option(metavar="NAME", help="embedded, idaes, ipopt, or an executable's path.")
]
Json = Annotated[
    str | None, typer.Option("--json", metavar="FILE", help="Write JSON; - prints it alone.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes, on a local Dask cluster.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Keeps finished work, to resume; by default beside the output file."
    ),
]
Reports = Annotated[
    list[Path] | None,
    typer.Option(
        "--report", metavar="FILE", help="Write a report: .html .docx .pdf .xlsx .csv .tex .md"
    ),
]


def load(case: str, plugins: list[Path] | None, changes: list[str] | None) -> "dualform.Case":
    return changed(dualform.load(case, plugin=plugins or ()), changes)


def beside(case: str) -> Path | None:
    """A checkpoint for the calls of a case's functions, where no output file gives it a place."""
    place = Path(f"{case}.partial")
    return place if os.path.isfile(case) and os.access(place.parent, os.W_OK) else None


def changed(loaded: "dualform.Case", changes: list[str] | None) -> "dualform.Case":
    values = data(changes)
    with within("--set"):
        return loaded.with_data(values) if values else loaded


def data(changes: list[str] | None) -> dict[str, float]:
    pairs = [assignment(change, "--set", "R.mean=12") for change in changes or ()]
    with within("--set"):
        return {name: number(value) for name, value in pairs}


def assignment(text: str, option: str, example: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (equals and name.strip()):
        raise InputError(f"{option} {text!r} is not NAME=VALUE. Write it as {option} {example}.")
    return name.strip(), value


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number. Write decimals with a point.") from None


class Outputs:
    """Where a command's result is to go. A path is refused before any work is done."""

    def __init__(self, json: str | None, reports: list[Path] | None, inputs: Iterable[Any]) -> None:
        from dualform.reports import formats

        self._json, self._reports = json, reports or []
        self._files = files = [Path(json)] if json and json != "-" else []
        sources = [path for path in inputs if path and os.path.isfile(path)]
        for path in (*files, *self._reports):
            if os.path.exists(path) and any(os.path.samefile(path, source) for source in sources):
                raise InputError(
                    f"{path} is an input, and would be overwritten. Choose another name."
                )
            (formats.check if path in self._reports else check_writable)(path)

    @property
    def checkpoint(self) -> Path | None:
        """Beside the first output file, so that the same command resumes an interrupted study."""
        first = next(
            (p for p in (*self._files, *self._reports) if p.is_file() or not p.exists()), None
        )
        return first and first.with_name(f"{first.name}.partial")

    def deliver(self, result: Any, failed: bool) -> None:
        from dualform.reports import console, formats

        # The files come first: whatever reads the terminal may have gone.
        written = []
        try:
            if self._json and self._json != "-":
                write_whole(self._json, formats.as_json(result).encode())
            for path in self._reports:
                formats.write(result, path)
                written.append(path)
        finally:
            if self._json == "-":
                console.write(formats.as_json(result))
            else:
                console.show(formats.for_terminal(result))
            console.warn(result.warnings)
            for path in written:
                console.say(f"Wrote {path}")
        raise typer.Exit(int(failed))


@contextmanager
def working(checkpoint: Path | None = None) -> Iterator[Any]:
    """Shows progress, and keeps what a plugin prints out of the results."""
    from dualform.reports import console

    try:
        with interruptible(), redirect_stdout(sys.stderr), console.progress() as progress:
            yield progress
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            print(
                "Interrupted. Finished work is kept: give the same command to resume.",
                file=sys.stderr,
            )
        raise
