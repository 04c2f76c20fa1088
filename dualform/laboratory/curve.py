"""One sample's grading curve. Sizes are in mm; percent passing is linear in log size."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

FINES_SIEVE = 0.075
_FINEST_SIEVES = (0.063, FINES_SIEVE, 0.08)
_DIP = 1
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Curve:
    name: str
    sieves: tuple[float, ...]
    """Ascending."""
    passing: tuple[float, ...]

    @property
    def fault(self) -> str | None:
        """Why no size can be read from it, if none can."""
        if len(self.sieves) < 2:
            return "it has fewer than two sieves"
        for size, before, after in zip(self.sieves[1:], self.passing, self.passing[1:]):
            if after < before - _ROUNDING:
                return f"it falls from {before:g} % to {after:g} % as the size rises to {size:g} mm"
        return None

    def size(self, percent: float) -> float | None:
        """The least size that reaches a percentage; None outside the measured range."""
        low, high = self.size_between(percent)
        return low if low == high else None

    def size_between(self, percent: float) -> tuple[float, float]:
        """What the measurements say of a size: one value twice, or the range it lies in."""
        i = bisect_left(self.passing, percent - _ROUNDING)
        if i == len(self.sieves):
            return self.sieves[-1], math.inf
        if self.passing[i] <= percent + _ROUNDING:
            return self.sieves[i], self.sieves[i]
        if i == 0:
            return 0.0, self.sieves[0]
        share = (percent - self.passing[i - 1]) / (self.passing[i] - self.passing[i - 1])
        size = self.sieves[i - 1] * (self.sieves[i] / self.sieves[i - 1]) ** share
        return size, size

    def passing_between(self, size: float) -> tuple[float, float]:
        """What the measurements say of the percentage finer than a size."""
        if size < self.sieves[0] * (1 - _ROUNDING):
            return 0.0, self.passing[0]
        if size > self.sieves[-1] * (1 + _ROUNDING):
            return self.passing[-1], 100.0
        value = float(np.interp(math.log(size), np.log(self.sieves), self.passing))
        return value, value

    @property
    def fines(self) -> float | None:
        measured = self.sieves[0] * (1 - _ROUNDING) <= FINES_SIEVE <= self.sieves[-1]
        return self.passing_between(FINES_SIEVE)[0] if measured else None

    def regraded(self, sieve: float) -> "Curve":
        """The curve of the part that passes a sieve."""
        low, high = self.passing_between(sieve)
        if low != high or not 0 < low < 100:
            return self
        finer = [(s, 100 * p / low) for s, p in zip(self.sieves, self.passing) if s < sieve]
        sieves, passing = zip(*finer, (sieve, 100.0))
        return Curve(self.name, sieves, passing)

    def levelled(self) -> "Curve":
        """Without its falls, if none is over a point. The finest true sieve is trusted, since the
        usual dip is where a hydrometer's readings meet it."""
        if not self.fault or len(self.passing) < 2:
            return self
        passing = np.array(self.passing)
        if np.max(np.maximum.accumulate(passing) - passing) > _DIP + _ROUNDING:
            return self
        # A hydrometer's sizes may come near 0.063 or 0.075 mm, but only a sieve is just that.
        exact = (i for i, size in enumerate(self.sieves) if size in _FINEST_SIEVES)
        start = next(exact, 0)
        passing[start:] = np.maximum.accumulate(passing[start:])
        passing[start::-1] = np.minimum.accumulate(passing[start::-1])
        return Curve(self.name, self.sieves, tuple(passing.tolist()))


def from_readings(name: str, readings: Iterable[tuple[float, float]]) -> tuple[Curve, list[float]]:
    """The curve of (size, percent passing) in any order, and the sieves that were repeated."""
    by_sieve: dict[float, list[float]] = {}
    for size, percent in readings:
        by_sieve.setdefault(float(f"{size:.9g}"), []).append(percent)
    sieves = tuple(sorted(by_sieve))
    passing = tuple(sum(by_sieve[size]) / len(by_sieve[size]) for size in sieves)
    return Curve(name, sieves, passing), [size for size in sieves if len(by_sieve[size]) > 1]
