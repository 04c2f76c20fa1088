"""`dualform_ipopt` beside the real executable, on models that know nothing of reliability."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition as Ended

import dualform  # noqa: F401

SUFFIXES = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def model(sense=pyo.minimize):
    """With an active bound on either side, a range, a fixed variable, a parameter and a block."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 3), initialize=2)
    m.fixed, m.total = pyo.Var(initialize=0.5), pyo.Param(initialize=12.0, mutable=True)
    m.fixed.fix()
    cost = m.x[0] ** 2 + (m.x[1] - 5) ** 2 + pyo.exp(m.fixed * m.x[2]) + (m.x[3] - m.x[2]) ** 2
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    m.part = pyo.Block()
    m.part.sphere = pyo.Constraint(expr=m.x[2] ** 2 + m.x[3] ** 2 == m.total)
    m.gap = pyo.Constraint(expr=(-0.1, m.x[3] - m.x[2], 0.2))
    for name in SUFFIXES:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def figures(m):
    bounds = [getattr(m, name).get(x, 0) for name in SUFFIXES[1:] for x in m.x.values()]
    return [*(x.value for x in m.x.values()), m.dual[m.part.sphere], m.dual[m.gap], *bounds]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_and_multipliers_are_the_executables(sense, executable):
    ours, theirs = model(sense), model(sense)
    pyo.assert_optimal_termination(pyo.SolverFactory("dualform_ipopt").solve(ours))
    pyo.SolverFactory("ipopt", executable=executable).solve(theirs)
    assert figures(ours) == pytest.approx(figures(theirs), abs=1e-5)


def test_the_usual_arguments(tmp_path):
    m = model()
    with pyo.SolverFactory("dualform_ipopt") as solver:
        solver.options["tol"] = "1e-9"
        results = solver.solve(
            m, load_solutions=False, timelimit=60, logfile=tmp_path / "log", keepfiles=False
        )
        assert m.x[0].value == 2 and solver.version()[0] == 3
        assert "Optimal Solution Found" in (tmp_path / "log").read_text()
        with pytest.raises(ValueError, match="options"):
            solver.solve(m, options={"no_such_option": 1})
    m.solutions.load_from(results)
    assert m.x[0].value == pytest.approx(1)


def test_it_says_why_it_stopped():
    solver, m = pyo.SolverFactory("dualform_ipopt"), model()
    assert (
        solver.solve(m, options={"max_iter": 1}).solver.termination_condition == Ended.maxIterations
    )
    m.total = 100
    assert solver.solve(m).solver.termination_condition == Ended.infeasible


def test_equations_without_an_objective():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.cube = pyo.Constraint(expr=m.x**3 == 8)
    pyo.assert_optimal_termination(pyo.SolverFactory("dualform_ipopt").solve(m))
    assert m.x.value == pytest.approx(2)


def test_the_import_alone_registers_it():
    program = (
        "import dualform, pyomo.environ as p; assert p.SolverFactory('dualform_ipopt').available()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
