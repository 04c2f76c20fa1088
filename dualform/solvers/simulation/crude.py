"""Crude Monte Carlo: the same samples for many limit states and systems at once."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import numpy as np

from dualform.cluster import Spread
from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space
from dualform.solvers.simulation.target import (
    KEPT,
    Estimate,
    Progress,
    Samples,
    Target,
    chunk_size,
    generator,
)

_BATCH = 256
_OUTCOMES = (True, False)


class MonteCarlo:
    """Counts that grow as more samples are drawn."""

    def __init__(self, whole: Space, seed: int, progress: Progress, spread: Spread) -> None:
        self._whole, self._seed, self._progress, self._spread = whole, seed, progress, spread
        self._chunks = 0
        self._counts: dict[Target, Array] = {}
        self._kept: dict[tuple[Target, bool], Array] = {}
        """Some samples of each target that failed, and some that did not."""

    def draw(self, targets: Sequence[Target], samples: int) -> None:
        space = self._whole.part(name for t in targets for name in t.space.means)
        draw = _Draw(targets, space, self._seed, self._chunks, samples, self._room(targets))
        chunks = -(-samples // chunk_size(space))
        # The first chunk goes alone: it builds whatever the criteria build on first use.
        total, failed = draw.count(0)
        self._keep(targets, failed)
        self._chunks += chunks
        draw, later = replace(draw, room=self._room(targets)), {}
        # A batch at a time, so that memory does not grow with the number of samples.
        batches = [range(start, min(chunks, start + _BATCH)) for start in range(1, chunks, _BATCH)]
        for done, (index, (counts, failed)) in enumerate(
            self._spread(draw.count_batch, batches), start=1
        ):
            total += counts
            later[index] = failed
            # In order, whichever worker finishes first.
            while (index := done - len(later)) in later:
                self._keep(targets, later.pop(index))
            self._progress(
                "Monte Carlo", min(samples, (1 + done * _BATCH) * chunk_size(space)), samples
            )
        for target, counts in zip(targets, total):
            self._counts[target] = self._counts.get(target, 0) + np.r_[samples, counts]

    def estimate(self, target: Target) -> Estimate:
        samples, failures, undefined, defined = self._counts[target].tolist()
        failed, safe = (self._kept[target, fails] for fails in _OUTCOMES)
        survivors = 2 * failures > samples and len(safe) > 0
        found = replace(_binomial(samples, failures), undefined=undefined, failed=failed)
        found = replace(found, typical=safe if survivors else failed, survivors=survivors)
        if failures == defined:
            return found
        lenient = _binomial(samples, defined)
        return replace(found, undefined_share=1 - defined / failures, lenient=lenient)

    def _room(self, targets: Sequence[Target]) -> list[int]:
        return [KEPT - len(self._kept.get(key, ())) for key in product(targets, _OUTCOMES)]

    def _keep(self, targets: Sequence[Target], samples: list[Array]) -> None:
        for key, own in zip(product(targets, _OUTCOMES), samples):
            self._kept[key] = np.vstack([self._kept.get(key, own[:0]), own])[:KEPT]


def _binomial(samples: int, failures: int) -> Estimate:
    if not failures:
        return Estimate("monte_carlo", samples)
    pf = failures / samples
    return Estimate("monte_carlo", samples, np.log(pf), np.sqrt((1 - pf) / failures))


@dataclass(frozen=True)
class _Draw:
    targets: Sequence[Target]
    space: Space
    seed: int
    first_chunk: int
    samples: int
    room: list[int]
    """How many more failed samples, and then safe ones, each target can keep."""

    def count_batch(self, chunks: range) -> tuple[Array, list[Array]]:
        with ThreadPoolExecutor(cores()) as pool:
            total, kept = self.count(chunks[0])
            for counts, failed in pool.map(self.count, chunks[1:]):
                total += counts
                kept = [
                    np.vstack([old, new]) if len(new) and len(old) < KEPT else old
                    for old, new in zip(kept, failed)
                ]
        return total, kept

    def count(self, chunk: int) -> tuple[Array, list[Array]]:
        """For each target: failures, samples with an undefined member, and the failures if such
        members are safe. Then z of some failed samples, and of safe ones where those are rare."""
        targets, space, size = self.targets, self.space, chunk_size(self.space)
        shape = len(space.variables), min(size, self.samples - chunk * size)
        u = generator(self.seed, 0, self.first_chunk + chunk).standard_normal(shape)
        samples = Samples(space, u)
        fails, undefined = {}, {}
        for name, margin in {n: m for t in targets for n, m in t.margins.items()}.items():
            g = samples.g(margin)
            fails[name] = ~(g > 0)
            if np.isnan(g.min()):
                undefined[name] = np.isnan(g)
        counts = np.zeros((len(targets), 3), dtype=np.int64)
        kept: list[Array] = []
        for row, target in zip(counts, targets):
            failed = target.event.fold(fails.__getitem__, _either, _both)
            row[0] = row[2] = np.count_nonzero(failed)
            if gaps := {name: undefined[name] for name in undefined if name in target.margins}:
                truly = fails | {name: fails[name] & ~gap for name, gap in gaps.items()}
                row[1] = np.count_nonzero(_either(list(gaps.values())))
                row[2] = np.count_nonzero(target.event.fold(truly.__getitem__, _either, _both))
            for wanted, any_to_keep in ((True, row[0]), (False, 2.5 * row[0] > len(failed))):
                room = self.room[len(kept)]
                kept.append(np.zeros((0, len(target.space.variables))))
                if room and any_to_keep:
                    rows = space.root.matrix[space.positions(target.space.variables)]
                    kept[-1] = (rows @ u[:, np.flatnonzero(failed == wanted)[:room]]).T
        return counts, kept


def _either(members: list[Array]) -> Array:
    return reduce(np.logical_or, members)


def _both(members: list[Array]) -> Array:
    return reduce(np.logical_and, members)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
