"""A case file, or a bundled name, to a Case."""

import difflib
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from dualform import limits
from dualform.cases import bundled, toml
from dualform.cases.plugins import rules_in
from dualform.cases.schema import FORMAT, BlockEntry, CaseFile, FunctionEntry
from dualform.errors import InputError, shown, suggestion, within
from dualform.files import PathLike, decode, paths, read_bytes
from dualform.models.case import Case, with_source
from dualform.models.limit_states.criterion import Rule
from dualform.models.limit_states.function import Function
from dualform.models.validation import Number, Schema, validate
from dualform.registers import STRUCTURES


def load(case: PathLike, *, plugin: PathLike | Iterable[PathLike] = ()) -> Case:
    """Read a case file, or a bundled case by its name.

    `plugin` is the Python file, or files, that hold any `block` or `function` of the case, or add
    a structure, a distribution or filter criteria. They are run.
    """
    path = _find(case)
    content = read_bytes(path, limits.FILE_BYTES)
    plugins = paths(plugin)
    rules = rules_in(plugins)
    with within(case):
        text = decode(content)
        if text.lstrip().startswith("{"):
            raise InputError("this is JSON, not a case. For a saved result, use 'dualform report'.")
        return with_source(_case(toml.parse(text), rules, Path(path).parent), text, plugins)


def from_tables(title: str, plugin: Iterable[PathLike], **tables: Mapping[str, Any]) -> Case:
    """A case with the text of the file that would give it, for a report's provenance."""
    rules_in(plugins := list(plugin))
    lines = [f"format = {FORMAT}", f"title = {toml.inline(title)}"]
    for name, table in tables.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{key} = {toml.inline(value)}" for key, value in table.items()),
        ]
    return with_source(
        _case({"title": title, **tables}, {}, Path()), "\n".join(lines) + "\n", plugins
    )


def as_case(case: Case | PathLike) -> Case:
    return case if isinstance(case, Case) else load(case)


def _find(case: PathLike) -> PathLike:
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"{shown(case)} is no case. Give a Case, a path or a bundled name.")
    if os.path.isfile(case):
        return case
    if found := bundled.path(os.fspath(case)):
        return found
    if os.path.exists(case):
        return case
    folder = Path(case).parent
    beside = (
        [str(folder / file.name) for file in folder.glob("*.toml")] if os.path.isdir(folder) else []
    )
    remedy = suggestion(os.fspath(case), [*beside, *bundled.titles()])
    raise InputError(f"{case}: there is no such file or bundled case. {remedy}")


def _case(tables: dict[str, Any], rules: Mapping[str, list[Rule]], folder: Path) -> Case:
    if type(tables.get("format")) is int and tables["format"] > FORMAT:
        raise InputError(
            f"format is {tables['format']}, but this dualform reads up to {FORMAT}. Upgrade it."
        )
    for key in (k for k in tables if k not in CaseFile.model_fields and k not in STRUCTURES):
        raise InputError(
            f"unknown key {key!r}. {suggestion(key, [*CaseFile.model_fields, *STRUCTURES])}"
        )
    structures = {key: tables.pop(key) for key in list(tables) if key not in CaseFile.model_fields}
    # A case from before constants had units may hold one that is named crest.value.
    spoken = repr([structures, tables.get("limit_states")])
    _join_dotted_names(
        tables,
        "constants",
        lambda name, entry: (
            f"{name}.value" in spoken
            or not ("value" in entry or any(isinstance(value, str) for value in entry.values()))
        ),
    )
    _join_dotted_names(
        tables, "variables", lambda _, entry: all(type(e) is dict for e in entry.values())
    )
    _check_limit_states(tables.get("limit_states"))
    _check_constants(tables.get("constants"))
    file = validate(CaseFile, tables)
    limits.check(len(file.variables), limits.VARIABLES, "variables")
    case = Case(
        title=file.title,
        variables=file.variables,
        constants=file.constants,
        quantities=file.quantities,
        tables=file.tables,
        correlation=file.correlation.model_dump(),
        limit_states={
            name: entry if isinstance(entry, str) else _rule(name, entry, rules)
            for name, entry in file.limit_states.items()
        },
        systems=file.systems,
        simulation=file.simulation,
        **{k: validate(STRUCTURES[k], table, k, folder=folder) for k, table in structures.items()},
    )
    with within("changes"):
        return case.with_data(file.changes) if file.changes else case


def _join_dotted_names(
    tables: dict[str, Any], key: str, is_group: Callable[[str, Any], bool]
) -> None:
    """TOML reads an unquoted `fines.limit = 0.1` as a table `fines`; the user means one name."""
    if not isinstance(tables.get(key), dict):
        return
    joined: dict[str, Any] = {}
    for name, entry in tables[key].items():
        grouped = isinstance(entry, dict) and entry and is_group(name, entry)
        for full, value in (
            {f"{name}.{part}": value for part, value in entry.items()} if grouped else {name: entry}
        ).items():
            if full in joined:
                raise InputError(f"{key} gives {full!r} twice. Keep one.")
            joined[full] = value
    tables[key] = joined


def _check_limit_states(entries: Any) -> None:
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        if isinstance(entry, dict):
            meant = difflib.get_close_matches("function", entry) and "block" not in entry
            kind = FunctionEntry if meant else BlockEntry
            validate(kind, entry, f"limit_states.{name}")
        elif not isinstance(entry, str):
            raise InputError(
                f'limit_states.{name} is {shown(entry)}. Give a formula in quotes, such as "R - '
                'S", '
                'or { block = "name" } or { function = "name" }.'
            )


def _check_constants(entries: Any) -> None:
    plain = entries.items() if isinstance(entries, dict) else ()
    validate(_Constants, {"constants": {name: v for name, v in plain if not isinstance(v, dict)}})


class _Constants(Schema):
    constants: dict[str, Number]


def _rule(
    name: str, entry: BlockEntry | FunctionEntry, rules: Mapping[str, list[Any]]
) -> Rule | Function:
    (kind, block), *settings = entry
    with within(f"limit_states.{name}"):
        if not rules:
            raise InputError(
                f"the {kind} {block!r} is Python code, which a case never loads. Name its file "
                "with --plugin FILE.py, or with plugin= in dualform.load."
            )
        if block not in rules:
            raise InputError(f"no --plugin file defines {block!r}. {suggestion(block, rules)}")
        if len(rules[block]) > 1:
            raise InputError(f"several --plugin files define {block!r}. Rename all but one.")
    return Function(rules[block][0], **dict(settings)) if settings else rules[block][0]
