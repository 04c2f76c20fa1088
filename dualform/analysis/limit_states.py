"""The first-order record of a limit state, and what to say of its search."""

from collections.abc import Iterator, Sequence
from math import exp

import numpy as np
from scipy.special import log_ndtr, ndtr

from dualform.analysis import partial_factors
from dualform.caveats import Caveat
from dualform.expressions.algebra import NUMPY, Array, side_by_side
from dualform.expressions.lookup import Within
from dualform.frozen import FrozenDict, number
from dualform.models.problem import Problem
from dualform.models.result import FurtherPoint, LimitStateResult, Sorm
from dualform.models.variables.correlation import Root
from dualform.sensitivity.tables import labelled
from dualform.solvers.search import sorm
from dualform.solvers.search.found import Found, Row
from dualform.solvers.search.multistart import MOST_POINTS

# No paraboloid stands for a surface that is curved this sharply.
_AS_A_CORNER = 100


def records(
    problem: Problem, rows: Sequence[Row], searches: Sequence[Found]
) -> list[LimitStateResult]:
    """Of one limit state, at rows that share a problem and a form of each variable."""
    name, found = searches[0].criterion.name, []
    places = iter(_places(problem, rows, searches))
    nearest = [s.points[0] for s in searches if s.points]
    beta, side, corner = np.reshape([(p.beta, p.side, p.corner) for p in nearest], (-1, 3)).T
    curvatures = np.reshape([p.curvatures for p in nearest], (len(beta), searches[0].surface.size))
    corner = (corner > 0) | (np.abs(curvatures).max(axis=1, initial=0) > _AS_A_CORNER)
    # A block holds a field in one shape, and so none of its curvature.
    corner |= bool(searches[0].surface.space.modes)
    seconds = np.where(corner, np.nan, sorm.corrected(beta, side, curvatures)).T
    figures = zip(ndtr(-beta).tolist(), seconds.tolist())
    for search in searches:
        g = number(problem.g_at_means.get(name, search.rows.g_at_means[search.index]))
        if not search.points:
            pf = 1.0 if search.status == "always_fails" else None
            found.append(
                LimitStateResult(
                    search.status, None, pf, {}, None, "first_order", g, {}, {}, Sorm(), ()
                )
            )
            continue
        (beta_i, place, alpha, quantities, factors, shares), *further = (
            next(places) for _ in search.points
        )
        data = zip(search.surface.space.data, search.rows.table[search.index].tolist())
        slopes, (pf, second) = labelled(data, search.points[0].dbeta, beta_i), next(figures)
        others = tuple(FurtherPoint(*point[:3]) for point in further)
        found.append(
            LimitStateResult(
                "solved",
                beta_i,
                pf,
                slopes,
                None,
                "first_order",
                g,
                place,
                alpha,
                Sorm(*map(number, second)),
                others,
                quantities,
                partial_factors=factors,
                importance=shares,
            )
        )
    return found


@np.errstate(all="ignore")
def _places(problem: Problem, rows: Sequence[Row], searches: Sequence[Found]) -> list[tuple]:
    """Every design point's beta, values, alpha, quantities, partial factors and shares, among all
    the case's variables."""
    points = [(row, point) for row, search in zip(rows, searches) for point in search.points]
    if not points:
        return []
    whole = rows[0].space
    data = whole.numbers | {
        n: np.array([row.changes[n] for row, _ in points]) for n in rows[0].changes
    }
    roots = Root.of(whole.matrices(data)).matrix if len(rows) > 1 else whole.root.matrix[None]
    beta, normal = (np.array([getattr(p, key) for _, p in points]) for key in ("beta", "normal"))
    alpha = (
        roots[..., whole.positions(searches[0].surface.space.variables)] @ normal[..., None]
    ) + 0.0
    z = -beta[:, None] * (roots @ alpha)[..., 0]
    values = whole.values(z.T, data, NUMPY)
    used = searches[0].criterion.quantities
    names, alpha = [name for name in whole.variables if name not in whole.modes], alpha[..., 0]
    # A field has no one value. Its alpha is that of all its modes: a strength's, so positive.
    for field in set(whole.modes.values()):
        own = whole.positions(name for name, owner in whole.modes.items() if owner == field)
        values[field], alpha[:, whole.index[field]] = np.nan, np.linalg.norm(alpha[:, own], axis=1)
    shares = partial_factors.shares(whole, searches[0].surface.space, normal)
    factors = partial_factors.factors(whole, data, values, alpha, shares)
    shown = whole.positions(names)

    def labelled_rows(keys: Sequence[str], table: Array) -> list[FrozenDict]:
        cells = np.where(np.isfinite(table), table, None)  # type: ignore[call-overload]
        return [FrozenDict(zip(keys, row)) for row in cells.tolist()]

    table = side_by_side([values[name] for name in (*names, *used)], len(beta))
    return list(
        zip(
            beta.tolist(),
            labelled_rows(names, table[:, : len(names)]),
            labelled_rows(names, alpha[:, shown]),
            labelled_rows(used, table[:, len(names) :]),
            labelled_rows(names, factors[:, shown]),
            labelled_rows(names, shares[:, shown]),
        )
    )


_NOTABLE_SHARE = 0.02
_SAID = {
    "undefined_at_median": (
        "g is undefined where every variable is at its median, so there is no beta. Check the "
        "formula, or the block's equations, bounds and starting values."
    ),
    "not_converged": (
        "g changes sign, but no design point passed verification, so there is no beta. Use the "
        "simulation, and look for a jump, a pole or a level stretch in g."
    ),
    "no_failure_found": (
        "no failure was found. If it should be able to fail, check its sign and its units."
    ),
    "always_fails": (
        "it fails wherever it was tried. Check its sign (failure is g <= 0) and its units."
    ),
}


def warnings(search: Found) -> list[Caveat]:
    name, betas = search.criterion.name, [point.beta for point in search.points]
    if search.withdrawn:
        return []
    if search.deaths:
        rest = "Another design point may have been missed" if betas else "So there is no beta"
        text = f"the solver died: {search.deaths[0]}. {rest}. Repair it, or use --solver embedded."
        return [Caveat("solver_died", name, text)]
    if not betas:
        code = "undefined_at_median" if np.isnan(search.g_at_median) else search.status
        by_design = not search.criterion.tape.inputs and search.status != "not_converged"
        return [] if by_design else [Caveat(code, name, _SAID[code])]
    found = list(_outside_tables(search))
    if search.in_doubt:
        text = (
            f"beta is in doubt: g also changes sign at a distance of {search.nearest_across:.3g}, "
            "where no design point could be verified (a pole or a jump?). Use the simulation."
        )
        found.append(Caveat("in_doubt", name, text))
    if sum(exp(log_ndtr(-abs(b)) - log_ndtr(-abs(betas[0]))) for b in betas[1:]) >= _NOTABLE_SHARE:
        count = f"{len(betas)}{' or more' * (len(betas) == MOST_POINTS)}"
        shown = ", ".join(f"{beta:.3f}" for beta in betas[:4]) + ", ..." * (len(betas) > 4)
        text = (
            f"there are {count} design points (beta {shown}). Its own beta, pf and sensitivities "
            "describe the first alone; systems and simulation count all."
        )
        found.append(Caveat("several", name, text))
    return found


def _outside_tables(search: Found) -> Iterator[Caveat]:
    """Of those that are read on the design point's own smooth piece."""
    for point in search.points if search.criterion.tape.operations else ():
        tape, at = point.among.local.piece.tape, np.array([search.index])
        read = [(op, args[0]) for op, args in tape.operations if isinstance(op, Within)]
        part = tape.keeping([slot for _, slot in read])
        values = search.rows.outputs(part, search.rows.values(at, point.z[None]), at)[0]
        for (table, _), value in zip(read, values):
            if (
                not table.low - 1e-6 * (span := table.high - table.low)
                <= value
                <= table.high + 1e-6 * span
            ):
                yield Caveat(
                    f"outside {table.name}",
                    search.criterion.name,
                    f"at its design point the table {table.name} is read at {value:.4g}, outside "
                    f"its range of {table.low:g} to {table.high:g}, along its tangent. Extend it.",
                )
