"""What a user can say to settle an ambiguous file."""

from dataclasses import dataclass, fields
from typing import Literal, get_args

from dualform.errors import InputError, suggestion

Layout = Literal["wide", "transposed", "long"]
Values = Literal["passing", "fraction", "retained", "cumulative_retained"]
Unit = Literal["mm", "um", "in", "astm", "cm", "m"]
Decimal = Literal["point", "comma"]


@dataclass(frozen=True)
class Options:
    layout: Layout | None = None
    values: Values | None = None
    unit: Unit | None = None
    decimal: Decimal | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for option, kind in zip(fields(self), (Layout, Values, Unit, Decimal)):
            if (value := getattr(self, option.name)) not in (None, *get_args(kind)):
                raise InputError(
                    f"{option.name} is {value!r}. {suggestion(str(value), get_args(kind))}"
                )


def ambiguous(cause: str, option: str, *choices: str) -> InputError:
    return InputError(
        f"{cause}. Settle it with --{option} {' or '.join(choices)} (--base-{option} for a base "
        f"soil; the key {option} in a case file or in Python)."
    )
