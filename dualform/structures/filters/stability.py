"""Kenney and Lau's measures of a whole curve, over its finer part as far as it is measured."""

import math

from dualform.laboratory.curve import Curve

# Enough to step off a flat stretch.
_JUST_PAST = 1e-5


def least_ratio(curve: Curve) -> float | None:
    """The least H / F. It lies where D or 4 D is a sieve, or at the end."""
    if (end := curve.size(_end(curve))) is None:
        return None
    sizes = {end, *curve.sieves, *(sieve / 4 for sieve in curve.sieves)}
    pairs = (
        (curve.passing_between(d)[0], curve.passing_between(4 * d)[0]) for d in sizes if d <= end
    )
    return min(((coarser - f) / f for f, coarser in pairs if f > 0), default=None)


def largest_spread(curve: Curve) -> tuple[float, float]:
    """The largest D(2F) / D(F), twice; or the range that it lies in. It passes 4 just where H / F
    falls below 1, and unlike that it is never 0, so a lognormal can fit it."""
    end = _end(curve)
    corners = {end, *curve.passing, *(percent / 2 for percent in curve.passing)}
    percents = (f + step for f in corners if f for step in (0, _JUST_PAST))
    ratios = [
        (curve.size_between(2 * f)[0] / size, curve.size_between(2 * f)[1] / size)
        for f in percents
        if f <= end and (size := curve.size(f))
    ]
    return (max(r[0] for r in ratios), max(r[1] for r in ratios)) if ratios else (1, math.inf)


def finer_part(uniformity: float | None) -> int:
    return 30 if uniformity is not None and uniformity <= 3 else 20


def _end(curve: Curve) -> int:
    d10, d60 = curve.size(10), curve.size(60)
    return finer_part(d60 / d10 if d10 and d60 else None)
