"""Sweeps, simulation and scaling, each as a ratio: python benchmarks/studies.py"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
import tracemalloc
from functools import partial
from unittest import mock

import numpy as np
import openturns as ot
import peers
from problems import PROBLEMS, Problem, lognormal

import dualform
from dualform.solvers.simulation import crude
from dualform.solvers.simulation.target import generator

POINTS = 1000
FILTER = Problem(lognormal((0.21, 0.0155), (0.0314, 0.0123)), ["9 - x1 / x2"])


def timed(work, repeats=3):
    """The best time, and the result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def in_turn(first, second, repeats):
    """As `timed` for each, alternating, so that a slow spell of the machine hits both."""
    runs = [(timed(first, 1), timed(second, 1)) for _ in range(repeats)]
    return [min(each, key=lambda run: run[0]) for each in zip(*runs)]


def sweep(label, problem, first, last):
    """Over the mean of x1. The peers start from the last design point; Pystra also cold."""
    means, (family, _, sd), (formula,) = (
        np.linspace(first, last, POINTS),
        problem.variables[0],
        problem.limit_states,
    )
    each = [[(family, mean, sd), *problem.variables[1:]] for mean in means]

    def ours():
        return [
            p.limit_states["g1"].beta
            for p in dualform.sweep(problem.case(), {"x1.mean": means}).points
        ]

    def openturns():
        function, betas, start = peers.openturns_function(each[0], formula), [], None
        for variables in each:
            distribution = peers.openturns_distribution(variables)
            result = peers.openturns_form(
                function, distribution, ot.AbdoRackwitz(), start or distribution.getMean()
            )
            result.getHasoferReliabilityIndexSensitivity()
            start = result.getPhysicalSpaceDesignPoint()
            betas.append(peers.signed(result))
        return betas

    def pystra(warm):
        function, betas, start = peers.python_function(each[0], formula), [], None
        for variables in each:
            form = peers.pystra_form(variables, function, start)
            start = form.getDesignPoint(uspace=False) if warm else None
            betas.append(float(np.ravel(form.getBeta())[0]))
        return betas

    own, found = timed(ours)
    ratios = []
    for peer in (openturns, lambda: pystra(True), lambda: pystra(False)):
        seconds, betas = timed(peer, 1)
        assert np.allclose(found, betas, atol=2e-3), peer
        ratios.append(seconds / own)
    print(
        f"Sweep, {label}: {1000 * own / POINTS:.3f} ms a point; {ratios[0]:.1f} times OpenTURNS, "
        f"{min(ratios[1:]):.1f} times Pystra"
    )


def monte_carlo(samples=4_000_000):
    given = dualform.load("filter_group1")

    def ours(count):
        case = dualform.Case(
            variables=given.variables,
            correlation=given.correlation,
            filter={"base_group": 1},
            simulation={"samples": count},
        )
        return dualform.analyse(case).systems["filter_and_base"].simulation.pf

    random = {name: v for name, v in given.variables.items() if v.sd}
    names, correlation = list(random), ot.CorrelationMatrix(len(random))
    for pair in given.correlation.pairs:
        correlation[names.index(pair.first), names.index(pair.second)] = pair.value
    marginals = [ot.LogNormalMuSigma(v.mean, v.sd).getDistribution() for v in random.values()]
    # Sampling the logarithms directly is several times faster than going through a copula.
    logs = ot.Normal(
        [m.getParameter()[0] for m in marginals],
        [m.getParameter()[1] for m in marginals],
        correlation,
    )
    margins = [
        "log(9) - D15F + d85B",
        "log(0.2) - D15F",
        "D15F - d15B - log(4)",
        "log(20) - D60F + D10F",
    ]
    margins += [f"log(5) - D{i + 15}F + D{i}F" for i in (5, 15, 30, 50, 70)] + [
        "log(0.5) + D85F",
        "D5F - log(0.075)",
    ]
    function = ot.SymbolicFunction(names, margins)

    def openturns():
        fails = (
            np.asarray(function(logs.getSample(100_000))) <= 0 for _ in range(samples // 100_000)
        )
        return np.mean([(f[:, :2].all(axis=1) | f[:, 2:].any(axis=1)).mean() for f in fails])

    def normals():
        for chunk in range(samples // 2**14):
            generator(1, chunk).standard_normal((len(given.variables), 2**14))

    rest = timed(lambda: ours(1))[0]
    own, pf = timed(lambda: ours(samples))
    with mock.patch.object(crude, "cores", lambda: 1):
        one_core = timed(lambda: ours(samples))[0] - rest
    theirs, expected = timed(openturns, 1)
    assert abs(pf - expected) < 2e-3
    print(
        f"Monte Carlo: {samples / (own - rest) / 1e6:.1f} million samples a second on "
        f"{crude.cores()} cores, {theirs / (own - rest):.1f} times OpenTURNS; on one core, "
        f"{one_core / timed(normals)[0]:.2f} times the normals alone"
    )


def scaling():
    def simulated(count):
        return dualform.analyse(FILTER.case(simulation={"samples": count}))

    studies = {
        "points": (
            lambda n: dualform.sweep(FILTER.case(), {"x1.mean": np.linspace(0.1, 0.25, n)}),
            1000,
        ),
        "samples": (simulated, 10**7),
        "cases": (lambda n: dualform.rank([FILTER.case()] * n), 10),
    }
    for label, (work, count) in studies.items():
        (few, _), (many, _) = in_turn(partial(work, count), partial(work, 10 * count), 2)
        print(f"Ten times the {label}: {many / few:.1f} times the time")
    peaks = []
    for count in (10**7, 10**8):
        tracemalloc.start()
        simulated(count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    print(f"Ten times the samples: {peaks[1] / peaks[0]:.2f} times the memory")


if __name__ == "__main__":
    sweep("a filter criterion", FILTER, 0.1, 0.25)
    sweep("RP38", PROBLEMS["RP38"], 300, 400)
    monte_carlo()
    scaling()
