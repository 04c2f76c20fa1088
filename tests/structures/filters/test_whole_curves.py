"""Every rule against a direct evaluation of random curves, written from the rules' own tables."""

import numpy as np
import pytest
from helpers import BRIEF

import dualform
from dualform import Case, Lognormal
from dualform.laboratory.curve import Curve
from dualform.models.case import problem_of
from dualform.structures.filters import stability
from dualform.structures.filters.base import gap
from dualform.structures.filters.verdicts import verdicts

SIEVES = np.array([0.001, 0.004, 0.02, 0.075, 0.15, 0.3, 0.6, 1.18, 2.36, 4.75, 9.5, 19, 37.5, 75])


def random_curve(random, finest, coarsest):
    """Rough: a quarter of its sieves hold next to nothing."""
    held = random.gamma(2, size=len(SIEVES)) * np.where(random.random(len(SIEVES)) < 0.25, 0.03, 1)
    held[: random.integers(*finest)] *= 0.002
    held[random.integers(*coarsest) :] = 0
    held[0] *= 0.1
    return np.round(100 * np.cumsum(held) / held.sum(), 4)


def passing(curve, size):
    return np.interp(np.log(size), np.log(SIEVES), curve)


def size(curve, percent):
    top = np.argmax(curve >= 100) + 1
    return np.exp(np.interp(percent, curve[:top], np.log(SIEVES[:top])))


def gap_sieve(curve):
    d = np.geomspace(0.063, 75 / 4, 6000)
    fine, coarse = passing(curve, d), passing(curve, 4 * d)
    inside = np.flatnonzero((fine >= 10) & (coarse <= 85) & (coarse - fine < 5))
    if not len(inside):
        return None
    last = inside[np.argmax(np.diff(inside, append=0) != 1)]
    return SIEVES[4.004 * d[last] >= SIEVES].max()


def regraded(curve):
    fines, (d10, d30, d60) = curve[3], size(curve, [10, 30, 60])
    least = 4 if 100 - curve[9] > curve[9] - fines else 6
    broad = 1 <= d30**2 / d10 / d60 <= 3 and d60 / d10 >= least
    sieve = min(gap_sieve(curve) or 75, 4.75 if fines >= 15 or broad else 75)
    return np.minimum(100, np.round(100 * curve / passing(curve, sieve), 9))


def least_h_over_f(curve):
    end = 20 if size(curve, 60) / size(curve, 10) > 3 else 30
    d = np.geomspace(SIEVES[0], size(curve, end), 20_000)
    f = passing(curve, d)
    return np.min((passing(curve, 4 * d) - f)[f > 0] / f[f > 0])


def fema2011(sand, base):
    d15, d10, part = size(sand, 15), size(sand, 10), regraded(base)
    fines, d85, cu = part[3], size(part, 85), size(sand, 60) / d10
    largest = np.interp(fines, [15, 40], [max(4 * d85, 0.7), 0.7])
    largest = max(9 * d85, 0.2) if fines > 85 else 4 * d85 if fines <= 15 else largest
    d90 = [20, 25, 30, 40, 50, 60][np.searchsorted([0.5, 1, 2, 5, 10], d10)]
    return {
        "retention": d15 <= largest,
        "permeability_ratio": d15 >= 5 * size(base, 15),
        "permeability_size": d15 >= 0.1,
        "fines": sand[3] <= 5,
        "top_size": size(sand, 100) <= 50,
        "uniformity": cu <= 6,
        "breadth": cu >= 2,
        "segregation": size(sand, 90) <= d90,
    }


def foster_fell(sand, base):
    d15, part = size(sand, 15), regraded(base)
    fines, (d85, d90, d95) = part[3], size(part, [85, 90, 95])
    b = (35 - fines) * (4 * d85 - 0.7) / 20 + 0.7
    none = np.select([fines > 85, fines >= 35, fines >= 15], [9 * d85, 0.7, 1.6 * b], 7 * d85)
    excessive = np.select(
        [d95 <= 0.3, d95 <= 2, fines <= 15, fines <= 35],
        [9 * d95, 9 * d90, 9 * d85, 2.5 * b],
        0.34 * 1.07 ** (part[7] - fines),
    )
    limits = {"no_erosion": none, "excessive": excessive, "continuing": 9 * d95}
    return {f"{name}_boundary": d15 <= limit for name, limit in limits.items()}


def ridas(sand, base):
    d15, d60, sandy = size(sand, 15), size(sand, 60), base[3] < 30
    held = d15 < min(40 * size(base, 15), 4 * size(base, 85)) if sandy else d15 < 0.7
    separates = sandy and d60 / size(sand, 10) > 6 and d60 > 20
    return {
        "retention": held and size(sand, 50) < 25 * size(base, 50),
        "permeability_ratio": d15 > 4 * size(base, 15),
        "filter": size(sand, 100) < 60 and not separates,
    }


def minguez2006(sand, base):
    d15, part = size(sand, 15), np.minimum(100, 100 * base / base[9])
    ratios = {i: size(sand, i + 15) / size(sand, i) for i in (5, 15, 30, 50, 70, 85)}
    return {
        "retention": d15 <= (max(9 * size(part, 85), 0.2) if part[3] > 85 else 0.7),
        "permeability": d15 >= 4 * size(base, 15),
        "uniformity": size(sand, 60) <= 20 * size(sand, 10),
        "fines": sand[3] <= 5,
        **{f"self_stability_{i}": ratio <= 5 for i, ratio in ratios.items()},
    }


def kenney_lau(sand, base):
    return {"internal_stability": least_h_over_f(sand) >= 1}


def case_of(folder, sands, bases=(), sieves=SIEVES, **table):
    for key, curves in (("filter", sands), ("base", bases)):
        if len(curves):
            rows = [["Size (mm)", *(f"{key}{i}" for i in range(len(curves)))]]
            rows += [[s, *row] for s, row in zip(sieves, np.transpose(curves))]
            (folder / key).write_text("\n".join(",".join(map(str, row)) for row in rows))
            table[f"{key}_gradations"] = folder / key
    return Case(filter=table, simulation=BRIEF)


@pytest.mark.parametrize("rules", [fema2011, foster_fell, ridas, minguez2006, kenney_lau])
def test_each_verdict_is_that_of_the_whole_curve(tmp_path, rules):
    random, seen = np.random.default_rng(7), set()
    for _ in range(12):
        sands = [random_curve(random, (2, 9), (10, 15)) for _ in range(12)]
        base = random_curve(random, (0, 1 if rules is minguez2006 else 5), (5, 14))
        try:
            problem = problem_of(case_of(tmp_path, sands, [base], criteria=rules.__name__))
        except dualform.InputError as error:
            assert "Use" in str(error) and "fema2011" in str(error)
            continue
        (own,) = problem.describers
        found = verdicts(*own.soils.values(), own.in_full, own.choose_for, problem.space)
        for sand, checks in zip(sands, found.values()):
            checks["internal_stability"] = checks.get("stability_curve")
            expected = {name: "pass" if met else "fail" for name, met in rules(sand, base).items()}
            assert {name: checks[name] for name in expected} == expected
            seen |= set(expected.values())
    assert seen == {"pass", "fail"}


def test_gaps_and_the_least_h_over_f_match_a_dense_scan():
    random, gaps = np.random.default_rng(1), 0
    for percents in (random_curve(random, (0, 6), (8, 15)) for _ in range(300)):
        curve = Curve("", tuple(SIEVES), tuple(percents))
        assert gap(curve) == gap_sieve(percents)
        least = stability.least_ratio(curve)
        assert least == pytest.approx(least_h_over_f(percents), rel=0.01, abs=0.002)
        assert (stability.largest_spread(curve)[0] > 4) == (least < 1)
        gaps += gap(curve) is not None
    assert 30 < gaps < 270


def scattered(curve, count=12, seed=0):
    """Samples about a curve, by the share on each sieve."""
    held = np.diff(curve, prepend=0) * np.random.default_rng(seed).lognormal(
        0, 0.05, (count, len(curve))
    )
    return np.round(100 * np.cumsum(held, axis=1) / held.sum(axis=1, keepdims=True), 3)


GRAVEL = scattered([0, 0, 0, 0, 0, 0, 1, 3, 10, 32, 66, 94, 100, 100])
GAPPED = scattered([1, 2, 3, 9, 26, 39, 39.5, 40, 62, 100, 100, 100, 100, 100])


def test_a_gap_graded_base_is_regraded_on_its_gap_unless_a_sieve_is_given(tmp_path):
    result = dualform.analyse(case_of(tmp_path, GRAVEL, GAPPED, criteria="fema2011"))
    assert result.systems["retention"].pf > 0.99
    assert any("gap" in w and "regraded on 1.18 mm" in w for w in result.warnings)
    given = dualform.analyse(
        case_of(tmp_path, GRAVEL, GAPPED, criteria="fema2011", regrade_at=4.75)
    )
    assert given.systems["retention"].pf < 0.01 and not any("gap" in w for w in given.warnings)


def test_instability_between_round_percentages_counts_in_pf(tmp_path):
    sands = scattered([0, 0, 0, 0, 1, 8, 10.2, 12.2, 27, 52, 82, 100, 100, 100])
    result = dualform.analyse(case_of(tmp_path, sands, criteria="kenney_lau"))
    assert max(map(least_h_over_f, sands)) < 0.7
    assert result.limit_states["stability_10"].pf < 0.9 < 0.99 < result.top_event.pf


@pytest.mark.parametrize(
    ("criteria", "fines", "left_out"),
    [
        ("minguez2006", [7, 6, 8, 9, 7.5, 6.5], "self_stability_5"),
        ("fema2011", [1, 6, 8, 9, 7, 6.5, 7, 8, 6, 7, 7, 8], "percentage"),
        ("fema2011", [17, 18, 21, 19], "retention_size, permeability_size, uniformity"),
    ],
)
def test_a_dirty_filter_fails_its_fines(tmp_path, criteria, fines, left_out):
    sands = scattered([25, 40, 60, 80, 90, 100], len(fines))
    sands = np.c_[fines, sands]
    result = dualform.analyse(
        case_of(tmp_path, sands, (), SIEVES[3:10], criteria=criteria, base_group=2)
    )
    failing = [share > 5 for share in fines]
    assert result.limit_states["fines"].pf == pytest.approx(np.mean(failing), abs=0.07)
    assert result.top_event.pf >= result.limit_states["fines"].pf - 1e-9
    checks = [sample["checks"]["fines"] for sample in result.details["filter"]["samples"].values()]
    assert checks == ["fail" if fails else "pass" for fails in failing]
    assert any(left_out in warning for warning in result.warnings)


def test_fines_that_stray_past_35_percent_take_the_next_row():
    sizes = {"D15F": (0.85, 0.1), "finesB": (32, 0.1), "d85B": (1.1, 0.1)}
    variables = {name: Lognormal(mean=m, cov=v) for name, (m, v) in sizes.items()}
    constants = {"d90B": 1.3, "d95B": 1.6}
    result = dualform.analyse(
        Case(variables=variables, constants=constants, filter={"criteria": "foster_fell"})
    )
    z = np.random.default_rng(0).standard_normal((3, 400_000))
    d15, fines, d85 = (variable.value(own) for variable, own in zip(variables.values(), z))
    limit = np.where(fines >= 35, 0.7, 1.6 * ((35 - fines) * (4 * d85 - 0.7) / 20 + 0.7))
    assert 1 - result.details["filter"]["erosion"]["no"] == pytest.approx(
        np.mean(d15 > limit), rel=0.05
    )
    assert any("both sides of 35 %" in warning for warning in result.warnings)
