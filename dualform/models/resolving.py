"""From a Case's tables to the Problem that the engine solves."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from dualform.caveats import Caveat
from dualform.errors import InputError, listed, shown, suggestion
from dualform.expressions.formula import Formula
from dualform.expressions.tape import Tape
from dualform.frozen import FrozenDict
from dualform.models.events import read_systems
from dualform.models.limit_states.criterion import Criterion
from dualform.models.limit_states.function import Function
from dualform.models.problem import Problem
from dualform.models.structure import Contribution
from dualform.models.variables import doubts, rounding
from dualform.models.variables.space import Space
from dualform.registers import STRUCTURES

_NO_CRITERIA = ("risk", "seepage", "targets", "optimise", "project")


class Resolver:
    """Made with every check that is quick. `earlier` holds the rules that were traced for the case
    that this is a variant of: an equal rule keeps its criterion, and all that was built from it."""

    def __init__(self, case: Any, earlier: Mapping[Hashable, Criterion]) -> None:
        self._case, self._earlier, self.traced = case, earlier, dict[Hashable, Criterion]()
        own = Space(case.variables, case.constants, case.correlation.pairs).with_data(case.changes)
        if tapes := case.definitions.tapes:
            # The others need what a structure has yet to add.
            known = {*own.variables, *own.data}
            ready = {name: tape for name, tape in tapes.items() if known.issuperset(tape.inputs)}
            own = replace(own, quantities=FrozenDict(ready))
        # The other pairs are those of variables that a structure has yet to fit.
        pairs = tuple(p for p in own.pairs if {p.first, p.second} <= own.variables.keys())
        inputs = rounding.repaired(replace(own, pairs=pairs))[0] if case.tables else own
        self._own, self._parts = (
            own,
            [table.contribute_beside(inputs, case.tables) for table in case.tables.values()],
        )
        self.outline = self._joined(self._parts)

    @cached_property
    def problem(self) -> Problem:
        if not any(part.later for part in self._parts):
            return self.outline
        return self._joined([part.later() if part.later else part for part in self._parts])

    def _joined(self, parts: Sequence[Contribution]) -> Problem:
        case, own = self._case, self._own
        space, adjusted = rounding.repaired(_space(own, parts, case.changes))
        results = [name for part in parts for name in part.results]
        for name in (n for n in results if n in space or n in case.definitions.quantities):
            raise InputError(f"{name!r} is the name of a result in this case. Rename yours.")
        case.definitions.check(names := frozenset([*space.variables, *space.data, *results]))
        rules = _merged([case.limit_states, *(part.limit_states for part in parts)])
        systems = _merged([*(part.systems for part in parts), case.systems], rules)
        if not rules:
            raise InputError(
                'there is nothing to analyse. Add [limit_states], such as margin = "R - S", or one '
                f"of {listed(f'[{key}]' for key in STRUCTURES if key not in _NO_CRITERIA)}."
            )
        functions = {name: rule for name, rule in rules.items() if isinstance(rule, Function)}
        criteria = {
            name: self._criterion(name, "1" if name in functions else rule, names)
            for name, rule in rules.items()
        }
        quantities, doubted = (
            dict(case.definitions.tapes if case.definitions.quantities else {}),
            list[Caveat](),
        )
        for part in (part for part in parts if part.results):
            tapes = _supplied(part, space, criteria, quantities, doubted)
            criteria = {name: criterion.given(tapes) for name, criterion in criteria.items()}
            quantities = {name: tape.given(tapes) for name, tape in quantities.items()} | tapes
        space = replace(space, quantities=FrozenDict(quantities)) if quantities else space
        labels = {name: text for name, text in rules.items() if isinstance(text, str)}
        labels |= {name: text for part in parts for name, text in part.labels.items()}
        labels |= {name: f"the function {own.name}" for name, own in functions.items()}
        labels |= case.descriptions
        labels |= {n: ", ".join(filter(None, (labels.get(n), u))) for n, u in case.units.items()}
        problem = Problem(
            space,
            criteria,
            read_systems(systems, criteria),
            labels,
            tuple(note for part in parts for note in part.notes),
            (
                *doubts.of_variables(own.variables),
                *adjusted,
                *doubted,
                *(w for part in parts for w in part.warnings),
                *(() if functions else _unused(own, space, criteria, parts)),
            ),
            tuple(part.describe for part in parts if part.describe),
            {name: g for part in parts for name, g in part.g_at_means.items()},
            {name: full for part in parts for name, full in part.in_full.items()},
            frozenset(case.limit_states),
            tuple((tuple(part.limit_states), part.review) for part in parts if part.review),
            frozenset(space.behind(n for p in parts for n in _chosen_by(p, own))),
            functions,
            {name: own for part in parts for name, own in part.sampled.items()},
        )
        for table in case.tables.values():
            table.check(problem)
        return problem

    def _criterion(self, name: str, rule: Any, names: frozenset[str]) -> Criterion:
        if not isinstance(rule, str) and not callable(rule):
            raise InputError(
                f'limit_states.{name} is {shown(rule)}. Give a formula, such as "R - S", or a '
                "block rule."
            )
        key, found = (name, rule, names), None
        # A rule that cannot be hashed is traced afresh each time.
        with suppress(TypeError):
            found = self.traced.get(key) or self._earlier.get(key)
        found = found or Criterion.of(
            name, Formula(rule) if isinstance(rule, str) else rule, names, self._case.definitions
        )
        with suppress(TypeError):
            self.traced[key] = found
        return found


def _supplied(
    part: Contribution,
    space: Space,
    criteria: Mapping[str, Criterion],
    quantities: Mapping[str, Tape],
    said: list[Caveat],
) -> dict[str, Tape]:
    """The formulas of those of its results that are used. Until an analysis, any will do."""
    users = {name: own for name, own in criteria.items() if {*own.tape.inputs} & {*part.results}}
    used = {
        n for tape in (*(c.tape for c in users.values()), *quantities.values()) for n in tape.inputs
    }
    wanted = [name for name in part.results if name in used]
    if not (wanted and part.supply):
        return dict.fromkeys(wanted, Tape((("number", 1.0),), (0,)))
    tapes, warnings = part.supply(space, users, wanted)
    said += warnings
    return dict(tapes)


def _chosen_by(part: Contribution, own: Space) -> Sequence[str]:
    """A structure that does not say may have looked at any datum."""
    return [*own.data] if part.chosen_by is None else part.chosen_by


def _space(own: Space, parts: Sequence[Contribution], changes: Mapping[str, float]) -> Space:
    defaults = {n: value for part in parts for n, value in part.constants.items() if n not in own}
    added = {name: variable for part in parts for name, variable in part.variables.items()}
    every = (*(pair for part in parts for pair in part.pairs), *own.pairs)
    pairs = {frozenset((pair.first, pair.second)): pair for pair in every}
    space = Space({**own.variables, **added}, {**own.constants, **defaults}, tuple(pairs.values()))
    space = space.with_data(changes)
    taken = Space(space.variables, {}, space.pairs).data.keys() | {"pi"}
    for name in [*space.constants, *space.variables]:
        if name in taken or (name in space.constants and name in space.variables):
            raise InputError(f"the name {name!r} has two meanings in this case. Rename one.")
    return space


def _merged(groups: Sequence[Mapping[str, Any]], taken: Mapping[str, Any] = {}) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for group in groups:
        for name, value in group.items():
            if name in merged or name in taken:
                raise InputError(f"two limit states or systems are named {name!r}. Rename yours.")
            merged[name] = value
    return merged


def _unused(
    own: Space, whole: Space, criteria: Mapping[str, Criterion], parts: Sequence[Contribution]
) -> list[Caveat]:
    """A misspelt constant leaves the default in force, which would look like a result."""
    used = {name for criterion in criteria.values() for name in criterion.tape.inputs}
    used |= {name for part in parts for name in part.consulted}
    used |= {*whole.behind(whole.quantities)}
    idle = [name for name in [*own.variables, *own.constants] if name not in used]
    defaults = [name for part in parts for name in part.constants]
    for name in idle:
        if defaults and "." in name and name not in defaults:
            raise InputError(f"no criterion uses {name!r}. {suggestion(name, defaults)}")
    text = f"No criterion uses {listed(idle)}: check the spelling, or remove it."
    return [Caveat("unused", "", text)] if idle else []
