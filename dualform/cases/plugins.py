"""Block rules from Python files. Only the user names such a file; a case never does."""

import runpy
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from dualform.errors import InputError
from dualform.files import PathLike
from dualform.models.criterion import Rule


def rules_in(plugins: Iterable[PathLike]) -> dict[str, list[Rule]]:
    """Each public name that can be called, with what it is in every file that has it."""
    rules: dict[str, list[Rule]] = {}
    folders: dict[Path, _Folder] = {}
    for given, plugin in {Path(p).resolve(): Path(p) for p in plugins}.items():
        folder = folders.setdefault(given.parent, _Folder(given.parent))
        for name, value in _run(plugin, folder).items():
            if callable(value) and name[0] != "_":
                rule = _PluginRule(value, folder)
                rules[name] = [*(other for other in rules.get(name, ()) if other != rule), rule]
    return rules


@dataclass
class _Folder:
    """A plugin imports its neighbours as a script does, even where another's share their names."""

    path: Path
    modules: dict[str, ModuleType] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Folder, (self.path,)

    @contextmanager
    def entered(self) -> Iterator[None]:
        hidden = {name: sys.modules.pop(name) for name in self._namesakes()}
        before = set(sys.modules)
        sys.modules.update(self.modules)
        sys.path.insert(0, str(self.path))
        try:
            yield
        finally:
            own = [name for name in sys.modules.keys() - before if self._holds(name)]
            self.modules = {name: sys.modules.pop(name) for name in own}
            sys.modules.update(hidden)
            sys.path.remove(str(self.path))

    def _holds(self, name: str) -> bool:
        top = sys.modules.get(name.partition(".")[0])
        places = getattr(top, "__path__", None) or [getattr(top, "__file__", None) or ""]
        return any(place and Path(place).parent == self.path for place in places)

    def _namesakes(self) -> list[str]:
        """Modules of the calling program that have a neighbour's name. Libraries stay."""
        names = {file.stem for file in self.path.glob("*.py")}
        names |= {file.parent.name for file in self.path.glob("*/__init__.py")}
        names -= {*sys.stdlib_module_names, "__main__", "dualform"}
        foreign = {
            name
            for name in names & sys.modules.keys()
            if not self._holds(name) and "-packages" not in str(sys.modules[name])
        }
        return [name for name in sys.modules if name.partition(".")[0] in foreign]


@dataclass(frozen=True)
class _PluginRule:
    """It may import its neighbours as it runs."""

    func: Any
    folder: _Folder = field(compare=False, repr=False)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with self.folder.entered():
            return self.func(*args, **kwargs)


def _run(plugin: Path, folder: _Folder) -> dict[str, object]:
    if not plugin.is_file():
        raise InputError(f"{plugin}: there is no such plugin file. Check the name and the folder.")
    try:
        with folder.entered():
            return runpy.run_path(str(plugin), run_name=f"dualform_plugin_{plugin.stem}")
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(plugin)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(
            f"{plugin}{f', line {line}' if line else ''}: {type(error).__name__}: {cause}. "
            "Correct the plugin, so that Python can run it."
        ) from error
