"""Short ways to build and differentiate cases."""

from functools import cache

import pyomo.environ as pyo
import pytest

import dualform
from dualform import Case, Gumbel, Lognormal, Normal

# For tests of first-order results, which need no simulation to speak of.
BRIEF = {"samples": 10}


def said(result):
    """Its warnings, but for the one that BRIEF earns."""
    return [warning for warning in result.warnings if "too few to check" not in warning]


def standard(*names):
    return {name: Normal(mean=0, sd=1) for name in names}


def one(g, variables=None, simulation=BRIEF, **more):
    """A case with the single limit state `g`, of x and y unless other variables are given."""
    variables = standard("x", "y") if variables is None else variables
    return Case(variables=variables, limit_states={"g": g}, simulation=simulation, **more)


def solved(g, variables=None, **more):
    return dualform.analyse(one(g, variables, **more)).limit_states["g"]


@cache
def bundled(name):
    return dualform.analyse(name)


def part(result, name):
    return {**result.limit_states, **result.systems}[name]


def assert_matches_differences(case, name, rel=1e-5, step=1e-4, floor=1e-7, only=None):
    """Every sensitivity of a limit state or system against central differences of its beta."""
    found = part(dualform.analyse(case), name).sensitivities
    assert found
    for datum in only or found:
        value = found[datum].value
        h = step * (abs(value) or 1)
        ends = [value - h, value + h]
        # A sweep spares a system the analysis of all its members.
        points = (
            dualform.sweep(case, {datum: ends}, only=name).points
            if name in case.systems
            else [dualform.analyse(case.with_data({datum: end})) for end in ends]
        )
        low, high = (part(point, name).beta for point in points)
        expected = pytest.approx((high - low) / (2 * h), rel=rel, abs=floor / (abs(value) or 1))
        assert found[datum].dbeta == expected, datum


def overtopping(block, x):
    block.depth = pyo.Var(bounds=(0, None), initialize=1)
    block.flow = pyo.Constraint(expr=x.C * 20 * block.depth**1.5 == x.Q)
    return x.freeboard - block.depth


def spillway(rule=overtopping, simulation=BRIEF):
    variables = {"Q": Gumbel(mean=60, sd=20), "C": Lognormal(mean=1.9, cov=0.1)}
    return one(rule, variables, simulation, constants={"freeboard": 2.5})


@cache
def awkward():
    """A result whose every name would mean something to some format."""
    odd = "50 % & _x $a^$ \\input{b} | " + "long" * 30
    case = Case(
        title="<script>alert(1)</script> \x1b[2J [red] φ \u6c34",
        variables={"x": Normal(mean=1, sd=1), "@sum": Normal(mean=1, sd=1)},
        limit_states={"=1+1": "3 - x", "[red]": lambda block, x: 4 - x["@sum"], odd: "5 - x**2"},
        systems={"<script>": {"any": ["=1+1", odd]}},
    )
    return dualform.analyse(case)
