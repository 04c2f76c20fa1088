"""What a kind of structure adds to a case, and the register of their tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from dualform.caveats import Caveat
from dualform.exhibits import Exhibit, Picture
from dualform.models.algebra import Array
from dualform.models.correlation import Pair
from dualform.models.criterion import Rule
from dualform.models.space import Space
from dualform.models.validation import Schema
from dualform.models.variable import Distribution
from dualform.result import LimitStateResult, SystemResult

if TYPE_CHECKING:
    from dualform.models.problem import Problem

# Each is loaded when a case first uses it.
TABLES = {
    "filter": "dualform.models.filters.table:FilterTable",
    "slope": "dualform.models.slopes.table:SlopeTable",
    "gravity_dam": "dualform.models.gravity_dam.table:GravityDamTable",
    "piping": "dualform.models.piping.table:PipingTable",
    "risk": "dualform.models.risk:RiskTable",
}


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


class FullSystem(Protocol):
    inputs: tuple[str, ...]
    cost: int
    """Of one sample, in arithmetic operations."""

    def __call__(
        self, values: Mapping[str, Any], normals: Mapping[str, Array], count: int
    ) -> Array:
        """The margin at each sample, given the variables and their underlying normals."""


@dataclass(frozen=True)
class Contribution:
    limit_states: Mapping[str, Rule]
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
    """Those whose data can change anything in this contribution, if not all that are consulted."""
    g_at_means: Mapping[str, float] = field(default_factory=dict)
    """The margin to report, where a rule gives another with the same sign."""
    in_full: Mapping[str, FullSystem] = field(default_factory=dict)
    """Systems whose members only stand for many more, with what simulation should use instead."""


class Table(Schema):
    """The table of a case file that describes one structure."""

    def contribute(self, inputs: Space) -> Contribution:
        """`inputs` are the user's own variables, constants and correlations."""
        raise NotImplementedError

    def check(self, problem: "Problem") -> None:
        """Refuse whatever does not fit the case as a whole."""


def table_schema(key: str) -> type[Table]:
    module, name = TABLES[key].split(":")
    return getattr(import_module(module), name)
