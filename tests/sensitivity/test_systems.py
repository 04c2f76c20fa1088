"""Systems of real limit states: where they are linearised, and their sensitivities."""

from math import sqrt

import pytest
from helpers import BRIEF, assert_matches_differences, overtopping, standard
from scipy import stats
from scipy.special import ndtr

import dualform
from dualform import Case, Gamma, Gumbel, Lognormal, Normal
from dualform.systems import linearisation

MEMBERS = {"a": "R1 * k - S", "b": "R2 - S**1.2 / 2", "c": "R1 + R2 - 2.6 * S"}


def case(system, members=MEMBERS, **more):
    variables = {
        "R1": Lognormal(mean=12, cov=0.15),
        "R2": Gamma(mean=9, sd=1.5),
        "S": Gumbel(mean=6, sd=1.5),
    }
    return Case(
        variables=variables,
        constants={"k": 1.0},
        correlation={"kind": "pearson", "pairs": [("R1", "R2", 0.3)]},
        limit_states=members,
        systems={"system": system},
        **{"simulation": BRIEF, **more},
    )


def planes(members, system, simulation=BRIEF, names="xy"):
    built = Case(
        variables=standard(*names),
        limit_states=members,
        systems={"s": system},
        simulation=simulation,
    )
    return dualform.analyse(built).systems["s"]


@pytest.mark.parametrize(
    "system",
    [
        {"any": ["a", "b", "c"]},
        {"all": ["a", "b"]},
        {"all": ["a", "b", "c"]},
        {"any": ["c", {"all": ["a", "b"]}]},
        {"all": [{"any": ["a", "b"]}, "c"]},
    ],
    ids=str,
)
def test_sensitivities_match_central_differences(system):
    assert_matches_differences(case(system), "system", rel=0.01, step=0.03, floor=2e-3)


def test_sensitivities_through_implicit_members():
    built = Case(
        variables={"Q": Gumbel(mean=60, sd=20), "C": Lognormal(mean=1.9, cov=0.1)},
        constants={"freeboard": 2.5},
        limit_states={"over": overtopping, "weak": "C * Q**0.1 - 2.7"},
        systems={"system": {"all": ["over", "weak"]}},
        simulation=BRIEF,
    )
    assert_matches_differences(built, "system", rel=0.01, step=0.002, floor=2e-3)


def test_correlation_between_variables_of_different_members():
    built = Case(
        variables=standard("x", "y"),
        correlation=[("x", "y", 0.5)],
        limit_states={"a": "2 - x", "b": "3 - y"},
        systems={"s": {"all": ["a", "b"]}},
        simulation=BRIEF,
    )
    density = stats.multivariate_normal.pdf([2, 3], cov=[[1, 0.5], [0.5, 1]])
    found = dualform.analyse(built).systems["s"].sensitivities["rho(x,y)"]
    assert found.dpf == pytest.approx(density, rel=2e-3)


def test_a_member_given_twice_counts_once():
    found = planes({"a": "2 - x", "b": "4 - 2*x"}, {"any": ["a", "b"]}, names="x")
    assert (found.beta, found.sensitivities["x.mean"].dbeta) == pytest.approx((2, -1))


def test_a_parallel_system_is_linearised_at_its_joint_design_point():
    """RP25: at the members' own design points, the estimate is 3.6e-4."""
    found = planes({"a": "x**2 - 8*y + 16", "b": "-16*x + y + 32"}, {"all": ["a", "b"]})
    assert found.pf == pytest.approx(4.1486e-5, rel=0.07)


def test_a_member_that_is_inactive_at_the_joint_point_still_counts():
    found = planes({"a": "3 - x", "b": "exp(y) - exp(1)"}, {"all": ["a", "b"]})
    assert found.pf == pytest.approx(ndtr(-3) * ndtr(1))
    assert found.governing == "a"


def test_further_design_points_count():
    found = planes({"a": "3 - abs(x)", "b": "4 - y"}, {"any": ["a", "b"]})
    assert found.pf == pytest.approx(1 - (1 - 2 * ndtr(-3)) * ndtr(4))


@pytest.mark.parametrize(
    ("system", "status", "beta"),
    [
        ({"any": ["plane", "never"]}, "solved", sqrt(2)),
        ({"all": ["plane", "always"]}, "solved", sqrt(2)),
        ({"all": ["plane", "never"]}, "no_failure_found", None),
        ({"any": ["plane", "always"]}, "always_fails", None),
        ({"all": ["plane", "opposite"]}, "no_failure_found", None),
        ({"any": ["plane", "undefined"]}, "not_converged", None),
    ],
)
def test_members_without_a_beta(system, status, beta):
    members = {
        "plane": "2 - x - y",
        "opposite": "2 + x + y",
        "never": "1 + x**2",
        "always": "-1 - y**2",
        "undefined": "log(x - 1)",
    }
    found = planes(members, system)
    assert (found.status, found.beta) == (status, pytest.approx(beta))


def test_too_many_cut_sets_leave_the_answer_to_simulation():
    names = [f"x{i}" for i in range(22)]
    pairs = [{"any": [f"g{i}", f"g{i + 1}"]} for i in range(0, 22, 2)]
    members = {f"g{i}": name for i, name in enumerate(names)}
    found = planes(members, {"all": pairs}, simulation=None, names=names)
    assert (found.status, found.recommended) == ("not_converged", "simulation")
    assert found.simulation.pf == pytest.approx(0.75**11, rel=0.08)


def test_simulation_of_a_rare_parallel_system():
    built = Case(
        variables={
            "R": Normal(mean=14, sd=1),
            "T": Normal(mean=15, sd=1),
            "S": Normal(mean=6, sd=1),
        },
        limit_states={"a": "R - S", "b": "T - S"},
        systems={"s": {"all": ["a", "b"]}},
    )
    found = dualform.analyse(built).systems["s"]
    assert found.pf < 1e-12
    assert found.simulation.pf == pytest.approx(found.pf, rel=0.08, abs=0)


def test_a_system_does_not_depend_on_those_before_it(monkeypatch):
    monkeypatch.setattr(linearisation, "_MOST_JOINT_SEARCHES", 1)
    members = {"a": "x**2 - 8*y + 16", "b": "-16*x + y + 32", "c": "2 - x + 0.05 * y**2"}

    def pf(**before):
        systems = {**before, "last": {"all": ["a", "b"]}}
        case = Case(
            variables=standard("x", "y"), limit_states=members, systems=systems, simulation=BRIEF
        )
        return dualform.analyse(case).systems["last"].pf

    assert pf(first={"all": ["a", "c"]}, second={"all": ["b", "c"]}) == pf()
