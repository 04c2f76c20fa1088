"""The filter criteria against Mínguez et al. (2006): its tables and its closed form."""

from math import exp, hypot, log, sqrt

import pytest
from helpers import BRIEF, bundled, solved
from hypothesis import given, settings
from hypothesis import strategies as st

import dualform
from dualform import Case, InputError, Lognormal

TABLE_III = {
    "retention_ratio": 0.598, "retention_size": -0.603, "permeability": 8.518, "uniformity": 6.706,
    "self_stability_5": 4.059, "self_stability_15": 25.547, "self_stability_30": 15.206,
    "self_stability_50": 14.637, "self_stability_70": 26.105, "self_stability_85": 14.440,
    "fines": 1.486,
}  # fmt: skip
TABLE_VI = {
    "retention_size": -0.817, "uniformity": 0.282, "self_stability_5": 0.366,
    "self_stability_15": 0.507, "self_stability_30": 1.108, "self_stability_50": 1.323,
    "self_stability_70": 2.448, "self_stability_85": 5.040, "fines": 2.654,
}  # fmt: skip
TABLE_IV = {
    "d85B.mean": 82.478, "D15F.mean": -12.362, "d85B.cov": -2.248, "D15F.cov": -0.105,
    "retention_ratio.limit": 0.288,
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "table"), [("filter_group1", TABLE_III), ("balderhead", TABLE_VI)]
)
def test_printed_betas_are_within_what_rounding_of_the_printed_inputs_allows(name, table):
    # Every cov is printed to its last decimal place, which moves beta by dbeta times half of that.
    last_place = 0.001 if name == "filter_group1" else 0.01
    found = bundled(name).limit_states
    assert list(found) == list(table)
    for criterion, printed in table.items():
        data = found[criterion].sensitivities.items()
        moves = (
            abs(s.dbeta) * last_place / 2
            if name == "balderhead" or not datum.endswith(".mean")
            else abs(s.relative) * 0.0005  # These means come from logs printed to 0.001.
            for datum, s in data
            if not datum.endswith(".limit")
        )
        assert found[criterion].beta == pytest.approx(printed, abs=0.0005 + sum(moves)), criterion


def test_table_iv():
    found = bundled("filter_group1").limit_states["retention_ratio"].sensitivities
    assert {datum: s.dbeta for datum, s in found.items()} == pytest.approx(TABLE_IV, rel=0.012)
    assert found["d85B.mean"].relative == pytest.approx(2.593, rel=0.002)
    assert found["d85B.mean"].dpf < 0 < found["d85B.mean"].dbeta


@pytest.mark.parametrize(
    ("case", "system", "exact", "printed"),
    [
        ("filter_group1", "retention", 0.2200, 0.22068),
        ("filter_group1", "filter", 0.0677, 0.06865),
        ("filter_group1", "filter_and_base", 0.2728, 0.27429),
        ("balderhead", "filter", 0.7976, 0.797653),
        ("balderhead", "filter_and_base", 0.9898, 0.989798),
    ],
)
def test_systems(case, system, exact, printed):
    """`exact` is from 2e7 samples of the printed inputs; `printed` is from the unrounded ones."""
    found = bundled(case).systems[system]
    assert found.pf == pytest.approx(exact, abs=3e-4)
    assert found.estimates.pcm == pytest.approx(printed, abs=2e-3)
    assert found.simulation.pf == pytest.approx(exact, rel=4 * found.simulation.cov, abs=3e-4)
    assert found.bounds.simple[0] <= found.pf <= found.bounds.simple[1]


def closed_form(a, t, v_x, v_y, rho):
    """Equations 20 to 25, with the sign in equation 21 corrected. Returns beta, x* and y*."""
    l_x, l_y = log(1 + v_x**2), log(1 + v_y**2)
    cross = rho * sqrt(l_x * l_y)
    y = exp(
        ((log(a * t) - l_x) * l_y + cross * (0.5 * (l_x + l_y) - log(a * t)))
        / (l_x - 2 * cross + l_y)
    )
    x = y / (a * t)
    z_1 = (log(x) + l_x / 2) / sqrt(l_x)
    z_2 = (log(y) + l_y / 2 - rho * z_1 * sqrt(l_y)) / sqrt(l_y * (1 - rho**2))
    sign = 1 if a - sqrt(1 + v_x**2) / sqrt(1 + v_y**2) / t > 0 else -1
    return sign * hypot(z_1, z_2), x, y


covs = st.floats(0.03, 1.2)


@settings(max_examples=60)
@given(st.floats(2, 20), st.floats(1e-3, 10), st.floats(0.5, 40), covs, covs, st.floats(-0.9, 0.9))
def test_closed_form(limit, base, ratio, v_x, v_y, rho):
    variables = {"d": Lognormal(mean=base, cov=v_x), "D": Lognormal(mean=base * ratio, cov=v_y)}
    found = solved("a - D / d", variables, constants={"a": limit}, correlation=[("d", "D", rho)])
    beta, x, y = closed_form(limit, 1 / ratio, v_x, v_y, rho)
    assert found.beta == pytest.approx(beta, abs=1e-7)
    assert found.design_point == pytest.approx({"d": x * base, "D": y * base * ratio}, rel=1e-6)
    slope = (closed_form(limit, 1 / ratio, v_x, v_y + 1e-6, rho)[0] - beta) / 1e-6
    assert found.sensitivities["D.cov"].dbeta == pytest.approx(slope, rel=1e-3, abs=1e-3)


def balderhead(**more):
    case = dualform.load("balderhead")
    variables = {**case.variables, **more.pop("variables", {})}
    return Case(variables=variables, filter={"base_group": 2}, simulation=BRIEF, **more)


def test_a_limit_may_be_changed_or_made_random():
    log_sd = sqrt(log(1 + 1.03**2))
    changed = dualform.analyse(balderhead(constants={"retention_size.limit": 2.01}))
    assert changed.limit_states["retention_size"].beta == pytest.approx(log_sd / 2)
    assert changed.labels["retention_size"] == "D15F at most 2.01 mm"
    limit = {"retention_size.limit": Lognormal(mean=2.01, cov=1.03)}
    random = dualform.analyse(balderhead(variables=limit)).limit_states["retention_size"]
    assert random.beta == pytest.approx(0, abs=1e-8)
    assert "retention_size.limit.cov" in random.sensitivities


def test_a_misspelt_limit_is_refused_rather_than_ignored():
    with pytest.raises(InputError, match=r"Did you mean 'retention_size\.limit'"):
        balderhead(constants={"retension_size.limit": 1})


def test_own_criteria_join_the_top_event():
    result = dualform.analyse(balderhead(limit_states={"top_size": "75 - D100F"}))
    assert result.top_event.definition == "any of filter_and_base, top_size"
    assert result.top_event.pf > result.systems["filter_and_base"].pf
