"""The paper's own formulation (equations 11 to 15, and 35), written for any modelling system.

    minimise    beta = sqrt(z'z)            (11)
    subject to  z = T(x, datum)             (12)
                g(x) = 0                    (13)
                0 = T(median, datum)        (14)
                g(median) * side = 1        (15), which the paper has as an inequality
                datum = given               (35)

It shares the criterion with the product's own model, and little else: the variables are the
original ones, the objective is the root, and correlation goes through a Cholesky factor.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.variables.distributions import Lognormal, Normal
from dualform.models.variables.space import Space
from dualform.solvers.rows import Local
from dualform.solvers.search.found import Found

_LEAST_BETA = 1e-4
# A symbolic Cholesky factor of more variables than this is too long to read or to solve.
_MOST_FACTORED = 25


class System(Protocol):
    """A modelling system: an Algebra that can also declare variables and equations."""

    subject: str
    """What is being written, to name any auxiliary variables by."""

    def comment(self, text: str) -> None: ...
    def lock(self, datum: str, value: float, size: float) -> Any: ...
    def variable(self, name: str, start: float, size: float = 1, bounds: Any = None) -> Any: ...
    def equation(self, name: str, left: Any, right: Any, sense: str = "=") -> None: ...
    def value(self, expression: Any) -> float: ...


@dataclass(frozen=True)
class Literal:
    beta: Any
    side: Any
    """A variable with the sign of beta."""
    data: list[str]
    """Those whose marginals are their sensitivities."""


def obstacle(search: Found) -> str | None:
    """Why the paper's formulation cannot hold this limit state, if it cannot."""
    if not search.points:
        return f"it has no design point to start from ({search.status.replace('_', ' ')})"
    if search.points[0].distance < _LEAST_BETA:
        return "beta is 0, where the root of the sum of squares has no derivative"
    if search.local(np.zeros(search.surface.size)) is None:
        return "g has no derivative at the median point, which equations 14 and 15 need"
    return None


def write(search: Found, system: Any) -> Literal:
    """`system` is both a System and an Algebra."""
    surface, point = search.surface, search.points[0]
    space, origin = search.space, np.zeros(surface.size)
    # Short of the known solution, so that the other solver has to find it for itself.
    start = search.local(0.95 * point.z, like=point) or point.local
    system.comment("Equation 35: each datum is an artificial variable, locked to its value.")
    sound = {name: bool(np.isfinite(d)) for name, d in zip(space.data, point.dbeta)}
    data = {
        name: system.lock(name, value, size) if sound[name] else value
        for (name, value), size in zip(space.data.items(), space.magnitudes)
    }
    system.comment("Equation 12: the variables, and their standard normals.")
    normals, squares = _normals(system, space, data, start.z[0], 0.95 * point.w)
    forms = {}
    for name, variable in space.variables.items():
        system.subject = name
        forms[name] = variable.form({key: data[f"{name}.{key}"] for key in variable.data}, system)
    values = _transform(system, space, forms, normals, start.z[0], "")
    system.comment("Equation 13: the limit state.")
    g, *edges = _criterion(system, start, data | values, "")
    slopes = [float(f"{slope or 1:.3g}") for slope in start.slopes[0]]
    sense = "=" if not point.corner else "<" if search.side > 0 else ">"
    if not isinstance(g, float):
        system.equation("limit_state", g / slopes[0], 0, sense)
    if start.piece.branch:
        system.comment(
            "An NLP cannot hold min, max, abs or a condition. This is the smooth piece on which "
            "dualform's design point lies, with those of its edges that hold the point."
        )
    for i in np.flatnonzero(point.active[1:]) + 1:
        system.equation(f"edge_{i}", edges[i - 1] / slopes[i], 0, ">")
    system.comment("Equations 14 and 15: beta has the sign of g at the median point.")
    median = search.local(origin)
    assert median is not None
    values = _transform(system, space, forms, [0.0] * surface.size, origin, "_median")
    g_at_median = _criterion(system, median, data | values, "_median")[0]
    size = float(f"{abs(median.values[0, 0]):.3g}")
    side = system.variable("side", size / median.values[0, 0])
    system.equation("sign_of_beta", g_at_median / size * side, 1)
    system.comment("Equation 11: the reliability index.")
    root = system.call("sqrt", squares)
    beta = system.variable("reliability_index", system.value(root))
    system.equation("distance", beta, root)
    # The marginal of a correlation in a singular matrix is not unique in this formulation.
    free = {pair.datum for pair in space.pairs} if space.root.null.size else set()
    return Literal(beta, side, [name for name in space.data if sound[name] and name not in free])


def _normals(system: Any, space: Space, data: Any, z: Array, w: Array) -> tuple[list[Any], Any]:
    """Each variable's underlying normal, and the square of the distance."""
    names = list(space.variables)
    system.subject = "rho"
    rho: dict[tuple[int, int], Any] = {}
    for pair, value in zip(space.pairs, space.correlations(data, system)):
        i, j = sorted((space.index[pair.first], space.index[pair.second]))
        rho[j, i] = value
    if space.root.null.size or len({i for pair in rho for i in pair}) > _MOST_FACTORED:
        system.comment("R has no Cholesky factor to write out, so z = R w, and beta^2 = w'z.")
        weights = [system.variable(f"w_{name}", start) for name, start in zip(names, w)]
        normals = list(weights)
        for (j, i), value in rho.items():
            normals[i], normals[j] = (
                normals[i] + value * weights[j],
                normals[j] + value * weights[i],
            )
        return normals, _total([a * b for a, b in zip(weights, normals)])
    starts = np.linalg.solve(np.linalg.cholesky(space.correlation), z)
    independent = [system.variable(f"z_{name}", start) for name, start in zip(names, starts)]
    factor: list[dict[int, Any]] = []
    for i, name in enumerate(names):
        system.subject = f"cholesky_{name}"
        row: dict[int, Any] = {}
        for j, earlier in enumerate(factor):
            terms = [rho[i, j]] if (i, j) in rho else []
            terms += [-(row[k] * earlier[k]) for k in row if k in earlier]
            if terms:
                row[j] = system.keep(_total(terms) / earlier[j])
        rest = [entry**2 for entry in row.values()]
        row[i] = system.keep(system.call("sqrt", 1 - _total(rest))) if rest else 1
        factor.append(row)
    normals = [_total([entry * independent[j] for j, entry in row.items()]) for row in factor]
    return normals, _total([value**2 for value in independent])


def _transform(
    system: Any, space: Space, forms: Any, normals: list[Any], z: Array, suffix: str
) -> dict[str, Any]:
    values = {}
    for (name, variable), normal, start in zip(space.variables.items(), normals, z):
        system.subject = name + suffix
        location, scale, shapes = forms[name]
        here = float(variable.value(start))
        size = abs(variable.value(start + 0.1) - here) * 10 + 1e-3 * abs(here)
        values[name] = x = system.variable(name + suffix, here, size or 1)
        reduced = (x - location) / scale if variable.sd else None
        if reduced is not None and variable.family is Normal:
            left, right = normal, reduced
        elif reduced is not None and variable.family is Lognormal:
            left, right = normal, (system.call("log", reduced) + shapes[0] ** 2 / 2) / shapes[0]
        else:
            left, right = x, location + scale * variable.family.standard(normal, shapes, system)
        system.equation(f"transform_{name}{suffix}", left, right)
    return values


def _criterion(system: Any, local: Local, values: dict[str, Any], suffix: str) -> list[Any]:
    """Writes the block's equations; returns g and the piece's edges."""
    criterion = local.piece.surface.criterion
    system.subject = "term" + suffix
    states = [
        system.variable(state.name + suffix, start, abs(start) or 1, (state.lower, state.upper))
        for state, start in zip(criterion.states, local.state[0])
    ]
    g, *rest = local.piece.tape.replay(values, states, system)
    for name, residual in zip(criterion.equations, rest):
        system.equation(name + suffix, residual, 0)
    return [g, *rest[len(states) :]]


def _total(terms: list[Any]) -> Any:
    return sum(terms[1:], terms[0])
