"""Internal stability after Kenney and Lau (1986): H / F at least 1 over the finer part.

F is the percentage finer than a size D, and H that between D and 4 D. So H >= F says that the size
with 2 F % finer is at most 4 D.
"""

from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import CriteriaSet, Limit
from dualform.structures.filters.stability import finer_part

WHOLE_CURVE = Limit("stability_curve", "spreadF", None, "at most", 4)
NOTE = (
    "Without sieve results, internal stability is tested at round percentages alone, and a gap "
    "between them is not seen."
)


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    percents = range(5, finer_part(uniformity) + 1, 5)
    limits = (
        *(Limit(f"stability_{f}", f"D{2 * f}F", f"D{f}F", "at most", 4) for f in percents),
        WHOLE_CURVE,
    )
    return CriteriaSet(limits, {"internal_stability": {"any": [limit.name for limit in limits]}})
