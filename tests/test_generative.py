"""A few of the random cases of which benchmarks/generative.py runs hundreds."""

from importlib import import_module

import pytest

SEEDS = {
    "formulas": 3,
    "hazards": 4,
    "dams": 3,
    "real_dams": 4,
    "slopes": 1,
    "real_slopes": 3,
    "seepage": 4,
    "optima": 5,
    "invariances": 1,
}


@pytest.mark.parametrize(("kind", "seed"), [(k, s + 1) for k, n in SEEDS.items() for s in range(n)])
def test_against_the_oracle(kind, seed):
    trial = import_module(f"oracles.{kind}").trial(seed)
    assert not trial.faults
    assert max(trial.errors, default=0) < 0.07


def test_a_small_hump_beside_a_step_has_its_sensitivities():
    trial = import_module("oracles.hazards").trial(97)
    assert not trial.faults and not trial.warnings
