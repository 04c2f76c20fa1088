"""Targets, partial factors and shares of the uncertainty."""

import re

import numpy as np
import pytest
from helpers import one, solved
from scipy.special import ndtr, ndtri

import dualform
from dualform import InputError, Normal

MARGIN = {"R": Normal(mean=10, sd=1.2), "S": Normal(mean=4, sd=1.6)}
FRACTILE = ndtri(0.95)


@pytest.mark.parametrize(
    ("goal", "met"), [({"beta": 3}, True), ({"beta": 3.001}, False), ({"pf": 1e-3}, False)]
)
def test_a_missed_target_only_exits_1_if_strict(command, goal, met):
    one("R - S", MARGIN, targets={"g": goal}).save("case.toml")
    plain, strict = command("run", "case.toml"), command("run", "case.toml", "--strict")
    assert (plain.code, strict.code) == (0, int(not met))
    assert ("which meets its target" in plain.out.split("\n")[0]) == met


def test_the_recommended_figure_is_the_one_judged():
    found = solved("2.1 - abs(x)", simulation={}, targets={"g": {"beta": 2}})
    assert found.beta == pytest.approx(2.1) and not found.target.met
    assert found.target.pf == pytest.approx(ndtr(-2))


def test_a_verdict_within_the_noise_says_so():
    rough = dualform.analyse(one("2 - abs(x)", simulation={})).limit_states["g"].simulation.pf
    found = dualform.analyse(one("2 - abs(x)", simulation={}, targets={"g": {"pf": rough}}))
    assert "within its own noise of the target" in found.warnings[-1]


def test_a_sweeps_points_are_judged():
    swept = dualform.sweep(one("R - S", MARGIN, targets={"g": {"beta": 3}}), {"R.mean": [9, 11]})
    assert [point.limit_states["g"].target.met for point in swept.points] == [False, True]


def test_partial_factors_and_shares():
    found = solved("R - S", MARGIN | {"idle": Normal(mean=1, sd=1)})
    design = 10 - 3 * 0.6 * 1.2
    expected = {"R": (10 - FRACTILE * 1.2) / design, "S": design / (4 + FRACTILE * 1.6)}
    assert found.partial_factors == pytest.approx(expected | {"idle": None})
    assert found.importance == pytest.approx({"R": 0.36, "S": 0.64, "idle": 0})


def test_a_characteristic_value_and_a_ratio_across_zero():
    given = {"R": Normal(characteristic=8, fractile=0.1, cov=0.1), "e": Normal(mean=1, sd=1)}
    found = solved("R + e - 4", given)
    assert found.partial_factors == {"R": pytest.approx(8 / found.design_point["R"]), "e": None}


def test_correlation_lends_no_share_to_what_g_does_not_hold():
    variables = MARGIN | {"idle": Normal(mean=1, sd=1)}
    found = solved("R - S", variables, correlation=[("R", "idle", 0.7), ("R", "S", 0.2)])
    assert np.array([*found.importance.values()]) == pytest.approx([0.36, 0.64, 0])


@pytest.mark.parametrize(
    ("targets", "says"),
    [
        ({"g": 3.8}, "Say which it is"),
        ({"g": {"bta": 3}}, "Did you mean 'beta'"),
        ({"g": {"beta": 3, "pf": 0.1}}, "either beta or pf"),
        ({"g": {"pf": 3.8}}, "g.pf is 3.8"),
        ({"gg": {"beta": 3}}, "Did you mean 'g'"),
        ({"annual_pf": {"pf": 1e-4}}, "Add [risk]"),
    ],
)
def test_a_bad_target_is_named(targets, says):
    with pytest.raises(InputError, match=re.escape(says)):
        one("R - S", MARGIN, targets=targets)
