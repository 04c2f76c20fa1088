"""The criteria of Mínguez, Delgado, Escuder and de Membrillera (2006), equations 3 to 10."""

from dualform.errors import InputError
from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit, with_base


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    group = base.group
    if group > 2:
        raise InputError(
            f"minguez2006 has no retention criterion for a base soil of group {group}. "
            "It covers those with over 40 % fines. Use the criteria fema2011."
        )
    retention: list[Limit | Boundary] = [
        Limit("retention_size", "D15F", None, "at most", 0.2 if group == 1 else 0.7)
    ]
    if group == 1:
        retention.insert(0, Limit("retention_ratio", "D15F", "d85B", "at most", 9))
    permeability = [Limit("permeability", "D15F", "d15B", "at least", 4)] if base.has_d15 else []
    own = [
        Limit("uniformity", "D60F", "D10F", "at most", 20),
        *(
            Limit(f"self_stability_{i}", f"D{i + 15}F", f"D{i}F", "at most", 5)
            for i in (5, 15, 30, 50, 70, 85)
        ),
        Limit("fines", "D5F", None, "at least", 0.075),
    ]
    return with_base(retention, "all", permeability, own)
