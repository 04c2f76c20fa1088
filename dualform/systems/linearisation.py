"""A system as planes in the underlying normals: any of its cut sets, each all of some planes."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dualform.caveats import Caveat
from dualform.expressions.algebra import Array
from dualform.models.events import MOST_CUT_SETS, Event, cut_sets
from dualform.models.limit_states.criterion import Criterion
from dualform.models.result import Status
from dualform.models.variables.space import Space
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.search.design_point import grouped
from dualform.solvers.search.found import Found, Row, search
from dualform.solvers.search.scouting import descend
from dualform.solvers.search.verification import Point, Stationary

_MOST_JOINT_SEARCHES = 60
"""For each system, and as many again for each system that it holds."""


@dataclass(frozen=True)
class Plane:
    """A limit state's tangent plane: beta + normal @ z, failing where that is <= 0."""

    name: str
    at: Point
    space: Space
    joint: "Plane | None" = None
    """Unless it touches its own design point, the joint one that it is the nearest plane to."""


CutSet = tuple[Plane, ...]


@dataclass(frozen=True)
class Linearised:
    status: Status
    space: Space
    cut_sets: tuple[CutSet, ...] = ()
    exact: bool = False
    """Whether every member is a plane already."""
    warnings: tuple[Caveat, ...] = ()

    @cached_property
    def planes(self) -> list[Plane]:
        return list(dict.fromkeys(plane for cut_set in self.cut_sets for plane in cut_set))

    @property
    def numbered(self) -> list[tuple[int, ...]]:
        """The cut sets, by each plane's place in `planes`."""
        place = {plane: i for i, plane in enumerate(self.planes)}
        return [tuple(place[plane] for plane in cut_set) for cut_set in self.cut_sets]

    @cached_property
    def normals(self) -> Array:
        """A row for each plane, over all the system's variables."""
        normals = np.zeros((len(self.planes), len(self.space.variables)))
        for row, plane in zip(normals, self.planes):
            row[self.space.positions(plane.space.variables)] = plane.at.normal
        return normals


class Lineariser:
    """For many rows. A joint design point that one of them needs is searched for at all."""

    def __init__(
        self, rows: Sequence[Row], searches: Sequence[Mapping[str, Found]], route: Route
    ) -> None:
        self._rows, self._searches, self._route = rows, searches, route
        self._joint: dict[tuple[int, tuple[str, ...]], list[CutSet] | None] = {}

    def __call__(self, event: Event, row: int) -> Linearised:
        found = {name: self._searches[row][name] for name in event.limit_states}
        space = self._rows[row].space.part(
            n for f in found.values() for n in f.criterion.tape.inputs
        )
        status, label = {name: f.status for name, f in found.items()}, event.name or "top event"
        settled = {
            n: s == "always_fails"
            for n, s in status.items()
            if s not in ("solved", "not_converged")
        }
        if (sets := cut_sets(event, settled)) is None:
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
        planes, warnings, searches_left = (
            [],
            list[Caveat](),
            _MOST_JOINT_SEARCHES * event.systems_held,
        )
        # The likeliest first, should there be more than can each have a search of their own.
        for names in sorted(
            sets,
            key=lambda ns: sorted((round(found[n].points[0].beta, 6) for n in ns), reverse=True),
        ):
            joint, needed = None, self._needs_search(row, names)
            if needed and (searches_left := searches_left - 1) >= 0:
                if (row, names) not in self._joint:
                    self._search_jointly(names)
                joint = self._joint[row, names]
            planes += _at_own_points([found[name] for name in names]) if joint is None else joint
            if needed and joint is None and not warnings:
                text = (
                    f"no joint design point was found for {' and '.join(names)}, so each is "
                    "linearised at its own. Use the simulation."
                )
                warnings.append(Caveat("no_joint_point", label, text))
        exact = all(member.flat for member in found.values())
        return Linearised(
            "solved" if planes else "no_failure_found", space, tuple(planes), exact, tuple(warnings)
        )

    def _needs_search(self, row: int, names: Sequence[str]) -> bool:
        members = [self._searches[row].get(name) for name in names]
        if len(solved := [m for m in members if m and m.points]) < max(2, len(names)):
            return False
        return not (all(m.points[0].beta < 1e-4 for m in solved) or all(m.flat for m in solved))

    def _search_jointly(self, names: tuple[str, ...]) -> None:
        places = [row for row in range(len(self._rows)) if self._needs_search(row, names)]
        members = [[self._searches[row][name] for name in names] for row in places]
        criteria, starts = [_all_of(own) for own in members], []
        for row, own, criterion in zip(places, members, criteria):
            space = self._rows[row].space.part(criterion.tape.inputs)
            u = [embed(m.space, space, point.u) for m in own for point in m.points]
            starts.append(u @ space.root.matrix)
        searched = search([self._rows[row] for row in places], criteria, self._route, starts)
        wanted = [
            (member, Plane("", point, joint.space))
            for own, joint in zip(members, searched)
            for point in joint.points
            for member in own
        ]
        planes = iter(_nearest_planes(wanted))
        for row, joint in zip(places, searched):
            sets = [tuple(itertools.islice(planes, len(names))) for _ in joint.points]
            sound = joint.status != "not_converged" and not joint.in_doubt and all(map(all, sets))
            self._joint[row, names] = sets if sound else None  # type: ignore[assignment]


def _own_planes(member: Found) -> list[Plane]:
    return [Plane(member.criterion.name, point, member.space) for point in member.points]


def _at_own_points(members: Sequence[Found]) -> list[CutSet]:
    # Beyond any design point lies failure; or, where the median fails, safety.
    choices = [
        list(zip(_own_planes(m))) if m.side > 0 else [tuple(_own_planes(m))] for m in members
    ]
    return [
        sum(parts, ()) for parts in itertools.islice(itertools.product(*choices), MOST_CUT_SETS)
    ]


def _all_of(members: Sequence[Found]) -> Criterion:
    """Scales need only be of the right order, so that many rows can share one criterion."""
    criteria, scales = (
        [m.criterion for m in members],
        [16.0 ** round(np.log2(m.unit) / 4) for m in members],
    )
    key = tuple(map(id, criteria)), tuple(scales)
    if key not in (built := criteria[0].built):
        # The members are kept with it, lest their ids pass to others.
        built[key] = Criterion.all_of(criteria, scales), criteria
    return built[key][0]


def _nearest_planes(wanted: Sequence[tuple[Found, Plane]]) -> list[Plane | None]:
    """Each member's tangent at a joint point or, if it is inactive there, nearest to it."""
    planes: list[Plane | None] = [_own_planes(m)[0] if m.flat else None for m, _ in wanted]
    for rows, own in grouped(None if member.flat else member.rows for member, _ in wanted):
        if rows is None:
            continue
        pairs = [wanted[i] for i in own]
        at, side = np.transpose([(member.index, member.side) for member, _ in pairs])
        z = np.array([joint.at.z[joint.space.positions(m.space.variables)] for m, joint in pairs])
        centre = rows.u(at, z)
        scouts = descend(lambda v, i: rows.gradient(at[i], centre[i] + v), 0 * z, 1e-7, 200)  # noqa: B023
        z = rows.z(at, centre + scouts.u)
        for piece, alike in grouped(rows.pieces(at, z)):
            found = Stationary(local := rows.local(piece, at[alike], z[alike]), side[alike])
            reached = local.defined & (np.abs(local.values[:, 0]) < 1e-3 * found.slope)
            for i in np.flatnonzero(reached & np.isfinite(scouts.distance[alike])).tolist():
                member, joint = pairs[alike[i]]
                planes[own[alike[i]]] = Plane(
                    member.criterion.name, Point(found, i), member.space, joint
                )
    return planes


def embed(part: Space, whole: Space, u: Array) -> Array:
    """A vector of a part's u (or columns of them) in the u of a larger space, its length kept."""
    return whole.root.matrix[:, whole.positions(part.variables)] @ (part.root.inverse @ u)
