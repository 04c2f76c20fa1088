"""Hazard and fragility curves of many shapes, against quadrature."""

import numpy as np
from scipy import stats

import dualform
from dualform import Case, Normal
from oracles import Trial

EFFECTS = [
    "{p} * level",
    "{p} * level**2 / 6",
    "0.5 * {p} * level + {q} * exp(-((level - {at}) / {width})**2)",
    "{p} * level + 0.3 * {q} * sin(level / (0.3 + {width}))",
    "0.3 * {p} * level + {q} / (1 + exp(({at} - level) / {width}))",
    "{p} * max(level - {at}, 0) + 0.2 * level",
]
FUNCTIONS = {"exp": np.exp, "sin": np.sin, "max": np.maximum}


def hazard_curve(random):
    """From 0 to 10. Some repeat a level, end at 0, or are frequencies."""
    x = np.sort(np.r_[0, random.uniform(0.5, 9.5, random.integers(0, 5)), 10]).round(2)
    falls = np.diff(x) * random.uniform(0.5, 1.5, len(x) - 1) * random.uniform(1.2, 2)
    points = np.transpose([x, random.choice([1, 1, 20]) * np.exp(-np.r_[0, np.cumsum(falls)])])
    if len(x) > 2 and random.random() < 0.3:
        points = np.insert(points, 1, points[1], axis=0)
        points[2:, 1] *= 0.3
    return points.tolist() + [[10.5, 0]] * (random.random() < 0.3)


def integral(curve, pf):
    total = curve[-1][1] * pf(np.array([curve[-1][0]]))[0]
    for (x1, p1), (x2, p2) in zip(curve, curve[1:]):  # noqa: RUF007
        t = np.linspace(0, 1, 40_001)
        exceeded = p1 * (p2 / p1) ** t if p2 else p1 * (1 - t)
        total += -np.diff(exceeded) @ pf(x1 + (x2 - x1) * (t[1:] + t[:-1]) / 2)
    return -np.expm1(-total) if curve[0][1] > 1 else total


def trial(seed):
    random = np.random.default_rng([2, seed])
    p, q, at = random.uniform([0.5, 1.5, 1], [1.2, 4, 6]).round(2)
    effect = random.choice(EFFECTS).format(
        p=p, q=q, at=at, width=round(10 ** random.uniform(-1.3, 0), 3)
    )
    curve, kind = (
        hazard_curve(random),
        random.choice(["plain", "curved", "step", "steep", "relieved"]),
    )
    data = {
        "R.mean": random.uniform(4.5, 6),
        "R.sd": random.uniform(0.3, 0.9),
        "crest": random.uniform(3.5, 7),
    }
    bend = round(random.uniform(-0.06, 0.15), 3) * (kind == "curved")
    spread = {"step": 0, "steep": 10 ** random.uniform(-6, -2)}.get(kind, 1)
    y, weights = np.polynomial.hermite_e.hermegauss(30 if bend else 1)

    def conditional(level, data):
        margin = data["R.mean"] - eval(effect, FUNCTIONS | {"level": level})
        squares = bend * np.exp(-level / 4)[:, None] * 3 * y**2
        pf = stats.norm.sf((margin[:, None] + squares) / data["R.sd"]) @ weights / weights.sum()
        over = stats.norm.cdf((level - data["crest"]) / (spread or 1e-300))
        return {"plain": pf, "curved": pf, "relieved": pf * (1 - over)}.get(
            kind, pf + over - pf * over
        )

    variables = {"R": Normal(mean=data["R.mean"], sd=data["R.sd"])}
    members, constants = {"g": f"R - ({effect})"}, {"level": 0.0}
    if bend:
        variables["y"] = Normal(mean=0, sd=1)
        members["g"] += f" + {3 * bend} * exp(-level / 4) * y**2"
    if kind in ("step", "steep", "relieved"):
        variables["wave"], constants["crest"] = Normal(mean=0, sd=spread), data["crest"]
        members["other"] = "level - crest - wave" if kind == "relieved" else "crest + wave - level"
    case = Case(
        variables=variables,
        constants=constants,
        limit_states=members,
        systems={"dam": {"all" if kind == "relieved" else "any": list(members)}},
        risk={"hazard": {"datum": "level", "exceedance": curve}},
        simulation={"seed": seed},
    )
    result = dualform.analyse(case)
    risk, expected = result.details["risk"], integral(curve, lambda x: conditional(x, data))
    pf = risk["annual_pf_simulated" if risk["recommended"] == "simulation" else "annual_pf"]
    found = Trial(result.warnings, [(pf, expected)])
    if not bend:
        found.expect("annual_pf", risk["annual_pf"], expected, rel=0.01)
        for datum in data.keys() & case.data.keys():
            low, high = (
                integral(curve, lambda x, h=h, d=datum: conditional(x, data | {d: data[d] + h}))
                for h in (-0.01, 0.01)
            )
            slope = risk["sensitivities"].get(datum, {"dpf": 0})["dpf"]
            found.expect(
                f"dpf by {datum}", slope, (high - low) / 0.02, rel=0.04, abs=0.02 * expected
            )
    return found
