"""What an engineer reads from a flow: discharge, exit, gradients, probes and the phreatic line."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import shapely

from dualform.expressions.algebra import Array
from dualform.structures.section.polygons import heights_at
from dualform.structures.seepage.flow import Flow
from dualform.structures.seepage.mesh import DRAIN, FACE, Mesh
from dualform.structures.seepage.section import Section

OF_THE_SECTION = ("discharge", "exit_level", "exit_gradient")
OF_A_PROBE = ("head", "pressure_head", "gradient", "upward_gradient")


def names(probes: Iterable[str]) -> list[str]:
    return [*OF_THE_SECTION, *(f"{what}_{probe}" for probe in probes for what in OF_A_PROBE)]


class Results:
    def __init__(self, section: Section, flow: Flow) -> None:
        self.section, self.flow, self._mesh = section, flow, flow.mesh

    @cached_property
    def named(self) -> Array:
        """In the order of `names`. A probe's pressure head goes on below 0 in dry soil."""
        level = self.exit_point[1] if self.exit_point is not None else np.nan
        return np.r_[self.discharge, level, self.exit_gradient[0], self.probes.ravel()]

    @cached_property
    def lowest(self) -> float:
        """The lowest head at which water can leave."""
        flow = self.flow
        heads = flow.wet_heads[(flow.source > 0) | flow.outlet]
        return (
            float(heads.min() if len(heads) else self._mesh.nodes[:, 1].min()) + self.section.hair
        )

    @cached_property
    def _given(self) -> Array:
        """The net inflow from each water. One with the lowest head can give none."""
        flow = self.flow
        higher = (flow.source > 0) & (flow.wet_heads > self.lowest)
        return np.bincount(flow.source[higher], flow.inflow[higher], 1)

    @property
    def discharge(self) -> float:
        return float(self._given.clip(0).sum())

    @property
    def still(self) -> bool:
        return not self._given.any()

    @property
    def mass_balance(self) -> float:
        return abs(float(self.flow.inflow.sum())) / self.discharge if self.discharge else 0.0

    @cached_property
    def exit_gradient(self) -> tuple[float, Array | None]:
        """The largest, and where it is."""
        flow, mesh, depth = self.flow, self._mesh, self.section.exit_depth
        edges = mesh.edges[mesh.kinds != DRAIN]
        wet = (flow.source > 0) | flow.running
        edges = edges[wet[edges].all(axis=1) & (flow.inflow[edges].sum(axis=1) < 0)]
        if self.still or not len(edges):
            return 0.0, None
        # At each end of each edge, but on its own side of any cutoff there.
        mix = np.array([[0.999, 0.001], [0.001, 0.999]])
        points, along = (
            (mix @ mesh.nodes[edges]).reshape(-1, 2),
            np.diff(mesh.nodes[edges], axis=1)[:, 0],
        )
        inward = along[:, ::-1] * [-1, 1] / np.linalg.norm(along, axis=1, keepdims=True)
        inner = points + depth * np.repeat(inward, 2, axis=0)
        here = (flow.wet_heads[edges] @ mix).ravel()
        pressure = mesh.at(flow.signed, inner)
        # A point in dry soil, or past the far side, drives no water.
        sound = (pressure > 0) & shapely.dwithin(
            self.section.whole, shapely.points(inner), 1e-3 * depth
        )
        gradients = np.where(sound, (inner[:, 1] + pressure - here) / depth, 0)
        best = int(np.argmax(gradients))
        return max(float(gradients[best]), 0.0), mesh.nodes[
            edges.ravel()[best]
        ] if sound.any() else None

    @cached_property
    def probes(self) -> Array:
        """A row for each, in the order of OF_A_PROBE."""
        flow, mesh, section = self.flow, self._mesh, self.section
        points = np.reshape(list(section.probes.values()), (-1, 2))
        beside = points + np.array([100 * section.hair * section.onward, -section.hair])
        if not len(points):
            return np.zeros((0, 4))
        rows = []
        for y, head, triangle, weights in zip(
            points[:, 1], mesh.at(flow.heads, beside), *mesh.locate(beside)
        ):
            # At each corner, the mean over the triangles of the same zone that meet there.
            alike = mesh.areas * (mesh.zones == mesh.zones[triangle])
            around = alike * (mesh.triangles == mesh.triangles[triangle][:, None, None]).any(
                axis=-1
            )
            wet = head > y - section.hair and not self.still
            gradient = weights @ (around @ flow.gradients / around.sum(axis=1, keepdims=True)) * wet
            rows.append([head, head - y, np.hypot(*gradient), 0 - gradient[1]])
        return np.array(rows)

    @cached_property
    def water_table(self) -> list[Array]:
        """Every line on which the pressure falls to 0 within the soil, each running downstream."""
        flow, onward = self.flow, self.section.onward
        signed = np.where(flow.full, np.maximum(flow.signed, self.section.hair), flow.signed)
        lines = [
            line[:: 1 if onward * (line[-1, 0] - line[0, 0]) > 0 else -1]
            for line in contours(self._mesh, signed)
        ]
        return sorted(lines, key=lambda line: onward * line[0, 0])

    @cached_property
    def _traced(self) -> tuple[Array, Array | None]:
        """The phreatic line from upstream to the first outlet that it meets, and where it ends."""
        flow, mesh, nodes = self.flow, self._mesh, self._mesh.nodes
        lines = [line for line in self.water_table if not np.array_equal(line[0], line[-1])]
        if not lines:
            return np.zeros((0, 2)), None
        # It starts at the highest water, and may go on beyond a cutoff.
        lines = lines[int(np.argmax([line[:, 1].max().round(9) for line in lines])) :]
        line, top = np.vstack(lines), flow.wet_heads[flow.source > 0].max()
        lower = (flow.source > 0) & (flow.wet_heads < top - self.section.hair)
        ends = np.flatnonzero(flow.running | (lower & (flow.pressure < flow.drop)))
        gaps = np.linalg.norm(line[:, None] - nodes[ends], axis=-1)
        if not len(
            met := np.flatnonzero(gaps.min(axis=1, initial=np.inf) < 1e-3 * self.section.height)
        ):
            return line, line[-1]
        node = ends[np.argmin(gaps[met[0]])]
        own = mesh.edges[(mesh.edges == node).any(axis=1)]
        if DRAIN in mesh.kinds[(mesh.edges == node).any(axis=1)]:
            end = self._along_a_drain(node)
        else:
            # Part of the way to the next node up, as that is nearly wet.
            above = own.ravel()[np.argmax(nodes[own.ravel(), 1])]
            share = flow.saturation[above].clip(0, 1) * (not flow.full[above] and flow.outlet[node])
            end = nodes[node] + share * (nodes[above] - nodes[node])
        return np.vstack([line[: met[0]], end]), end

    def _along_a_drain(self, met: int) -> Array:
        """Where it has taken 99 % of its flow, counting towards the node `met`."""
        nodes, point = self._mesh.nodes, shapely.Point(self._mesh.nodes[met])
        drain = min(self.section.drains, key=point.distance)
        own = np.unique(self._mesh.edges[self._mesh.kinds == DRAIN])
        own = own[shapely.dwithin(drain, shapely.points(nodes[own]), 100 * self.section.hair)]
        places, taken = (
            drain.project(shapely.points(nodes[own])),
            -self.flow.inflow[own].clip(max=0),
        )
        way = 1 if drain.project(point) >= places @ taken / taken.sum() else -1
        order = np.argsort(way * places)
        place = np.interp(0.99 * taken.sum(), np.cumsum(taken[order]), places[order])
        return np.array(drain.interpolate(place).coords[0])

    @property
    def phreatic_line(self) -> Array:
        return self._traced[0]

    @property
    def exit_point(self) -> Array | None:
        return self._traced[1]

    @cached_property
    def outflow_levels(self) -> Array:
        """The mean heights at which the top sixth, and the next third, of a seepage face's flow
        leave it. Where the phreatic line grazes a face its end jumps about, and these do not."""
        flow, y, end = self.flow, self._mesh.nodes[:, 1], self.exit_point
        face = np.unique(self._mesh.edges[self._mesh.kinds == FACE])
        if end is None:
            return np.full(2, self.lowest)
        face = face[
            flow.running[face] & (y[face] <= end[1] + self.section.hair) & (y[face] > self.lowest)
        ]
        if len(face) < 3 or y[face].max() < end[1] - 0.1 * self.section.height:
            return np.full(2, end[1])
        face = face[np.argsort(-y[face])]
        passed = np.cumsum(-flow.inflow[face])
        shares = (np.arange(30) + 0.5) / 60
        heights = np.interp(shares * passed[-1], passed + flow.inflow[face] / 2, y[face])
        return np.array([heights[:10].mean(), heights[10:].mean()])

    def table_heights(self, x: Array) -> Array:
        """The top of the saturated soil on each vertical."""
        mesh, flow = self._mesh, self.flow
        wet = mesh.edges[flow.full[mesh.edges].all(axis=1)]
        pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in self.water_table]
        heights = heights_at(np.vstack([mesh.nodes[wet], *pieces]), x)
        return np.fmax.reduce(heights, axis=1, initial=mesh.nodes[:, 1].min())


def contours(mesh: Mesh, values: Array, among: Array | slice = slice(None)) -> list[Array]:
    """The lines on which nodal values are 0, within some of the triangles."""
    (first, second), own = mesh.links
    crossed = (values[first] > 0) != (values[second] > 0)
    share = values[first] / np.where(crossed, values[first] - values[second], 1)
    points = mesh.nodes[first] + share[:, None] * (mesh.nodes[second] - mesh.nodes[first])
    if not len(edges := own[among][crossed[own[among]]].reshape(-1, 2)):
        return []
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(points[edges])))
    return [shapely.get_coordinates(line) for line in lines]
