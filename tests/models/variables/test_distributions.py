import numpy as np
import pytest
from helpers import assert_matches_differences, one, solved
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import dualform as df
from dualform.expressions.algebra import NUMPY
from dualform.expressions.expansion import Symbolic

WEIBULL = stats.weibull_min(3.5, loc=1, scale=4)
GUMBEL_SCALE = 2 * np.sqrt(6) / np.pi
PAIRS = {
    "normal": (df.Normal(mean=-3, cov=0.5), stats.norm(-3, 1.5)),
    "lognormal": (
        df.Lognormal(mean=2 + np.exp(0.125), sd=stats.lognorm(0.5).std(), shift=2),
        stats.lognorm(0.5, loc=2),
    ),
    "gumbel": (
        df.Gumbel(mean=10, sd=2),
        stats.gumbel_r(10 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    ),
    "weibull": (df.Weibull(mean=WEIBULL.mean(), sd=WEIBULL.std(), shift=1), WEIBULL),
    "gamma": (df.Gamma(mean=6, cov=0.5), stats.gamma(4, scale=1.5)),
    "exponential": (df.Exponential(mean=5), stats.expon(scale=5)),
    "exponential with sd": (df.Exponential(mean=5, sd=2), stats.expon(3, 2)),
    "uniform": (df.Uniform(lower=1, upper=3), stats.uniform(1, 2)),
    "uniform by moments": (df.Uniform(mean=2, sd=3**-0.5), stats.uniform(1, 2)),
    "beta": (df.Beta(mean=4, sd=2, lower=0, upper=10), stats.beta(2, 3, scale=10)),
    "truncated": (df.TruncatedNormal(mean=3, sd=2, lower=0), stats.truncnorm(-1.5, np.inf, 3, 2)),
    "truncated twice": (
        df.TruncatedNormal(mean=3, sd=2, lower=4, upper=9),
        stats.truncnorm(0.5, 3, 3, 2),
    ),
}
every = pytest.mark.parametrize("name", PAIRS)


@every
def test_quantiles_and_moments(name):
    ours, theirs = PAIRS[name]
    z = np.linspace(0, 5, 11)
    assert ours.value(-z) == pytest.approx(theirs.ppf(special.ndtr(-z)), rel=1e-8)
    assert ours.value(z) == pytest.approx(theirs.isf(special.ndtr(-z)), rel=1e-8)
    assert (ours.mean, ours.sd) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-9)


@every
@settings(max_examples=3)
@given(z=st.floats(0.3, 3), upper=st.booleans(), rho=st.floats(-0.6, 0.6))
def test_duals_match_central_differences(name, z, upper, rho):
    variable = PAIRS[name][0]
    limit = float(variable.value(z if upper else -z))
    case = one(
        f"{1 if upper else -1} * (limit - X - E)",
        {"X": variable, "E": df.Normal(mean=0, sd=0.3 * variable.sd)},
        constants={"limit": limit},
        correlation=[("X", "E", round(rho, 2))],
    )
    assert_matches_differences(case, "g", step=1e-5, floor=1e-5)


@pytest.mark.parametrize("name", ["gumbel", "weibull", "gamma", "exponential", "lognormal"])
@pytest.mark.parametrize("beta", [8, 15, 30])
def test_far_upper_tail(name, beta):
    ours, theirs = PAIRS[name]
    limit = float(theirs.isf(special.ndtr(-beta)))
    found = solved("limit - X", {"X": ours}, constants={"limit": limit})
    assert found.beta == pytest.approx(beta, rel=1e-8)
    slope = np.exp(theirs.logpdf(limit) - stats.norm.logpdf(beta))
    assert found.sensitivities["limit"].dbeta == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("name", ["gamma", "exponential", "beta"])
def test_far_lower_tail(name):
    ours, theirs = PAIRS[name]
    limit = float(theirs.ppf(special.ndtr(-10)))
    assert solved("X - limit", {"X": ours}, constants={"limit": limit}).beta == pytest.approx(10)


def test_algebraic_phi():
    class InNumbers(Symbolic):
        pass

    z = np.linspace(-37, 37, 2001)
    assert InNumbers().log_phi(z) == pytest.approx(NUMPY.log_phi(z), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "family", [df.Normal, df.Lognormal, df.Gumbel, df.Weibull, df.Gamma, df.Uniform, df.Exponential]
)
def test_range(family):
    variable = family(range=[0.25, 8], quantile=0.98)
    assert variable.value(special.ndtri(np.array([0.02, 0.98]))) == pytest.approx([0.25, 8])


def test_samples():
    values = np.array([1.0, 0.75, 1.03, 1.42])
    normal, lognormal = df.Normal(samples=values), df.Lognormal(samples=list(values + 2), shift=2)
    assert (normal.mean, normal.sd) == pytest.approx((values.mean(), values.std(ddof=1)))
    logs = np.log(lognormal.value(np.array([0.0, 1.0])) - 2)
    assert logs == pytest.approx(np.log(values).mean() + np.array([0, np.log(values).std(ddof=1)]))


@pytest.mark.parametrize("family", [df.Normal, df.Lognormal, df.Gumbel, df.Weibull, df.Gamma])
def test_no_scatter_is_the_limit_of_little(family):
    def case(cov):
        variables = {"R": family(mean=10, cov=cov), "S": df.Normal(mean=4, sd=2)}
        return solved("R - S", variables, correlation=[("R", "S", 0.5)])

    assert case(0).beta == pytest.approx(3)
    slope = (case(1e-4).beta - 3) / 1e-4
    assert case(0).sensitivities["R.cov"].dbeta == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize(
    "first", ["normal", "lognormal", "gumbel", "weibull", "gamma", "truncated"]
)
def test_pearson_correlation(first):
    (a, a_scipy), (b, b_scipy) = PAIRS[first], PAIRS["lognormal"]
    correlation = {"kind": "pearson", "pairs": [("a", "b", 0.6)]}
    limit = a.mean + b.mean + 2 * (a.sd + b.sd)
    case = one(f"{limit} - a - b", {"a": a, "b": b}, correlation=correlation)
    z, weights = np.polynomial.hermite_e.hermegauss(16)

    def pearson(rho):
        second = (rho * z[:, None] + np.sqrt(1 - rho**2) * z).clip(-8, 8)
        product = a_scipy.ppf(special.ndtr(z))[:, None] * b_scipy.ppf(special.ndtr(second))
        return (weights @ product @ weights / (2 * np.pi) - a.mean * b.mean) / (a.sd * b.sd)

    rho = optimize.brentq(lambda r: pearson(r) - 0.6, 0, 0.99)
    same = solved(f"{limit} - a - b", case.variables, correlation=[("a", "b", rho)])
    assert df.analyse(case).limit_states["g"].beta == pytest.approx(same.beta, abs=1e-5)
    assert_matches_differences(case, "g")


def test_spearman_correlation():
    case = one("3 - x - y", correlation={"kind": "spearman", "pairs": [("x", "y", 0.6)]})
    expected = 3 / np.sqrt(2 + 4 * np.sin(np.pi / 10))
    assert df.analyse(case).limit_states["g"].beta == pytest.approx(expected)
    assert_matches_differences(case, "g")


def test_unattainable_pearson_correlation():
    variables = {name: df.Lognormal(mean=1, cov=1) for name in "xy"}
    with pytest.raises(df.InputError, match=r"between -0\.500 and 1\.000"):
        one("x - y", variables, correlation={"kind": "pearson", "pairs": [("x", "y", -0.7)]})


@pytest.mark.parametrize(
    ("family", "given", "says"),
    [
        (df.Normal, {"mean": 1}, "either sd or cov"),
        (df.Normal, {"mean": 1, "sd": 1, "cov": 1}, "either sd or cov"),
        (df.Normal, {"mean": 0, "cov": 0.1}, "Give sd"),
        (df.Normal, {"mean": float("nan"), "sd": 1}, "finite"),
        (df.Normal, {"mean": 1, "sd": 1, "shift": 0}, "no 'shift'"),
        (df.Normal, {"samples": [1]}, "two values"),
        (df.Normal, {"range": [1, 2]}, "quantile"),
        (df.Lognormal, {"samples": [1, -1]}, "above 0"),
        (df.Lognormal, {"mean": 1, "sd": 1, "shift": 2}, "above 2"),
        (df.Uniform, {"lower": 3, "upper": 1}, "lower the smaller"),
        (df.Beta, {"mean": 5, "sd": 6, "lower": 0, "upper": 10}, "less than 5"),
        (df.TruncatedNormal, {"mean": 1, "sd": 1}, "lower, upper or both"),
        (df.TruncatedNormal, {"mean": 1, "sd": -1, "lower": 0}, "negative"),
        (df.Exponential, {"mean": -1}, "above the start"),
    ],
)
def test_bad_parameters(family, given, says):
    with pytest.raises(df.InputError, match=says):
        family(**given)
