from math import sqrt

import numpy as np
import pytest
from helpers import assert_matches_differences, one, solved, standard
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import dualform
from dualform import Gumbel, Lognormal, Normal, Uniform, Weibull


@pytest.mark.parametrize(
    ("g", "betas"),
    [
        ("3 - x*y", [sqrt(6)] * 2),  # level at the origin
        ("8 - x**2 - y", [sqrt(7.75)] * 2),  # a saddle straight ahead
        ("12.5 - abs(x*y)", [5] * 4),
        ("min(8 - x**2 - y, 6 - x/5 - y)", [sqrt(7.75)] * 2),
        ("min(4 - x, 1000 * (3 + y))", [3, 4]),
        ("max(3 - x, 4 - y)", [5]),  # a corner
        ("3 - x + abs(y)", [3]),  # a ridge
        ("3 - x - abs(y)", [3 / sqrt(2)] * 2),
        ("max(0, 2 - x) + 0*y", [2]),  # zero, and so failed, all the way beyond
        ("4 - max(x, 2 / (1 + abs(y)**2))", [4]),  # touches a kink that plays no part
        ("(x - 4)**2 + (y - 3)**2 - 0.01", [4.9]),  # a small island
        ("x**2 + y - 2", [-sqrt(1.75)] * 2),
        ("sqrt(x + 3) - 0.5 + 0*y", [2.75]),
        ("exp(-3 * x) - 1e-6 + 0*y", [np.log(1e6) / 3]),
        ("500 - x + 0*y", [500]),
    ],
)
def test_design_points(g, betas):
    found = solved(g)
    assert [found.beta, *(p.beta for p in found.further_design_points)] == pytest.approx(betas)
    alpha = np.array(list(found.alpha.values()))
    assert list(found.design_point.values()) == pytest.approx(-found.beta * alpha, abs=1e-9)
    assert np.linalg.norm(alpha) == pytest.approx(1)


def test_an_arm_hidden_in_many_dimensions():
    names = [f"x{i}" for i in range(49)]
    g = f"min(5 - x0, 1000 * (4 + ({' + '.join(names)}) / 7))"
    assert solved(g, standard(*names)).beta == pytest.approx(4)


def test_a_sphere_has_design_points_everywhere():
    found = solved("9 - x**2 - y**2")
    assert found.beta == pytest.approx(3)
    assert len(found.further_design_points) > 5
    assert found.sorm.breitung is None


@pytest.mark.parametrize(
    ("g", "variables", "status"),
    [
        ("1 + (x - 1)**2 + y**2", None, "no_failure_found"),
        ("(x - 1)**2 + 0*y", None, "no_failure_found"),  # touches zero, and never crosses
        ("x", {"x": Lognormal(mean=1, cov=0.5)}, "no_failure_found"),
        ("4 - x", {"x": Uniform(lower=1, upper=3)}, "no_failure_found"),
        ("2 - x", {"x": Normal(mean=1, sd=0)}, "no_failure_found"),
        ("-1 - x**2 - y**2", None, "always_fails"),
        ("x - 4", {"x": Uniform(lower=1, upper=3)}, "always_fails"),
        ("log(x - 1) + y", None, "not_converged"),  # undefined at the median
        ("1 / (2 - x) + 0*y", None, "not_converged"),  # changes sign only through a pole
    ],
)
def test_no_made_up_beta(g, variables, status):
    result = dualform.analyse(one(g, variables, simulation={"target_cov": 0.3}))
    assert (result.limit_states["g"].status, result.limit_states["g"].beta) == (status, None)
    assert (result.top_event.status, result.top_event.beta) == (status, None)
    assert result.converged == (status != "not_converged")
    assert any(warning.startswith("g: ") for warning in result.warnings)


def test_a_pole_nearer_than_the_design_point_puts_beta_in_doubt():
    result = dualform.analyse(one("(4 + y) / (2 - x)", simulation=None))
    assert any("in doubt" in warning for warning in result.warnings)
    assert result.limit_states["g"].recommended == "simulation"
    assert result.limit_states["g"].simulation.pf == pytest.approx(ndtr(-2), rel=0.08)


@pytest.mark.parametrize("mean", [5, 5 + 1e-9, 5 - 1e-5, 5.001])
def test_sensitivities_at_and_near_beta_zero(mean):
    variables = {"R": Normal(mean=mean, sd=3), "S": Normal(mean=5, sd=4)}
    found = solved("R - S", variables, correlation=[("R", "S", 0.375)])
    beta = (mean - 5) / 4
    assert found.beta == pytest.approx(beta, abs=1e-12)
    assert found.sensitivities["R.mean"].dbeta == pytest.approx(0.25)
    assert found.sensitivities["rho(R,S)"].dbeta == pytest.approx(0.75 * beta, abs=1e-10)


def test_sensitivities_at_a_corner():
    variables = {"x": Gumbel(mean=1, sd=1), "y": Lognormal(mean=2, cov=0.3)}
    case = one("max(a - x, 4 - y)", variables, constants={"a": 3}, correlation=[("x", "y", 0.2)])
    assert_matches_differences(case, "g", rel=1e-4)


def test_perfect_correlation():
    variables = {"x": Normal(mean=0, sd=2), "y": Normal(mean=0, sd=1), "z": Normal(mean=0, sd=4)}
    found = solved("10 - x - y - z", variables, correlation=[("x", "y", 1)])
    assert found.beta == pytest.approx(2)
    assert found.sensitivities["rho(x,y)"].dbeta == pytest.approx(-10 * 2 / 125)


def test_second_order_estimates():
    found = solved("3.5 - x + 0.1 * y**2 - 0.05 * z**2", standard("x", "y", "z"))
    psi = np.exp(-(3.5**2) / 2) / sqrt(2 * np.pi) / ndtr(-3.5)
    assert found.sorm.breitung == pytest.approx(ndtr(-3.5) / sqrt(1.7 * 0.65))
    assert found.sorm.hohenbichler == pytest.approx(
        ndtr(-3.5) / sqrt((1 + psi / 5) * (1 - psi / 10))
    )
    mirrored = solved("x - 3.5 - 0.1 * y**2")
    assert 1 - mirrored.sorm.breitung == pytest.approx(ndtr(-3.5) / sqrt(1.7))


def beam(force=1.0, length=1.0, factor=1.0, names=("f", "W", "M"), order=(0, 1, 2)):
    f, w, m = names
    variables = [
        (f, Weibull(mean=40 * force / length**2, cov=0.12)),
        (w, Normal(mean=50 * length**3, sd=2.5 * length**3)),
        (m, Gumbel(mean=1000 * force * length, sd=200 * force * length)),
    ]
    g = f"{factor!r} * ({f} * {w} - {m})"
    found = solved(g, dict(variables[i] for i in order), correlation=[(f, w, 0.4)])
    relative = [found.sensitivities[d].relative for d in (f"{f}.cov", f"{w}.mean", f"{m}.sd")]
    return [found.beta, found.sorm.breitung, *(found.alpha[n] for n in names), *relative]


powers = st.floats(-9, 9).map(lambda exponent: 10**exponent)


@given(powers, powers, powers)
def test_units_and_a_factor_on_g_change_nothing(force, length, factor):
    assert beam(force, length, factor) == pytest.approx(beam(), rel=1e-6)


@given(
    st.lists(
        st.from_regex(r"v[A-Za-z_0-9]{0,4}", fullmatch=True), min_size=3, max_size=3, unique=True
    ),
    st.permutations(range(3)),
)
def test_names_and_order_change_nothing(names, order):
    assert beam(names=names, order=order) == pytest.approx(beam(), rel=1e-6)
