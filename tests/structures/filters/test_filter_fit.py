import json

import numpy as np
import pytest
from helpers import BRIEF, bundled
from scipy import stats

import dualform
from dualform import Case, InputError
from dualform.laboratory.curve import Curve

SIEVES = [0.063, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32]
TILL = {0.002: 4, 0.02: 12, 0.075: 24, 0.3: 42, 1.18: 60, 4.75: 80, 19: 95, 37.5: 100}
SAND = {0.075: 2, 0.3: 10, 1.18: 30, 4.75: 60, 19: 100}
SILT = {0.002: 10, 0.05: 85, 0.075: 92, 0.1: 95, 1: 100}
GRAVEL = {0.075: 3, 0.3: 12, 1.2: 16, 4.8: 22, 19.2: 60, 76.8: 100}


@pytest.fixture
def analyse(tmp_path):
    def run(sand, base=None, **table):
        for key, curves in (("filter", sand), ("base", base)):
            if curves:
                rows = (
                    f"{key[0].upper()}{i},{s},{p}\n"
                    for i, c in enumerate(curves)
                    for s, p in c.items()
                )
                (tmp_path / key).write_text("Sample,Size (mm),Passing\n" + "".join(rows))
                table[f"{key}_gradations"] = tmp_path / key
        return dualform.analyse(Case(filter=table, simulation=BRIEF))

    return run


def soil(count, median, seed=0, spread=1.0, scatter=0.25, sieves=SIEVES):
    random = np.random.default_rng(seed)
    shapes = zip(
        median * random.lognormal(0, scatter, count), spread * random.lognormal(0, 0.1, count)
    )
    return [
        {**{s: 100 * stats.lognorm.cdf(s, w, scale=m) for s in sieves[:-1]}, sieves[-1]: 100}
        for m, w in shapes
    ]


def logs(curves, percent):
    return np.array([np.interp(percent, list(c.values()), np.log(list(c))) for c in curves])


def boundary(result, name):
    """The D15F at which a criterion is only just met."""
    g, d15 = result.limit_states[name].g_at_means, result.variables["D15F"].mean
    limit = result.constants[f"{name}.limit"]
    return d15 * limit / (limit - g) if "/" in result.labels[name][:7] else d15 + g


def test_worked_example_till(analyse):
    result = analyse([SAND], [TILL], criteria="fema2011")
    sizes = {
        name: result.variables[name].mean for name in ("finesB", "d85B", "d15B", "D15F", "D90F")
    }
    assert list(sizes.values()) == pytest.approx([30, 2.060, 0.02783, 0.4225, 13.44], rel=5e-4)
    assert result.details["filter"]["base_group"] == 3
    assert boundary(result, "retention_size") == pytest.approx(3.716, abs=5e-4)
    assert 5 * sizes["d15B"] == pytest.approx(0.1392, abs=1e-4)
    assert result.limit_states["uniformity"].g_at_means == pytest.approx(6 - 15.83, abs=5e-3)
    checks = result.details["filter"]["samples"]["F0"]["checks"]
    assert [n for n, v in checks.items() if v != "pass"] == [
        "uniformity",
        "filter",
        "filter_and_base",
    ]
    dispersive = analyse([SAND], [TILL], criteria="fema2011", dispersive=True)
    assert boundary(dispersive, "retention_size") == pytest.approx(3.596, abs=5e-4)
    erosion = analyse([SAND], [TILL], criteria="foster_fell")
    assert [boundary(erosion, n) for n in erosion.limit_states] == pytest.approx(
        [4.136, 6.462, 32.36], rel=2e-4
    )


def test_worked_example_silt(analyse):
    for dispersive, largest in ((False, 0.45), (True, 0.325)):
        result = analyse([SAND], [SILT], criteria="fema2011", dispersive=dispersive)
        assert boundary(result, "retention_ratio") == pytest.approx(largest)
    erosion = analyse([SAND], [SILT], criteria="foster_fell")
    assert [boundary(erosion, n) for n in erosion.limit_states] == pytest.approx([0.45, 0.9, 0.9])
    assert erosion.details["filter"]["erosion"]["no"] == 1


def test_worked_example_gap_graded_gravel(analyse):
    result = analyse([GRAVEL], criteria="kenney_lau")
    sample = result.details["filter"]["samples"]["F0"]
    assert sample["least_h_over_f"] == pytest.approx(4 / 12)
    assert (sample["checks"]["internal_stability"], result.top_event.status) == (
        "fail",
        "always_fails",
    )
    curve = Curve("", tuple(GRAVEL), tuple(GRAVEL.values()))
    assert (curve.size(60) / curve.size(10), curve.size(27) / curve.size(12)) == pytest.approx(
        (87.1, 19.2), abs=0.05
    )


def uniformity(curves):
    ratios = logs(curves, 60) - logs(curves, 10)
    return (np.log(20) - ratios.mean()) / ratios.std(ddof=1)


def test_the_fit_and_each_sample_left_out_match_the_closed_form(analyse):
    curves = soil(8, 1.2)
    result = analyse(curves, base_group=2)
    assert result.limit_states["uniformity"].beta == pytest.approx(uniformity(curves))
    without = [
        s["beta_without"]["uniformity"] for s in result.details["filter"]["samples"].values()
    ]
    assert without == pytest.approx([uniformity(curves[:i] + curves[i + 1 :]) for i in range(8)])
    assert any("only 8 samples" in warning for warning in result.warnings)


def test_censored_sizes_are_fitted_by_their_likelihood(analyse):
    curves = soil(40, 0.4, scatter=0.3)
    hidden = np.array([c[0.063] > 5 for c in curves])
    result = analyse(curves, base_group=2)
    mean, sd = stats.norm.fit(
        stats.CensoredData(logs(curves, 5)[~hidden], left=[np.log(0.063)] * hidden.sum())
    )
    fit = result.details["filter"]["fit"]["D5F"]
    assert 5 < fit["censored"] == hidden.sum()
    assert (fit["log_mean"], fit["log_sd"]) == pytest.approx(
        (mean, sd * (40 / 39) ** 0.5), abs=1e-3
    )
    verdicts = [s["checks"]["fines"] for s in result.details["filter"]["samples"].values()]
    assert {v for v, h in zip(verdicts, hidden) if h} == {"fail"}


def test_the_interval_and_the_plan_follow_sampling_theory(analyse):
    result = analyse(soil(200, 1.2), base_group=2, target_width=0.2)
    beta, details = result.limit_states["retention_size"].beta, result.details["filter"]
    width = 2 * 1.645 * np.sqrt((1 + beta**2 / 2) / 200)
    low, high = details["beta_interval"]["retention_size"]
    plan = details["more_tests"]["retention_size"]
    assert low < beta < high
    assert (high - low, plan["width"]) == pytest.approx((width, width), rel=0.2)
    assert plan["samples_needed"]["filter"] == pytest.approx(
        200 * (plan["width"] / 0.2) ** 2, abs=1
    )
    assert plan["sizes"] == {"D15F": 1}


def test_warnings_about_the_samples(analyse):
    def warnings(*args, **table):
        return " ".join(analyse(*args, **table).warnings)

    assert "same soil: F12." in warnings(soil(12, 1.2) + soil(1, 6), base_group=2)
    assert "more than one material" in warnings(
        soil(6, 0.6, scatter=0.1) + soil(6, 5, scatter=0.1), base_group=2
    )
    assert "1 in group 1, 1 in group 3" in warnings([SAND], [SILT, TILL], criteria="fema2011")
    assert not bundled("lab_filter").warnings


@pytest.mark.parametrize("criteria", ["fema2011", "ridas", "foster_fell", "kenney_lau"])
@pytest.mark.parametrize("median", [0.05, 0.25, 0.8])
def test_every_set_on_every_kind_of_base(analyse, criteria, median):
    base = soil(6, median, seed=1, spread=1.6, scatter=0.1, sieves=[0.001, 0.006, 0.02, *SIEVES])
    result = analyse(soil(6, 2), base, criteria=criteria)
    assert result.converged and 0 < result.top_event.pf <= 1
    if criteria == "foster_fell":
        chances = result.details["filter"]["erosion"].values()
        assert sum(chances) == pytest.approx(1) and min(chances) >= 0


def test_what_a_set_does_not_cover_is_refused(analyse):
    for base, table, says in [
        ([TILL], {}, "fema2011"),
        ([SILT], {"criteria": "ridas"}, "over 80 %"),
        (None, {}, "base_group"),
        ([SILT], {"base_samples": "X*"}, "no sample matches"),
    ]:
        with pytest.raises(InputError, match=says):
            analyse([SAND], base, **table)


def test_the_command_equals_the_case(command, tmp_path):
    (tmp_path / "dam").mkdir()
    assert command("new", "lab_filter", "dam/case.toml").code == 0
    files = ["dam/lab_filter_sand.csv", "--base", "dam/lab_filter_core.csv"]
    direct = json.loads(command("filter", *files, "--criteria", "fema2011", "--json", "-").out)
    (tmp_path / "again.toml").write_text(direct["provenance"]["case_file"])
    for case in ("dam/case.toml", "again.toml"):
        assert json.loads(command("run", case, "--json", "-").out)["details"] == direct["details"]
