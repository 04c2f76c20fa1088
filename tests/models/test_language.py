"""Conditions, quantities, tables, k of n, and the Python conveniences."""

import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import BRIEF, assert_matches_differences, one, overtopping, said, solved, standard
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

import dualform
from dualform import Case, Gumbel, InputError, Lognormal, Normal
from dualform.models.events import read_systems

CONDITIONS = st.recursive(
    st.sampled_from(
        ["x < y", "x >= 0.5", "(x + y) * 2 > 1", "-1 < y <= 0.3", "(y) <= (x / 2)", "1 > 2"]
    ),
    lambda inner: st.tuples(
        inner, st.sampled_from(["{} and {}", "{} or {}", "({} or {})"]), inner
    ).map(lambda t: t[1].format(t[0], t[2])),
    max_leaves=4,
)
VALUES = st.recursive(
    st.sampled_from(
        [
            "x",
            "y - 1",
            "2",
            "atan2(y, x)",
            "degrees(asin(tanh(x)))",
            "acos(1 / cosh(y))",
            "atan2(sinh(y), -2)",
        ]
    ),
    lambda inner: st.tuples(
        st.sampled_from(["{} if {} else {}", "3 * ({} if {} else {})"]),
        inner.map("({})".format),
        CONDITIONS,
        inner,
    ).map(lambda t: t[0].format(*t[1:])),
    max_leaves=4,
)


@settings(max_examples=60)
@given(VALUES)
def test_a_formula_means_what_python_means(text):
    drawn = one(text).sample(30)
    expected = [eval(text, vars(math) | {"x": x, "y": y}) for x, y in zip(drawn.x, drawn.y)]
    assert list(drawn.g) == pytest.approx(expected)


def test_the_branch_not_taken_may_be_undefined():
    result = dualform.analyse(
        one("4 - x - ((x - 1)**1.5 if x > 1 else 0) + 0 * y", simulation=None)
    )
    beta = result.limit_states["g"].beta
    assert 4 - beta - (beta - 1) ** 1.5 == pytest.approx(0, abs=1e-7) and not result.warnings


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("x > 1", "margin alone"),
        ("(x > 1) * 2", "margin alone"),
        ("1 if x else 2", "compares two values"),
        ("1 if x == 2 else 2", "never for equality"),
        ("1 if x > 2", "a if x > y else b"),
        ("atanh(x)", "Choose from"),
        ("atan2(x)", "two values"),
        ("1 if " + "(" * 200 + "x > 1" + ")" * 200 + " else 2", "nesting"),
    ],
)
def test_a_formula_that_cannot_be(text, says):
    with pytest.raises(InputError, match=says):
        one(text)


RATING = {"x": [0, 200, 500, 1500, 4000], "y": [100, 101.2, 102, 104, 106]}
FLOOD = {"Q": Gumbel(mean=500, sd=180), "R": Normal(mean=103.6, sd=0.15)}


def river(interpolation="pchip", g="R - level", **more):
    tables = {"rating": RATING | {"interpolation": interpolation}}
    quantities = {"level": "rating(flow) + setup", "flow": "share * Q"}
    constants = {"share": 1.0, "setup": {"value": 0.1, "unit": "m", "description": "Wind set-up"}}
    return one(g, FLOOD, tables=tables, quantities=quantities, constants=constants, **more)


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
def test_a_table_in_a_quantity(interpolation):
    curve = (
        PchipInterpolator(*RATING.values())
        if interpolation == "pchip"
        else lambda q: np.interp(q, *RATING.values())
    )
    case, z = river(interpolation), np.linspace(0, 5, 200_001)
    result = dualform.analyse(case)
    found, reach = result.limit_states["g"], (103.5 - curve(FLOOD["Q"].value(z))) / 0.15
    assert found.beta == pytest.approx(np.hypot(z, reach).min(), abs=1e-6) and not said(result)
    assert found.quantities == pytest.approx(
        {"level": found.design_point["R"], "flow": found.design_point["Q"]}
    )
    assert result.quantities["level"].at_means == pytest.approx(102.1)
    assert (result.units, result.labels["setup"]) == ({"setup": "m"}, "Wind set-up, m")
    assert_matches_differences(case, "g", only=["share", "Q.sd"])
    swept = dualform.sweep(case, {"share": [1, 0.8]}).to_frame()
    assert list(swept.columns) == ["share", "name", "status", "beta", "pf"]
    assert swept.beta[0] == pytest.approx(found.beta) and swept.beta[1] > swept.beta[0]


def test_a_table_goes_on_along_its_tangent_with_a_warning():
    tables = {"f": {"x": [0, 1, 2], "y": [0, 1, 4]}}
    result = dualform.analyse(one("8 - f(x)", standard("x"), tables=tables))
    slope = PchipInterpolator(*tables["f"].values())(2, 1)
    assert result.limit_states["g"].beta == pytest.approx(2 + 4 / slope)
    assert "table f is read at 3, outside" in said(result)[0]
    assert not said(
        dualform.analyse(one("8 - (f(x) if x < 2 else 2 * x)", standard("x"), tables=tables))
    )


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
def test_a_long_table(interpolation):
    x = np.linspace(-6, 6, 200)
    tables = {"f": {"x": x, "y": np.exp(x / 2), "interpolation": interpolation}}
    expected = solved("6 - exp(x / 2) - y").beta
    assert solved("6 - f(x) - y", tables=tables).beta == pytest.approx(expected, abs=1e-3)


def test_degrees_in_a_quantity_get_their_warning():
    result = dualform.analyse(one("limit - x - y", quantities={"limit": "9 + tan(30)"}))
    assert "radians" in said(result)[0]


def test_a_rule_may_use_quantities_and_tables():
    case = river(g=lambda block, x: x.R - x.rating(x.flow) - x.setup)
    assert dualform.analyse(case).top_event.beta == pytest.approx(
        dualform.analyse(river()).top_event.beta
    )


def test_gams_skips_a_cubic_table_by_name_and_writes_a_linear_one(tmp_path):
    assert "table rating" in dualform.export_gams(river(), tmp_path).skipped["g"]
    assert not dualform.export_gams(river("linear"), tmp_path).skipped


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ({"quantities": {"a": "b + x", "b": "2 * a"}}, "cycle: a -> b -> a"),
        ({"quantities": {"a": "b", "b": "2 * z"}}, "'z' is no variable"),
        ({"quantities": {"a": "b", "b": "2 *"}}, "^quantities.b: the formula ends"),
        ({"quantities": {"x": "2"}}, "two meanings"),
        ({"quantities": {"a": 2}}, "in quotes"),
        ({"tables": {"f": {"x": [0, 2, 1], "y": [0, 1, 2]}}}, "tables.f: x goes from 2 to 1"),
        ({"tables": {"f": {"x": [0, 1], "y": [0]}}}, "Give as many"),
        ({"tables": {"log": RATING}}, "another name"),
        ({"systems": {"s": {"at_least": 2, "of": ["g"]}}}, "whole number from 1"),
        ({"systems": {"s": {"at_least": 1, "of": ["g", "g"]}}}, "twice"),
        ({"correlation": pd.DataFrame([[1, 0.3], [0.4, 1]], ["x", "y"], ["x", "y"])}, "symmetric"),
    ],
)
def test_a_definition_that_cannot_be(more, says):
    with pytest.raises(InputError, match=says):
        one("3 - x - y", **more)


@pytest.mark.parametrize(
    ("name", "key"),
    [("levee_piping", "piping"), ("gravity_dam", "gravity_dam"), ("slope", "slope")],
)
def test_a_quantity_in_a_structure_equals_the_variable_that_it_is(name, key):
    """A normal variable, written as its mean plus so many sd."""
    if name == "slope":
        variables = {"c": Normal(mean=12, sd=2)}
        layers = [{"cohesion": "c", "friction_angle": 20, "unit_weight": 19}]
        rest = {"slope": {"ground": [[-20, 8], [0, 8], [14, 0], [40, 0]], "layers": layers}}
        datum = "c"
    else:
        case = dualform.load(name)
        table = case.tables[key].model_dump(exclude_unset=True)
        level = "outside_level" if key == "piping" else "reservoir"
        mean = case.data.get(f"{table[level]}.mean") or case.data.get(table[level], table[level])
        variables, datum = {**case.variables, "level_": Normal(mean=mean, sd=0.02 * mean)}, "level_"
        rest = {
            key: table | {level: datum},
            "constants": case.constants,
            "correlation": case.correlation,
        }
    own = variables[datum]
    others = {n: v for n, v in variables.items() if n != datum} | standard("z")
    quantities, simulation = {datum: f"{own.mean} + {own.sd} * z"}, {"samples": 20_000}
    direct = dualform.analyse(Case(variables=variables, simulation=simulation, **rest)).top_event
    named = dualform.analyse(
        Case(variables=others, quantities=quantities, simulation=simulation, **rest)
    ).top_event
    assert named.beta == pytest.approx(direct.beta, abs=2e-3)
    assert (named.simulation.pf or 0) == pytest.approx(
        direct.simulation.pf or 0, abs=4 * (direct.pf / 20_000) ** 0.5 + 1e-4
    )


@pytest.mark.parametrize("size", [1, 2, 5, 7])
def test_at_least_counts_failures(size):
    names = [f"g{i}" for i in range(size)]
    for count in range(1, size + 1):
        event = read_systems({"s": {"at_least": count, "of": names}}, names)["s"]
        for failed in product([False, True], repeat=size):
            assert event.fold(dict(zip(names, failed)).get, any, all) == (sum(failed) >= count)


@pytest.mark.parametrize(("count", "size"), [(2, 4), (5, 20)])
def test_gates_under_one_load(count, size):
    variables = {f"R{i}": Normal(mean=9, sd=1.2) for i in range(size)} | {"S": Normal(mean=5, sd=1)}
    gates = {f"gate{i}": f"R{i} - S" for i in range(size)}
    result = dualform.analyse(
        Case(
            variables=variables,
            limit_states=gates,
            systems={"s": {"at_least": count, "of": list(gates)}},
        )
    )
    z = np.linspace(-8, 8, 1601)
    pf = integrate.trapezoid(
        stats.binom.sf(count - 1, size, ndtr((z - 4) / 1.2)) * stats.norm.pdf(z), z
    )
    found = result.systems["s"]
    assert result.top_event_name == "s" and found.definition.startswith(
        f"at least {count} of gate0"
    )
    assert found.simulation.pf == pytest.approx(pf, rel=0.08)
    assert (
        found.pf == pytest.approx(pf, rel=0.01) if size < 20 else found.recommended == "simulation"
    )


def test_a_correlation_matrix_and_numpy_numbers():
    frame = pd.DataFrame([[1, 0.5], [0.5, 1]], ["y", "x"], ["y", "x"])
    variables = {
        "x": {"distribution": "normal", "mean": np.int64(0), "sd": np.float32(1)},
        "y": stats.norm(),
    }
    found = solved("3 - x - y", variables, correlation=frame, simulation={"samples": np.int64(10)})
    assert found.beta == pytest.approx(3**0.5)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("spillway", {"flood.shape": 0.05}),
        ("lab_filter", {"D15F.mean": 0.3, "fines.limit": 0.06}),
        ("balderhead", {"D15F.cov": 0.3}),
        ("gravity_dam", {}),
        ("levee_piping", {}),
        ("embankment", {}),
    ],
)
def test_a_saved_case_loads_to_the_same_data(tmp_path, name, changes):
    case = dualform.load(name).with_data(changes)
    case.save(tmp_path / "case.toml")
    for again in (dualform.load(tmp_path / "case.toml"), pickle.loads(pickle.dumps(case))):
        assert again.data == case.data and again.systems == case.systems
        assert (again.title, again.units, again.definitions) == (
            case.title,
            case.units,
            case.definitions,
        )
        assert {
            k: t.model_dump(exclude={"filter_gradations", "base_gradations"})
            for k, t in again.tables.items()
        } == {
            k: t.model_dump(exclude={"filter_gradations", "base_gradations"})
            for k, t in case.tables.items()
        }
    assert len(pickle.dumps(case)) < 1e6


def test_a_rule_is_saved_by_its_name_and_sampled_with_its_state(tmp_path):
    variables = {"Q": Lognormal(samples=[50, 60, 75]), "C": Lognormal(mean=1.9, cov=0.1)}
    case = one(overtopping, variables, constants={"freeboard": 2.5}, simulation=BRIEF)
    case.save(tmp_path / "case.toml")
    assert 'block = "overtopping"' in (tmp_path / "case.toml").read_text()
    drawn = case.sample(50, seed=3)
    assert list(drawn.g) == pytest.approx(list(2.5 - (drawn.Q / 20 / drawn.C) ** (2 / 3)))
    with pytest.raises(InputError, match="no name"):
        one(lambda block, x: x.x).save(tmp_path / "case.toml")


def test_a_constant_named_value_keeps_its_meaning(tmp_path):
    text = '[variables]\nx = { distribution = "normal", mean = 0, sd = 1 }\n[constants]\n'
    (tmp_path / "c.toml").write_text(
        text + 'a.value = 3\nb = { value = 1 }\n[limit_states]\ng = "a.value + b - x"'
    )
    assert dualform.load(tmp_path / "c.toml").constants == {"a.value": 3, "b": 1}
