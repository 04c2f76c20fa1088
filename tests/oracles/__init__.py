"""Seeded random cases, each with a slow, plain calculation that shares no code with dualform.

Every module has `trial(seed)`. The tests run a few of each; benchmarks/generative.py, hundreds.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats


@dataclass
class Trial:
    warnings: tuple[str, ...]
    pairs: list[tuple[float, float]] = field(default_factory=list)
    """Each recommended pf, with the oracle's."""
    faults: list[str] = field(default_factory=list)
    """Other figures that differ from the oracle's."""

    def expect(self, what, found, expected, rel=0.0, abs=0.0):
        if found is None or not np.abs(found - expected) <= abs + rel * np.abs(expected):
            self.faults.append(f"{what} is {found}, not {expected}")

    @property
    def errors(self):
        return [abs(found / expected - 1) for found, expected in self.pairs]


def recommended(part):
    return (part.simulation.pf if part.recommended == "simulation" else part.pf) or 0.0


def frozen(entry):
    """A variable, given as in a case file by its mean and cov, as one of scipy's."""
    mean, cov = entry["mean"], entry["cov"]
    scale, log_sd = mean * cov * np.sqrt(6) / np.pi, np.sqrt(np.log1p(cov**2))
    return {
        "normal": lambda: stats.norm(mean, mean * cov),
        "lognormal": lambda: stats.lognorm(log_sd, scale=mean * np.exp(-(log_sd**2) / 2)),
        "gumbel": lambda: stats.gumbel_r(mean - np.euler_gamma * scale, scale),
        "gamma": lambda: stats.gamma(cov**-2, scale=mean * cov**2),
    }[entry["distribution"]]()


def at_normal(entry, z):
    family = frozen(entry)
    return np.where(z < 0, family.ppf(stats.norm.cdf(z)), family.isf(stats.norm.sf(z)))


def variable(distribution, mean, cov):
    return {"distribution": str(distribution), "mean": float(mean), "cov": float(cov)}


def case_of(tables):
    import dualform

    variables = {
        name: getattr(dualform, entry["distribution"].title())(mean=entry["mean"], cov=entry["cov"])
        for name, entry in tables["variables"].items()
    }
    return dualform.Case(**{**tables, "variables": variables})
