"""The [targets] table of a case file, and whether the recommended figures meet it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self, TypeVar

from pydantic import ConfigDict, Field, model_validator
from scipy.special import ndtr, ndtri

from dualform.caveats import Caveat
from dualform.errors import InputError, shown, within
from dualform.models.case import Case
from dualform.models.problem import Problem
from dualform.models.result import ANNUAL, Reliability, Target, best_annual_pf, best_beta
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, validate
from dualform.models.variables.space import Space

ROUNDING = 5e-4
"""beta is shown to three decimals, and one that reads as its target meets it."""
Part = TypeVar("Part", bound=Reliability)


class Goal(Schema):
    beta: Number | None = Field(None, ge=-8, le=37)
    pf: Number | None = Field(None, ge=1e-299, lt=1)

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.beta is None) == (self.pf is None):
            raise InputError("give either beta or pf.")
        return self

    @property
    def index(self) -> float:
        return float(-ndtri(self.pf)) + 0.0 if self.beta is None else self.beta

    def judged(self, beta: float | None) -> Target:
        """What could not be computed does not meet it."""
        met = beta is not None and beta >= self.index - ROUNDING
        return Target(self.index, self.pf or float(ndtr(-self.index)), bool(met))


class TargetsTable(Table):
    """The least beta, or the greatest pf, of limit states, systems and `annual_pf`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Goal]

    @model_validator(mode="before")
    @classmethod
    def _each(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for name, entry in given.items():
            if not isinstance(entry, Mapping):
                raise InputError(
                    f"{name} is {shown(entry)}. Say which it is: {{ beta = 3.8 }} or "
                    "{ pf = 1e-4 }."
                )
        return {name: validate(Goal, dict(entry), name) for name, entry in given.items()}

    def contribute(self, inputs: Space) -> Contribution:
        return Contribution({}, chosen_by=())

    def contribute_beside(self, inputs: Space, tables: Mapping[str, Table]) -> Contribution:
        with within("targets"):
            check_annual(self.__pydantic_extra__, tables)
        return self.contribute(inputs)

    def check(self, problem: Problem) -> None:
        with within("targets"):
            check_names(self.__pydantic_extra__, problem)


def check_annual(names: Mapping[str, Any], tables: Mapping[str, Table]) -> None:
    if ANNUAL in names and "risk" not in tables:
        raise InputError(f"{ANNUAL} needs the loads over a year. Add [risk].")


def check_names(names: Mapping[str, Any], problem: Problem) -> None:
    for name in names:
        if name != ANNUAL:
            problem.event(name)
        elif name in problem.criteria or name in problem.systems:
            raise InputError(f"{ANNUAL} has two meanings. Rename your limit state or system.")


def goals_of(case: Case) -> Mapping[str, Goal]:
    table = case.tables.get("targets")
    return table.__pydantic_extra__ if isinstance(table, TargetsTable) else {}


def judged(parts: Mapping[str, Part], goals: Mapping[str, Goal]) -> dict[str, Part]:
    return {
        name: replace(part, target=goals[name].judged(best_beta(part))) if name in goals else part
        for name, part in parts.items()
    }


def judged_annual(risk: Mapping[str, Any], goals: Mapping[str, Goal]) -> dict[str, Any]:
    """`details.risk`, with its target."""
    if ANNUAL not in goals:
        return dict(risk)
    return {**risk, "target": goals[ANNUAL].judged(-ndtri(best_annual_pf(risk))).to_dict()}


def too_close(parts: Mapping[str, Reliability], risk: Mapping[str, Any]) -> Iterator[Caveat]:
    """Where another seed could well give the other verdict."""
    runs = {
        name: (part.target.pf, part.simulation.pf, part.simulation.cov)
        for name, part in parts.items()
        if part.target and part.simulation and part.recommended == "simulation"
    }
    if "target" in risk and risk["recommended"] == "simulation":
        runs[ANNUAL] = risk["target"]["pf"], risk["annual_pf_simulated"], risk["annual_pf_cov"]
    for name, (target, pf, cov) in runs.items():
        if pf and cov and abs(pf - target) < cov * pf:
            text = (
                f"its simulated pf, {pf:.3g}, is within its own noise of the target, "
                f"{target:.3g}. Lower simulation.target_cov, or give more samples, to decide."
            )
            yield Caveat("too_close", name, text)
