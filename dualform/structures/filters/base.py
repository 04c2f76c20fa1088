"""The base soil: its regrading, and the group that decides which criteria apply."""

from dataclasses import dataclass

from dualform.errors import InputError
from dualform.laboratory.curve import FINES_SIEVE, Curve

GRAVEL = 4.75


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
    return 1 if fines > 85 else 2 if fines > 40 else 3 if fines > 15 else 4


def needs_regrading(curve: Curve) -> bool:
    """FEMA's exception: a clean soil that is not broadly graded is taken as it is."""
    d10, d30, d60 = (curve.size(percent) for percent in (10, 30, 60))
    fines = curve.passing_between(FINES_SIEVE)[1]
    if fines >= 15 or d10 is None or d30 is None or d60 is None:
        return True
    gravel = 100 - curve.passing_between(GRAVEL)[0] > (100 - fines) / 2
    return 1 <= d30**2 / (d10 * d60) <= 3 and d60 / d10 >= (4 if gravel else 6)
