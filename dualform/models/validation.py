"""Tables validated by pydantic, with its errors put in the user's terms."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, Strict, ValidationError

from dualform.errors import InputError, shown, suggestion

Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Text = Annotated[str, Strict()]


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


S = TypeVar("S", bound=Schema)


def validate(schema: type[S], content: Any, where: str = "", **context: Any) -> S:
    """`content` as the schema, or one message about the first thing wrong with it."""
    content = _plain(content)
    try:
        return schema.model_validate(content, context=context)
    except ValidationError as invalid:
        errors = invalid.errors()
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    path = [where] if where else []
    node, owner = content, schema
    for part in error["loc"]:
        if isinstance(node, Mapping) and (part in node or error["type"] == "missing"):
            if part in owner.model_fields and part != error["loc"][-1]:
                owner = _inner_schema(owner.model_fields[str(part)].annotation) or owner
            path.append(str(part))
            node = node.get(part)
        elif isinstance(node, list | tuple) and isinstance(part, int) and part < len(node):
            path[-1] += f"[{part + 1}]"
            node = node[part]
    raise InputError(_message(error, path, owner))


def with_dotted_names(given: Any) -> Any:
    """TOML reads an unquoted R.mean as a table R."""
    while isinstance(given, dict) and any(isinstance(value, dict) for value in given.values()):
        nested = (
            {f"{k}.{p}": x for p, x in v.items()} if isinstance(v, dict) else {k: v}
            for k, v in given.items()
        )
        given = {name: value for entries in nested for name, value in entries.items()}
    return given


def _plain(content: Any, depth: int = 0) -> Any:
    """With numpy's numbers and arrays, and pandas's columns, as Python's."""
    if type(content) is dict and depth < 8:
        return {key: _plain(value, depth + 1) for key, value in content.items()}
    if type(content) in (list, tuple) and depth < 8:
        return type(content)(_plain(item, depth + 1) for item in content)
    return content.tolist() if hasattr(content, "tolist") else content


def _inner_schema(annotation: Any) -> type[Any] | None:
    if isinstance(annotation, type) and issubclass(annotation, Schema):
        return annotation
    return next(filter(None, map(_inner_schema, get_args(annotation))), None)


def _message(error: Any, path: list[str], owner: type[Schema]) -> str:
    key, value = ".".join(path), error["input"]
    match error["type"]:
        case "extra_forbidden":
            place = f"{'.'.join(path[:-1])}: " if path[:-1] else ""
            name = _SYNONYMS.get(path[-1].casefold(), path[-1])
            return f"{place}unknown key {path[-1]!r}. {suggestion(name, owner.model_fields)}"
        case "missing" if not isinstance(value, list | tuple):
            return f"{key} is missing. Add it."
        case "missing":
            return f"{key} is {shown(value)}, which is too short. Add the missing value."
        case "value_error":
            return f"{key}: {error['ctx']['error']}" if key else str(error["ctx"]["error"])
        case "literal_error" if isinstance(value, str):
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{key} is {shown(value)}. {suggestion(value, choices)}"
        case "float_type" | "int_type" if isinstance(value, str):
            return f"{key} is the text {shown(value)}. Give a number, without quotes."
        case "model_type" | "dict_type":
            return f"{key} is {shown(value)}. It should be a table of keys and values."
        case "tuple_type" | "list_type":
            return f"{key} is {shown(value)}. It should be a list, in square brackets."
    advice = error["msg"].replace("Input should", "It should").replace("Tuple", "It")
    return f"{key} is {shown(value)}. {advice.replace(' after validation', '')}."


_SYNONYMS = {
    **dict.fromkeys(("stdev", "std", "stddev", "sigma", "standard_deviation"), "sd"),
    **dict.fromkeys(("mu", "average"), "mean"),
    **dict.fromkeys(("type", "dist"), "distribution"),
    "cv": "cov",
    "min": "lower",
    "max": "upper",
}
