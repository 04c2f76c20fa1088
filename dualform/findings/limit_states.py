"""The first-order record of a limit state, and what to say of its search."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from dualform.caveats import Caveat
from dualform.frozen import number
from dualform.models.problem import Problem
from dualform.models.space import Space
from dualform.result import FurtherPoint, LimitStateResult, Sorm
from dualform.sensitivity.tables import labelled
from dualform.solvers import sorm
from dualform.solvers.linearisation import embed
from dualform.solvers.search import MOST_POINTS, Search
from dualform.solvers.verification import Stationary


def record(problem: Problem, search: Search) -> LimitStateResult:
    whole, name = problem.space, search.surface.criterion.name
    g_at_means = number(problem.g_at_means.get(name, search.surface.g_at_means))
    if not search.points:
        pf = 1.0 if search.status == "always_fails" else None
        return LimitStateResult(
            search.status, None, pf, {}, None, "first_order", g_at_means, {}, {}, Sorm(), ()
        )
    first, *further = (_point(whole, point.at) for point in search.points)
    nearest = search.points[0]
    return LimitStateResult(
        status="solved",
        beta=first.beta,
        pf=float(ndtr(-first.beta)),
        sensitivities=labelled(search.surface.space.data, nearest.dbeta, first.beta),
        simulation=None,
        recommended="first_order",
        g_at_means=g_at_means,
        design_point=first.design_point,
        alpha=first.alpha,
        sorm=Sorm(*map(number, sorm.estimates(nearest.at))),
        further_design_points=tuple(further),
    )


@np.errstate(all="ignore")
def _point(whole: Space, at: Stationary) -> FurtherPoint:
    """In the space of all the case's variables, so that alphas can be compared."""
    alpha = embed(at.local.piece.surface.space, whole, -at.side * at.outward) + 0.0
    z = dict(zip(whole.variables, -at.beta * whole.root.matrix @ alpha))
    moved = {name: v.value(z[name]) for name, v in whole.variables.items() if z[name]}
    values = whole.medians | moved
    return FurtherPoint(
        at.beta,
        {name: number(values[name]) for name in whole.variables},
        dict(zip(whole.variables, alpha.tolist())),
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


def warnings(search: Search) -> list[Caveat]:
    criterion = search.surface.criterion
    if not search.points:
        code = "undefined_at_median" if np.isnan(search.g_at_median) else search.status
        by_design = not criterion.tape.inputs and search.status != "not_converged"
        return [] if by_design else [Caveat(code, criterion.name, _SAID[code])]
    found = []
    if search.in_doubt:
        text = (
            f"beta is in doubt: g also changes sign at a distance of {search.nearest_across:.3g}, "
            "where no design point could be verified (a pole or a jump?). Use the simulation."
        )
        found.append(Caveat("in_doubt", criterion.name, text))
    return found + several(criterion.name, [point.at.beta for point in search.points])


def several(name: str, betas: list[float]) -> list[Caveat]:
    tails = np.exp(log_ndtr(-np.abs(betas)) - log_ndtr(-abs(betas[0])))
    if tails[1:].sum() < _NOTABLE_SHARE:
        return []
    count = f"{len(betas)}{' or more' * (len(betas) == MOST_POINTS)}"
    shown = ", ".join(f"{beta:.3f}" for beta in betas[:4]) + ", ..." * (len(betas) > 4)
    text = (
        f"there are {count} design points (beta {shown}). Its own beta, pf and sensitivities "
        "describe the first alone; systems and simulation count all."
    )
    return [Caveat("several", name, text)]
