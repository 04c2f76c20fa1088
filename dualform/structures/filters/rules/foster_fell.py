"""The erosion boundaries of Foster and Fell (2001). They hold no safety margin."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit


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
    return CriteriaSet(boundaries, systems)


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
    if fines > 35:
        return Limit(name, "D15F", None, "at most", 0.5 if dispersive else 0.7)
    return _transition(name, 1.6) if fines > 15 else Limit(name, "D15F", "d85B", "at most", 7)


def _excessive(name: str, fines: float, d95: float) -> Limit | Boundary:
    if d95 <= 2 or fines <= 15:
        size = "d95B" if d95 <= 0.3 else "d90B" if d95 <= 2 else "d85B"
        return Limit(name, "D15F", size, "at most", 9)
    if fines <= 35:
        return _transition(name, 2.5)
    return Boundary(name, ("D15F", "sandB"), _by_sand, "0.34 * 1.07**sandB")


def _transition(name: str, factor: float) -> Boundary:
    words = f"{factor} ((35 - finesB) (4 d85B - 0.7) / 20 + 0.7)"
    return Boundary(name, ("D15F", "d85B", "finesB"), partial(_by_fines, factor), words)


def _by_fines(factor: float, x: Any) -> Any:
    return factor * ((35 - x["finesB"]) * (4 * x["d85B"] - 0.7) / 20 + 0.7)


def _by_sand(x: Any) -> Any:
    return 0.34 * 1.07 ** x["sandB"]
