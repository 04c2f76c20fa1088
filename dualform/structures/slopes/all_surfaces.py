"""The margins of a slope's surfaces for simulation: of one, and of all that the search has seen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.slopes import safety
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.equilibrium import RIGOROUS, Forces
from dualform.structures.slopes.loading import forces

# A sample is tried on a family's worst surface if it is this near that one's tangent plane, or if F
# on the family's own surface is this near 1.
_NEAR_PLANE, _NEAR_ONE = 0.6, 0.04
# Nearer than this, the explicit margin gives way to the method's own equations.
_TOO_NEAR = 0.01
_FAR = 3.0
_CHUNK = 512
# F changes by about a tenth over a standard deviation, which is the unit of other members' margins.
_SCALE = 10


class Surfaces:
    """`own` are evaluated in full, so that the slope is never safer than one of them. With
    `others`, the rest are sorted into families around those. In each, the tangent planes pick the
    one that is worst for a sample, and that one is evaluated in full too."""

    def __init__(self, chosen: Chosen, own: Sequence[int], others: bool = False) -> None:
        self._chosen, self._own, assessor = chosen, own, chosen.assessor
        self._data = assessor.fields.space.data if assessor.fields else {}
        space, modes = assessor.space, [name for field in chosen.modes for name in field.names]
        self._plain = (*space.variables, *space.constants, *self._data)
        self.inputs = (*self._plain, *modes)
        # In a field the planes pick well enough among all.
        leaders = own[:1] if chosen.modes else own
        family = np.argmax(chosen.planes @ chosen.planes[leaders].T, axis=1)
        self._families = {
            i: np.flatnonzero(family == i) for i in np.unique(family).tolist() if others
        }
        each = (20 + len(modes) // 10) * assessor.count * (1 + (assessor.method in RIGOROUS))
        self.cost = each * (len(own) + 3 * others) + others * len(family) * (1 + len(modes) // 30)

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        space = self._chosen.assessor.space
        z = np.reshape([normals[name] for name in space.variables], (-1, count)).T
        u = np.hstack([z @ space.root.inverse, *(m.normals(values) for m in self._chosen.modes)])
        columns = {n: values[n][:, None] if np.ndim(values[n]) else values[n] for n in self._plain}
        columns |= space.derived(columns)
        chunks = (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
        return _SCALE * np.concatenate([self._least(_rows(columns, c), u[c]) for c in chunks])

    @np.errstate(all="ignore")
    def _least(self, x: Mapping[str, Any], u: Array) -> Array:
        pool, planes, rough = self._chosen.pool, self._chosen.planes, u.astype(np.float32)
        own = np.full((len(self._own), len(u)), np.inf)
        heights = rough @ planes[self._own].T + pool.beta[self._own]
        for row, (i, height) in enumerate(zip(self._own, heights.T)):
            # Far from its plane and far above another's, it is not the one that fails.
            rows = np.flatnonzero(~(height > heights.min(axis=1).clip(0) + _FAR) | np.isinf(height))
            own[row, rows] = self._margins([i], _rows(x, rows), u[rows]) if len(rows) else ()
        least, worst = own.min(axis=0), np.array(self._own)[own.argmin(axis=0)]
        for i, family in self._families.items():
            heights = rough @ planes[family].T
            heights += pool.beta[family].astype(np.float32)
            picked = heights.argmin(axis=1)
            near = (heights[np.arange(len(u)), picked] < _NEAR_PLANE) | (own[i] < _NEAR_ONE)
            # A sample that has plainly failed needs no more surfaces.
            if len(rows := np.flatnonzero(near & (least > -_TOO_NEAR))):
                margins = self._margins(tried := family[picked[rows]], _rows(x, rows), u[rows])
                lower = margins < least[rows]
                least[rows[lower]], worst[rows[lower]] = margins[lower], tried[lower]
        method = self._chosen.assessor.method
        rows = np.flatnonzero((np.abs(least) < _TOO_NEAR) & ~pool.unsolved[worst])
        if method in RIGOROUS and len(rows):
            start = np.transpose([1 + least[rows], pool.frozen[worst[rows], 0]])
            loads = self._forces(worst[rows], _rows(x, rows), u[rows])
            exact = safety.balanced(loads, method, start, tolerance=0.03).factor - 1
            least[rows] = np.where(np.abs(exact) < 5 * _TOO_NEAR, exact, least[rows])
        return least

    def _forces(self, surfaces: Any, x: Mapping[str, Any], u: Array) -> Forces:
        chosen, assessor = self._chosen, self._chosen.assessor
        if assessor.fields:
            ends = np.cumsum([len(assessor.space.variables), *(len(m.names) for m in chosen.modes)])
            fields = [m.at(surfaces, own) for m, own in zip(chosen.modes, np.hsplit(u, ends)[1:])]
            changes = {d: x[d] - value for d, value in self._data.items() if np.ndim(x[d])}
            left_out = [m.left_out[surfaces] for m in chosen.modes]
            x = {**x, **dict(assessor.fields.strengths(fields, changes, left_out=left_out))}
        varied = frozenset(name for name in assessor.space.means if np.ndim(x[name]))
        return forces(assessor.section, chosen.settled(varied)[surfaces], x)

    def _margins(self, surfaces: Any, x: Mapping[str, Any], u: Array) -> Array:
        """With the sign of F - 1, and about its size."""
        chosen = self._chosen
        parts = chosen.assessor.margins(self._forces(surfaces, x, u), chosen.pool.frozen[surfaces])
        return parts.sum(axis=-1) / chosen.units[surfaces]


def _rows(x: Mapping[str, Any], rows: Any) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in x.items()}
