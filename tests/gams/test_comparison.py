import json

import pytest
from helpers import one, solved, spillway

import dualform as df
from dualform.gams import comparison

CASE = """
variables.R = { distribution = "normal", mean = 10, sd = 3 }
variables.S = { distribution = "normal", mean = 2.5, sd = 4 }
correlation.pairs = [["R", "S", 0]]
limit_states.g = "R - S"
"""
LOGNORMALS = {"a": df.Lognormal(mean=3e7, cov=0.2), "b": df.Lognormal(mean=2e-5, sd=1e-5)}


@pytest.mark.parametrize(
    ("case", "closed"),
    [
        (one("k - (x + 2*y) / 3", constants={"k": -1}, correlation=[("x", "y", 0.3)]), True),
        (one("sqrt(a) / b**n - 1e6", LOGNORMALS, constants={"n": 0.7},
             correlation={"kind": "pearson", "pairs": [("a", "b", 0.4)]}), True),
        (one("a - b * 1e12 - 1e6", LOGNORMALS), False),
        (one("3 - x * y"), False),
        (spillway(), False),
    ],
)  # fmt: skip
def test_every_column_is_filled_and_agrees(case, closed):
    found = df.compare(case)
    assert found.agree
    for figures in found.limit_states["g"].sensitivities.values():
        assert None not in (figures.dualform, figures.gams_style, figures.finite_difference)
        assert (figures.closed_form is not None) == closed


def test_on_the_executable_route(executable):
    found = df.compare(spillway(), solver=executable)
    assert found.agree and found.limit_states["g"].beta.gams_style == pytest.approx(2.789273)


def test_what_is_undefined_is_null_and_no_disagreement():
    found = df.compare(one("x - y", {"x": df.Normal(mean=1, sd=2), "y": df.Normal(mean=1, sd=0)}))
    part = found.limit_states["g"]
    assert found.agree and part.beta.gams_style is None
    assert part.sensitivities["y.sd"].finite_difference is None
    assert part.sensitivities["x.mean"].finite_difference == pytest.approx(0.5)


def test_a_datum_without_a_derivative_has_no_sensitivity_and_spoils_nothing():
    found = solved("9 - (x - 1)**n - y * h**1.5 - sqrt(k)", constants={"n": 2, "h": 0, "k": 0})
    assert found.beta == pytest.approx(2)
    assert [found.sensitivities[name].dbeta for name in "nk"] == [None, None]
    assert found.sensitivities["x.mean"].dbeta == pytest.approx(1)


def test_a_fault_in_another_column_is_caught(monkeypatch):
    monkeypatch.setattr(comparison, "closed_form", lambda *_: (3.004, {}))
    assert not df.compare(one("3 - x")).agree


@pytest.mark.parametrize(
    ("text", "code", "says"),
    [
        ('"g","beta",1.5\r\n"g","rho(S,R)",  7.2E-01\r\n', 0, ""),
        ('g,beta,1.5\nlimit_state,quantity,value\ng,"rho(R,S)",0.72\ng,S.sd,NA\n', 0, ""),
        ("g,beta,1.5\ng,R.mean,-0.2\n", 1, "R.mean of g"),
        ("g,beta,1.502\n", 1, "beta of g"),
        ("g,R.sd,EPS\n", 1, "R.sd of g"),
        ("", 2, "no rows"),
        ("h,beta,1.5\n", 2, "line 2: 'h' is no limit state"),
        ("g,R.cov,1\n", 2, "R.mean, R.sd"),
        ("g,beta,1,5\n", 2, "line 2"),
        ("g,beta,one\n", 2, "'one' is no number"),
        ("g,beta,1.5\ng,beta,2\n", 2, "two different values"),
    ],
)
def test_results_from_gams(text, code, says, command, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    (tmp_path / "gams.csv").write_text("limit_state,quantity,value\n" + text, encoding="utf-8-sig")
    done = command("compare", "case.toml", "--results", "gams.csv", "--json", "out.json")
    assert done.code == code and says in done.err
    if code < 2:
        assert json.loads((tmp_path / "out.json").read_text())["agree"] == (code == 0)


def test_results_saved_again_by_a_continental_spreadsheet(command, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    (tmp_path / "gams.csv").write_text(
        "limit_state;quantity;value\ng;beta;1,5\n", encoding="utf-16"
    )
    done = command("compare", "case.toml", "--results", "gams.csv", "--report", "c.html")
    assert done.code == 0 and "All 6 figures" in done.out
    assert "GAMS-style" in (tmp_path / "c.html").read_text("utf-8")
