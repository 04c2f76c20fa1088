"""The report of a laboratory file."""

from functools import partial

from dualform.laboratory.reading import PERCENTS, Gradations
from dualform.models.exhibits import Axis, Exhibit, Picture, exhibit, mark
from dualform.reports import plots
from dualform.reports.document import Document, Plot, Section

_MOST_NAMED, _MOST_DRAWN, _MOST_LEFT_OUT = 7, 300, 20


def document(found: Gradations) -> Document:
    def table(title: str, percents: tuple[int, ...], fines: bool) -> Exhibit:
        keys = [f"D{percent}" for percent in percents]
        columns = {"Sample": "text", **dict.fromkeys(keys + ["Fines, %"] * fines, "figure")}
        rows = (
            (s.name, *(s.sizes[key] for key in keys), *[s.fines] * fines) for s in found.samples
        )
        return exhibit(title, columns, rows)

    few = len(found.samples) <= _MOST_NAMED
    curves = (
        mark("line", s.sieves, s.passing, s.name, style)
        if few
        else mark("thin", s.sieves, s.passing, style=1)
        for style, s in enumerate(found.samples[:_MOST_DRAWN], start=1)
    )
    axes = Axis("Particle size, mm", log=True), Axis("Percent finer by mass", limits=(0, 104))
    chart = Picture("grading", "Grading curves", "", *axes, tuple(curves))
    count, more = len(found.samples), len(found.left_out) - _MOST_LEFT_OUT
    return Document(
        found.file,
        (
            f"{count} sample{'s' * (count != 1)}, read as: {found.layout}.",
            *(f"Left out: {entry.what}: {entry.why}." for entry in found.left_out[:_MOST_LEFT_OUT]),
            *[f"{more} more are left out: --json lists them."] * (more > 0),
            "Sizes are in mm, and fines pass 0.075 mm. A dash is outside the measured range.",
        ),
        found.warnings,
        (table("Finer sizes", PERCENTS[:6], True), table("Coarser sizes", PERCENTS[6:], False)),
        (Section("Curves", (Plot("grading", "", partial(plots.picture, chart)),)),),
        table("Sizes", PERCENTS, True),
    )
