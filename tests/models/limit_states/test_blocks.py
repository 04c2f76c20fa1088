import math

import pyomo.environ as pyo
import pytest
from helpers import assert_matches_differences, one, overtopping, solved, spillway

import dualform
from dualform import InputError, Lognormal, Normal

EXPLICIT = "freeboard - (Q / (20 * C))**(2/3)"


def test_an_implicit_block_equals_its_explicit_form():
    implicit, explicit = (
        dualform.analyse(spillway(**rule, simulation={"samples": 200_000})).limit_states["g"]
        for rule in ({}, {"rule": EXPLICIT})
    )
    assert implicit.beta == pytest.approx(explicit.beta, abs=1e-9)
    assert implicit.g_at_means == pytest.approx(2.5 - (60 / 38) ** (2 / 3))
    assert implicit.sorm.breitung == pytest.approx(explicit.sorm.breitung, rel=1e-7)
    assert implicit.simulation.pf == explicit.simulation.pf
    assert_matches_differences(spillway(), "g")


def chain(block, x):
    """Three indexed states in very different units, one equation in a sub-block."""
    block.s = pyo.Var(range(3), within=pyo.PositiveReals)
    block.k = pyo.Param(initialize=1e6, mutable=True)
    block.equations = pyo.ConstraintList()
    block.equations.add(block.s[0] ** 2 == block.k**2 * x.a)
    block.equations.add(pyo.log(block.s[1]) == pyo.log(x["b"]) - 20)
    block.inner = pyo.Block()
    block.inner.last = pyo.Constraint(expr=block.s[2] == block.s[0] * block.s[1])
    return 3e6 * math.exp(-20) - block.s[2]


def test_several_states_of_any_size():
    variables = {"a": Lognormal(mean=1, cov=0.4), "b": Lognormal(mean=1, cov=0.3)}
    found, explicit = solved(chain, variables), solved("3 - sqrt(a) * b", variables)
    assert found.beta == pytest.approx(explicit.beta, abs=1e-8)
    assert found.simulation.undefined == 0
    assert_matches_differences(one(chain, variables), "g")


def test_the_start_chooses_the_root():
    def rule(start):
        def root(block, x):
            block.s = pyo.Var(initialize=start)
            block.square = pyo.Constraint(expr=block.s**2 == x.a)
            return 3 - block.s if start > 0 else 2 + block.s

        return solved(root, {"a": Normal(mean=1, sd=1)})

    assert (rule(1).beta, rule(-1).beta) == pytest.approx((8, 3))


def test_kinks_in_a_rule():
    found = solved(lambda block, x: dualform.minimum(4 - abs(x.x), dualform.maximum(3 - x.y, -1)))
    assert [found.beta, *(p.beta for p in found.further_design_points)] == pytest.approx([3, 4, 4])


def test_a_jump_is_a_design_point():
    case = one(
        lambda block, x: pyo.Expr_if(x.x >= x.edge, -1 - x.y / 10, 5 - x.y), constants={"edge": 2}
    )
    found = dualform.analyse(case).limit_states["g"]
    assert found.beta == pytest.approx(2)
    assert found.alpha == pytest.approx({"x": -1, "y": 0}, abs=1e-6)
    assert found.sensitivities["edge"].dbeta == pytest.approx(1)


def too_few(block, x):
    block.depth = pyo.Var()
    return x.x - block.depth


def too_many(block, x):
    block.depth = pyo.Var()
    block.a = pyo.Constraint(expr=block.depth == x.x)
    block.b = pyo.Constraint(expr=block.depth == x.y)
    return block.depth


def inequality(block, x):
    block.cap = pyo.Constraint(expr=x.x <= 1)
    return x.x


def raises(block, x):
    return x.x - {}["depth"]


@pytest.mark.parametrize(
    ("rule", "says"),
    [
        (too_few, r"test_blocks.py, line \d+\).*1 state variable\(s\) \(depth\) and 0 equation"),
        (too_many, r"2 equation\(s\) \(a, b\)"),
        (inequality, "'cap' is an inequality"),
        (raises, r'line \d+: return x.x - \{\}\["depth"\]\).*KeyError'),
        (lambda block, x: x.yy, "Did you mean 'y'"),
        (lambda block, x: None, "returns None"),
        (lambda block, x: x.x >= x.y, "Return the margin"),
        (lambda block, x: max(x.x, x.y), "dualform.maximum"),
        (lambda block, x: math.sqrt(x.x), "pyo.sqrt"),
        (lambda block, x: pyo.value(x.x) - x.y, "plain number"),
        (lambda block, x: pyo.floor(x.x), "'floor' has no derivative"),
        (lambda x: x.x, "TypeError"),
    ],
)
def test_a_faulty_rule_is_named(rule, says, capsys):
    with pytest.raises(InputError, match=f"limit state 'g'.*{says}"):
        one(rule)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "margin",
    [
        lambda block, x: x.freeboard - block.depth - 0.2 * pyo.value(block.depth),
        lambda block, x: x.freeboard - block.depth * (1.2 if block.depth.value >= 2 else 1),
        lambda block, x: x.freeboard - block.depth * max(1, pyo.value(block.depth**2 / 50)),
        lambda block, x: x.freeboard - block.depth * (x.C.value or 1),
    ],
)
def test_a_rule_cannot_take_a_starting_value_for_the_state(margin):
    def rule(block, x):
        overtopping(block, x)
        return margin(block, x)

    with pytest.raises(InputError, match="starting value"):
        spillway(rule)


def test_a_rule_may_start_one_state_from_another():
    def rule(block, x):
        overtopping(block, x)
        block.twice = pyo.Var(initialize=2 * pyo.value(block.depth))
        block.doubling = pyo.Constraint(expr=block.twice == 2 * block.depth)
        return x.freeboard - block.twice / 2

    ours, plain = (dualform.analyse(case).top_event.beta for case in (spillway(rule), spillway()))
    assert ours == pytest.approx(plain)


def test_each_plugin_imports_its_own_neighbours(tmp_path):
    for name, limit in (("a", 2), ("b", 3)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "common.py").write_text(f"LIMIT = {limit}")
        body = "from common import LIMIT; return (LIMIT + common.LIMIT) / 2 - x.x"
        rule = f"def {name}(block, x): {body}"
        (tmp_path / name / "rules.py").write_text(f"import common\n{rule}")
    (tmp_path / "case.toml").write_text(
        'variables.x = { distribution = "normal", mean = 0, sd = 1 }\n'
        'limit_states = { a = { block = "a" }, b = { block = "b" } }'
    )
    case = dualform.load(tmp_path / "case.toml", plugin=[tmp_path / n / "rules.py" for n in "ab"])
    found = dualform.analyse(case.with_data({"x.mean": 0.5})).limit_states
    assert [part.beta for part in found.values()] == pytest.approx([1.5, 2.5])
