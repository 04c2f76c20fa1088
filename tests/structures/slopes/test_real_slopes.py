"""Zones, loads, polylines and random fields."""

import numpy as np
import pytest
from helpers import BRIEF, assert_matches_differences
from oracles.fields import slope_pf
from scipy.special import ndtr

import dualform
from dualform import Case, InputError, Lognormal, Normal
from dualform.models.case import problem_of

SOIL = {"cohesion": "c", "friction_angle": "phi", "unit_weight": 18.84}
SEAM = {"cohesion": 0, "friction_angle": 10, "unit_weight": 18.84}
ACADS = {
    "ground": [[20, 27.75], [43, 27.75], [67.5, 40], [84, 40]],
    "bottom": 20,
    "layers": [
        SOIL,
        SEAM | {"top": [[20, 27], [84, 27]]},
        SOIL | {"top": [[20, 26.5], [84, 26.5]]},
    ],
}
ALONG_THE_SEAM = [[41.85, 27.75], [44, 26.5], [63.5, 27], [73.31, 40]]
BANK = {"ground": [[-30, 10], [0, 10], [20, 0], [50, 0]], "bottom": -10, "layers": [SOIL]}
VARIABLES = {"c": Lognormal(mean=28.5, cov=0.2), "phi": Normal(mean=20, sd=2)}
BOX = [[0, 0], [9, 0], [9, 5], [0, 5]]


def case(table, variables=VARIABLES, simulation=BRIEF, constants=None, correlation=None, **more):
    return Case(
        variables=variables,
        slope=table | more,
        simulation=simulation,
        constants=constants,
        correlation=correlation,
    )


def least_factor(table, **more):
    fixed = case(table, {}, constants={"c": 28.5, "phi": 20}, **more)
    return 1 + min(problem_of(fixed).g_at_means.values())


@pytest.mark.parametrize(
    ("method", "published"), [("spencer", 1.277), ("morgenstern_price", 1.261)]
)
def test_acads_3b(method, published):
    found = least_factor(ACADS, surfaces=[ALONG_THE_SEAM], method=method)
    assert found == pytest.approx(published, rel=0.005)


def test_a_free_search_follows_a_seam_that_is_a_layer_or_a_zone():
    lens = SEAM | {"polygon": [[-20, 26.5], [-84, 26.5], [-84, 27], [-20, 27]]}
    turned = ACADS | {
        "ground": [[-x, y] for x, y in ACADS["ground"]],
        "layers": [SOIL],
        "zones": [lens],
    }
    layer, zone = (least_factor(table, shape="any") for table in (ACADS, turned))
    assert 1.2 < layer < 1.24 and zone == pytest.approx(layer, rel=0.004)
    warnings = problem_of(case(turned, circles=[[-49, 50, 24]])).warnings
    assert "zones[1] (zone 1) is thin and weak" in str(warnings[0]) and '"any"' in str(warnings[0])


@pytest.mark.parametrize("cohesion", [0, 12])
def test_a_plane_is_a_wedge(cohesion):
    soil = {"cohesion": cohesion, "friction_angle": "phi", "unit_weight": 20}
    table = BANK | {
        "layers": [soil],
        "seismic_coefficient": 0.1,
        "surfaces": [[[20, 0], [-16, 12]]],
    }
    result = dualform.analyse(case(table, {"phi": Normal(mean=30, sd=3)}))
    angle, weight = np.arctan(1 / 3), 20 * 10 * 10 / 2
    normal, shear = (
        weight * np.hypot(1, 0.1) * f(angle + np.arctan(0.1)) for f in (np.cos, np.sin)
    )
    needed = np.degrees(np.arctan((shear - cohesion * np.hypot(30, 10)) / normal))
    assert result.limit_states["surface_1"].beta == pytest.approx((30 - needed) / 3, abs=1e-4)
    surface = result.details["slope"]["surfaces"]["surface_1"]
    assert surface["circle"] is None and np.allclose(surface["points"], [[-10, 10], [20, 0]])


@pytest.mark.parametrize("method", ["bishop", "morgenstern_price"])
def test_every_new_value_has_its_dual(method):
    clay = {"undrained_strength": 60, "unit_weight": 17, "top": [[-30, -1], [50, -1]]}
    constants = {"wet": 21, "rise": 2, "strip": 20, "crane": 90, "k": 0.1, "filled": 0.6}
    built = case(
        BANK,
        constants=constants,
        layers=[
            SOIL | {"saturated_unit_weight": "wet"},
            clay | {"strength_gradient": "rise", "strength_datum": -1},
        ],
        piezometric_line=[[-30, 7], [20, 0], [50, 0]],
        surcharges=[{"from": -9, "to": -1, "pressure": ["strip", 5]}, {"at": -2, "force": "crane"}],
        seismic_coefficient="k",
        tension_crack={"depth": 2, "water": "filled"},
        circles=[[10, 16, 20]],
        method=method,
        slices=8,
    )
    found = dualform.analyse(built).limit_states["circle_1"]
    # One step in them all, each by what should move beta by as much.
    steps = {
        name: 2e-4 / found.sensitivities[name].dbeta * (i + 1) for i, name in enumerate(constants)
    }
    moved = dualform.analyse(built.with_data({n: constants[n] + h for n, h in steps.items()}))
    assert moved.limit_states["circle_1"].beta - found.beta == pytest.approx(21 * 2e-4, rel=0.01)


def test_a_field_along_an_arc_has_the_variance_of_its_integral():
    soil = {"undrained_strength": "su", "unit_weight": 18, "scale_of_fluctuation": [25, 3]}
    result = dualform.analyse(
        case(BANK, {"su": Normal(mean=50, sd=10)}, {}, layers=[soil], circles=[[10, 16, 22]])
    )
    angles = np.linspace(-np.arccos(6 / 22), np.arccos(16 / 22), 1500)
    x, y = 22 * np.sin(angles), 22 * np.cos(angles)
    sd = 10 * np.sqrt(np.exp(-2 * abs(x - x[:, None]) / 25 - 2 * abs(y - y[:, None]) / 3).mean())
    found = result.limit_states["circle_1"]
    assert found.beta == pytest.approx(50 * (1 - 1 / (1 + found.g_at_means)) / sd, rel=0.005)
    assert found.simulation.pf == pytest.approx(ndtr(-found.beta), rel=0.08)
    assert found.sensitivities["su.sd"].dbeta == pytest.approx(-found.beta / 10, rel=1e-3)
    assert list(result.variables) == ["su"] and found.design_point == {"su": None}


def test_correlated_fields_of_endless_scale_are_plain_variables():
    variables = VARIABLES | {"c": dualform.Gamma(mean=14, cov=0.3)}
    more = {"circles": [[13, 19, 21]], "correlation": [("c", "phi", -0.4)], "slices": 12}
    plain, field = (
        dualform.analyse(case(BANK, variables, layers=[SOIL | scales], **more)).limit_states[
            "circle_1"
        ]
        for scales in ({}, {"scale_of_fluctuation": [1e7, 1e7]})
    )
    assert field.beta == pytest.approx(plain.beta, rel=2e-3)
    for datum, s in plain.sensitivities.items():
        assert field.sensitivities[datum].dbeta == pytest.approx(s.dbeta, rel=0.01)
    finite = case(BANK, layers=[SOIL | {"scale_of_fluctuation": [20, 2]}], **more)
    assert_matches_differences(finite, "circle_1", rel=0.02, only=["c.cov", "rho(c,phi)"])


def test_every_surface_counts_in_a_field():
    ground = [[0, 10], [10, 10], [20, 5], [30, 5]]
    soil = {"undrained_strength": "su", "unit_weight": 20, "scale_of_fluctuation": [40, 4]}
    table = {"ground": ground, "bottom": 0, "layers": [soil], "slices": 20}
    result = dualform.analyse(
        case(table, {"su": Lognormal(mean=20, cov=0.3)}, {"target_cov": 0.03})
    )
    expected = slope_pf(ground, 20, 20, 0.3, (40, 4), 5000, cell=(0.5, 0.125))
    assert result.top_event.simulation.pf == pytest.approx(expected, rel=0.1)
    assert result.top_event.simulation.pf > 1.4 * result.limit_states["surface_1"].simulation.pf


FIELD = SOIL | {"scale_of_fluctuation": [20, 2]}


@pytest.mark.parametrize(
    ("table", "says"),
    [
        (
            {"zones": [SOIL | {"name": "core", "polygon": [[0, 0], [4, 4], [4, 0], [0, 4]]}]},
            r"zones\[1\] \(core\) crosses itself at \(2, 2\)",
        ),
        ({"zones": [SOIL | {"polygon": [[0, 0], [1, 1], [2, 2]]}]}, "encloses no area"),
        ({"zones": [SOIL | {"polygon": BOX}] * 41}, "zones"),
        ({"layers": [SOIL | {"undrained_strength": 9}]}, "beside cohesion, friction_angle"),
        ({"layers": [{"unit_weight": 9, "cohesion": 1}]}, "friction_angle is missing"),
        (
            {"layers": [{"unit_weight": 9, "undrained_strength": 9, "strength_gradient": 1}]},
            "together",
        ),
        ({"surcharges": [{"from": 1, "force": 2}]}, "neither a strip nor a line load"),
        ({"surcharges": [{"at": 1, "force": "P"}]}, "force is 'P'"),
        ({"seismic_coefficient": 15}, "at most 1"),
        ({"tension_crack": {"depth": 9}, "circles": [[13, 19, 21]]}, "nowhere as deep"),
        ({"surfaces": [[[-9, 8], [9, -1], [25, 0]]]}, r"end at \(-9, 8\) is 2 under the ground"),
        ({"surfaces": [[[-9, 10], [9, -11], [35, 0]]]}, r"\(9, -11\) is below bottom"),
        ({"surfaces": [[[-9, 10], [-9, 5], [20, 0]]]}, r"vertical at \(-9, 5\)"),
        ({"surfaces": [[[-9, 14], [30, 2]]]}, "nowhere passes under"),
        ({"surfaces": [[[-9, 10], [0, 7], [9, 7], [15, -1], [25, 0]]]}, "comes out of the ground"),
        ({"shape": "any", "method": "bishop"}, "spencer"),
        ({"layers": [FIELD], "zones": [SOIL | {"polygon": BOX}]}, "share the variable c"),
        ({"layers": [FIELD | {"unit_weight": "c"}]}, "c is a random field"),
        ({"layers": [FIELD | {"scale_of_fluctuation": [20, 0.01]}]}, "past the limit"),
    ],
)
def test_bad_input(table, says):
    with pytest.raises(InputError, match=says):
        case(BANK, **table)


def test_a_formula_may_not_use_a_field():
    with pytest.raises(InputError, match="the limit state g uses it"):
        Case(variables=VARIABLES, slope=BANK | {"layers": [FIELD]}, limit_states={"g": "c - 3"})


def test_a_hidden_zone_is_named_and_a_case_is_saved_whole(tmp_path):
    zones = [SOIL | {"name": "lens", "polygon": BOX}, SOIL | {"polygon": BOX}]
    loads = [{"from": -9, "to": -1, "pressure": [9, "c"]}]
    built = case(BANK, zones=zones, surcharges=loads, circles=[[13, 19, 21]])
    assert ["zones[1] (lens) has no" in str(w) for w in problem_of(built).warnings] == [True]
    built.save(tmp_path / "case.toml")
    assert dualform.load(tmp_path / "case.toml").tables == built.tables
