"""A variable from its table in a case file, or from whatever else Python users have at hand."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import Field, create_model

from dualform.errors import InputError, shown, suggestion, within
from dualform.models.validation import Number, Schema, Text, validate
from dualform.models.variables import scipy_stats
from dualform.models.variables.variable import KEYS, Distribution
from dualform.registers import DISTRIBUTIONS


class VariableEntry(Schema):
    """A random variable: by mean with sd or cov, samples, a range, or its own parameters."""

    distribution: Text
    mean: Number | None = None
    sd: Number | None = Field(None, description="0 makes the variable fixed")
    cov: Number | None = Field(None, description="sd / |mean|")
    shift: Number | None = Field(
        None, description="Where the variable starts; the mean includes it"
    )
    lower: Number | None = None
    upper: Number | None = None
    samples: list[Number] | None = Field(None, description="Measurements to fit")
    range: list[Number] | None = Field(
        None, description="[low, high], at 1 - quantile and quantile"
    )
    quantile: Number | None = None
    quantiles: list[list[Number]] | None = Field(None, description="[[value, fractile], ...]")
    unit: Text | None = Field(None, description="For reports; nothing is converted")
    description: Text | None = None


@cache
def variable_entry(parameters: tuple[str, ...]) -> type[VariableEntry]:
    """With room for every built-in family's parameters, and for these."""
    keys = (key for key in (*KEYS, *parameters) if key not in VariableEntry.model_fields)
    own: Any = dict.fromkeys(keys, (Number | None, None))
    doc = VariableEntry.__doc__
    return create_model("VariableEntry", __base__=VariableEntry, __doc__=doc, **own)


def variable(name: str, given: Any) -> Distribution:
    if isinstance(given, Distribution):
        return given
    where = f"variables.{name}"
    if hasattr(given, "dist") and hasattr(given, "kwds"):
        with within(where):
            given = scipy_stats.entry(given)
    if not isinstance(given, Mapping):
        raise InputError(
            f"{where} is {shown(given)}. Give a distribution, such as "
            "dualform.Normal(mean=1, sd=0.1), or move it to constants."
        )
    family = given.get("distribution")
    known = DISTRIBUTIONS.get(family) if isinstance(family, str) else None
    own = tuple(key for key in (known.extras if known else ()) if key not in KEYS)
    entry = validate(variable_entry(own), given, where)
    if known is None:
        remedy = suggestion(entry.distribution, DISTRIBUTIONS)
        raise InputError(f"{where}.distribution is {shown(family)}. {remedy}")
    with within(where):
        return known(**entry.model_dump(exclude={"distribution"}, exclude_none=True))
