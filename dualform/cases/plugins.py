"""Python files of block rules and extensions. Only the user names one; a case never does."""

import builtins
import os
import runpy
import sys
import traceback
from collections.abc import Iterable
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from dualform.errors import InputError
from dualform.files import PathLike, paths
from dualform.models.limit_states.criterion import Rule
from dualform.registers import DISTRIBUTIONS, FILTER_CRITERIA, STRUCTURES

_OPEN = (STRUCTURES, DISTRIBUTIONS, FILTER_CRITERIA)


def rules_in(plugins: PathLike | Iterable[PathLike]) -> dict[str, list[Rule]]:
    """Runs them. Each public name that can be called, with what it is in every file that has it."""
    plugins = paths(plugins)
    rules: dict[str, list[Rule]] = {}
    folders: dict[Path, _Neighbours] = {}
    owners: dict[tuple[str, str], Path] = {}
    for place, plugin in {Path(p).resolve(): Path(p) for p in plugins}.items():
        before = _registered()
        found = _run(plugin, folders.setdefault(place.parent, _Neighbours(place.parent)))
        for name, value in found.items():
            if callable(value) and name[0] != "_" and value not in rules.setdefault(name, []):
                rules[name].append(value)
        for key in (key for key, new in _registered().items() if new is not before.get(key)):
            if (first := owners.setdefault(key, plugin)) is not plugin:
                raise InputError(
                    f"{first} and {plugin} both add the {key[0]} {key[1]!r}. Rename one."
                )
    return rules


def _registered() -> dict[tuple[str, str], Any]:
    return {(r.kind, name): entry for r in _OPEN for name, entry in r.added.items()}


class _Neighbours:
    """A plugin imports the modules in its folder, as a script does. They are its own, so that
    another folder's may have the same names: its `import` looks here first."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._modules = str(folder), dict[str, ModuleType | None]()
        # Where the calling program can import them too, it must get the same ones.
        shared = self.folder in map(os.path.abspath, sys.path)
        self.builtins = {**vars(builtins), "__import__": __import__ if shared else self._import}

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        whole = name
        if level:
            package = (globals.get("__package__") or "").rsplit(".", level - 1)[0]
            whole = f"{package}.{name}".strip(".")
        if (top := self._module(whole.partition(".")[0])) is None:
            return builtins.__import__(name, globals, locals, fromlist, level)
        if (module := self._module(whole)) is None:
            raise ModuleNotFoundError(f"No module named {whole!r}")
        for part in (part for part in fromlist or () if not hasattr(module, part)):
            self._module(f"{whole}.{part}")
        return module if fromlist else top

    def _module(self, name: str) -> ModuleType | None:
        if name in self._modules or name in ("", "dualform", *sys.stdlib_module_names):
            return self._modules.get(name)
        parent, _, last = name.rpartition(".")
        places = getattr(self._module(parent), "__path__", []) if parent else [self.folder]
        spec = PathFinder.find_spec(last, places)
        # A plain folder is a package only if nothing installed has its name.
        if spec is None or not (
            spec.loader
            or parent
            or not PathFinder.find_spec(
                name, [p for p in sys.path if os.path.abspath(p) != self.folder]
            )
        ):
            return self._modules.setdefault(name, None)
        module = self._modules[name] = module_from_spec(spec)
        is_package = spec.submodule_search_locations is not None
        module.__package__ = name if is_package else parent
        if is_package:
            module.__path__ = [os.path.join(places[0], last)]
        # Under this module's name, which `dataclasses` and `typing` can look up.
        vars(module).update(__builtins__=self.builtins, __name__=__name__)
        if spec.loader and (code := spec.loader.get_code(last)):  # type: ignore[attr-defined]
            exec(code, vars(module))
        elif spec.loader:
            spec.loader.exec_module(module)
        if parent:
            setattr(self._modules[parent], last, module)
        return module


def _run(plugin: Path, neighbours: _Neighbours) -> dict[str, object]:
    if not plugin.is_file():
        raise InputError(f"{plugin}: there is no such plugin file. Check the name and the folder.")
    # For whatever imports by other means.
    sys.path.insert(0, neighbours.folder)
    try:
        names = {"__builtins__": neighbours.builtins}
        return runpy.run_path(str(plugin), names, f"dualform_plugin_{plugin.stem}")
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(plugin)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(
            f"{plugin}{f', line {line}' if line else ''}: {type(error).__name__}: {cause}. "
            "Correct the plugin, so that Python can run it."
        ) from error
    finally:
        sys.path.remove(neighbours.folder)
