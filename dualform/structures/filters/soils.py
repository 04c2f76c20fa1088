"""A soil's samples, from the laboratory's files to a fit, with what to say about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from dualform import limits
from dualform.errors import InputError, listed
from dualform.expressions.algebra import Array
from dualform.laboratory.curve import Curve
from dualform.laboratory.reading import Gradations, curve_of, distinct, select
from dualform.structures.filters import sizes
from dualform.structures.filters.fit import Fit

_FEW = 10


@dataclass(frozen=True, eq=False)
class Soil:
    kind: str
    files: tuple[Gradations, ...]
    curves: tuple[Curve, ...]
    regraded: tuple[Curve, ...]

    @classmethod
    def of(cls, kind: str, files: Sequence[Gradations], patterns: list[str]) -> "Soil":
        every = [curve_of(sample) for file in files for sample in file.samples]
        names = distinct([curve.name for curve in every])
        chosen = select(names, patterns)
        curves = tuple(
            replace(c, name=n) for n, c in zip(names, every) if n in chosen and not c.fault
        )
        if not curves:
            raise InputError(
                f"no sample of the {kind} has a usable curve. 'dualform gradation' says why."
            )
        limits.check(len(curves), limits.FITTED_SAMPLES, "samples of one soil", "Select fewer.")
        left = set(names) - chosen
        kept = (
            replace(f, warnings=tuple(w for w in f.warnings if w.partition(": ")[0] not in left))
            for f in files
        )
        return cls(kind, tuple(kept), curves, curves)

    def ranges(self, name: str) -> Array:
        """For each sample, its value twice or the range that it lies in."""
        return np.array([sizes.measured(name, *pair) for pair in zip(self.curves, self.regraded)])

    def can_fit(self, name: str) -> bool:
        low, high = self.ranges(name).T
        exact = low[low == high]
        return len(exact) == len(low) or len(set(exact)) >= 2

    def is_too_fine(self, name: str) -> bool:
        """Whether a size cannot be fitted since it lies below the sieves."""
        return not self.can_fit(name) and not self.ranges(name).all()

    def median(self, name: str) -> float:
        """Taking a censored value at the sieve that bounds it."""
        low, high = self.ranges(name).T
        return float(np.median(np.where(np.isfinite(high), high, low)))

    def fit(self, names: Sequence[str]) -> Fit:
        """Once, however often the case's data change."""
        if tuple(names) not in self._fits:
            self._fits[tuple(names)] = self._fit(names)
        return self._fits[tuple(names)]

    @cached_property
    def _fits(self) -> dict[tuple[str, ...], Fit]:
        return {}

    def _fit(self, names: Sequence[str]) -> Fit:
        with np.errstate(divide="ignore"):
            logs = np.log([self._to_fit(name) for name in names])
        logs = logs.reshape(len(names), len(self.curves), 2)
        return Fit(names, logs[..., 0].T, logs[..., 1].T)

    def _to_fit(self, name: str) -> Array:
        if name == "finesF":
            # How clean the few clean samples are must not pull the fit from the share that fail.
            most = self.ranges(name)[:, 1:]
            return np.where(most > sizes.MOST_FINES, most, [0, sizes.MOST_FINES])
        if not self.can_fit(name):
            raise InputError(
                f"{name} lies outside the sieves in nearly every sample of the {self.kind}, so it "
                "cannot be fitted. Extend the tests, or give it under [variables] in a case file."
            )
        return self.ranges(name)

    def warnings(self, fit: Fit) -> Iterator[str]:
        yield from (f"{file.file}: {warning}" for file in self.files for warning in file.warnings)
        count = len(self.curves)
        if count < _FEW and fit.names:
            effect = (
                "its sizes are taken as certain" if count == 1 else "its scatter is poorly known"
            )
            yield f"The {self.kind} has only {count} sample{'s' * (count > 1)}, so {effect}."
        hidden = {name: int(n) for name, n in zip(fit.names, np.sum(~fit.exact, axis=0)) if n}
        hidden.pop("finesF", None)
        if hidden:
            yield (
                f"Some sizes of the {self.kind} lie outside the sieves, and are fitted as "
                "censored: "
                f"{listed(f'{name} in {n} of {count} samples' for name, n in hidden.items())}."
            )
        if mixed := self._mixed:
            yield f"The {self.kind} looks like more than one material: {mixed}. Select one."
        if self.outliers:
            yield (
                f"Unlike the other samples of the same soil: {listed(self.outliers)}. See what "
                "beta is without each, and check the test."
            )
        # D100 is always a sieve's own size, so it is never smooth enough to pass.
        tested = [(n, found) for n, found in zip(fit.names, fit.goodnesses) if n != "D100F"]
        if poor := [name for name, found in tested if found and found[1] < 0.05 / len(tested)]:
            yield f"A lognormal fits {listed(poor)} poorly. Look for outliers or mixed materials."

    @cached_property
    def _middles(self) -> Array:
        """Logarithms of the sizes that every sample has, a column each."""
        found = [
            [curve.size(percent) or np.nan for percent in (15, 30, 50, 70, 85)]
            for curve in self.curves
        ]
        return np.log(found)[:, np.isfinite(found).all(axis=0)]

    @property
    def _mixed(self) -> str | None:
        for logs in np.sort(self._middles, axis=0).T if len(self.curves) >= 4 else ():
            cut = int(np.argmax(np.diff(logs)[1:-1])) + 2
            fine, coarse = logs[:cut], logs[cut:]
            within = (fine.var() * len(fine) + coarse.var() * len(coarse)) / len(logs)
            if logs[cut] - logs[cut - 1] > np.log(2) and within < 0.08 * logs.var():
                ratio = np.exp(coarse.mean() - fine.mean())
                return f"{len(coarse)} samples are {ratio:.1f} times as coarse as the other {cut}"
        return None

    @cached_property
    def outliers(self) -> list[str]:
        """Grubbs's test at 5 %, on the sizes and on the slopes between them."""
        logs, count = np.hstack([self._middles, np.diff(self._middles)]), len(self.curves)
        if count < 4 or not logs.size:
            return []
        away = (logs - logs.mean(axis=0)) * count / (count - 1)
        others = (logs.var(axis=0) * count - away**2 * (count - 1) / count) / (count - 2)
        # No sieve test repeats to better than a few percent.
        t = np.abs(away) / np.sqrt(others.clip(0.03**2) * count / (count - 1))
        chance = 2 * stdtr(count - 2, -t.max(axis=1)) * logs.size
        return [curve.name for curve, p in zip(self.curves, chance) if p < 0.05]
