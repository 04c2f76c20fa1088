"""The plain pass or fail of every filter sample, against every sample of the base soil."""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import product

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.models.events import read_systems
from dualform.models.limit_states.criterion import Criterion
from dualform.models.variables.space import Space
from dualform.structures.filters.criteria import CriteriaSet
from dualform.structures.filters.soils import Soil

# So that "any" is the greatest of them, and "all" the least.
_PASS, _UNKNOWN, _FAIL = 0, 1, 2
_WORDS = ("pass", "unknown", "fail")


def verdicts(
    sand: Soil,
    base: Soil | None,
    chosen: CriteriaSet,
    choose_for: Callable[[int], CriteriaSet],
    space: Space,
) -> dict[str, dict[str, str]]:
    """By filter sample, then criterion or system. `choose_for` takes a base sample's index."""
    sets: dict[str, tuple[CriteriaSet, list[int]]] = {}
    for i in range(len(base.curves) if base else 1):
        try:
            own = choose_for(i) if base else chosen
        except InputError:
            # These criteria have nothing for that sample's group, which a warning says.
            continue
        sets.setdefault(repr(own), (own, []))[1].append(i)
    worst: dict[str, Array] = {}
    for own, members in sets.values():
        for name, grid in _judge(own, sand, base, members, space).items():
            worst[name] = np.maximum(worst.get(name, _PASS), grid.max(axis=1))
    return {
        c.name: {name: _WORDS[v[i]] for name, v in worst.items()} for i, c in enumerate(sand.curves)
    }


@np.errstate(all="ignore")
def _judge(
    chosen: CriteriaSet, sand: Soil, base: Soil | None, members: list[int], space: Space
) -> dict[str, Array]:
    """A row for each filter sample, and a column for each base sample."""

    def ends(name: str) -> list[Array]:
        if name.endswith("F"):
            return list(_just_inside(sand.ranges(name)).T[:, :, None])
        if base is None:
            return [space.medians[name]]
        return list(_just_inside(base.ranges(name)[members]).T[:, None])

    found = {}
    for criterion in chosen.criteria:
        # A limit that the user has set holds for the case's own group alone.
        given: Mapping[str, float] = (
            space.medians if len(members) == len(base.curves if base else "1") else {}
        )
        limits = {name: given.get(name, value) for name, value in criterion.constants.items()}
        tape = Criterion.of(criterion.name, criterion, [*criterion.sizes, *limits]).tape
        # A censored size decides nothing unless both ends of its range say the same.
        met = [
            tape.replay(dict(zip(criterion.sizes, corner)) | limits)[0] >= -1e-12
            for corner in product(*map(ends, criterion.sizes))
        ]
        verdict = np.where(
            reduce(np.logical_and, met),
            _PASS,
            np.where(reduce(np.logical_or, met), _UNKNOWN, _FAIL),
        )
        found[criterion.name] = np.broadcast_to(
            verdict.astype(np.int8), (len(sand.curves), len(members))
        )
    for name, event in read_systems(chosen.systems, found).items():
        found[name] = event.fold(
            found.__getitem__, lambda v: reduce(np.maximum, v), lambda v: reduce(np.minimum, v)
        )
    return found


def _just_inside(ranges: Array) -> Array:
    """A censored size is beyond its sieve, not on it: with 6 % fines, D5 is under 0.075 mm."""
    inside = np.where(ranges[:, :1] < ranges[:, 1:], ranges * [1 + 1e-7, 1 - 1e-7], ranges)
    return inside.clip(1e-9, 1e9)
