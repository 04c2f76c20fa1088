"""What must change nothing: order, names, units, the seed, an unrelated limit state; and whether a
datum is changed by a sweep or by hand."""

import re

import numpy as np

import dualform
from oracles import Trial, case_of, recommended, variable

FORMS = [
    "{k} * {0} - {1}",
    "{k} * {0} * {1} - {2}**2",
    "{k} * {0} - {1} * sqrt(abs({2}))",
    "{k} * min({0}, 1.1 * {1}) - {2}",
    "{k} - ({0} + {1}) / (1 + {2}**2)",
]
STRUCTURES = {
    "levee_piping": {"h.mean": (2, 4), "cover.mean": (2, 5), "d70.mean": (0.1, 0.5)},
    "gravity_dam": {"level": (60, 79), "K": (0.1, 1), "cohesion.sd": (50, 300)},
    "filter_group1": {
        "D15F.mean": (0.1, 0.4),
        "D10F.mean": (0.1, 0.2),
        "retention_size.limit": (0.1, 0.3),
    },
}


def tables_of(random):
    names = [f"x{i}" for i in range(random.integers(3, 7))]
    families = random.choice(["normal", "lognormal", "gumbel", "gamma"], len(names))
    formulas = {
        f"g{i}": random.choice(FORMS).format(
            *random.permutation(names), k=f"{random.uniform(1.3, 1.9):.2f} * k"
        )
        for i in range(4)
    }
    return {
        "variables": {
            n: variable(f, 1, random.uniform(0.05, 0.15)) for n, f in zip(names, families)
        },
        "constants": {"k": 1.0},
        "correlation": [("x0", "x1", round(random.uniform(-0.5, 0.5), 2))],
        "limit_states": formulas,
        "systems": {"both": {"all": ["g0", "g1"]}, "dam": {"any": ["both", "g2", "g3"]}},
    }


def variants(tables, random):
    """Each with what it calls the original's limit states and systems."""
    variables, formulas = tables["variables"], tables["limit_states"]

    def backwards(entries):
        return dict(reversed(entries.items()))

    yield (
        "order",
        tables
        | {
            "variables": backwards(variables),
            "limit_states": backwards(formulas),
            "systems": {"dam": {"any": ["g3", "g2", "both"]}, "both": {"all": ["g1", "g0"]}},
        },
    )
    yield "names", eval(re.sub(r"\bx(\d)", lambda m: f"v{9 - int(m[1])}", repr(tables)))
    unit = 10.0 ** random.integers(-6, 7)
    yield (
        "units",
        tables
        | {
            "variables": {name: entry | {"mean": unit} for name, entry in variables.items()},
            "limit_states": {
                name: f"{unit**2} * (" + re.sub(r"x\d", rf"(\g<0> / {unit})", text) + ")"
                for name, text in formulas.items()
            },
        },
    )
    yield "seed", tables | {"simulation": {"seed": int(random.integers(2, 1000))}}
    yield (
        "an unrelated limit state",
        tables
        | {
            "variables": {"other": variable("gumbel", 1, 0.2)} | variables,
            "limit_states": {"apart": "2 - other**2"} | formulas,
        },
    )


def parts(result):
    return {**result.limit_states, **result.systems}


def compare(found, what, ours, theirs):
    for name, part in ours.items():
        # A system's figure holds the error of an integral.
        slack = 2e-3 if hasattr(part, "bounds") else 1e-5
        if part.status != theirs[name].status:
            found.faults.append(f"{what}: {name} is {theirs[name].status}, not {part.status}")
        elif part.beta is not None:
            found.expect(f"{what}: beta of {name}", theirs[name].beta, part.beta, abs=slack)


def trial(seed):
    random = np.random.default_rng([5, seed])
    case = case_of(tables := tables_of(random))
    result = dualform.analyse(case)
    found = Trial(result.warnings)
    for what, changed in variants(tables, random):
        other = parts(dualform.analyse(case_of(changed)))
        compare(found, what, parts(result), other)
        for name, part in parts(result).items():
            # Two figures, each good to 5 %.
            found.expect(
                f"{what}: pf of {name}",
                recommended(other[name]),
                recommended(part),
                rel=0.12,
                abs=1e-12,
            )
    ranges = {
        "k": (0.8, 1.3),
        "x0.cov": (0.02, 0.2),
        "x1.mean": (0.8, 1.2),
        "rho(x0,x1)": (-0.8, 0.8),
    }
    if seed % 2:
        name = random.choice(list(STRUCTURES))
        case, ranges = dualform.load(str(name)), STRUCTURES[name]
    datum, only = str(random.choice(list(ranges))), ()
    for _ in range(2):
        swept = dualform.sweep(case, {datum: np.linspace(*ranges[datum], 9)}, only=only)
        point = swept.points[random.integers(9)]
        compare(
            found,
            f"a sweep of {datum}",
            parts(point),
            parts(dualform.analyse(case.with_data(point.at))),
        )
        only = [str(random.choice(list(point.limit_states)))]
    return found
