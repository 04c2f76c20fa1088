"""The section of a slope, with its loads, its water and the surfaces that matter."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from dualform.models.exhibits import Axis, Mark, Picture, mark
from dualform.structures.section import drawing
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.section import Section
from dualform.structures.values import value_of


def picture(chosen: Chosen, betas: Sequence[float | None], critical: Mapping[str, int]) -> Picture:
    section, means = chosen.assessor.section, chosen.assessor.means
    lines = [_with_crack(section, chosen, i) for i in range(chosen.count)]
    x, y = np.vstack(lines).T
    # The surfaces may be small beside the section, so the view keeps to them and their face.
    ground, margin = section.ground, max(0.6 * np.ptp(x), 2.5 * section.height)
    view = float(max(x.min() - margin, ground.x[0])), float(min(x.max() + margin, ground.x[-1]))
    marks = [*_soils(section, y.min()), *_water(section, means), *_loads(section, means)]
    marks += [
        mark("line", own[:, 0], own[:, 1], value=beta)
        for own, beta in zip(lines, betas)
        if beta is not None
    ]
    for style, (what, i) in zip((2, 4), critical.items()):
        figure = chosen.pool.factor[i] if what == "least F" else betas[i]
        marks.append(mark("line", lines[i][:, 0], lines[i][:, 1], f"{what}, {figure:.3f}", style))
    caption = (
        "The two critical surfaces, the others by beta, and the water and loads at their means."
    )
    if section.crack_depth:
        caption += " Each surface starts with its tension crack."
    return Picture(
        "section",
        "The slope",
        caption,
        Axis("x", limits=view),
        Axis("y"),
        tuple(marks),
        True,
        "beta",
    )


def _with_crack(section: Section, chosen: Chosen, i: int) -> Any:
    points = chosen.pool.points(i)[:: chosen.pool.side[i]]
    return np.vstack([points[0] + [0, section.crack_depth], points])


def _soils(section: Section, deepest: float) -> Iterator[Mark]:
    ground = section.ground
    lowest = min(deepest, ground.y.min(), *(line.y.min() for line in section.floors))
    floor = section.bottom if np.isfinite(section.bottom) else lowest - 0.2 * section.height
    frame = shapely.box(ground.x[0], floor, ground.x[-1], ground.y.max())
    yield from drawing.zones((s.name, r & frame) for s, r in zip(section.soils, section.regions))
    yield mark("line", ground.x, ground.y)


def _water(section: Section, means: Mapping[str, Any]) -> Iterator[Mark]:
    x = np.union1d(
        section.ground.sides(*section.water.values()),
        np.linspace(section.ground.x[0], section.ground.x[-1], 200),
    )
    level: Any = sum(line.at(x) * value_of(key, means) for key, line in section.water.items())
    if section.water:
        ground = section.ground.at(x)
        yield mark(
            "area", np.r_[x, x[::-1]], np.r_[np.maximum(level, ground), ground[::-1]], style=6
        )
    if flow := section.flow:
        table: Any = sum(a * b for a, b in zip(flow.phreatic(x), flow.factors(means)))
        yield mark("line", x, np.where(table > section.floor, table, np.nan), "phreatic line", 6)
    elif section.water:
        yield mark("line", x, level, "piezometric line", 6)


def _loads(section: Section, means: Mapping[str, Any]) -> Iterator[Mark]:
    ground, size = section.ground, 0.15 * section.height
    strips = [load for load in section.loads if load.start != load.end]
    most = max((value_of(load.value, means) for load in strips), default=0) or 1
    for number, (first, last) in enumerate(zip(strips[::2], strips[1::2])):
        x, ends = (
            np.linspace(first.start, first.end, 20),
            [value_of(q.value, means) for q in (first, last)],
        )
        top = ground.at(x) + size * np.linspace(ends[0], ends[1], 20) / most
        label = f"surcharge, up to {most:.4g}" * (number == 0)
        outline = np.r_[x, x[::-1], x[0]], np.r_[top, ground.at(x)[::-1], top[0]]
        yield mark("area", *outline, label, 2)
        yield mark("thin", *outline)
    for load in (load for load in section.loads if load.start == load.end):
        y = ground.at(load.start)
        yield mark(
            "arrow", [load.start] * 2, [y + 2 * size, y], f"{value_of(load.value, means):.4g}"
        )
    if section.seismic:
        text = f"earthquake, k = {value_of(section.seismic, means):.3g}"
        yield mark("text", [ground.x[np.argmax(ground.y)]], [ground.y.max() + 1.5 * size], text)
