"""A fragility curve, known at some loads, integrated over a hazard curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from dualform.analysis.risk.conditional import Conditional
from dualform.analysis.risk.table import Hazard
from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import log_normal_density

_CELLS = 200


@dataclass(frozen=True)
class Loads:
    """How often each load is reached. The logarithm is linear between the points; on the way to
    0, the figure itself is. A load that is given twice holds the difference between the two."""

    hazard: Hazard

    @cached_property
    def knots(self) -> Array:
        points = np.array(self.hazard.points)
        never = np.flatnonzero(points[:, 1] == 0)
        return points[: never[0] + 1] if len(never) else points

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.knots[0, 0]), float(self.knots[-1, 0])

    @np.errstate(divide="ignore", invalid="ignore")
    def reached(self, loads: Array) -> Array:
        """The chance of each load or a greater one."""
        x, p = self.knots.T
        after = np.searchsorted(x, loads).clip(1, len(x) - 1)
        share = np.nan_to_num((loads - x[after - 1]) / (x[after] - x[after - 1])).clip(0, 1)
        first, last = p[after - 1], p[after]
        return np.where(last > 0, first * (last / first) ** share, first * (1 - share))

    def cells(self, low: float, high: float, count: int = _CELLS) -> tuple[Array, Array]:
        """From `low` up to `high`: the load and the chance of each fine cell. A load that is
        given twice has a cell of its own."""
        x = self.knots[:, 0]
        twice = x[1:][(np.diff(x) == 0) & (x[1:] >= low) & (x[1:] < high)]
        inner = np.r_[x[(x > low) & (x < high)], np.nextafter(twice, np.inf)]
        edges = np.union1d(np.linspace(low, high, count + 1), inner)
        return (edges[1:] + edges[:-1]) / 2, -np.diff(self.reached(edges))

    def chance(self, low: float, high: float) -> float:
        return float(-np.diff(self.reached(np.array([low, high])))[0])

    @property
    def beyond(self) -> float:
        """The chance of the last load, or a greater one."""
        return float(self.reached(np.array(self.ends[1:]))[0])


@dataclass
class Curve:
    """Between two analysed loads beta is cubic, with the slopes that the duals give."""

    datum: str
    loads: Loads
    points: dict[float, Conditional] = field(default_factory=dict)
    steps: dict[tuple[float, float], Mapping[str, float]] = field(default_factory=dict)
    """Pairs of loads that hold a jump, with how far each datum moves it."""

    @property
    def analysed(self) -> list[float]:
        return sorted(self.points)

    def between(self, low: float, high: float) -> tuple[Array, Array, Array]:
        """Fine cells between two analysed loads: each one's load, chance and beta."""
        loads, chance = self.loads.cells(low, high)
        a, b, t = self.points[low], self.points[high], (loads - low) / (high - low)
        rise = b.beta - a.beta
        # Bounded, since a slope just beside a jump says nothing of what lies past it.
        first, last = (
            np.clip(
                p.slopes.get(self.datum, rise / (high - low)) * (high - low) - rise,
                -1 - abs(rise),
                1 + abs(rise),
            )
            for p in (a, b)
        )
        return loads, chance, a.beta + t * rise + t * (1 - t) * ((1 - t) * first - t * last)

    def part(self, low: float, high: float) -> float:
        _, chance, beta = self.between(low, high)
        return float(chance @ ndtr(-beta))

    def cells(self, simulated: bool = False) -> tuple[Array, Array, Array]:
        """Over the whole curve, and lastly all that lies beyond its end."""
        last = self.loads.ends[1]
        parts = [self.between(*pair) for pair in pairwise(self.analysed)]
        beyond = [last], [self.loads.beyond], [self.points[last].beta]
        loads, chance, beta = map(np.concatenate, zip(*parts, beyond))
        if simulated and (shifts := self.shifts):
            beta = beta + np.interp(loads, list(shifts), list(shifts.values()))
        return loads, chance, beta

    @property
    def shifts(self) -> dict[float, float]:
        """How far simulation moves beta, at each load that was simulated."""
        points = ((load, self.points[load]) for load in self.analysed)
        return {load: p.simulated[0] - p.beta for load, p in points if p.record.simulation}

    def pf(self, simulated: bool = False) -> float:
        _, chance, beta = self.cells(simulated)
        return float(chance @ ndtr(-beta))

    def weights(self, at: list[float], simulated: bool = False) -> Array:
        """The part of pf that rests on each of these loads, where figures are linear between."""
        loads, chance, beta = self.cells(simulated)
        return _shared_out(at, loads, chance * ndtr(-beta))

    def chances(self) -> Array:
        """The same for the chance of the loads, among those analysed."""
        loads, chance, _ = self.cells()
        return _shared_out(self.analysed, loads, chance)

    def dpf(self, simulated: bool = False) -> dict[str, float]:
        loads, chance, beta = self.cells(simulated)
        density = -chance * np.exp(log_normal_density(beta))
        found: dict[str, float] = {}
        for low, high in self.steps:
            density[(loads > low) & (loads < high)] = 0
        known = [{load: self.points[load].slopes for load in self.analysed}]
        if simulated and self.shifts:
            known.append({load: self.points[load].corrections for load in self.shifts})
        for slopes in known:
            for own, weight in zip(slopes.values(), _shared_out(list(slopes), loads, density)):
                for datum, slope in own.items():
                    found[datum] = found.get(datum, 0.0) + float(weight * slope)
        # Where a jump moves, the loads that it passes change from one side's pf to the other's.
        for (low, high), moves in self.steps.items():
            ends = self.points[low], self.points[high]
            (rise,) = np.diff(
                [ndtr(-(p.simulated[0] if simulated else p.beta)) for p in ends]
            ).tolist()
            for datum, move in moves.items():
                passed = self.loads.chance(low, high) / (high - low) * move
                found[datum] = found.get(datum, 0.0) - rise * passed
        return found


def _shared_out(at: list[float], loads: Array, amounts: Array) -> Array:
    place = np.interp(loads, at, np.arange(len(at)))
    below = place.astype(int)
    return sum(
        np.bincount(below + up, amounts * share, len(at) + 1)[:-1]
        for up, share in ((0, 1 - (place - below)), (1, place - below))
    )  # type: ignore[return-value]
