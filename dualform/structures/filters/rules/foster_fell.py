"""The erosion boundaries of Foster and Fell (2001). They hold no safety margin."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pyomo.core as pyo

from dualform.expressions.formula import maximum, minimum
from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit

_B = "((35 - finesB) (4 d85B - 0.7) / 20 + 0.7)"


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    fines, d95 = base.require("finesB", base.fines), base.require("d95B", base.d95)
    boundaries = (
        _no_erosion("no_erosion_boundary", fines, base.dispersive),
        _excessive("excessive_boundary", fines, d95),
        Limit("continuing_boundary", "D15F", "d95B", "at most", 9),
    )
    systems = {
        "excessive_or_worse": {"any": ["excessive_boundary", "continuing_boundary"]},
        "any_erosion": {"any": ["no_erosion_boundary", "excessive_or_worse"]},
    }
    return CriteriaSet(boundaries, systems, {"finesB": (15, 35, 85), "d95B": (0.3, 2)})


def erosion(pf: Mapping[str, float]) -> dict[str, float]:
    """The probability of each class, from those of passing the boundaries."""
    continuing = pf["continuing_boundary"]
    excessive = max(pf["excessive_or_worse"], continuing)
    some = max(pf["any_erosion"], excessive)
    return {
        "no": 1 - some,
        "some": some - excessive,
        "excessive": excessive - continuing,
        "continuing": continuing,
    }


def _no_erosion(name: str, fines: float, dispersive: bool) -> Limit | Boundary:
    if fines > 85:
        return Limit(name, "D15F", "d85B", "at most", 6.4 if dispersive else 9)
    size = 0.5 if dispersive else 0.7
    if fines >= 35:
        return Limit(name, "D15F", None, "at most", size)
    if fines < 15:
        return Limit(name, "D15F", "d85B", "at most", 7)
    words = f"1.6 {_B}, or {size} mm from 35 % fines"
    return Boundary(name, ("D15F", "d85B", "finesB"), partial(_stepping_down, size), words)


def _excessive(name: str, fines: float, d95: float) -> Limit | Boundary:
    if d95 <= 2 or fines <= 15:
        size = "d95B" if d95 <= 0.3 else "d90B" if d95 <= 2 else "d85B"
        return Limit(name, "D15F", size, "at most", 9)
    if fines <= 35:
        return Boundary(name, ("D15F", "d85B", "finesB"), partial(_by_fines, 2.5), f"2.5 {_B}")
    return Boundary(name, ("D15F", "sandB"), _by_sand, "0.34 * 1.07**sandB")


def _by_fines(factor: float, x: Any) -> Any:
    """Held at its ends, where random fines stray: extended, the line falls below zero."""
    share = minimum(1, maximum(0, (35 - x["finesB"]) / 20))
    return factor * (share * (4 * x["d85B"] - 0.7) + 0.7)


def _stepping_down(size: float, x: Any) -> Any:
    """The next row is far stricter than this one's end, so it takes over."""
    return pyo.Expr_if(x["finesB"] >= 35, size, _by_fines(1.6, x))


def _by_sand(x: Any) -> Any:
    return 0.34 * 1.07 ** x["sandB"]
