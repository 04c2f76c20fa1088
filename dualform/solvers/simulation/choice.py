"""Which simulation each limit state and system gets, and for how long."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dualform.cluster import Spread
from dualform.models.case import SimulationSettings
from dualform.models.variables.space import Space
from dualform.solvers.simulation.crude import MonteCarlo
from dualform.solvers.simulation.importance import Mixture, importance_sampling
from dualform.solvers.simulation.subset import LEAST_PF, one_run, subset_simulation
from dualform.solvers.simulation.target import Estimate, Progress, Target, generator

_PILOT = 2**15
# Budgets at the default cov, in steps of a tape: each takes roughly a nanosecond.
_CRUDE_WORK = 5e8
_RARE_WORK = 1e10


def simulate(
    whole: Space,
    targets: Sequence[Target],
    settings: SimulationSettings,
    progress: Progress,
    spread: Spread,
) -> list[Estimate]:
    crude = MonteCarlo(whole, settings.seed, progress, spread)
    cost = _cost(targets)
    crude.draw(targets, settings.samples or int(np.clip(_CRUDE_WORK / cost, _PILOT / 16, _PILOT)))
    if settings.samples:
        return [crude.estimate(target) for target in targets]
    goal = settings.target_cov
    # Crude sampling assumes nothing, so it goes on wherever it is affordable.
    most = _budget(_CRUDE_WORK, cost + 10 * len(whole.variables), goal, 2e6)
    while True:
        needs = {t: _shortfall(crude.estimate(t), goal) for t in targets}
        going = [t for t, need in needs.items() if 0 < need < most - crude.estimate(t).samples]
        if not going:
            break
        crude.draw(going, int(max(needs[target] for target in going)) + 1024)
    estimates = []
    for done, target in enumerate(targets):
        progress("Simulation", done, len(targets))
        plain = crude.estimate(target)
        found = _rare(target, plain, settings, progress) if needs[target] else plain
        # Undefined samples may be so many of the failures that they hide the rest.
        known = target.stand_in or (found.lenient and found.lenient.cov < 1.5 * goal)
        if found.undefined_share > 0.02 and not known:
            lenient = _rare(replace(target, lenient=True), plain.defined, settings, progress)
            found = replace(found, lenient=lenient)
        estimates.append(found)
    return estimates


def sharpen(
    whole: Space,
    estimates: Mapping[Target, Estimate],
    settings: SimulationSettings,
    progress: Progress,
    spread: Spread,
) -> list[Estimate]:
    """Each again, with new samples, to a third of its cov if affordable."""
    seed, goal, best = settings.seed + 2**64, settings.target_cov, dict(estimates)
    for target, old in estimates.items():
        most, new = _budget(_RARE_WORK / 4, target.cost, goal, 4e6), old
        if old.method == "subset_simulation":
            new = subset_simulation(target, goal / 3, most, seed, progress)
        elif target.regions and (old.method != "monte_carlo" or old.samples > _PILOT):
            new = importance_sampling(
                target, Mixture(target.regions), goal / 3, most, seed, progress
            )
        # If the two disagree, the mixture has missed something that crude sampling saw.
        if new.cov < old.cov and abs(new.log_pf - old.log_pf) < 3.5 * old.cov:
            best[target] = new
    if plain := [t for t, e in best.items() if e.method == "monte_carlo" and e.cov > goal / 2.5]:
        wanted = max(best[t].samples * (3 * best[t].cov / goal) ** 2 for t in plain)
        most = _budget(4 * _CRUDE_WORK, _cost(plain) + 10 * len(whole.variables), goal, 4e6)
        crude = MonteCarlo(whole, seed, progress, spread)
        crude.draw(plain, int(min(wanted, most)) + 1)
        best |= {t: new for t in plain if (new := crude.estimate(t)).cov < best[t].cov}
    return [replace(best[target], lenient=old.lenient) for target, old in estimates.items()]


def _cost(targets: Sequence[Target]) -> int:
    return sum({name: m.cost for t in targets for name, m in t.margins.items()}.values())


def _budget(work: float, cost: int, goal: float, cap: float) -> int:
    return int(np.clip(work / cost, 2e4, cap) * max(1, (0.02 / goal) ** 2))


def _shortfall(estimate: Estimate, goal: float) -> float:
    """How many more crude samples the goal calls for."""
    if estimate.cov <= goal:
        return 0
    return np.nan_to_num(estimate.samples * (1.1 * (estimate.cov / goal) ** 2 - 1), nan=np.inf)


def _rare(
    target: Target, crude: Estimate, settings: SimulationSettings, progress: Progress
) -> Estimate:
    if not any(variable.sd for variable in target.space.variables.values()):
        return crude
    goal, seed = settings.target_cov, settings.seed
    most = _budget(_RARE_WORK, target.cost, goal, 4e7)
    if target.stand_in and target.regions:
        weighted = importance_sampling(
            target, Mixture(target.regions), goal, most // 8, seed, progress
        )
        return crude if crude.cov < weighted.cov else weighted
    # A short subset run looks for failures wherever they are, not only where they are expected.
    scout = None if target.flat or target.stand_in else one_run(target, 200, generator(seed, 3))
    found = [crude]
    if target.regions:
        mixture = Mixture(target.regions)
        weighted = importance_sampling(target, mixture, goal, max(most // 8, 10**5), seed, progress)
        if scout is None or not _misses(mixture, weighted, scout, target):
            found.append(weighted)
    expected = max((region.log_probability for region in target.regions), default=0)
    reachable = expected > np.log(LEAST_PF) if scout is None else scout.failed.size > 0
    reachable = reachable or crude.log_pf > -np.inf
    if reachable and not any(estimate.cov <= goal for estimate in found):
        found.append(subset_simulation(target, goal, most, seed, progress))
    best = min(found, key=lambda estimate: np.nan_to_num(estimate.cov, nan=np.inf))
    failed = [e.failed for e in (*found, scout) if e is not None and e.failed.size]
    return replace(best, failed=np.vstack(failed)) if failed else best


def _misses(mixture: Mixture, weighted: Estimate, scout: Estimate, target: Target) -> bool:
    """Whether failures lie where the mixture so seldom goes that its cov cannot be believed."""
    if not scout.failed.size:
        return False
    weights = mixture.log_weights((scout.failed @ target.space.root.inverse).T)
    return bool(np.mean(weights > weighted.log_pf + np.log(weighted.samples / 10)) > 0.005)
