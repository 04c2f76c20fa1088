"""A saved JSON result, back to a Result."""

import json

from pydantic import TypeAdapter, ValidationError

from dualform import limits
from dualform.errors import InputError, within
from dualform.files import PathLike, decode, read_bytes
from dualform.models.result import FORMAT, Result, design_points

_REMEDY = "Give a file written by 'dualform run --json'."


def load_result(path: PathLike) -> Result:
    """Read a result saved with `--json` or `report("x.json")`. Nothing is solved again."""
    content = read_bytes(path, limits.RESULT_BYTES)
    with within(path):
        text = decode(content)
        try:
            stored = json.loads(text, parse_constant=_not_a_number)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON ({str(error)[:100]}). {_REMEDY}") from None
        version = stored.get("format") if isinstance(stored, dict) else None
        if type(version) is int and version > FORMAT:
            raise InputError(
                f"format is {version}, but this dualform reads up to {FORMAT}. Upgrade it."
            )
        try:
            result = TypeAdapter(Result).validate_python(stored)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            key = ".".join(map(str, first["loc"])) or "the file"
            raise InputError(f"this is no saved result: {key}: {first['msg']}. {_REMEDY}") from None
        _check_whole(result)
    return result


def _not_a_number(name: str) -> float:
    raise ValueError(f"{name} is no number")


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
        raise InputError(f"{what} does not fit the rest of the result. Run the case again.")
