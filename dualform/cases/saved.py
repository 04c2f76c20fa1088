"""A saved JSON file, back to the result or the study that wrote it."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter, ValidationError
from scipy.special import ndtr

from dualform import limits
from dualform.errors import InputError, within
from dualform.files import PathLike, decode, read_bytes
from dualform.models.result import FORMAT, Result, design_points
from dualform.registers import SAVED

_REMEDY = "Give a file that dualform wrote with --json."
_AGAIN = "Run the case again."
# Each with a key that stands beside it, in a record of ours.
_PROBABILITIES = {"pf": "beta", "multinormal": "pcm", "pcm": "multinormal"}
_PROBABILITIES |= dict.fromkeys(("annual_pf", "annual_pf_simulated"), "recommended")
# Below these, the keys are the user's own names.
_OF_DATA = {"constants", "design_point", "alpha", "at", "values", "changes", "quantities", "data"}
_OF_DATA |= {"partial_factors", "importance", "shares", "betas"}


def load_result(path: PathLike) -> Any:
    """Read a result, or a study, saved with `--json` or `report("x.json")`. Nothing is solved."""
    content = read_bytes(path, limits.RESULT_BYTES)
    with within(path):
        text = decode(content)
        try:
            stored = json.loads(text, parse_constant=_not_a_number)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON ({str(error)[:100]}). {_REMEDY}") from None
        keys = stored if isinstance(stored, dict) else {}
        if type(version := keys.get("format")) is int and version > FORMAT:
            raise InputError(
                f"format is {version}, but this dualform reads up to {FORMAT}. Upgrade it."
            )
        kind = next((SAVED[key] for key in SAVED.added if key in keys), Result)
        try:
            found = TypeAdapter(kind).validate_python(stored)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            key = ".".join(map(str, first["loc"])) or "the file"
            raise InputError(f"this is no saved result: {key}: {first['msg']}. {_REMEDY}") from None
        if isinstance(found, Result):
            _check_whole(found)
        for fault in _impossible(stored, ""):
            raise InputError(f"{fault} {_AGAIN}")
        try:
            repr(found)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            raise InputError(f"its parts do not fit each other. {_AGAIN}") from None
    return found


def _not_a_number(name: str) -> float:
    raise ValueError(f"{name} is no number")


def _impossible(node: Any, place: str) -> Iterator[str]:
    """Figures that no analysis gives, and that a report would show as if one had."""
    for key, item in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(item, dict | list):
            if key not in _OF_DATA and place.count(".") < 20:
                yield from _impossible(item, f"{place}{key}.")
        elif key in _PROBABILITIES and _PROBABILITIES[key] in node and _is_out_of_range(item):
            yield f"{place}{key} is {item:g}, which is no probability."
    match node:
        case {"beta": float(beta), "pf": float(pf), "sensitivities": _} if (
            abs(pf - ndtr(-beta)) > 0.05 * pf + 1e-290
        ):
            yield f"{place}pf is {pf:g}, which does not go with its beta of {beta:g}."


def _is_out_of_range(item: Any) -> bool:
    return isinstance(item, int | float) and not 0 <= item <= 1.001


def _check_whole(result: Result) -> None:
    """What reports rely on, beyond each key's type."""
    parts = result.limit_states.values()
    points = [point for part in parts for point in design_points(part)]
    marks = [mark for picture in result.pictures for mark in picture.marks]
    sound = {
        "top_event.governing": result.top_event.governing in (None, *result.limit_states),
        "a status": all(
            (part.status == "solved") == (part.beta is not None)
            for part in (*parts, *result.systems.values(), result.top_event)
        ),
        "a design point": all(
            p.alpha.keys() == p.design_point.keys() <= result.variables.keys() for p in points
        ),
        "an exhibit": all(len(row) == len(e.columns) for e in result.exhibits for row in e.rows),
        "a picture": all(
            len(m.x) == len(m.y) >= {"arrow": 2, "text": 1}.get(m.shape, 0) for m in marks
        ),
    }
    for what in (what for what, holds in sound.items() if not holds):
        raise InputError(f"{what} does not fit the rest of the result. {_AGAIN}")
