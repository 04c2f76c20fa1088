import numpy as np
import pytest
from helpers import BRIEF, assert_matches_differences
from scipy import integrate, stats

import dualform
from dualform import Case, Gumbel, InputError, Lognormal, Normal

UPDATED = {"updated": {"any": ["flood"], "survived": ["record"]}}


def dam(highest=8.5, curved=False, systems=UPDATED, more=(), **keys):
    variables = {"R": Normal(mean=10, sd=2), "S": Normal(mean=6, sd=1.5)}
    if curved:
        variables = {"R": Lognormal(mean=10, sd=2), "S": Gumbel(mean=6, sd=1.5)}
    margins = {"flood": "R - S", "record": "R - highest", **dict(more)}
    return Case(
        variables=variables,
        constants={"highest": highest},
        limit_states=margins,
        systems=systems,
        **keys,
    )


def exact(case, fails=lambda r: 0):
    """Over the strengths that stood the record."""
    r, s = case.variables.values()
    z = np.linspace(-9, 9, 36_001)
    exceeded = stats.norm.sf(np.interp(r.value(z), s.value(z), z))
    weight = stats.norm.pdf(z) * (r.value(z) > case.constants["highest"])
    return integrate.trapezoid(
        np.maximum(exceeded, fails(r.value(z))) * weight
    ) / integrate.trapezoid(weight)


@pytest.mark.parametrize(
    ("highest", "curved"), [(8.5, False), (13, False), (0, False), (9.5, True)]
)
def test_against_quadrature(highest, curved):
    result = dualform.analyse(case := dam(highest, curved))
    found = result.systems["updated"]
    assert found.pf == pytest.approx(exact(case), rel=0.06 if curved else 0.003)
    assert found.simulation.pf == pytest.approx(exact(case), rel=4 * found.simulation.cov)
    assert (result.top_event_name, result.top_event, found.governing) == ("updated", found, "flood")
    assert list(result.limit_states) == ["flood", "record"] and not result.warnings
    assert "having survived record" in repr(result) + found.definition


def test_sensitivities_and_studies():
    case = dam(curved=True, simulation=BRIEF)
    assert_matches_differences(case, "updated", rel=1e-3, only=["highest", "R.sd"])
    swept = dualform.sweep(case, {"highest": [8.5, 10]}).to_frame().set_index(["name", "highest"])
    assert swept.beta["updated", 8.5] == pytest.approx(dualform.analyse(case).top_event.beta)
    assert list(swept.index.levels[0]) == ["flood", "record", "updated"]


def test_the_evidence_holds_for_the_whole_top_event():
    case = dam(more={"seepage": "R - 8.6"})
    found = dualform.analyse(case).top_event
    assert found.pf == pytest.approx(exact(case, lambda r: r <= 8.6), rel=0.01)


def test_a_record_that_contradicts_the_inputs():
    assert "only 0.0013" in dualform.analyse(dam(16)).warnings[0]
    never = dualform.analyse(dam(more={"record": "-1 - R**2"}))
    assert never.top_event.pf is None and any("contradicts" in w for w in never.warnings)


def test_what_has_held_cannot_fail():
    with pytest.raises(InputError, match="cannot both fail and have held"):
        dam(systems={"s": {"any": ["flood"], "survived": ["record", "flood"]}})


def test_only_limit_states_are_survived():
    with pytest.raises(InputError, match="Did you mean 'record'"):
        dam(systems={"s": {"any": ["flood"], "survived": ["recrod"]}})
