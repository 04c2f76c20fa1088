import json
from math import log, sqrt

import numpy as np
import pytest
from helpers import BRIEF, one, spillway

import dualform as df
from dualform.reports import terminal
from dualform.solvers.search import found as searching

RATIO = {"D": df.Lognormal(mean=0.21, cov=0.074), "d": df.Lognormal(mean=0.031, cov=0.39)}
MIXED = {
    "R": df.Weibull(mean=30, sd=4),
    "S": df.Gamma(mean=10, sd=3),
    "idle": df.Gumbel(mean=1, sd=1),
}
PEARSON = {"kind": "pearson", "pairs": [("R", "S", 0.3), ("S", "idle", 0.2)]}


def flat(record, prefix=""):
    if isinstance(record, dict | list):
        items = record.items() if isinstance(record, dict) else enumerate(record)
        return {key: value for k, v in items for key, value in flat(v, f"{prefix}/{k}").items()}
    return (
        {}
        if prefix.endswith(("simulation", "recommended")) or "/simulation/" in prefix
        else {prefix: record}
    )


def close_to(record, **tolerance):
    return {
        key: pytest.approx(value, **tolerance) if isinstance(value, float) else value
        for key, value in flat(record.to_dict()).items()
    }


SWEEPS = {
    "through beta = 0": (lambda: one("9 - D / d", RATIO), {"D.mean": np.linspace(0.05, 0.6, 12)}),
    "from no scatter": (
        lambda: one("9 - D / d", RATIO),
        {"D.cov": [0, 0.1, 0.2, 0.3], "d.cov": [0, 0.1, 0.3, 0.5]},
    ),
    "over magnitudes": (lambda: one("9 - D / d", RATIO), {"d.mean": np.geomspace(1e-5, 1e3, 12)}),
    "special functions": (
        lambda: one("R - S", MIXED, correlation=PEARSON),
        {"S.sd": [2, 3, 4], "rho(S,R)": [-0.4, 0, 0.5]},
    ),
    "an implicit block": (spillway, {"freeboard": np.linspace(1, 5, 9)}),
    "a jump": (
        lambda: one("5 - y - 0.5 * (x - k)**2", constants={"k": 0}),
        {"k": np.linspace(-2.1, 2, 14)},
    ),
    "a branch between the anchors": (
        lambda: one("4 - y - 9 * exp(-((k - 1)**2 + (x + 2)**2 + y**2))", constants={"k": 0}),
        {"k": np.linspace(-7, 3, 21)},
    ),
    "a mean that changes sign": (
        lambda: one("3 - x", {"x": df.Gumbel(mean=1, cov=0.5)}),
        {"x.mean": np.linspace(-1.1, 2.5, 14)},
    ),
    "no failure": (
        lambda: one("k + (x - 2)**2 + y**2", constants={"k": -1}),
        {"k": np.linspace(-3, 1.1, 10)},
    ),
    "kinks": (lambda: one("min(k - x, 3 - y)", constants={"k": 1}), {"k": [1, 2.5, 3.5, 6]}),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_every_point_equals_a_single_run(name):
    make, over = SWEEPS[name]
    case = make()
    for point in df.sweep(case, over).points:
        single = df.analyse(case.with_data(point.at)).limit_states["g"]
        assert flat(point.limit_states["g"].to_dict()) == close_to(single, rel=1e-5, abs=2e-6)


@pytest.mark.parametrize(
    "name", ["through beta = 0", "special functions", "an implicit block", "a jump", "kinks"]
)
def test_the_points_are_searched_together(name, monkeypatch):
    make, over = SWEEPS[name]
    counts, search = [], searching.Search
    monkeypatch.setattr(
        searching, "Search", lambda rows, *more: counts.append(rows.count) or search(rows, *more)
    )
    assert [len(df.sweep(make(), over).points)] == counts


@pytest.mark.parametrize("count", [21, 1000])
def test_an_island_of_failure_that_exists_only_between_the_anchors(count):
    case = SWEEPS["a branch between the anchors"][0]()
    for point in df.sweep(case, {"k": np.linspace(-7, 3, count)}).points:
        # g is below 0 at (-2, 0) while (k - 1)**2 < log(9 / 4).
        if abs(point.at["k"] - 1) < 0.85:
            assert point.limit_states["g"].beta < 2, point.at


def test_figure_2_of_the_paper(command, tmp_path):
    over = ["D15F.mean=0.1,0.4", "D15F.cov=0.01:1:12", "d85B.cov=0.01:1:12"]
    args = [word for entry in over for word in ("--over", entry)]
    done = command(
        "sweep",
        "filter_group1",
        "--only",
        "retention_ratio",
        *args,
        "--json",
        "s.json",
        "--report",
        "s.html",
    )
    found = json.loads((tmp_path / "s.json").read_text())
    assert done.code == 0 and found["over"] == ["D15F.mean", "D15F.cov", "d85B.cov"]
    assert found["points"][1]["at"] == {"D15F.mean": 0.1, "D15F.cov": 0.01, "d85B.cov": 0.1}
    for point in found["points"]:
        mean, v_filter, v_base = point["at"].values()
        l_filter, l_base = log(1 + v_filter**2), log(1 + v_base**2)
        beta = (log(9 * 0.03144 / mean) + (l_filter - l_base) / 2) / sqrt(l_filter + l_base)
        assert point["limit_states"]["retention_ratio"]["beta"] == pytest.approx(beta, abs=1e-7)
    assert (tmp_path / "s.html").read_text("utf-8").count("<svg") == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.html", "s.json"]


def test_systems_and_simulation(tmp_path):
    case = df.load("filter_group1")
    found = df.sweep(case, {"D15F.mean": [0.18, 0.2, 0.22]})
    for point in found.points[::2]:
        single = df.analyse(case.with_data(point.at))
        for name, system in point.systems.items():
            assert flat(system.to_dict()) == close_to(single.systems[name])
    assert len(point.limit_states) == 11 and point.systems["filter"].simulation is None
    assert {"fragility", "beta"} == found.figures().keys()
    for extension in ("xlsx", "csv", "tex", "md"):
        found.report(tmp_path / f"sweep.{extension}")
    curved = df.sweep(
        one("k - x + y**2", constants={"k": 1}, simulation=None), {"k": [1, 2]}, simulate=True
    )
    assert curved.points[1].limit_states["g"].recommended == "simulation"
    assert len(curved.warnings) == 1 and curved.warnings[0].startswith("2 of 2 points")


def test_a_slope_is_searched_afresh_at_every_point():
    soil = {"cohesion": "c", "friction_angle": 25, "unit_weight": 19}
    table = {"ground": [[-20, 8], [0, 8], [12, 0], [30, 0]], "layers": [soil], "slices": 10}
    case = df.Case(variables={"c": df.Lognormal(mean=5, cov=0.3)}, slope=table, simulation=BRIEF)
    last = df.sweep(case, {"c.mean": [5, 30]}).points[1]
    assert last.systems["slope"].beta == df.analyse(case.with_data({"c.mean": 30})).top_event.beta


@pytest.mark.parametrize(
    ("over", "says"),
    [
        ("D5F.cov=-1:1:3", "at D5F.cov = -1"),
        ("D5F.cv=1,2", "D5F is given by"),
        ("D5F.cov=1:2", "FIRST:LAST:COUNT"),
        ("D5F.cov=1:2:1e9", "limit of 200,000"),
        ("D5F.cov=1,,2", "not a number"),
    ],
)
def test_bad_input(over, says, command):
    done = command("sweep", "balderhead", "--over", over)
    assert done.code == 2 and says in done.err


@pytest.mark.parametrize("width", [20, 40, 100])
def test_no_terminal_is_too_narrow_for_a_whole_figure(width):
    figures = ["-12.345", "1.90e-17"] * 3
    grid = terminal.table(["beta of self_stability_15", "pf"] * 3, [figures], words=())
    assert terminal.plain(grid, width).splitlines()[-1].split() == figures


def test_a_structure_chooses_its_rule_at_every_point():
    case = df.Case(
        variables={
            "D15F": df.Lognormal(mean=0.6, cov=0.2),
            "d85B": df.Lognormal(mean=0.1, cov=0.2),
        },
        constants={"finesB": 90, "d95B": 0.25},
        filter={"criteria": "foster_fell"},
        simulation=BRIEF,
    )
    name, over = "no_erosion_boundary", {"finesB": [10, 90], "D15F.mean": np.linspace(0.4, 0.7, 8)}
    for point in df.sweep(case, over, only=name).points[::5]:
        single = df.analyse(case.with_data(point.at)).limit_states[name]
        assert flat(point.limit_states[name].to_dict()) == close_to(single, rel=1e-5, abs=2e-6)


def test_a_point_has_the_warnings_of_a_run():
    case = df.load("levee_piping")
    found = df.sweep(case, {"d70.mean": np.linspace(0.2, 0.6, 9)}, only="sellmeijer")
    assert [bool(point.warnings) for point in found.points] == [False] * 5 + [True] * 4
    assert len(found.warnings) == 1 and "4 of 9 points" in found.warnings[0]
    weak = one("c + 3 - 4 * x", {"c": df.Normal(mean=5, sd=2), "x": df.Normal(mean=0.1, sd=0.1)})
    assert "negative" in df.sweep(weak, {"c.mean": np.linspace(5, 7, 9)}).warnings[0]


def test_a_remote_wedge_that_one_point_finds_is_found_at_all():
    case = df.Case(
        variables={
            "a": df.Normal(mean=1, cov=0.146),
            "b": df.Gamma(mean=1, cov=0.147),
            "c": df.Gamma(mean=1, cov=0.087),
        },
        correlation=[("a", "b", -0.28)],
        limit_states={"low": "1.7 * b - a * sqrt(abs(c))", "high": "1.55 * c * a - b**2"},
        systems={"both": {"all": ["low", "high"]}},
    )
    points = df.sweep(case, {"b.mean": np.linspace(0.8, 1.2, 9)}, only="both").points
    assert all(26 < point.systems["both"].beta < 30 for point in points)
