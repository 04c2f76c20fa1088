"""Slopes with zones, loads and a crack, against 400 plain slices and a general equation solver."""

import numpy as np
from matplotlib.path import Path
from scipy import optimize

import dualform
from oracles import Trial, at_normal, case_of, variable

SLICES, STRIPS = 400, 150


class Mass:
    """Above one surface of a slope that slides to the right."""

    def __init__(self, table, surface):
        self.table, self.ground = table, np.transpose(table["ground"])
        self.centre, crack = surface if np.ndim(surface) == 1 else None, table.get("tension_crack")
        x = np.linspace(*self.ground[0, [0, -1]], 200_001)
        if self.centre is None:
            y = np.interp(x, *np.transpose(surface), np.inf, np.inf)
        else:
            y = surface[1] - np.sqrt((surface[2] ** 2 - (x - surface[0]) ** 2).clip(0))
        depth = np.interp(x, *self.ground) - y
        first = np.argmax(depth > (crack["depth"] if crack else 0))
        last = np.flatnonzero(depth > 0)[-1]
        along = np.r_[0, np.cumsum(np.hypot(*np.diff([x[first:last], y[first:last]])))]
        edges = np.linspace(0, along[-1], SLICES + 1)
        for corner in np.transpose(surface)[0] if self.centre is None else ():
            place = np.interp(corner, x[first:last], along)
            edges[np.argmin(np.abs(edges - place))] = (
                place
                if 0.002 < place / along[-1] < 0.998
                else edges[np.argmin(np.abs(edges - place))]
            )
        self.xs, self.ys = (np.interp(edges, along, a[first:last]) for a in (x, y))
        self.x, self.y, self.b = (
            *((a[1:] + a[:-1]) / 2 for a in (self.xs, self.ys)),
            np.diff(self.xs),
        )
        self.angle, self.top = (
            np.arctan2(-np.diff(self.ys), self.b),
            np.interp(self.x, *self.ground),
        )
        # Each slice's strips are staggered, so that a level boundary does not cut all alike.
        places = (np.arange(STRIPS) + np.arange(SLICES)[:, None] * 0.618 % 1) / STRIPS
        self.heights = self.y[:, None] + (self.top - self.y)[:, None] * places
        self.soils = [*table["layers"], *table.get("zones", [])]
        self.within, self.base = (
            self.soil(self.x[:, None], self.heights),
            self.soil(self.x, self.y + 1e-6),
        )

    def soil(self, x, y):
        x, found = x + 0 * y, np.zeros(y.shape, dtype=int)
        for i, soil in enumerate(self.soils[1:], start=1):
            if "top" in soil:
                found[y < np.interp(x, *np.transpose(soil["top"]))] = i
            else:
                found[
                    Path(soil["polygon"])
                    .contains_points(np.c_[x.ravel(), y.ravel()])
                    .reshape(y.shape)
                ] = i
        return found

    def factor(self, values):
        table, x, y, b = self.table, self.x, self.y, self.b

        def get(given):
            return values.get(given, given)

        def each(*keys):
            return np.array(
                [get(next((s[k] for k in keys if k in s), 0)) for s in self.soils], float
            )

        line = np.transpose([(a, get(h)) for a, h in table.get("piezometric_line", [[0, -1e9]])])
        level = np.interp(x, *line)
        units = (
            each("unit_weight")[self.within],
            each("saturated_unit_weight", "unit_weight")[self.within],
        )
        strips = (
            np.where(self.heights < level[:, None], *units[::-1])
            * (b * (self.top - y) / STRIPS)[:, None]
        )
        pond, k = 9.81 * (level - self.top).clip(0), get(table.get("seismic_coefficient", 0))
        down, push = strips.sum(axis=1) + pond * b, pond * np.diff(np.interp(self.xs, *self.ground))
        moment = push * self.top + k * np.sum(strips * self.heights, axis=1)
        push = push + k * strips.sum(axis=1)
        by_ru = np.array(["ru" in soil for soil in self.soils])[self.base]
        u = np.where(by_ru, each("ru")[self.base] * down / b, 9.81 * (level - y).clip(0))
        for load in table.get("surcharges", []):
            if "at" in load:
                down = down + get(load["force"]) * (
                    (self.xs[:-1] <= load["at"]) & (load["at"] < self.xs[1:])
                )
            else:
                ends = [get(q) for q in load["pressure"]]
                order = np.argsort([load["from"], load["to"]])
                down = down + b * np.interp(
                    x, np.take([load["from"], load["to"]], order), np.take(ends, order), 0, 0
                )
        if crack := table.get("tension_crack"):
            filled = get(crack["water"]) * crack["depth"]
            push[0] += 9.81 * filled**2 / 2
            moment[0] += 9.81 * filled**2 / 2 * (self.ys[0] + filled / 3)
        below = (each("strength_datum")[self.base] - y).clip(0)
        c = (
            each("cohesion", "undrained_strength")[self.base]
            + each("strength_gradient")[self.base] * below
        )
        tan, sin, cos = (
            np.tan(np.radians(each("friction_angle")))[self.base],
            np.sin(self.angle),
            np.cos(self.angle),
        )
        rest = (c - u * tan) * b / cos
        shape = np.sin(np.pi * (self.xs - self.xs[0]) / np.ptp(self.xs))
        shape = shape if table["method"] == "morgenstern_price" else np.ones(SLICES + 1)
        xc, yc = self.centre[:2] if self.centre is not None else (x.mean(), self.top.max())

        def unbalanced(factor, slope):
            """Slice by slice, the horizontal and vertical forces give N and the next E."""
            forward, upward, lean = (
                sin - tan * cos / factor,
                cos + tan * sin / factor,
                slope * shape,
            )
            normal, thrust = np.empty(SLICES), 0.0
            sideways, lifted = push - rest * cos / factor, down - rest * sin / factor
            for i in range(SLICES):
                normal[i] = (
                    lifted[i] + lean[i] * thrust - lean[i + 1] * (thrust + sideways[i])
                ) / (upward[i] + lean[i + 1] * forward[i])
                thrust += sideways[i] + normal[i] * forward[i]
            fx, fy = normal * forward - rest * cos / factor, normal * upward + rest * sin / factor
            turning = (x - xc) @ (fy - down) - (y - yc) @ fx - np.sum(moment - yc * push)
            return thrust / down.sum(), turning / down.sum() / np.ptp(x)

        if table["method"] == "bishop":
            return optimize.newton(lambda factor: unbalanced(factor, 0)[1], 1.5, x1=1.6)
        (factor, _), _, solved, _ = optimize.fsolve(
            lambda v: unbalanced(*v), [1.5, 0.3], full_output=True
        )
        return factor if solved == 1 else np.nan


def section(random):
    height, grade = random.uniform(8, 30), random.uniform(1.8, 3)
    toe, far = height * grade, 4 * height
    variables = {
        "c": variable("lognormal", height * random.uniform(0.8, 1.6), 0.3),
        "phi": variable("normal", random.uniform(28, 36), 0.1),
        "su": variable("lognormal", height * random.uniform(4, 7), 0.2),
        "load": variable("gumbel", height * random.uniform(0.5, 2), 0.3),
    }
    fill = {"cohesion": "c", "friction_angle": "phi", "unit_weight": 18}
    clay = {
        "undrained_strength": "su",
        "unit_weight": 17,
        "top": [[-far, -0.1 * height], [toe + far, -0.2 * height]],
    }
    turns = np.sort(random.uniform(0, 2 * np.pi, 7))
    lens = np.c_[np.cos(turns) * toe, np.sin(turns) * height] * random.uniform(0.2, 0.6, (7, 1))
    zone = {"cohesion": 0.6 * height, "friction_angle": random.uniform(20, 40), "unit_weight": 23}
    core = [
        [-0.6 * height, -far],
        [-0.2 * height, 2 * height],
        [0, 2 * height],
        [0.3 * height, -far],
    ]
    table = {
        "ground": [[-far, height], [0, height], [toe, 0], [toe + far, 0]],
        "bottom": -height,
        "layers": [fill, clay],
        "zones": [zone | {"polygon": core, "ru": 0.2, "cohesion": "c"}],
        "method": str(random.choice(["bishop", "spencer", "morgenstern_price"])),
    }
    if np.diff(np.r_[turns, turns[0] + 2 * np.pi]).max() < 3:
        table["zones"].append(zone | {"polygon": (lens + np.array([toe / 3, height / 4])).tolist()})
    pond = height * random.choice([-0.02, 0.2])
    options = [
        (fill, {"saturated_unit_weight": 21}),
        (clay, {"strength_gradient": 2, "strength_datum": -0.2 * height}),
        (table, {"seismic_coefficient": random.uniform(0.02, 0.12)}),
        (table, {"tension_crack": {"depth": 0.15 * height, "water": random.random()}}),
        (table, {"piezometric_line": [[-far, 0.6 * height], [0.8 * toe, pond], [toe + far, pond]]}),
    ]
    for owner, keys in options:
        owner |= keys if random.random() < 0.6 else {}
    start, at = -height * random.uniform(0.3, 1.5), toe * random.uniform(-0.1, 0.5)
    table["surcharges"] = [
        {"from": start, "to": 0.1 * toe, "pressure": ["load", 5]},
        {"at": at, "force": height**2 / 2},
    ]
    if table["method"] == "bishop" or random.random() < 0.4:
        yc = height * random.uniform(1.6, 2.2)
        surface = [toe * random.uniform(0.5, 0.7), yc, yc + height * random.uniform(0.1, 0.5)]
    else:
        low = -height * random.uniform(0.05, 0.35)
        surface = [
            [-0.9 * height, 1.1 * height],
            [0.15 * toe, low],
            [0.85 * toe, 1.1 * low],
            [toe + height, 0.05 * height],
        ]
    return variables, table, surface


def mirrored(item, key=""):
    if isinstance(item, dict):
        return {k: mirrored(value, k) for k, value in item.items()}
    if key in ("ground", "top", "polygon", "piezometric_line", "circles"):
        return [[-x, *rest] for x, *rest in item]
    if isinstance(item, list):
        return [mirrored(own, "top" if key == "surfaces" else "") for own in item]
    return -item if key in ("from", "to", "at") else item


def trial(seed):
    variables, table, surface = section(np.random.default_rng([6, seed]))
    means, mass = {name: v["mean"] for name, v in variables.items()}, Mass(table, surface)
    searched = seed % 5 == 4 and table["method"] != "bishop"
    given = {"surfaces" if mass.centre is None else "circles": [surface]}
    slope = table | (
        {"shape": "any", "min_depth": table["ground"][0][1] / 4} if searched else given
    )
    case = {"variables": variables, "slope": mirrored(slope) if seed % 2 else slope}
    factor = mass.factor(means)
    try:
        result = dualform.analyse(case_of(case | {"simulation": {"samples": 10}}))
    except dualform.InputError as error:
        return Trial((str(error),), faults=[f"refused, with F = {factor}"] * bool(factor > 0))
    found = Trial(tuple(w for w in result.warnings if "too few" not in w))
    details = result.details["slope"]
    name, own = next(iter(details["surfaces"].items()))
    if searched:
        if details["min_factor_of_safety"] > factor:
            found.faults.append(f"the search missed a surface with F = {factor}")
        way = -1 if seed % 2 else 1
        points = (np.array(own["points"]) * [way, 1])[::way]
        points = np.vstack(
            [points[0] + [-1e-3, table.get("tension_crack", {"depth": 1})["depth"]], points]
        )
        mass = Mass(
            table,
            np.multiply(own["circle"], [way, 1, 1])
            if own["circle"]
            else points[("tension_crack" not in table) :],
        )
    found.expect("F", own["factor_of_safety"], mass.factor(means), rel=0.005)
    part = result.limit_states[name]
    if part.beta is None or part.beta > 7:
        found.faults += ["it did not converge"] * (part.status == "not_converged")
        return found
    # At the design point F is 1, and its gradient in z points along alpha.
    z = -part.beta * np.array([part.alpha[n] for n in variables])
    at, *moved = (
        mass.factor(
            {n: float(at_normal(v, own)) for (n, v), own in zip(variables.items(), z + step)}
        )
        for step in 1e-3 * np.eye(5, 4, -1)
    )
    slopes = np.subtract(moved, at)
    found.expect("F at the design point", at, 1, rel=0.006)
    found.expect("alpha's cosine", -z @ slopes / np.linalg.norm(slopes) / part.beta, 1, abs=1e-3)
    return found
