"""A section's flow at any values of its inputs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.seepage import flow
from dualform.structures.seepage.mesh import Mesh, default_size, meshed
from dualform.structures.seepage.results import Results
from dualform.structures.seepage.section import Section
from dualform.structures.values import value_of

_GOOD_ENOUGH, _FINER, _ENOUGH_NODES = 0.009, 1.6, 12_000
_ORDER = 1.15
"""Of the error in the size, on these graded meshes."""


class Solver:
    def __init__(self, section: Section, means: Mapping[str, Any], size: float | None) -> None:
        self.section, self._means, self._given = section, means, size
        areas = [zone.region.area for zone in section.zones]
        anisotropy = np.log([value_of(zone.anisotropy, means) for zone in section.zones])
        self._stretch = float(np.exp(np.average(anisotropy, weights=areas) / 2).clip(0.1, 3))

    @cached_property
    def _at_means(self) -> tuple[Results, float, float]:
        """With the mesh's size, and its error. Unless the user gave one, the size is made to do."""
        size = (
            self._given / 1.4 * min(1, self._stretch) ** 0.5
            if self._given
            else default_size(self.section)
        )
        coarse, ratio = self.solved(self._means, 2 * size, None), 2.0
        while True:
            fine = self.solved(self._means, size, coarse)
            change = abs(coarse.discharge / fine.discharge - 1) if fine.discharge else 0.0
            error = change / (ratio**_ORDER - 1)
            if (
                self._given
                or error < _GOOD_ENOUGH
                or len(fine.flow.mesh.nodes) * _FINER**2 > _ENOUGH_NODES
            ):
                return fine, size, error
            coarse, size, ratio = fine, size / _FINER, _FINER

    @property
    def at_means(self) -> Results:
        return self._at_means[0]

    @property
    def error(self) -> float:
        """Of the discharge, relative, from a second mesh."""
        return self._at_means[2]

    def at(self, x: Mapping[str, Any]) -> Results:
        if np.array_equal(self._levels(x), self._levels(self._means)):
            return self._on(self.at_means.flow.mesh, x, self.at_means.flow.full)
        return self.solved(x, self._at_means[1], self.at_means)

    def beside(self, known: Results, there: Mapping[str, Any], x: Mapping[str, Any]) -> Results:
        """For a small change from `there`. The same mesh moves with the water, so that results do
        not climb in steps."""
        mesh, rises = known.flow.mesh, self._levels(x) - self._levels(there)
        for side, point, moves in self.section.water_edges(self._levels(there).tolist()):
            mesh = mesh.moved(point, rises[side] * moves) if rises[side] else mesh
        return self._on(mesh, x, known.flow.full)

    def _levels(self, x: Mapping[str, Any]) -> Array:
        return np.array([value_of(level, x) for level in self.section.levels], dtype=float)

    def solved(self, x: Mapping[str, Any], size: float, like: Results | None) -> Results:
        mesh = meshed(self.section, self._levels(x).tolist(), size, self._stretch)
        start = None
        if like is not None and like.flow.converged:
            start = like.flow.mesh.at(like.flow.signed, mesh.within) > -self.section.hair
        return self._on(mesh, x, start)

    def _on(self, mesh: Mesh, x: Mapping[str, Any], start: Array | None) -> Results:
        section = self.section
        # A normal variable's far tail may pass 0.
        soils = [max(value_of(v, x), 1e-9 * value_of(v, self._means)) for v in section.soil_values]
        across, ratio = np.reshape(soils, (-1, 2)).T
        heads = np.r_[self._levels(x), [value_of(head, x) for _, head in section.heads]]
        permeabilities = np.array([across, across * ratio])
        found = flow.solve(mesh, permeabilities, heads, start)
        if not found.converged and start is not None:
            found = flow.solve(mesh, permeabilities, heads)
        return Results(section, found)
