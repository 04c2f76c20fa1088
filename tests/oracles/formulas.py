"""Curved limit states of two correlated variables, and their systems, against a fine grid."""

import numpy as np
from scipy import stats

import dualform
from oracles import Trial, at_normal, case_of, recommended, variable

FORMS = [
    "{p} * a + {q} * b",
    "{p} * a * b + {q} * a",
    "a**{n} + {q} * b",
    "{p} * exp(a - 1) + {q} * b**2",
    "max({p} * a, {q} * b)",
    "sqrt(a**2 + {p} * b**2)",
    "{p} * a + {q} * sin(3 * b)",
    "abs(a - {p} * b)",
]
FUNCTIONS = {"exp": np.exp, "sqrt": np.sqrt, "sin": np.sin, "max": np.maximum, "abs": np.abs}


def trial(seed):
    random = np.random.default_rng([1, seed])
    families = random.choice(["normal", "lognormal", "gumbel", "gamma"], 2)
    variables = {n: variable(f, 1, random.uniform(0.05, 0.18)) for n, f in zip("ab", families)}
    rho = round(random.choice([0, random.uniform(-0.7, 0.7)]), 2)
    edges = np.linspace(-7.5, 7.5, 1501)
    # Off the cells' centres at random, lest a straight boundary cut every cell alike.
    u, v = (edges[:-1] + 0.01 * random.random((1500, 1500)) for _ in "uv")
    u, weights = u.T, np.outer(*[np.diff(stats.norm.cdf(edges))] * 2)
    table = np.linspace(-11, 11, 4001)
    values = {
        name: np.interp(z, table, at_normal(variables[name], table))
        for name, z in (("a", u), ("b", rho * u + np.sqrt(1 - rho**2) * v))
    }
    formulas, fails = {}, {}
    for name in ("g1", "g2", "g3"):
        p, q, n = random.uniform([0.3, -1, 1.5], [1.5, 1.5, 3]).round(2)
        load = random.choice(FORMS).format(p=p, q=q, n=int(n + 0.5))
        effect = eval(load, FUNCTIONS | values)
        order = np.argsort(-effect[::5, ::5], axis=None)
        beyond = 25 * np.cumsum(weights[::5, ::5].flat[order]) > stats.norm.sf(random.uniform(1, 4))
        limit = round(effect[::5, ::5].flat[order[np.argmax(beyond)]], 4)
        formulas[name], fails[name] = f"{limit} - ({load})", effect >= limit
    systems = {"series": {"any": ["g1", "g2", "g3"]}, "parallel": {"all": ["g1", "g2"]}}
    fails["series"], fails["parallel"] = (
        fails["g1"] | fails["g2"] | fails["g3"],
        fails["g1"] & fails["g2"],
    )
    result = dualform.analyse(
        case_of(
            {"variables": variables, "limit_states": formulas, "systems": systems}
            | {"correlation": [("a", "b", rho)], "simulation": {"seed": seed}}
        )
    )
    found = Trial(result.warnings)
    for name, part in {**result.limit_states, **result.systems}.items():
        if (expected := weights[fails[name]].sum()) > 1e-8:
            found.pairs.append((recommended(part), expected))
    return found
