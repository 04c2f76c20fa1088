"""Dictionaries and records that cannot change, for cases and results."""

import math
from typing import Any, NoReturn, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A read-only dict. Unlike a mapping proxy it pickles, prints and passes to pandas as one."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("Cases and results are immutable: use case.with_data(...) for a variant.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def freeze(value: Any) -> Any:
    """Nested dicts and lists as nested FrozenDicts and tuples."""
    if isinstance(value, FrozenDict):
        return value
    if isinstance(value, dict):
        return FrozenDict({key: freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(freeze(item) for item in value)
    return value


def number(value: float | None) -> float | None:
    """None for whatever is infinite or undefined, as in the JSON."""
    return float(value) if value is not None and math.isfinite(value) else None


class Record:
    """A base for frozen dataclasses whose contents are frozen too."""

    def __post_init__(self) -> None:
        for name, value in self.__dict__.items():
            if type(value) in (dict, list):
                self.__dict__[name] = freeze(value)

    def to_dict(self) -> dict[str, Any]:
        """Plain dicts, lists and numbers, as in the JSON."""
        return _plain(self)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return number(value)
    if isinstance(value, Record | dict):
        items = value.items() if isinstance(value, dict) else value.__dict__.items()
        return {key: _plain(item) for key, item in items}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
