"""The sensitivities of simulated pfs, against differences of exact ones."""

import numpy as np
import pytest
from helpers import one, part, standard
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr

import dualform as df
from dualform.sensitivity import advice


def over_y(given):
    return quad(lambda y: stats.norm.pdf(y) * given(y), -9, 9, points=[-1, 0, 1], epsabs=0)[0]


def above(limit, d):
    return ndtr((d["x.mean"] - limit) / d["x.sd"])


def y_at(z, d):
    return d["y.mean"] + d["y.sd"] * z


def case(g, a, variables=None, **more):
    return one(g, variables, {}, constants={"a": a}, **more)


def system(members, definition, a):
    return df.Case(
        variables=standard("x", "y"),
        constants={"a": a},
        limit_states=members,
        systems={"g": definition},
    )


def correlated(d):
    rho = d["rho(x,y)"]
    given = d | {"x.sd": d["x.sd"] * np.sqrt(1 - rho**2)}
    return over_y(lambda z: above(d["a"] + y_at(z, d) ** 2 - d["x.sd"] * rho * z, given))


MANY = [f"v{i}" for i in range(40)]
EXACT = {
    "convex": (
        case("a - x + 0.8 * y**2", 3),
        lambda d: over_y(lambda z: above(d["a"] + 0.8 * y_at(z, d) ** 2, d)),
    ),
    "remote": (case("a - x", 12), lambda d: above(d["a"], d)),
    "through the origin": (case("a - x + y**3 / 1e9", 0), lambda d: above(d["a"], d)),
    "nearly certain": (
        case("a - x + 0.3 * y**2", -3),
        lambda d: over_y(lambda z: above(d["a"] + 0.3 * y_at(z, d) ** 2, d)),
    ),
    "a jump": (case("-1 if x > a else 9 + y / 100", 2), lambda d: above(d["a"], d)),
    "undefined": (case("sqrt(a - x) + 1", 2), lambda d: above(d["a"], d)),
    "a band": (case("abs(x - 2) - a", 0.1), lambda d: above(2 - d["a"], d) - above(2 + d["a"], d)),
    "bounded": (
        case("a - x - y", 1.7, {n: df.Uniform(lower=0, upper=1) for n in "xy"}),
        lambda d: (
            (d["x.upper"] + d["y.upper"] - d["a"]) ** 2
            / (2 * (d["x.upper"] - d["x.lower"]) * (d["y.upper"] - d["y.lower"]))
        ),
    ),
    "correlated": (case("a - x + y**2", 2, correlation=[("x", "y", 0.6)]), correlated),
    "a sphere": (
        case("a - " + " - ".join(f"{n}**2" for n in MANY), 62, standard(*MANY)),
        lambda d: stats.chi2.sf(d["a"], 40),
    ),
    "series": (
        system({"p": "a - x", "q": "3.2 + y"}, {"any": ["p", "q"]}, 3),
        lambda d: 1 - (1 - above(d["a"], d)) * ndtr((3.2 + d["y.mean"]) / d["y.sd"]),
    ),
    "parallel": (
        system({"p": "a - x", "q": "y"}, {"all": ["p", "q"]}, 3),
        lambda d: above(d["a"], d) * ndtr(-d["y.mean"] / d["y.sd"]),
    ),
    "survived": (
        system({"p": "a - x", "q": "1.2 - x"}, {"any": ["p"], "survived": ["q"]}, 1),
        lambda d: (above(d["a"], d) - above(1.2, d)) / (1 - above(1.2, d)),
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_each_is_the_slope_of_the_true_pf_to_within_its_own_noise(name):
    given, exact = EXACT[name]
    found, data = part(df.analyse(given), "g").simulation.sensitivities, dict(given.data)
    expected = {
        datum: (exact(data | {datum: s.value + 1e-4}) - exact(data | {datum: s.value - 1e-4}))
        / 2e-4
        for datum, s in found.items()
        if datum[0] != "v"
    }
    for datum, dpf in expected.items():
        noise = abs(found[datum].dpf) * (found[datum].cov or 0)
        assert found[datum].dpf == pytest.approx(dpf, abs=3.5 * noise + 1e-3 * abs(expected["a"]))
    assert found["a"].cov < 0.15


def test_reports_rank_by_the_figure_that_they_recommend():
    # To first order, the scatter of y has no effect at all.
    variables = {"x": df.Normal(mean=0, sd=0.1), "y": df.Normal(mean=0, sd=1)}
    found = df.analyse(case("a - x + y**2", 0.2, variables))
    assert found.top_event.sensitivities["y.sd"].dbeta == pytest.approx(0, abs=1e-6)
    assert "y.sd" in [
        effect.datum for effect in advice.effects(found.top_event, found.variables)[:3]
    ]
    assert "the simulated beta" in repr(found)


def test_the_annual_pf_has_them_too():
    hazard = {"datum": "load", "exceedance": [[0, 1], [4, 1e-4]]}
    given = one(
        "a - load - x + y**2", None, {}, constants={"a": 4, "load": 0}, risk={"hazard": hazard}
    )

    def annual(a, sd):
        def pf(load):
            return over_y(lambda y: ndtr(load - a - (sd * y) ** 2))

        return quad(lambda h: np.log(10) * 10**-h * pf(h), 0, 4)[0] + 1e-4 * pf(4)

    found = df.analyse(given).details["risk"]["sensitivities"]
    for datum, step in {"a": (0.01, 0), "y.sd": (0, 0.01)}.items():
        up, down = (annual(*np.add((4, 1), way * np.array(step))) for way in (1, -1))
        assert found[datum]["dpf_simulated"] == pytest.approx((up - down) / 0.02, rel=0.12)
