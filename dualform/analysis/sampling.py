"""Targets for simulation, guided by what the first-order analysis has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from dualform.expressions.algebra import Array
from dualform.models.events import Event
from dualform.models.problem import Problem
from dualform.models.variables.space import Space
from dualform.solvers.margin import Margin, Usual
from dualform.solvers.search.found import Found
from dualform.solvers.search.verification import Point
from dualform.solvers.simulation.target import Region, Target
from dualform.systems.linearisation import Linearised, embed


@dataclass(frozen=True)
class _Sampled:
    """No more of a search than a worker needs."""

    margin: Margin
    usual: Usual
    inputs: tuple[str, ...]
    cost: int
    whole: Margin
    """Where `margin` has the data worked in, the same without."""
    data: tuple[str, ...]

    @classmethod
    def of(cls, search: Found) -> Any:
        margin, usual = search.surface.margin, search.rows.usual[[search.index]]
        tape, random = search.criterion.tape, search.surface.space.variables
        # Much of a long criterion may be the same for every sample.
        if not search.criterion.states and len(tape.steps) > 1000 + 5 * tape.varying(random):
            margin = Margin(tape.given(search.space.data), (), random)
        data = tuple(name for name in tape.inputs if name not in random)
        return cls(margin, usual, tape.inputs, margin.cost, search.surface.margin, data)

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        varied = any(isinstance(values[name], np.ndarray) for name in self.data)
        return (self.whole if varied else self.margin)(values, count, self.usual)


def _margin(problem: Problem, name: str, search: Found) -> tuple[Any, float]:
    """With what makes it comparable with others. A structure's own is so already."""
    own = problem.sampled.get(name)
    return (own, 1.0) if own else (_Sampled.of(search), search.unit)


def of_limit_state(
    name: str, problem: Problem, whole: Space, search: Found, stand_in: bool
) -> Target:
    own, (margin, unit) = search.space, _margin(problem, name, search)
    space = whole.part([*own.means, *margin.inputs]) if name in problem.sampled else own
    # Where the median point fails, the design points mark safety, not failure.
    points = search.points if search.side > 0 else []
    regions = tuple(_around(point, own, space) for point in points)
    return Target(
        name,
        Event("any", (name,)),
        space,
        {name: margin},
        {name: unit},
        regions,
        search.flat,
        stand_in,
        normals=tuple(embed(own, space, point.outward) for point in search.points),
    )


def of_system(
    event: Event,
    problem: Problem,
    whole: Space,
    searches: Mapping[str, Found],
    system: Linearised,
    centroids: Sequence[tuple[float, Array]],
) -> Target:
    """`centroids` holds each cut set's log probability and its centre of probability in u."""
    event = event.closed(problem.in_full)
    full = {name: problem.in_full[name] for name in event.limit_states if name in problem.in_full}
    members = {name: (own, 1.0) for name, own in full.items()}
    members |= {n: _margin(problem, n, searches[n]) for n in event.limit_states if n not in full}
    space = whole.part([*system.space.means, *(n for m, _ in members.values() for n in m.inputs)])
    regions = [
        _around(planes[0].at, planes[0].space, space)
        if len(planes) == 1 and planes[0].at.side > 0
        else Region.plain(log_probability, embed(system.space, space, centre))
        for planes, (log_probability, centre) in zip(system.cut_sets, centroids)
        if log_probability > -np.inf
    ]
    likeliest = max((region.log_probability for region in regions), default=0)
    return Target(
        event.name or "the top event",
        event,
        space,
        {name: margin for name, (margin, _) in members.items()},
        {name: unit for name, (_, unit) in members.items()},
        tuple(region for region in regions if region.log_probability > likeliest - 14),
        system.exact and not full,
        normals=tuple(embed(p.space, space, p.at.outward) for p in system.planes),
    )


def _around(at: Point, own: Space, space: Space) -> Region:
    """Along the surface, failures scatter with a variance of 1 / (1 + beta * curvature)."""
    bending = 1 + max(at.distance, 1) * at.curvatures
    bent = (np.abs(bending - 1) > 0.2) & np.isfinite(bending)
    spreads = 1.1 / np.sqrt(bending[bent].clip(0.1))
    centre = embed(own, space, at.u)
    return Region(
        float(log_ndtr(-at.distance)), centre, embed(own, space, at.axes[:, bent]), spreads
    )
