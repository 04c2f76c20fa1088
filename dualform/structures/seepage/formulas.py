"""The flow's results by name, for the user's formulas and blocks."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.caveats import Caveat
from dualform.expressions.algebra import NUMPY, Array
from dualform.expressions.formula import maximum
from dualform.expressions.tape import Tape
from dualform.expressions.tracing import each_traced
from dualform.models.limit_states.criterion import Criterion
from dualform.models.variables.space import Space
from dualform.solvers.margin import Margin
from dualform.solvers.search.found import search_one
from dualform.structures.seepage import results
from dualform.structures.seepage.response import FARTHEST, Response, Spot, around


def tapes(response: Response, wanted: Collection[str]) -> dict[str, Tape]:
    return each_traced(partial(_expressions, response, wanted))


def _expressions(response: Response, wanted: Collection[str], x: Any) -> dict[str, Any]:
    snapshots, terms = response.snapshots, response.terms(x, pyo.log, pyo.exp)
    section, expressions = snapshots.solver.section, {}
    levels = {f"head_{name}": y for name, (_, y) in section.probes.items()}
    levels |= {f"pressure_head_{name}": 0.0 for name in section.probes}
    solves = [own for own in map(snapshots.value, snapshots.design) if own is not None]
    for i, name in enumerate(results.names(section.probes)):
        if name in wanted:
            total = sum(w * term for w, term in zip(response.coefficients[:, i].tolist(), terms))
            if name == "discharge":
                total = float(snapshots.unit) * pyo.sinh(total)
            # Where the soil may be dry, there is no suction.
            elif (
                name in levels
                and min([snapshots.solver.at_means.named[i], *(s[i] for s in solves)])
                < levels[name]
            ):
                total = maximum(total, levels[name])
            expressions[name] = total
    return expressions


def spots(
    space: Space, criteria: Mapping[str, Criterion], wanted: Collection[str], response: Response
) -> list[Spot]:
    """Of those that use the results, the likeliest first."""
    own, found = tapes(response, wanted), []
    for criterion in criteria.values():
        search = search_one(space, criterion.given(own))
        for point in (p for p in search.points[:2] if p.distance < FARTHEST):
            part = search.space
            z = np.vstack([point.u, around(point.u, point.outward)]) @ part.root.matrix
            values = space.means | part.values(z.T, part.numbers, NUMPY)
            centre, others = (
                {n: v[i] if np.ndim(v) else v for n, v in values.items()}
                for i in (0, slice(1, None))
            )
            distances = partial(_distances, criterion, part, others, point.slope, wanted)
            found.append((point.distance, Spot(centre, others, distances)))
    return [spot for _, spot in sorted(found, key=lambda pair: pair[0])]


def remote(
    space: Space, criteria: Mapping[str, Criterion], own: Mapping[str, Tape]
) -> Iterator[Caveat]:
    for name, criterion in criteria.items():
        points = search_one(space, criterion.given(own)).points
        if points and points[0].distance >= FARTHEST:
            text = "it fails only beyond where the flow was solved. Take its beta only as remote."
            yield Caveat("remote", name, text)


def _distances(
    criterion: Criterion,
    space: Space,
    values: Mapping[str, Any],
    slope: float,
    wanted: Collection[str],
    response: Response,
) -> Array:
    own = criterion.given(tapes(response, wanted))
    margin = Margin(own.tape, own.states, space.variables)
    return np.nan_to_num(margin(values, 3, margin.usual(space.medians, 1))) / slope
