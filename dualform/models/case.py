"""The Case: all that an engineer says about one structure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, Strict

from dualform.caveats import Caveat
from dualform.errors import InputError, listed, shown, suggestion
from dualform.frozen import FrozenDict, freeze
from dualform.models import doubts, limits, rounding
from dualform.models.correlation import Correlation
from dualform.models.criterion import Criterion, Rule
from dualform.models.events import read_systems
from dualform.models.formula import Formula
from dualform.models.problem import Problem
from dualform.models.space import Space
from dualform.models.structure import TABLES, Contribution, Table, table_schema
from dualform.models.validation import Number, Schema, validate
from dualform.models.variable import Distribution, finite


def _whole(value: Any) -> Any:
    """Engineers write a million as 1e6, which TOML and Python read as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, Strict(), BeforeValidator(_whole)]


class SimulationSettings(Schema):
    """How the first-order results are checked by simulation."""

    samples: Annotated[Whole, Field(ge=1, le=limits.SAMPLES)] | None = Field(
        None, description="Crude Monte Carlo; without it, a method is chosen to reach target_cov"
    )
    target_cov: Number = Field(0.02, ge=0.001, le=1)
    seed: Whole = Field(1, ge=0)


@dataclass(frozen=True, init=False, repr=False)
class Case:
    """Uncertain inputs and the criteria they must meet. Arguments follow the case file's tables.

    A limit state is a formula, or a Pyomo block rule `rule(block, x)` that returns the margin g.
    `correlation` is a list of `(name, name, rho)` or a dict with `pairs` and `kind`. A structure
    is one more keyword, such as `filter={"base_group": 2}`.
    """

    variables: Mapping[str, Distribution]
    constants: Mapping[str, float]
    limit_states: Mapping[str, str | Rule]
    systems: Mapping[str, Any]
    correlation: Correlation
    simulation: SimulationSettings
    title: str
    tables: Mapping[str, Table]
    changes: Mapping[str, float]
    """The data that `with_data` has changed."""
    source: str | None
    """The text of the case file, if there is one."""

    def __init__(
        self,
        *,
        variables: Mapping[str, Distribution] | None = None,
        constants: Mapping[str, float] | None = None,
        limit_states: Mapping[str, str | Rule] | None = None,
        systems: Mapping[str, Any] | None = None,
        correlation: Correlation | Mapping[Any, Any] | Sequence[Sequence[Any]] | None = None,
        simulation: SimulationSettings | Mapping[str, Any] | None = None,
        title: str = "",
        **tables: Any,
    ) -> None:
        for key in tables.keys() - TABLES.keys():
            known = [*list(self.__dataclass_fields__)[:7], *TABLES]
            raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
        constants = _named("constants", constants, limits.CONSTANTS)
        self.__dict__.update(
            variables=_named("variables", variables, limits.VARIABLES),
            constants=FrozenDict({n: finite(v, f"constants.{n}") for n, v in constants.items()}),
            limit_states=_named("limit_states", limit_states, limits.LIMIT_STATES),
            systems=_named("systems", systems, limits.SYSTEMS),
            correlation=_correlation(correlation),
            simulation=validate(SimulationSettings, simulation or {}, "simulation"),
            title=str(title),
            tables=FrozenDict({k: validate(table_schema(k), v, k) for k, v in tables.items()}),
            changes=FrozenDict(),
            source=None,
        )
        self.__dict__["_problem"] = _resolve(self)
        self.__dict__["systems"] = freeze(dict(self.systems))

    def __repr__(self) -> str:
        problem = problem_of(self)
        return (
            f"<Case {self.title!r}: variables {listed(problem.space.variables)}; "
            f"limit states {listed(problem.criteria)}>"
        )

    @property
    def data(self) -> Mapping[str, float]:
        """Every datum by its name: `R.mean`, `R.cov`, `rho(R,S)`, a constant."""
        return FrozenDict(problem_of(self).space.data)

    def with_data(self, changes: Mapping[str, float]) -> "Case":
        """A copy with some data changed: `case.with_data({"R.mean": 12})`."""
        space = problem_of(self).space
        known = {space.datum(n): finite(value, n) for n, value in changes.items()}
        # As the user's own, so that a structure sees a change to one of its defaults.
        constants = {**self.constants, **{n: v for n, v in known.items() if n in space.constants}}
        case = _copy(
            self, constants=FrozenDict(constants), changes=FrozenDict({**self.changes, **known})
        )
        case.__dict__["_problem"] = _resolve(case)
        return case


def problem_of(case: Case) -> Problem:
    return case.__dict__["_problem"]


def with_source(case: Case, source: str) -> Case:
    return _copy(case, source=source)


def _copy(case: Case, **fields: Any) -> Case:
    copy = object.__new__(Case)
    copy.__dict__.update(case.__dict__, **fields)
    return copy


def _named(table: str, entries: Mapping[str, Any] | None, limit: int) -> FrozenDict[str, Any]:
    if not isinstance(entries or {}, Mapping):
        raise InputError(f"{table} is {shown(entries)}. Give a dict from each name to its value.")
    limits.check(len(entries or {}), limit, table.replace("_", " "))
    for name in entries or {}:
        usable = isinstance(name, str) and name.strip() and name.isprintable()
        if not usable or len(name) > limits.NAME_LENGTH:
            raise InputError(
                f"{table}: {shown(name)} cannot be a name. Use 1 to {limits.NAME_LENGTH} "
                "printable characters."
            )
    return FrozenDict(entries or {})


def _correlation(given: Any) -> Correlation:
    if isinstance(given, Correlation):
        return given
    if not isinstance(given, Mapping):
        return Correlation(given or ())
    if all(isinstance(key, tuple) for key in given):
        return Correlation([(*names, value) for names, value in given.items()])
    for key in given.keys() - {"pairs", "kind"}:
        raise InputError(f"correlation: unknown key {key!r}. Use pairs and kind.")
    return Correlation(**given)


def _resolve(case: Case) -> Problem:
    for name, variable in case.variables.items():
        if not isinstance(variable, Distribution):
            raise InputError(
                f"variables.{name} is {shown(variable)}. Give a distribution, such as "
                "dualform.Normal(mean=1, sd=0.1), or move it to constants."
            )
    own = Space(case.variables, case.constants, case.correlation.pairs).with_data(case.changes)
    # The other pairs are those of variables that a structure has yet to fit.
    pairs = tuple(p for p in own.pairs if {p.first, p.second} <= own.variables.keys())
    inputs = rounding.repaired(replace(own, pairs=pairs))[0] if case.tables else own
    parts = [table.contribute(inputs) for table in case.tables.values()]
    space, adjusted = rounding.repaired(_space(own, parts, case.changes))
    rules = _merged([_rules(case), *(part.limit_states for part in parts)])
    systems = _merged([*(part.systems for part in parts), case.systems], rules)
    if not rules:
        raise InputError(
            'there is nothing to analyse. Add [limit_states], such as margin = "R - S", or one of '
            + listed(f"[{key}]" for key in TABLES if key != "risk")
            + "."
        )
    names = space.means | space.data
    criteria = {name: Criterion.of(name, rule, names) for name, rule in rules.items()}
    labels = {name: text for name, text in case.limit_states.items() if isinstance(text, str)}
    problem = Problem(
        space,
        criteria,
        read_systems(systems, criteria),
        labels | {name: text for part in parts for name, text in part.labels.items()},
        tuple(note for part in parts for note in part.notes),
        (
            *doubts.of_variables(own.variables),
            *adjusted,
            *(w for part in parts for w in part.warnings),
            *_unused(own, criteria, parts),
        ),
        tuple(part.describe for part in parts if part.describe),
        {name: g for part in parts for name, g in part.g_at_means.items()},
        {name: full for part in parts for name, full in part.in_full.items()},
        frozenset(case.limit_states),
        tuple((tuple(part.limit_states), part.review) for part in parts if part.review),
        frozenset(n for p in parts for n in (p.consulted if p.chosen_by is None else p.chosen_by)),
    )
    for table in case.tables.values():
        table.check(problem)
    return problem


def _rules(case: Case) -> dict[str, Rule]:
    for name, rule in case.limit_states.items():
        if not isinstance(rule, str) and not callable(rule):
            raise InputError(
                f'limit_states.{name} is {shown(rule)}. Give a formula, such as "R - S", or a '
                "block rule."
            )
    return {n: Formula(r) if isinstance(r, str) else r for n, r in case.limit_states.items()}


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
    own: Space, criteria: Mapping[str, Criterion], parts: Sequence[Contribution]
) -> list[Caveat]:
    """A misspelt constant leaves the default in force, which would look like a result."""
    used = {name for criterion in criteria.values() for name in criterion.tape.inputs}
    used |= {name for part in parts for name in part.consulted}
    idle = [name for name in [*own.variables, *own.constants] if name not in used]
    defaults = [name for part in parts for name in part.constants]
    for name in idle:
        if defaults and "." in name and name not in defaults:
            raise InputError(f"no criterion uses {name!r}. {suggestion(name, defaults)}")
    text = f"No criterion uses {listed(idle)}: check the spelling, or remove it."
    return [Caveat("unused", "", text)] if idle else []
