import math

import pytest
from helpers import one, solved
from hypothesis import given, settings
from hypothesis import strategies as st

from dualform import InputError, Normal


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-x**2", -9),
        ("2**-x", 1 / 8),
        ("2**x**2", 512),
        ("x - 1 - 1", 1),
        ("12 / x / 2", 2),
        ("1e-1*x + .5 + 2.", 2.8),
        ("min(x, 5, 2) + max(x, 1) + abs(1 - x)", 7),
        ("tan(radians(15 * x)) + sin(pi / 2) + cos(0) + atan(0)", 3),
        ("log(exp(x)) + log10(1000) + sqrt(x + 1)", 8),
        ("x +\n 1", 4),
        ("min(1, 2) * x", 3),
    ],
)
def test_value(formula, value):
    assert solved(formula, {"x": Normal(mean=3, sd=0)}).g_at_means == pytest.approx(value)


def test_python_keywords_and_other_alphabets_are_plain_names():
    variables = {"yield": Normal(mean=5, sd=3), "lambda": Normal(mean=0, sd=4)}
    assert solved("φ * yield - lambda", variables, constants={"φ": 1}).beta == pytest.approx(1)


@pytest.mark.parametrize(
    ("formula", "says"),
    [
        ("__import__('os').system('ls')", "not a function"),
        ("x.__class__", "no variable"),
        ("x is y", "not Python"),
        ("[x]", "not Python"),
        ("x^2", r"\*\*"),
        ("x >= y", "margin"),
        ("0,5 * x", "point"),
        ("ln(x)", "Use log"),
        ("(x", "ends"),
        ("", "ends"),
        ("2 x", "operator"),
        ("min(x)", "two or more"),
        ("x / 0", "divides by zero"),
        ("x + 9**9**9", "overflows"),
        ("x + (-8)**0.5", "negative number"),
        ("(" * 101 + "x" + ")" * 101, "nesting"),
        ("-" * 5000 + "x", "nesting"),
        ("x+" * 30_000 + "x", "limit of 50,000"),
    ],
    ids=lambda text: text[:24],
)
def test_refused(formula, says):
    with pytest.raises(InputError, match=says):
        one(formula)


def test_long_formulas_need_no_deep_recursion():
    assert solved(
        "3 - x" + " * 1.0001 / y" * 1500, {"x": Normal(mean=0, sd=1)}, constants={"y": 1.0001}
    ).beta == pytest.approx(3)
    assert solved("(" * 99 + "3 - x - y" + ")" * 99).beta == pytest.approx(3 / math.sqrt(2))


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"xy+-*/(),.0 1e'", "**", "min(", "log(", "pi"]), max_size=12))
def test_any_text_is_a_formula_or_a_message(pieces):
    try:
        case = one("".join(pieces))
    except InputError as error:
        assert "limit state 'g'" in str(error)
        assert "the rule raised" not in str(error)
    else:
        assert case.limit_states["g"] == "".join(pieces)
