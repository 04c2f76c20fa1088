"""The zero of a function that lies nearest to a start, by safeguarded Newton steps."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from dualform.errors import InputError
from dualform.expressions.newton import newton

# A system's beta holds the error of an integral, so it may not come closer than this.
_CLOSE_ENOUGH = 1e-3
_FARTHEST = 1e6
"""Without bounds, the search goes this many times the datum's own size."""


class NearestZero:
    """The function gives (value, slope), or NaN."""

    def __init__(
        self,
        function: Callable[[float], tuple[float, float]],
        start: float,
        size: float,
        low: float,
        high: float,
        tolerance: float,
    ) -> None:
        self._function, self._start, self._size = function, start, size
        self._tolerance = tolerance
        self._low, self._high = (
            max(low, start - _FARTHEST * size),
            min(high, start + _FARTHEST * size),
        )
        self.tried: dict[float, tuple[float, float]] = {}
        self._closed: list[tuple[float, float]] = []

    def at(self, x: float) -> tuple[float, float]:
        if x not in self.tried:
            self.tried[x] = self._function(x)
        return self.tried[x]

    def run(self, looks: int = 6) -> tuple[float, bool]:
        """And whether it is a zero. `looks` are those for a nearer one, on either side."""
        reach = 20 * self._size
        self._newton(
            self._start, max(self._low, self._start - reach), min(self._high, self._start + reach)
        )
        if self._root() is None:
            for end in (self._low, self._high):
                self._march(end)
        if self._root() is None:
            self._climb()
        if (root := self._root()) is None:
            known = [
                x
                for x, (f, _) in self.tried.items()
                if not math.isnan(f) and self._low <= x <= self._high
            ]
            if not known:
                raise InputError(
                    "no value in that range gives a beta. Check between, and the datum's own "
                    "limits."
                )
            return min(
                known, key=lambda x: (float(f"{abs(self.tried[x][0]):.9g}"), abs(x - self._start))
            ), False
        # Newton's steps may have leapt over a nearer one, on either side.
        for x in self._start + (root - self._start) * np.linspace(-1, 1, 2 * looks + 1)[:-1]:
            self.at(min(max(float(x), self._low), self._high))
        nearer = self._root()
        return root if nearer is None else nearer, True

    def _newton(self, start: float, low: float, high: float, steps: int = 10) -> None:
        """Steps on the duals, which leave what they find in `tried`."""

        def equation(x: Any, at: Any) -> tuple[Any, Any]:
            f, slope = self.at(x.item())
            return np.array([0.0 if abs(f) < self._tolerance else f]), np.array([slope])

        newton(equation, np.array([[start]]), low, high, tolerance=0, steps=steps)

    def _march(self, end: float) -> None:
        """Outwards in growing steps, as far as the end or the last possible value."""
        span, last = end - self._start, self._start
        even = np.linspace(0, 1, 9 if abs(span) < 100 * self._size else 2)[1:]
        growing = self._size * 2.5 ** np.arange(-3, 16) / (abs(span) or 1)
        for share in sorted({*even, *growing[growing < 1], 1.0}):
            x = end if share == 1 else self._start + float(share) * span
            if math.isnan(self.at(x)[0]) and not math.isnan(self.at(last)[0]):
                for _ in range(20):
                    middle = (last + x) / 2
                    last, x = (last, middle) if math.isnan(self.at(middle)[0]) else (middle, x)
                return
            if self.at(x)[0] * self.at(last)[0] <= 0 and self._root() is not None:
                return
            last = x

    def _climb(self) -> None:
        """Where the function turns back short of zero, find how near it comes."""
        for _ in range(16):
            points = sorted((x, f, s) for x, (f, s) in self.tried.items() if math.isfinite(f))
            turns = [
                (min(abs(f), abs(g)), (a + b) / 2)
                for (a, f, s), (b, g, t) in pairwise(points)
                if f * s < 0 < g * t
            ]
            if turns:
                self.at(min(turns)[1])

    def _root(self) -> float | None:
        """The nearest, once every change of sign that could hold a nearer one is closed in on."""
        while True:
            points = sorted(
                (x, f)
                for x, (f, _) in self.tried.items()
                if not math.isnan(f) and self._low <= x <= self._high
            )
            ends = {x for bracket in self._closed for x in bracket}
            roots = [
                x for x, f in points if abs(f) < (_CLOSE_ENOUGH if x in ends else self._tolerance)
            ]
            best = min(roots, key=lambda x: abs(x - self._start), default=None)
            brackets = [
                (min(abs(a - self._start), abs(b - self._start)), a, b)
                for (a, f), (b, g) in pairwise(points)
                if f * g < 0 and (a, b) not in self._closed and not {a, b} & set(roots)
            ]
            if not brackets or (best is not None and min(brackets)[0] >= abs(best - self._start)):
                return best
            self._close_in(*min(brackets)[1:])

    def _close_in(self, a: float, b: float) -> None:
        """Halvings take over where Newton's steps fail, as they do at a jump."""
        for turn in range(50):
            if turn % 3 == 0:
                self._newton(min((a, b), key=lambda end: abs(self.at(end)[0])), a, b, steps=5)
            inside = sorted(
                (x, f) for x, (f, _) in self.tried.items() if a <= x <= b and not math.isnan(f)
            )
            (a, f), (b, g) = next(pair for pair in pairwise(inside) if pair[0][1] * pair[1][1] <= 0)
            near = min(abs(f), abs(g)) < (_CLOSE_ENOUGH / 10 if turn > 9 else self._tolerance)
            if near or b - a < 1e-7 * max(abs(a), abs(b)) or math.isnan(self.at((a + b) / 2)[0]):
                break
        self._closed.append((a, b))
