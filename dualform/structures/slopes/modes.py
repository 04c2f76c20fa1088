"""Random fields as a few standard normal variables, chosen for the surfaces at hand.

A surface feels a field through one weighted average along it. The modes are those averages, made
independent by a pivoted Cholesky factorisation: first those of the surfaces that the engine solves,
which so lose nothing, and then whichever other has most left to explain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform import limits
from dualform.expressions.algebra import Array
from dualform.structures.slopes.assessor import Trial
from dualform.structures.slopes.fields import Fields

_LEFT, _HARMONICS = 0.002, 20
# A cell of the grid, over half a scale of fluctuation; and the points on each slice.
_CELL, _POINTS = 1 / 10, 4


@dataclass(frozen=True)
class Modes:
    """Of one independent field."""

    names: tuple[str, ...]
    loadings: Array
    """[surface, slice, mode]: the field there, for a unit of each mode."""
    averages: Array
    """[surface, mode]: likewise the surface's own average, which has a variance of 1."""
    left_out: Array
    """[surface, slice]: the variance that the modes leave out."""
    lost: Array
    """Of each surface's average, the share that they left out before they were scaled up."""
    allowance: Array
    """[surface, slice]: for that share. It differs between neighbouring surfaces, and the least of
    a few of them lies about one standard deviation low."""

    def at(self, surfaces: Any, normals: Array) -> Array:
        """At each sample's own surface, or at one surface for all."""
        loadings = self.loadings[surfaces]
        if len(loadings) == 1:
            return normals @ loadings[0].T + self.allowance[surfaces]
        return (
            np.einsum("sim,sm->si", loadings, normals.astype(loadings.dtype))
            + self.allowance[surfaces]
        )

    def normals(self, given: Mapping[str, Array]) -> Array:
        return np.transpose([given[name] for name in self.names])


def modes_of(fields: Fields, i: int, trial: Trial, chosen: Sequence[int], shares: Array) -> Modes:
    """`shares` says how much each surface matters, as a share of 1."""
    cells, weights = _Cells(fields.spread(i, trial.slices, trial.side)), trial.weights[:, i]
    count, slices = weights.shape
    most = len(chosen) + limits.FIELD_MODES // len(fields.names)
    loadings, used = (
        np.zeros((most, count, slices), np.float32 if count > len(chosen) else float),
        0,
    )
    averages, tried = np.zeros((count, most)), np.array(~weights.any(axis=1))

    def add(surface: int, own: Array) -> None:
        nonlocal used
        column = cells.covariance(surface, own)
        whole = column[surface] @ own
        column -= np.tensordot(
            (loadings[:used, surface] @ own).astype(loadings.dtype), loadings[:used], 1
        )
        if used < most and (variance := column[surface] @ own) > 1e-4 * whole > 0:
            loadings[used] = column / np.sqrt(variance)
            averages[:, used], used = np.sum(loadings[used] * weights, axis=1), used + 1

    def lost() -> Array:
        return np.where(tried, 0, 1 - np.sum(averages**2, axis=1)).clip(0)

    for surface in chosen:
        add(surface, weights[surface])
        tried[surface] = True
    # A skewed strength also feels how the field varies along the surface.
    for k in range(1, _HARMONICS if count == len(chosen) else _HARMONICS // 3):
        for surface in np.array(chosen)[np.argsort(-shares[chosen])][
            : 1 + 3 * (count == len(chosen))
        ]:
            add(surface, weights[surface] * np.cos(k * np.pi * (np.arange(slices) + 0.5) / slices))
    for _ in range(most - used):
        if shares @ (left := lost()) < _LEFT:
            break
        worst = int(np.argmax(left * np.sqrt(shares)))
        add(worst, weights[worst])
        tried[worst] = True
    # Each surface's own variance is known exactly, so it gets that back.
    used, norms = max(used, 1), np.linalg.norm(averages, axis=1)
    scale = 1 / np.where(weights.any(axis=1), norms.clip(0.3), 1)
    own = np.ascontiguousarray(loadings[:used].transpose(1, 2, 0))
    own *= scale[:, None, None]
    return Modes(
        tuple(f"{fields.names[i]} mode {m + 1}" for m in range(used)),
        own,
        averages[:, :used] * scale[:, None],
        (1 - np.einsum("sim,sim->si", own, own)).clip(0),
        lost(),
        -np.sqrt(lost())[:, None] * trial.shapes[:, i],
    )


class _Cells:
    """The field on a grid, on which its covariance is a product of one across and one down."""

    def __init__(self, edges: Array) -> None:
        points = (
            edges[..., :-1, None] + np.diff(edges)[..., None] * (np.arange(_POINTS) + 0.5) / _POINTS
        )
        low, span = points.min(axis=(1, 2, 3)), np.ptp(points, axis=(1, 2, 3))
        self._sizes = np.clip(span / 150, 1e-9, _CELL).clip(span / limits.FIELD_CELLS)
        self._places = [((p - a) / h).astype(np.int32) for p, a, h in zip(points, low, self._sizes)]
        self._axes = [np.arange(own.max() + 1) for own in self._places]
        self._flat = self._places[0] * len(self._axes[1]) + self._places[1]

    def covariance(self, surface: int, weights: Array) -> Array:
        """Of every slice with a weighted sum of one surface's slices."""
        across, down = (
            np.exp(-size * np.abs(axis[:, None] - places[surface].ravel()))
            for size, axis, places in zip(self._sizes, self._axes, self._places)
        )
        grid = across * np.repeat(weights, _POINTS) @ down.T
        return grid.ravel()[self._flat] @ np.full(_POINTS, _POINTS**-2.0)
