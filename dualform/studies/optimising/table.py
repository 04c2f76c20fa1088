"""The [optimise] table of a case file, and its formulas in the data."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import Field, field_validator

from dualform import limits
from dualform.analysis import targets
from dualform.errors import InputError, suggestion, within
from dualform.expressions.formula import Formula
from dualform.expressions.tape import Tape
from dualform.expressions.tracing import traced
from dualform.models.limit_states.definitions import Definitions, Names
from dualform.models.problem import Problem
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Text, with_dotted_names
from dualform.models.variables.space import Space


class OptimiseTable(Table):
    """The design of least cost that meets [targets]."""

    minimise: Text = Field(description="A formula in constants and in data such as R.mean")
    vary: dict[str, tuple[Number, Number]] = Field(
        min_length=1, description="Data, each with [low, high]"
    )
    constraints: tuple[Text, ...] = Field((), description="Formulas that must be at least 0")
    failure_costs: dict[str, Annotated[Number, Field(ge=0)]] = Field(
        {}, description="Of limit states, systems or annual_pf: each counts times its pf"
    )

    _join = field_validator(
        "vary",
        mode="before",
        json_schema_input_type=dict[str, tuple[float, float] | dict[str, tuple[float, float]]],
    )(with_dotted_names)

    @property
    def formulas(self) -> dict[str, str]:
        """The cost, then the constraints, each by its key."""
        each = {f"constraints[{i}]": text for i, text in enumerate(self.constraints, start=1)}
        return {"minimise": self.minimise, **each}

    def contribute(self, inputs: Space) -> Contribution:
        """A price is no misspelling, though no criterion holds it."""
        names = []
        for text in self.formulas.values():
            names += inputs.behind(Formula(text).names)
        return Contribution({}, consulted=tuple(names), chosen_by=())

    def contribute_beside(self, inputs: Space, tables: Mapping[str, Table]) -> Contribution:
        with within("optimise.failure_costs"):
            targets.check_annual(self.failure_costs, tables)
        return self.contribute(inputs)

    def check(self, problem: Problem) -> None:
        with within("optimise.failure_costs"):
            targets.check_names(self.failure_costs, problem)
        with within("optimise.vary"):
            limits.check(len(self.vary), limits.VARIED, "data to vary", "Fix some of them.")
            if len({*map(problem.space.datum, self.vary)}) < len(self.vary):
                raise InputError("it names a datum twice. Keep one.")
            for name, (low, high) in self.vary.items():
                if not low < high:
                    raise InputError(
                        f"{name} is [{low:g}, {high:g}]. Give [low, high], the smaller first."
                    )

    def tapes(self, space: Space, own: Definitions) -> list[Tape]:
        """Of the formulas, which must hold nothing but data."""

        def worked(text: str, symbols: Any) -> dict[str, Any]:
            return {text: Formula(text).worked(Names(symbols, None, own, {}), own.tables)[0]}

        found = []
        for key, text in self.formulas.items():
            with within(f"optimise.{key}"):
                found.append(traced(partial(worked, text))[1])
                for name in (name for name in found[-1].inputs if name not in space.data):
                    if name in space.variables:
                        data = (f"{name}.{key}" for key in space.variables[name].data)
                        raise InputError(
                            f"{name} is random. Use one of its data: {', '.join(data)}."
                        )
                    raise InputError(f"{name!r} is no datum. {suggestion(name, space.data)}")
        return found
