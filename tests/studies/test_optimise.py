"""The least cost, its prices and its sensitivities, against closed forms and published optima."""

import json
import re

import numpy as np
import pytest
from helpers import BRIEF
from scipy.special import ndtr, ndtri

import dualform
from dualform import Case, InputError, Lognormal, Normal

LOADS = {"S": Normal(mean=4, sd=0.5), "T": Normal(mean=2, sd=0.25)}


def sized(g="a - S", beta=3, simulation=BRIEF, **optimise):
    return Case(
        variables={"S": LOADS["S"]},
        constants={"a": 9, "price": 7},
        limit_states={"g": g},
        simulation=simulation,
        targets={"g": {"beta": beta}} if beta else {},
        optimise={"minimise": "price * a", "vary": {"a": [1, 10]}} | optimise,
    )


def test_the_prices_of_a_linear_design():
    found = dualform.optimise(sized(simulation={}))
    assert found.reached and found.converged and found.values["a"] == pytest.approx(5.5)
    assert found.targets["g"].dcost == pytest.approx(7 * 0.5)
    dcost = {datum: s.dcost for datum, s in found.sensitivities.items()}
    assert dcost == pytest.approx({"S.mean": 7, "S.sd": 21, "price": 5.5})
    assert not found.warnings


def test_youn_and_chois_three_criteria():
    case = Case(
        variables={"a": Normal(mean=5, sd=0.3), "b": Normal(mean=5, sd=0.3)},
        limit_states={
            "g1": "a**2 * b / 20 - 1",
            "g2": "(a + b - 5)**2 / 30 + (a - b - 12)**2 / 120 - 1",
            "g3": "80 / (a**2 + 8 * b + 5) - 1",
        },
        simulation=BRIEF,
        targets={name: {"beta": 3} for name in ("g1", "g2", "g3")},
        optimise={"minimise": "a.mean + b.mean", "vary": {"a.mean": [2, 10], "b.mean": [2, 10]}},
    )
    found = dualform.optimise(case)
    assert found.cost == pytest.approx(6.7257, abs=1e-4) and found.targets["g3"].dcost == 0


def test_a_corner_in_beta_is_found_and_priced():
    case = Case(
        variables=LOADS,
        constants={"a": 9, "b": 9},
        limit_states={"g": "min(a - S, b - T)"},
        simulation=BRIEF,
        targets={"g": {"beta": 3}},
        optimise={"minimise": "a + 3 * b", "vary": {"a": [1, 10], "b": [1, 10]}},
    )
    found = dualform.optimise(case)
    assert found.values == pytest.approx({"a": 5.5, "b": 2.75}, rel=1e-4)
    assert found.targets["g"].dcost == pytest.approx(0.5 + 3 * 0.25, rel=1e-3)
    assert found.sensitivities["T.mean"].dcost == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("start", [1, 10])
def test_the_least_expected_cost_from_where_failure_is_certain_or_impossible(start):
    found = dualform.optimise(sized(beta=None, failure_costs={"g": 1e4}).with_data({"a": start}))
    beta = np.sqrt(2 * np.log(1e4 / 7 / 0.5 / np.sqrt(2 * np.pi)))
    assert found.cost == pytest.approx(7 * (4 + beta / 2) + 1e4 * ndtr(-beta), rel=1e-5)


def test_a_design_that_is_not_worth_its_cost_is_not_built():
    found = dualform.optimise(sized(beta=None, failure_costs={"g": 12}).with_data({"a": 5}))
    assert found.values["a"] == 1 and found.cost == pytest.approx(7 + 12)


def test_an_annual_target():
    scenarios = [{"name": "flood", "probability": 0.01, "set": {"S.mean": 6}}]
    case = Case(
        variables={"S": LOADS["S"]},
        constants={"a": 9},
        limit_states={"g": "a - S"},
        risk={"scenarios": scenarios},
        targets={"annual_pf": {"pf": 1e-5}},
        optimise={"minimise": "a", "vary": {"a": [1, 10]}},
    )
    found = dualform.optimise(case)
    assert found.cost == pytest.approx(6 - 0.5 * ndtri(1e-3), rel=1e-4)
    assert found.sensitivities["S.mean"].dcost == pytest.approx(0, abs=1e-9)


def test_simulation_refutes_a_first_order_design_and_mends_it():
    case = sized("a - abs(S - 4)", beta=2, simulation={}, vary={"a": [0.1, 10]})
    first, mended = (dualform.optimise(case, simulate=simulate) for simulate in (False, True))
    assert first.reached and "Use --simulate" in first.warnings[0]
    assert "by simulation that design misses" in " ".join(repr(first).split())
    assert mended.reached and mended.targets["g"].beta_simulated >= 2
    assert 2 * ndtr(-mended.values["a"] / 0.5) == pytest.approx(0.96 * ndtr(-2), rel=0.05)


def test_what_cannot_be_met_exits_1_with_the_nearest_design(command):
    sized(beta=14).save("case.toml")
    done = command("optimise", "case.toml", "--json", "-")
    found = json.loads(done.out)
    assert done.code == 1 and not found["reached"] and found["values"] == {"a": 10}
    assert found["targets"]["g"]["dcost"] is None


def test_a_constraint_that_cannot_hold_is_named():
    found = dualform.optimise(sized(constraints=["0.5 - a"]))
    assert not found.reached and "0.5 - a is below 0" in found.warnings[0]


def test_a_cost_through_a_table_and_a_quantity():
    case = Case(
        variables={"R": Lognormal(mean=9, cov=0.1)},
        tables={"tariff": {"x": [0, 3, 10], "y": [0, 3, 17], "interpolation": "linear"}},
        quantities={"bill": "tariff(R.mean)"},
        limit_states={"g": "R - 4"},
        simulation=BRIEF,
        targets={"g": {"beta": 3}},
        optimise={"minimise": "bill", "vary": {"R.mean": [1, 10]}},
    )
    spread = np.sqrt(np.log(1.01))
    mean = 4 * np.exp(3 * spread + spread**2 / 2)
    assert dualform.optimise(case).cost == pytest.approx(3 + 2 * (mean - 3), rel=1e-4)


@pytest.mark.parametrize(
    ("cost", "least", "price"),
    [("max(a, 2 * price)", 11 / 3, 1 / 3), ("abs(a - 2) + 3 * abs(price - 1)", 2.5, 0.5)],
)
def test_an_optimum_on_a_corner_of_the_cost(cost, least, price):
    found = dualform.optimise(
        sized("a + price - S", minimise=cost, vary={"a": [0, 10], "price": [0, 10]})
    )
    assert found.converged and found.cost == pytest.approx(least, rel=1e-4)
    assert found.targets["g"].dcost == pytest.approx(price, rel=1e-2)


def test_from_where_nothing_can_fail():
    found = dualform.optimise(sized("a - min(S, 6.5)"))
    assert found.converged and found.values["a"] == pytest.approx(5.5)


def test_a_jump_in_beta_or_in_the_cost_is_warned_of(tmp_path):
    found = dualform.optimise(
        sized("(a if a > 6 else a - 3) - S", minimise="a + (1 if a > 9 else 0)")
    )
    assert found.values["a"] == pytest.approx(6, abs=1e-3) and not found.converged
    assert "did not settle" in found.warnings[0] and "A condition" in found.warnings[1]
    found.report(tmp_path / "found.json")


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"minimise": "a * S"}, "S is random. Use one of its data: S.mean"),
        ({"minimise": "a * prise"}, "Did you mean 'price'"),
        ({"minimise": "log(-a)"}, "no value at any design"),
        ({"constraints": ["a >= 2"]}, "optimise.constraints[1]: character 3 is '>='"),
        ({"vary": {"a": [3, 1]}}, "the smaller first"),
        ({"vary": {"S": [1, 3]}}, "S is given by: S.mean"),
        ({"failure_costs": {"annual_pf": 1}}, "Add [risk]"),
        ({"beta": None}, "Add [targets]"),
    ],
)
def test_bad_input_is_named(keys, says):
    with pytest.raises(InputError, match=re.escape(says)):
        dualform.optimise(sized(**keys))
