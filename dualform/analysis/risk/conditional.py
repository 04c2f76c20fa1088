"""The analysis of a case under one set of loads, as the annual risk needs it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from dualform.analysis.evaluation import Evaluation, evaluate
from dualform.analysis.first_order import Task
from dualform.caveats import Caveat
from dualform.models.case import Case, problem_of
from dualform.models.events import Event
from dualform.models.result import best_pf
from dualform.solvers.ipopt.routes import Route

CERTAIN = 38.0
"""A beta that stands for no failure at all, or with its sign turned, for certain failure."""


def index(pf: float | None) -> float:
    return float(np.clip(-ndtri(pf or 0.0), -CERTAIN, CERTAIN))


def under(states: Sequence[Case], failure: str | None, route: Route) -> list["Conditional"]:
    tasks = [Task.of(p, [p.event(failure)]) for p in map(problem_of, states)]
    evaluations = evaluate(tasks, states[0].simulation, route) if tasks else []
    return [Conditional(task.events[0], found) for task, found in zip(tasks, evaluations)]


class Conditional:
    """First-order, until it is simulated. It always is where there is no design point."""

    def __init__(self, event: Event, evaluation: Evaluation) -> None:
        self.event, self.evaluation = event, evaluation
        self._read()
        if self.record.status == "not_converged":
            self.simulate()

    def simulate(self, target_cov: float | None = None) -> None:
        self.evaluation.simulate(target_cov=target_cov)
        self._read()

    def _read(self) -> None:
        records = self.evaluation.records()
        self.record = records.systems[self.event]
        self.warnings = [*self.evaluation.problem.warnings, *records.warnings]
        if self.stands_in:
            text = "a design point was not found, so a simulated pf stands in, with no duals."
            self.warnings.append(Caveat("stands_in", "", text))

    @property
    def stands_in(self) -> bool:
        return self.record.status == "not_converged"

    @property
    def beta(self) -> float:
        """First-order, or else what stands in for that."""
        if self.record.beta is None:
            return index(best_pf(self.record) if self.stands_in else self.record.pf)
        return float(np.clip(self.record.beta, -CERTAIN, CERTAIN))

    @property
    def slopes(self) -> Mapping[str, float]:
        """dbeta by each datum."""
        found = self.record.sensitivities if abs(self.beta) < CERTAIN else {}
        return {datum: s.dbeta for datum, s in found.items() if s.dbeta is not None}

    @property
    def corrections(self) -> Mapping[str, float]:
        """What simulation adds to each of those, where it has moved beta."""
        run, first = self.record.simulation, self.slopes
        if run is None or not (self.stands_in or self.simulated[0] != self.beta):
            return {}
        return {
            datum: s.dbeta - first.get(datum, 0)
            for datum, s in run.sensitivities.items()
            if s.dbeta is not None
        }

    @property
    def noise(self) -> float:
        """The cov of the pf that `beta` stands for."""
        return self.simulated[1] if self.stands_in else 0.0

    @property
    def simulated(self) -> tuple[float, float]:
        """beta by simulation, and the cov of its pf. A rough simulation, or that of a plane, says
        less than the first-order figure, unless it contradicts that."""
        run = self.record.simulation
        if run is None:
            return self.beta, 0.0
        if self.record.recommended == "simulation":
            return index(best_pf(self.record)), 1.0 if run.cov is None else run.cov
        if self.evaluation.is_exact(self.event) or not run.pf_defined or (run.cov or 0) > 0.25:
            return self.beta, 0.0
        if run.pf_defined < 0.98 * (run.pf or 0) or self.beta < -2:
            return self.beta, 0.0
        return index(run.pf), run.cov or 0.0
