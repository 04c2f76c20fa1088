"""Gravity dams with every load and mode, against pressures summed along the outline; and their
duals, against differences of that."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

import dualform
from oracles import Trial, at_normal, case_of, variable

WATER = 9.81


def resolved(item, values):
    if isinstance(item, dict):
        return {key: resolved(value, values) for key, value in item.items()}
    if isinstance(item, list):
        return [resolved(value, values) for value in item]
    return values.get(item, item)


def plane(table, level):
    """V, H, N, the length in contact, both moments, and the plane's length."""
    section, top, h = np.array(table["section"]), table["section"][2][1], table["reservoir"]
    ends = np.interp(level, *section[:3].T[::-1]), np.interp(level, *section[:2:-1].T[::-1])
    outline = np.array([(ends[0], level), *section[section[:, 1] > level], (ends[1], level)])
    length, t, quake = (
        ends[1] - ends[0],
        (np.arange(3000) + 0.5) / 3000,
        table.get("earthquake", {}),
    )
    kh, kv, silt = quake.get("horizontal", 0), quake.get("vertical", 0), table.get("silt")
    # Each is: down, downstream, the steadying moment, the overturning one.
    still, shaking, past_crest = np.zeros(4), np.zeros(4), False
    for a, b in pairwise(outline):
        (x, y), (dx, dy) = (a + np.outer(t, b - a)).T, (b - a) / len(t)
        on_crest, arm, up = a[1] == b[1] == top, ends[1] - x, y - level
        upstream, past_crest = not (past_crest or on_crest), past_crest or on_crest
        share = 1 if upstream else table["crest_water"] * on_crest
        p = WATER * (share * (h - y).clip(0) + (1 - share) * (table["tailwater"] - y).clip(0))
        mud = silt["unit_weight"] * (silt["level"] - y).clip(0) if silt and upstream else 0 * y
        weight, push = (
            table["concrete_unit_weight"] * up * dx,
            (p + mud * (silt or {}).get("pressure_coefficient", 0)) * dy,
        )
        down = (p + mud) * dx + weight
        still += [
            down.sum(),
            push.sum(),
            down @ arm - (push @ up) * (not upstream),
            (push @ up) * upstream,
        ]
        wave = 7 / 8 * kh * WATER * np.sqrt(h * (h - y).clip(0)) * dy * upstream
        turned = wave @ up + kh * weight @ up / 2 + kv * weight @ arm
        shaking += [-kv * weight.sum(), wave.sum() + kh * weight.sum(), 0, turned]
    if (ice := table.get("ice")) and (height := min(h - ice["depth"], top) - level) > 0:
        still += [0, ice["force"], 0, ice["force"] * height]
    for anchor in (a for a in table.get("anchors", []) if a["position"][1] > level):
        down, back = (anchor["force"] * f(np.radians(anchor["angle"])) for f in (np.cos, np.sin))
        x, y = anchor["position"]
        still += [down, -back, down * (ends[1] - x) + back * (y - level), 0]
    upper, lower = (WATER * max(0, v - level) for v in (h, table["tailwater"]))
    drains = table.get("drains") if level == 0 else None

    def with_uplift(crack):
        points, total = [(0, upper), (crack, upper), (length, lower)], still.copy()
        if drains and crack <= drains["distance"]:
            undrained = np.interp(drains["distance"], *np.transpose(points))
            points.insert(
                2,
                (
                    drains["distance"],
                    min(undrained, lower + drains["uplift_factor"] * (upper - lower)),
                ),
            )
        for (x1, p1), (x2, p2) in pairwise(points):
            arms = p1 * (3 * length - 2 * x1 - x2) + p2 * (3 * length - x1 - 2 * x2)
            total += [-(x2 - x1) * (p1 + p2) / 2, 0, 0, (x2 - x1) * arms / 6]
        return total

    def closing(crack):
        v, _, steadying, overturning = with_uplift(crack)
        return 3 * (steadying - overturning) - v * (length - crack)

    crack = 0.0
    if table["crack"] == "propagate" and closing(0) < 0:
        stops = [0, *[drains["distance"]] * bool(drains), length] if drains else [0, length]
        brackets = ((a, b) for a, b in pairwise(stops) if closing(b) > 0)
        crack = next((brentq(closing, a + 1e-12, b) for a, b in brackets), length)
    v, push, steadying, overturning = with_uplift(crack) + shaking
    a = (steadying - overturning) / v
    stands, normal, contact = (
        v > 0 and 0 < a < length and crack < length,
        v,
        min(length - crack, 3 * a),
    )
    if table["crack"] == "cutoff" and a < length / 3:
        toe, heel = 2 * v / length * (2 - 3 * a / length), 2 * v / length * (3 * a / length - 1)
        contact = length * toe / (toe - heel)
        normal = toe * contact / 2
    near = min(a, length - a)
    stress = (
        v / length * (1 + 6 * abs(a / length - 0.5)) if near >= length / 3 else 2 * v / 3 / near
    )
    return stands, push, normal, contact, stress, steadying / overturning


def factors(table):
    def sliding(own, level, angle=0):
        stands, push, normal, contact, *_ = plane(table, level)
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        resisting = (normal * cos + push * sin) * own["friction"] + contact * own["cohesion"] / cos
        return stands * (
            resisting / driving if (driving := push * cos - normal * sin) > 0 else np.inf
        )

    stands, *_, stress, overturning = plane(table, 0)
    return {
        "sliding": sliding(table, 0, table["base_angle"]),
        "joint_1": sliding(table["joints"][0], table["joints"][0]["height"]),
        "overturning": overturning,
        "bearing": stands * table["bearing_strength"] / stress,
    }


def trial(seed):
    random = np.random.default_rng([8, seed])
    height = 10 ** random.uniform(0.8, 2)
    length, batter, crest, neck = (
        random.uniform([0.7, 0, 0.1, 0.75], [1.1, 0.1, 0.3, 0.95]) * height
    )
    x0, weight = random.uniform(-9, 9), 12 * height * length
    section = [
        [0, 0],
        [batter, height / 2],
        [batter, height],
        [batter + crest, height],
        [batter + crest, neck],
        [length, 0],
    ]
    variables = {
        "f": variable("lognormal", random.uniform(0.7, 1.1), 0.15),
        "h": variable("normal", height * random.uniform(0.8, 0.95), 0.04),
        "q": variable("lognormal", 70 * height, 0.3),
    }
    constants = {"c": height * random.uniform(0.2, 3), "tilt": random.uniform(-6, 6)}
    table = {
        "section": [[x + x0, y] for x, y in section],
        "concrete_unit_weight": 24,
        "reservoir": "h",
        "tailwater": height * random.choice([0, 0.15, 0.3]),
        "crest_water": 0.5,
        "crack": str(random.choice(["propagate", "cutoff"])),
        "friction": "f",
        "cohesion": "c",
        "base_angle": "tilt",
        "joints": [{"height": height * random.uniform(0.1, 0.7), "friction": "f", "cohesion": 0}],
        "overturning": True,
        "bearing_strength": "q",
    }
    head = [x0 + batter + crest / 2, height * random.choice([1, 0.55])]
    options = {
        "drains": ({"distance": 0.15 * length, "uplift_factor": "K"}, {"K": 0.4}),
        "silt": (
            {"level": "mud", "unit_weight": 9, "pressure_coefficient": "Ks"},
            {"mud": height * random.uniform(0.2, 0.6), "Ks": 0.4},
        ),
        "ice": ({"force": "push", "depth": "thick"}, {"push": 0.02 * weight, "thick": 0.3}),
        "earthquake": (
            {"horizontal": "kh", "vertical": "kv"},
            {"kh": random.uniform(0.02, 0.12), "kv": 0.03},
        ),
        "anchors": (
            [{"position": head, "force": "P", "angle": "lean"}],
            {"P": 0.1 * weight, "lean": random.uniform(-5, 20)},
        ),
    }
    for key, (entry, own) in options.items():
        if random.random() < 0.6:
            table[key], constants = entry, constants | own
    case = {"variables": variables, "constants": constants, "gravity_dam": table}
    result = dualform.analyse(case_of(case | {"simulation": {"samples": 10}}))
    found = Trial(tuple(w for w in result.warnings if "too few" not in w))

    def at(z, changes={}):  # noqa: B006
        values = {n: float(at_normal(v, own)) for (n, v), own in zip(variables.items(), z)}
        return factors(resolved(table, constants | values | changes))

    means = factors(resolved(table, constants | {n: v["mean"] for n, v in variables.items()}))
    for name, part in result.limit_states.items():
        if means[name] < np.inf:
            found.expect(f"F of {name}", part.g_at_means + 1, means[name], rel=2e-4)
        if part.beta is None or not 0.05 < part.beta < 8:
            found.faults += [f"{name} did not converge"] * (part.status == "not_converged")
            continue
        z = -part.beta * np.array([part.alpha[n] for n in variables])
        before, there, beyond = (
            at(z * (1 + step / part.beta))[name] - 1 for step in (-2e-3, 0, 2e-3)
        )
        if not before > 0 > beyond:
            found.faults.append(f"{name} does not fail at its design point")
        # The rest needs F to be smooth there.
        if abs(before + beyond - 2 * there) < 0.005 * (before - beyond):
            for datum, value in constants.items():
                step = 3e-3 if datum == "mud" else 1e-5  # The silt's top must cross some strips.
                up, down = (at(z, {datum: value + way * step * value})[name] for way in (1, -1))
                dbeta = (
                    part.sensitivities[datum].dbeta * value if datum in part.sensitivities else 0
                )
                expected = (up - down) / 2 / step / ((before - beyond) / 4e-3)
                found.expect(f"{name}'s dbeta by {datum}", dbeta, expected, rel=0.005, abs=1e-4)
    return found
