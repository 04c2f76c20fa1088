"""Gravity dams of many shapes, against pressures summed along the outline and a crack that is
lengthened step by step."""

from itertools import pairwise

import numpy as np
from scipy import stats

import dualform
from oracles import Trial, at_normal, case_of, frozen, recommended, variable

WATER = 9.81


def statics(table, levels):
    """N, the length in contact, H and whether it stands, at each level of the reservoir."""
    outline, lower, share = np.array(table["section"]), table["tailwater"], table["crest_water"]
    length, upper = outline[-1, 0], levels.clip(0)[:, None]
    highest = np.flatnonzero(outline[:, 1] == outline[:, 1].max())
    t, push, down, moment = (np.arange(300) + 0.5) / 300, 0, 0, 0
    for i, (a, b) in enumerate(pairwise(outline)):
        (x, y), (dx, dy) = (a + np.outer(t, b - a)).T, (b - a) / len(t)
        part = 1 if i < highest[0] else share if i < highest[-1] else 0
        p = WATER * (part * (upper - y).clip(0) + (1 - part) * (lower - y).clip(0))
        column = (p + table["concrete_unit_weight"] * y) * dx
        push, down = push + p.sum(axis=1) * dy, down + column.sum(axis=1)
        moment = moment + np.sum(column * (length - x) - p * dy * y, axis=1)

    def with_crack(crack):
        """V, and the moment about the toe."""
        drains = table.get("drains", {"distance": length / 2, "uplift_factor": 1})
        at = np.maximum(drains["distance"], crack)
        head = upper + (lower - upper) * (at - crack) / (length - crack)
        if "drains" in table:
            drained = np.minimum(head, lower + drains["uplift_factor"] * (upper - lower))
            head = np.where(crack <= drains["distance"], drained, head)
        net, turning = down[:, None], moment[:, None]
        for (x1, h1), (x2, h2) in pairwise(
            [(0, upper), (crack, upper), (at, head), (length, lower)]
        ):
            net = net - WATER * (x2 - x1) * (h1 + h2) / 2
            arms = h1 * (3 * length - 2 * x1 - x2) + h2 * (3 * length - x1 - 2 * x2)
            turning = turning - WATER * (x2 - x1) * arms / 6
        return net, turning

    crack = np.zeros((len(levels), 1))
    if table["crack"] == "propagate":
        for step in (length / 200, length / 200**2, length / 200**3):
            tried = (crack + step * np.arange(201)).clip(max=length * (1 - 1e-9))
            # The last crack that the drains can close may lie between two steps.
            drains = table.get("drains", {"distance": 0})["distance"]
            tried = np.where((tried > drains) & (tried - step < drains), drains, tried)
            net, turning = with_crack(tried)
            closed = 3 * turning >= net * (length - tried)
            first = np.where(closed.any(axis=1), closed.argmax(axis=1), 200)[:, None]
            crack = np.take_along_axis(tried, (first - 1).clip(0), axis=1)
    net, turning = (a[:, 0] for a in with_crack(crack))
    stands = (net > 0) & (turning > 0) & (turning < net * length) & (crack[:, 0] < 0.9999 * length)
    contact, toe = length - crack[:, 0], (4 * net * length - 6 * turning) / length**2
    heel = 2 * net / length - toe
    if table["crack"] == "cutoff":
        contact = np.where(heel < 0, length * toe / (toe - heel), length)
        net = np.where(heel < 0, toe * contact / 2, net)
    return net, contact, push, stands


def trial(seed):
    random = np.random.default_rng([3, seed])
    height = 10 ** random.uniform(0.6, 2)
    length, batter, crest, neck = random.uniform([0.55, 0, 0.08, 0.7], [1.2, 0.1, 0.35, 0.98])
    batter *= random.random() < 0.5
    section = [
        [0, 0],
        [batter, 0.5],
        [batter, 1],
        [batter + crest, 1],
        [batter + crest, neck],
        [length, 0],
    ]
    variables = {
        "f": variable("lognormal", random.uniform(0.65, 1.1), random.uniform(0.08, 0.2)),
        "c": variable("lognormal", height * random.uniform(0.1, 4), random.uniform(0.2, 0.5)),
        "h": variable(
            random.choice(["normal", "gumbel"]),
            height * random.uniform(0.7, 0.97),
            random.uniform(0.02, 0.1),
        ),
    }
    table = {
        "section": (height * np.array(section)).tolist(),
        "concrete_unit_weight": random.uniform(22.5, 25),
        "tailwater": height * random.choice([0, random.uniform(0, 0.25)]),
        "crest_water": float(random.choice([0, 0, 0.5, 1])),
        "crack": str(random.choice(["propagate", "cutoff"])),
    }
    if random.random() < 0.6:
        distance, factor = random.uniform([0.05, 0.2], [0.3, 0.8])
        table["drains"] = {"distance": distance * length * height, "uplift_factor": factor}
    names = {"friction": "f", "cohesion": "c", "reservoir": "h"}
    result = dualform.analyse(
        case_of(
            {"variables": variables, "gravity_dam": table | names, "simulation": {"seed": seed}}
        )
    )
    found, details = Trial(result.warnings), result.details["gravity_dam"]
    f, c, h = (entry["mean"] for entry in variables.values())
    (net,), (contact,), (push,), (stands,) = statics(table, np.array([h]))
    found.expect(
        "F", details["factor_of_safety"], stands * (net * f + contact * c) / push, rel=1e-3
    )
    found.expect(
        "crack", details["crack_length"], length * height - stands * contact, abs=1e-3 * height
    )

    edges = np.linspace(-5, 8, 5201)
    net, contact, push, stands = (
        a[:, None] for a in statics(table, at_normal(variables["h"], edges[1:] - 0.00125))
    )
    z = np.linspace(-8, 8, 801)
    needed = (push - net * at_normal(variables["f"], z)) / np.where(stands, contact, 1)
    given = np.where(stands, frozen(variables["c"]).cdf(needed), 1) @ stats.norm.pdf(z) * 0.02
    if (expected := -np.diff(stats.norm.sf(edges)) @ given) > 1e-12:
        found.pairs.append((recommended(result.top_event), expected))
    return found
