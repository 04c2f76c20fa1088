"""The design criteria of FEMA (2011). docs/filters.md says where each figure comes from."""

from functools import partial
from typing import Any

import pyomo.core as pyo

from dualform.expressions.formula import maximum, minimum
from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit, with_base

# From each D10 upwards, the largest D90 that will not segregate.
_SEGREGATION = ((0.5, 25), (1, 30), (2, 40), (5, 50), (10, 60))


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    size = 0.5 if base.dispersive else 0.7
    retention: list[Limit | Boundary]
    if base.group == 1:
        retention = [
            Limit("retention_ratio", "D15F", "d85B", "at most", 6.5 if base.dispersive else 9),
            Limit("retention_size", "D15F", None, "at most", 0.2),
        ]
    elif base.group == 2:
        retention = [Limit("retention_size", "D15F", None, "at most", size)]
    elif base.group == 3:
        words = f"between {size} mm and 4 d85B, by finesB"
        sizes = ("D15F", "d85B", "finesB")
        retention = [Boundary("retention_size", sizes, partial(_between, size), words)]
    else:
        retention = [Limit("retention_ratio", "D15F", "d85B", "at most", 4)]
    permeability = [Limit("permeability_ratio", "D15F", "d15B", "at least", 5)] * base.has_d15
    permeability.append(Limit("permeability_size", "D15F", None, "at least", 0.1))
    own = [
        Limit("fines", "D5F", None, "at least", 0.075),
        Limit("top_size", "D100F", None, "at most", 50),
        Limit("uniformity", "D60F", "D10F", "at most", 6),
        Limit("breadth", "D60F", "D10F", "at least", 2),
        Boundary("segregation", ("D90F", "D10F"), _largest_d90, "20 to 60 mm, by D10F"),
    ]
    return with_base(retention, "all", permeability, own)


def _between(size: float, x: Any) -> Any:
    """Category 3. Past its ends, where the fitted fines may stray, it joins categories 2 and 4."""
    share = minimum(1, maximum(0, (40 - x["finesB"]) / 25))
    return size + share * (maximum(4 * x["d85B"], size) - size)


def _largest_d90(x: Any) -> Any:
    largest = 20
    for d10, d90 in _SEGREGATION:
        largest = pyo.Expr_if(x["D10F"] >= d10, d90, largest)
    return largest
