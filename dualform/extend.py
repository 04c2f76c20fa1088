"""What a plugin uses to add a structure, a distribution or a set of filter criteria.

A plugin is a file named by `--plugin`, a module that an installed package names under the entry
point `dualform.plugins`, or any code that runs before the case is read.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from dualform.cases.schema import CaseFile
from dualform.errors import InputError, shown
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.variables.family import Family
from dualform.registers import DISTRIBUTIONS, FILTER_CRITERIA, STRUCTURES, Register
from dualform.structures.filters.criteria import CriteriaSet, Limit
from dualform.structures.values import Value, value_of

__all__ = [
    "Contribution",
    "CriteriaSet",
    "Family",
    "Limit",
    "Table",
    "Value",
    "distribution",
    "filter_criteria",
    "structure",
    "value_of",
]

T = TypeVar("T")


def structure(name: str) -> Callable[[T], T]:
    """Decorates a `Table`, which is then `[name]` in case files and `name=` in `Case`."""
    if name in CaseFile.model_fields:
        raise InputError(f"{name!r} is a key of every case file. Give the structure another name.")
    return _adding(STRUCTURES, name, Table)


def distribution(name: str) -> Callable[[T], T]:
    """Decorates a `Family`, which is then `distribution = "name"` in case files."""

    def add(family: Any) -> Any:
        _adding(DISTRIBUTIONS, name, Family)(family).name = name
        return family

    return add


def filter_criteria(name: str) -> Callable[[T], T]:
    """Decorates a function `(base, uniformity)` that gives a `CriteriaSet`, which is then
    `criteria = "name"` in `[filter]`. `base` has `group`, `fines`, `d95` and `dispersive`;
    `uniformity` is the filter's median D60 / D10, or None."""
    return _adding(FILTER_CRITERIA, name, None)


def _adding(register: Register, name: str, base: type | None) -> Callable[[Any], Any]:
    def add(definition: Any) -> Any:
        if not (
            isinstance(definition, type) and issubclass(definition, base)
            if base
            else callable(definition)
        ):
            wanted = f"a subclass of dualform.extend.{base.__name__}" if base else "a function"
            raise InputError(f"{shown(definition)} is no {register.kind}. Give {wanted}.")
        register.add(name, definition)
        return definition

    return add
