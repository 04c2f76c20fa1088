"""Optimised designs, against SLSQP from many starts on betas that have a closed form."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

import dualform
from oracles import Trial


def trial(seed):
    random = np.random.default_rng([9, seed])
    size, count = random.integers(1, 5), random.integers(1, 4)
    unit, offset = 10 ** random.uniform(-3, 3), random.choice([0, 0, 100])
    money = 10 ** random.uniform(-2, 6)
    powers = random.uniform(0.2, 1.5, (count, size)) * random.choice([1, 1, 1, -0.3], (count, size))
    powers[:, 0] = np.abs(powers[:, 0])
    prices, bend = random.uniform(0.3, 3, size), random.choice([1, 1.5, 2])
    means, sds = random.uniform(1, 2, count), random.uniform(0.1, 0.4, count)
    goal, kind = random.uniform(1.5, 4.5), random.choice(["each", "least", "expected"])
    loss, capped = 10 ** random.uniform(1.5, 5), size > 1 and random.random() < 0.3

    x = [f"(x{i} / {unit} - {offset})" for i in range(size)]
    margins = [
        " * ".join(f"{own}**({p})" for own, p in zip(x, row)) + f" - S{j}"
        for j, row in enumerate(powers)
    ]
    if kind == "least" and count > 1:
        margins = [f"min({', '.join(margins)})"]
    names = [f"g{j}" for j in range(len(margins))]
    cost = " + ".join(f"{price} * {own}**{bend}" for price, own in zip(prices, x))
    case = dualform.Case(
        variables={f"S{j}": dualform.Normal(mean=means[j], sd=sds[j]) for j in range(count)},
        constants={f"x{i}": (offset + random.uniform(0.5, 6)) * unit for i in range(size)},
        limit_states=dict(zip(names, margins)),
        simulation={"samples": 10},
        targets={} if kind == "expected" else {name: {"beta": goal} for name in names},
        optimise={
            "minimise": f"{money} * ({cost})",
            "vary": {f"x{i}": [(offset + 0.5) * unit, (offset + 6) * unit] for i in range(size)},
            "constraints": [f"1.2 * {x[-1]} - {x[0]}"] * bool(capped),
            "failure_costs": dict.fromkeys(names, loss * money) if kind == "expected" else {},
        },
    )
    ours = dualform.optimise(case)
    found = Trial(tuple(w for w in ours.warnings if "did not settle" in w))

    def least(starts, means=means, goal=goal):
        def betas(y):
            return (np.prod(y**powers, axis=1) - means) / sds

        def slack(y):
            return np.r_[1, (betas(y) - goal) * (kind != "expected"), (1.2 * y[-1] - y[0]) * capped]

        def total(y):
            return prices @ y**bend + loss * ndtr(-betas(y)).sum() * (kind == "expected")

        how = {"bounds": [(0.5, 6)] * size, "constraints": {"type": "ineq", "fun": slack}}
        runs = [minimize(total, y, method="SLSQP", tol=1e-13, **how) for y in starts]
        return min((r for r in runs if slack(r.x).min() > -1e-7), key=lambda r: r.fun, default=None)

    best = least(random.uniform(0.5, 6, (12, size)))
    if ours.reached != (best is not None):
        found.faults.append(f"reached is {ours.reached}")
    elif best is not None:
        found.expect("the least cost", ours.cost / money, best.fun, rel=1e-3)
        step = 1e-3 * (np.arange(count) == 0)
        ends = [least([best.x], means + way * step) for way in (1, -1)]
        if all(ends) and not found.faults:
            dcost = (ours.sensitivities["S0.mean"].dcost or 0) / money
            expected = (ends[0].fun - ends[1].fun) / 2e-3
            found.expect("dcost", dcost, expected, rel=0.02, abs=2e-3 * best.fun)
    return found
