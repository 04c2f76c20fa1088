import pickle

import numpy as np
import pytest
from helpers import BRIEF, assert_matches_differences, bundled, said
from oracles import case_of, recommended, variable
from oracles.slopes import oracle

import dualform
from dualform import Case, InputError, Lognormal, Normal
from dualform.expressions.algebra import NUMPY
from dualform.models.case import problem_of
from dualform.structures.slopes import table as slope_table
from dualform.structures.slopes.circles import from_ends
from dualform.structures.slopes.loading import forces

GROUND = [[0, 60], [60, 60], [140, 20], [170, 20]]
SOIL = {"cohesion": "c", "friction_angle": "phi", "unit_weight": 120}
VARIABLES = {"c": Normal(mean=600, sd=150), "phi": Normal(mean=20, sd=3)}


def case(variables=VARIABLES, constants=None, simulation=BRIEF, **table):
    table = {"ground": GROUND, "bottom": 0, "water_unit_weight": 62.4, "layers": [SOIL], **table}
    return Case(variables=variables, constants=constants, slope=table, simulation=simulation)


def least_factor(**table):
    return dualform.analyse(case(**table)).details["slope"]["min_factor_of_safety"]


@pytest.mark.parametrize(
    ("water", "published"),
    [
        ({}, (1.928, 2.080, 2.073)),
        ({"layers": [{**SOIL, "ru": 0.25}]}, (1.607, 1.766, 1.761)),
        ({"piezometric_line": [[0, 40], [140, 20], [170, 20]]}, (1.693, 1.834, 1.830)),
    ],
)
def test_fredlund_and_krahn(water, published):
    """Modern programs differ from their 1977 figures by up to 0.5 %."""
    for method, factor in zip(("fellenius", "bishop", "spencer"), published):
        result = dualform.analyse(case(method=method, circles=[[120, 90, 80]], **water))
        assert result.limit_states["circle_1"].g_at_means + 1 == pytest.approx(factor, rel=0.005)
        assert not said(result)


@pytest.mark.parametrize("method", ["fellenius", "bishop", "spencer"])
def test_f_is_one_at_the_design_point_and_the_duals_hold(method):
    def build(variables):
        line = [[0, "level"], [140, 30], [170, 30]]
        layers = [
            {**SOIL, "unit_weight": "weight"},
            {**SOIL, "cohesion": 400, "top": [[0, 25], [170, 15]]},
        ]
        table = {
            "method": method,
            "circles": [[120, 90, 80]],
            "slices": 12,
            "head_correction": True,
        }
        return case(variables, {"weight": 120}, piezometric_line=line, layers=layers, **table)

    built = build({**VARIABLES, "level": Normal(mean=45, sd=3)})
    point = dualform.analyse(built).limit_states["circle_1"].design_point
    there = dualform.analyse(
        build({name: Normal(mean=value, sd=0) for name, value in point.items()})
    )
    assert there.details["slope"]["min_factor_of_safety"] == pytest.approx(1, abs=1e-6)
    assert_matches_differences(built, "circle_1", rel=1e-4, only=["c.sd", "level.mean", "weight"])


@pytest.mark.parametrize(
    ("ground", "bottom", "number"),
    [
        ([[-30, 10], [0, 10], [0, 0], [30, 0]], -10, 3.83),  # a vertical cut
        ([[-30, 10], [0, 10], [5.7735, 0], [30, 0]], 0, 5.25),  # 60 degrees
    ],
)
def test_the_search_finds_taylors_stability_numbers(ground, bottom, number):
    clay = [{"cohesion": 200, "friction_angle": 0, "unit_weight": 20}]
    assert least_factor(variables={}, ground=ground, bottom=bottom, layers=clay) == pytest.approx(
        number, rel=0.003
    )


def test_dry_sand_fails_as_an_infinite_slope():
    sand = [{**SOIL, "cohesion": 0}]
    result = dualform.analyse(case({"phi": Normal(mean=35, sd=3)}, layers=sand))
    assert result.details["slope"]["min_factor_of_safety"] == pytest.approx(
        2 * np.tan(np.radians(35)), rel=0.002
    )
    assert result.systems["slope"].beta == pytest.approx(
        (35 - np.degrees(np.arctan(0.5))) / 3, abs=0.01
    )
    assert any("as shallow as the search allows" in warning for warning in result.warnings)


@pytest.mark.parametrize("ground", [GROUND, [[0, 60], [100, 60], [100, 40], [140, 20], [170, 20]]])
def test_a_submerged_slope_is_a_dry_one_of_buoyant_soil(ground):
    shared = {"ground": ground, "circles": [[120, 90, 80]], "slices": 100}
    under = least_factor(piezometric_line=[[0, 200], [170, 200]], **shared)
    assert under == pytest.approx(
        least_factor(layers=[{**SOIL, "unit_weight": 57.6}], **shared), rel=0.003
    )


def test_a_mirror_image_gives_the_same_result():
    def analysed(way):
        def turned(line):
            return [[way * x, y] for x, y in line]

        layers = [SOIL, {**SOIL, "cohesion": "weak", "top": turned([[0, 18], [170, 12]])}]
        ground = turned([[-60, 40], [-20, 60], *GROUND[1:], [260, 20]])
        water = turned([[-60, 50], [-40, 50], [140, 20]])
        variables = {**VARIABLES, "weak": Lognormal(mean=500, cov=0.4)}
        return dualform.analyse(
            case(variables, ground=ground, layers=layers, piezometric_line=water)
        )

    right, left = analysed(1), analysed(-1)
    assert left.systems["slope"].beta == pytest.approx(right.systems["slope"].beta, abs=1e-3)
    for key in ("min_factor_of_safety", "min_beta"):
        assert left.details["slope"][key] == pytest.approx(right.details["slope"][key], abs=1e-4)
    xc, *rest = right.details["slope"]["min_beta_circle"]
    assert left.details["slope"]["min_beta_circle"] == pytest.approx([-xc, *rest], rel=0.01)
    assert {s["face"] for s in right.details["slope"]["surfaces"].values()} == {"left", "right"}


def test_the_embankment_is_less_safe_than_its_critical_circles():
    result = bundled("embankment")
    details, system = result.details["slope"], result.systems["slope"]
    # By differential evolution, with 2,000 slices.
    assert details["min_factor_of_safety"] == pytest.approx(1.3718, abs=0.005)
    # It stopped at 2.1306; the circle that just touches the foundation is a little less safe.
    assert 2.12 < details["min_beta"] <= 2.1306
    assert details["min_beta_circle"] != details["min_factor_of_safety_circle"]
    assert system.beta < details["min_beta"] and details["circles_left_out"] > 0
    assert {s["mechanism"] for s in details["surfaces"].values()} == {"shallow", "toe", "deep"}
    assert "section" in result.figures()


def test_the_simulation_misses_no_circle_that_brute_force_finds():
    problem = problem_of(dualform.load("embankment"))
    assessor, random = problem.describers[0].chosen.assessor, np.random.default_rng(3)
    shape = random.uniform([0.45, 0.68, -0.3], [0.7, 0.85, 0.5], (2500, 3)).clip(0)
    arcs, kept = from_ends(assessor.section, shape, 1.0)
    slices = assessor.slices_of(
        assessor.assess(assessor.section, arcs, shape[kept], with_beta=False)
    )
    u = random.standard_normal((4, 600)) + np.array([[-2], [0], [-0.7], [0]])
    values = problem.space.values(u, problem.space.numbers, NUMPY)
    ours = problem.in_full["slope"](values, dict(zip(problem.space.variables, u)), 600) <= 0
    values = {name: np.broadcast_to(value, 600) for name, value in values.items()}
    loads = (
        forces(assessor.section, slices, {n: v[i] for n, v in values.items()}) for i in range(600)
    )
    brute = np.array([np.any(f.resistances("bishop").sum(-1) <= f.driving) for f in loads])
    assert brute.sum() > 200 and np.sum(brute & ~ours) <= 3 and np.sum(ours & ~brute) < 30


def test_the_thesis_surfaces():
    result = bundled("thesis_surfaces")
    surface, system = result.limit_states["surface_7217"], result.systems["slope"]
    assert [surface.beta, *surface.alpha.values()] == pytest.approx(
        [2.42, 0.84, 0.39, 0.27, 0.27], abs=0.006
    )
    assert system.bounds.simple == pytest.approx((0.0649, 0.5369), abs=1e-4)
    assert (system.pf, system.simulation.pf) == pytest.approx((0.0725, 0.0779), abs=1e-3)


@pytest.mark.parametrize(("ru", "flagged"), [(0, False), (0.6, True)])
def test_fellenius_under_high_pore_pressure_is_flagged(ru, flagged):
    # N' = W (cos a - ru / cos a): negative on bases steeper than 39 degrees at ru = 0.6.
    soil = {"cohesion": "c", "friction_angle": 30, "unit_weight": 19, "ru": ru}
    table = {
        "ground": [[-30, 8], [0, 8], [12, 0], [40, 0]],
        "layers": [soil],
        "method": "fellenius",
    }
    variables = {"c": dualform.Lognormal(mean=20, cov=0.3)}
    result = dualform.analyse(Case(variables=variables, slope=table, simulation=BRIEF))
    assert any("normal force is negative" in warning for warning in result.warnings) == flagged


def test_a_circle_at_the_end_of_the_ground_is_flagged():
    short = dualform.analyse(case(ground=[[55, 60], [60, 60], [140, 20], [170, 20]]))
    assert any("end of the ground line" in warning for warning in short.warnings)


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({"ground": [[0, 60], [60, 60], [50, 20], [170, 20]]}, r"point 3, \(50, 20\).*overhang"),
        ({"ground": [[0, 5], [10, 5]]}, "flat"),
        ({"ground": [[0, 5], [10]]}, r"slope.ground\[2\]"),
        ({"bottom": 30}, r"below bottom \(30\) at \(140, 20\)"),
        ({"face": "left"}, "nowhere falls to the left"),
        ({"min_depth": 500}, "no slip circle"),
        ({"circles": [[120, 200, 80]]}, r"circles\[1\], \(120, 200, 80\).*does not cut"),
        ({"circles": [[120, 90, 80]], "bottom": 15}, "reaches y = 10"),
        ({"circles": [[30, 70, 15]]}, "nothing drives"),
        ({"layers": [SOIL, SOIL]}, r"layers\[2\].top is missing"),
        (
            {
                "layers": [
                    SOIL,
                    {**SOIL, "top": [[0, 15], [170, 5]]},
                    {**SOIL, "top": [[0, 5], [170, 10]]},
                ]
            },
            r"layers\[3\].top crosses.*x = 170",
        ),
        ({"layers": [{**SOIL, "cohesion": "cc"}]}, "cohesion is 'cc'.*Did you mean 'c'"),
        ({"layers": [{**SOIL, "unit_weight": -1}]}, "unit_weight is -1"),
        ({"layers": [{**SOIL, "phi": 1}]}, r"layers\[1\]: unknown key 'phi'"),
    ],
)
def test_bad_geometry(table, says):
    with pytest.raises(InputError, match=says):
        case(**table)


BANK = {"ground": [[-30, 8], [0, 8], [16, 0], [46, 0]], "bottom": -8, "min_depth": 0.8}
FILL = {"cohesion": "c", "friction_angle": "phi", "unit_weight": 20}


def test_an_uncertain_soil_away_from_the_circle_of_least_f():
    variables = {
        "c": variable("lognormal", 15, 0.3),
        "phi": variable("normal", 32, 0.16),
        "su": variable("lognormal", 150, 0.6),
    }
    clay = {"cohesion": "su", "friction_angle": 0, "unit_weight": 19, "top": [[-30, 0], [46, 0]]}
    table = {**BANK, "layers": [FILL, clay]}
    _, beta, pf = oracle(variables, table)
    result = dualform.analyse(case_of({"variables": variables, "slope": table}))
    assert result.details["slope"]["min_beta"] == pytest.approx(beta, abs=0.02)
    assert recommended(result.top_event) == pytest.approx(pf, rel=0.06)


def test_slices_are_split_where_the_circle_passes_into_another_layer():
    clay = {"cohesion": 38, "friction_angle": 0, "unit_weight": 17, "top": [[-30, -1], [46, -1]]}
    table = {**BANK, "layers": [{**FILL, "cohesion": 2, "friction_angle": 38}, clay]}
    coarse, fine = (
        least_factor(variables={}, circles=[[8, 14, 17.1]], slices=n, **table) for n in (40, 200)
    )
    assert coarse == pytest.approx(fine, rel=1e-3)


def test_spencers_search_on_a_steep_slope():
    variables = {"c": Normal(mean=18, sd=3.6), "phi": Normal(mean=30, sd=3)}
    table = {"ground": [[-10, 5], [5, 5], [15, 15], [35, 15]], "slices": 20}
    table["layers"] = [{**FILL, "unit_weight": 18, "ru": 0.2}]
    spencer, bishop = (
        dualform.analyse(case(variables, method=m, **table)) for m in ("spencer", "bishop")
    )
    assert spencer.converged
    assert spencer.top_event.beta == pytest.approx(bishop.top_event.beta, abs=0.04)


def seam(top, **soil):
    return {**SOIL, **soil, "top": [[0, top], [170, top]]}


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({"layers": [SOIL, seam(15, cohesion=0, friction_angle=10), seam(13)]}, "non-circular"),
        ({"layers": [SOIL, seam(15, cohesion=900)]}, None),
        ({"layers": [SOIL, seam(-5, name="peat")]}, "(peat) has no thickness"),
        ({"piezometric_line": [[0, 40], [100, 30]]}, "standing water 10 deep"),
        ({"piezometric_line": [[0, 40], [100, 30], [170, 30]]}, None),
        ({"piezometric_line": [[0, 40], [140, 20]], "water_unit_weight": 9.81}, "one unit"),
        ({"layers": [{**SOIL, "friction_angle": 0.35}]}, "in degrees"),
    ],
)
def test_doubtful_sections(table, says):
    warnings = problem_of(case(circles=[[120, 90, 80]], **table)).warnings
    assert [says in str(w) for w in warnings if w.code != "unused"] == [True] * bool(says)


def test_a_friction_angle_past_90_degrees_is_no_failure():
    variables = {"phi": Lognormal(mean=45, cov=0.25)}
    table = {**BANK, "layers": [{**FILL, "cohesion": 20}], "circles": [[8, 14, 15]]}
    result = dualform.analyse(Case(variables=variables, slope=table))
    assert result.top_event.beta > 5 and not result.warnings


def test_the_search_waits_for_an_analysis_and_for_its_own_data_to_change(monkeypatch):
    searches, search = [], slope_table.search
    monkeypatch.setattr(slope_table, "search", lambda *args: searches.append(1) or search(*args))
    table = {**BANK, "layers": [{**FILL, "friction_angle": 27.5}], "slices": 10}
    variables = {"c": Lognormal(mean=6, cov=0.3), "x": Normal(mean=0, sd=1)}
    built = Case(variables=variables, limit_states={"g": "3 - x"}, slope=table, simulation=BRIEF)
    changed = built.with_data({"c.mean": 7})
    assert not searches
    for each in (changed, changed.with_data({"x.mean": 1})):
        dualform.analyse(each)
    assert len(searches) == 1 and len(pickle.dumps(changed)) < 10_000
