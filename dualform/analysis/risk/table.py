"""The [risk] table of a case file: the loads over a year. `dualform.risk` works with it."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from dualform.errors import InputError, within
from dualform.models.problem import Problem
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text, with_dotted_names
from dualform.models.variables.space import Space

_ROUNDING = 1e-6


class Scenario(Schema):
    name: Text
    probability: Number = Field(ge=0, le=1)
    set: dict[str, Number] = Field({}, description="Data, with their values in this scenario")

    _join = field_validator(
        "set", mode="before", json_schema_input_type=dict[str, float | dict[str, float]]
    )(with_dotted_names)


class Hazard(Schema):
    datum: Text
    exceedance: tuple[tuple[Number, Annotated[Number, Field(ge=0)]], ...] = Field(
        min_length=2,
        max_length=10_000,
        description="[value, annual exceedance probability], ...; frequencies if any is above 1",
    )

    @property
    def points(self) -> list[tuple[float, float]]:
        """From the least load up, whatever order they were given in."""
        return sorted(self.exceedance, key=lambda point: (point[0], -point[1]))

    @property
    def frequencies(self) -> bool:
        return self.points[0][1] > 1

    @model_validator(mode="after")
    def _falls(self) -> Self:
        points = self.points
        for (x1, p1), (x2, p2) in pairwise(points):
            if p2 > p1:
                hint = " For a return period T, give 1 / T." if p1 >= 1 else ""
                raise InputError(
                    f"exceedance goes from [{x1:g}, {p1:g}] to [{x2:g}, {p2:g}]. A greater value "
                    f"cannot be the likelier to be exceeded: correct one.{hint}"
                )
        if points[0][0] == points[-1][0] or not points[0][1]:
            raise InputError(
                "exceedance holds no range of loads. Give two or more values, the least with a "
                "probability above 0."
            )
        return self


class RiskTable(Table):
    """The annual probability of failure, from load scenarios, a hazard curve, or both."""

    failure: Text | None = Field(
        None, description="A limit state or system; the top event by default"
    )
    scenarios: tuple[Scenario, ...] = Field((), max_length=1000)
    hazard: Hazard | None = None

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        total, names = sum(s.probability for s in self.scenarios), [s.name for s in self.scenarios]
        if not self.scenarios and not self.hazard:
            raise InputError("there are no loads. Give scenarios, a hazard, or both.")
        if total > 1 + _ROUNDING or (self.hazard and self.scenarios and total < 1 - _ROUNDING):
            rule = (
                "Under a hazard they are states, and must sum to 1"
                if self.hazard
                else "Exclusive events cannot pass 1"
            )
            raise InputError(
                f"the probabilities of scenarios sum to {total:.7g}. {rule}: correct them."
            )
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"two scenarios are named {name!r}. Rename one.")
        return self

    def contribute(self, inputs: Space) -> Contribution:
        return Contribution({}, chosen_by=())

    def check(self, problem: Problem) -> None:
        with within("risk.failure"):
            problem.event(self.failure)
        with within("risk.hazard.datum"):
            load = self.hazard and problem.space.datum(self.hazard.datum)
        for scenario in self.scenarios:
            with within(f"risk.scenarios, {scenario.name!r}"):
                if load in [problem.space.datum(name) for name in scenario.set]:
                    raise InputError(f"it sets {load}, which the hazard varies. Remove that.")
