"""Internal stability after Kenney and Lau (1986): H / F at least 1 over the finer part.

F is the percentage finer than a size D, and H that between D and 4 D. So H >= F says that the size
with 2 F % finer is at most 4 D.
"""

from dualform.laboratory.curve import Curve
from dualform.structures.filters.base import Base
from dualform.structures.filters.criteria import CriteriaSet, Limit


def criteria(base: Base, uniformity: float | None) -> CriteriaSet:
    percents = range(5, _finer_part(uniformity) + 1, 5)
    limits = tuple(Limit(f"stability_{f}", f"D{2 * f}F", f"D{f}F", "at most", 4) for f in percents)
    return CriteriaSet(limits, {"internal_stability": {"any": [limit.name for limit in limits]}})


def least_ratio(curve: Curve) -> float | None:
    """The least H / F on a measured curve. It lies where D or 4 D is a sieve, or at the end."""
    d10, d60 = curve.size(10), curve.size(60)
    end = curve.size(_finer_part(d60 / d10 if d10 and d60 else None))
    if end is None:
        return None
    sizes = {end, *curve.sieves, *(sieve / 4 for sieve in curve.sieves)}
    pairs = (
        (curve.passing_between(d)[0], curve.passing_between(4 * d)[0]) for d in sizes if d <= end
    )
    return min(((coarser - f) / f for f, coarser in pairs if f > 0), default=None)


def _finer_part(uniformity: float | None) -> int:
    return 30 if uniformity is not None and uniformity <= 3 else 20
