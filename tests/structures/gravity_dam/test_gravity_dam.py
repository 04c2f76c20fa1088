from itertools import pairwise
from math import sqrt

import numpy as np
import pytest
from helpers import BRIEF, assert_matches_differences, bundled, said
from hypothesis import given, settings
from hypothesis import strategies as st

import dualform
from dualform import Case, InputError, Lognormal, Normal

SECTION = [[0, 0], [60, 0], [5, 73.333], [5, 80], [0, 80]]
STRENGTHS = {"f": Normal(mean=1.36, sd=0.39), "c": Normal(mean=370, sd=250)}


def case(variables=STRENGTHS, constants=None, correlation=None, simulation=BRIEF, **table):
    defaults = {"section": SECTION, "width": 15, "concrete_unit_weight": 23.544, "reservoir": 80}
    table = {**defaults, "friction": "f", "cohesion": "c", **table}
    return Case(
        variables=variables,
        constants=constants,
        correlation=correlation,
        gravity_dam=table,
        simulation=simulation,
    )


def details(**table):
    return dualform.analyse(case(**table)).details["gravity_dam"]


def test_a_cracked_section_by_hand():
    """A triangle 30 m high on a 20 m base, full, with no drains; unit weights 23.1 and 10.

    W = 6930 at 13.33 m from the toe, and T = 4500 at 10 m above it. Uncracked, the uplift is 3000
    at 13.33 m, and the resultant lies (92400 - 45000 - 40000) / 3930 = 1.88 m from the toe: no
    crack can close. With 29.5 for the concrete, W = 8850. Try a crack of 6.316 m: uplift is 1894.7
    at 16.842 m and 2052.6 at 9.123 m, so N = 4902.6, and the resultant lies at
    (118000 - 45000 - 31911 - 18726) / 4902.6 = 4.561 m, a third of the 13.684 m in contact.
    """
    table = {"section": [[0, 0], [20, 0], [0, 30]], "reservoir": 30, "water_unit_weight": 10}
    found = details(concrete_unit_weight=29.5, friction=1, cohesion=100, **table)
    assert (found["crack_length"], found["normal_force"]) == pytest.approx(
        (6.316, 4902.6), rel=1e-4
    )
    assert found["factor_of_safety"] == pytest.approx((4902.6 + 100 * 13.684) / 4500, rel=1e-4)
    assert details(concrete_unit_weight=23.1, **table)["factor_of_safety"] == 0


def by_brute_force(section, upper, lower, distance, factor, count=4001):
    """Pressures summed along the faces, and the crack lengthened until its tip is closed."""
    outline, length = np.array([*section, section[0]], dtype=float), section[-1][0]
    t = (np.arange(count) + 0.5) / count
    along = down = moment = 0
    for i, (a, b) in enumerate(pairwise(outline[:-1])):
        x, y = (a + np.outer(t, b - a)).T
        dx, dy = (b - a) / count
        p = 9.81 * ((upper if i < 2 else lower) - y).clip(0)
        along, down = along + p.sum() * dy, down + (p + 23.544 * y).sum() * dx
        moment += np.sum((p + 23.544 * y) * dx * (length - x) - p * dy * y)
    for crack in np.linspace(0, length, 1201)[:-1]:
        natural = np.interp(distance, [crack, length], [upper, lower])
        drained = [(distance, min(natural, lower + factor * (upper - lower)))] * bool(
            crack <= distance
        )
        head = np.interp(t * length, *zip((crack, upper), *drained, (length, lower)))
        normal = down - 9.81 * head.mean() * length
        if 3 * (moment - 9.81 * np.mean(head * (1 - t)) * length**2) >= normal * (length - crack):
            return crack, (1.36 * normal + 370 * (length - crack)) / along
    return length, 0


@settings(max_examples=30)
@given(
    st.floats(50, 58),
    st.floats(72, 84),
    st.floats(0, 15),
    st.floats(2, 25),
    st.floats(0.1, 0.9),
    st.booleans(),
)
def test_any_section_against_brute_force(length, upper, lower, distance, factor, clockwise):
    section = [[0, 0], [3, 30], [3, 80], [9, 80], [9, 70], [length, 0]]
    crack, safety = by_brute_force(section, upper, lower, distance, factor)
    moved = [[x + 7, y] for x, y in (section if clockwise else section[::-1])]
    found = details(
        section=moved,
        reservoir=upper,
        tailwater=lower,
        drains={"distance": distance, "uplift_factor": factor},
    )
    assert found["crack_length"] == pytest.approx(crack, abs=0.06)
    assert found["factor_of_safety"] == pytest.approx(safety, abs=0.005)


@pytest.mark.parametrize(
    ("factor", "crack", "expected"),
    [
        (0.33, "cutoff", (2.666, 0)),
        (1, "cutoff", (2.094, 9.869)),
        (1, "propagate", (0.713, 50.002)),
    ],
)
def test_the_papers_dam(factor, crack, expected):
    found = details(drains={"distance": 10, "uplift_factor": factor}, crack=crack)
    assert (found["factor_of_safety"], found["crack_length"]) == pytest.approx(expected, abs=6e-4)


def test_no_equilibrium_is_failure():
    result = dualform.analyse(case(reservoir=83))
    assert result.limit_states["sliding"].status == "always_fails"
    assert any("no crack gives equilibrium" in warning for warning in result.warnings)


@pytest.mark.parametrize(("scale", "rho"), [(0, 0), (10, 0), (0, -0.6), (20, 0.5)])
def test_a_random_field_has_the_variance_of_its_900_cells(scale, rho):
    averaging = {"method": "random_field", "scale_of_fluctuation": scale}
    found = details(crack="cutoff", averaging=averaging, correlation=[("f", "c", rho)])
    x, z = (grid.ravel() for grid in np.meshgrid(np.arange(60) + 0.5, np.arange(15) + 0.5))
    stress = (x - found["crack_length"]).clip(0)
    f, c = (
        0.39 * found["normal_force"] * stress / stress.sum(),
        250 * (stress + 0.5 * (stress > 0)).clip(0, 1) / 15,
    )
    cells = np.exp(-2 * np.hypot(x - x[:, None], z - z[:, None]) / (scale or 1e-9))
    variance = f @ cells @ f + c @ cells @ c + 2 * rho * f @ cells @ c
    assert found["factor_of_safety_sd"] == pytest.approx(
        sqrt(variance) / found["horizontal_force"], rel=2e-3
    )


@pytest.mark.parametrize(
    ("averaging", "share"),
    [
        ({"method": "tests", "count": 5}, 1 / 5),
        ({"method": "variance_reduction", "scale_of_fluctuation": 20}, (1 / 3) * (8 / 9) * (3 / 4)),
    ],
)
def test_averaging_is_a_smaller_variance(averaging, share):
    def beta(share, **table):
        variables = {
            "f": Normal(mean=1.36, sd=0.39 * sqrt(share)),
            "c": Lognormal(mean=370, sd=250 * sqrt(share)),
        }
        return dualform.analyse(case(variables, crack="cutoff", **table)).top_event.beta

    assert beta(1, averaging=averaging) == pytest.approx(beta(share))


def test_every_datum_has_a_true_sensitivity():
    variables = {
        "f": STRENGTHS["f"],
        "c": Lognormal(mean=370, cov=0.6),
        "level": Normal(mean=77.5, sd=0.05),
    }
    table = {
        "reservoir": "level",
        "tailwater": "low",
        "drains": {"distance": "d", "uplift_factor": "K"},
    }
    field = {"method": "random_field", "scale_of_fluctuation": 30, "cell": 6}
    built = case(
        variables, {"low": 4, "d": 12, "K": 0.8}, averaging=field, concrete_unit_weight=23, **table
    )
    assert dualform.analyse(built).details["gravity_dam"]["crack_length"] > 1
    only = ["averaging.scale_of_fluctuation", "level.mean", "low", "d", "K", "f.mean", "c.cov"]
    assert_matches_differences(built, "sliding", rel=1e-3, step=1e-5, only=only)


def test_the_jump_where_the_crack_reaches_the_drains_is_a_design_point():
    table = {"drains": {"distance": 5, "uplift_factor": 0.5}, "friction": 1.36, "cohesion": 370}
    found = dualform.analyse(
        case({"h": Normal(mean=78, sd=1)}, reservoir="h", **table)
    ).limit_states["sliding"]
    before, after = (details(reservoir=78 + found.beta + step, **table) for step in (-1e-4, 1e-4))
    assert before["crack_length"] == pytest.approx(5, abs=0.01)
    assert before["factor_of_safety"] > 1.5 and after["factor_of_safety"] < 1


def test_the_bundled_case():
    result = bundled("gravity_dam")
    assert result.details["risk"]["annual_pf"] == pytest.approx(
        9e-5 * 0.011947 + 1e-5 * 0.031291, rel=1e-3
    )
    assert result.details["gravity_dam"]["factor_of_safety_characteristic"] == pytest.approx(
        1.0346, abs=1e-4
    )
    assert {"section", "strengths"} <= result.figures().keys()


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({"drains": {"distance": 70, "uplift_factor": 0.3}}, "drains.distance is 70"),
        ({"section": [[0, 0], [60, 0], [0, 80], [5, 80]]}, "section crosses itself"),
        ({"section": [[0, 1], [60, 1], [0, 80]]}, "base on y = 0"),
        ({"section": [[0, 0], [30, -2], [60, 0], [0, 80]]}, r"\(30, -2\) below"),
        ({"width": -15}, "width is -15"),
        ({"tailwater": 90}, "tailwater is 90"),
        ({"friction": 45}, "not an angle"),
        ({"averaging": {"method": "tests"}}, "needs count"),
        (
            {"averaging": {"method": "random_field", "scale_of_fluctuation": -1}},
            "scale_of_fluctuation is -1",
        ),
        (
            {"averaging": {"method": "random_field", "scale_of_fluctuation": 1, "cell": 1e-6}},
            "larger",
        ),
    ],
)
def test_impossible_values_name_the_key(table, says):
    with pytest.raises(InputError, match=says):
        case(**table)


WEIR = {"section": [[0, 0], [8, 0], [5, 5], [0, 5]], "concrete_unit_weight": 24, "cohesion": 0}


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_water_on_the_crest_steadies_only_as_far_as_it_is_asked_to(share):
    """W = 780, and the uplift 9.81 * 7 * 8 / 2. The crest is 5 m wide, under 2 m of water."""
    result = dualform.analyse(case({"f": STRENGTHS["f"]}, reservoir=7, crest_water=share, **WEIR))
    expected = 780 - 274.68 + share * 98.1
    assert result.details["gravity_dam"]["normal_force"] == pytest.approx(expected)
    assert any(f"crest_water = {share}" in warning for warning in result.warnings)


@pytest.mark.parametrize("crack", ["cutoff", "propagate"])
def test_a_dam_that_topples_has_failed(crack):
    slender = {"section": [[0, 0], [8, 0], [2, 20], [0, 20]], "reservoir": 20}
    leaning_back = {"section": [[0, 0], [4, 0], [-8, 20], [-12, 20]], "reservoir": 1}
    for table in (slender, leaning_back):
        result = dualform.analyse(case(crack=crack, **table))
        assert result.top_event.pf == 1 and any("overturns" in w for w in result.warnings)


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({}, None),
        ({"reservoir": 50}, "cohesion is negative"),
        ({"averaging": {"method": "tests", "count": 20}}, None),
        ({"concrete_unit_weight": 2.4, "water_unit_weight": 1, "cohesion": 0}, "t/m3"),
    ],
)
def test_warnings(table, says):
    variables = {"f": Lognormal(mean=1, cov=0.1), "c": Normal(mean=370, sd=250)}
    variables = variables if table.get("reservoir") else STRENGTHS
    found = [
        w
        for w in said(dualform.analyse(case(variables, crack="cutoff", **table)))
        if "uses" not in w
    ]
    assert [says in w for w in found] == [True] * bool(says)


LOADED = {"section": [[0, 0], [8, 0], [5, 5], [0, 5]], "concrete_unit_weight": 24, "reservoir": 4.5}
LOADED |= {"friction": "f", "cohesion": 0}
FRICTION = {"f": Lognormal(mean=0.6, cov=0.12)}


def test_design_finds_an_anchors_force_and_the_table_adds_up():
    anchors = [{"position": [1, 5], "force": "P", "angle": 30}]
    built = Case(
        variables=FRICTION,
        constants={"P": 0},
        gravity_dam=LOADED | {"anchors": anchors, "ice": {"force": 150}},
    )
    force = dualform.design(built, "sliding", 4, "P").value
    friction = FRICTION["f"].value(-4)
    weight, thrust, uplift = 24 * 32.5, 9.81 * 4.5**2 / 2, 9.81 * 4.5 * 4
    assert force == pytest.approx(
        (thrust + 150 - friction * (weight - uplift)) / (0.5 + friction * sqrt(0.75))
    )
    result = dualform.analyse(built.with_data({"P": force}))
    *rows, total = next(e.rows for e in result.exhibits if e.title == "Forces at the means")
    assert [row[0] for row in rows][1:3] == ["2. Reservoir, horizontal", "3. Ice"]
    for column in (1, 2, 4, 5):
        assert sum(row[column] or 0 for row in rows) == pytest.approx(total[column])
    assert {"section", "design_point"} <= result.figures().keys()


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (
            {"joints": [{"height": 5, "friction": 1, "cohesion": 0}]},
            r"joints\[1\].height.*crest, at 5",
        ),
        ({"joints": [{"height": 2, "friction": 40, "cohesion": 0}]}, r"joints\[1\].friction is 40"),
        (
            {
                "section": [[0, 0], [8, 0], [6, 5], [4, 2], [0, 5]],
                "joints": [{"height": 3, "friction": 1, "cohesion": 0}],
            },
            "more than one piece",
        ),
        (
            {"anchors": [{"position": [7, 5], "force": 9}]},
            r"anchors\[1\].position, \(7, 5\), is outside",
        ),
        ({"anchors": [{"position": [1, 5], "force": -9}]}, r"anchors\[1\].force is -9"),
        (
            {"silt": {"level": 1, "unit_weight": -9, "pressure_coefficient": 1}},
            "silt.unit_weight is -9",
        ),
        ({"base_angle": 31}, "base_angle is 31"),
        ({"bearing_strength": "rock"}, "bearing_strength is 'rock'"),
    ],
)
def test_bad_loads_and_planes(keys, says):
    with pytest.raises(InputError, match=says):
        Case(variables=FRICTION, gravity_dam=LOADED | keys)
