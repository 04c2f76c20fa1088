"""A Case to the text of a case file."""

from pathlib import Path
from typing import Any

import tomli_w

from dualform.cases.schema import FORMAT
from dualform.errors import InputError
from dualform.files import PathLike, write_whole
from dualform.models.case import Case
from dualform.models.limit_states.function import Function
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Distribution


def save(case: Case, path: PathLike) -> None:
    own = Space(case.variables, case.constants, case.correlation.pairs).with_data(case.changes)
    pairs, folder = own.pairs, Path(path).resolve().parent
    tables = {
        "format": FORMAT,
        "title": case.title,
        "variables": {name: _variable(v) | _texts(case, name) for name, v in own.variables.items()},
        "constants": {
            name: {"value": value, **texts} if (texts := _texts(case, name)) else value
            for name, value in own.constants.items()
        },
        "correlation": pairs
        and {"kind": pairs[0].kind, "pairs": [[p.first, p.second, p.value] for p in pairs]},
        "tables": {
            name: {"x": t.x, "y": t.y, "interpolation": "pchip" if t.smooth else "linear"}
            for name, t in case.definitions.tables.items()
        },
        "quantities": case.definitions.quantities,
        "limit_states": {name: _rule(name, rule) for name, rule in case.limit_states.items()},
        "systems": _plain(case.systems),
        "simulation": case.simulation.model_dump(exclude_defaults=True),
        "changes": {name: value for name, value in case.changes.items() if name not in own.data},
    }
    given = {key: table for key, table in tables.items() if table}
    given |= {key: table.saved(folder) for key, table in case.tables.items()}
    write_whole(path, tomli_w.dumps(given).encode())


def _variable(variable: Distribution) -> dict[str, Any]:
    keys = variable.keywords(variable.data)
    if variable.samples:
        keys = {k: v for k, v in keys.items() if k not in ("mean", "sd", "cov")}
        keys["samples"] = variable.samples
    return {"distribution": variable.name, **keys}


def _texts(case: Case, name: str) -> dict[str, str]:
    every = {"unit": case.units, "description": case.descriptions}
    return {key: texts[name] for key, texts in every.items() if name in texts}


def _rule(name: str, rule: Any) -> Any:
    if isinstance(rule, str):
        return rule
    if isinstance(rule, Function):
        settings = {key: value for key in ("budget", "timeout") if (value := getattr(rule, key))}
        return {"function": _rule(name, rule.function)["block"], **settings}
    if not getattr(rule, "__name__", "").isidentifier():
        raise InputError(
            f"the rule of {name!r} has no name for a case file to call it by. Write it with def, "
            "in a file for --plugin."
        )
    return {"block": rule.__name__}


def _plain(system: Any) -> Any:
    if isinstance(system, dict):
        return {key: _plain(value) for key, value in system.items()}
    if isinstance(system, tuple):
        return list(map(_plain, system))
    return system if isinstance(system, str) else int(system)
