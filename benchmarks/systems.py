"""Sweeps of systems and kinks beside OpenTURNS, and a hazard beside a plain run.

python benchmarks/systems.py
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import openturns as ot
import peers
from scipy import stats
from studies import timed

import dualform

POINTS = 200
EXCESS = "response * (h - h_exit)"
CRITICAL = (
    "L * 0.25 * (26 - 9.81) / 9.81 * tan(37 * pi / 180)"
    " * 0.208e-3 / (1.33e-6 * k / 9.81 * L)**(1/3)"
    " * (d70 / 0.208)**0.4 * 0.91 * (D / L)**(0.28 / ((D / L)**2.8 - 1) + 0.04)"
)
KINKED = dualform.Case(
    variables={
        "A": dualform.Lognormal(mean=10, sd=2),
        "B": dualform.Lognormal(mean=20, sd=2),
        "S": dualform.Gumbel(mean=4, sd=1),
    },
    limit_states={"g": "min(A, 0.9 * B) - S"},
)
# A case, the variable whose mean is swept, its range, its margins, and the kind of their system.
SWEEPS = {
    "balderhead": (
        dualform.load("balderhead"),
        ("D15F", 0.3, 2),
        [
            "0.7 - D15F",
            "20 - D60F / D10F",
            *(f"5 - D{i + 15}F / D{i}F" for i in (5, 15, 30, 50, 70, 85)),
            "D5F - 0.075",
        ],
        "series",
    ),
    "a kinked criterion": (KINKED, ("S", 3, 6), ["min(A, 0.9 * B) - S"], None),
    "levee_piping": (
        dualform.load("levee_piping"),
        ("h", 2.5, 4),
        [
            f"m_u * cover * (cover_weight - 9.81) / 9.81 - {EXCESS}",
            f"i_c - {EXCESS} / cover",
            f"m_p * {CRITICAL} - (h - h_exit - 0.3 * cover)",
        ],
        "parallel",
    ),
}


def series(results):
    """By scipy's multinormal: OpenTURNS's SystemFORM and its own take many seconds a point."""
    betas = np.array([peers.signed(result) for result in results])
    alphas = np.array([r.getStandardSpaceDesignPoint() for r in results]) / betas[:, None]
    law = stats.multivariate_normal(cov=alphas @ alphas.T, allow_singular=True, abseps=1e-4)
    return stats.norm.ppf(law.cdf(betas))


def sweep(label, case, over, margins, join):
    """OpenTURNS gives each member's beta and sensitivities, and the system's beta but no more."""
    name, first, last = over
    means, names = np.linspace(first, last, POINTS), list(case.variables)
    functions = [
        ot.SymbolicFunction(names, [g.replace("**", "^").replace("pi ", "pi_ ")]) for g in margins
    ]

    def ours():
        return dualform.sweep(case, {f"{name}.mean": means}).points

    def openturns():
        members, systems, starts = [], [], None
        for mean in means:
            variables = case.variables | {name: case.variables[name].with_data({"mean": mean})}
            distribution = peers.openturns_distribution(
                [(v.name, v.mean, v.sd) for v in variables.values()]
            )
            solver, x = ot.AbdoRackwitz(), ot.RandomVector(distribution)
            if join == "parallel":
                solver.setStartingPoint(distribution.getMean())
                events = [
                    ot.ThresholdEvent(ot.CompositeRandomVector(f, x), ot.Less(), 0)
                    for f in functions
                ]
                (form := ot.SystemFORM(solver, ot.IntersectionEvent(events))).run()
                results = form.getResult().getFORMResultCollection()
                systems.append(form.getResult().getGeneralisedReliabilityIndex())
            else:
                starts = starts or [distribution.getMean()] * len(functions)
                results = [
                    peers.openturns_form(f, distribution, solver, start)
                    for f, start in zip(functions, starts)
                ]
                starts = [result.getPhysicalSpaceDesignPoint() for result in results]
            if join == "series":
                systems.append(series(results))
            for result in results:
                result.getHasoferReliabilityIndexSensitivity()
            members.append(list(map(peers.signed, results)))
        return members, systems

    (own, points), (theirs, (members, systems)) = timed(ours, 2), timed(openturns, 1)
    assert np.allclose(
        [[g.beta for g in p.limit_states.values()] for p in points], members, atol=2e-3
    )
    gap = max(
        (abs([*p.systems.values()][-1].beta - beta) for p, beta in zip(points, systems)), default=0
    )
    print(
        f"Sweep, {label}: {1000 * own / POINTS:.1f} ms a point; {theirs / own:.1f} times "
        f"OpenTURNS; the systems' betas differ by up to {gap:.3f}"
    )


def hazard():
    dam = dualform.load("gravity_dam")
    field = {"method": "random_field", "scale_of_fluctuation": 20}
    table = dam.tables["gravity_dam"].model_dump() | {"averaging": field}
    curve = {"datum": "level", "exceedance": [[70, 0.9], [76, 0.1], [79, 1e-3], [80, 1e-5]]}

    def run(**risk):
        given = {"variables": dam.variables, "constants": dam.constants, "gravity_dam": table}
        return timed(lambda: dualform.analyse(dualform.Case(**given, **risk)), 2)[0]

    ratio = run(risk={"hazard": curve}) / run()
    print(f"A random field under a hazard: {ratio:.1f} times the run without")


if __name__ == "__main__":
    for label, problem in SWEEPS.items():
        sweep(label, *problem)
    hazard()
