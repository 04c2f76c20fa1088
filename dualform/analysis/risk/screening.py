"""Cheap looks at every load of a hazard, to choose those that get a whole analysis."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from dualform.analysis.risk.conditional import CERTAIN, Conditional
from dualform.analysis.risk.curve import Loads
from dualform.expressions.algebra import NUMPY, Array
from dualform.solvers.rows import Rows
from dualform.solvers.search.found import Found
from dualform.solvers.search.scouting import rough_betas

_MOST_LANDMARKS = 30
_TOLERANCE = 0.1


@np.errstate(all="ignore")
def landmarks(datum: str, loads: Loads, anchors: Sequence[Conditional]) -> list[float]:
    """Loads between which a rough beta, found at up to 2,000, is straight wherever it matters."""
    middle = anchors[len(anchors) // 2]
    searches = middle.evaluation.searches
    cost = sum(s.surface.margin.cost + 20 * s.surface.size for s in searches.values())
    x, chance = loads.cells(*loads.ends, int(np.clip(4e5 / cost, 150, 2000)))

    def member(name: str) -> Array:
        surface = searches[name].surface
        alike = [a.evaluation.searches.get(name) for a in anchors]
        starts = [
            point.u
            for search in alike
            if search and not search.flat and search.surface.criterion == surface.criterion
            for point in search.points[:3]
        ]
        space = searches[name].space
        rows = Rows(
            surface, space.table(space.numbers | {datum: x}, len(x) if datum in space.data else 1)
        )
        betas = rough_betas(rows, [np.zeros(surface.size), *starts], tolerance=1e-2, steps=15)[0]
        return np.broadcast_to(ndtr(-betas), len(x))

    pf = middle.event.fold(member, lambda p: np.minimum(1, sum(p)), lambda p: reduce(np.minimum, p))
    beta, chosen = (-ndtri(pf)).clip(-6, CERTAIN), [0, len(x) // 2, len(x) - 1]
    # A remote failure weighs more in the sensitivities than in pf: by beta squared, for an sd.
    weight = 1 + beta.clip(0) ** 2
    total = (chance * weight) @ pf + loads.beyond * weight[-1] * pf[-1]
    while len(chosen) < _MOST_LANDMARKS:
        straight = np.interp(x, x[chosen], beta[chosen])
        errors = chance * np.abs(ndtr(-straight) - ndtr(-beta))
        errors *= 1 + np.minimum(straight, beta).clip(0) ** 2
        by_stretch = np.add.reduceat(errors, chosen[:-1])
        if not by_stretch.max() > _TOLERANCE / 10 * total:
            break
        first, last = chosen[(worst := int(np.argmax(by_stretch))) : worst + 2]
        chosen.insert(worst + 1, first + int(np.argmax(errors[first:last])))
    return sorted({float(x[i]) for i in chosen} - {float(x[i]) for i in (0, len(x) // 2, -1)})


@dataclass(frozen=True)
class Threshold:
    """A load at which a margin, or a condition within one, changes sign at the median point."""

    load: float
    width: float
    """How far the variables' scatter spreads it, as a standard deviation."""
    moves: Mapping[str, float]
    """Its derivative by each datum."""


def thresholds(datum: str, near: Conditional, low: float, high: float) -> Iterator[Threshold]:
    """Between two loads, by the criteria of an analysis near them."""
    for search in near.evaluation.searches.values():
        if datum in search.surface.space.data:
            yield from _thresholds(search, datum, low, high)


def _thresholds(search: Found, datum: str, low: float, high: float) -> Iterator[Threshold]:
    surface, space, tape = search.surface, search.space, search.criterion.tape
    signs = tape.keeping([tape.outputs[0], *(args[0] for op, args in tape.steps if op == "if")])

    @np.errstate(all="ignore")
    def at(data: Mapping[str, Any], count: int, z: Array | None = None) -> Array:
        z = np.zeros((surface.size, count)) if z is None else z
        values = space.values(z, space.numbers | dict(data), NUMPY)
        return search.rows.outputs(signs, values, np.full(count, search.index)).T

    loads = np.linspace(low, high, 65)
    found = at({datum: loads}, len(loads))
    flips = np.diff(found > 0) & np.isfinite(np.diff(found))
    for which, cell in zip(*np.nonzero(flips)):
        ends = loads[cell : cell + 2]
        for _ in range(5):
            fine = np.linspace(ends[0], ends[1], len(loads))
            values = at({datum: fine}, len(fine))[which]
            cell = int(np.argmax(np.diff(values > 0)))
            ends, rise = fine[cell : cell + 2], values[cell + 1] - values[cell]
        load, count = float(ends.mean()), len(space.data)
        # Each datum and each normal in turn, a little up and a little down.
        nudges = 1e-6 * np.diag(np.r_[space.magnitudes, np.ones(surface.size)])
        both = np.hstack([nudges, -nudges])
        centre = space.data | {datum: load}
        moved = {name: centre[name] + row for name, row in zip(space.data, both)}
        up, down = at(moved, both.shape[1], both[count:])[which].reshape(2, -1)
        slopes = np.nan_to_num(up - down) / (2 * nudges.diagonal())
        by_load = slopes[space.columns([datum])[0]]
        # What only jumps across zero, since a condition within it has changed, moves nothing.
        if by_load and 0.5 < rise / np.diff(ends)[0] / by_load < 2:
            width = float(np.linalg.norm(slopes[count:] @ space.root.matrix) / abs(by_load))
            yield Threshold(
                load, width, dict(zip(space.data, (-slopes[:count] / by_load).tolist()))
            )
