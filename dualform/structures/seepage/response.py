"""What stands for the flow in the reliability model: each result and each head, as a sum of terms.

Over the random inputs' range that is a multiquadric through full solves. At each anchor, which is
the means or a design point, it has a full solve's own value and derivatives, so duals are exact.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import qmc

from dualform import limits
from dualform.expressions.algebra import Array, side_by_side
from dualform.models.variables.space import Space
from dualform.solvers.outside.kriging import kernel
from dualform.solvers.outside.surrogate import Scale
from dualform.structures import values
from dualform.structures.seepage.results import Results
from dualform.structures.seepage.solver import Solver

VERTICALS = 240
FARTHEST = 9.0
"""In standard deviations: a design point beyond this gets no solves of its own."""
_STEP, _NEAR, _APART = 0.03, 0.15, 0.4
_MOST_ROUNDS, _SURE = 5, 0.03
State = Mapping[str, float]


class Snapshots:
    """Full solves, each as one vector: the named results, the heads at the nodes of the means'
    mesh, and the water table's heights."""

    def __init__(self, solver: Solver, space: Space) -> None:
        self.solver, self.space, self.failures = solver, space, 0
        logarithmic = set(values.names(solver.section.soil_values))
        self.scales = {
            name: Scale.of(v, logarithmic=name in logarithmic)
            for name, v in space.variables.items()
            if v.sd
        }
        limits.check(
            len(self.scales),
            limits.SEEPAGE_VARIABLES,
            "random inputs to [seepage]",
            "Fix those that matter least.",
        )
        plain = space.means.keys() - space.quantities.keys() - self.scales.keys()
        self.fixed = {name: float(value) for name, value in space.means.items() if name in plain}
        left, _, right, _ = solver.section.whole.bounds
        self.verticals = np.linspace(left, right, 2 * VERTICALS + 1)[1::2]
        self._grid: Any = None
        self._values: dict[bytes, Array | None] = {}
        self._anchors: dict[bytes, tuple[Array, Array] | None] = {}

    @cached_property
    def unit(self) -> float:
        """The discharge is fitted as asinh(q / unit): its logarithm, but for where it is near 0."""
        solver = self.solver
        least = min(values.value_of(z.permeability, self.space.means) for z in solver.section.zones)
        return 0.03 * solver.at_means.discharge or least * solver.section.height

    def coordinates(self, x: Mapping[str, Any], count: int = 1) -> Array:
        return side_by_side([scale(x[name]) for name, scale in self.scales.items()], count)

    @cached_property
    def design(self) -> Array:
        """Along each axis, and then spread evenly, out to about five standard deviations."""
        size = len(self.scales)
        if not size:
            return np.zeros((0, 0))
        axes = np.vstack(
            [np.eye(size) * z for z in (-5, -2, 2, 5, *[-3.5, -1, 1, 3.5] * (size == 1))]
        )
        spread = 2.2 * ndtri(qmc.Halton(size, seed=0).random(min(5 * size * (size - 1), 60)))
        z = np.vstack(
            [axes, spread * np.minimum(1, 5.5 / np.linalg.norm(spread, axis=1, keepdims=True))]
        )
        variables = self.space.variables
        return self.coordinates(
            {n: variables[n].value(own) for n, own in zip(self.scales, z.T)}, len(z)
        )

    def on_grid(self, points: Array, fields: Array) -> Array:
        """Nodal fields of the means' mesh, at points that are the same at every call."""
        if self._grid is None:
            self._grid = self.solver.at_means.flow.mesh.interpolation(points)
        return self._grid @ fields

    def value(self, point: Array) -> Array | None:
        if (key := point.tobytes()) not in self._values:
            self._values[key] = self._vector(self._solved(point))
        return self._values[key]

    def anchor(self, point: Array) -> tuple[Array, Array] | None:
        """The value; and its derivatives, by each coordinate and then by each fixed input."""
        if (key := point.tobytes()) not in self._anchors:
            found, there = self._solved(point), self._state(point)
            if (value := self._vector(found)) is None:
                return self._anchors.setdefault(key, None)
            steps = [_STEP] * len(point) + [0.01 * (abs(v) or 1) for v in self.fixed.values()]
            slopes = [self._slope(found, there, point, own) for own in np.diag(steps)]
            self._anchors[key] = value, np.reshape(slopes, (len(steps), len(value)))
        return self._anchors[key]

    def _solved(self, point: Array) -> Results:
        at_means = np.array_equal(point, self.coordinates(self.space.means)[0])
        return self.solver.at_means if at_means else self.solver.at(self._state(point))

    def _slope(self, known: Results, there: State, point: Array, step: Array) -> Array:
        def state(share: float) -> State:
            moved = np.r_[point, list(self.fixed.values())] + share * step
            return self._state(moved[: len(point)], dict(zip(self.fixed, moved[len(point) :])))

        # The mesh can follow a water level only so far.
        section, up = self.solver.section, state(1)
        rise = max(abs(values.value_of(v, up) - values.value_of(v, there)) for v in section.levels)
        share = min(1, 1e-3 * section.height / (rise or 1e-300))
        ends = [self.solver.beside(known, there, state(way * share)) for way in (1, -1)]
        high, low = map(self._vector, ends)
        if high is None or low is None:
            return np.zeros(len(self._vector(known)))  # type: ignore[arg-type]
        return (high - low) / (2 * share * step.max())

    def _state(self, point: Array, fixed: Mapping[str, float] = {}) -> State:
        x = {**self.space.means, **fixed}
        for (name, scale), own in zip(self.scales.items(), point):
            # So that the means' own mesh is known again, whatever the rounding.
            x[name] = x[name] if own == scale(x[name]) else scale.value(own)
        return x | self.space.derived(x)

    def _vector(self, found: Results) -> Array | None:
        if not found.flow.converged:
            self.failures += 1
            return None
        mesh, usual = found.flow.mesh, self.solver.at_means.flow.mesh
        heads = found.flow.heads if mesh is usual else mesh.at(found.flow.heads, usual.within)
        named = found.named.copy()
        named[0] = np.arcsinh(named[0] / self.unit)
        # The exit level keeps the proportions that it has to the outflow at the means.
        at_means, (upper, lower) = self.solver.at_means, found.outflow_levels
        beyond, below = np.nan_to_num(-np.diff([at_means.named[1], *at_means.outflow_levels]))
        named[1] = upper + (beyond / below if below > 0 else 0.8) * (upper - lower)
        return np.r_[named, heads, found.table_heights(self.verticals)]


@dataclass(frozen=True, eq=False)
class Response:
    snapshots: Snapshots
    anchors: tuple[Array, ...]
    more: tuple[Array, ...] = field(default_factory=tuple)
    """Points beyond the design."""

    @classmethod
    def of(cls, snapshots: Snapshots) -> "Response":
        return cls(snapshots, (snapshots.coordinates(snapshots.space.means)[0],))

    def terms(self, x: Any, log: Any = np.log, exp: Any = np.exp) -> list[Any]:
        """For numbers, arrays or symbols. `coefficients` has a row for each."""
        snapshots, (centres, width, _) = self.snapshots, self._fit
        point = [scale(x[name], log) for name, scale in snapshots.scales.items()]

        def square(centre: Array) -> Any:
            return sum((s - c) ** 2 for s, c in zip(point, centre.tolist()))

        terms = [1.0, *point, *(kernel(square(centre), width) for centre in centres)]
        for anchor in self.anchors if point else ():
            fading = exp(-square(anchor))
            terms += [fading, *(fading * (s - c) for s, c in zip(point, anchor.tolist()))]
        nearness = [(square(anchor) + 0.01) ** -2 for anchor in self.anchors]
        shares = [own / sum(nearness) for own in nearness] if len(nearness) > 1 else [1.0]
        return terms + [
            (x[name] - value) * w for w in shares for name, value in snapshots.fixed.items()
        ]

    @cached_property
    def coefficients(self) -> Array:
        size, weights = len(self.snapshots.scales), self._fit[2]
        known: Any = [self.snapshots.anchor(point) for point in self.anchors]
        fixed = [slopes[size:] for _, slopes in known]
        if not size:
            return np.vstack([weights, *fixed])
        # The patches make up what the multiquadric lacks at each anchor, in value and in slopes.
        nudges = 1e-4 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        points = np.vstack([anchor + nudges for anchor in self.anchors])
        x = {
            n: scale.value(own) for (n, scale), own in zip(self.snapshots.scales.items(), points.T)
        }
        terms = side_by_side(self.terms(x | self.snapshots.fixed), len(points))
        terms = terms.reshape(len(self.anchors), len(nudges), -1)
        slopes = (terms[:, 1 : 1 + size] - terms[:, 1 + size :]) / 2e-4
        terms = np.concatenate([terms[:, :1], slopes], axis=1).reshape(
            len(self.anchors) * (1 + size), -1
        )
        wanted = np.vstack([np.vstack([value, own[:size]]) for value, own in known])
        lacking = wanted - terms[:, : len(weights)] @ weights
        patches = np.linalg.solve(terms[:, len(weights) : len(weights) + len(lacking)], lacking)
        return np.vstack([weights, patches, *fixed])

    @cached_property
    def _fit(self) -> tuple[Array, float, Array]:
        """The centres, the kernel's width, and the weights of the plane and then of each centre."""
        snapshots, points = self.snapshots, list[Array]()
        for point in (*self.anchors, *self.more, *snapshots.design):
            apart = all(np.linalg.norm(point - other) > _APART for other in points)
            points += [point] * bool(apart and self._value(point) is not None)
        centres, found = np.array(points), np.array([self._value(point) for point in points])
        if not snapshots.scales:
            return centres[:0], 1.0, found
        plane = np.column_stack([np.ones(len(centres)), centres])
        scaled = found[:, :: max(1, found.shape[1] // 200)]
        scaled = np.hstack([found[:, :1] * 5, scaled / snapshots.solver.section.height * 5])
        fits = []
        for width in (0.3, 1.0, 3.0):
            near = kernel(cdist(centres, centres, "sqeuclidean"), width)
            inverse = np.linalg.pinv(
                np.block([[np.zeros((plane.shape[1],) * 2), plane.T], [plane, near]]), 1e-13
            )
            inverse = inverse[:, plane.shape[1] :]
            # Rippa's formula for the error at each point, were it left out.
            own = inverse[plane.shape[1] :]
            misses = own @ scaled / own.diagonal().clip(1e-300)[:, None]
            fits.append(
                (np.abs(misses).mean(axis=1) @ np.exp(-np.sum(centres**2, 1) / 16), width, inverse)
            )
        _, width, inverse = min(fits, key=lambda fit: fit[:2])
        return centres, width, inverse @ found

    def _value(self, point: Array) -> Array | None:
        if any(point is anchor for anchor in self.anchors):
            return (known := self.snapshots.anchor(point)) and known[0]
        return self.snapshots.value(point)


@dataclass(frozen=True)
class Spot:
    """A design point, some other points near failure, and how far from failure those are."""

    centre: Mapping[str, Any]
    around: Mapping[str, Any]
    distances: Callable[[Response], Array]


def around(u: Array, normal: Array) -> Array:
    """Three points of the tangent plane, about as far off as failed samples lie."""
    ways = np.random.default_rng(round(1e6 * abs(u.sum()))).standard_normal((3, len(u)))
    ways[1] = -ways[0]
    return u + 1.2 * (ways - np.outer(ways @ normal, normal))


def renewed(
    response: Response, spots: Callable[[Response], Sequence[Spot]]
) -> tuple[Response, float]:
    """Until the design points stop moving. With how far out, in standard deviations, it was at the
    last full solves near failure; infinite if they had not stopped."""
    snapshots, error = response.snapshots, np.inf
    for _ in range(_MOST_ROUNDS if snapshots.scales else 0):
        found, anchors, moved = spots(response), list(response.anchors), False
        for point in (snapshots.coordinates(spot.centre)[0] for spot in found):
            gaps = np.linalg.norm(np.array(anchors) - point, axis=1)
            if gaps.min() > _NEAR and snapshots.anchor(point) is not None:
                # It takes the place of an earlier guess at the same design point.
                kept = (
                    (gaps > _APART)
                    | (np.arange(len(gaps)) == 0)
                    | (np.arange(len(gaps)) >= len(response.anchors))
                )
                anchors, moved = [*(a for a, keep in zip(anchors, kept) if keep), point], True
        if not moved and (error < _SURE or not found):
            return response, error if found else 0.0
        more = [p for spot in found[:3] for p in snapshots.coordinates(spot.around, 3)]
        before, response = (
            response,
            replace(response, anchors=tuple(anchors), more=(*more, *response.more)),
        )
        error = max(
            float(np.abs(s.distances(response) - s.distances(before)).max()) for s in found[:3]
        )
    return response, error if snapshots.scales else 0.0
