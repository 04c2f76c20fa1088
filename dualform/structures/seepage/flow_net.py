"""The flow net: zones, water, equipotentials, flow lines and the phreatic line."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from dualform.expressions.algebra import Array
from dualform.models.exhibits import Axis, Mark, Picture, mark
from dualform.structures.section import drawing
from dualform.structures.seepage.results import Results, contours
from dualform.structures.values import value_of

_DROPS, _CHANNELS, _STEPS = 10, 6, 500


def picture(found: Results, means: Mapping[str, Any]) -> Picture:
    section, flow = found.section, found.flow
    marks = [
        *drawing.zones((zone.name, zone.region) for zone in section.zones),
        *_water(found, means),
    ]
    view = None
    if found.discharge:
        heads = flow.mesh.nodes[:, 1] + flow.signed
        wet = np.flatnonzero(flow.full[flow.mesh.triangles].sum(axis=1) > 1)
        outlets = heads[(flow.source > 0) | flow.running]
        levels = np.linspace(outlets.min(), outlets.max(), _DROPS + 1)[1:-1]
        lines = [contours(flow.mesh, heads - level, wet) for level in levels]
        every = [line for own in lines for line in own]
        marks.append(_lines("thin", every, f"equipotentials, every {levels[1] - levels[0]:.3g}", 2))
        marks.append(
            _lines(
                "thin",
                _flow_lines(found, heads, max(lines[_DROPS // 2 - 1 :], key=bool)),
                "flow lines",
                1,
            )
        )
        # Far from the structure nothing happens.
        x = np.concatenate([line[:, 0] for line in every] or [np.array(section.whole.bounds[::2])])
        left, right = section.whole.bounds[::2]
        view = max(left, x.min() - 2 * section.height), min(right, x.max() + 2 * section.height)
    marks += [_lines("line", [found.phreatic_line], "phreatic line", 6)] * bool(
        len(found.phreatic_line)
    )
    for own, label, style in ((section.cutoffs, "cutoff", 0), (section.drains, "drain", 3)):
        marks += [_lines("line", map(shapely.get_coordinates, own), label, style)] * bool(own)
    gradient, where = found.exit_gradient
    if where is not None:
        marks.append(
            mark("points", where[:1], where[1:], f"greatest exit gradient, {gradient:.3g}", 2)
        )
    for name, point in section.probes.items():
        marks += [mark("points", point[:1], point[1:]), mark("text", point[:1], point[1:], name)]
    caption = "The flow at the means. Equal flows pass between one flow line and the next."
    limits = view and (
        min([view[0], *(x for x, _ in section.probes.values())]),
        max([view[1], *(x for x, _ in section.probes.values())]),
    )
    return Picture(
        "flow_net", "Flow net", caption, Axis("x", limits=limits), Axis("y"), tuple(marks), True
    )


def _lines(shape: Any, lines: Iterable[Array], label: str, style: int) -> Mark:
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([gap, *(part for line in lines for part in (line, gap))]).T
    return mark(shape, x, y, label, style)


def _water(found: Results, means: Mapping[str, Any]) -> Iterator[Mark]:
    section = found.section
    left, low, right, _ = section.whole.bounds
    middle = section.exposed.interpolate(section.divide).x
    sides = [
        (left - (not section.sealed_ends) * 0.3 * section.height, middle),
        (middle, right + (not section.sealed_ends) * 0.3 * section.height),
    ]
    lowest = section.exposed.bounds[1]
    for (start, end), level in zip(sides[:: section.onward], section.levels):
        if (top := value_of(level, means)) > lowest:
            beneath = shapely.box(left, low, right, lowest)
            yield drawing.area(
                shapely.box(start, lowest, end, top) - section.whole - beneath, "", 6
            )


@np.errstate(all="ignore")
def _flow_lines(found: Results, heads: Array, across: list[Array]) -> Iterator[Array]:
    """Both ways from an equipotential, at equal shares of the flow through it."""
    flow, mesh = found.flow, found.flow.mesh
    if not across:
        return
    flux = -flow.permeabilities.T * flow.gradients
    # In soil that is not saturated, water only falls.
    falling = ~flow.full[mesh.triangles].any(axis=1)
    flux[falling] = [0, -1e-300]
    pieces = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in across])
    middles, (dx, dy) = pieces.mean(axis=1), np.diff(pieces, axis=1)[:, 0].T
    qx, qy = flux[mesh.locate(middles)[0]].T
    passed = np.cumsum(np.abs(qx * dy - qy * dx))
    points = np.tile(
        middles[np.searchsorted(passed, passed[-1] * np.arange(1, _CHANNELS) / _CHANNELS)], (2, 1)
    )
    ways, path = np.repeat([1.0, -1.0], _CHANNELS - 1), [points]

    def step(start: Array) -> tuple[Array, Array, Array]:
        own, weights = mesh.locate(start)
        length = np.sqrt(mesh.areas[own]) / np.hypot(*flux[own].T)
        head = np.sum(weights * heads[mesh.triangles[own]], axis=1)
        return flux[own] * (ways * length)[:, None], head, weights.min(axis=1) > -1e-6

    going, last = np.ones(len(points), dtype=bool), ways * np.inf
    for _ in range(_STEPS):
        move, head, inside = step(points)
        # Where the head stops falling, the water has left or is all but still.
        going &= inside & (ways * head < ways * last)
        if not going.any():
            break
        points, last = (
            np.where(
                going[:, None],
                points + np.nan_to_num(step(points + np.nan_to_num(move) / 2)[0]),
                points,
            ),
            head,
        )
        path.append(points)
    for line in np.transpose(path, (1, 0, 2)):
        within = shapely.linestrings(np.vstack([line, line[-1]])) & found.section.whole
        yield from (
            shapely.get_coordinates(p)
            for p in shapely.get_parts(shapely.simplify(within, 1e-3 * found.section.height))
        )
