"""A section through standard normal space, with the limit states that matter most."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import contourpy
import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.exhibits import Axis, Mark, Picture, mark
from dualform.models.variables.space import Space
from dualform.solvers.search.found import Found
from dualform.solvers.search.verification import Point
from dualform.systems.linearisation import embed

_GRID = 48
_CAPTION = (
    "Every variable is transformed to a standard normal one; the origin is the median point, and "
    "the circles are of equal probability density. Each criterion is missed on the hatched side of "
    "its curve. Its design point is the nearest point of that curve, at a distance of |beta|."
)


def picture(whole: Space, searches: Mapping[str, Found], governing: str | None) -> list[Picture]:
    """Through the design points of the governing limit state and the next likeliest."""
    solved = [name for name, search in searches.items() if search.points]
    solved.sort(key=lambda name: (name != governing, searches[name].points[0].beta))
    if not solved:
        return []
    chosen = {name: searches[name] for name in solved[:2]}
    space = whole.part(name for s in chosen.values() for name in s.space.variables)
    axes, labels = _axes(space, chosen)
    points = {
        name: np.array([embed(s.space, space, p.u) for p in s.points]) for name, s in chosen.items()
    }
    reach = max(3.0, 1.3 * max(s.points[0].distance for s in chosen.values()))
    marks = list(_circles(reach))
    for style, (name, search) in enumerate(chosen.items(), start=1):
        rows = space.root.matrix[space.positions(search.space.variables)]
        marks += _failure_region(name, search, axes @ rows.T, reach, style)
        flat = points[name] @ axes.T
        flat = flat[np.linalg.norm(flat @ axes - points[name], axis=1) < 1e-3]
        marks += [mark("thin", [0, x], [0, y], style=style) for x, y in flat]
        label = f"its design point, beta = {search.points[0].beta:.3f}"
        marks.append(mark("points", flat[:, 0], flat[:, 1], label, style))
    x, y = (Axis(f"{label}, standard deviations", limits=(-reach, reach)) for label in labels)
    return [
        Picture("normal_plane", "The standard normal plane", _CAPTION, x, y, tuple(marks), True)
    ]


def _axes(space: Space, chosen: Mapping[str, Found]) -> tuple[Array, list[str]]:
    size = len(space.variables)
    if size <= 2:
        return np.eye(2, size), [*(f"u of {name}" for name in space.variables), "No effect"][:2]
    (name, first), *_ = chosen.items()
    ways = [embed(s.space, space, p.outward) for p, s in _by_interest(chosen)]
    curvatures, bends = first.points[0].curvatures, first.points[0].axes
    ways += [embed(first.space, space, bends[:, i]) for i in np.argsort(-abs(curvatures))[:1]]
    across = (way - (way @ ways[0]) * ways[0] for way in [*ways, *np.eye(size)])
    second = next(way for way in across if np.linalg.norm(way) > 1e-3)
    axes = np.array([ways[0], second / np.linalg.norm(second)])
    return axes, [f"Along the normal of {name}", "Across it"]


def _by_interest(chosen: Mapping[str, Found]) -> list[tuple[Point, Found]]:
    nearest = [(search.points[0], search) for search in chosen.values()]
    return nearest + [(point, search) for search in chosen.values() for point in search.points[1:]]


def _circles(reach: float) -> Iterator[Mark]:
    angles, step = np.linspace(0, 2 * np.pi, 61), np.ceil(reach / 5)
    for radius in np.arange(step, reach, step):
        yield mark("thin", radius * np.cos(angles), radius * np.sin(angles))


def _failure_region(name: str, search: Found, to_z: Array, reach: float, style: int) -> list[Mark]:
    ticks = np.linspace(-reach, reach, _GRID)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    g = search.g(grid @ to_z) / search.unit
    g = np.nan_to_num(g, nan=-1).clip(-1e6, 1e6).reshape(_GRID, _GRID)
    contours: Any = contourpy.contour_generator(
        ticks, ticks, g, line_type="Separate", fill_type="OuterOffset"
    )
    polygons, offsets = contours.filled(-2e6, 0)
    rings = [ring for p, o in zip(polygons, offsets) for ring in np.split(p, o[1:-1])]
    return [
        mark("hatch", *_joined(rings), style=style),
        mark("line", *_joined(contours.lines(0)), name, style),
    ]


def _joined(paths: Iterable[Array]) -> tuple[Array, Array]:
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([gap, *(part for path in paths for part in (path, gap))])[1:].T
    return x, y
