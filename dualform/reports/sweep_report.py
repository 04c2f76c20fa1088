"""The report of a sweep: fragility curves for one datum, contours for two or three."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from dualform.models.exhibits import Axis, Exhibit, Picture, exhibit, mark
from dualform.models.result import Reliability, best_annual_pf
from dualform.reports import inputs, plots, wording
from dualform.reports.document import Document, Plot, Section
from dualform.studies.sweeping import Point, Sweep

_MOST_CURVES, _MOST_ROWS, _MOST_PANELS = 6, 21, 8


def document(found: Sweep) -> Document:
    names = _likeliest(found)
    solved = [
        (part.beta, name, p)
        for p in found.points
        for name, part in _parts(p).items()
        if part.beta is not None
    ]
    verdict = [f"{len(found.points):,} points over {', '.join(found.over)}."]
    if solved:
        beta, name, point = min(solved, key=lambda entry: entry[0])
        verdict.append(f"The least beta is {beta:.3f}, of {name}, at {_where(point)}.")
    if annual := [(pf, p) for p in found.points if (pf := _annual(p)) is not None]:
        (least, _), (most, point) = (
            pick(annual, key=lambda entry: entry[0]) for pick in (min, max)
        )
        span = (
            f"runs from {least:.3g} to {most:.3g}, at {_where(point)}"
            if most > least
            else f"is {most:.3g} at all"
        )
        verdict.append(f"The annual pf {span}. The other figures are for the case's own loads.")
    return Document(
        found.title or "Sweep",
        tuple(verdict),
        found.warnings,
        (_table(found, names[: max(1, 4 - len(found.over) - bool(annual))]),),
        (
            Section("Plots", tuple(_plots(found, names))),
            *inputs.of_a_study(found.inputs, found.versions),
        ),
        _tidy(found),
        found.inputs.project if found.inputs else {},
    )


def _where(point: Point) -> str:
    return ", ".join(f"{datum} = {value:.4g}" for datum, value in point.at.items())


def _annual(point: Point) -> float | None:
    return best_annual_pf(point.details["risk"]) if "risk" in point.details else None


def _parts(point: Point) -> Mapping[str, Reliability]:
    return {**point.systems, **point.limit_states}


def _betas(found: Sweep, name: str) -> np.ndarray:
    parts = (_parts(point).get(name) for point in found.points)
    return np.array([part and part.beta for part in parts], dtype=float)


def _likeliest(found: Sweep) -> list[str]:
    """Those that the sweep moves come first."""

    def rank(name: str) -> tuple[bool, float]:
        betas = _betas(found, name)
        betas = betas[np.isfinite(betas)]
        return (bool(np.ptp(betas) < 1e-9), float(betas.min())) if len(betas) else (True, np.inf)

    return sorted(_parts(found.points[0]), key=rank)[:_MOST_CURVES]


def _table(found: Sweep, names: list[str]) -> Exhibit:
    def cells(part: Reliability | None) -> tuple[object, object]:
        return (
            (part.beta if part.status == "solved" else wording.STATUS[part.status], part.pf)
            if part
            else (None, None)
        )

    rows = np.unique(np.linspace(0, len(found.points) - 1, _MOST_ROWS).round().astype(int))
    yearly = _annual(found.points[0]) is not None
    columns = dict.fromkeys(found.over, "figure") | ({"Annual pf": "probability"} if yearly else {})
    for i, name in enumerate(names):
        columns |= {
            f"beta of {plots.short(name, 20)}{' ' * i}": "index",
            f"pf{' ' * i}": "probability",
        }
    return exhibit(
        "Points"
        if len(rows) == len(found.points)
        else f"{len(rows)} of the points; the JSON and the CSV hold all",
        columns,
        (
            (
                *p.at.values(),
                *[_annual(p)] * yearly,
                *(c for name in names for c in cells(_parts(p).get(name))),
            )
            for p in (found.points[i] for i in rows)
        ),
    )


def _tidy(found: Sweep) -> Exhibit:
    def row(point: Point, name: str, part: Reliability) -> tuple[object, ...]:
        slopes = (
            part.sensitivities[d].dbeta if d in part.sensitivities else None for d in found.over
        )
        return (
            *point.at.values(),
            name,
            part.status,
            part.beta,
            part.pf,
            part.simulation and part.simulation.pf,
            *slopes,
        )

    def rows(point: Point) -> Iterator[tuple[object, ...]]:
        yield from (row(point, name, part) for name, part in _parts(point).items())
        if risk := point.details.get("risk"):
            figures = risk["annual_pf"], risk["annual_pf_simulated"], *[None] * len(found.over)
            yield *point.at.values(), "annual_pf", "", None, *figures

    columns = {
        "name": "text",
        "status": "text",
        "beta": "index",
        "pf": "probability",
        "simulated_pf": "probability",
    }
    return exhibit(
        "Sweep",
        {f"at {d}" if d in columns else d: "figure" for d in found.over}
        | columns
        | {f"dbeta/d {d}": "figure" for d in found.over},
        (cells for point in found.points for cells in rows(point)),
    )


def _plots(found: Sweep, names: list[str]) -> Iterator[Plot]:
    axes = {
        d: values
        for d in found.over
        if len(values := list(dict.fromkeys(p.at[d] for p in found.points))) > 1
    }
    if np.prod([len(values) for values in axes.values()]) != len(found.points):
        return
    if len(axes) == 1:
        ((datum, x),) = axes.items()
        order = np.argsort(x)
        if len(set(annual := [_annual(found.points[i]) for i in order])) > 1:
            line = mark("line", sorted(x), (pf or None for pf in annual), style=1)
            picture = Picture(
                "annual", "Annual risk", "", Axis(datum), Axis("Annual pf", log=True), (line,)
            )
            yield Plot("annual", "", partial(plots.picture, picture))
        for key, title, label in (
            ("fragility", "Fragility", "pf"),
            ("beta", "Reliability", "beta"),
        ):
            marks = []
            for style, name in enumerate(names, start=1):
                parts = [_parts(found.points[i]).get(name) for i in order]
                marks.append(
                    mark(
                        "line",
                        sorted(x),
                        [part and getattr(part, label) for part in parts],
                        name,
                        style,
                    )
                )
                runs = [
                    part and part.simulation and getattr(part.simulation, label) for part in parts
                ]
                marks += (
                    [mark("points", sorted(x), runs, f"{name}, simulated", style)]
                    if any(runs)
                    else []
                )
            picture = Picture(key, title, "", Axis(datum), Axis(label), tuple(marks))
            yield Plot(key, "", partial(plots.picture, picture))
    elif len(axes) in (2, 3):
        *panel, (y_name, y), (x_name, x) = axes.items()
        for name in names[: 1 if panel else 3]:
            for i, betas in enumerate(
                _betas(found, name).reshape(-1, len(y), len(x))[:_MOST_PANELS]
            ):
                title = f"beta of {name}" + "".join(
                    f", {datum} = {values[i]:g}" for datum, values in panel
                )
                key = f"contours_{name}" + f"_{i + 1}" * bool(panel)
                yield Plot(key, "", partial(plots.contours, title, x_name, x, y_name, y, betas))
