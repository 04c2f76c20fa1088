"""The dam above a plane as a free body: its table of forces, and its drawing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dualform.models.exhibits import Axis, Exhibit, Mark, Picture, exhibit, mark
from dualform.structures.gravity_dam.loads import Force
from dualform.structures.gravity_dam.modes import Figures, Plane
from dualform.structures.gravity_dam.polygon import Polygon
from dualform.structures.section.polygons import heights_at, segments


def _acting(plane: Plane, found: Figures) -> list[Force]:
    return [f for f in plane.forces(found) if abs(f.size) > 1e-9 * found["weight"]]


def _arm(force: Force) -> float:
    """Upstream of the toe, or above the plane."""
    return force.moment / force.size * (1 if force.vertical else -1)


def table(plane: Plane, found: Figures, title: str) -> Exhibit:
    def row(name: str, force: Force) -> tuple[Any, ...]:
        sizes = (force.size, None) if force.vertical else (None, force.size)
        moments = (None, -force.moment) if force.overturns else (force.moment, None)
        return name, *sizes, _arm(force), *moments

    forces = _acting(plane, found)
    vertical, steadying, overturning = (
        sum(f.size for f in forces if f.vertical),
        found["steadying"],
        found["overturning"],
    )
    resultant = (
        f"The resultant lies {(steadying - overturning) / vertical:.4g} upstream of the toe"
        if found["stands"] > 0
        else "There is no equilibrium"
    )
    headings = ("Down, kN", "Downstream, kN", "Lever arm, m", "Steadying, kNm", "Overturning, kNm")
    return exhibit(
        title,
        {"Force": "text"} | dict.fromkeys(headings, "figure"),
        [
            *(row(f"{i}. {force.name}", force) for i, force in enumerate(forces, start=1)),
            ("Total", vertical, float(found["shear"]), None, float(steadying), float(overturning)),
        ],
        f"Per metre of width, with moments about the toe. {resultant}; the plane is "
        f"{plane.dam.polygon.base:.4g} long.",
    )


def picture(plane: Plane, found: Figures, name: str, title: str, joints: list[Polygon]) -> Picture:
    polygon, level = plane.dam.polygon, plane.dam.polygon.heel[1]
    x, y = np.transpose([*polygon.outline, (0, 0)])
    marks = [
        *_water(
            polygon.faces[0], found["reservoir"] - level, x.min() - 0.45 * polygon.height, "water"
        ),
        *_water(
            polygon.faces[2][::-1], found["tailwater"] - level, x.max() + 0.3 * polygon.height, ""
        ),
        mark("area", x, y, style=7),
        mark("line", x, y),
        *_uplift(plane, found),
        *_stress(plane, found),
        *_arrows(polygon, _acting(plane, found)),
    ]
    for i, joint in enumerate(joints):
        start, height = polygon.own(joint.heel)
        marks.append(
            mark("line", [start, start + joint.base], [height] * 2, "lift joints" * (i == 0), 5)
        )
    caption = "Each arrow lies on its force's line of action, and has its number in the table."
    axes = Axis("x from the heel, m"), Axis(f"y above the {'joint' if level else 'base'}, m")
    return Picture(name, title, caption, *axes, tuple(marks), True)


def _water(face: Any, level: float, far: float, label: str) -> Iterator[Mark]:
    if level > 0:
        x, y = np.transpose(face)
        wet = y < level
        shore = np.interp(level, np.maximum.accumulate(y), x)
        yield mark("area", [far, *x[wet], shore, far], [0, *y[wet], level, level], label, 6)


def _uplift(plane: Plane, found: Figures) -> Iterator[Mark]:
    dam, length, tip = plane.dam, plane.dam.polygon.base, found["flooded"]
    upper, lower = (max(0, found[key] - dam.polygon.heel[1]) for key in ("reservoir", "tailwater"))
    drained = [(found["drains"], found["drain_head"])] * bool(dam.drains and found["drains"] >= tip)
    x, head = np.transpose(
        [(0, 0), (0, upper), (tip, upper), *drained, (length, lower), (length, 0)]
    )
    yield mark("hatch", x, -head / 5, "uplift head, at a fifth of the scale", 1)
    yield mark("thin", x, -head / 5, style=1)
    if dam.drains:
        yield mark("points", [found["drains"]], [0], "drains", 3)


def _stress(plane: Plane, found: Figures) -> Iterator[Mark]:
    """Under the uplift, as the resultant gives it."""
    length, height = plane.dam.polygon.base, plane.dam.polygon.height
    crack = float(found["crack"]) if found["stands"] > 0 else length
    if crack > 1e-9 * length:
        yield mark("line", [0, crack], [0.01 * height] * 2, f"crack, {crack:.3g} m", 2)
    if not found["stands"] > 0:
        return
    arm, most = float(found["moment"] / found["vertical"]), float(1 / found["compliance"])
    reach = min(length, 3 * min(arm, length - arm))
    x, other = np.array([length, length - reach]), 2 * found["vertical"] / reach / most - 1
    x, top = (
        x if arm < length / 2 else length - x,
        -0.05 * height - max(found["reservoir"] - plane.dam.polygon.heel[1], 0) / 5,
    )
    y = top - 0.16 * height * np.array([1, other])
    yield mark(
        "area", [*x, *x[::-1]], [*y, top, top], f"effective stress, up to {most:,.0f} kPa", 4
    )
    lean = float(found["shear"] / found["vertical"])
    rise = 0.2 * height / np.hypot(1, lean)
    yield mark("arrow", [length - arm - lean * rise, length - arm], [rise, 0], "R", 2)
    yield mark("points", [length - arm], [0], f"resultant R, {arm:.3g} m from the toe", 2)


def _arrows(polygon: Polygon, forces: list[Force]) -> Iterator[Mark]:
    sides, most = segments(polygon.shape.exterior) - polygon.heel, max(abs(f.size) for f in forces)
    for number, force in enumerate(forces, start=1):
        way, arm = np.sign(force.size), _arm(force)
        length = way * polygon.height * (0.06 + 0.14 * np.sqrt(abs(force.size) / most))
        if force.vertical:
            x = polygon.base - arm
            met = heights_at(sides, np.array([x]))
            y = force.at[1] if force.at else (np.fmax if way > 0 else np.fmin).reduce(met[0])
            ends = [x, x], [np.nan_to_num(y) + length, np.nan_to_num(y)]
        else:
            met = heights_at(sides[..., ::-1], np.array([min(arm, polygon.height)]))
            x = np.nan_to_num(
                force.at[0] if force.at else (np.fmin if way > 0 else np.fmax).reduce(met[0])
            )
            ends = [x - length, x], [arm, arm]
        yield mark("arrow", *ends, str(number))
