"""What an analysis finds. Field for field, this is the JSON of `dualform run`.

None stands for whatever is infinite or undefined.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal

from dualform.files import PathLike
from dualform.frozen import FrozenDict, Record
from dualform.models.exhibits import Exhibit, Picture
from dualform.registers import VIEWS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1
ANNUAL = "annual_pf"
"""The name by which a target or a cost means the annual pf."""
Status = Literal["solved", "no_failure_found", "always_fails", "not_converged"]


class Reportable(Record):
    """The outcome of an analysis or a study, which can show and save itself."""

    def report(self, path: PathLike) -> None:
        """Write a report. The extension gives the format: html, docx, pdf, xlsx, csv, tex, md or
        json."""
        VIEWS["write"](self, path)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots as matplotlib figures, by name."""
        return VIEWS["figures"](self)

    def __repr__(self) -> str:
        return VIEWS["as_text"](self)

    def _repr_html_(self) -> str:
        return VIEWS["for_notebook"](self)


@dataclass(frozen=True)
class Sensitivity(Record):
    value: float
    dbeta: float | None
    dpf: float | None
    relative: float | None
    """dbeta times |value|: the change in beta for a change of 100 %, to first order."""


@dataclass(frozen=True)
class SimulatedSensitivity(Sensitivity):
    cov: float | None
    """The noise in dpf, over its size."""


@dataclass(frozen=True)
class Simulation(Record):
    method: str
    pf: float | None
    cov: float | None
    samples: int
    beta: float | None
    upper_bound: float | None
    """Where no sample failed: the pf that would have shown a failure 95 times in 100."""
    undefined: int
    """Samples at which g has no value. They count as failures."""
    pf_defined: float | None = None
    """pf, with those samples counted as safe."""
    sensitivities: Mapping[str, SimulatedSensitivity] = field(default_factory=FrozenDict)
    """Of this pf, by each datum."""


@dataclass(frozen=True)
class Sorm(Record):
    breitung: float | None = None
    hohenbichler: float | None = None


@dataclass(frozen=True)
class FurtherPoint(Record):
    beta: float
    design_point: Mapping[str, float | None]
    alpha: Mapping[str, float]


@dataclass(frozen=True)
class Target(Record):
    beta: float
    pf: float
    met: bool
    """By the recommended figure. False where there is none."""


@dataclass(frozen=True)
class Reliability(Record):
    """What limit states and systems have in common. beta and pf are first-order results."""

    status: Status
    beta: float | None
    pf: float | None
    sensitivities: Mapping[str, Sensitivity]
    simulation: Simulation | None
    recommended: Literal["first_order", "simulation"]
    """The figure to use: the simulation's, where it contradicts the first-order one."""
    target: Target | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class LimitStateResult(Reliability):
    g_at_means: float | None
    design_point: Mapping[str, float | None]
    alpha: Mapping[str, float]
    sorm: Sorm
    further_design_points: tuple[FurtherPoint, ...]
    quantities: Mapping[str, float | None] = field(default_factory=FrozenDict)
    """Those that it uses, at its design point."""
    evaluations: int | None = None
    """Of an outside function: how often it was called. Its simulation is of a surrogate."""
    partial_factors: Mapping[str, float | None] = FrozenDict()
    importance: Mapping[str, float] = FrozenDict()


@dataclass(frozen=True)
class Estimates(Record):
    multinormal: float | None = None
    pcm: float | None = None
    equivalent_plane: float | None = None


@dataclass(frozen=True)
class Bounds(Record):
    simple: tuple[float | None, float | None] = (None, None)
    ditlevsen: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class SystemResult(Reliability):
    definition: str
    governing: str | None
    """In the likeliest way for the system to fail, the limit state that is least likely to."""
    estimates: Estimates
    bounds: Bounds
    outside_bounds: tuple[str, ...] = ()
    """Those of the estimates that the bounds refute."""


@dataclass(frozen=True)
class Variable(Record):
    distribution: str
    mean: float | None
    sd: float | None
    cov: float | None
    data: Mapping[str, float]


@dataclass(frozen=True)
class Quantity(Record):
    formula: str
    at_means: float | None


@dataclass(frozen=True)
class Correlated(Record):
    first: str
    second: str
    value: float
    kind: str


@dataclass(frozen=True)
class Provenance(Record):
    solver: str
    seed: int
    changes: Mapping[str, float]
    """Data that were set after the case was read."""
    case_file: str | None
    """The text of the case file."""
    plugins: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=FrozenDict)
    """What a study was asked for."""
    structures: str | None = None
    """Where there is no case file, the tables of its structures."""


@dataclass(frozen=True)
class Inputs(Record):
    """All that it takes to repeat a study. A Result has the same, among its own keys."""

    variables: Mapping[str, Variable]
    constants: Mapping[str, float]
    correlation: tuple[Correlated, ...]
    quantities: Mapping[str, Quantity]
    labels: Mapping[str, str]
    definitions: Mapping[str, str]
    """Of each limit state and system."""
    provenance: Provenance
    project: Mapping[str, str]
    tables: tuple[Exhibit, ...] = ()


@dataclass(frozen=True, repr=False)
class Result(Reportable):
    """What `analyse` finds, with the JSON's keys as attributes. A study's result has the same
    `report`, `figures` and `to_dict`."""

    format: int
    title: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    top_event_name: str | None
    """The system or limit state that the top event is, unless it joins several."""
    top_event: SystemResult
    """The series system of whatever no system contains."""
    limit_states: Mapping[str, LimitStateResult]
    systems: Mapping[str, SystemResult]
    variables: Mapping[str, Variable]
    constants: Mapping[str, float]
    correlation: tuple[Correlated, ...]
    labels: Mapping[str, str]
    notes: tuple[str, ...]
    provenance: Provenance
    details: Mapping[str, Any] = field(default_factory=FrozenDict)
    exhibits: tuple[Exhibit, ...] = ()
    pictures: tuple[Picture, ...] = ()
    quantities: Mapping[str, Quantity] = field(default_factory=FrozenDict)
    units: Mapping[str, str] = field(default_factory=FrozenDict)
    descriptions: Mapping[str, str] = field(default_factory=FrozenDict)
    project: Mapping[str, str] = field(default_factory=FrozenDict)

    @property
    def targets(self) -> dict[str, Target]:
        """Each target by its name, `annual_pf` among them."""
        annual = self.details.get("risk", {}).get("target")
        parts = {**self.systems, **self.limit_states}.items()
        own = {name: part.target for name, part in parts if part.target}
        return {ANNUAL: Target(**annual), **own} if annual else own

    @property
    def converged(self) -> bool:
        """False if any limit state or system has the status `not_converged`."""
        parts = (*self.limit_states.values(), *self.systems.values(), self.top_event)
        return all(part.status != "not_converged" for part in parts)

    @property
    def sensitivities(self) -> "pd.DataFrame":
        """A row for each datum of each limit state and system."""
        import pandas as pd

        numbers = ["value", "dbeta", "dpf", "relative"]
        frame = pd.DataFrame(sensitivity_rows(self), columns=["name", "datum", *numbers])
        return frame.astype(dict.fromkeys(numbers, float))


def sensitivity_rows(result: Result) -> list[tuple[Any, ...]]:
    return [
        (name, datum, s.value, s.dbeta, s.dpf, s.relative)
        for name, part in {**result.limit_states, **result.systems}.items()
        for datum, s in part.sensitivities.items()
    ]


def design_points(part: LimitStateResult) -> list[FurtherPoint]:
    first = [] if part.beta is None else [FurtherPoint(part.beta, part.design_point, part.alpha)]
    return [*first, *part.further_design_points]


def best_pf(part: Reliability) -> float | None:
    """The figure that the result recommends. Where no sample failed, that is the bound."""
    run = part.simulation
    if part.recommended == "simulation" and run is not None:
        return run.upper_bound if run.pf is None else run.pf
    return part.pf


def best_beta(part: Reliability) -> float | None:
    """That of the recommended pf: infinite where it cannot fail, None where it is not known."""
    if part.recommended == "simulation" and (pf := best_pf(part)) is not None:
        return -NormalDist().inv_cdf(pf) if 0 < pf < 1 else math.copysign(math.inf, 0.5 - pf)
    return first_order_beta(part)


def first_order_beta(part: Reliability) -> float | None:
    return {"no_failure_found": math.inf, "always_fails": -math.inf}.get(part.status, part.beta)


def best_sensitivities(part: Reliability) -> Mapping[str, Sensitivity]:
    """Those of the figure that the result recommends, where it has any."""
    run = part.simulation if part.recommended == "simulation" else None
    return run.sensitivities if run and run.sensitivities else part.sensitivities


def best_annual_pf(risk: Mapping[str, Any]) -> float:
    """The figure that `details.risk` recommends."""
    return risk["annual_pf_simulated" if risk["recommended"] == "simulation" else "annual_pf"]


def best_annual_slopes(risk: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Each datum's value, and the derivative of that figure. An older result has only one."""
    key = "dpf_simulated" if risk["recommended"] == "simulation" else "dpf"
    return {d: (s["value"], s.get(key, s["dpf"]) or 0.0) for d, s in risk["sensitivities"].items()}
