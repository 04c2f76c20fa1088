"""A case's named quantities and tables, which any formula or rule may use."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dualform import limits
from dualform.errors import InputError, shown, suggestion
from dualform.expressions.formula import Formula, is_function
from dualform.expressions.lookup import Lookup
from dualform.expressions.tape import Tape
from dualform.expressions.tracing import each_traced
from dualform.frozen import FrozenDict
from dualform.models.validation import Number, Schema, validate

_DEEPEST = 40


class TableEntry(Schema):
    """Points that a formula calls like a function of one value."""

    x: tuple[Number, ...] = Field(min_length=2, max_length=limits.TABLE_POINTS)
    y: tuple[Number, ...]
    interpolation: Literal["pchip", "linear"] = "pchip"

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.x) != len(self.y):
            raise InputError(f"x has {len(self.x)} values and y has {len(self.y)}. Give as many.")
        for before, after in (pair for pair in pairwise(self.x) if pair[1] <= pair[0]):
            raise InputError(f"x goes from {before:g} to {after:g}. It must rise: sort the points.")
        return self


@dataclass(frozen=True)
class Definitions:
    quantities: Mapping[str, str] = field(default_factory=FrozenDict)
    tables: Mapping[str, Lookup] = field(default_factory=FrozenDict)

    @classmethod
    def of(cls, quantities: Mapping[str, Any], tables: Mapping[str, Any]) -> "Definitions":
        for name, text in (item for item in quantities.items() if not isinstance(item[1], str)):
            raise InputError(
                f"quantities.{name} is {shown(text)}. Give a formula in quotes, or move it to "
                "constants."
            )
        lookups = {}
        for name, given in tables.items():
            if is_function(name) or not name.isidentifier():
                raise InputError(f"tables: a formula could not call {name!r}. Give another name.")
            entry = validate(TableEntry, given, f"tables.{name}")
            lookups[name] = Lookup(name, entry.x, entry.y, entry.interpolation == "pchip")
        return cls(FrozenDict(quantities), FrozenDict(lookups))

    def __getstate__(self) -> dict[str, Any]:
        return {"quantities": self.quantities, "tables": self.tables}

    @cached_property
    def tapes(self) -> Mapping[str, Tape]:
        """Of each quantity, in terms of whatever other names it holds."""

        def every(symbols: Any) -> dict[str, Any]:
            x = Names(symbols, None, self, {})
            return {name: x[name] for name in self.quantities}

        return FrozenDict(each_traced(every))

    def check(self, names: Collection[str]) -> None:
        """`names` are the case's variables and data."""
        for name in (n for n in self.quantities if n in names or n in self.tables or n == "pi"):
            raise InputError(f"the name {name!r} has two meanings in this case. Rename one.")
        for name, tape in self.tapes.items():
            for unknown in (used for used in tape.inputs if used not in names):
                remedy = suggestion(unknown, [*names, *self.quantities])
                raise InputError(
                    f"quantities.{name}: {unknown!r} is no variable, constant or quantity. {remedy}"
                )


class Names:
    """The `x` of a rule: x.NAME or x["NAME"] is a variable, constant, quantity or table."""

    def __init__(
        self, symbols: Any, names: Collection[str] | None, own: Definitions, worked: dict[str, Any]
    ) -> None:
        """Without `names`, any will do. `worked` collects each quantity that is asked for,
        as Formula.worked gives it."""
        self.__symbols, self.__names, self.__own, self.__worked = symbols, names, own, worked
        self.__open: list[str] = []

    def __getitem__(self, name: str) -> Any:
        if name in self.__own.quantities:
            return self.__quantity(name)
        if self.__names is not None and name in self.__names:
            return self.__symbols[name]
        if name in self.__own.tables and self.__names is not None:
            return self.__own.tables[name].of
        if self.__names is not None:
            remedy = suggestion(str(name), [*self.__names, *self.__own.quantities])
            raise InputError(f"{name!r} is no variable or constant of this case. {remedy}")
        return self.__symbols[name]

    def __quantity(self, name: str) -> Any:
        if name in self.__open:
            cycle = " -> ".join([*self.__open[self.__open.index(name) :], name])
            raise _NamedError(
                f"quantities form a cycle: {cycle}. Write one of them in other terms."
            )
        if name not in self.__worked:
            limits.check(len(self.__open), _DEEPEST, "quantities within each other", "Join some.")
            self.__open.append(name)
            try:
                formula = Formula(self.__own.quantities[name])
                self.__worked[name] = formula.worked(self, self.__own.tables)
            except _NamedError:
                raise
            except InputError as error:
                raise _NamedError(f"quantities.{name}: {error}") from None
            self.__open.pop()
        return self.__worked[name][0]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: str) -> bool:
        return name in (self.__names or ()) or name in self.__own.quantities


class _NamedError(InputError):
    """It says which quantity is at fault already."""
