import json
from math import exp, log, sqrt

import pytest
from helpers import BRIEF, one, standard
from scipy import optimize, stats

import dualform as df

RATIO = {"D": df.Lognormal(mean=0.21, cov=0.074), "d": df.Lognormal(mean=0.031, cov=0.39)}


def test_a_size_for_a_target():
    found = df.design(one("9 - D / d", RATIO), "g", 3, "D.mean")
    l_filter, l_base = log(1 + 0.074**2), log(1 + 0.39**2)
    expected = 9 * 0.031 * exp((l_filter - l_base) / 2 - 3 * sqrt(l_filter + l_base))
    assert found.reached and (found.value, found.beta) == pytest.approx((expected, 3))


def test_a_target_for_a_system():
    members = {"a": "k - x", "b": "k + 0.3 - y"}
    case = df.Case(
        variables=standard("x", "y"),
        constants={"k": 1},
        limit_states=members,
        systems={"s": {"any": ["a", "b"]}},
        simulation=BRIEF,
    )
    expected = optimize.brentq(
        lambda k: stats.norm.cdf(k) * stats.norm.cdf(k + 0.3) - stats.norm.cdf(3.8), 0, 9
    )
    assert df.design(case, "s", 3.8, "k").value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("g", "start", "nearest"),
    [
        ("1 + k**2 - x", -0.2, -sqrt(2)),
        ("1 + k**2 - x", 0.2, sqrt(2)),
        ("2 + 2 * sin(k) - x", -1.5, 0.5235988),  # Newton's first step leaps past several
        ("max(2 + k / 50, -5 * k) - x", 0.5, -0.6),  # and here it goes the wrong way
        ("3 + k**3 - x", 0, 0),
    ],
)
def test_the_nearest_of_several(g, start, nearest):
    assert df.design(
        one(g, standard("x"), constants={"k": start}), "g", 3, "k"
    ).value == pytest.approx(nearest, abs=1e-5)


def test_from_where_there_is_no_beta():
    case = one("k - x", {"x": df.Uniform(lower=0, upper=1)}, constants={"k": 5})
    assert df.design(case, "g", 2, "k").value == pytest.approx(stats.norm.cdf(2))


@pytest.mark.parametrize(
    ("case", "datum", "between", "value", "beta"),
    [
        (one("2 - (k - 1)**2 - x", standard("x"), constants={"k": 4}), "k", None, 1, 2),
        (one("k - x", standard("x"), constants={"k": 1}), "k", (0, 2.5), 2.5, 2.5),
        (one("2 - x - y"), "y.sd", None, 0, 2),
    ],
)
def test_an_unreachable_target_gives_the_best_there_is(case, datum, between, value, beta):
    found = df.design(case, "g", 3, datum, between=between)
    assert not found.reached and (found.value, found.beta) == pytest.approx((value, beta), abs=1e-3)


def test_design_on_the_command_line(command, tmp_path):
    args = ["design", "gravity_dam", "--target", "sliding=2.5", "--vary"]
    done = command(*args, "level", "--report", "d.html")
    assert done.code == 0 and "reaches beta = 2.5 at level = " in done.out
    done = command(*args, "K", "--between", "0.2:1", "--json", "-")
    assert done.code == 1 and json.loads(done.out)["value"] == 0.2
    assert (
        "Did you mean 'sliding'"
        in command("design", "gravity_dam", "--target", "slide=2", "--vary", "K").err
    )


def test_rank(command, tmp_path):
    for name, margin in (("a", 3), ("b", 1), ("c", 50)):
        (tmp_path / f"{name}.toml").write_text(
            f'title = "{name.upper()}"\nvariables.x = '
            f'{{ distribution = "normal", mean = 1, sd = 1 }}\nlimit_states = '
            f'{{ far = "{margin + 1} + x", near = "{margin + 1} - x" }}'
        )
    (tmp_path / "bad.toml").write_text("[variables")
    done = command(
        "rank",
        "c.toml",
        "a.toml",
        "bad.toml",
        "b.toml",
        "none.toml",
        "--json",
        "-",
        "--report",
        "r.html",
    )
    found = json.loads(done.out)
    assert done.code == 1 and [e["file"] for e in found["errors"]] == ["bad.toml", "none.toml"]
    # For B, dpf is phi(1) - phi(3) by the mean, and phi(1) + 3 phi(3) by the sd.
    assert [(c["title"], c["governing"], c["datum"]) for c in found["cases"]][:2] == [
        ("B", "near", "x.mean"),
        ("A", "near", "x.mean"),
    ]
    assert found["cases"][0]["pf"] == pytest.approx(stats.norm.cdf(-1) + stats.norm.cdf(-3))
    assert found["cases"][2]["beta"] == pytest.approx(50)


def test_annual_and_conditional_probabilities_are_kept_apart():
    found = df.rank(["balderhead", "gravity_dam"])
    assert [case.basis for case in found.cases] == ["annual", "conditional"]
    assert found.cases[0].pf == pytest.approx(1.388e-6, rel=1e-3)
    assert "cannot be ranked together" in found.warnings[0]
