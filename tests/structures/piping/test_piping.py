from math import exp

import pytest
from helpers import BRIEF, assert_matches_differences, bundled, said

import dualform
from dualform import Case, Gumbel, InputError, Lognormal, Normal

TABLE = {
    "outside_level": "h", "exit_level": -0.5, "seepage_length": 238.0892, "aquifer_thickness": 50,
    "cover_thickness": 8, "cover_unit_weight": 15, "permeability": 4.791667e-4, "d70": 0.35,
    "damping": 0.8381048,
}  # fmt: skip


def case(constants=None, **table):
    return Case(
        variables={"h": Normal(mean=8.5, sd=1.5)},
        constants=constants,
        piping={**TABLE, **table},
        simulation=BRIEF,
    )


def head(**table):
    return dualform.analyse(case(**table)).details["piping"]["critical_head"]


def test_a_row_of_geoprob_pipes_test_set():
    result = dualform.analyse(case())
    assert result.details["piping"]["critical_head"] == pytest.approx(10.1276, abs=1e-4)
    margins = [part.g_at_means for part in result.limit_states.values()]
    assert margins == pytest.approx([-3.3105, -0.6429, 3.5276], abs=1e-4)


@pytest.mark.parametrize("ratio", [1e-4, 0.03, 0.9, 1 + 1e-4, 3, 100])
def test_the_geometry_factor(ratio):
    factor = head(aquifer_thickness=100 * ratio, seepage_length=100) / head(
        aquifer_thickness=100, seepage_length=100
    )
    assert factor == pytest.approx(ratio ** (0.28 / (ratio**2.8 - 1) + 0.04) / exp(0.1), rel=1e-9)


def test_sensitivities_where_the_geometry_factor_is_zero_over_zero():
    assert_matches_differences(case({"D": 238.0892}, aquifer_thickness="D"), "sellmeijer")


def test_without_a_cover_sellmeijer_decides():
    result = dualform.analyse(case(cover_thickness=0, cover_unit_weight=None))
    assert result.systems["piping"].beta == pytest.approx((10.1276 - 9) / 1.5, abs=1e-4)
    assert result.limit_states["uplift"].status == "always_fails" and not said(result)


def test_the_bundled_levee():
    system = bundled("levee_piping").systems["piping"]
    assert (system.pf, system.simulation.pf) == pytest.approx(
        (0.005828, 0.005828), rel=0.06
    )  # 2e7 samples


def test_outside_the_calibration_and_impossible_values():
    assert "calibrated" in dualform.analyse(case(d70=3.5e-4)).warnings[0]
    for key, value in (("seepage_length", -40), ("damping", 1.2), ("permeability", 0)):
        with pytest.raises(InputError, match=f"piping: {key} is {value}"):
            case(**{key: value})


def test_piping_a_slope_and_a_users_criterion_under_one_water_level():
    built = Case(
        variables={
            "h": Gumbel(mean=3, sd=0.5),
            "phi": Normal(mean=33, sd=1.5),
            "d70": Lognormal(mean=0.25, cov=0.1),
        },
        piping={
            **TABLE,
            "exit_level": 0,
            "seepage_length": 70,
            "aquifer_thickness": 15,
            "cover_thickness": 3,
            "d70": "d70",
        },
        slope={
            "ground": [[-30, 0], [-18, 6], [0, 6], [15, 0], [30, 0]],
            "face": "right",
            "min_depth": 1.5,
            "slices": 16,
            "piezometric_line": [[-30, "h"], [-5, "h"], [15, 0]],
            "layers": [{"cohesion": 0, "friction_angle": "phi", "unit_weight": 19}],
        },
        limit_states={"overflow": lambda block, x: 5.2 - x.h},
        systems={"levee": {"any": ["piping", "slope", "overflow"]}},
        simulation={"target_cov": 0.04},
    )
    result = dualform.analyse(built)
    levee = result.systems["levee"]
    parts = [
        result.systems["piping"].pf,
        result.systems["slope"].pf,
        result.limit_states["overflow"].pf,
    ]
    assert result.top_event_name == "levee" and min(parts) > 1e-5
    assert max(parts) <= levee.pf < sum(parts)
    assert levee.simulation.pf == pytest.approx(levee.pf, rel=0.2)
    assert levee.sensitivities["h.mean"].dbeta < 0 < levee.sensitivities["phi.mean"].dbeta


def test_a_cover_thinner_than_zero_is_no_cover():
    table = {"outside_level": 4.2, "exit_level": 0.8, "seepage_length": 60, "aquifer_thickness": 20}
    table |= {"cover_thickness": "d", "cover_unit_weight": 17.5, "permeability": 35, "d70": 0.25}
    result = dualform.analyse(
        dualform.Case(
            variables={"d": dualform.Normal(mean=2, sd=1.2)}, piping={**table, "damping": 0.1}
        )
    )
    # Heave: 0.34 / d passes 0.3, at any d below 1.133.
    run = result.limit_states["heave"].simulation
    assert run.pf == pytest.approx(0.2351, abs=4 * run.cov * run.pf)
    assert len(result.warnings) == 1 and "per day" in result.warnings[0]
    low = {**table, "outside_level": 3.5, "permeability": 4e-4}
    result = dualform.analyse(
        dualform.Case(variables={"d": dualform.Normal(mean=1, sd=0.8)}, piping=low)
    )
    assert any("d: cover_thickness is negative" in warning for warning in result.warnings)
