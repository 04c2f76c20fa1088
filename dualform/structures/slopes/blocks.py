"""One slip circle as a Pyomo block rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.structures.slopes import safety
from dualform.structures.slopes.equilibrium import forces, lifted
from dualform.structures.slopes.pool import Assessor, Pool
from dualform.structures.slopes.section import Section
from dualform.structures.slopes.slices import Slices


@dataclass(frozen=True, eq=False)
class Circle:
    section: Section
    slices: Slices
    form: str
    """fellenius; bishop, at F = 1; bishop_implicit; or spencer."""
    driving: float
    """This and the rest are at the means: scales and starting values."""
    factor: float
    slope: float

    @classmethod
    def of(cls, assessor: Assessor, circle: Pool) -> "Circle":
        """`circle` is a pool of one."""
        slices, form = circle.slices, "bishop" if circle.unsolved[0] else assessor.method
        loads = forces(assessor.section, slices, assessor.space.means)
        if form == "bishop" and loads.wedged()[0]:
            form = "bishop_implicit"
        slope = safety.spencer(loads)[1][0] if form == "spencer" else np.nan
        driving, factor = float(loads.driving[0]), float(circle.factor[0])
        return cls(assessor.section, slices[0], form, driving, factor, float(slope))

    def __call__(self, block: Any, x: Any) -> Any:
        loads = forces(self.section, self.slices, x)
        if self.form in ("fellenius", "bishop"):
            # It has the sign of F - 1, needs no iteration, and has no pole.
            return (loads.resisting(self.form) - loads.driving) / self.driving
        block.F = pyo.Var(bounds=(0, None), initialize=self.factor)
        if self.form == "spencer":
            block.interslice_slope = pyo.Var(bounds=self._admissible, initialize=self.slope)
            force, moment = loads.spencer(lifted(block.F), lifted(block.interslice_slope))
            block.force = pyo.Constraint(expr=force / self.driving == 0)
        else:
            moment = loads.resisting("bishop", lifted(block.F)) - block.F * loads.driving
        block.moment = pyo.Constraint(expr=moment / self.driving == 0)
        return block.F - 1

    @property
    def _admissible(self) -> tuple[float, float]:
        """The equations have false roots where the interslice forces turn past a base's normal."""
        tangents = self.slices.sin / self.slices.cos
        low, high = -1 / max(tangents.max(), 0.1), -1 / min(tangents.min(), -0.1)
        return float(min(low, self.slope - 0.4)), float(max(high, self.slope + 0.4))
