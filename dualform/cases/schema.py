"""The case file's own tables. Those of the structures are in `structures`."""

from typing import Annotated, Any, Literal

from pydantic import Field, Strict, create_model

from dualform.models.case import ConstantEntry, SimulationSettings, Whole
from dualform.models.limit_states.definitions import TableEntry
from dualform.models.validation import Number, Schema, Text
from dualform.models.variables.correlation import KINDS
from dualform.models.variables.entries import variable_entry
from dualform.registers import DISTRIBUTIONS, STRUCTURES

FORMAT = 1


class CorrelationEntry(Schema):
    kind: Literal[*KINDS] = "normal"  # type: ignore[valid-type]
    pairs: list[Any] = Field([], description='[["R", "S", 0.3], ...]')


class BlockEntry(Schema):
    block: Text = Field(description="The name of a rule in a file given by --plugin")


class FunctionEntry(Schema):
    function: Text = Field(description="The name of a function in a file given by --plugin")
    budget: Annotated[Whole, Field(ge=1)] | None = Field(None, description="The most calls")
    timeout: Annotated[Number, Field(gt=0, le=1e7)] | None = Field(
        None, description="Seconds, for one call"
    )


class CaseFile(Schema):
    """A dualform case."""

    format: Annotated[int, Strict()] = Field(FORMAT, ge=1, le=FORMAT)
    title: Text = ""
    variables: dict[str, dict[str, Any]] = Field({})
    constants: dict[str, Any] = Field({})
    quantities: dict[str, Text] = Field({}, description="Named formulas")
    tables: dict[str, TableEntry] = Field({})
    changes: dict[str, Number] = Field({}, description="As --set, for data that a structure fits")
    correlation: CorrelationEntry = CorrelationEntry()
    limit_states: dict[str, Text | BlockEntry | FunctionEntry] = Field(
        {}, description="Failure is g <= 0"
    )
    systems: dict[str, Any] = Field(
        {}, description="{ any = [...] }, { all = [...] } or { at_least = k, of = [...] }"
    )
    simulation: SimulationSettings = SimulationSettings()


def json_schema() -> dict[str, Any]:
    """Of a whole case file, for completion in editors."""
    entry: Any = variable_entry(tuple(key for f in DISTRIBUTIONS.values() for key in f.extras))
    fields: Any = {key: (table | None, None) for key, table in STRUCTURES.items()}
    fields["variables"] = dict[str, entry], {}
    fields["constants"] = dict[str, Number | ConstantEntry], {}
    whole = create_model("Case", __base__=CaseFile, __doc__=CaseFile.__doc__, **fields)
    schema = _for_toml(whole.model_json_schema())
    schema["$defs"]["VariableEntry"]["properties"]["distribution"]["enum"] = list(DISTRIBUTIONS)
    member = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/System"}]}
    members = {"type": "array", "items": member, "minItems": 1}
    count = {"type": "integer", "minimum": 1}
    schema["$defs"]["System"] = {
        "type": "object",
        "properties": {"any": members, "all": members, "of": members, "at_least": count}
        | {"survived": {"type": "array", "items": {"type": "string"}}},
        "additionalProperties": False,
        "oneOf": [{"required": keys} for keys in (["any"], ["all"], ["at_least", "of"])],
    }
    schema["properties"]["systems"]["additionalProperties"] = {"$ref": "#/$defs/System"}
    # An unquoted fines.limit is a table within the table.
    for table in (schema["properties"]["constants"], schema["properties"]["variables"]):
        entry = table["additionalProperties"]
        dotted = {"type": "object", "properties": {"limit": entry}, "required": ["limit"]}
        table["additionalProperties"] = {"anyOf": [entry, dotted]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _for_toml(node: Any) -> Any:
    """TOML has no null: an optional key is simply left out."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    named = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
    node = {
        named.get(key, key): _for_toml(value)
        for key, value in node.items()
        if value is not None and not (key == "title" and isinstance(value, str))
    }
    return {**node.pop("anyOf")[0], **node} if len(node.get("anyOf", ())) == 1 else node
