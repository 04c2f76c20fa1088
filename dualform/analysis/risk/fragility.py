"""Which loads of a hazard to analyse, to give the annual pf to 1 %; and which to simulate."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from dualform.analysis.risk import screening
from dualform.analysis.risk.conditional import CERTAIN, Conditional
from dualform.analysis.risk.curve import Curve, Loads

MATTERS = 1e-3
"""The share of the annual pf below which a stretch of loads, or a doubt about it, is let be."""
_MOST_ANALYSES, _MOST_SIMULATIONS = 150, 40
_SPREAD = np.array([-6, -3, -1.5, 0, 1.5, 3, 6])
_ROUGH = 0.1


class Fragility:
    """Made with the first-order curve."""

    def __init__(
        self, datum: str, loads: Loads, analyse: Callable[[list[float]], list[Conditional]]
    ) -> None:
        self.curve, self._analyse = Curve(datum, loads), analyse
        self._span = loads.ends[1] - loads.ends[0]
        self._add(np.linspace(*loads.ends, 3).tolist())
        self._add(screening.landmarks(datum, loads, list(self.curve.points.values())))
        self._searched: set[tuple[float, float]] = set()
        self.settled = self._refine()

    def _add(self, loads: list[float]) -> None:
        low, high = self.curve.loads.ends
        new = [x for x in dict.fromkeys(loads) if low <= x <= high and x not in self.curve.points]
        new = [x for x in new if not any(a < x < b for a, b in self.curve.steps)]
        self.curve.points.update(zip(new, self._analyse(new)))

    def _refine(self) -> bool:
        """Halves each stretch whose middle proves it wrong, or that is too long for its weight."""
        curve, doubts = self.curve, dict[tuple[float, float], float]()
        while len(curve.points) < _MOST_ANALYSES:
            stretches = [s for s in pairwise(curve.analysed) if s not in curve.steps]
            floor = MATTERS * curve.pf()
            # Until its middle has been looked at, a stretch may hold anything its ends allow.
            doubts = {s: doubts[s] if s in doubts else self._most(*s) for s in stretches}
            if any(self._most(*s) > floor and self._mark_thresholds(*s) for s in stretches):
                continue
            # All that are nearly the worst go together.
            worst = max(floor, max(doubts.values()) / 20)
            if not (before := {s: curve.part(*s) for s, doubt in doubts.items() if doubt > worst}):
                return True
            self._add([(low + high) / 2 for low, high in before])
            for (low, high), part in before.items():
                doubts |= self._doubts(low, (low + high) / 2, high, part)
        return False

    def _doubts(
        self, low: float, middle: float, high: float, before: float
    ) -> dict[tuple[float, float], float]:
        curve, doubts = self.curve, {}
        parts = {ends: curve.part(*ends) for ends in ((low, middle), (middle, high))}
        after = sum(parts.values())
        noise = 3 * after * max(curve.points[load].noise for load in (low, middle, high))
        slopes = [curve.points[load].slopes for load in (low, middle, high)]
        data = curve.points[middle].record.sensitivities
        effects = np.reshape(
            [
                [own.get(d, 0) * s.value for own in slopes]
                for d, s in data.items()
                if d != curve.datum
            ],
            (-1, 3),
        )
        sizes = np.abs(effects).max(axis=1, initial=0)
        bend = np.max(
            np.abs(effects @ [0.5, -1, 0.5]) / (sizes + 0.1 * sizes.max(initial=0) + 1e-300),
            initial=0,
        )
        for (a, b), part in parts.items():
            # The sensitivities are only linear between loads, so they must not bend too much, nor
            # beta change too much.
            step = np.ptp(np.clip([curve.points[a].beta, curve.points[b].beta], -5, None))
            doubt = max(
                (abs(after - before) - noise) / 2, part * min(1, max(bend / 20, (step / 15) ** 2))
            )
            doubts[a, b] = doubt * (b - a > 1e-9 * self._span)
        return doubts

    def _most(self, low: float, high: float) -> float:
        least_beta = min(self.curve.points[load].beta for load in (low, high))
        return self.curve.loads.chance(low, high) * float(ndtr(1 - least_beta))

    def _mark_thresholds(self, low: float, high: float) -> bool:
        """Analyse on either side of a jump, or across a rise too steep to come upon by halving."""
        if (low, high) in self._searched:
            return False
        self._searched.add((low, high))
        curve, count = self.curve, len(self.curve.points)
        a, b = curve.points[low], curve.points[high]
        alike = a.evaluation.problem.criteria == b.evaluation.problem.criteria
        if alike and any(x <= low and high <= y for x, y in self._searched - {(low, high)}):
            return False
        for near in (a,) if alike else (a, b):
            for found in screening.thresholds(curve.datum, near, low, high):
                gap = 1e-6 * self._span
                ends = max(low, found.load - gap), min(high, found.load + gap)
                if found.width < gap / 10:
                    if not any(ends[0] < load < ends[1] for load in curve.points):
                        self._add(list(ends))
                        curve.steps[ends] = found.moves
                elif found.width < 2e-3 * self._span and high - low > 6 * found.width:
                    self._add((found.load + found.width * _SPREAD).tolist())
        for ends in [ends for ends in curve.steps if not set(ends) <= curve.points.keys()]:
            del curve.steps[ends]
        return len(curve.points) > count

    def unexplained_jumps(self) -> list[float]:
        """Loads at which pf jumps for no cause that was found, so that its motion is unknown."""
        curve, found = self.curve, []
        for low, high in (s for s in pairwise(curve.analysed) if s not in curve.steps):
            a, b = curve.points[low], curve.points[high]
            rises = [p.slopes.get(curve.datum, 0) * (high - low) for p in (a, b)]
            unexplained = abs(b.beta - a.beta) - 3 * max(map(abs, rises))
            narrow = high - low < self._span / 200 and not (a.stands_in or b.stands_in)
            onward = float(curve.loads.reached(np.array([low]))[0])
            change = abs(ndtr(-a.beta) - ndtr(-b.beta))
            if narrow and unexplained > 0.1 and onward * change > 0.05 * curve.pf():
                found.append((low + high) / 2)
        return found

    def simulate(self, target_cov: float) -> float:
        """Roughly, across all the loads that could matter; then closely where the weight lies, and
        wherever the correction changes between loads. Returns the cov of the annual pf."""
        curve, rough = self.curve, max(target_cov, _ROUGH)
        self._add(self._spaced(8, curve.analysed))
        for load in self._first_to_simulate():
            self._simulate(load, rough)
        for _ in range(_MOST_SIMULATIONS):
            if (middle := self._least_known()) is None:
                break
            self._add([middle])
            self._simulate(middle, rough)
        at = list(curve.shifts)
        for load, share in zip(at, self._shares(at)):
            # The least work for the cov of the sum.
            wanted = target_cov / 1.5 / np.sqrt(max(share, 1e-9))
            if wanted < 0.8 * curve.points[load].simulated[1]:
                curve.points[load].simulate(wanted)
        return float(np.hypot.reduce(self._shares(at) * [curve.points[x].simulated[1] for x in at]))

    def _shares(self, at: list[float]) -> np.ndarray:
        weights = self.curve.weights(at, simulated=True)
        return weights / (weights.sum() or 1)

    def _simulate(self, load: float, target_cov: float) -> None:
        if not self.curve.points[load].record.simulation:
            self.curve.points[load].simulate(target_cov)

    def _spaced(self, count: int, taken: list[float]) -> list[float]:
        """Evenly over the loads that are likely enough to matter, but for those near one taken."""
        loads, chance, _ = self.curve.cells()
        onward = np.cumsum(chance[::-1])[::-1]
        low, high = self.curve.loads.ends[0], loads[onward >= 0.01 * self.curve.pf()][-1]
        even = np.linspace(low, high, count + 1)
        gaps = np.abs(even[:, None] - np.array(taken)).min(axis=1, initial=np.inf)
        return even[gaps > (high - low) / count / 2].tolist()

    def _first_to_simulate(self) -> set[float]:
        curve = self.curve
        loads, chance, beta = curve.cells()
        accrued = np.cumsum(chance * ndtr(-beta))
        marks = loads[np.searchsorted(accrued, accrued[-1] * np.array([0.1, 0.5, 0.9]))]
        nearest = {
            min(curve.analysed, key=lambda load: abs(load - mark))
            for mark in (*marks, *self._spaced(8, []))
        }
        doubted = {
            load
            for load, own in zip(curve.analysed, curve.chances())
            if own > MATTERS * accrued[-1]
            and any(w.code in ("in_doubt", "no_joint_point") for w in curve.points[load].warnings)
        }
        return nearest | doubted | {load for ends in curve.steps for load in ends}

    def _least_known(self) -> float | None:
        """The middle of the stretch whose part of pf most depends on which end's shift it takes."""
        curve, shifts = self.curve, self.curve.shifts
        loads, chance, beta = curve.cells()
        worst, doubt = None, 0.03 * curve.pf(simulated=True)
        for low, high in pairwise(shifts):
            inside = (loads >= low) & (loads < high)
            a, b = (
                chance[inside] @ ndtr(-(beta[inside] + shifts[x]).clip(-CERTAIN))
                for x in (low, high)
            )
            noise = (
                2 * min(a, b) * np.hypot.reduce([curve.points[x].simulated[1] for x in (low, high)])
            )
            if abs(a - b) - noise > doubt and (low, high) not in curve.steps:
                worst, doubt = (low, high), abs(a - b) - noise
        if worst is None:
            return None
        middle, quarter = sum(worst) / 2, (worst[1] - worst[0]) / 4
        nearest = min(curve.analysed, key=lambda load: abs(load - middle))
        return nearest if abs(nearest - middle) < quarter else middle
