"""Outside functions, against the same limit states written as formulas."""

import json
import math
import time

import numpy as np
import pytest
from helpers import one, standard
from scipy.special import ndtr

import dualform as df
from dualform.solvers.outside.guard import call

SOIL = {
    "c": df.Lognormal(mean=20, cov=0.4),
    "p": df.Normal(mean=30, sd=3),
    "h": df.Gumbel(mean=10, sd=2),
}
FACTOR = "(c * a + 100 * tan(radians(p))) / (0.5 * h**2) - 1"


def boxed(formula, digits=None, calls=None, **settings):
    def margin(x):
        if calls is not None:
            calls.append(1)
        g = eval(formula, dict(vars(math)), x)
        return g if digits is None else round(g, digits)

    return df.Function(margin, **settings)


def slopes(found):
    return {datum: s.dbeta * (abs(s.value) or 1) for datum, s in found.sensitivities.items()}


@pytest.mark.parametrize(
    ("formula", "variables", "digits", "slack"),
    [
        (FACTOR, SOIL, None, 2e-3),
        (FACTOR, SOIL, 3, 0.03),
        ("min(a - 1 - x, 3.1 + x - y / 9)", None, None, 2e-3),
    ],
)
def test_it_gives_what_the_formula_gives(formula, variables, digits, slack):
    calls, unread = [], {"a": 4, "unread": 1}
    exact, found = (
        df.analyse(one(g, variables, {}, constants=unread)).limit_states["g"]
        for g in (formula, boxed(formula, digits, calls))
    )
    assert found.beta == pytest.approx(exact.beta, abs=slack / 5)
    assert slopes(found) == pytest.approx(
        slopes(exact), abs=slack * max(map(abs, slopes(exact).values()))
    )
    assert found.simulation.pf == pytest.approx(exact.simulation.pf, rel=0.06)
    assert found.evaluations == len(calls) < 80


def test_a_parallel_system_calls_it_at_the_joint_design_point():
    # Straight near its own design point, and bent only where the other member fails.
    bent = "1.5 - x + max(y - 1.5, 0)**3 / 3"
    exact, found = (
        df.analyse(
            df.Case(
                variables=standard("x", "y"),
                limit_states={"g": g, "high": "3 - y"},
                systems={"both": {"all": ["g", "high"]}},
            )
        ).systems["both"]
        for g in (bent, boxed(bent))
    )
    assert found.beta == pytest.approx(exact.beta, abs=0.02)
    assert found.simulation.pf == pytest.approx(exact.simulation.pf, rel=0.1)


def test_it_serves_sweeps_designs_survivals_and_hazards():
    case = one(boxed("a - x"), standard("x"), constants={"a": 3})
    betas = [p.limit_states["g"].beta for p in df.sweep(case, {"a": [1, 2]}).points]
    assert betas == pytest.approx([1, 2])
    assert df.design(case, "g", 2.5, "a").value == pytest.approx(2.5)
    stood = df.Case(
        variables=standard("x"),
        limit_states={"g": "1 - x", "past": boxed("1.5 - x")},
        systems={"now": {"any": ["g"], "survived": ["past"]}},
    )
    assert df.analyse(stood).systems["now"].pf == pytest.approx(1 - ndtr(1) / ndtr(1.5), rel=1e-3)
    calls, risk = [], {"scenarios": [{"name": "s", "probability": 0.1, "set": {"a": 1}}]}
    result = df.analyse(
        one(boxed("a - x", calls=calls), standard("x"), constants={"a": 3}, risk=risk)
    )
    assert result.details["risk"]["annual_pf"] == pytest.approx(0.1 * ndtr(-1))
    assert result.limit_states["g"].evaluations == len(calls)


def test_a_spent_budget_gives_no_beta():
    calls = []
    result = df.analyse(one(boxed(FACTOR, calls=calls, budget=9), SOIL, constants={"a": 4}))
    assert result.limit_states["g"].status == "not_converged" and len(calls) <= 9
    assert any("Raise its budget" in warning for warning in result.warnings)
    with pytest.raises(df.InputError, match="budget of 2"):
        df.analyse(one(boxed(FACTOR, budget=2), SOIL, constants={"a": 4}))


def test_a_name_that_is_only_read_near_failure_counts():
    found = df.analyse(one(boxed("3 - x - (y if x > 1 else 0)"))).limit_states["g"]
    assert found.beta == pytest.approx(3 / math.sqrt(2), abs=0.01)


def test_a_corner_is_reported():
    assert "corner" in " ".join(df.analyse(one(boxed("max(2 - x, 1.5 - y)"))).warnings)


@pytest.mark.parametrize(
    "look", [dict, json.dumps, str, lambda x: {**x}, lambda x: x.copy(), lambda x: [*x.values()]]
)
def test_whatever_looks_at_the_whole_dict_reads_it_all(look):
    assert call(lambda x: x["a"] + 0 * len(look(x)), 9, {"a": 1.0, "b": 2.0}).read == {
        "a": 1,
        "b": 2,
    }


@pytest.mark.parametrize(
    ("margin", "words"),
    [
        (lambda x: 1 / 0, "raised ZeroDivisionError"),
        (lambda x: exit(3), "raised SystemExit"),
        (lambda x: None, "returned None"),
        (lambda x: np.nan, "returned nan"),
        (lambda x: x["X"], "Did you mean 'x'"),
        (lambda x: time.sleep(9), "no answer in 0.1 s"),
    ],
)
def test_a_fault_gets_one_message(margin, words):
    with pytest.raises(df.InputError, match=f"limit state 'g'.*<lambda>.*{words}"):
        df.analyse(one(df.Function(margin, timeout=0.1)))


PLUGIN = """
def margin(x):
    open("calls", "a").write(".")
    assert x["R"] > {least}
    return x["R"] - {load}
"""


@pytest.mark.parametrize("load", [2, 1])
def test_calls_outlive_a_fault_unless_the_function_has_changed(command, tmp_path, load):
    variables = {"R": df.Lognormal(mean=5, cov=0.3)}
    one(boxed(""), variables).save("case.toml")
    (tmp_path / "model.py").write_text(PLUGIN.format(least=2.2, load=2))
    for _ in range(2):
        failed = command("run", "case.toml", "--plugin", "model.py")
        assert failed.code == 2 and "line 4" in failed.err and "case.toml.partial" in failed.err
    good = len((tmp_path / "case.toml.partial").read_text().splitlines()) - 1
    assert len((tmp_path / "calls").read_text()) == good + 2
    (tmp_path / "model.py").write_text(PLUGIN.format(least=0, load=load))
    found = json.loads(command("run", "case.toml", "--plugin", "model.py", "--json", "-").out)
    exact = df.analyse(one(f"R - {load}", variables)).limit_states["g"]
    assert found["limit_states"]["g"]["beta"] == pytest.approx(exact.beta)
    assert not (tmp_path / "case.toml.partial").exists()
