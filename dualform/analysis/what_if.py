"""beta of limit states and systems under many nearby sets of data, for structures that resample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from dualform.analysis.systems import Combined
from dualform.expressions.algebra import Array
from dualform.solvers.ipopt.routes import Route
from dualform.solvers.rows import Rows
from dualform.solvers.search.found import Found, Row, search
from dualform.solvers.search.scouting import rough_betas
from dualform.systems import approximations

_MOST_SEARCHES = 30


@dataclass(frozen=True)
class WhatIf:
    searches: Mapping[str, Found]
    systems: Mapping[str, Combined]
    route: Route

    def __call__(self, changes: Mapping[str, Array], names: Sequence[str]) -> dict[str, Array]:
        count = len(next(iter(changes.values())))
        used = {p.name for n in names if n in self.systems for p in self.systems[n].planes.planes}
        members = {
            name: self._betas(found, changes, count)
            for name, found in self.searches.items()
            if name in used or name in names
        }
        return {
            n: members[n] if n in members else self._system(self.systems[n], members) for n in names
        }

    def _betas(self, found: Found, changes: Mapping[str, Array], count: int) -> Array:
        space, point = found.space, found.points[0]
        if not (
            changes := {name: values for name, values in changes.items() if name in space.data}
        ):
            return np.full(count, point.beta)
        if not found.criterion.tape.kinks:
            rows = Rows(found.surface, space.table(space.numbers | changes, count))
            betas, arrived = rough_betas(rows, [point.u], tolerance=1e-6, steps=100)
            # A resampling that draws one sample throughout has no scatter, and a certain outcome.
            return np.where(arrived, betas, np.where(np.abs(betas) > 1e9, betas * np.inf, np.nan))
        if count <= _MOST_SEARCHES:
            each = [
                Row(space, dict(zip(changes, row)))
                for row in np.transpose([*changes.values()]).tolist()
            ]
            searched = search(each, [found.criterion] * count, self.route)
            return np.array([s.points[0].beta if s.points else np.nan for s in searched])
        # Scouts cannot stop at a corner or a jump, and so many searches would take too long.
        slopes = dict(zip(space.data, np.nan_to_num(point.dbeta)))
        return point.beta + sum(
            slopes[name] * (values - space.data[name]) for name, values in changes.items()
        )

    def _system(self, system: Combined, members: Mapping[str, Array]) -> Array:
        """Each plane moves as its limit state does, and PCM says how far that moves the system."""
        planes = system.planes.planes
        alpha = system.planes.normals @ system.planes.space.root.matrix
        beta = np.array([plane.at.beta for plane in planes])
        moves = np.transpose(
            [members[p.name] - self.searches[p.name].points[0].beta for p in planes]
        )
        if len(planes) == 1:
            return beta[0] + moves[:, 0]
        betas = np.vstack([beta, beta + moves]).clip(-30, 30)
        pf = approximations.pcm_each(np.nan_to_num(betas), alpha, system.planes.numbered)
        index = np.where(np.isnan(betas).any(axis=1), np.nan, -ndtri(pf.clip(1e-300, 1 - 1e-16)))
        return system.record.beta + index[1:] - index[0]
