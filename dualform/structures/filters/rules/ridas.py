"""The filter criteria of the Swedish guidelines, RIDAS (2011)."""

from dataclasses import replace

from dualform.errors import InputError
from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit, with_base


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    typical = {1: 90, 4: 10}.get(base.given_group or 0) if base.fines is None else base.fines
    fines = base.require("finesB", typical)
    if fines > 80:
        raise InputError(
            "ridas has no criteria for a base soil with over 80 % fines. Use fema2011."
        )
    retention: list[Limit | Boundary] = [Limit("retention_size", "D15F", None, "at most", 0.7)]
    if fines < 30:
        retention = [
            Limit("retention_fine", "D15F", "d15B", "at most", 40),
            Limit("retention_ratio", "D15F", "d85B", "at most", 4),
        ]
    retention.append(Limit("median_ratio", "D50F", "d50B", "at most", 25))
    permeability = [Limit("permeability_ratio", "D15F", "d15B", "at least", 4)] * base.has_d15
    permeability.append(Limit("permeability_size", "D15F", None, "at least", 0.1))
    chosen = with_base(
        retention, "any", permeability, [Limit("top_size", "D100F", None, "at most", 60)]
    )
    chosen = replace(chosen, edges={"finesB": (30, 80)})
    if fines >= 30:
        return chosen
    # Uniformity is asked only of a coarse filter, so both must be missed.
    both = (
        Limit("uniformity", "D60F", "D10F", "at most", 6),
        Limit("coarseness", "D60F", None, "at most", 20),
    )
    systems = {
        "separation": {"all": [criterion.name for criterion in both]},
        **chosen.systems,
        "filter": {"any": ["top_size", "separation"]},
    }
    return replace(chosen, criteria=(*chosen.criteria, *both), systems=systems)
