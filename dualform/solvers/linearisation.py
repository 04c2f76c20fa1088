"""A system as planes in the underlying normals: any of its cut sets, each all of some planes."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dualform.caveats import Caveat
from dualform.models.algebra import Array
from dualform.models.criterion import Criterion
from dualform.models.events import MOST_CUT_SETS, Event, cut_sets
from dualform.models.scouting import descend
from dualform.models.space import Space
from dualform.result import Status
from dualform.solvers.design_point import DesignPoint
from dualform.solvers.routes import Route
from dualform.solvers.search import Search
from dualform.solvers.surface import Surface
from dualform.solvers.verification import Stationary

_MOST_JOINT_SEARCHES = 60
"""For each system, and as many again for each system that it holds."""


@dataclass(frozen=True, eq=False)
class Plane:
    """A limit state's tangent plane: beta + normal @ z, failing where that is <= 0."""

    name: str
    at: Stationary
    own: DesignPoint | None = None
    """The design point it touches, if it is the limit state's own plane."""
    joint: Stationary | None = None
    """Otherwise, the joint design point that it is the nearest plane to."""

    @property
    def space(self) -> Space:
        return self.at.local.piece.surface.space


CutSet = tuple[Plane, ...]


@dataclass(frozen=True)
class Linearised:
    status: Status
    space: Space
    cut_sets: tuple[CutSet, ...] = ()
    exact: bool = False
    """Whether every member is a plane already."""
    warnings: tuple[Caveat, ...] = ()

    @property
    def planes(self) -> list[Plane]:
        return list(dict.fromkeys(plane for cut_set in self.cut_sets for plane in cut_set))

    @property
    def numbered(self) -> list[tuple[int, ...]]:
        """The cut sets, by each plane's place in `planes`."""
        place = {plane: i for i, plane in enumerate(self.planes)}
        return [tuple(place[plane] for plane in cut_set) for cut_set in self.cut_sets]

    def normals(self, planes: Sequence[Plane]) -> Array:
        """A row for each plane, over all the system's variables."""
        normals = np.zeros((len(planes), len(self.space.variables)))
        for row, plane in zip(normals, planes):
            row[self.space.positions(plane.space.variables)] = plane.at.normal
        return normals


class Lineariser:
    """Keeps the planes it has made, which a case's systems often share."""

    def __init__(self, whole: Space, searches: Mapping[str, Search], route: Route) -> None:
        self._whole, self._searches, self._route = whole, searches, route
        self._own = {
            name: [Plane(name, point.at, own=point) for point in search.points]
            for name, search in searches.items()
        }
        self._joint: dict[tuple[str, ...], list[CutSet] | None] = {}

    def __call__(self, event: Event) -> Linearised:
        searches = {name: self._searches[name] for name in event.limit_states}
        inputs = (name for s in searches.values() for name in s.surface.criterion.tape.inputs)
        space = self._whole.part(inputs)
        status = {name: search.status for name, search in searches.items()}
        settled = {n: s == "always_fails" for n, s in status.items() if s not in _UNSETTLED}
        sets, label = cut_sets(event, settled), event.name or "top event"
        if sets is None:
            warning = (
                f"it can fail in more than {MOST_CUT_SETS:,} ways (minimal cut sets), too many for "
                "a first-order estimate. Use the simulation."
            )
            return Linearised(
                "not_converged", space, warnings=(Caveat("cut_sets", label, warning),)
            )
        if any(status[name] == "not_converged" for names in sets for name in names):
            return Linearised("not_converged", space)
        if () in sets:
            return Linearised("always_fails", space)
        planes, unsolved, searches_left = [], [], _MOST_JOINT_SEARCHES * event.systems_held
        # The likeliest first, should there be more than can each have a search of their own.
        for names in sorted(sets, key=self._distances):
            joint = self._at_own_points(names) if self._needs_no_search(names) else None
            if joint is None and (searches_left := searches_left - 1) >= 0:
                joint = self._at_joint_points(names)
            planes += self._at_own_points(names) if joint is None else joint
            unsolved += [" and ".join(names)] if joint is None else []
        return Linearised(
            "solved" if planes else "no_failure_found",
            space,
            tuple(planes),
            all(search.flat for search in searches.values()),
            tuple(
                Caveat(
                    "no_joint_point",
                    label,
                    f"no joint design point was found for {names}, so each is linearised at its "
                    "own. Use the simulation.",
                )
                for names in unsolved[:1]
            ),
        )

    def _at_own_points(self, names: Sequence[str]) -> list[CutSet]:
        # Beyond any design point lies failure; or, where the median fails, safety.
        choices = [
            [(p,) for p in self._own[n]] if self._searches[n].side > 0 else [tuple(self._own[n])]
            for n in names
        ]
        products = itertools.islice(itertools.product(*choices), MOST_CUT_SETS)
        return [sum(parts, ()) for parts in products]

    def _distances(self, names: Sequence[str]) -> list[float]:
        return sorted((round(self._own[name][0].at.beta, 6) for name in names), reverse=True)

    def _needs_no_search(self, names: Sequence[str]) -> bool:
        at_origin = all(self._own[name][0].at.beta < 1e-4 for name in names)
        return len(names) == 1 or at_origin or all(self._searches[name].flat for name in names)

    def _at_joint_points(self, names: tuple[str, ...]) -> list[CutSet] | None:
        if names not in self._joint:
            self._joint[names] = self._search_jointly(names, [self._searches[n] for n in names])
        return self._joint[names]

    def _search_jointly(self, names: Sequence[str], members: list[Search]) -> list[CutSet] | None:
        criteria = [member.surface.criterion for member in members]
        surface = Surface(self._whole, Criterion.all_of(criteria, [m.unit for m in members]))
        starts = [
            embed(member.surface.space, surface.space, point.at.u)
            for member in members
            for point in member.points
        ]
        search = Search(surface, self._route, np.array(starts))
        if search.status == "not_converged" or search.in_doubt:
            return None
        found = []
        for point in search.points:
            planes = tuple(self._nearest_plane(name, point.at) for name in names)
            if None in planes:
                return None
            found.append(tuple(plane for plane in planes if plane))
        return found

    def _nearest_plane(self, name: str, joint: Stationary) -> Plane | None:
        """The member's tangent at the joint point or, if it is inactive there, nearest to it."""
        search = self._searches[name]
        if search.flat:
            return self._own[name][0]
        surface, root = search.surface, search.surface.root
        centre = joint.local.z[joint.local.piece.surface.space.positions(surface.space.variables)]

        def gradient(v: Array, at: Array) -> tuple[Array, Array]:
            g, by_z = surface.gradient(centre + v @ root)
            return g, by_z @ root

        scouts = descend(gradient, np.zeros((1, surface.size)), tolerance=1e-7, steps=200)
        if not math.isfinite(scouts.distance[0]):
            return None
        z = centre + scouts.u[0] @ root
        local = surface.piece_at(z).at(z)
        if local is None or not abs(local.values[0]) < 1e-3 * local.slopes[0]:
            return None
        return Plane(name, Stationary.at(local, search.side, edges=False), joint=joint)


_UNSETTLED = ("solved", "not_converged")


def embed(part: Space, whole: Space, u: Array) -> Array:
    """A vector of a part's u (or columns of them) in the u of a larger space, its length kept."""
    return whole.root.matrix[:, whole.positions(part.variables)] @ (part.root.inverse @ u)
