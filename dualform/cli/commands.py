"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

import dualform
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
    beside,
    load,
    working,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"dualform {dualform.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How likely is a filter, slope or dam to miss its criteria, and which datum should change?

    Start with: dualform run balderhead
    """


@app.command()
def run(
    case: CaseName,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a target is missed.")] = False,
) -> None:
    """Analyse a case: beta, pf and sensitivities."""
    outputs = Outputs(json, reports, inputs=[case, *(plugin or [])])
    checkpoint = checkpoint or outputs.checkpoint or beside(case)
    with working(checkpoint) as progress:
        result = dualform.analyse(
            load(case, plugin, changes),
            solver=solver,
            progress=progress,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
    missed = strict and not all(target.met for target in result.targets.values())
    outputs.deliver(result, failed=missed or not result.converged)


@app.command()
def report(
    saved: Annotated[Path, typer.Argument(metavar="RESULT", help="A file from --json.")],
    reports: Reports = None,
) -> None:
    """Report a saved result or study, without solving again."""
    Outputs(None, reports, inputs=[saved]).deliver(dualform.load_result(saved), failed=False)


@app.command()
def gams(
    case: CaseName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    changes: Changes = None,
    plugin: Plugins = None,
) -> None:
    """Write a GAMS file for each limit state."""
    from dualform.reports import console

    with working():
        export = dualform.export_gams(load(case, plugin, changes), out)
    for path in export.files.values():
        print(f"Wrote {path}")
    for name, reason in export.skipped.items():
        console.say(f"Warning: {name} has no GAMS file: {reason}.")
    raise typer.Exit(int(bool(export.skipped)))


@app.command()
def compare(
    case: CaseName,
    results: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A CSV from a GAMS run.")
    ] = None,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
) -> None:
    """Check the results against other formulations."""
    outputs = Outputs(json, reports, inputs=[case, *(plugin or []), *(results or [])])
    with working() as progress:
        loaded = load(case, plugin, changes)
        found = dualform.compare(loaded, results=results or (), solver=solver, progress=progress)
    unsolved = any(part.status == "not_converged" for part in found.limit_states.values())
    outputs.deliver(found, failed=unsolved or not found.agree)


@app.command()
def cases() -> None:
    """List the bundled cases."""
    from dualform.cases import bundled

    titles = bundled.titles()
    for name, title in titles.items():
        print(f"{name:{max(map(len, titles))}}  {title}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A bundled case; 'dualform cases' lists them.")],
    file: Annotated[
        Path | None, typer.Argument(help="Where to put it: NAME.toml by default.")
    ] = None,
) -> None:
    """Copy a bundled case, to edit."""
    from dualform.cases import bundled

    file = file or Path(f"{name}.toml")
    bundled.copy(name, file)
    print(f"Wrote {file}. Edit it, then: dualform run {file}")


@app.command()
def schema(plugin: Plugins = None) -> None:
    """Print the JSON Schema of case files, for editors."""
    import json

    from dualform.cases.plugins import rules_in
    from dualform.cases.schema import json_schema

    with working():
        rules_in(plugin or ())
    print(json.dumps(json_schema(), indent=1))
