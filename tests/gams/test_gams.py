import pytest
from gams_reader import Run
from helpers import one, spillway

import dualform as df


def normal(mean=0, sd=1):
    return df.Normal(mean=mean, sd=sd)


CASES = {
    "filter": lambda: df.load("filter_group1"),
    "block": spillway,
    "three correlated": lambda: one(
        "f * W - 1.1 * M",
        {
            "f": df.Lognormal(mean=40, sd=5, shift=10),
            "W": normal(50, 2.5),
            "M": df.Gumbel(mean=1000, sd=200),
        },
        correlation={
            "kind": "spearman",
            "pairs": [("f", "W", 0.4), ("M", "f", 0.2), ("W", "M", -0.1)],
        },
    ),
    "weibull and gamma": lambda: one(
        "R - S",
        {"R": df.Weibull(mean=30, sd=4), "S": df.Gamma(mean=10, sd=3)},
        correlation={"kind": "pearson", "pairs": [("R", "S", 0.3)]},
    ),
    "bounded": lambda: one(
        "B + T - U - E - C",
        {
            "B": df.Beta(mean=6, sd=1, lower=0, upper=10),
            "C": df.Beta(mean=1, sd=0.5, lower=0.1, upper=4),
            "T": df.TruncatedNormal(mean=3, sd=2, lower=1),
            "U": df.Uniform(lower=1, upper=3),
            "E": df.Exponential(mean=0.5),
        },
    ),
    "far tail": lambda: one("50 - S", {"S": df.Gumbel(mean=10, sd=1)}),
    "negative bases": lambda: one("9 + (x - 1)**3 / 4 - -y - y**2 / 9 + (x - 3)**-1"),
    "corner": lambda: one("max(3 - x, 4 - abs(y - 1))"),
    "singular": lambda: one("6 - x - 2 * y", correlation=[("x", "y", 1)]),
    "names": lambda: df.Case(
        title="$include secret\n$call %system.date%",
        variables={
            "D": normal(9),
            "d": normal(2),
            "gamma": normal(),
            "φ": normal(),
            "x" * 80: normal(),
        },
        constants={"beta": 1.5, "side": 1, "D_mean": 0.5},
        limit_states={
            '../50 % & "it\'s" %1%; x': f"D * side - beta * d - gamma - φ - D_mean + {'x' * 80}",
            "g": "3 - gamma",
            "G": "gamma - 2",
        },
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_exported_text_solves_to_the_same_figures(name, tmp_path):
    case = CASES[name]()
    export = df.export_gams(case, tmp_path / "out")
    assert not export.skipped
    assert len({path.name.lower() for path in (tmp_path / "out").iterdir()}) == len(export.files)
    found = df.compare(case, results=[Run(path).file for path in export.files.values()])
    assert found.agree, found.warnings
    for part in found.limit_states.values():
        for datum, figures in {"": part.beta, **part.sensitivities}.items():
            if not (name == "singular" and datum.startswith("rho")):
                assert None not in (figures.dualform, figures.gams_style, figures.gams), datum


def test_one_file_for_each_limit_state_in_the_users_names(command, tmp_path):
    assert command("gams", "balderhead", "--out", "a/b", "--set", "fines.limit=0.063").code == 0
    assert len(list((tmp_path / "a" / "b").glob("*.gms"))) == 9
    text = (tmp_path / "a" / "b" / "fines.gms").read_text()
    assert "fines_limit_given / 0.063 /" in text
    assert "lock_D5F_mean.. D5F_mean =e= D5F_mean_given;" in text


def test_what_gams_cannot_express_is_said(tmp_path):
    case = df.Case(variables={"x": normal()}, limit_states={"zero": "x", "never": "1 + x**2"})
    skipped = df.export_gams(case, tmp_path).skipped
    assert "beta is 0" in skipped["zero"] and "no failure found" in skipped["never"]
