"""One slip surface as a Pyomo block rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.structures.slopes import safety
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.equilibrium import RIGOROUS
from dualform.structures.slopes.fields import Fields
from dualform.structures.slopes.loading import forces, lifted
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices


@dataclass(frozen=True, eq=False)
class Surface:
    section: Section
    slices: Slices
    method: str
    implicit: bool
    unit: float
    """This and the next two are at the means: a scale, and starting values."""
    factor: float
    slope: float
    frozen: Array
    fields: Fields | None
    shapes: Array
    """Of each field, along the surface: the design point has these, times its averages."""
    averages: tuple[dict[str, float], ...]
    """In terms of the modes."""

    @classmethod
    def of(cls, chosen: Chosen, i: int) -> "Surface":
        assessor, pool, slices = chosen.assessor, chosen.pool, chosen.slices[[i]]
        loads, method = forces(assessor.section, slices, assessor.means), assessor.method
        if pool.unsolved[i] and pool.round[i]:
            method = "bishop"
        rigorous = method in RIGOROUS and not pool.unsolved[i]
        return cls(
            assessor.section,
            slices[0],
            method,
            rigorous or bool(method == "bishop" and loads.wedged()[0]),
            float(loads.driving[0]),
            float(pool.factor[i]),
            float(safety.balanced(loads, method).slope[0]) if rigorous else np.nan,
            pool.frozen[i],
            assessor.fields,
            chosen.trial.shapes[i],
            tuple(
                {n: a for n, a in zip(modes.names, modes.averages[i].tolist()) if abs(a) > 1e-4}
                for modes in chosen.modes
            ),
        )

    def __call__(self, block: Any, x: Any) -> Any:
        loads = forces(self.section, self.slices, self._values(x))
        # An explicit form has the sign of F - 1, needs no iteration, and has no pole.
        if not self.implicit and self.method in RIGOROUS:
            return (
                loads.between_slices(self.method).margins(*self.frozen.tolist()).sum() / self.unit
            )
        if not self.implicit:
            return (loads.resistances(self.method).sum() - loads.driving) / self.unit
        block.F = pyo.Var(bounds=(0, None), initialize=self.factor)
        if self.method in RIGOROUS:
            block.interslice_slope = pyo.Var(bounds=self._admissible, initialize=self.slope)
            equations = loads.between_slices(self.method)
            force, moment = equations.residuals(lifted(block.F), lifted(block.interslice_slope))
            block.force = pyo.Constraint(expr=force / self.unit == 0)
        else:
            moment = loads.resistances("bishop", lifted(block.F)).sum() - block.F * loads.driving
        block.moment = pyo.Constraint(expr=moment / self.unit == 0)
        return block.F - 1

    def _values(self, x: Any) -> Any:
        if not self.fields:
            return x
        own = [
            shape * lifted(sum(a * x[name] for name, a in average.items()))
            for shape, average in zip(self.shapes, self.averages)
        ]
        changes = {d: lifted(x[d] - value) for d, value in self.fields.space.data.items()}
        return _Beside(x, dict(self.fields.strengths(own, changes, np.frompyfunc(pyo.exp, 1, 1))))

    @property
    def _admissible(self) -> tuple[float, float]:
        """The equations have false roots where the interslice forces turn past a base's normal."""
        tangents = self.slices.sin / self.slices.cos
        if self.method == "morgenstern_price":
            tangents = tangents * (self.slices.hump[1:] + self.slices.hump[:-1]) / 2
        low, high = -1 / max(tangents.max(), 0.1), -1 / min(tangents.min(), -0.1)
        return float(min(low, self.slope - 0.4)), float(max(high, self.slope + 0.4))


@dataclass(frozen=True)
class _Beside:
    """A rule's `x`, with some names standing for other things."""

    x: Any
    own: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.own[name] if name in self.own else self.x[name]
