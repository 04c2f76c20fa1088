"""What dualform can be extended with, by name. The built-in ones are added in the same way."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Any

from dualform.errors import InputError, shown

ENTRY_POINTS = "dualform.plugins"


class Register(Mapping[str, Any]):
    """Installed packages are only asked for theirs when a name is missing, or all are listed."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.added: dict[str, Any] = {}

    def add(self, name: str, definition: Any) -> None:
        """A built-in one is given as "module:attribute", and loaded when it is first used."""
        if not isinstance(name, str) or not name.removeprefix(".").isidentifier():
            raise InputError(f"{shown(name)} cannot name a {self.kind}. Use letters, digits and _.")
        if isinstance(self.added.get(name), str):
            raise InputError(f"the {self.kind} {name!r} is built in. Give yours another name.")
        self.added[name] = definition

    def __getitem__(self, name: str) -> Any:
        if name not in self.added:
            _load_installed()
        if not isinstance(definition := self.added[name], str):
            return definition
        module, attribute = definition.split(":")
        return getattr(import_module(module), attribute)

    def __iter__(self) -> Iterator[str]:
        _load_installed()
        return iter(self.added)

    def __len__(self) -> int:
        return len(list(iter(self)))


STRUCTURES = Register("structure")
DISTRIBUTIONS = Register("distribution")
WRAPPERS = Register("way to give a variable")
"""What a family is built into when it has bounds or other parameters, which needs the families."""
FILTER_CRITERIA = Register("set of filter criteria")
FORMATS = Register("report format")
DOCUMENTS = Register("kind of result")
"""For each, what makes its Document."""
SAVED = Register("kind of saved study")
"""Each by a key that only its JSON has."""
VIEWS = Register("view")
"""How a case or a result saves and shows itself, which only higher layers know."""


@cache
def _load_installed() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"the installed plugin {entry.name!r} ({entry.value}) failed: "
                f"{type(error).__name__}: {error}. Repair or uninstall it."
            ) from error
