"""The commands that make many analyses."""

from typing import Annotated

import typer

import dualform
from dualform.cli.commands import app
from dualform.cli.options import (
    CaseName,
    Changes,
    Checkpoint,
    Json,
    Outputs,
    Plugins,
    Reports,
    Scheduler,
    Solver,
    Workers,
    assignment,
    beside,
    data,
    load,
    number,
    working,
)
from dualform.errors import InputError, within


@app.command()
def sweep(
    case: CaseName,
    over: Annotated[
        list[str],
        typer.Option(metavar="DATUM=FIRST:LAST:COUNT", help="Or DATUM=1,2,5. Repeat for a grid."),
    ],
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A limit state or system.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Check every point by simulation.")
    ] = False,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Analyse a case over a range of one or more data."""
    outputs = Outputs(json, reports, inputs=[case, *(plugin or [])])
    grid: dict[str, list[float]] = {}
    for name, text in (assignment(entry, "--over", "R.mean=5:10:11") for entry in over):
        with within(f"--over {name}"):
            if name in grid:
                raise InputError("it is given twice. Keep one.")
            grid[name] = _values(text)
    checkpoint = checkpoint or outputs.checkpoint
    with working(checkpoint) as progress:
        found = dualform.sweep(
            load(case, plugin, changes),
            grid,
            only=only or (),
            simulate=simulate,
            solver=solver,
            progress=progress,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
    outputs.deliver(found, failed=not found.converged)


def _values(text: str) -> list[float]:
    from dualform import limits

    if ":" not in text:
        return [number(value) for value in text.split(",")]
    *ends, count = map(number, text.split(":"))
    if len(ends) != 2 or not count.is_integer() or count < 1 or (count == 1 and ends[0] != ends[1]):
        raise InputError(
            f"{text!r} is not FIRST:LAST:COUNT. Give a whole COUNT of 2 or more, as in 5:10:11."
        )
    limits.check(int(count), limits.SWEEP_POINTS, "points in a sweep", "Use fewer values.")
    # To 15 digits, so that 0.1:0.4:4 holds 0.3 and not its neighbour.
    return [
        float(f"{ends[0] + (ends[1] - ends[0]) * i / max(1, count - 1):.15g}")
        for i in range(int(count))
    ]


@app.command()
def design(
    case: CaseName,
    target: Annotated[
        str,
        typer.Option(
            metavar="NAME=BETA", help="A limit state or system, and its beta; or annual_pf=1e-4."
        ),
    ],
    vary: Annotated[str, typer.Option(metavar="DATUM", help="The datum to change.")],
    between: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="Bounds on the datum.")
    ] = None,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Find the value of a datum that gives a target beta, or annual pf."""
    outputs = Outputs(json, reports, inputs=[case, *(plugin or [])])
    name, beta = assignment(target, "--target", "sliding=3.8")
    ends = [number(end) for end in between.split(":")] if between else None
    if ends and len(ends) != 2:
        raise InputError(f"--between {between!r} is not LOW:HIGH. Write it as --between 0:0.5.")
    checkpoint = checkpoint or outputs.checkpoint or beside(case)
    with working(checkpoint) as progress:
        loaded, bounds = load(case, plugin, changes), (ends[0], ends[1]) if ends else None
        found = dualform.design(
            loaded,
            name,
            number(beta),
            vary,
            between=bounds,
            solver=solver,
            progress=progress,
            checkpoint=checkpoint,
        )
    outputs.deliver(found, failed=not found.reached)


@app.command()
def optimise(
    case: CaseName,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Go on until the simulated pfs meet the targets.")
    ] = False,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Find the cheapest design that meets the case's targets."""
    outputs = Outputs(json, reports, inputs=[case, *(plugin or [])])
    checkpoint = checkpoint or outputs.checkpoint or beside(case)
    with working(checkpoint) as progress:
        found = dualform.optimise(
            load(case, plugin, changes),
            simulate=simulate,
            solver=solver,
            progress=progress,
            checkpoint=checkpoint,
        )
    outputs.deliver(found, failed=not (found.reached and found.converged))


@app.command()
def rank(
    cases: Annotated[
        list[str], typer.Argument(metavar="CASE...", help="Case files, or bundled names.")
    ],
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Put many cases in order of their probability of failure."""
    outputs = Outputs(json, reports, inputs=[*cases, *(plugin or [])])
    checkpoint = checkpoint or outputs.checkpoint
    with working(checkpoint) as progress:
        found = dualform.rank(
            cases,
            changes=data(changes),
            plugin=plugin or (),
            solver=solver,
            progress=progress,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
    outputs.deliver(found, failed=bool(found.errors))
