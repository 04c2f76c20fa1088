"""Every way to give a variable, against scipy and against finite differences."""

import pickle

import numpy as np
import pytest
from helpers import BRIEF, one
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

import dualform
from dualform import Case, InputError
from dualform.models.variables.entries import variable


def by_moments(family, mean, sd):
    """scipy's, of one of the six families of two moments."""
    if family in ("normal", "gumbel", "gumbel_min"):
        law = {"normal": stats.norm, "gumbel": stats.gumbel_r, "gumbel_min": stats.gumbel_l}[family]
        return law(mean - law.mean() * sd / law.std(), sd / law.std())
    law = {"lognormal": stats.lognorm, "weibull": stats.weibull_min, "gamma": stats.gamma}[family]
    top = 3 if family == "lognormal" else 900
    shape = optimize.brentq(
        lambda s: law.std(s) / law.mean(s) - sd / mean, 0.02 + 0.3 * (top > 3), top, xtol=1e-14
    )
    return law(shape, scale=mean / law.mean(shape))


def pert(lower, mode, upper):
    m = (mode - lower) / (upper - lower)
    return stats.beta(1 + 4 * m, 5 - 4 * m, lower, upper - lower)


class LogPearson3:
    def __init__(self, log_mean, log_sd, skew):
        self.logs = stats.pearson3(skew, log_mean, log_sd)

    def ppf(self, p):
        return 10 ** self.logs.ppf(p)

    def cdf(self, x):
        return self.logs.cdf(np.log10(x))


# From a number t between -1 and 1: the file's keys, and scipy's distribution of them.
FAMILIES = {
    "gev": lambda t: (
        {"location": 40, "scale": 12, "shape": 0.3 * t},
        stats.genextreme(-0.3 * t, 40, 12),
    ),
    "generalised_pareto": lambda t: (
        {"location": 2, "scale": 0.4, "shape": 0.3 * t},
        stats.genpareto(0.3 * t, 2, 0.4),
    ),
    "log_pearson3": lambda t: (
        {"log_mean": 2.5, "log_sd": 0.2, "skew": t},
        LogPearson3(2.5, 0.2, t),
    ),
    "student_t": lambda t: (
        {"location": 10, "scale": 1.5, "dof": 9 + 5 * t},
        stats.t(9 + 5 * t, 10, 1.5),
    ),
    "triangular": lambda t: (
        {"lower": 2, "mode": 5 + 2.9 * t, "upper": 8},
        stats.triang(0.5 + 2.9 * t / 6, 2, 6),
    ),
    "pert": lambda t: ({"lower": 2, "mode": 5 + 2.9 * t, "upper": 8}, pert(2, 5 + 2.9 * t, 8)),
    "gumbel": lambda t: ({"location": 5 * t, "scale": 2}, stats.gumbel_r(5 * t, 2)),
    "gumbel_min": lambda t: ({"location": 5 * t, "scale": 2}, stats.gumbel_l(5 * t, 2)),
    "weibull": lambda t: ({"shape": 5 + 3 * t, "scale": 40}, stats.weibull_min(5 + 3 * t, 0, 40)),
    "lognormal": lambda t: (
        {"median": 3, "log_sd": 0.4 + 0.3 * t},
        stats.lognorm(0.4 + 0.3 * t, 0, 3),
    ),
}
SIX = ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma"]
WAYS = [(f, "own") for f in FAMILIES] + [
    (f, way) for f in SIX for way in ("characteristic", "quantiles")
]


def made(family, way, t, truncated):
    """Its entry, and its quantile function by scipy."""
    if way == "own":
        keys, law = FAMILIES[family](t)
    else:
        law = by_moments(family, 10, 2 + t)
        keys = {"quantiles": [[law.ppf(f), f] for f in (0.4, 0.99)]}
        if way == "characteristic":
            keys = {"characteristic": law.ppf(0.05), "fractile": 0.05, "cov": 0.2 + t / 10}
    low, high = (0.1, 0.9995) if truncated and "lower" not in keys else (0, 1)
    keys |= {"lower": law.ppf(low), "upper": law.ppf(high)} if low else {}
    return {"distribution": family, **keys}, lambda p: law.ppf(low + p * (high - low))


@settings(max_examples=150)
@given(st.sampled_from(WAYS), st.integers(-50, 50), st.booleans())
def test_quantiles_and_moments_are_scipys(way, t, truncated):
    entry, quantile = made(*way, t / 50, truncated)
    found, z = variable("x", entry), np.linspace(-4.5, 4.5, 19)
    assert found.value(z) == pytest.approx(quantile(ndtr(z)), rel=1e-7, abs=1e-8)
    assert found.sampled(z) == pytest.approx(found.value(z), rel=1e-5, abs=1e-5 * found.sd)
    z = np.linspace(-8, 8, 801)
    x, density = quantile(ndtr(z)), stats.norm.pdf(z)
    mean = integrate.trapezoid(x * density, z)
    sd = np.sqrt(integrate.trapezoid((x - mean) ** 2 * density, z))
    assert (found.mean, found.sd) == pytest.approx((mean, sd), rel=1e-4, abs=1e-5)
    assert pickle.loads(pickle.dumps(found)) == found == found.with_data({})


def assert_duals_match(entry, level):
    """Of P(x > level), whose beta is the z at which the variable is that level."""
    case = one("level - x", {"x": entry}, constants={"level": level})
    found, own = dualform.analyse(case).limit_states["g"], case.variables["x"]

    def beta(changes):
        return optimize.brentq(lambda z: own.with_data(changes).value(z) - level, -7, 7, xtol=1e-13)

    assert found.beta == pytest.approx(beta({}), abs=1e-6)
    for key, value in own.data.items():
        step = 1e-5 * (abs(value) or 1)
        slope = (beta({key: value + step}) - beta({key: value - step})) / (2 * step)
        assert found.sensitivities[f"x.{key}"].dbeta == pytest.approx(slope, rel=2e-4, abs=1e-6), (
            key
        )


@pytest.mark.parametrize("way", WAYS, ids=" ".join)
def test_the_dual_of_each_parameter(way):
    @settings(max_examples=3)
    @given(st.integers(-50, 50), st.booleans())
    def holds(t, truncated):
        entry, quantile = made(*way, t / 50, truncated)
        assert_duals_match(entry, quantile(0.995))

    holds()


POINTS = [[2, 0.1], [2.6, 0.5], [3.5, 0.9], [4.8, 0.99], [5.2, 0.999]]


@pytest.mark.parametrize("bounds", [{}, {"lower": 1.5}])
def test_an_empirical_variable(bounds):
    assert_duals_match({"distribution": "empirical", "quantiles": POINTS, **bounds}, 4.2)
    x, f = np.transpose(POINTS)
    found = dualform.Empirical(quantiles=POINTS)
    assert found.value(ndtri(f)) == pytest.approx(x, abs=5e-5)
    assert found.value(2 * ndtri(0.999) - ndtri(0.99)) == pytest.approx(5.6)


def test_a_design_point_on_the_corner_of_an_empirical_variable():
    variables = {"x": dualform.Empirical(quantiles=POINTS), "R": dualform.Normal(mean=6, sd=0.55)}
    found = dualform.analyse(one("R - x", variables, simulation=None))
    z = np.linspace(-8, 8, 4001)
    pf = integrate.trapezoid(ndtr((variables["x"].value(z) - 6) / 0.55) * stats.norm.pdf(z), z)
    least = np.min(np.hypot(z, (variables["x"].value(z) - 6) / 0.55))
    assert found.limit_states["g"].beta == pytest.approx(least, abs=2e-3)
    assert found.limit_states["g"].sorm.breitung is None
    assert found.limit_states["g"].simulation.pf == pytest.approx(pf, rel=0.07)


@pytest.mark.parametrize("family", ["gev", "generalised_pareto", "log_pearson3", "student_t"])
def test_far_tails(family):
    entry, _ = made(family, "own", 0.4, False)
    law = FAMILIES[family](0.4)[1]
    p = ndtr(-9)
    level = 10 ** stats.gamma.isf(p, 25, 1.5, 0.04) if family == "log_pearson3" else law.isf(p)
    found = dualform.analyse(one(f"{level} - x", {"x": entry})).limit_states["g"]
    assert found.beta == pytest.approx(9, abs=1e-5)


def test_a_missing_mean_is_null_and_the_median_stands_in(tmp_path):
    flood = dualform.GEV(location=1, scale=1, shape=1.2)
    result = dualform.analyse(one("900 - x", {"x": flood}))
    assert (result.variables["x"].mean, result.variables["x"].sd) == (None, None)
    assert result.limit_states["g"].g_at_means == pytest.approx(
        900 - stats.genextreme.median(-1.2, 1)
    )
    result.report(tmp_path / "r.json")
    assert dualform.load_result(tmp_path / "r.json").variables == result.variables
    with pytest.raises(InputError, match="spearman"):
        one(
            "9 - x - y",
            {"x": flood, "y": flood},
            correlation={"pairs": [("x", "y", 0.5)], "kind": "pearson"},
        )


def test_a_pearson_correlation_is_that_of_the_samples():
    variables = {
        "x": dualform.GEV(location=1, scale=1, shape=0.1, upper=9),
        "y": dualform.Empirical(quantiles=POINTS),
    }
    case = one("12 - x - y", variables, correlation={"pairs": [("x", "y", 0.6)], "kind": "pearson"})
    assert case.sample(200_000).corr()["x"]["y"] == pytest.approx(0.6, abs=0.01)
    assert dualform.analyse(case).converged


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(3, 2),
        stats.lognorm(0.3, 1, 2),
        stats.gamma(a=4, scale=2),
        stats.expon(1, 2),
        stats.weibull_min(3, 1, 2),
        stats.gumbel_r(1, 2),
        stats.gumbel_l(1, 2),
        stats.genextreme(-0.1, 4, 2),
        stats.genpareto(0.1),
        stats.t(5, loc=2),
        stats.uniform(1, 2),
        stats.beta(2, 3, 1, 4),
        stats.triang(0.3, 1, 2),
        stats.truncnorm(-1, np.inf, 3, 2),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_frozen_scipy_distribution(law):
    z = np.linspace(-3, 3, 7)
    case = Case(variables={"x": law}, limit_states={"g": "99 - x"}, simulation=BRIEF)
    assert case.variables["x"].value(z) == pytest.approx(law.ppf(ndtr(z)))


@pytest.mark.parametrize(
    ("entry", "says"),
    [
        (stats.poisson(3), "discrete"),
        (stats.cauchy(), "no family"),
        ({"distribution": "gev", "location": 1, "scale": 0, "shape": 0}, "scale is 0"),
        ({"distribution": "gev", "location": 1, "scale": 1, "shape": 9}, "shape is 9"),
        ({"distribution": "gev", "mean": 1, "sd": 1}, "It takes: location, scale, shape"),
        ({"distribution": "gamma", "median": 3, "cov": 0.3}, "no 'median'. It takes"),
        ({"distribution": "pert", "lower": 1, "mode": 4, "upper": 3}, "mode is 4"),
        ({"distribution": "gumbel", "location": 1, "sd": 2}, "location, scale together"),
        ({"distribution": "gumbel", "quantiles": [[820, 0.01], [1100, 0.001]]}, "must rise"),
        ({"distribution": "gumbel", "quantiles": [[820, 100], [1100, 1000]]}, "100-year"),
        ({"distribution": "gumbel", "quantiles": POINTS}, "use empirical"),
        ({"distribution": "normal", "characteristic": 5, "fractile": 5, "cov": 0.1}, "0.05 for"),
        ({"distribution": "normal", "characteristic": 5, "fractile": 0.05, "cov": 0.9}, "across 0"),
        ({"distribution": "lognormal", "mean": 5, "cov": 0.1, "lower": 50}, "leave nothing"),
    ],
)
def test_a_variable_that_cannot_be(entry, says):
    with pytest.raises(InputError, match=f"variables.x.*{says}"):
        one("1 - x", {"x": entry})
