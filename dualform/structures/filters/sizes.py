"""The quantities that filter criteria use, by name, and how each is read from a curve.

DxF is the filter's size with x % finer, and dxB the base soil's, in mm. finesB is the percentage
of the base soil finer than 0.075 mm, and sandB that between 0.075 and 1.18 mm. finesF is the
filter's percentage finer than 0.075 mm, and spreadF its largest D(2F) / D(F).
"""

import re

from dualform.laboratory.curve import FINES_SIEVE, Curve
from dualform.structures.filters.stability import largest_spread

FILTER, BASE = "filter", "base soil"
_SIZE = re.compile(r"D(100|\d\d?)F|d(100|\d\d?)B")
MOST_FINES = 5
_OTHERS = {
    "finesB": "base soil's fines, %",
    "sandB": "base soil's share from 0.075 to 1.18 mm, %",
    "finesF": "filter's fines, %",
    "spreadF": "filter's largest D(2F) / D(F)",
}
# A lognormal fit has no place for a percentage of exactly 0.
_LEAST_SHARE = 0.1


def soil_of(name: str) -> str | None:
    """Which soil this is a size of, or None if it is not a size."""
    match = _SIZE.fullmatch(name)
    return None if match is None else FILTER if match[1] else BASE


def percent_finer(name: str) -> int:
    return int(name[1:-1])


def label(name: str) -> str | None:
    soil = soil_of(name)
    return f"{soil} size with {percent_finer(name)} % finer, mm" if soil else _OTHERS.get(name)


def unit(name: str) -> str:
    return " mm" if soil_of(name) else "" if name == "spreadF" else " %"


def measured(name: str, whole: Curve, regraded: Curve) -> tuple[float, float]:
    """The value twice or, where it is censored, the range that it lies in."""
    if soil_of(name):
        # Water flows through the whole base soil; only its finer part has to be retained.
        return (whole if name == "d15B" else regraded).size_between(percent_finer(name))
    if name == "spreadF":
        return largest_spread(whole)
    low, high = regraded.passing_between(FINES_SIEVE)
    if name == "sandB":
        least, most = regraded.passing_between(1.18)
        low, high = least - high, most - low
    # Rounded, so that a sample on the edge of a group is not put past it by regrading.
    return max(round(low, 9), _LEAST_SHARE), max(round(high, 9), _LEAST_SHARE)
