"""The base soil: its regrading, and the group that decides which criteria apply."""

from dataclasses import dataclass

from dualform.errors import InputError
from dualform.laboratory.curve import FINES_SIEVE, Curve

GRAVEL = 4.75
GROUP_EDGES = {"finesB": (15, 40, 85)}
_FINEST_GAP = 0.063
_SLACK = 1e-9


@dataclass(frozen=True)
class Base:
    """What the choice of criteria depends on. Figures are medians, after regrading."""

    given_group: int | None = None
    fines: float | None = None
    d95: float | None = None
    has_d15: bool = False
    dispersive: bool = False

    @property
    def group(self) -> int:
        if self.given_group is None and self.fines is None:
            raise InputError(
                "the criteria depend on the base soil. Give base_gradations (--base), or "
                "base_group (--base-group): 1 for over 85 % fines, 2 for 40 to 85, 3 for 15 to 40, "
                "else 4."
            )
        return self.given_group or group_of(self.fines or 0)

    def require(self, name: str, value: float | None) -> float:
        if value is None:
            raise InputError(
                f"these criteria need {name}. Give base_gradations, or add it to the case."
            )
        return value


def group_of(fines: float) -> int:
    return 4 - sum(fines > edge for edge in GROUP_EDGES["finesB"])


def regrading_sieve(curve: Curve) -> float | None:
    """FEMA's: the finer of 4.75 mm and a gap. A clean soil that is not broadly graded, and has no
    gap, is taken as it is."""
    sieves = gap(curve), GRAVEL if _is_dirty_or_broad(curve) else None
    return min(filter(None, sieves), default=None)


def gap(curve: Curve) -> float | None:
    """The sieve at the coarse end of the finest gap: where under 5 % lies between some D and 4 D,
    with at least 10 % finer and 15 % coarser."""

    def in_gap(size: float) -> bool:
        finer, coarser = curve.passing_between(size)[0], curve.passing_between(4 * size)[1]
        allowed = size >= _FINEST_GAP and finer >= 10 - _SLACK and coarser <= 85 + _SLACK
        return allowed and coarser - finer < 5 - _SLACK

    # The share between D and 4 D is linear between these, so it is least at one of them.
    ends = _FINEST_GAP, curve.size(10), (curve.size(85) or 0) / 4
    corners = {*filter(None, ends), *curve.sieves, *(sieve / 4 for sieve in curve.sieves)}
    inside: list[float] = []
    for size in sorted(corners):
        if in_gap(size):
            inside.append(size)
        elif inside:
            break
    if not inside:
        return None
    end = 4 * inside[-1]
    return max((s for s in curve.sieves if inside[0] <= s <= end * (1 + _SLACK)), default=end)


def _is_dirty_or_broad(curve: Curve) -> bool:
    d10, d30, d60 = (curve.size(percent) for percent in (10, 30, 60))
    fines = curve.passing_between(FINES_SIEVE)[1]
    if fines >= 15 or d10 is None or d30 is None or d60 is None:
        return True
    gravel = 100 - curve.passing_between(GRAVEL)[0] > (100 - fines) / 2
    return 1 <= d30**2 / (d10 * d60) <= 3 and d60 / d10 >= (4 if gravel else 6)
