import tracemalloc

import numpy as np
import pytest
from helpers import one, standard
from oracles import recommended
from scipy import integrate, stats
from scipy.special import ndtr

import dualform
from dualform import Case, Exponential, Normal
from dualform.solvers.simulation import crude


def simulated(g, variables=None, **settings):
    result = dualform.analyse(one(g, variables, simulation=settings))
    return result.limit_states["g"], result.warnings


def paraboloid(beta, curvature, dimensions):
    names = [f"y{i}" for i in range(dimensions)]
    g = f"{beta} - x + {curvature} * ({' + '.join(f'{name}**2' for name in names)})"
    pf = integrate.quad(
        lambda r: stats.chi2.pdf(r, dimensions) * ndtr(-beta - curvature * r), 0, 400, epsabs=0
    )[0]
    return g, standard("x", *names), pf


TWENTY = {f"x{i}": Exponential(mean=1) for i in range(20)}
PROBLEMS = {
    "likely": ("1 - x", standard("x"), ndtr(-1), "monte_carlo"),
    "1e-12": ("7 - (3*x + 4*y) / 5", None, ndtr(-7), "importance_sampling"),
    "two sides": ("6 - abs(x)", standard("x"), 2 * ndtr(-6), "importance_sampling"),
    "convex": (*paraboloid(4, 1, 6), "importance_sampling"),
    "concave": (*paraboloid(6, -0.07, 3), "importance_sampling"),
    "gamma sum": (
        " + ".join(TWENTY) + " - 5",
        TWENTY,
        stats.gamma.cdf(5, 20),
        "importance_sampling",
    ),
    "the median fails": (*paraboloid(-2, 0.5, 30), "subset_simulation"),
    "sphere": (
        "45 - " + " - ".join(f"x{i}**2" for i in range(8)),
        standard(*(f"x{i}" for i in range(8))),
        stats.chi2.sf(45, 8),
        None,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_reaches_the_target_cov(name):
    g, variables, pf, method = PROBLEMS[name]
    found = simulated(g, variables)[0].simulation
    assert found.method == (method or found.method)
    assert found.cov <= 0.02
    assert found.pf == pytest.approx(pf, rel=4 * found.cov, abs=0)


@pytest.mark.parametrize(
    ("name", "seeds"), [("likely", 16), ("convex", 16), ("concave", 16), ("the median fails", 4)]
)
def test_the_cov_is_honest(name, seeds):
    g, variables, pf, _ = PROBLEMS[name]
    runs = [simulated(g, variables, seed=s, target_cov=0.1)[0].simulation for s in range(seeds)]
    errors = np.array([(run.pf / pf - 1) / run.cov for run in runs])
    assert 0.5 < np.sqrt(np.mean(errors**2)) < 1.6


def test_no_failures_give_a_bound():
    found, warnings = simulated("6 - x", standard("x"), samples=1000)
    assert (found.simulation.pf, found.simulation.cov) == (None, None)
    assert found.simulation.upper_bound == pytest.approx(1 - 0.05**0.001)
    assert len(warnings) == 1 and "too few to check" in warnings[0]


def test_undefined_samples_are_counted_and_never_safe():
    found, warnings = simulated("sqrt(x) + 1", {"x": Normal(mean=2, sd=1)}, samples=100_000)
    assert found.simulation.undefined == round(found.simulation.pf * 100_000)
    assert found.simulation.pf == pytest.approx(ndtr(-2), rel=0.08)
    assert found.recommended == "simulation"
    assert any("undefined" in warning for warning in warnings)


def test_disagreement_is_reported_only_where_it_matters():
    found, warnings = simulated("2.5 - x + 0.2 * y**2")
    assert found.recommended == "simulation"
    assert "Use the simulation's pf" in warnings[0]
    assert simulated("1 - x + 0.01 * y**2", samples=2_000_000)[1] == ()
    assert simulated("3.5 - x - y/1000", samples=20_000)[0].recommended == "first_order"


def test_a_failed_sample_leads_to_a_design_point_that_the_search_missed():
    """A narrow well, invisible from afar, in more dimensions than the probes can cover."""
    names = [f"y{i}" for i in range(30)]
    well = f"12 * exp(-(({' + '.join(names)}) / sqrt(30) - 3.6)**8 * 1e3)"
    found, _ = simulated(f"6 - x - {well}", standard("x", *names))
    assert 3 < found.beta < 3.6


def test_the_seed_decides_and_the_number_of_threads_does_not(monkeypatch):
    def pf(seed):
        return simulated("1 - x", standard("x"), samples=100_000, seed=seed)[0].simulation.pf

    first = pf(1)
    monkeypatch.setattr(crude, "cores", lambda: 5)
    assert pf(1) == first != pf(2)


def test_memory_does_not_grow_with_samples():
    def peak(samples):
        tracemalloc.start()
        simulated("2 - x - y", samples=samples)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(10_000_000) < 1.5 * peak(1_000_000) + crude.cores() * 1e6


def test_progress_is_told():
    calls = []
    case = Case(variables=standard("x"), limit_states={"g": "2 - x"}, simulation={"samples": 1e5})
    dualform.analyse(case, progress=lambda *args: calls.append(args))
    assert ("Monte Carlo", 100_000, 100_000) in calls


@pytest.mark.parametrize("seed", range(4))
def test_a_second_region_among_many_variables_is_found_whatever_the_seed(seed):
    names = [f"y{i}" for i in range(40)]
    g = f"(5.6 - x) * (1 - exp(3 * (({' + '.join(names)}) / sqrt(40) - 4.7)))"
    found, _ = simulated(g, standard("x", *names), seed=seed, target_cov=0.1)
    assert found.beta == pytest.approx(4.7)


def test_a_failure_in_a_late_chunk_reaches_the_search():
    """A slab, which no far probe lands in, and in which about 1 sample in 40,000 does."""
    names = [f"y{i}" for i in range(30)]
    well = f"12 * exp(-(({' + '.join(names)}) / sqrt(30) - 4.03)**2 * 300)"
    found, _ = simulated(f"6 - x - {well}", standard("x", *names), samples=600_000, seed=3)
    assert found.beta < 4


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("curvature", "use"), [(0.04, "simulation"), (0.002, "first_order")])
def test_the_choice_of_figure_does_not_wait_on_noise(seed, curvature, use):
    g, variables, pf = paraboloid(3, curvature, 1)
    found, _ = simulated(g, variables, seed=seed)
    assert found.recommended == use and recommended(found) == pytest.approx(pf, rel=0.05)


@pytest.mark.parametrize("settings", [{}, {"samples": 2_000_000}])
def test_a_few_undefined_samples_do_not_overturn_a_good_answer(settings):
    variables = {**standard("x"), "k": Normal(mean=3, sd=1)}
    found, warnings = simulated("3.5 - x - 0.1 * sqrt(k)", variables, **settings)
    defined = integrate.quad(lambda k: stats.norm.pdf(k, 3) * ndtr(0.1 * k**0.5 - 3.5), 0, 12)[0]
    assert found.recommended == "first_order"
    assert found.simulation.pf_defined == pytest.approx(defined, rel=0.1)
    assert found.simulation.pf == pytest.approx(defined + ndtr(-3), rel=0.07)
    assert len(warnings) == 1 and "if as safe" in warnings[0]
