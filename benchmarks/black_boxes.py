"""The smooth public limit states as outside functions: true calls, beside OpenTURNS's FORM."""

import sys

import numpy as np
import openturns as ot
import peers
from problems import PROBLEMS

import dualform


def ours(problem, g, simulate):
    def margin(x):
        return g(*(x[name] for name in peers.names(problem.variables)))

    case = problem.case(only=dualform.Function(margin))
    if simulate:
        return dualform.analyse(case)
    # A sweep gives beta and every sensitivity, with no simulation.
    datum, value = next(iter(case.data.items()))
    return dualform.sweep(case, {datum: [value]}).points[0]


def theirs(problem, g, beta):
    """The fewest calls of any of its solvers that reaches the same beta, with forward differences
    and a tolerance no tighter than ours."""
    distribution, counts = peers.openturns_distribution(problem.variables), []
    for solver in (ot.AbdoRackwitz(), ot.SQP(), ot.Cobyla()):
        calls = set()

        def counted(x, calls=calls):
            calls.add(tuple(x))
            return [g(*x)]

        function = ot.PythonFunction(len(problem.variables), 1, counted)
        steps = 1e-6 * distribution.getStandardDeviation()
        function.setGradient(
            ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation())
        )
        solver.setMaximumAbsoluteError(1e-2)
        try:
            found = peers.openturns_form(function, distribution, solver, distribution.getMean())
            found.getHasoferReliabilityIndexSensitivity()
        except Exception:
            continue
        if abs(peers.signed(found) - beta) < 0.005:
            counts.append(len(calls))
    return min(counts, default=None)


def main():
    print("problem   n   beta  error  dbeta off  calls  OpenTURNS   with simulation  pf off")
    both = []
    for name, problem in PROBLEMS.items():
        formula, size = problem.limit_states[0], len(problem.variables)
        if sys.argv[1:] and name not in sys.argv:
            continue
        # RP63 has 100 variables, which is past the limit for a function.
        if (
            size > 40
            or len(problem.limit_states) > 1
            or any(k in formula for k in ("min", "max", "abs"))
        ):
            continue
        g = peers.python_function(problem.variables, formula)
        exact = dualform.analyse(problem.case(only=formula)).limit_states["g"]
        found, whole = ours(problem, g, False).limit_states["g"], ours(problem, g, True)
        run, peer = whole.limit_states["g"], theirs(problem, g, exact.beta)
        slopes = np.array(
            [
                [
                    p.sensitivities[d].dbeta * (abs(s.value) or 1) if p.sensitivities else np.nan
                    for p in (found, exact)
                ]
                for d, s in exact.sensitivities.items()
            ]
        )
        off = np.abs(np.diff(slopes)).max() / np.abs(slopes[:, 1]).max()
        print(
            f"{name:7} {size:3} {exact.beta:6.3f} {(found.beta or np.nan) - exact.beta:7.4f} "
            f"{off:8.1%} {found.evaluations:7} {peer or 'fails':>8} {run.evaluations:15} "
            f"{(run.simulation.pf or 0) / exact.simulation.pf - 1:+12.1%}",
            *(w[:50] for w in whole.warnings if "calls" in w),
            flush=True,
        )
        both += [(found.evaluations, peer)] * bool(peer)
    print("Where both reach beta: {} calls, beside {}.".format(*np.sum(both, axis=0)))


if __name__ == "__main__":
    main()
