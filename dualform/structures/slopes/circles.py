"""Slip circles, each an arc between two points of the ground. Arrays hold many at once."""

from dataclasses import dataclass, replace

import numpy as np

from dualform.expressions.algebra import Array
from dualform.structures.section.lines import Line
from dualform.structures.slopes.section import Section

# Flatter than this, an arc is a straight line to any engineer.
_FLATTEST = 0.005


@dataclass(frozen=True)
class Arcs:
    xc: Array
    yc: Array
    radius: Array
    left: Array
    """x of each end."""
    right: Array

    def y(self, x: Array) -> Array:
        """At a row of x for each arc."""
        return self.yc[:, None] - np.sqrt(
            (self.radius[:, None] ** 2 - (x - self.xc[:, None]) ** 2).clip(0)
        )

    def angles(self, x: Array) -> Array:
        """From the vertical through each centre, at a row of x for each arc."""
        return np.arcsin(((x - self.xc[:, None]) / self.radius[:, None]).clip(-1, 1))

    @property
    def span(self) -> tuple[Array, Array]:
        """The angle of the left end, and that from there to the right end, as columns."""
        first, last = np.hsplit(self.angles(np.transpose([self.left, self.right])), 2)
        return first, last - first

    @property
    def bends(self) -> Array:
        return np.zeros((len(self.xc), 0))

    def at(self, shares: Array) -> tuple[Array, Array]:
        """x and y, at a row of shares of each one's length."""
        (first, turn), radius = self.span, self.radius[:, None]
        angles = first + turn * shares
        return self.xc[:, None] + radius * np.sin(angles), self.yc[:, None] - radius * np.cos(
            angles
        )

    def shares_at(self, x: Array) -> Array:
        first, turn = self.span
        return (self.angles(x) - first) / turn

    def meetings(self, segments: Array) -> Array:
        """The shares at which each one's lower half meets any of these; otherwise NaN."""
        shares = _along_segments(segments, self.xc, self.yc, self.radius)[..., None]
        points = segments[:, None, 0] + shares * (segments[:, 1] - segments[:, 0])[:, None]
        x, y = points.reshape(len(self.xc), -1, 2).transpose(2, 0, 1)
        return np.where(y < self.yc[:, None], self.shares_at(x), np.nan)

    def levers(self, shares: Array) -> Array:
        """From the centre to each chord."""
        return self.radius[:, None] * np.cos(self.span[1] * np.diff(shares) / 2)

    def cracked(self, section: Section) -> "Arcs":
        """From where each first lies as deep as the tension crack; NaN if it never does."""
        if not section.crack_depth:
            return self
        met = self.meetings(section.ground.lowered(section.crack_depth).segments)
        first = np.fmin.reduce(np.where((met >= 0) & (met < 1), met, np.nan), axis=1)
        # One that starts on a vertical step may be that deep at once.
        start = self.at(np.full((len(first), 1), 1e-7))
        deep = (section.ground.at(start[0]) - start[1] >= section.crack_depth)[:, 0]
        return replace(self, left=self.at(np.where(deep, 0, first)[:, None])[0][:, 0])


@np.errstate(invalid="ignore", divide="ignore")
def _along_segments(segments: Array, xc: Array, yc: Array, radius: Array) -> Array:
    """[circle, segment, 2]: the shares of its length at which the circle meets it, or NaN."""
    (x, y), (dx, dy) = segments[:, 0].T, (segments[:, 1] - segments[:, 0]).T
    x0, y0 = x - xc[:, None], y - yc[:, None]
    length, along = dx**2 + dy**2, x0 * dx + y0 * dy
    root = np.sqrt(along**2 - length * (x0**2 + y0**2 - radius[:, None] ** 2))
    shares = np.stack([(-along - root) / length, (-along + root) / length], axis=-1)
    return np.where((shares < -1e-9) | (shares > 1 + 1e-9), np.nan, shares)


@np.errstate(invalid="ignore", divide="ignore")
def from_centres(section: Section, xc: Array, yc: Array, radius: Array) -> Arcs:
    """The longest stretch of each circle under the ground. Its ends are NaN if there is none.

    They are NaN too where the ground meets it above its centre, or it runs off the section.
    """
    ground = section.ground
    shares = _along_segments(ground.segments, xc, yc, radius)
    distance = ground.distances[:-1, None] + shares * np.diff(ground.distances)[:, None]
    distance = np.sort(distance.reshape(len(xc), -1), axis=1)
    x, y = ground.along(distance)
    between_x, between_y = ground.along((distance[:, 1:] + distance[:, :-1]) / 2)
    inside = np.hypot(between_x - xc[:, None], between_y - yc[:, None]) < radius[:, None] * (
        1 - 1e-9
    )
    spans = np.where(inside, np.diff(x), 0)
    row, best = np.arange(len(xc)), np.argmax(spans, axis=1)
    sound = (spans[row, best] > 0) & (
        np.maximum(y[row, best], y[row, best + 1]) <= yc + 1e-9 * radius
    )
    return Arcs(xc, yc, radius, *(np.where(sound, x[row, best + end], np.nan) for end in (0, 1)))


@np.errstate(invalid="ignore", divide="ignore")
def from_ends(
    section: Section, shape: Array, min_depth: float, floors: Array | None = None
) -> tuple[Arcs, Array]:
    """The arcs of those rows of `shape` that allow one, and which rows those are.

    A row holds the two ends, as shares of the ground's length, and a depth: 0 for the shallowest
    arc that is allowed between them and 1 for the deepest. So every limit is an edge of a box.
    `floors` may name, for each row, one of the section's that the arc is to touch instead. Its
    depth is then set.
    """
    ground = section.ground
    (xa, ya), (xb, yb) = (ground.along(shape[:, end] * ground.distances[-1]) for end in (0, 1))
    run, fall = xb - xa, ya - yb
    chord = np.hypot(run, fall)

    def half_angle(x: Array, y: Array) -> Array:
        """Of the arc through each point between the ends; negative above the chord."""
        ax, ay, bx, by = x - xa[:, None], y - ya[:, None], xb[:, None] - x, yb[:, None] - y
        inside = (ax > 1e-9 * chord[:, None]) & (bx > 1e-9 * chord[:, None])
        return np.where(inside, np.arctan2(ax * by - ay * bx, ax * bx + ay * by), np.nan)

    corners = np.broadcast_to(ground.x, (len(shape), len(ground.x)))
    x = xa[:, None] + run[:, None] * (np.arange(1, 48) / 48)
    deep_enough = half_angle(
        np.hstack([x, corners]), np.hstack([ground.at(x), corners * 0 + ground.y]) - min_depth
    )
    underground = np.fmax.reduce(
        half_angle(corners, corners * 0 + ground.y), axis=1, initial=_FLATTEST
    )
    least = np.maximum(np.fmin.reduce(deep_enough, axis=1), underground)

    def touching(line: Line) -> Array:
        """The shallowest arc that meets a line between the ends: at a vertex, or as a tangent."""
        at_vertex = half_angle(
            *(np.broadcast_to(v, (len(shape), len(v))) for v in (line.x, line.y))
        )
        along = np.array([np.diff(line.x), np.diff(line.y)]) / np.diff(line.distances)
        (reach_a, above_a), (reach_b, above_b) = (
            (dx * along[0] + dy * along[1], dy * along[0] - dx * along[1])
            for dx, dy in (
                (x[:, None] - line.x[:-1], y[:, None] - line.y[:-1])
                for x, y in ((xa, ya), (xb, yb))
            )
        )
        gap = reach_b - reach_a
        reach = reach_a + above_a * (gap**2 - above_b * (above_a - above_b)) / (
            above_a * gap + chord[:, None] * np.sqrt(above_a * above_b)
        )
        reach[(reach < 0) | (reach > np.diff(line.distances)) | ~(above_b > 0) | ~(above_a > 0)] = (
            np.nan
        )
        tangent = half_angle(line.x[:-1] + reach * along[0], line.y[:-1] + reach * along[1])
        angles = np.hstack([at_vertex, tangent])
        return np.fmin.reduce(np.where(angles > 0, angles, np.nan), axis=1)

    # The deepest arc is vertical at its upper end, or touches the hard stratum.
    most = np.pi / 2 - np.arctan2(fall, run)
    if np.isfinite(section.bottom):
        hard = Line(ground.x[[0, -1]], np.full(2, section.bottom - 1e-12 * ground.distances[-1]))
        on_it = np.where(yb <= section.bottom + 1e-9 * chord, np.arctan2(fall, run), np.nan)
        most = np.fmin(most, np.fmin(touching(hard), on_it))
    for number in np.unique(floors[floors >= 0]) if floors is not None else ():
        depth = (touching(section.floors[number]) * (1 - 1e-7) - least) / (most - least)
        shape[:, 2] = np.where((floors == number) & (depth > 0) & (depth < 1), depth, shape[:, 2])
    kept = (run > 0) & (fall > 1e-6 * section.height) & (least <= most)
    angle = least + shape[:, 2] * (most - least)
    offset = 0.5 / np.tan(angle)
    xc, yc = (xa + xb) / 2 + offset * fall, (ya + yb) / 2 + offset * run
    whole = Arcs(xc, yc, chord / 2 / np.sin(angle), xa, xb).cracked(section)
    kept &= whole.left < xb
    return Arcs(*(a[kept] for a in (xc, yc, whole.radius, whole.left, xb))), kept


def likely_ends(face: Section, random: np.random.Generator, count: int) -> Array:
    """Pairs, as shares of the ground's length: two thirds on and near each fall, however small,
    and the rest anywhere."""
    ground, near = face.ground, 2 * count // 3
    corners = ground.distances / ground.distances[-1]
    falls: Array = random.choice(np.flatnonzero(np.diff(ground.y) < 0), (near, 2))
    first, last = falls.min(axis=1), falls.max(axis=1)
    # Half span one fall, or a run of them; the rest reach from any fall to any later one.
    last = np.where(random.random(near) < 0.5, first, last)
    crest, toe = corners[first], corners[last + 1]
    spread = (toe - crest)[:, None] * random.standard_normal((near, 2))
    spread *= random.choice([0, 0.1, 0.4, 1.2], (near, 2))
    ends = np.vstack([np.transpose([crest, toe]) + spread, random.random((count - near, 2))])
    return np.sort(ends).clip(0, 1)
