"""The flow on a mesh, in the form of Alt and of Brezis, Kinderlehrer and Stampacchia.

flux = -K (grad p + s e_y), with the pressure head p >= 0, the saturation s in [0, 1], and
p (1 - s) = 0. A node has one unknown: p if it is wet, s if it is dry, and its outflow where a face
or a drain is running. Along each edge, s is that of the node which the gravity flow leaves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from dualform.expressions.algebra import Array
from dualform.structures.seepage.mesh import DRAIN, FACE, RESERVOIR, Mesh

_MOST_SOLVES = 150


@dataclass(frozen=True, eq=False)
class Flow:
    mesh: Mesh
    permeabilities: Array
    """[across or down, triangle]."""
    source: Array
    """The kind of water whose head each node has, or 0."""
    outlet: Array
    """Whether water may leave at each node."""
    full: Array
    """Whether each node is saturated."""
    pressure: Array
    saturation: Array
    inflow: Array
    drop: Array
    """From each node to those below it."""
    converged: bool

    @property
    def running(self) -> Array:
        return self.outlet & self.full & (self.inflow < 0)

    @cached_property
    def wet_heads(self) -> Array:
        """The total head where the soil is saturated, and y elsewhere."""
        return self.mesh.nodes[:, 1] + self.pressure

    @cached_property
    def signed(self) -> Array:
        """The pressure head, carried on just past the phreatic line as if there were suction."""
        return self.pressure - (1 - self.saturation.clip(0, 1)) * self.drop

    @cached_property
    def heads(self) -> Array:
        """In dry soil, that of the nearest water: it then changes smoothly as the soil wets."""
        nodes = self.mesh.nodes
        heads, near = nodes[:, 1] + self.signed, self.saturation > 0.02
        if near.any() and not near.all():
            nearest = KDTree(self.mesh.within[near]).query(self.mesh.within[~near])[1]
            heads[~near] = np.minimum(heads[~near], heads[near][nearest])
        return heads

    @cached_property
    def gradients(self) -> Array:
        """Of the head, in each triangle."""
        heads = self.mesh.nodes[:, 1] + self.signed
        return np.einsum("tci,tc->ti", self.mesh.gradients, heads[self.mesh.triangles])


@np.errstate(all="ignore")
def solve(mesh: Mesh, permeabilities: Array, heads: Array, start: Array | None = None) -> Flow:
    """`permeabilities` are [across or down, zone], and `heads` those of RESERVOIR and the kinds
    after it. `start` guesses which nodes are saturated."""
    y, count = mesh.nodes[:, 1], len(mesh.nodes)
    (first, second), own = mesh.links
    of_triangles = permeabilities[:, mesh.zones]
    conductance = np.bincount(
        own.ravel(), np.einsum("at,ate->te", of_triangles, mesh.conductances).ravel()
    )
    falls = conductance * (y[first] - y[second])
    upper, lower = np.where(falls > 0, (first, second), (second, first))
    falls = np.abs(falls) * (np.abs(y[first] - y[second]) > 1e-9 * np.ptp(y))

    source, outlet = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    given = mesh.kinds >= RESERVOIR
    source[mesh.edges[given]] = mesh.kinds[given, None]
    outlet[mesh.edges[np.isin(mesh.kinds, (FACE, DRAIN))]] = True
    fixed = np.where(source > 0, heads[(source - RESERVOIR).clip(0)] - y, 0)
    # Above its own head, a line can only let water out.
    outlet |= fixed < -1e-3 * np.ptp(y)
    source[fixed < -1e-3 * np.ptp(y)], fixed = 0, fixed.clip(0)
    # No water rises above the highest head, whatever the scheme's slight stirring makes of it.
    outlet &= (source == 0) & (y < (y + fixed)[source > 0].max(initial=-np.inf))

    leaving = np.bincount(upper, falls, count)
    total = np.bincount(first, conductance, count) + np.bincount(second, conductance, count)
    drop = np.nan_to_num(leaving / np.bincount(upper, np.abs(conductance) * (falls > 0), count))
    always = (source > 0) | (leaving <= 1e-9 * np.abs(total) * np.ptp(y) / np.sqrt(count))

    reached = np.isin(mesh.parts, mesh.parts[source > 0])

    def inflows(p: Array, s: Array) -> Array:
        across, down = conductance * (p[first] - p[second]), falls * s[upper]
        pairs = ((first, across), (second, -across), (upper, down), (lower, -down))
        return sum(np.bincount(nodes, flows, count) for nodes, flows in pairs)  # type: ignore[return-value]

    # One pattern serves every solve: a node's column is that of its pressure or of its saturation.
    every = np.arange(count)
    rows, columns = np.r_[first, second, every], np.r_[second, first, every]
    order = np.lexsort((rows, columns))
    by_pressure = np.r_[-conductance, -conductance, total][order]
    by_saturation = np.r_[-falls * (upper == second), -falls * (upper == first), leaving][order]
    rows, columns = rows[order].astype(np.int32), columns[order]
    pointers = np.searchsorted(columns, np.arange(count + 1)).astype(np.int32)

    full = ((np.ones(count, dtype=bool) if start is None else start) | always) & reached
    p, s, seen, converged = fixed, np.zeros(count), set(), False
    for turn in range(_MOST_SOLVES):
        known = (source > 0) | (outlet & full) | ~reached
        data = np.where(full[columns], by_pressure, by_saturation) * ~(known[rows] | known[columns])
        data[(rows == columns) & known[rows]] = 1
        matrix = csc_array((data, rows, pointers), shape=(count, count), copy=True)
        matrix.eliminate_zeros()
        try:
            factors = splu(
                matrix, "MMD_AT_PLUS_A", 0.0, relax=4, panel_size=4, options={"SymmetricMode": True}
            )
        except RuntimeError:
            break
        unknown = factors.solve(-inflows(fixed, 1.0 * full) * ~known)
        p, s = fixed + unknown * full, np.where(full, 1, unknown)
        breach = (
            np.where(full, np.where(outlet, inflows(p, s) / leaving, -p / drop), s - 1) * ~always
        )
        if converged := not (wrong := np.nan_to_num(breach) > 1e-7).any():
            break
        # Switching all at once can go round in a circle.
        if (state := full.tobytes()) in seen or turn > 60:
            wrong &= np.random.default_rng(turn).random(count) < 0.5
        seen.add(state)
        full = full ^ wrong
    inflow = inflows(p, s) * ((source > 0) | (outlet & full))
    converged = converged and bool(np.isfinite(p).all())
    return Flow(mesh, of_triangles, source, outlet, full, p, s, inflow, drop, converged)
