"""A case resolved for the engine: every datum, criterion and system, checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from dualform.caveats import Caveat
from dualform.errors import InputError, suggestion
from dualform.models.events import Event, survival_of, top_event
from dualform.models.limit_states.criterion import Criterion
from dualform.models.limit_states.function import Function
from dualform.models.structure import Describe, Review, Sampled, Survived
from dualform.models.variables.space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    space: Space
    criteria: Mapping[str, Criterion]
    systems: Mapping[str, Event]
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Caveat, ...] = ()
    describers: tuple[Describe, ...] = ()
    g_at_means: Mapping[str, float] = field(default_factory=dict)
    in_full: Mapping[str, Sampled] = field(default_factory=dict)
    written: frozenset[str] = frozenset()
    """The user's own limit states."""
    reviews: tuple[tuple[tuple[str, ...], Review], ...] = ()
    """Each with the limit states that it is for."""
    chosen_by: frozenset[str] = frozenset()
    """Variables and constants whose data can change the criteria, or other data."""
    functions: Mapping[str, Function] = field(default_factory=dict)
    """Limit states whose criteria only hold a place, until an analysis has their surrogates."""
    sampled: Mapping[str, Sampled] = field(default_factory=dict)

    @cached_property
    def reviewed(self) -> set[str]:
        return {name for names, _ in self.reviews for name in names}

    @cached_property
    def top_event(self) -> Event:
        return top_event(self.systems, self.criteria)

    @cached_property
    def with_survivals(self) -> "Problem":
        """With the opposite of each limit state that a system has survived."""
        held = (
            self.criteria[n].survival for event in self.systems.values() for n in event.evidence
        )
        sampled = {survival_of(name): Survived(own) for name, own in self.sampled.items()}
        criteria = {**self.criteria, **{own.name: own for own in held}}
        return replace(self, criteria=criteria, sampled={**self.sampled, **sampled})

    def chooses(self, datum: str) -> bool:
        """Whether a change in it calls for resolving the case again."""
        pairs = (n for p in self.space.pairs if p.datum == datum for n in (p.first, p.second))
        return not self.chosen_by.isdisjoint([datum, datum.rpartition(".")[0], *pairs])

    def event(self, name: str | None) -> Event:
        """A system; a limit state, as a system of one; or, for None, the top event."""
        if name is None:
            return self.top_event
        if name not in self.systems and name not in self.criteria:
            remedy = suggestion(name, [*self.systems, *self.criteria])
            raise InputError(f"{name!r} is no limit state or system. {remedy}")
        return self.systems.get(name) or Event("any", (name,))
