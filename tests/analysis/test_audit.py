"""The audit is shown results that break its laws, since the engine should give none."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import bundled, standard

import dualform
from dualform.analysis import audit
from dualform.models.case import problem_of
from dualform.systems.multinormal import Multinormal


def make():
    return dualform.Case(
        variables=standard("x", "y"),
        limit_states={"a": "1.5 - x", "b": "2 - y"},
        systems={"series": {"any": ["a", "b"]}, "parallel": {"all": ["a", "b"]}},
    )


@cache
def sound():
    return dualform.analyse(make())


def audited(name, first=1.0, simulated=1.0, recommended="first_order"):
    """With its two figures multiplied by these."""
    system, event = sound().systems[name], problem_of(make()).systems[name]
    run = replace(system.simulation, pf=system.pf * simulated, pf_defined=system.pf * simulated)
    broken = replace(system, pf=system.pf * first, simulation=run, recommended=recommended)
    found, said = audit.against_members({event: broken}, sound().limit_states, ())
    return found[event].recommended, [str(warning) for warning in said]


def test_a_sound_result_passes():
    assert audited("series") == audited("parallel") == ("first_order", [])


def test_the_figure_that_obeys_the_law_is_recommended():
    assert audited("series", first=0.5) == audited("parallel", first=30) == ("simulation", [])
    assert audited("series", simulated=0.01, recommended="simulation") == ("first_order", [])


def test_a_breach_that_no_figure_repairs_is_reported():
    assert "at least 0.064" in audited("series", 0.01, 0.01)[1][0]
    assert "at most 0.024" in audited("parallel", 30, 30)[1][0]


def test_an_integral_outside_its_bounds_is_moved_and_they_are_not(monkeypatch):
    right = sound().systems["series"]
    monkeypatch.setattr(Multinormal, "index", 2.326348)
    result = dualform.analyse(make())
    found = result.systems["series"]
    assert found.bounds == right.bounds and found.pf == pytest.approx(right.pf)
    assert any("series: its multinormal integral, 0.01, lies outside" in w for w in result.warnings)


def test_a_classical_estimate_outside_the_bounds_is_marked():
    assert bundled("thesis_surfaces").top_event.outside_bounds == ("pcm",)
    assert bundled("balderhead").top_event.outside_bounds == ()


@pytest.mark.parametrize(("pf", "count"), [(1e-6, 1), (3e-4, 0), (1e-2, 1)])
def test_an_annual_pf_lies_within_what_the_conditional_ones_allow(pf, count):
    chances, least, most = np.array([[0.1, 0.001], [1e-4, 0.1], [1e-2, 0.9]])
    assert len(list(audit.annual("risk", pf, chances, least, most))) == count


@pytest.mark.parametrize(
    "name",
    ["balderhead", "filter_group1", "gravity_dam", "lab_filter", "levee_piping", "thesis_surfaces"],
)
def test_ordinary_cases_get_no_warning(name):
    assert bundled(name).warnings == ()
