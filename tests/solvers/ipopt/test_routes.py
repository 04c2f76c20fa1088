import io
import math
import os
import pickle
import sys

import pyomo.environ as pyo
import pytest
from helpers import BRIEF, one, spillway

import dualform
from dualform import Case, Exponential, Gamma, Gumbel, InputError, Normal, TruncatedNormal, Weibull

CASES = {
    "filter": lambda: Case(
        variables=(given := dualform.load("filter_group1")).variables,
        correlation=given.correlation,
        filter={"base_group": 1},
        simulation=BRIEF,
    ),
    "block": spillway,
    "special functions": lambda: one(
        "R - S * T",
        {
            "R": Weibull(mean=3e7, sd=4e6),
            "S": Gamma(mean=1e16, sd=3e15),
            "T": TruncatedNormal(mean=1e-9, sd=2e-10, lower=0),
        },
        correlation={"kind": "pearson", "pairs": [("R", "S", 0.3)]},
    ),
    "corner": lambda: one("max(3 - x, 4 - y)"),
    "beta zero": lambda: one("3 * x - 4 * y"),
    "negative beta": lambda: one("x - y - 2"),
}


@pytest.mark.parametrize("name", CASES)
def test_both_routes_give_the_same_duals(name, executable):
    case = CASES[name]()
    embedded, external = (dualform.analyse(case, solver=s) for s in ("embedded", executable))
    for key, ours in embedded.limit_states.items():
        theirs = external.limit_states[key]
        assert theirs.beta == pytest.approx(ours.beta, abs=1e-7)
        for datum, s in ours.sensitivities.items():
            floor = 1e-7 / (abs(s.value) or 1)
            assert theirs.sensitivities[datum].dbeta == pytest.approx(s.dbeta, rel=1e-6, abs=floor)


@pytest.mark.skipif(sys.platform == "win32", reason="makes a symbolic link")
@pytest.mark.parametrize(("solver", "variable"), [("idaes", "IDAES_DATA"), ("ipopt", "PATH")])
def test_an_executable_is_found(solver, variable, executable, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    os.symlink(executable, tmp_path / "bin" / "ipopt")
    monkeypatch.setenv(variable, str(tmp_path if solver == "idaes" else tmp_path / "bin"))
    assert dualform.analyse(one("5 - 3*x - 4*y"), solver=solver).top_event.beta == pytest.approx(1)


@pytest.mark.parametrize("solver", ["idaes", "ipopt", "no/such/file", sys.executable])
def test_a_missing_or_wrong_executable_says_how_to_get_one(solver, tmp_path, monkeypatch):
    for variable in ("PATH", "HOME", "USERPROFILE", "IDAES_DATA", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    with pytest.raises(InputError, match="idaes get-extensions"):
        dualform.analyse(one("3 - x"), solver=solver)


def test_formulation_is_the_model_whose_duals_are_reported():
    case = spillway()
    model, found = dualform.formulation(case, "g"), dualform.analyse(case).limit_states["g"]
    assert isinstance(model, pyo.ConcreteModel)
    assert pyo.value(model.half_beta_squared) == pytest.approx(found.beta**2 / 2)
    assert model.criterion.depth.value == pytest.approx(2.5)
    assert set(model.lock) == set(case.data)
    for datum, s in found.sensitivities.items():
        assert not model.datum[datum].fixed
        assert model.dual[model.lock[datum]] / found.beta == pytest.approx(s.dbeta)


@pytest.mark.parametrize("own_solver", [True, False])
def test_formulation_can_be_changed_and_solved(own_solver, executable):
    model = dualform.formulation(spillway(), "g")
    model.given["freeboard"] = 3.5
    solver = (
        pyo.SolverFactory("dualform_ipopt")
        if own_solver
        else pyo.SolverFactory("ipopt", executable=executable)
    )
    assert pyo.check_optimal_termination(solver.solve(model))
    beta = dualform.analyse(spillway().with_data({"freeboard": 3.5})).top_event.beta
    assert pyo.value(model.half_beta_squared) == pytest.approx(beta**2 / 2)


def test_formulation_of_an_unknown_or_unsolvable_limit_state():
    with pytest.raises(InputError, match="Did you mean 'fines'"):
        dualform.formulation("balderhead", "fine")
    model = dualform.formulation(one("1 + x**2", {"x": Normal(mean=1, sd=1)}), "g")
    assert pyo.value(model.g) == 2


def circle():
    soil = {"cohesion": "c", "friction_angle": "phi", "unit_weight": 120}
    table = {
        "ground": [[0, 60], [60, 60], [140, 20], [170, 20]],
        "circles": [[120, 90, 80]],
        "layers": [soil],
    }
    variables = {"c": Gumbel(mean=600, sd=150), "phi": Normal(mean=20, sd=3)}
    return Case(variables=variables, slope=table, simulation=BRIEF)


@pytest.mark.parametrize(
    ("make", "name", "datum", "value"),
    [
        (
            lambda: one("R - S", {"R": Normal(mean=2e6, sd=2e5), "S": Normal(mean=1e6, sd=1.5e5)}),
            "g",
            "R.mean",
            2.25e6,
        ),
        (lambda: dualform.load("levee_piping"), "sellmeijer", "L.mean", 75),
        (lambda: dualform.load("filter_group1"), "retention_ratio", "D15F.mean", 0.15),
        (circle, "circle_1", "phi.mean", 18),
    ],
)
def test_a_copy_of_the_formulation_serves_any_ipopt_and_gams(make, name, datum, value, executable):
    model = pickle.loads(pickle.dumps(dualform.formulation(case := make(), name))).clone()
    model.given[datum] = value
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt", executable=executable).solve(model))
    found = dualform.analyse(case.with_data({datum: value})).limit_states[name]
    assert pyo.value(model.half_beta_squared) == pytest.approx(found.beta**2 / 2, rel=1e-6)
    dbeta = model.dual[model.lock[datum]] / found.beta
    assert dbeta == pytest.approx(found.sensitivities[datum].dbeta, rel=1e-5)
    model.write(text := io.StringIO(), format="gams")
    assert "SOLVE" in text.getvalue()


@pytest.mark.parametrize("limit", [40, 400])
def test_the_executable_reaches_far_tails(limit, executable):
    found = dualform.analyse(one(f"{limit} - x", {"x": Exponential(mean=1)}), solver=executable)
    assert math.log(found.limit_states["g"].pf) == pytest.approx(-limit)


@pytest.mark.skipif(sys.platform == "win32", reason="is a shell script")
@pytest.mark.parametrize(
    ("ending", "says"),
    [("kill -KILL $$", "signal 9"), ("exit 3", "code 3"), ("exit 0", "no answer")],
)
def test_a_solver_that_dies_is_reported_as_that(ending, says, executable, command, tmp_path):
    """It solves the test problem, which has one variable, and nothing larger."""
    (script := tmp_path / "ipopt").write_text(
        '#!/bin/sh\nif [ -f "$1" ] && ! sed -n 2p "$1" | grep -q "^ 1 "; then\n'
        f"echo out of memory; {ending}; fi\n"
        f'exec {executable} "$@"\n'
    )
    script.chmod(0o755)
    done = command("run", "gravity_dam", "--solver", script)
    assert done.code == 1 and "formula" not in done.err and "a pole" not in done.err
    assert all(text in done.err for text in ("the solver died", says, "out of memory"))
