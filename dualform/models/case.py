"""The Case: all that an engineer says about one structure."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, Strict

from dualform import limits
from dualform.errors import InputError, listed, shown, suggestion
from dualform.files import PathLike
from dualform.frozen import FrozenDict, freeze
from dualform.models.limit_states.criterion import Rule
from dualform.models.limit_states.definitions import Definitions
from dualform.models.limit_states.function import Function
from dualform.models.problem import Problem
from dualform.models.resolving import Resolver
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text, validate
from dualform.models.variables.correlation import Correlation, pairs_of
from dualform.models.variables.entries import variable
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution, finite
from dualform.registers import STRUCTURES, VIEWS

if TYPE_CHECKING:
    import pandas as pd


def _whole(value: Any) -> Any:
    """Engineers write a million as 1e6, which TOML and Python read as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
_NO_TEXT = FrozenDict[str, str]()


class ConstantEntry(Schema):
    value: Number
    unit: Text = ""
    description: Text = ""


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

    A limit state is a formula, a Pyomo block rule `rule(block, x)` that returns g, or a `Function`.
    A variable may be a dict as in the file, or a frozen `scipy.stats` distribution. `correlation`
    is a list of `(name, name, rho)`, a DataFrame, or a dict with `pairs` and `kind`. A structure
    is one more keyword, such as `filter={"base_group": 2}`.
    """

    variables: Mapping[str, Distribution]
    constants: Mapping[str, float]
    limit_states: Mapping[str, str | Rule | Function]
    systems: Mapping[str, Any]
    correlation: Correlation
    simulation: SimulationSettings
    title: str
    tables: Mapping[str, Table]
    changes: Mapping[str, float]
    """The data that `with_data` has changed."""
    source: str | None
    """The text of the case file, if there is one."""
    definitions: Definitions = Definitions()  # noqa: RUF009
    """The quantities, and the tables that formulas call."""
    units: Mapping[str, str] = _NO_TEXT
    descriptions: Mapping[str, str] = _NO_TEXT
    plugins: tuple[str, ...] = ()
    """The names of the files that it was loaded with."""

    def __init__(
        self,
        *,
        variables: Mapping[str, Any] | None = None,
        constants: Mapping[str, Any] | None = None,
        quantities: Mapping[str, str] | None = None,
        tables: Mapping[str, Any] | None = None,
        limit_states: Mapping[str, str | Rule | Function] | None = None,
        systems: Mapping[str, Any] | None = None,
        correlation: Any = None,
        simulation: SimulationSettings | Mapping[str, Any] | None = None,
        title: str = "",
        **structures: Any,
    ) -> None:
        for key in (key for key in structures if key not in STRUCTURES):
            known = [*list(self.__dataclass_fields__)[:8], "quantities", *STRUCTURES]
            raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
        given = _named("variables", variables, limits.VARIABLES)
        variables = FrozenDict({name: variable(name, entry) for name, entry in given.items()})
        given = _named("constants", constants, limits.CONSTANTS)
        fixed = {name: _constant(name, entry) for name, entry in given.items()}
        described = {**variables, **fixed}.items()
        self.__dict__.update(
            variables=variables,
            constants=FrozenDict({name: entry.value for name, entry in fixed.items()}),
            definitions=Definitions.of(
                _named("quantities", quantities, limits.QUANTITIES),
                _named("tables", tables, limits.QUANTITIES),
            ),
            units=FrozenDict({name: v.unit for name, v in described if v.unit}),
            descriptions=FrozenDict({n: v.description for n, v in described if v.description}),
            limit_states=_named("limit_states", limit_states, limits.LIMIT_STATES),
            systems=_named("systems", systems, limits.SYSTEMS),
            correlation=_correlation(correlation, variables),
            simulation=validate(SimulationSettings, simulation or {}, "simulation"),
            title=str(title),
            tables=FrozenDict({k: validate(STRUCTURES[k], v, k) for k, v in structures.items()}),
            changes=FrozenDict(),
            source=None,
        )
        self.__dict__["_resolver"] = Resolver(self, {})
        self.__dict__["systems"] = freeze(dict(self.systems))

    def __repr__(self) -> str:
        outline = _resolver(self).outline
        return (
            f"<Case {self.title!r}: variables {listed(outline.space.variables)}; "
            f"limit states {listed(outline.criteria)}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def data(self) -> Mapping[str, float]:
        """Every datum by its name: `R.mean`, `R.cov`, `rho(R,S)`, a constant."""
        return FrozenDict(space_of(self).data)

    def with_data(self, changes: Mapping[str, float]) -> "Case":
        """A copy with some data changed: `case.with_data({"R.mean": 12})`."""
        space = space_of(self)
        known = {space.datum(n): finite(value, n) for n, value in changes.items()}
        # As the user's own, so that a structure sees a change to one of its defaults.
        constants = {**self.constants, **{n: v for n, v in known.items() if n in space.constants}}
        case = _copy(
            self, constants=FrozenDict(constants), changes=FrozenDict({**self.changes, **known})
        )
        case.__dict__["_resolver"] = Resolver(case, _resolver(self).traced)
        return case

    def save(self, path: PathLike) -> None:
        """Write a case file that `load` reads to the same data. A block rule goes by its name."""
        VIEWS["save"](self, path)

    def sample(self, n: int, seed: int = 1) -> "pd.DataFrame":
        """Random draws: a column for each variable, quantity and limit state (its g), but
        for outside functions."""
        return VIEWS["sample"](self, n, seed)


def problem_of(case: Case) -> Problem:
    """With whatever takes long, such as the search for slip surfaces, done once."""
    return _resolver(case).problem


def space_of(case: Case) -> Space:
    return outline_of(case).space


def outline_of(case: Case) -> Problem:
    """Without whatever takes long."""
    return _resolver(case).outline


def _resolver(case: Case) -> Resolver:
    if "_resolver" not in case.__dict__:
        case.__dict__["_resolver"] = Resolver(case, {})
    return case.__dict__["_resolver"]


def with_rules(case: Case, rules: Mapping[str, Any]) -> Case:
    if not rules:
        return case
    copy = _copy(case, limit_states=FrozenDict({**case.limit_states, **rules}))
    copy.__dict__["_resolver"] = Resolver(copy, _resolver(case).traced)
    return copy


def with_source(case: Case, source: str, plugins: Iterable[PathLike]) -> Case:
    return _copy(case, source=source, plugins=tuple(map(os.path.basename, map(str, plugins))))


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


def _constant(name: str, given: Any) -> ConstantEntry:
    if isinstance(given, Mapping | ConstantEntry):
        return validate(ConstantEntry, given, f"constants.{name}")
    return ConstantEntry.model_construct(value=finite(given, f"constants.{name}"))


def _correlation(given: Any, variables: Mapping[str, Distribution]) -> Correlation:
    if isinstance(given, Correlation):
        return given
    if not isinstance(given, Mapping):
        given = {"pairs": () if given is None else given}
    elif all(isinstance(key, tuple) for key in given):
        return Correlation([(*names, value) for names, value in given.items()])
    for key in given.keys() - {"pairs", "kind"}:
        raise InputError(f"correlation: unknown key {key!r}. Use pairs and kind.")
    if hasattr(frame := given.get("pairs"), "columns"):
        given = {**given, "pairs": pairs_of(frame, variables)}
    return Correlation(**given)
