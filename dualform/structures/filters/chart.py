"""The grading chart: each soil's band, the design-point sizes and the criteria's limits."""

from collections.abc import Iterator, Mapping

import numpy as np

from dualform.models.exhibits import Axis, Mark, Picture, mark
from dualform.models.structure import Findings
from dualform.models.variables.space import Space
from dualform.structures.filters.criteria import Boundary, CriteriaSet, Limit
from dualform.structures.filters.sizes import BASE, FILTER, percent_finer, soil_of
from dualform.structures.filters.soils import Soil

_FIVE_TO_NINETY_FIVE = np.array([-1.6449, 0, 1.6449])
_MOST_DESIGN_POINTS = 4
_MOST_CURVES = 200


def grading_chart(chosen: CriteriaSet, findings: Findings, soils: Mapping[str, Soil]) -> Picture:
    marks = (
        *_measured(soils),
        *_band(findings.space, FILTER, style=1),
        *_band(findings.space, BASE, style=2),
        *_limits(chosen, findings.space),
        *_design_points(chosen, findings),
    )
    return Picture(
        "grading",
        "Grading",
        "Each band holds 90 % of the values of each size. The symbols are the design points of the "
        "criteria likeliest to be missed: the likeliest sizes at which each is only just met. An "
        "arrow starts at a limit on a size, and points to the side that is allowed.",
        Axis("Particle size, mm", log=True),
        Axis("Percent finer by mass", limits=(0, 104)),
        marks,
    )


def _measured(soils: Mapping[str, Soil]) -> Iterator[Mark]:
    """The base soil as it is fitted: after any regrading."""
    for kind, soil in soils.items():
        curves = soil.regraded[:_MOST_CURVES]
        x = [size for curve in curves for size in (*curve.sieves, None)]
        y = [percent for curve in curves for percent in (*curve.passing, None)]
        how = "regraded" if soil.regraded != soil.curves else "measured"
        yield mark("thin", x, y, f"{kind}, {how}", 1 if kind == FILTER else 2)


def _band(space: Space, soil: str, style: int) -> Iterator[Mark]:
    names = sorted((name for name in space.means if soil_of(name) == soil), key=percent_finer)
    if not names:
        return
    percents = [percent_finer(name) for name in names]
    fine, median, coarse = np.transpose(
        [
            space.variables[name].value(_FIVE_TO_NINETY_FIVE)
            if name in space.variables
            else [space.medians[name]] * 3
            for name in names
        ]
    )
    outline = np.r_[fine, coarse[::-1]].clip(median.min() / 100)
    yield mark("area", outline, percents + percents[::-1], f"{soil}, 5 to 95 %", style)
    yield mark("line" if len(names) > 1 else "points", median, percents, f"{soil}, median", style)


def _limits(chosen: CriteriaSet, space: Space) -> Iterator[Mark]:
    for criterion in chosen.criteria:
        if (bound := criterion.bound(space.medians)) is not None and bound[1] > 0:
            size, limit, at_most = bound
            ends = [limit, limit / 1.5 if at_most else limit * 1.5]
            yield mark("arrow", ends, [percent_finer(size)] * 2)


def _design_points(chosen: CriteriaSet, findings: Findings) -> Iterator[Mark]:
    def sizes_of(criterion: Limit | Boundary) -> list[str]:
        return [size for size in criterion.sizes if soil_of(size)]

    solved = [c for c in chosen.criteria if findings.limit_states[c.name].beta is not None]
    solved = [criterion for criterion in solved if sizes_of(criterion)]
    solved.sort(key=lambda criterion: findings.limit_states[criterion.name].beta or 0)
    for style, criterion in enumerate(solved[:_MOST_DESIGN_POINTS], start=3):
        found = findings.limit_states[criterion.name]
        values = {**findings.space.constants, **found.design_point, **found.quantities}
        sizes = sizes_of(criterion)
        x, y = [values[size] for size in sizes], map(percent_finer, sizes)
        yield mark("points", x, y, f"{criterion.name}, beta = {found.beta:.2f}", style)
