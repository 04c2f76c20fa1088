"""Seepage against exact solutions, and its duals against differences of whole analyses."""

import numpy as np
import pytest
from helpers import BRIEF, said
from oracles.seepage import solver
from scipy.special import ellipk

import dualform
from dualform import Case, InputError, Lognormal, Normal
from dualform.models.case import problem_of
from dualform.structures.seepage import flow


def box(left, right, low=0, high=12, **more):
    return {
        "polygon": [[left, low], [right, low], [right, high], [left, high]],
        "permeability": 1e-5,
    } | more


def case(seepage, g="1 - discharge", variables=None, constants=None, simulation=BRIEF):
    return Case(
        variables=variables,
        constants=constants,
        limit_states={"g": g},
        seepage=seepage,
        simulation=simulation,
    )


@pytest.mark.parametrize(
    ("length", "upper", "lower", "level"), [(0.5, 1, 0.5, 0.6624), (16, 24, 4, 12.71)]
)
def test_polubarinova_kochinas_exit_level(length, upper, lower, level):
    found = solver(
        {"zones": [box(0, length, 0, 1.1 * upper)], "reservoir": upper, "tailwater": lower}
    ).at_means
    assert found.exit_point == pytest.approx([length, level], abs=0.02 * upper)
    assert found.discharge == pytest.approx(1e-5 * (upper**2 - lower**2) / 2 / length, rel=0.005)
    assert found.phreatic_line[0] == pytest.approx([0, upper], abs=1e-3)


@pytest.mark.parametrize(("depth", "anisotropy", "way"), [(2, 1, 1), (7, 0.1, -1)])
def test_a_sheet_pile(depth, anisotropy, way):
    table = {
        "zones": [box(-150, 150, -10, 0, anisotropy=anisotropy)],
        "reservoir": 6,
        "tailwater": 1,
    }
    table |= {
        "cutoffs": [{"line": [[0, 0], [0, -depth]]}],
        "upstream": "left" if way > 0 else "right",
    }
    # The ends lie under water too, but so far off that it makes no difference.
    found = solver(table | {"probes": {"wall": [0, -0.01]}, "exit_depth": 0.3}).at_means
    m = np.sin(np.pi * depth / 20)
    assert found.discharge == pytest.approx(
        5e-5 * anisotropy**0.5 * ellipk(1 - m**2) / 2 / ellipk(m**2), rel=0.012
    )
    assert found.exit_gradient[0] == pytest.approx(np.pi * 5 / (40 * m * ellipk(m**2)), rel=0.025)
    assert found.probes[0, 0] == pytest.approx(1, abs=0.02) and found.exit_point is None


def test_kozenys_drain():
    y = np.linspace(0, 11, 23)
    polygon = [*np.transpose([y**2 / 80 - 20, y]).tolist(), [-2.5, 11], [10, 0]]
    table = {
        "zones": [{"polygon": polygon, "permeability": 1}],
        "drains": [{"line": [[0, 0], [10, 0]]}],
    }
    found = solver(table | {"reservoir": 10}).at_means
    assert found.discharge == pytest.approx(2.5, rel=0.01)
    # A parabola's points are as far from its focus as from its directrix.
    x, y = found.phreatic_line.T
    excess = np.hypot(x, y) - (2.5 - x)
    away = excess / np.sqrt(2 + 2 * x / np.hypot(x, y))  # Over its gradient, it is a distance.
    assert np.abs(away).max() < 0.03 * 11
    assert found.exit_point == pytest.approx([1.25, 0], abs=0.2)


def test_a_wall_to_the_base_stops_the_flow():
    table = {"zones": [box(0, 20)], "reservoir": 10, "cutoffs": [{"line": [[8, 0], [8, 12]]}]}
    found = solver(table | {"probes": {"behind": [8, 3]}}).at_means
    assert found.flow.converged and abs(found.discharge) < 1e-15 and found.probes[0, 1] <= 0


def test_the_duals_and_the_simulation_are_charnys():
    variables = {
        "k": Lognormal(mean=2e-6, cov=0.8),
        "core": Lognormal(mean=5e-7, cov=1),
        "H": Normal(mean=10, sd=0.5),
    }
    table = {
        "zones": [box(0, 12, permeability="k"), box(12, 16, permeability="core")],
        "reservoir": "H",
        "tailwater": "h",
    }
    exact = "1.2e-5 - (H**2 - h**2) / 2 / (12 / k + 4 / core)"
    found = dualform.analyse(case(table, "1.2e-5 - discharge", variables, {"h": 3}, {}))
    expected = dualform.analyse(
        Case(variables=variables, constants={"h": 3}, limit_states={"g": exact})
    ).limit_states["g"]
    g = found.limit_states["g"]
    assert g.beta == pytest.approx(expected.beta, abs=0.015)
    assert g.simulation.pf == pytest.approx(expected.simulation.pf, rel=0.07)
    for datum, s in expected.sensitivities.items():
        assert g.sensitivities[datum].dbeta == pytest.approx(s.dbeta, rel=0.04), datum
    assert g.quantities["discharge"] == pytest.approx(1.2e-5) and "flow_net" in found.figures()


SLOPE = {
    "ground": [[-15, 0], [0, 0], [20, 10], [26, 10], [46, 0], [65, 0]],
    "bottom": -6,
    "circles": [[40, 17, 19.5]],
    "slices": 16,
    "pore_pressure": "seepage",
    "layers": [
        {"cohesion": "c", "friction_angle": 17, "unit_weight": 19, "saturated_unit_weight": 21}
        | {"permeability": 1e-6, "anisotropy": "a"},
        {"cohesion": 5, "friction_angle": 24, "unit_weight": 20, "permeability": "k"}
        | {"top": [[-15, 0], [65, 0]]},
    ],
}


# The exit point moves from node to node as the mesh changes, so its differences are rough.
@pytest.mark.parametrize(("name", "within"), [("circle_1", 0.05), ("g", 0.2)])
def test_duals_against_whole_analyses(name, within):
    zones = [box(0, 4, permeability=1e-6), box(4, 8, permeability="k", anisotropy="a")]
    built = Case(
        variables={"c": Lognormal(mean=10, cov=0.4), "k": Lognormal(mean=1e-6, cov=1.5)},
        constants={"a": 0.4, "level": 8.5},
        seepage={"reservoir": "level", "tailwater": 1, "zones": zones * (name == "g")},
        simulation=BRIEF,
        **({"limit_states": {"g": "5 + c / 7 - exit_level"}} if name == "g" else {"slope": SLOPE}),
    )
    found = dualform.analyse(built).limit_states[name].sensitivities
    for datum, step in {"k.mean": 2e-7, "a": 0.06, "level": 0.3}.items():
        ends = dualform.sweep(
            built, {datum: found[datum].value + np.array([-step, step])}, only=name
        )
        low, high = (point.limit_states[name].beta for point in ends.points)
        assert found[datum].dbeta == pytest.approx((high - low) / 2 / step, rel=within), datum


def test_a_flow_that_does_not_converge_gives_no_beta(monkeypatch):
    monkeypatch.setattr(flow, "_MOST_SOLVES", 1)
    variables = {"c": Lognormal(mean=10, cov=0.4)}
    result = dualform.analyse(
        Case(
            variables=variables,
            constants={"a": 1, "k": 1e-7},
            limit_states={"g": "c - discharge"},
            slope=SLOPE,
            seepage={"reservoir": 8.123},
            simulation=BRIEF,
        )
    )
    assert {part.status for part in result.limit_states.values()} == {"not_converged"}
    assert "the flow did not converge" in said(result)[0]


DAM = {"zones": [box(0, 20)], "reservoir": 10}


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({}, None),
        ({"zones": [box(0, 7.9996), box(8, 20.0004, 0, 12.0005)]}, None),
        ({"reservoir": 13}, "over the crest"),
        ({"tailwater": 11}, "above reservoir"),
        ({"tailwater": 2, "drains": [{"line": [[15, 0], [20, 0]]}]}, "pours into it"),
        ({"mesh_size": 9, "cutoffs": [{"line": [[9, 12], [9, 0.3]]}]}, "Lower mesh_size"),
    ],
)
def test_doubts(table, says):
    warnings = [str(w) for w in problem_of(case(DAM | table)).warnings]
    assert says in warnings[0] or says in warnings[-1] if says else not warnings


@pytest.mark.parametrize(
    ("table", "says"),
    [
        (
            {"zones": [box(0, 8, name="a"), box(8.01, 20, name="b")]},
            r"gap between the zones . and ., at \(8.005",
        ),
        ({"zones": [box(0, 8, name="a"), box(7.9, 20, name="b")]}, r"a and b overlap, at \(7.95"),
        (
            {"zones": [box(0, 9, 0, 2), box(0, 9, 5, 12), box(0, 3, 2, 5), box(6, 9, 2, 5)]},
            r"gap.*\(4.5, 3.5\)",
        ),
        ({"zones": [box(0, 8, permeability=0)]}, "permeability is 0"),
        ({"zones": []}, "no section"),
        ({"reservoir": -1}, "no water reaches"),
        ({"probes": {"p": [25, 1]}}, r"probes.p is off the section, at \(25, 1\)"),
        ({"probes": {"p 1": [5, 1]}}, "could not name"),
        ({"cutoffs": [{"line": [[5, 14], [5, 3]]}]}, r"off the section, at \(5, 14\)"),
        ({"heads": [{"line": [[5, 12], [5, 3]], "head": 12}]}, "off the outline"),
        ({"mesh_size": 0.001}, "past the limit"),
    ],
)
def test_bad_input(table, says):
    with pytest.raises(InputError, match=says):
        problem_of(case(DAM | table))


def test_a_results_name_is_taken_and_a_slope_needs_its_keys():
    with pytest.raises(InputError, match="'discharge' is the name of a result"):
        case(DAM, constants={"discharge": 1})
    known = {"constants": {"a": 1, "k": 1, "c": 5}}
    with pytest.raises(InputError, match=r"there is no \[seepage\]"):
        Case(slope=SLOPE, **known)
    with pytest.raises(InputError, match="beside pore_pressure"):
        Case(
            slope=SLOPE | {"piezometric_line": [[0, 1], [9, 1]]}, seepage={"reservoir": 5}, **known
        )
    with pytest.raises(InputError, match="has no bottom"):
        Case(slope=SLOPE | {"bottom": None}, seepage={"reservoir": 5}, **known)
