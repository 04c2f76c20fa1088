"""What the samples cannot tell, and where a soil lies outside the row of a rule."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dualform.caveats import Caveat
from dualform.errors import listed
from dualform.laboratory.curve import FINES_SIEVE
from dualform.models.variables.space import Space
from dualform.structures.filters import sizes
from dualform.structures.filters.base import GROUP_EDGES, Base, gap, group_of
from dualform.structures.filters.criteria import CriteriaSet, Limit
from dualform.structures.filters.soils import Soil

_FINES_RULE = Limit("fines", "D5F", None, "at least", FINES_SIEVE)
_BY_PERCENT = Limit("fines", "finesF", None, "at most", sizes.MOST_FINES, "percent")
_FIVE_TO_NINETY_FIVE = np.array([-1.6449, 1.6449])


def measurable(chosen: CriteriaSet, sand: Soil, inputs: Space) -> tuple[CriteriaSet, list[Caveat]]:
    """A dirty filter's finest sizes pass its finest sieve. Its fines are then judged by their
    percentage, and the other criteria on those sizes are left out."""
    lost = [
        name
        for name in chosen.sizes
        if sizes.soil_of(name) == sizes.FILTER and name not in inputs and sand.is_too_fine(name)
    ]
    judged = _FINES_RULE in chosen.criteria
    # With no fines rule to fail it, a filter without its D15 would pass for want of criteria.
    if not lost or ("D15F" in lost and not judged):
        return chosen, []
    text = f"{listed(lost)} cannot be fitted: too much of the filter passes its finest sieve."
    if judged and "D5F" in lost:
        criteria = tuple(_BY_PERCENT if c == _FINES_RULE else c for c in chosen.criteria)
        chosen = replace(chosen, criteria=criteria)
        text += " fines is judged by the percentage that passes 0.075 mm"
        unmeasured = any(curve.sieves[0] > FINES_SIEVE for curve in sand.curves)
        text += ", or the finest sieve where that is coarser." if unmeasured else "."
    kept = chosen.without(lost)
    if left := [c.name for c in chosen.criteria if c not in kept.criteria]:
        text += f" Left out: {listed(left)}. A hydrometer test would give the sizes."
    return kept, [Caveat("dirty_filter", "", text)]


def gaps(soil: Soil, regraded: bool) -> Iterator[Caveat]:
    by_sieve: dict[float, list[str]] = {}
    for whole, part in zip(soil.curves, soil.regraded):
        if sieve := gap(whole):
            sieve = min(sieve, part.sieves[-1]) if regraded else sieve
            by_sieve.setdefault(sieve, []).append(whole.name)
    where = listed(f"{sieve:g} mm ({listed(names, 6)})" for sieve, names in by_sieve.items())
    if by_sieve and regraded:
        text = (
            f"The base soil has a gap in its grading, and is regraded on {where}: only the finer "
            "part need be retained. regrade_at chooses another sieve."
        )
        yield Caveat("gap", "", text)
    elif by_sieve:
        text = (
            f"The base soil has a gap in its grading below {where}, which these criteria do not "
            "allow for. Its finer part may wash out: see what fema2011 gives."
        )
        yield Caveat("gap", "", text)


def other_rows(
    edges: Mapping[str, tuple[float, ...]], base: Base, soil: Soil | None, inputs: Space
) -> Iterator[Caveat]:
    """A rule's row is chosen once, by the median, and may not hold for the rest of the soil."""
    for name, values in edges.items():
        if name in inputs.variables:
            low, high = inputs.variables[name].value(_FIVE_TO_NINETY_FIVE)
            subject, remedy = f"The likely values of {name}", "Assess each side on its own."
        elif name in inputs or soil is None:
            continue
        elif edges == GROUP_EDGES:
            yield from _other_groups(base, soil)
            continue
        else:
            low, high = soil.ranges(name).min(), soil.ranges(name).max()
            subject = f"By their {name}, the base soil's samples"
            remedy = "Assess each side on its own, with base_samples."
        if crossed := [f"{edge:g}{sizes.unit(name)}" for edge in values if low < edge < high]:
            text = (
                f"{subject} lie on both sides of {listed(crossed)}, where the rule changes. The "
                f"criteria are those of the median. {remedy}"
            )
            yield Caveat(f"rows_{name}", "", text)
    if edges == GROUP_EDGES and "finesB" in inputs and base.group != group_of(base.fines or 0):
        text = f"finesB is in group {group_of(base.fines or 0)}, but base_group is {base.group}."
        yield Caveat("mixed_groups", "", f"{text} The criteria are those of base_group.")


def _other_groups(base: Base, soil: Soil) -> Iterator[Caveat]:
    groups = [{group_of(end) for end in ends} for ends in soil.ranges("finesB")]
    if (seen := set().union(*groups)) != {base.group}:
        counts = (f"{sum(g in own for own in groups)} in group {g}" for g in sorted(seen))
        text = (
            f"By their fines, the base soil's samples may fall: {listed(counts)}. The criteria are "
            f"those of group {base.group}. Assess each group on its own, with base_samples."
        )
        yield Caveat("mixed_groups", "", text)
