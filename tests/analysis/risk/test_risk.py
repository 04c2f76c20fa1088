import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.hazards import integral
from scipy import stats

import dualform
from dualform import Case, InputError, Normal

CURVE = [[5, 0.5], [7, 0.01], [9, 1e-4], [12, 1e-8]]


def analyse(mean=9, sd=0.6, g="crest - factor * level", **risk):
    variables = {"crest": Normal(mean=mean, sd=sd), "y": Normal(mean=0, sd=1)}
    members = {"g": g, "other": "9 - y"}
    case = Case(
        variables=variables,
        constants={"level": 5, "factor": 1},
        limit_states=members,
        risk={"failure": "g", **risk},
    )
    return dualform.analyse(case)


def hazard(curve=CURVE):
    return {"datum": "level", "exceedance": curve}


def by_quadrature(mean, sd, curve=CURVE, factor=1):
    x, p = np.transpose(curve)
    edges = np.linspace(x[0], x[-1], 200_001)
    chances = -np.diff(np.exp(np.interp(edges, x, np.log(p))))
    pf = stats.norm.cdf(factor * np.r_[(edges[1:] + edges[:-1]) / 2, x[-1]], mean, sd)
    return np.r_[chances, p[-1]] @ pf


def test_scenarios():
    floods = [
        {"name": "flood", "probability": 0.01, "set": {"level": 7}},
        {"name": "worn", "probability": 1e-4, "set": {"level": 8, "crest": {"mean": 8}}},
    ]
    found = analyse(scenarios=floods).details["risk"]
    first = 0.01 * stats.norm.cdf(-2 / 0.6)
    assert found["annual_pf"] == pytest.approx(first + 5e-5)
    assert found["shares"]["flood"] == pytest.approx(first / (first + 5e-5))
    assert found["sensitivities"]["crest.mean"]["dpf"] == pytest.approx(
        -0.01 * stats.norm.pdf(2, 0, 0.6)
    )
    assert "level" not in found["sensitivities"]


@given(st.floats(6, 13), st.floats(0.02, 2), st.sampled_from([CURVE, [[0, 1], [40, 1e-30]]]))
def test_a_hazard_is_integrated_to_one_percent_from_few_points(mean, sd, curve):
    found = analyse(mean, sd, hazard=hazard(curve)).details["risk"]
    assert found["annual_pf"] == pytest.approx(by_quadrature(mean, sd, curve), rel=0.003, abs=0)
    slope = (by_quadrature(mean + 1e-4, sd, curve) - by_quadrature(mean - 1e-4, sd, curve)) / 2e-4
    assert found["sensitivities"]["crest.mean"]["dpf"] == pytest.approx(slope, rel=0.01, abs=0)


def test_a_curved_fragility_and_a_step():
    curved = analyse(g="crest - level**3 / 60", hazard=hazard()).details["risk"]
    edges = np.linspace(5, 12, 100_001)
    chances = -np.diff(
        np.exp(np.interp(edges, *np.transpose(CURVE)[:1], np.log(np.transpose(CURVE)[1])))
    )
    assert curved["annual_pf"] == pytest.approx(
        chances @ stats.norm.cdf(edges[1:] ** 3 / 60, 9, 0.6) + 1e-8, rel=0.003
    )
    assert analyse(8, 0, hazard=hazard()).details["risk"]["annual_pf"] == pytest.approx(
        1e-3, rel=0.01
    )


def test_states_under_a_hazard():
    states = [
        {"name": "open", "probability": 0.95},
        {"name": "stuck", "probability": 0.05, "set": {"factor": 1.15}},
    ]
    result = analyse(hazard=hazard(), scenarios=states)
    expected = 0.95 * by_quadrature(9, 0.6) + 0.05 * by_quadrature(9, 0.6, factor=1.15)
    assert result.details["risk"]["annual_pf"] == pytest.approx(expected, rel=0.003)
    assert not result.warnings and "risk" in result.figures()


def test_ends_that_matter_and_a_wrong_first_order_figure_are_flagged():
    assert "loads below" in analyse(5.5, hazard=hazard()).warnings[0]
    assert "loads above" in analyse(hazard=hazard(CURVE[:2])).warnings[-1]
    result = analyse(
        g="crest - level + y**2",
        scenarios=[{"name": "a", "probability": 0.1, "set": {"level": 7.5}}],
    )
    found = result.details["risk"]
    assert (
        found["recommended"] == "simulation"
        and found["annual_pf_simulated"] < found["annual_pf"] / 2
    )


@pytest.mark.parametrize(
    ("risk", "says"),
    [
        ({}, "no loads"),
        ({"scenarios": [{"name": n, "probability": 0.7} for n in "ab"]}, "sum to 1.4"),
        ({"scenarios": [{"name": "a", "probability": 0.7}], "hazard": hazard()}, "must sum to 1"),
        (
            {"scenarios": [{"name": "a", "probability": 0.1, "set": {"levl": 1}}]},
            "Did you mean 'level'",
        ),
        ({"scenarios": [{"name": "a", "probability": 0.1, "set": {"crest.sd": -1}}]}, "negative"),
        ({"hazard": hazard([[5, 0.01], [6, 0.1]])}, "exceedance goes from"),
        ({"hazard": hazard(), "failure": "gg"}, "risk.failure"),
    ],
)
def test_bad_input(risk, says):
    with pytest.raises(InputError, match=says):
        analyse(**risk)


def annual(result):
    risk = result.details["risk"]
    return risk["annual_pf_simulated" if risk["recommended"] == "simulation" else "annual_pf"]


@pytest.mark.parametrize("width", [0.6, 0.02])
def test_a_hump_between_the_first_loads_tried(width):
    found = analyse(
        16, g=f"crest - level - 10 * exp(-((level - 6.1) / {width})**2)", hazard=hazard()
    )
    expected = integral(
        CURVE, lambda x: stats.norm.cdf(x + 10 * np.exp(-(((x - 6.1) / width) ** 2)), 16, 0.6)
    )
    assert annual(found) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("sd", [0, 1e-9, 1e-5, 1e-3])
def test_a_step_has_the_sensitivity_of_its_place(sd):
    slopes = analyse(8, sd, hazard=hazard()).details["risk"]["sensitivities"]
    density = 1e-3 * np.log(100) / 2
    assert slopes["crest.mean"]["dpf"] == pytest.approx(-density, rel=0.01)
    assert slopes["factor"]["dpf"] == pytest.approx(8 * density, rel=0.01)


@pytest.mark.parametrize(
    "curve",
    [
        [[5, 0.5], [7, 0.05], [7, 0.002], [9, 1e-4], [12, 1e-8]],
        [[5, 0.5], [5, 0.1], [9, 1e-3], [9, 0]],
        [[5, 0.5], [7, 0.01], [9, 0.001], [10, 0]],
        [[3, 12], [4, 2], [6, 0.01], [9, 1e-4], [12, 1e-8]],
    ],
)
def test_ordinary_hazard_curves_in_either_order(curve):
    expected = integral(curve, lambda x: stats.norm.cdf(x, 8.5, 0.6))
    for given_as in (curve, curve[::-1]):
        result = analyse(8.5, hazard=hazard(given_as))
        assert annual(result) == pytest.approx(expected, rel=0.01) and not result.warnings


@pytest.mark.parametrize(
    ("g", "says"),
    [
        ("crest - 6 - sqrt(10 - level + y)", "undefined"),
        ("(3.5 - y) / (32 - 3.75 * level - y)", "a pole"),
    ],
)
@pytest.mark.parametrize(
    "loads",
    [
        {"scenarios": [{"name": "flood", "probability": 0.01, "set": {"level": 8}}]},
        {"hazard": hazard(CURVE[:3])},
    ],
)
def test_the_warnings_of_conditional_analyses_reach_the_user_once(g, says, loads):
    found = [w for w in analyse(12, 0.3, g, **loads).warnings if w.startswith("risk") and says in w]
    assert found and len({w[-40:] for w in found}) == len(found)


def test_sweep_and_design_have_the_annual_pf(command, tmp_path):
    variables = {"crest": Normal(mean=9, sd=0.6), "y": Normal(mean=0, sd=1)}
    case = Case(
        variables=variables,
        constants={"level": 5, "bend": 0},
        limit_states={"g": "crest - level + bend * y**2"},
        risk={"hazard": hazard()},
    )
    swept = dualform.sweep(case, {"crest.mean": [8, 10]})
    for point in swept.points:
        expected = by_quadrature(point.at["crest.mean"], 0.6)
        assert point.details["risk"]["annual_pf"] == pytest.approx(expected, rel=0.01)
    assert "annual" in swept.figures() and "Annual pf" in repr(swept)
    found = dualform.design(case, "annual_pf", 1e-4, "crest.mean")
    assert found.reached and by_quadrature(found.value, 0.6) == pytest.approx(1e-4, rel=0.01)
    assert "annual pf" in repr(found)
    # With this bend, the first-order annual pf is some 40 % too high.
    found = dualform.design(case.with_data({"bend": 0.2}), "annual_pf", 1e-4, "crest.mean")
    y, weights = np.polynomial.hermite_e.hermegauss(20)
    true = np.average([by_quadrature(found.value + 0.2 * v**2, 0.6) for v in y], weights=weights)
    assert found.reached and true == pytest.approx(1e-4, rel=0.07)
