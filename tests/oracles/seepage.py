"""Zoned sections with contrasts up to a million. Rectangular dams have Charny's discharge; the
others must converge, balance, keep their heads in range, and match their mirror images."""

from itertools import pairwise

import numpy as np
import shapely

from dualform.models.variables.space import Space
from dualform.structures.seepage.table import SeepageTable
from oracles import Trial


def solver(table):
    return SeepageTable.model_validate(table).snapshots(Space({}, {}, ()), None).solver


def zones_of(shapes, random):
    span = random.uniform(0, 6)
    powers = random.permutation(np.r_[0, span, random.uniform(0, span, 9)][: len(shapes)])
    return [
        {"polygon": np.array(shape.exterior.coords).tolist(), "permeability": 1e-3 / 10**power}
        | {"anisotropy": random.choice([1, 10 ** random.uniform(-1, 0)])}
        for shape, power in zip(shapes, powers.tolist())
    ]


def rectangular(random):
    height, x = (
        random.uniform(5, 50),
        np.cumsum(np.r_[0, random.uniform(0.2, 1, random.integers(1, 5))]),
    )
    zones = zones_of(
        [shapely.box(a * height, 0, b * height, height) for a, b in pairwise(x)], random
    )
    upper, lower = (
        height * random.uniform(0.6, 0.95),
        height * random.choice([0, random.uniform(0, 0.4)]),
    )
    resistance = np.diff(x) * height @ [1 / zone["permeability"] for zone in zones]
    table = {"zones": zones, "reservoir": upper, "tailwater": float(lower)}
    return table, (upper**2 - lower**2) / (2 * resistance)


def embankment(random):
    height = random.uniform(8, 60)
    up, crest, down = np.cumsum(random.uniform([1.8, 0.2, 1.8], [3, 0.5, 2.8])) * height
    depth, lean, half = random.uniform([0.3, -0.3, 0.1], [1.2, 0.1, 0.4]) * height
    foot, top = (
        (up + crest) / 2 + lean + np.array([-half, half]),
        np.interp([0.3, 0.7], [0, 1], [up, crest]),
    )
    shapes = [
        [(0, 0), (foot[0], 0), (top[0], height), (up, height)],
        [(foot[0], 0), (foot[1], 0), (top[1], height), (top[0], height)],
        [(foot[1], 0), (down, 0), (crest, height), (top[1], height)],
        [
            (-2 * height, 0),
            (-2 * height, -depth),
            (down + 2 * height, -depth),
            (down + 2 * height, 0),
        ],
    ][: random.integers(3, 5)]
    table = {"zones": zones_of(list(map(shapely.Polygon, shapes)), random)}
    table["reservoir"] = height * random.uniform(0.5, 0.95)
    options = {
        "tailwater": height * random.uniform(0, 0.2),
        "drains": [{"line": [[down - random.uniform(0.5, 1.5) * height, 0], [down, 0]]}],
        "cutoffs": [
            {"line": [[foot.mean(), 0.1 * height], [foot.mean(), -0.6 * depth * (len(shapes) > 3)]]}
        ],
    }
    table |= {key: value for key, value in options.items() if random.random() < 0.5}
    # Tailwater would pour into the drain.
    return {k: v for k, v in table.items() if k != "tailwater" or "drains" not in table}, None


def mirrored(item, key=""):
    if key in ("polygon", "line"):
        return [[-x, y] for x, y in item]
    if isinstance(item, dict):
        return {k: mirrored(value, k) for k, value in item.items()}
    return list(map(mirrored, item)) if isinstance(item, list) else item


def trial(seed):
    random = np.random.default_rng([7, seed])
    table, exact = (embankment if seed % 3 else rectangular)(random)
    own = solver(table)
    results = own.at_means
    found = Trial((f"seepage: a mesh error of {own.error:.0%}",) * (own.error > 0.02))
    found.expect("convergence", results.flow.converged, 1)
    found.expect("the mass balance", results.mass_balance, 0, abs=1e-3)
    heads = (results.flow.mesh.nodes[:, 1] + results.flow.pressure)[results.flow.full]
    found.expect("the highest head", heads.max(), table["reservoir"], abs=0.01 * own.section.height)
    if exact is None:
        other = solver(mirrored(table) | {"upstream": "right"}).at_means
        found.expect("the mirror image's convergence", other.flow.converged, 1)
        found.expect(
            "its exit level",
            other.exit_point[1],
            results.exit_point[1],
            abs=0.03 * own.section.height,
        )
        exact = other.discharge
    found.expect(
        "the discharge", results.discharge, exact, rel=0.015 + 2 * own.error * bool(found.warnings)
    )
    return found
