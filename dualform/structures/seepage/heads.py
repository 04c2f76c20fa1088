"""The flow's heads for a slope: a few fields on a grid, each times a function of the inputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.ndimage import map_coordinates

from dualform.expressions.algebra import Array, is_symbol
from dualform.structures.seepage.response import VERTICALS, Response

# Of the heads' range, what the fields may leave out; and how many there may be.
_LEFT, _MOST_FIELDS = 1e-3, 14
_POINTS = 40_000


class Heads:
    def __init__(self, response: Response) -> None:
        self._response, snapshots = response, response.snapshots
        self.names = (*snapshots.scales, *snapshots.fixed)
        mesh, section = snapshots.solver.at_means.flow.mesh, snapshots.solver.section
        wanted = slice(-len(mesh.nodes) - VERTICALS, None)
        known: Any = [snapshots.anchor(point) for point in response.anchors]
        usual, every = known[0][0][wanted], response.coefficients[:, wanted].copy()
        every[0] -= usual
        # The principal components of the solves, with most weight on the anchors and their slopes.
        sizes = np.r_[
            np.ones(len(snapshots.scales)), [0.1 * (abs(v) or 1) for v in snapshots.fixed.values()]
        ]
        solves = [snapshots.value(point) for point in (*response.more, *snapshots.design)]
        rows = np.vstack(
            [
                *(0.2 * (own[wanted] - usual) for own in solves if own is not None),
                *(3 * (value[wanted] - usual) for value, _ in known),
                *(10 * slopes[:, wanted] * sizes[:, None] for _, slopes in known),
            ]
        )
        _, strengths, shapes = np.linalg.svd(rows, full_matrices=False)
        shapes = shapes[strengths > _LEFT * section.height * np.sqrt(len(usual))][:_MOST_FIELDS]
        self._mix, fields = every @ shapes.T, np.vstack([usual, shapes])
        self._verticals, self._tables = snapshots.verticals, fields[:, -VERTICALS:]

        self._low, high = np.reshape(section.whole.bounds, (2, 2))
        spans = (high - self._low) * [0.5, 1]
        shape = np.ceil(spans * np.sqrt(_POINTS / spans.prod())).astype(int) + 1
        self._cell = (high - self._low) / (shape - 1)
        points = self._low + np.indices(shape).reshape(2, -1).T * self._cell
        self._grids = snapshots.on_grid(points, fields[:, :-VERTICALS].T).T.reshape(-1, *shape)

    def factors(self, x: Any) -> Sequence[Any]:
        if not self._mix.size:
            return [1.0]
        if any(is_symbol(x[name]) for name in self.names):
            terms = self._response.terms(x, pyo.log, pyo.exp)
            return [1.0, *(sum(w * t for w, t in zip(own, terms)) for own in self._mix.T.tolist())]
        table = np.stack(np.broadcast_arrays(*self._response.terms(x)), axis=-1)
        return [1.0, *np.moveaxis(table @ self._mix, -1, 0)]

    def heads(self, x: Array, y: Array) -> Sequence[Array]:
        places = [(own - low) / cell for own, low, cell in zip((x, y), self._low, self._cell)]
        return [map_coordinates(grid, places, order=1, mode="nearest") for grid in self._grids]

    def phreatic(self, x: Array) -> Sequence[Array]:
        return [np.interp(x, self._verticals, own) for own in self._tables]
