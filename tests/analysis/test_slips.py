"""Everyday slips get a warning, and their ordinary neighbours none."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import one, said, standard

import dualform
from dualform import Beta, Exponential, InputError, Lognormal, Normal, Uniform

PHI, LOAD = {"x": Normal(mean=35, sd=3)}, standard("y")


@pytest.mark.parametrize(
    ("g", "variables", "says"),
    [
        ("x - 1", {"x": Lognormal(mean=300, cov=20)}, "x: its cov is 20"),
        ("x - 1", {"x": Lognormal(mean=300, cov=2.5)}, None),
        ("x - 1", {"x": Lognormal(range=[0.01, 1e3], quantile=0.98)}, None),
        ("3 + cos(x) - y", PHI | LOAD, "radians"),
        (lambda block, x: 3 + pyo.sin(x.x) - x.y, PHI | LOAD, "radians"),
        ("3 * tan(35) - y", LOAD, "tan of 35"),
        ("3 * tan(radians(x)) - y", PHI | LOAD, None),
        ("x + 9 - y", {"x": Normal(mean=20, sd=9)} | LOAD, "x: it is negative"),
        ("x + 9 - y", {"x": Normal(mean=15, sd=9)} | LOAD, None),
        ("x", {"x": Normal(mean=20, sd=9)}, None),
        ("x + 90 - y", {"x": Normal(mean=20, sd=9)} | LOAD, None),
        ("y - 6", LOAD, "reversed"),
        ("y - 2", LOAD, None),
        ("x - 4", {"x": Uniform(samples=[4.8, 5, 5.1, 5.2, 4.9, 5, 5.1, 3.6])}, "samples 3.6"),
        ("x - 4", {"x": Exponential(samples=[4.8, 5, 5.1, 5.2, 3.6])}, "starts at 4.0"),
        ("x - 2", {"x": Beta(samples=[2.2, 2.6, 3.2, 4.1], lower=1, upper=4)}, "samples 4.1"),
        ("x - 4", {"x": Uniform(samples=[3, 4, 5, 6])}, None),
    ],
)
def test_slips(g, variables, says):
    found = " ".join(said(dualform.analyse(one(g, variables))))
    assert says in found if says else not found


def test_a_design_far_from_its_start():
    case = one("x - y", {"x": Normal(mean=6, cov=0.2631), "y": Normal(mean=4, sd=0.5)})
    for between, flagged in ((None, True), ((1, 1e6), False)):
        found = dualform.design(case, "g", 3.8, "x.mean", between=between)
        assert found.reached and any("--between" in w for w in found.warnings) == flagged


def correlated(ab, ac, bc, kind="normal", variables=None):
    pairs = [("a", "b", ab), ("a", "c", ac), ("b", "c", bc)]
    return one(
        "10 - a - b - 2 * c",
        variables or standard(*"abc"),
        correlation={"pairs": pairs, "kind": kind},
    )


def test_correlations_that_are_impossible_only_by_rounding():
    result = dualform.analyse(case := correlated(0.71, 0.71, 0))
    assert result.top_event.beta == pytest.approx(10 / np.sqrt(6 + 6 * 0.5**0.5), rel=0.003)
    assert "rounding" in result.warnings[0]
    assert [round(pair.value, 2) for pair in result.correlation] == [0.71, 0.71, 0]
    swept = dualform.sweep(case, {"rho(b,c)": np.linspace(0, 0.4, 9)}).points
    assert swept[0].limit_states["g"].beta == pytest.approx(result.top_event.beta)
    assert swept[-1].limit_states["g"].beta == pytest.approx(10 / np.sqrt(6 + 6 * 0.71 + 1.6))
    assert "rounding" in dualform.analyse(correlated(0.69, 0.7, 0, "spearman")).warnings[0]
    for values in ((0.8, 0.8, 0), (0.7101, 0.7101, 0)):
        with pytest.raises(InputError, match="contradict each other"):
            correlated(*values)
    with pytest.raises(InputError, match="copula"):
        correlated(-0.45, -0.45, -0.45, "pearson", dict.fromkeys("abc", Lognormal(mean=1, cov=0.5)))
