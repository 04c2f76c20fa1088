"""Layered slopes, against a dense grid of circles and integration along rays from the origin."""

from itertools import product

import numpy as np
from scipy import stats

import dualform
from oracles import Trial, at_normal, case_of, recommended, variable

KEYS = ("cohesion", "friction_angle", "unit_weight")
SLICES = 50


def section(random):
    height, grade = random.uniform(5, 25), random.uniform(1.3, 3.5)
    toe, far = height * grade, 3.5 * height
    berm = [[0.45 * toe, height / 2], [0.55 * toe, height / 2]] * (random.random() < 0.25)
    ground = [[-far, height], [0, height], *berm, [toe, 0], [toe + far, 0]]
    levels = np.sort(random.choice([0.5, 0, -0.55], random.integers(0, 3), replace=False))[::-1]
    layers = []
    for level in [None, *levels * height]:
        clay = level is not None and random.random() < 0.4
        cohesion = height * (random.uniform(5, 14) if clay else random.uniform(0.4, 2))
        angle = 0 if clay else random.uniform(24, 38)
        layers.append(dict(zip(KEYS, (cohesion, angle, random.uniform(17, 21)))))
        if level is not None:
            layers[-1]["top"] = [[-far, level], [toe + far, level]]
    table = {"ground": ground, "layers": layers, "bottom": -1.1 * height, "min_depth": height / 10}
    if random.random() < 0.5:
        table["piezometric_line"] = [[-far, height * random.uniform(0.1, 0.6)], [toe, 0]]
    strengths = [(layer, key) for layer in layers for key in KEYS[:2] if layer[key]]
    variables = {}
    for i in random.permutation(len(strengths))[:3]:
        layer, key = strengths[i]
        family = "lognormal" if key == "cohesion" else random.choice(["normal", "lognormal"])
        cov = random.uniform(0.2, 0.6) if key == "cohesion" else random.uniform(0.07, 0.2)
        variables[f"{key}_{i}"], layer[key] = variable(family, layer[key], cov), f"{key}_{i}"
    return variables, table


class Circles:
    """Each row of `shapes` is the x of two ends on the ground, and half the angle between them."""

    @np.errstate(all="ignore")
    def __init__(self, table, shapes):
        self.table, ground = table, np.transpose(table["ground"])
        levels = [layer["top"][0][1] for layer in table["layers"][1:]]
        xa, xb, half = shapes.T[..., None]
        ya, yb = np.interp(xa, *ground), np.interp(xb, *ground)
        radius = np.hypot(xb - xa, ya - yb) / 2 / np.sin(half)
        xc, yc = (xa + xb + (ya - yb) / np.tan(half)) / 2, (ya + yb + (xb - xa) / np.tan(half)) / 2
        first, last = np.arcsin((xa - xc) / radius), np.arcsin((xb - xc) / radius)
        cuts = [way * np.arccos(((yc - y) / radius).clip(-1, 1)) for y in levels for way in (-1, 1)]
        even = first + (last - first) * np.linspace(0, 1, SLICES + 1)
        angles = np.sort(np.hstack([even, *cuts]).clip(first, last), axis=1)
        middle, self.width = (angles[:, 1:] + angles[:, :-1]) / 2, radius * np.diff(np.sin(angles))
        x, y = xc + radius * np.sin(middle), yc - radius * np.cos(middle)
        self.sin, self.cos, top = -np.sin(middle), np.cos(middle), np.interp(x, *ground)
        self.layer = sum((y < level for level in levels), np.zeros(y.shape, dtype=int))
        self.weight = self.width * sum(
            layer["unit_weight"] * (np.minimum(top, upper) - np.maximum(y, lower)).clip(0)
            for layer, upper, lower in zip(table["layers"], [1e9, *levels], [*levels, -1e9])
        )
        line = np.transpose(table.get("piezometric_line", [[0, -1e9]]))
        self.effective = self.weight - 9.81 * (np.interp(x, *line) - y).clip(0) * self.width
        self.driving = np.sum(self.weight * self.sin, axis=1)
        lowest = np.where((xa < xc) & (xc < xb), yc - radius, yb)[:, 0]
        corners = yc - np.sqrt(radius**2 - (ground[0] - xc) ** 2) - ground[1]
        self.sound = (
            ~np.any((corners > 1e-9) & (ground[0] > xa) & (ground[0] < xb), axis=1)
            & ((top - y).max(axis=1) >= table["min_depth"])
            & (lowest >= table["bottom"] - 1e-9)
            & (
                (yc >= ya)
                & (ya > yb)
                & (xa < xb)
                & (half > 0)
                & (xa >= ground[0, 0])
                & (xb <= ground[0, -1])
            )[:, 0]
            & (self.driving > 0)
        )

    def soil(self, key, x):
        values = [x.get(layer[key], layer[key]) for layer in self.table["layers"]]
        values = [
            np.tan(np.radians(np.minimum(v, 85))) if key == "friction_angle" else v for v in values
        ]
        return sum(value * (self.layer == i) for i, value in enumerate(values))

    @np.errstate(all="ignore")
    def ratio(self, x, factor=1.0):
        """Bishop's resisting over driving moment, with this factor of safety in m-alpha."""
        friction = self.soil("friction_angle", x)
        m_alpha = self.cos + self.sin * friction / factor
        terms = (self.soil("cohesion", x) * self.width + self.effective * friction) / m_alpha
        ratio = np.where(self.width > 0, terms, 0).sum(axis=-1) / self.driving
        return np.where(self.sound & (m_alpha > 0).all(axis=-1), ratio, np.inf)


class Grid:
    def __init__(self, table, means):
        self.table, self.means, x = table, means, np.transpose(table["ground"])[0]
        entries = np.r_[np.linspace(x[0], 0, 12), np.linspace(0, x[-2], 10)[1:-1]]
        exits = np.r_[np.linspace(0, x[-2], 11)[1:], np.linspace(x[-2], x[-1], 11)[1:], x[2:-2]]
        self.coarse = self.circles(entries, exits, np.linspace(0.1, 1.5, 12))

    @np.errstate(all="ignore")
    def circles(self, entries, exits, halves):
        """With those that just touch each boundary, and without those that exit too steeply."""
        shapes = [np.array(list(product(entries, exits, halves)))]
        xa, xb = np.transpose(list(product(entries, exits)))
        ya, yb = (np.interp(x, *np.transpose(self.table["ground"])) for x in (xa, xb))
        for level in (self.table["bottom"], *(s["top"][0][1] for s in self.table["layers"][1:])):
            # Half the angle of an arc is the sum of those at which its chords leave the tangent.
            a, b, run = ya - level - 1e-7, yb - level - 1e-7, xb - xa
            reach = (a * run - np.sqrt(a * b * (run**2 + (a - b) ** 2))) / (a - b)
            shapes.append(np.transpose([xa, xb, np.arctan2(a, reach) + np.arctan2(b, run - reach)]))
        shapes = np.vstack(shapes)
        every = Circles(self.table, shapes)
        m_alpha = every.cos + every.sin * every.soil("friction_angle", self.means)
        shapes = shapes[every.sound & (m_alpha >= np.minimum(0.2, every.cos)).all(axis=1)]
        return shapes, Circles(self.table, shapes)

    def worst(self, x, factor=1.0):
        """The best of the coarse grid at each depth, each bettered on finer and finer grids."""
        shapes, circles = self.coarse
        ratios, found = circles.ratio(x, factor), []
        deepest, corners = circles.layer.max(axis=1), np.transpose(self.table["ground"])[0]
        for layer in np.unique(deepest[ratios < ratios.min() + 0.15]):
            best = shapes[np.argmin(np.where(deepest == layer, ratios, np.inf))]
            for step in 0.6 ** np.arange(8):
                steps = step * np.outer([-corners[0] / 10] * 2 + [0.12], [-1, -0.5, 0, 0.5, 1])
                entries, exits, halves = best[:, None] + steps
                near, finer = self.circles(entries, np.r_[exits, corners[2:-1]], halves)
                best, least = near[np.argmin(own := finer.ratio(x, factor))], own.min()
            found.append((least, tuple(best)))
        return min(found)


def rays(size, count):
    if size == 2:
        turn = 2 * np.pi * np.arange(count) / count
        return np.transpose([np.cos(turn), np.sin(turn)])
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    return np.transpose([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])


def oracle(variables, table):
    """The least F, the least beta and pf. Only strengths vary, so a ray fails once, if at all."""
    means, z = {n: v["mean"] for n, v in variables.items()}, np.linspace(-9, 9, 3601)
    grid, size, factor = Grid(table, means), len(variables), 1.5
    quantiles = {name: at_normal(entry, z) for name, entry in variables.items()}
    for _ in range(6):
        factor, weakest = grid.worst(means, factor)

    def state(u):
        return {name: np.interp(u[..., i], z, q) for i, (name, q) in enumerate(quantiles.items())}

    def radii(shapes, ways):
        circles, low, high = (
            Circles(table, np.array(shapes)),
            np.zeros(len(ways)),
            np.full(len(ways), 8.0),
        )
        for _ in range(12):
            middle = (low + high) / 2
            fails = circles.ratio(state((middle[:, None] * ways)[:, None, None])).min(axis=1) <= 1
            low, high = np.where(fails, low, middle), np.where(fails, middle, high)
        return (low + high) / 2

    if factor < 1.1:
        return factor, None, None
    shapes, ways = [weakest], np.vstack([-np.eye(size), rays(size, 16 * size**2 // 2)])
    for way in ways[ways.min(axis=1) < -0.3]:
        for _ in range(2):
            reach = radii(shapes, np.vstack([way, -np.eye(size), -np.ones(size) / size**0.5]))
            x = state(min(reach[0], reach.min() + 2) * way)
            if grid.coarse[1].ratio(x).min() > 1.05:
                break
            least, shape = grid.worst(x)
            if least > min(1, Circles(table, np.array(shapes)).ratio(x).min()) - 3e-4:
                break
            shapes.append(shape)
    ways = rays(size, 360 if size == 2 else 2400)
    reach = np.concatenate([radii(shapes, part) for part in np.split(ways, 12)])
    return factor, reach.min(), np.mean(stats.chi2.sf(reach**2, size))


def trial(seed):
    variables, table = section(np.random.default_rng([4, seed]))
    factor, beta, pf = oracle(variables, table)
    if seed % 2:
        lines = [
            (table, "ground"),
            (table, "piezometric_line"),
            *((s, "top") for s in table["layers"]),
        ]
        for owner, key in (line for line in lines if line[1] in line[0]):
            owner[key] = [[-x, y] for x, y in owner[key]]
    result = dualform.analyse(
        case_of({"variables": variables, "slope": table, "simulation": {"seed": seed}})
    )
    found, details = Trial(result.warnings), result.details["slope"]
    found.expect("the least F", details["min_factor_of_safety"], factor, rel=0.005)
    if beta is not None and 0.1 < beta < 5.5:
        found.expect("the least beta", details["min_beta"], beta, abs=0.02, rel=0.01)
        found.pairs.append((recommended(result.top_event), pf))
    return found
