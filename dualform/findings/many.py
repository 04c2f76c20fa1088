"""The records of one limit state at many values of some data, solved together where they can be."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from dualform.caveats import Caveat
from dualform.findings import limit_states, slips
from dualform.frozen import FrozenDict, number
from dualform.models import doubts, rounding
from dualform.models.algebra import NUMPY, Array
from dualform.models.case import Case, problem_of
from dualform.models.distributions import TruncatedNormal
from dualform.models.space import Space
from dualform.result import FurtherPoint, LimitStateResult, Sorm
from dualform.sensitivity.tables import labelled
from dualform.solvers import sorm
from dualform.solvers.batch import Batch, Points, design_points
from dualform.solvers.embedded import Embedded
from dualform.solvers.search import Search
from dualform.solvers.surface import Surface

Found = dict[int, tuple[LimitStateResult, list[Caveat]]]
"""By row: the record, and its warnings."""


def records(case: Case, name: str, changes: Mapping[str, Array]) -> Found:
    """For those rows that can be solved together; the others need an analysis each.

    The case must have the same criteria at every row, and the same data but for the changes.
    """
    problem, count = problem_of(case), len(next(iter(changes.values())))
    criterion = problem.criteria[name]
    repaired = any(w.code == "rounded" for w in problem.warnings)
    if criterion.tape.kinks or name in problem.g_at_means or repaired:
        return {}
    regular = np.flatnonzero(_regular(problem.space, changes, count))
    if len(regular) < 8:
        return {}
    anchors: list[tuple[Space, Search]] = []
    for row in regular[[len(regular) // 2, 0, -1]]:
        there = problem_of(
            case.with_data({datum: float(values[row]) for datum, values in changes.items()})
        )
        surface = Surface(there.space, criterion)
        if not anchors or not anchors[0][1].flat:
            anchors.append((there.space, Search(surface, Embedded)))
    solved = [(whole, search) for whole, search in anchors if search.points and not search.in_doubt]
    if not solved or solved[0][1].surface.space.root.null.size:
        return {}
    whole, surface = solved[0][0], solved[0][1].surface
    data = whole.numbers | {datum: values[regular] for datum, values in changes.items()}
    points = design_points(Batch(surface, data, len(regular)), [search for _, search in solved])
    found = (
        _records(whole, surface, data, points, name in problem.written) if len(points.row) else {}
    )
    return {int(regular[row]): record for row, record in found.items()}


def _regular(space: Space, changes: Mapping[str, Array], count: int) -> Array:
    """The rows that share one form of each variable: no scatter of 0, no mean changing sign."""
    regular = np.ones(count, dtype=bool)
    if space.pairs:
        # Correlations that need repair.
        regular &= (
            space.least_eigenvalues(space.numbers | dict(changes), count) >= rounding.INDEFINITE
        )
    for datum, values in changes.items():
        name, _, key = datum.rpartition(".")
        if (variable := space.variables.get(name)) is not None and datum not in space.constants:
            if key in ("sd", "cov") or (key == "mean" and "cov" in variable.data):
                regular &= np.sign(values) == (np.sign(np.median(values)) or 1)
            # Its mean, for g at the means, takes a quadrature.
            regular &= not isinstance(variable, TruncatedNormal)
            regular &= key != "cov" or values < doubts.PER_CENT
    return regular


@np.errstate(all="ignore")
def _records(
    whole: Space, surface: Surface, data: Mapping[str, Array], points: Points, written: bool
) -> Found:
    count, space, label = len(points.row), surface.space, surface.criterion.name
    data = {
        name: values[points.row] if np.ndim(values) else values for name, values in data.items()
    }
    moves = any(np.ndim(rho) for rho in whole.correlations(data, NUMPY))
    roots = whole.roots(data, count) if moves else whole.root.matrix[None]
    alpha = (roots[..., whole.positions(space.variables)] @ points.normal[..., None])[..., 0] + 0.0
    values = whole.values(
        (-points.beta[:, None] * (roots @ alpha[..., None])[..., 0]).T, data, NUMPY
    )
    means = {
        name: variable.moments(own)[0]
        if any(map(np.ndim, (own := space.own(name, data)).values()))
        else variable.mean
        for name, variable in space.variables.items()
    }
    columns = (
        points.row,
        points.beta,
        ndtr(-points.beta),
        surface.margin({**data, **means}, count),
        np.transpose(sorm.corrected(points.beta, np.sign(points.beta), points.curvatures)),
        np.transpose([np.broadcast_to(values[name], count) for name in whole.variables]),
        alpha,
        np.transpose([np.broadcast_to(data[name], count) for name in space.data]),
    )
    angles = slips.largest_angle(surface, {**data, **means}, count) * written
    turns = dict(zip(points.row.tolist(), angles.tolist()))
    first: dict[int, list] = {}
    further: dict[int, list[FurtherPoint]] = {}
    for (row, beta, pf, g, second, x, own_alpha, given), dbeta in zip(
        zip(*(c.tolist() for c in columns)), points.dbeta
    ):
        place, cosines = (
            FrozenDict(zip(whole.variables, map(number, x))),
            FrozenDict(zip(whole.variables, own_alpha)),
        )
        if row in first:
            further.setdefault(row, []).append(FurtherPoint(beta, place, cosines))
        else:
            slopes = labelled(dict(zip(space.data, given)), dbeta, beta)
            first[row] = [
                beta,
                pf,
                slopes,
                None,
                "first_order",
                number(g),
                place,
                cosines,
                Sorm(*map(number, second)),
            ]
    return {
        row: (
            LimitStateResult("solved", *fields, tuple(further.get(row, ()))),  # type: ignore[call-arg,arg-type]
            [
                *(
                    limit_states.several(label, [fields[0], *(p.beta for p in further[row])])
                    if row in further
                    else ()
                ),
                *slips.in_degrees(label, turns[row]),
            ],
        )
        for row, fields in first.items()
    }
