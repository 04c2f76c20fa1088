"""Three published problems: `optimise`, beside a double loop of SLSQP over OpenTURNS's FORM.

An analysis is one limit state solved at one design. SLSQP takes its gradients by differences, as
it does unless it is given them, and no design is analysed twice.
"""

import time
from functools import cache

import numpy as np
import openturns as ot
from scipy.optimize import minimize

import dualform
from dualform import Lognormal, Normal

ot.Log.Show(ot.Log.NONE)
PROBLEMS = {
    "three criteria": (
        6.7257,
        3,
        {
            "variables": {"a": Normal(mean=5, sd=0.3), "b": Normal(mean=5, sd=0.3)},
            "limit_states": {
                "g1": "a**2 * b / 20 - 1",
                "g2": "(a + b - 5)**2 / 30 + (a - b - 12)**2 / 120 - 1",
                "g3": "80 / (a**2 + 8 * b + 5) - 1",
            },
            "optimise": {
                "minimise": "a.mean + b.mean",
                "vary": {"a.mean": [2, 10], "b.mean": [2, 10]},
            },
        },
        np.sum,
    ),
    "short column": (
        216.7,
        2.5,
        {
            "variables": {
                "Y": Lognormal(mean=5, sd=0.5),
                "M": Normal(mean=2000, sd=400),
                "P": Normal(mean=500, sd=100),
            },
            "constants": {"b": 10, "h": 20},
            "correlation": [("M", "P", 0.5)],
            "limit_states": {"g": "1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y))**2"},
            "optimise": {"minimise": "b * h", "vary": {"b": [5, 15], "h": [15, 25]}},
        },
        np.prod,
    ),
    "cantilever": (
        9.52,
        3,
        {
            "variables": {
                "R": Normal(mean=40000, sd=2000),
                "X": Normal(mean=500, sd=100),
                "Y": Normal(mean=1000, sd=100),
            },
            "constants": {"w": 2.5, "t": 2.5},
            "limit_states": {"g": "1 - (600 * Y / (w * t**2) + 600 * X / (w**2 * t)) / R"},
            "optimise": {"minimise": "w * t", "vary": {"w": [1, 4], "t": [1, 4]}},
        },
        np.prod,
    ),
}


def form(case, formula, design):
    data, names = {**case.data, **design}, list(case.variables)
    marginals = [
        ot.Normal(data[f"{name}.mean"], v.sd)
        if v.name == "normal"
        else ot.LogNormalMuSigma(v.mean, v.sd).getDistribution()
        for name, v in case.variables.items()
    ]
    matrix = ot.CorrelationMatrix(len(names))
    for pair in case.correlation.pairs:
        matrix[names.index(pair.first), names.index(pair.second)] = pair.value
    joint = ot.JointDistribution(marginals, ot.NormalCopula(matrix))
    g = ot.SymbolicFunction([*names, *case.constants], [formula.replace("**", "^")])
    fixed = range(len(names), g.getInputDimension())
    g = ot.ParametricFunction(g, list(fixed), [data[name] for name in case.constants])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(joint)), ot.Less(), 0)
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
        solver.setStartingPoint(joint.getMean())
        solver.setMaximumCallsNumber(100_000)
        try:
            (analysis := ot.FORM(solver, event)).run()
            return analysis.getResult().getGeneralisedReliabilityIndex()
        except (RuntimeError, TypeError):
            continue
    return np.nan


def double_loop(case, given, target, cost, **options):
    vary = given["optimise"]["vary"]

    @cache
    def margins(x):
        design = dict(zip(vary, x))
        return np.array([form(case, g, design) - target for g in case.limit_states.values()])

    found = minimize(
        cost,
        [case.data[datum] for datum in vary],
        method="SLSQP",
        bounds=list(vary.values()),
        constraints={"type": "ineq", "fun": lambda x: margins(tuple(x))},
        options=options,
    )
    return found.fun, margins.cache_info().misses


if __name__ == "__main__":
    for name, (published, target, given, cost) in PROBLEMS.items():
        count = len(given["limit_states"])
        case = dualform.Case(**given, targets={g: {"beta": target} for g in given["limit_states"]})
        start = time.perf_counter()
        ours = dualform.optimise(case)
        middle = time.perf_counter()
        theirs, designs = double_loop(case, given, target, cost, eps=1e-5)
        print(
            f"{name}: published {published}; dualform {ours.cost:.6g} in "
            f"{len(ours.iterations) * count} analyses ({middle - start:.1f} s, with its closing "
            f"check); double loop {theirs:.6g} in {designs * count} "
            f"({time.perf_counter() - middle:.1f} s); ratio {len(ours.iterations) / designs:.2f}"
        )
