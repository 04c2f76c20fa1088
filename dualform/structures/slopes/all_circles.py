"""The slope's margin over all the search's circles, for simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes.equilibrium import forces
from dualform.structures.slopes.pool import Assessor, Pool
from dualform.structures.slopes.search import Found

# A sample is tried on a family's worst circle if it is this near that circle's tangent plane, or
# if F on the family's surface is this near 1.
_NEAR_PLANE, _NEAR_ONE = 0.6, 0.04
_IRRELEVANT = 5.0
_CHUNK = 512
# F changes by about a tenth over a standard deviation, which is the unit of other members' margins.
_SCALE = 10


class AllCircles:
    """Every representative surface is evaluated in full, so that the slope is never safer than one
    of them. The other circles are sorted into families around those. In each, the tangent planes
    pick the one that is worst for a sample, and that one is evaluated in full too."""

    def __init__(self, assessor: Assessor, found: Found) -> None:
        self._assessor, pool = assessor, found.pool
        self.inputs, self._surfaces = (
            (*assessor.space.variables, *assessor.space.constants),
            pool[found.surfaces],
        )
        near = np.flatnonzero(pool.beta < pool.beta.min() + _IRRELEVANT)
        # Of circles that are all but the same plane, the least reliable serves for all.
        near = near[np.argsort(pool.beta[near])]
        cells = np.column_stack(
            [np.round(pool.alpha[near] / 0.015), pool.mechanism[near], pool.side[near]]
        )
        self._pool = pool[near[np.unique(cells, axis=0, return_index=True)[1]]]
        family = np.argmax(self._pool.alpha @ self._surfaces.alpha.T, axis=1)
        self._families = {i: np.flatnonzero(family == i) for i in np.unique(family).tolist()}
        self.cost = len(self._pool) + 20 * assessor.slices * (len(self._surfaces) + 3)

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        space = self._assessor.space
        u = np.transpose([normals[name] for name in space.variables]) @ space.root.inverse
        columns = {n: values[n][:, None] if np.ndim(values[n]) else values[n] for n in self.inputs}
        columns |= space.derived(columns)
        chunks = (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
        return _SCALE * np.concatenate([self._least(_rows(columns, c), u[c]) for c in chunks])

    def _least(self, x: Mapping[str, Any], u: Array) -> Array:
        own = [
            self._margins(self._surfaces, [i], x) + np.zeros(len(u))
            for i in range(len(self._surfaces))
        ]
        least = np.min(own, axis=0)
        for i, family in self._families.items():
            planes = u @ self._pool.alpha[family].T + self._pool.beta[family]
            worst = planes.argmin(axis=1)
            near = (planes[np.arange(len(u)), worst] < _NEAR_PLANE) | (own[i] < _NEAR_ONE)
            # A sample that has failed already needs no more circles.
            if len(rows := np.flatnonzero(near & (least > 0))):
                margins = self._margins(self._pool, family[worst[rows]], _rows(x, rows))
                least[rows] = np.minimum(least[rows], margins)
        return least

    @np.errstate(all="ignore")
    def _margins(self, pool: Pool, circles: Any, x: Mapping[str, Any]) -> Array:
        """With the sign of F - 1, and about its size."""
        loads = forces(self._assessor.section, pool.slices[circles], x)
        resisting = pool.correction[circles] * loads.resisting(self._assessor.explicit)
        return (resisting - loads.driving) / np.abs(loads.driving)


def _rows(x: Mapping[str, Any], rows: Any) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in x.items()}
