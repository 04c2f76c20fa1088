"""The searches for many rows, which may differ in their criteria; and what each row has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.models.limit_states.criterion import Criterion
from dualform.models.result import Status
from dualform.models.variables.space import Space
from dualform.solvers.ipopt import embedded
from dualform.solvers.ipopt.model import LockedModel, lockable
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.rows import Local, Rows
from dualform.solvers.search.design_point import grouped
from dualform.solvers.search.multistart import Search
from dualform.solvers.search.verification import Point, Stationary
from dualform.solvers.surface import Surface


@dataclass(frozen=True, eq=False)
class Row:
    """A case's data, with some changed. Most rows of a sweep never need a Space of their own."""

    base: Space
    changes: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def space(self) -> Space:
        return self.base.with_data(self.changes) if self.changes else self.base

    def values(self, data: Any) -> list[float]:
        changes, base = self.changes, self.base.data
        return [changes[name] if name in changes else base[name] for name in data]


def search(
    rows: Sequence[Row],
    criteria: Sequence[Criterion],
    route: Route,
    starts: Sequence[Array] | None = None,
) -> list["Found"]:
    """Each row's own criterion. Rows go together if they have the same formulas, and are searched
    once if they have the same data too. `starts` holds further ones for each, as z."""
    found: Any = [None] * len(rows)
    outlines = {id(row.base): hash(row.base.outline) for row in rows}
    for _, own in grouped((id(c), outlines[id(row.base)]) for row, c in zip(rows, criteria)):
        criterion = criteria[own[0]]
        part = rows[own[0]].base.part(criterion.tape.inputs)
        distinct = list(grouped(tuple(rows[i].values(part.data)) for i in own))
        table = np.array([values for values, _ in distinct]).reshape(len(distinct), -1)
        for _, alike in grouped(map(bytes, part.forms(part.columns_of(table), len(table)))):
            places = [own[distinct[i][1]] for i in alike]
            space = rows[places[0][0]].space.part(criterion.tape.inputs)
            together, given = Rows(Surface.of(space, criterion), table[alike]), None
            if starts:
                z = [starts[first] for first, *_ in places]
                at = np.repeat(np.arange(len(z)), list(map(len, z)))
                given = at, together.u(at, np.vstack(z))
            searched = Search(together, route, given)
            for index, users in enumerate(places):
                one = Found(searched, index, rows[users[0]])
                for i in users:
                    found[i] = one
    return found


def search_one(whole: Space, criterion: Criterion, route: Route = embedded.solve) -> "Found":
    return search([Row(whole)], [criterion], route)[0]


class Found:
    """What the search has found at one row."""

    def __init__(self, searched: Search, index: int, row: Row) -> None:
        self._search, self.index, self._row, self.rows = searched, index, row, searched.rows
        self.surface, self.criterion = searched.rows.surface, searched.rows.surface.criterion
        self.side, self.g_at_median = int(searched.side[index]), float(searched.g_at_median[index])
        self.deaths, self.withdrawn = searched.solver.deaths, False

    @property
    def points(self) -> list[Point]:
        return [] if self.withdrawn else self._search.points[self.index]

    def withdraw(self) -> None:
        """Its points are a surrogate's, and the function itself has not borne them out."""
        self.withdrawn = True

    @property
    def flat(self) -> bool:
        # A block holds a field in one shape only, so it cannot tell.
        return bool(self._search.flat[self.index]) and not (
            self.withdrawn or self.surface.space.modes
        )

    @property
    def nearest_across(self) -> float:
        return float(self._search.nearest_across[self.index])

    @property
    def in_doubt(self) -> bool:
        return bool(self._search.in_doubt(self.index))

    @property
    def status(self) -> Status:
        if self.points:
            return "solved"
        if (
            np.isnan(self.g_at_median)
            or self.nearest_across < np.inf
            or self.deaths
            or self.withdrawn
        ):
            return "not_converged"
        return "no_failure_found" if self.side > 0 else "always_fails"

    @cached_property
    def unit(self) -> float:
        """The change in g over one standard deviation, to compare it with other limit states."""
        slope = self.points[0].slope if self.points else 0
        return float(slope) or float(np.nan_to_num(abs(self.g_at_median), posinf=0)) or 1.0

    @cached_property
    def space(self) -> Space:
        """Its own part of the case's, with this row's data."""
        return self._row.space.part(self.criterion.tape.inputs)

    def g(self, z: Array) -> Array:
        at = np.full(len(z), self.index)
        return self.rows.g(at, self.rows.u(at, z))

    def local(self, z: Array, like: Point | None = None) -> Local | None:
        """At one point, on its own piece or that of `like`; None if it has no derivatives there."""
        at = np.array([self.index])
        piece = like.among.local.piece if like else self.rows.pieces(at, z[None])[0]
        local = self.rows.local(piece, at, z[None])
        return local if local.defined[0] else None

    def consider(self, z: Array) -> bool:
        """Search on from those of these points that call for it. True if that finds more."""
        before, at = (self.points, self.status, self.in_doubt), np.full(len(z), self.index)
        if not np.isnan(self.g_at_median) and z.size:
            self._search.consider(at, self.rows.u(at, z))
        return (self.points, self.status, self.in_doubt) != before

    def model(self) -> Any:
        """A new Pyomo model at the nearest design point; failing that, unsolved, at the median."""
        local = self.points[0].local if self.points else self.local(np.zeros(self.surface.size))
        if local is None or not self.surface.size:
            raise InputError(
                f"limit state {self.criterion.name!r} has no model to start from: it needs a "
                "random variable, and a value of g where all are at their medians."
            )
        start = Stationary(local, np.array([self.side]), *(p.among.form for p in self.points[:1]))
        model = LockedModel(local.piece, start.form, lockable(local)[0])
        model.set(model.settings(local, start.side, start.w), 0)
        if self.points:
            model.pyomo.dual.update(
                (c, own["Dual"]) for c, own in embedded.solve_model(model.pyomo, {}).constraints
            )
        return model.pyomo
