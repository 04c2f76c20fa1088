"""Systems: events made of limit states by `any` (series) and `all` (parallel)."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from numbers import Integral
from typing import Any, TypeVar

from dualform import limits
from dualform.errors import InputError, shown, suggestion

T = TypeVar("T")
_KINDS = ("any", "all", "at_least")


@dataclass(frozen=True, eq=False)
class Event:
    """Members are the names of limit states, or other events, which systems may share."""

    kind: str
    members: tuple["Event | str", ...]
    name: str | None = None
    text: str = ""
    """Its definition, where the members only spell that out."""
    survived: tuple[str, ...] = ()
    """Limit states that are known to have held."""

    def fold(
        self,
        leaf: Callable[[str], T],
        any_of: Callable[[list[T]], T],
        all_of: Callable[[list[T]], T],
    ) -> T:
        """Combine a value for each limit state, visiting a shared member once."""
        return self._fold(leaf, {"any": any_of, "all": all_of}, {})

    def _fold(self, leaf: Any, combine: Mapping[str, Any], done: dict["Event | str", Any]) -> Any:
        for m in self.members:
            if m not in done:
                done[m] = leaf(m) if isinstance(m, str) else m._fold(leaf, combine, done)
        return combine[self.kind]([done[member] for member in self.members])

    @cached_property
    def limit_states(self) -> tuple[str, ...]:
        def joined(groups: list[tuple[str, ...]]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(name for group in groups for name in group))

        return self.fold(lambda name: (name,), joined, joined)

    def closed(self, names: Collection[str]) -> "Event":
        """With each of these systems as one member, under its own name."""
        done: dict[Event | str, Event | str] = {}

        def close(m: Event | str) -> Event | str:
            if m not in done and isinstance(m, Event):
                done[m] = (
                    str(m.name)
                    if m.name in names
                    else Event(m.kind, tuple(map(close, m.members)), m.name)
                )
            return done.get(m, m)

        whole = close(self)
        return whole if isinstance(whole, Event) else Event("any", (whole,), self.name)

    @cached_property
    def events(self) -> frozenset["Event"]:
        """Itself, and every event within it."""
        return frozenset([self]).union(*(m.events for m in self.members if isinstance(m, Event)))

    @cached_property
    def evidence(self) -> tuple[str, ...]:
        """What it or any event within it has survived, since that is a fact of the whole dam."""
        inner = (name for m in self.members if isinstance(m, Event) for name in m.evidence)
        return tuple(dict.fromkeys((*self.survived, *inner)))

    @cached_property
    def given_survival(self) -> tuple["Event", "Event"]:
        """The two events whose probabilities' ratio is its own: it and its evidence; and that."""
        held, name = tuple(map(survival_of, self.evidence)), self.name or "the top event"
        return (
            Event("all", (self, *held), f"{name} together with its survived loads"),
            Event("all", held, f"the survived loads of {name}"),
        )

    @cached_property
    def outline(self) -> frozenset[tuple[str | None, str]]:
        """Equal for two events that are defined alike."""
        return frozenset((event.name, str(event)) for event in self.events)

    @property
    def systems_held(self) -> int:
        """Itself, and the named systems within it."""
        return sum(event is self or event.name is not None for event in self.events)

    @cached_property
    def depth(self) -> int:
        return 1 + max((m.depth for m in self.members if isinstance(m, Event)), default=0)

    def __str__(self) -> str:
        given = f", having survived {_listed(self.survived)}" if self.survived else ""
        return (self.text or f"{self.kind} of {_listed(self.members)}") + given


def survival_of(name: str) -> str:
    return f"the survival of {name}"


def _listed(members: Iterable[Event | str]) -> str:
    return ", ".join(m if isinstance(m, str) else m.name or f"({m})" for m in members)


def at_least(count: int, members: tuple[Event | str, ...], name: str | None) -> Event:
    """As `any` and `all`: so many fail in one half of the members, and the rest in the other."""

    @cache
    def among(k: int, first: int, last: int) -> Event:
        own, middle = members[first:last], (first + last) // 2
        text = f"at least {k} of {_listed(own)}"
        if k in (1, len(own)):
            return Event("any" if k == 1 else "all", own, None, text)
        splits = range(max(0, k - (last - middle)), min(k, middle - first) + 1)
        ways = (((j, first, middle), (k - j, middle, last)) for j in splits)
        both = (Event("all", tuple(among(*half) for half in way if half[0])) for way in ways)
        return Event("any", tuple(both), None, text)

    return replace(among(count, 0, len(members)), name=name)


def read_systems(systems: Mapping[str, Any], limit_states: Collection[str]) -> dict[str, Event]:
    """Events from `{"dam": {"any": [...]}}`, with every name checked and no cycle."""
    events: dict[str, Event] = {}

    def named(name: str, path: tuple[str, ...], depth: int) -> Event:
        if name in path:
            cycle = " -> ".join((*path[path.index(name) :], name))
            raise InputError(f"systems form a cycle: {cycle}. A system cannot contain itself.")
        if name not in events:
            events[name] = read(systems[name], (*path, name), depth, name)
            check_depth(events[name].depth)
        return events[name]

    def check_depth(depth: int) -> None:
        limits.check(depth, limits.NESTING, "levels of nested systems", "Flatten them.")

    def read(spec: Any, path: tuple[str, ...], depth: int, name: str | None = None) -> Event:
        check_depth(depth)
        if isinstance(spec, Mapping) and "survived" in spec:
            held = _survived(spec["survived"], limit_states, f"systems.{path[-1]}")
            rest = {key: value for key, value in spec.items() if key != "survived"}
            event = read(rest, path, depth, name)
            for both in (own for own in held if own in event.limit_states):
                raise InputError(
                    f"systems.{path[-1]}: {both!r} cannot both fail and have held. Write a second "
                    "limit state, at the load that was survived."
                )
            return replace(event, survived=held)
        kind, entries = _kind_and_members(spec, f"systems.{path[-1]}")
        members: list[Event | str] = []
        for entry in entries:
            if not isinstance(entry, str):
                members.append(read(entry, path, depth + 1))
            elif entry in limit_states:
                members.append(entry)
            elif entry in systems:
                members.append(named(entry, path, depth + 1))
            else:
                remedy = suggestion(entry, [*limit_states, *systems])
                raise InputError(
                    f"systems.{path[-1]}: {entry!r} is no limit state or system. {remedy}"
                )
        if kind != "at_least":
            return Event(kind, tuple(members), name)
        if len(set(members)) < len(members):
            raise InputError(f"systems.{path[-1]}: a member is given twice. Keep one.")
        return at_least(int(spec["at_least"]), tuple(members), name)

    return {name: named(name, (), 1) for name in systems}


def _survived(names: Any, limit_states: Collection[str], where: str) -> tuple[str, ...]:
    if not isinstance(names, list | tuple):
        raise InputError(f'{where}: survived is {shown(names)}. Give a list, such as ["record"].')
    for name in (name for name in names if not isinstance(name, str) or name not in limit_states):
        remedy = suggestion(str(name), limit_states)
        raise InputError(
            f"{where}: survived holds {shown(name)}, which is no limit state. {remedy}"
        )
    return tuple(names)


def _kind_and_members(spec: Any, where: str) -> tuple[str, Iterable[Any]]:
    if isinstance(spec, Mapping) and not spec.keys().isdisjoint(("at_least", "of")):
        count, members = spec.get("at_least"), spec.get("of")
        size = len(members) if isinstance(members, list | tuple) and len(spec) == 2 else 0
        if (
            isinstance(count, bool)
            or not isinstance(count, Integral)
            or not 1 <= int(count) <= size
        ):
            raise InputError(
                f'{where} holds {shown(spec)}. Write {{ at_least = 2, of = ["a", "b", "c"] }}, '
                "with a whole number from 1 to that of the members."
            )
        limits.check(size, limits.AT_LEAST_OF, "members of at_least", "Group them.")
        return "at_least", spec["of"]
    for key in spec.keys() - {*_KINDS, "survived"} if isinstance(spec, Mapping) else ():
        raise InputError(
            f"{where}: unknown key {key!r}. {suggestion(str(key), (*_KINDS, 'survived'))}"
        )
    if isinstance(spec, Mapping) and len(spec) == 1:
        ((kind, members),) = spec.items()
        if isinstance(members, list | tuple) and members:
            return kind, members
    raise InputError(
        f'{where} holds {shown(spec)}. Write {{ any = ["a", "b"] }} for a series system or '
        '{ all = ["a", "b"] } for a parallel one, with at least one member.'
    )


def top_event(systems: Mapping[str, Event], limit_states: Iterable[str]) -> Event:
    """The series system of whatever no system contains."""
    inside = {m for system in systems.values() for event in system.events for m in event.members}
    inside |= {name for system in systems.values() for name in system.evidence}
    every: list[Event | str] = [*systems.values(), *limit_states]
    roots = tuple(member for member in every if member not in inside)
    return roots[0] if len(roots) == 1 and isinstance(roots[0], Event) else Event("any", roots)


MOST_CUT_SETS = 1_000


def cut_sets(event: Event, settled: Mapping[str, bool] = {}) -> list[tuple[str, ...]] | None:
    """The least sets of limit states whose joint failure is the event; None if too many.

    `settled` holds the limit states that are known always (True) or never (False) to fail.
    """
    Sets = list[frozenset[str]] | None

    def leaf(name: str) -> Sets:
        if name in settled:
            return [frozenset()] if settled[name] else []
        return [frozenset([name])]

    def least(sets: Iterable[frozenset[str]]) -> Sets:
        kept: list[frozenset[str]] = []
        for names in sorted(dict.fromkeys(sets), key=len):
            if not any(smaller <= names for smaller in kept):
                kept.append(names)
            if len(kept) > MOST_CUT_SETS:
                return None
        return kept

    def any_of(members: list[Sets]) -> Sets:
        return None if None in members else least(s for sets in members for s in sets or ())

    def all_of(members: list[Sets]) -> Sets:
        product: Sets = [frozenset()]
        for sets in members:
            if sets is None or product is None or len(sets) * len(product) > 50 * MOST_CUT_SETS:
                return None
            product = least(a | b for a in product for b in sets)
        return product

    found = event.fold(leaf, any_of, all_of)
    order = {name: i for i, name in enumerate(event.limit_states)}
    return None if found is None else [tuple(sorted(s, key=order.__getitem__)) for s in found]
