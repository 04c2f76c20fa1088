"""What a kind of structure adds to a case."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from dualform.caveats import Caveat
from dualform.expressions.algebra import Array
from dualform.expressions.tape import Tape
from dualform.models.exhibits import Exhibit, Picture
from dualform.models.limit_states.criterion import Criterion, Rule
from dualform.models.result import LimitStateResult, SystemResult
from dualform.models.variables.correlation import Pair
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution


@dataclass(frozen=True)
class Findings:
    """What a structure may draw on to describe itself, once the analysis is done."""

    space: Space
    limit_states: Mapping[str, LimitStateResult]
    systems: Mapping[str, SystemResult]
    seed: int
    betas: Callable[[Mapping[str, Array], Sequence[str]], dict[str, Array]]
    """(many values of some data, names of solved limit states and systems) to their betas."""


@dataclass(frozen=True)
class Description:
    details: Mapping[str, Any] = field(default_factory=dict)
    """For the JSON: the table's key, to whatever belongs under it."""
    exhibits: tuple[Exhibit, ...] = ()
    pictures: tuple[Picture, ...] = ()
    warnings: tuple[Caveat, ...] = ()


Describe = Callable[[Findings], Description]
Review = Callable[[Space, Mapping[str, LimitStateResult]], Iterable[Caveat]]
"""What to say of some of a structure's own limit states. Every analysis asks, so it is quick."""
Supply = Callable[
    [Space, Mapping[str, Criterion], Collection[str]], tuple[Mapping[str, Tape], Iterable[Caveat]]
]
"""(the case's space, the criteria that use its results, those results) to their formulas."""


class Sampled(Protocol):
    """What simulation needs of a limit state, or of a system that stands for many."""

    inputs: tuple[str, ...]
    cost: int
    """Of one sample, in arithmetic operations."""

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        """The margin at each sample, given the variables and their underlying normals."""


class Survived:
    """The same, with its sign turned."""

    def __init__(self, margin: Sampled) -> None:
        self._margin, self.inputs, self.cost = margin, margin.inputs, margin.cost

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        return -self._margin(values, normals, count)


@dataclass(frozen=True)
class Contribution:
    """What a structure adds to a case: `Contribution({"overtopping": rule})`. The public keywords
    are `systems`, as in a case file; `constants`, as defaults; `labels`; and `notes`."""

    limit_states: Mapping[str, Rule | str]
    """Block rules or formulas."""
    systems: Mapping[str, Any] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    """Defaults: a constant or variable of the user's with the same name takes their place."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Names of variables, constants, limit states and systems, in an engineer's words."""
    notes: tuple[str, ...] = ()
    """What every report on this structure must say."""
    warnings: tuple[Caveat, ...] = ()
    review: Review | None = None
    describe: Describe | None = None
    variables: Mapping[str, Distribution] = field(default_factory=dict)
    pairs: tuple[Pair, ...] = ()
    """Correlations, for which a pair of the user's takes the place."""
    consulted: tuple[str, ...] = ()
    """Names that matter even if no criterion holds them."""
    chosen_by: tuple[str, ...] | None = None
    """Those whose data can change anything in this contribution; by default, all."""
    g_at_means: Mapping[str, float] = field(default_factory=dict)
    """The margin to report, where a rule gives another with the same sign."""
    in_full: Mapping[str, Sampled] = field(default_factory=dict)
    """Systems whose members only stand for many more, with what simulation should use instead."""
    sampled: Mapping[str, Sampled] = field(default_factory=dict)
    """Limit states for which simulation should use these, in place of their blocks."""
    results: tuple[str, ...] = ()
    """Names that formulas may use for what it works out."""
    supply: Supply | None = None
    later: "Callable[[], Contribution] | None" = None
    """Where the limit states take long to choose: the whole contribution, for an analysis."""
