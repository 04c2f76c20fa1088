"""What is simulated, and what a simulation finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.events import Event
from dualform.models.structure import Sampled
from dualform.models.variables.space import Space

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is done, and how much there is."""

KEPT = 1000
"""How many typical failures a simulation keeps."""


def silent(what: str, done: int, total: int) -> None:
    """Progress that nobody is watching."""


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Each chunk has a stream of its own, so results do not depend on who draws it, or when."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def chunk_size(space: Space) -> int:
    """As many samples as stay in the cache."""
    return int(np.clip(2**18 // max(1, len(space.variables)), 2**10, 2**14))


class Samples:
    """The variables at independent standard normals: a row each, a column for each sample."""

    def __init__(self, space: Space, u: Array) -> None:
        z = space.root.matrix @ u if space.pairs else u
        self._normals, self._count = dict(zip(space.variables, z)), u.shape[1]
        with np.errstate(all="ignore"):
            self.values = space.numbers | {
                n: v.sampled(self._normals[n]) for n, v in space.variables.items()
            }

    def g(self, margin: Sampled, steps: Mapping[str, Array] = {}) -> Array:
        """With `steps` added to some of the variables and data."""
        stepped = {name: self.values[name] + step for name, step in steps.items()}
        return margin(self.values | stepped, self._normals, self._count)


@dataclass(frozen=True)
class Region:
    """Where failures gather, in u: a centre, and their sd along any axes where it is not 1."""

    log_probability: float
    centre: Array
    axes: Array
    spreads: Array

    @classmethod
    def plain(cls, log_probability: float, centre: Array) -> "Region":
        return cls(log_probability, centre, np.zeros((len(centre), 0)), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Target:
    """A system, or a single limit state as a system of one."""

    label: str
    event: Event
    space: Space
    margins: Mapping[str, Sampled]
    units: Mapping[str, float]
    """What makes each member's g comparable with the others'."""
    regions: tuple[Region, ...] = ()
    flat: bool = False
    """Whether the regions are known to be all there is."""
    stand_in: bool = False
    """Whether it only stands for a system that is simulated in full, so needs no long run."""
    lenient: bool = False
    """Whether a sample at which g is undefined counts as safe. Otherwise it fails."""
    normals: tuple[Array, ...] = ()
    """Of its first-order planes, in u."""

    @cached_property
    def cost(self) -> int:
        return 10 * len(self.space.variables) + sum(m.cost for m in self.margins.values())

    def g(self, u: Array) -> tuple[Array, Array]:
        """The margin at each column of u, and where it is undefined."""
        samples, undefined = Samples(self.space, u), np.zeros(u.shape[1], dtype=bool)

        def member(name: str) -> Array:
            g = samples.g(self.margins[name])
            undefined[np.isnan(g)] = True
            with np.errstate(over="ignore"):
                return np.where(
                    np.isnan(g), np.inf if self.lenient else -np.inf, g / self.units[name]
                )

        g = self.event.fold(
            member, lambda gs: reduce(np.minimum, gs), lambda gs: reduce(np.maximum, gs)
        )
        return g, undefined


@dataclass(frozen=True)
class Estimate:
    method: str
    samples: int
    log_pf: float = -np.inf
    """-inf where no sample failed."""
    cov: float = np.nan
    undefined: int = 0
    undefined_share: float = 0.0
    """The part of pf that comes from samples at which g is undefined."""
    failed: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """The underlying normals z of some failed samples, a row each."""
    typical: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """Likewise, but in random order and each as likely as the next."""
    lenient: "Estimate | None" = None
    """An estimate of its own, with undefined samples counted as safe."""
    survivors: bool = False
    """Whether the typical samples are safe ones instead, since those are the rarer."""
    sampling_cov: float | None = None
    """Where `cov` also holds a surrogate's error: what it is without."""

    @property
    def underflows(self) -> bool:
        """Whether pf is too small for a float, so that its cov is of no account."""
        return bool(self.log_pf > -np.inf and np.exp(self.log_pf) == 0)

    @property
    def defined(self) -> "Estimate":
        """With undefined samples counted as safe."""
        if self.lenient or not self.undefined_share:
            return self.lenient or self
        with np.errstate(divide="ignore"):
            return replace(self, log_pf=self.log_pf + np.log1p(-min(1, self.undefined_share)))
