"""A section's mesh, by PythonCDT: graded towards whatever makes the flow singular."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pythoncdt as cdt
import shapely
import skfem
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dualform import limits
from dualform.expressions.algebra import Array
from dualform.structures.section import polygons
from dualform.structures.seepage.section import Section

SEALED, FACE, DRAIN, RESERVOIR, TAILWATER, HEADS = range(6)
"""What holds on an edge. The head lines count on from HEADS."""
_GROWTH = 0.25
"""How fast the size grows away from a singular point, at the default size."""
_PAIRS = np.array([[0, 1], [1, 2], [2, 0]])
Size = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mesh:
    """A cutoff has nodes of its own on each side."""

    nodes: Array
    triangles: Array
    """Anticlockwise."""
    zones: Array
    edges: Array
    """Those along which something holds, with the soil on their left."""
    kinds: Array
    movable: Array
    """Whether each node is off every line of the section."""

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """Every edge's two nodes; and which edges each triangle has."""
        ends = np.sort(self.triangles[:, _PAIRS], axis=-1)
        keys, own = np.unique(ends[..., 0] * len(self.nodes) + ends[..., 1], return_inverse=True)
        return np.array(divmod(keys, len(self.nodes))), own.reshape(-1, 3)

    @cached_property
    def parts(self) -> Array:
        """Each node's own, where cutoffs part the section."""
        ends = self.links[0]
        return connected_components(
            coo_array((np.ones(ends.shape[1]), ends), (len(self.nodes),) * 2)
        )[1]

    @cached_property
    def conductances(self) -> Array:
        """[across or down, triangle, edge]: for a unit permeability that way."""
        mesh = skfem.MeshTri(
            self.nodes.T.copy(), self.triangles.T.copy(), sort_t=False, validate=False
        )
        basis = skfem.CellBasis(mesh, skfem.ElementTriP1(), intorder=1, disable_doflocs=True)
        forms = (skfem.BilinearForm(lambda u, v, _, i=i: u.grad[i] * v.grad[i]) for i in (0, 1))
        return -np.array([form.elemental(basis).tolocal()[:, *_PAIRS.T] for form in forms])

    @cached_property
    def gradients(self) -> Array:
        """[triangle, corner, x or y]: of each corner's shape function."""
        corners = self.nodes[self.triangles]
        opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
        return opposite[..., ::-1] * [-1, 1] / (2 * self.areas[:, None, None])

    @cached_property
    def areas(self) -> Array:
        a, b = np.diff(self.nodes[self.triangles], axis=1).transpose(1, 2, 0)
        return (a[0] * b[1] - a[1] * b[0]) / 2

    @cached_property
    def centres(self) -> Array:
        return self.nodes[self.triangles].mean(axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)

    def locate(self, points: Array, tries: int = 4) -> tuple[Array, Array]:
        """Each point's triangle, or the nearest, and its barycentric weights there. Unlike
        scikit-fem's finder, this allows points outside: their least weight is negative."""
        near = self._tree.query(points, min(tries, len(self.centres)))[1]
        offsets = points[:, None] - self.centres[near]
        weights = 1 / 3 + np.einsum("pkci,pki->pkc", self.gradients[near], offsets)
        best = np.arange(len(points)), weights.min(axis=-1).argmax(axis=1)
        found, weights = near[best], weights[best]
        if tries < 20 and (missed := weights.min(axis=1) < -1e-9).any():
            found[missed], weights[missed] = self.locate(points[missed], 24)
        return found, weights

    def interpolation(self, points: Array) -> csr_array:
        """From nodal values to those at the points. Outside, about those at the outline."""
        found, weights = self.locate(points)
        weights = weights.clip(0) / weights.clip(0).sum(axis=1, keepdims=True)
        parts = weights.ravel(), self.triangles[found].ravel(), 3 * np.arange(len(points) + 1)
        return csr_array(parts, shape=(len(points), len(self.nodes)))

    def at(self, values: Array, points: Array) -> Array:
        return self.interpolation(points) @ values

    @cached_property
    def within(self) -> Array:
        """Each node, a hair into its own side of any cutoff."""
        points = self.nodes.copy()
        points[self.triangles] += 1e-6 * (self.centres[:, None] - self.nodes[self.triangles])
        return points

    @property
    def longest(self) -> float:
        return float(np.linalg.norm(np.subtract(*self.nodes[self.links[0]]), axis=1).max())

    def size_at(self, point: Array) -> float:
        return float(np.sqrt(2 * self.areas[self._tree.query(point, 3)[1]].mean()))

    def moved(self, point: Array, step: Array) -> "Mesh":
        """With the water's edge at `point` slid a little along the outline, and the nodes near
        it."""
        offsets = self.nodes - point
        distance, reach = np.linalg.norm(offsets, axis=1), 4 * self.size_at(point)
        in_line = np.abs(offsets @ [step[1], -step[0]]) < 1e-6 * reach * np.linalg.norm(step)
        # A corner of the outline, or the end of another line, must stay.
        first, last = self.links[0]
        held = ~in_line & ~self.movable
        pinned = np.bincount(np.r_[first[held[last]], last[held[first]]], minlength=len(held)) > 0
        free = self.movable | (in_line & ~pinned)
        moved = replace(
            self, nodes=self.nodes + np.outer(free * np.exp(-((distance / reach) ** 2)), step)
        )
        moved.__dict__.update(links=self.links, parts=self.parts)
        return moved if moved.areas.min() > 0 else self


def default_size(section: Section) -> float:
    return float(np.sqrt(section.whole.area / 600))


def meshed(section: Section, levels: Sequence[float], size: float, stretch: float) -> Mesh:
    """`stretch` is the root of the typical anisotropy. Triangles are well shaped with x times it,
    which keeps every conductance positive."""
    scale, origin = np.array([stretch, 1.0]), np.array(section.whole.bounds[:2])
    size *= min(1.0, stretch) ** 0.5
    limits.check(
        int(section.whole.area * stretch / size**2),
        limits.MESH_NODES,
        "nodes in the mesh",
        "Raise mesh_size.",
    )
    shores = np.reshape([point for _, point, _ in section.water_edges(levels)], (-1, 2))
    lines = [*(z.region.boundary for z in section.zones), *_lines(section)]
    work = shapely.union_all(lines)
    corners = KDTree(shapely.get_coordinates(work))
    new = shores[corners.query(shores)[0] > size / 200]
    pieces = polygons.segments(
        shapely.snap(work, shapely.multipoints(new), 10 * section.hair) if len(new) else work
    )
    wanted = _sizes(section, shores, max(levels), size, scale)

    def flat(points: Array) -> Array:
        return (points - origin) * scale

    starts, ends = _divided(pieces, wanted, scale).transpose(1, 0, 2)
    on_lines, numbers = np.unique(np.vstack([starts, ends]), axis=0, return_inverse=True)
    inner = _filling(section, wanted, size, scale)
    inner = inner[
        KDTree(flat(np.vstack([on_lines, (starts + ends) / 2]))).query(flat(inner))[0]
        > 0.65 * wanted(inner)
    ]
    made = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, section.hair
    )
    made.insert_vertices(np.ascontiguousarray(flat(np.vstack([on_lines, inner]))))
    made.insert_edges(np.ascontiguousarray(numbers.reshape(2, -1).T, dtype=np.uintc))
    outside = made.collect_outer_triangles()
    made.refine_triangles(len(inner) + 2000, to_erase=outside, min_edge_length=size / 100)
    made.finalize_triangulation(outside)
    vertices = made.vertices_array()
    nodes = np.transpose([vertices["x"], vertices["y"]]) / scale + origin
    return _finished(
        section, levels, nodes, made.triangles_array()["vertices"].astype(np.int64), work
    )


def _lines(section: Section) -> list[shapely.LineString]:
    return [*section.cutoffs, *section.drains, *(line for line, _ in section.heads)]


def _sizes(section: Section, shores: Array, highest: float, size: float, scale: Array) -> Size:
    ring = shapely.get_coordinates(shapely.orient_polygons(section.whole))[:-1]
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    turns = np.arctan2(
        before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0], np.sum(before * after, 1)
    )
    tips = np.vstack(
        [ring[:0], *(shapely.get_coordinates(line)[[0, -1]] for line in _lines(section))]
    )
    # At a square corner of the outline nothing is singular.
    tips = tips[KDTree(ring[turns > 1.3]).query(tips)[0] > section.hair]
    spots = [
        (tips, 1 / 40),
        (np.vstack([shores, ring[turns < -0.25]]), 1 / 6),
        (np.reshape(list(section.probes.values()), (-1, 2)), 1 / 4),
    ]
    # Water may leave anywhere along these.
    outlets = [
        *section.drains,
        *[section.exposed] * (section.reservoir is not None or section.tailwater is not None),
    ]
    along = shapely.get_coordinates(shapely.segmentize(outlets, size / 2 / scale.max()))
    downstream = (section.exposed.project(shapely.points(along)) > section.divide) | (
        section.exposed.distance(shapely.points(along)) > section.hair
    )
    if len(along := along[downstream & (along[:, 1] < highest)]):
        slopes = np.abs(np.gradient(along[:, 1])) > 1e-3 * size if len(along) > 1 else [True]
        spots.append((along[slopes], min(0.6, section.height / 35 / default_size(section))))
    trees = [(KDTree(points * scale), share * size) for points, share in spots if len(points)]
    # A thin zone needs some triangles across it.
    thin = [
        (zone.region, max(0.3, share) * size)
        for zone in section.zones
        if (share := zone.region.area / zone.region.length / 2.5 / default_size(section)) < 0.8
    ]

    # It shrinks with the size, so that a second mesh differs everywhere.
    growth = _GROWTH * min(2.5, size / default_size(section) / min(1, scale[0]) ** 0.5)

    def wanted(points: Array) -> Array:
        found = np.full(len(points), size)
        for tree, least in trees:
            gaps = tree.query(points * scale, distance_upper_bound=size / growth)[0]
            found = np.minimum(found, least + growth * gaps)
        for region, own in thin:
            inside = shapely.intersects_xy(region, points[:, 0], points[:, 1])
            found[inside] = np.minimum(found[inside], own)
        return found

    return wanted


def _divided(pieces: Array, wanted: Size, scale: Array) -> Array:
    """Halved until each is about as short as is wanted there."""
    done = []
    while len(pieces):
        middles = pieces.mean(axis=1)
        long = np.linalg.norm((pieces[:, 1] - pieces[:, 0]) * scale, axis=1) > 1.3 * wanted(middles)
        done.append(pieces[~long])
        halves = ((pieces[long, 0], middles[long]), (middles[long], pieces[long, 1]))
        pieces = np.vstack([np.stack(half, axis=1) for half in halves])
    return np.vstack(done)


def _filling(section: Section, wanted: Size, size: float, scale: Array) -> Array:
    """Points of a square lattice, whose spacing halves wherever less is wanted. On squares, gravity
    moves water straight down; on other shapes the scheme also spreads it sideways."""
    low, high = np.reshape(section.whole.bounds, (2, 2))
    steps = np.diag(size / scale)
    across, down = np.ceil((high - low) / steps.diagonal()).astype(int) + 1
    cells, found = np.indices((across, down)).reshape(2, -1).T, []
    around = np.indices((3, 3)).reshape(2, -1).T - 1
    for level in range(8):
        points = low + (cells @ steps) / 2**level
        found.append(points[inside := shapely.contains_xy(section.whole, *points.T)])
        near = (
            np.ones(len(points), bool)
            if level
            else inside | shapely.dwithin(section.whole, shapely.points(points), size)
        )
        cells = cells[near][wanted(points[near]) < 0.72 * size / 2**level]
        if not len(cells):
            break
        cells = (2 * cells[:, None] + around).reshape(-1, 2)
        cells = cells[np.unique(cells[:, 0] * 2**31 + cells[:, 1], return_index=True)[1]]
    return np.unique(np.vstack(found), axis=0)


def _finished(
    section: Section, levels: Sequence[float], nodes: Array, triangles: Array, work: object
) -> Mesh:
    """Cut along the cutoffs, with each triangle's zone and each edge's kind."""
    centres, tolerance = nodes[triangles].mean(axis=1), 20 * section.hair
    zones = np.full(len(triangles), -1)
    for number, zone in enumerate(section.zones):
        zones[shapely.intersects_xy(zone.region, *centres.T)] = number
    triangles, zones = triangles[zones >= 0], zones[zones >= 0]

    def on(lines: object, points: Array) -> Array:
        band = shapely.buffer(lines, tolerance, quad_segs=1)
        return shapely.contains_xy(band, *points.T)

    ends = triangles[:, _PAIRS].reshape(-1, 2)
    middles, keys = nodes[ends].mean(axis=1), ends.min(axis=1) * len(nodes) + ends.max(axis=1)
    order = np.argsort(keys)
    twins = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[twins], order[twins + 1]
    outer = np.ones(len(ends), dtype=bool)
    outer[one] = outer[other] = False

    kinds = np.full(len(ends), SEALED)
    if section.reservoir is not None or section.tailwater is not None:
        open_ = np.flatnonzero(outer)[on(section.exposed, middles[outer])]
        side = (section.exposed.project(shapely.points(middles[open_])) > section.divide).astype(
            int
        )
        kinds[open_] = np.where(
            middles[open_, 1] < np.take(levels, side) - tolerance, RESERVOIR + side, FACE
        )
    cut = (
        on(shapely.multilinestrings(section.cutoffs), middles)
        if section.cutoffs
        else np.zeros(len(ends), dtype=bool)
    )
    for kind, line in (
        *((DRAIN, d) for d in section.drains),
        *enumerate((h for h, _ in section.heads), HEADS),
    ):
        kinds[on(line, middles)] = kind
    kinds[cut] = SEALED

    # Two corners are one node if their triangles share an edge there that is no cutoff.
    one, other = one[~cut[one]], other[~cut[one]]
    start, end = (np.arange(len(ends)) // 3 * 3 + (np.arange(len(ends)) + k) % 3 for k in (0, 1))
    joins = np.r_[start[one], end[one]], np.r_[end[other], start[other]]
    count, numbers = connected_components(
        coo_array((np.ones(len(joins[0])), joins), shape=(len(ends),) * 2)
    )
    points = np.empty((count, 2))
    points[numbers] = nodes[triangles.ravel()]
    triangles = numbers.reshape(-1, 3).astype(np.int64)
    edges = triangles[:, _PAIRS].reshape(-1, 2)[kinds != SEALED]
    return Mesh(points, triangles, zones, edges, kinds[kinds != SEALED], ~on(work, points))
