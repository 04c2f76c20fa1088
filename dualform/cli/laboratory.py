"""The commands that start from a laboratory's files."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dualform
from dualform.cli.commands import app
from dualform.cli.options import (
    Changes,
    Json,
    Outputs,
    Plugins,
    Reports,
    Scheduler,
    Solver,
    Workers,
    changed,
    working,
)

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="Sieve results: CSV, a workbook or AGS.")
]
Samples = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A name, or a pattern: 'TP*'.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="One sheet of a workbook.")]
Layout = Annotated[str | None, typer.Option(metavar="WORD", help="wide, transposed or long.")]
Values = Annotated[
    str | None,
    typer.Option(metavar="WORD", help="passing, fraction, retained or cumulative_retained."),
]
Unit = Annotated[str | None, typer.Option(metavar="WORD", help="mm, um, cm, m, in or astm.")]
Decimal = Annotated[str | None, typer.Option(metavar="WORD", help="point or comma.")]
_READING = ("sheet", "layout", "values", "unit", "decimal")


@app.command()
def gradation(
    file: File,
    samples: Samples = None,
    sheet: Sheet = None,
    layout: Layout = None,
    values: Values = None,
    unit: Unit = None,
    decimal: Decimal = None,
    json: Json = None,
    reports: Reports = None,
) -> None:
    """Read sieve results, and print each sample's sizes."""
    outputs = Outputs(json, reports, inputs=[file])
    reading: Any = dict(zip(_READING, (sheet, layout, values, unit, decimal)))
    outputs.deliver(dualform.read_gradations(file, samples=samples or (), **reading), failed=False)


@app.command("filter")
def assess_filter(
    file: File,
    base: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The base soil's results.")
    ] = None,
    criteria: Annotated[
        str, typer.Option(metavar="SET", help="Or fema2011, ridas, foster_fell, kenney_lau.")
    ] = "minguez2006",
    base_group: Annotated[
        int | None, typer.Option(metavar="N", help="1 to 4; else from the fines.")
    ] = None,
    dispersive: Annotated[bool, typer.Option("--dispersive", help="The base soil is.")] = False,
    target_width: Annotated[
        float, typer.Option(metavar="W", help="Of the interval on beta.")
    ] = 0.5,
    samples: Samples = None,
    base_samples: Samples = None,
    changes: Changes = None,
    plugin: Plugins = None,
    solver: Solver = "embedded",
    json: Json = None,
    reports: Reports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    sheet: Sheet = None,
    layout: Layout = None,
    values: Values = None,
    unit: Unit = None,
    decimal: Decimal = None,
    base_sheet: Sheet = None,
    base_layout: Layout = None,
    base_values: Values = None,
    base_unit: Unit = None,
    base_decimal: Decimal = None,
) -> None:
    """Assess a filter from sieve results, without a case file."""
    from dualform.cases.loading import from_tables

    def entry(path: Path | None, *reading: str | None) -> Any:
        given = {key: value for key, value in zip(_READING, reading) if value}
        return path and ({"file": path.as_posix(), **given} if given else path.as_posix())

    outputs = Outputs(json, reports, inputs=[file, base])
    table = {
        "criteria": criteria,
        "filter_gradations": entry(file, sheet, layout, values, unit, decimal),
        "base_gradations": entry(
            base, base_sheet, base_layout, base_values, base_unit, base_decimal
        ),
        "filter_samples": samples,
        "base_samples": base_samples,
        "base_group": base_group,
        "dispersive": dispersive or None,
        "target_width": target_width,
    }
    with working() as progress:
        title = f"Filter {file.name}" + (f" on {base.name}" if base else "")
        case = from_tables(
            title, plugin or (), filter={k: v for k, v in table.items() if v is not None}
        )
        result = dualform.analyse(
            changed(case, changes),
            solver=solver,
            progress=progress,
            workers=workers,
            scheduler=scheduler,
        )
    outputs.deliver(result, failed=not result.converged)
