"""Values in a structure's table: each a number, or the name of a variable or constant."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from dualform import limits
from dualform.caveats import Caveat
from dualform.errors import InputError, listed, shown, suggestion
from dualform.expressions.tracing import traced
from dualform.models.result import LimitStateResult, design_points
from dualform.models.validation import Number
from dualform.models.variables.space import Space
from dualform.models.variables.variable import finite


def _number_or_name(given: Any) -> float | str:
    if isinstance(given, str):
        return given
    try:
        return finite(given, "")
    except InputError:
        raise InputError(
            f"{shown(given)} is neither a finite number nor a name. Give one."
        ) from None


Value = Annotated[float | str, PlainValidator(_number_or_name, json_schema_input_type=float | str)]


def _one_or_two(given: Any) -> Any:
    if isinstance(given, list | tuple) and len(given) == 2:
        return tuple(map(_number_or_name, given))
    return _number_or_name(given)


OneOrTwo = Annotated[
    float | str | tuple[float | str, float | str],
    PlainValidator(
        _one_or_two, json_schema_input_type=float | str | tuple[float | str, float | str]
    ),
    PlainSerializer(lambda given: given),
]
Coordinate = Annotated[Number, Field(ge=-1e8, le=1e8)]
Points = Annotated[
    tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=2, max_length=limits.LINE_POINTS)
]


def value_of(value: float | str, x: Any) -> Any:
    """The value itself, or what its name stands for in `x`: a rule's `x`, or `inputs.means`."""
    return x[value] if isinstance(value, str) else value


def names(values: Iterable[float | str | None]) -> list[str]:
    return list(dict.fromkeys(value for value in values if isinstance(value, str)))


def check(
    key: str,
    value: float | str,
    inputs: Space,
    least: float = -math.inf,
    most: float = math.inf,
    above: float = -math.inf,
) -> float:
    """Its mean, which must be physically possible."""
    if isinstance(value, str) and value not in inputs:
        raise InputError(
            f"{key} is {value!r}, no variable or constant. {suggestion(value, inputs.means)}"
        )
    mean = float(value_of(value, inputs.means))
    if not (least <= mean <= most and mean > above):
        ends = {f"above {above:g}": above, f"at least {least:g}": least, f"at most {most:g}": most}
        wanted = " and ".join(text for text, end in ends.items() if math.isfinite(end))
        named = f" ({value})" if isinstance(value, str) else ""
        raise InputError(f"{key} is {mean:g}{named}. It must be {wanted}.")
    return mean


def negative(
    name: str,
    what: str,
    sd: float,
    found: Mapping[str, LimitStateResult],
    farthest: float = math.inf,
) -> Iterator[Caveat]:
    """If the variable `name` is below 0 at a design point of a limit state that uses it."""
    below = [
        (value, limit_state)
        for limit_state, part in found.items()
        for point in design_points(part)
        if (value := point.design_point.get(name) or 0) < -1e-4 * sd
        and abs(point.beta) < farthest
        and any(datum.rpartition(".")[0] == name for datum in part.sensitivities)
    ]
    if below:
        yield below_zero(name, what, min(below)[0], [limit_state for _, limit_state in below])


def below_zero(name: str, what: str, value: float, limit_states: Iterable[str]) -> Caveat:
    return Caveat(
        "negative",
        name,
        f"{'it' if what == name else what} is negative ({value:.3g}) at the design point of "
        f"{listed(dict.fromkeys(limit_states), 4)}. If it cannot be, a lognormal or truncated "
        "variable prevents that.",
    )


def never_negative(
    given: Mapping[str, float | str | None],
    space: Space,
    found: Mapping[str, LimitStateResult],
    farthest: float = math.inf,
) -> Iterator[Caveat]:
    """`given` holds values that cannot be negative, by their keys in the table."""
    for name, key in {value: key for key, value in given.items()}.items():
        if isinstance(name, str) and name in space.variables:
            yield from negative(name, key, space.variables[name].sd, found, farthest)


def densities(table: str, unit_weights: Mapping[str, float]) -> Iterator[Caveat]:
    """No soil, rock, concrete or water weighs under 4 or over 50 kN/m3."""
    odd = {key: mean for key, mean in unit_weights.items() if not 4 < mean < 50}
    if odd:
        unit = "t/m3" if max(odd.values()) <= 4 else "kg/m3" if max(odd.values()) > 400 else ""
        yield Caveat(
            "density",
            table,
            f"{listed(f'{key} is {mean:g}' for key, mean in odd.items())}, which looks like "
            f"{f'a density in {unit}' if unit else 'another unit'}. Unit weights are in kN/m3: "
            "9.81 for water.",
        )


def vectorised(
    function: Callable[[Any], Mapping[str, Any]],
) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """A function of a rule's `x` that gives Pyomo expressions, as one of numbers or arrays."""
    keys, tape = traced(function)

    @np.errstate(all="ignore")
    def evaluate(x: Mapping[str, Any]) -> dict[str, Any]:
        return dict(zip(keys, tape.replay(x)))

    return evaluate
