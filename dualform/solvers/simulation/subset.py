"""Subset simulation (Au and Beck 2001), which needs to know nothing of where failure lies."""

import numpy as np

from dualform.expressions.algebra import Array
from dualform.solvers.simulation.target import KEPT, Estimate, Progress, Target, generator

_CHAIN_LENGTH = 10
LEAST_PF = 1e-15
_LEAST_RUNS = 16


def subset_simulation(
    target: Target, target_cov: float, most: int, seed: int, progress: Progress
) -> Estimate:
    """Independent runs, so that the cov is their scatter: a formula for one run understates it."""
    chains = int(np.clip(min(most // 2000, 200_000 // len(target.space.variables)), 200, 1000))
    runs: list[Estimate] = []
    wanted, cov = _LEAST_RUNS, np.nan
    while len(runs) < wanted:
        runs.append(one_run(target, chains, generator(seed, 2, len(runs))))
        progress(f"Subset simulation of {target.label}", len(runs), wanted)
        pf = np.exp([run.log_pf for run in runs])
        samples = sum(run.samples for run in runs)
        if len(runs) == wanted and pf.any():
            cov = pf.std(ddof=1) / pf.mean() / np.sqrt(len(runs))
            if cov > target_cov:
                needed = 1.2 * len(runs) * (cov / target_cov) ** 2
                wanted = int(min(needed + 1, len(runs) * most / samples))
    undefined = sum(run.undefined for run in runs)
    if not pf.any():
        return Estimate("subset_simulation", samples, undefined=undefined)
    share = np.average([run.undefined_share for run in runs], weights=pf)
    failed = np.vstack([run.failed[:20] for run in runs if run.failed.size][:20])
    random = generator(seed, 5)
    drawn = (runs[i].failed for i in random.choice(len(runs), KEPT, p=pf / pf.sum()))
    typical = np.array([own[random.integers(len(own))] for own in drawn])
    return Estimate(
        "subset_simulation", samples, np.log(pf.mean()), cov, undefined, share, failed, typical
    )


def one_run(target: Target, chains: int, random: np.random.Generator) -> Estimate:
    samples = count = chains * _CHAIN_LENGTH
    u = random.standard_normal((len(target.space.variables), count))
    g, gaps = target.g(u)
    probability, step = 1.0, 0.6
    while probability > LEAST_PF and (level := np.partition(g, chains)[chains]) > 0:
        # On a plateau of g, only what lies below it is progress.
        inside = np.flatnonzero(g < level)
        if not len(inside):
            break
        probability *= len(inside) / count
        seeds = np.resize(random.permutation(inside), chains)
        u, g, gaps, step = _chains(target, u[:, seeds], g[seeds], gaps[seeds], level, step, random)
        samples += count
    failed = np.flatnonzero(g <= 0)
    if not len(failed):
        return Estimate("subset_simulation", samples, undefined=int(gaps.sum()))
    return Estimate(
        "subset_simulation",
        samples,
        np.log(probability * len(failed) / count),
        undefined=int(gaps.sum()),
        undefined_share=float(gaps[failed].mean()),
        failed=u[:, random.permutation(failed)[:400]].T @ target.space.root.matrix,
    )


def _chains(
    target: Target,
    u: Array,
    g: Array,
    gaps: Array,
    level: float,
    step: float,
    random: np.random.Generator,
) -> tuple[Array, Array, Array, float]:
    """Conditional sampling in u (Papaioannou et al. 2015), tuned to accept about 44 % of steps."""
    visited = []
    for _ in range(_CHAIN_LENGTH):
        trial = np.sqrt(1 - step**2) * u + step * random.standard_normal(u.shape)
        new_g, new_gaps = target.g(trial)
        accept = new_g < level
        u, g = np.where(accept, trial, u), np.where(accept, new_g, g)
        gaps = np.where(accept, new_gaps, gaps)
        visited.append((u, g, gaps))
        step = min(1.0, step * np.exp(accept.mean() - 0.44))
    u, g, gaps = (np.concatenate(parts, axis=-1) for parts in zip(*visited))
    return u, g, gaps, step
