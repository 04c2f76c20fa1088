"""The limit state of sliding, and the figures that go with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo.core import Expr_if

from dualform.models import values
from dualform.models.gravity_dam import statics
from dualform.models.gravity_dam.averaging import Strengths


@dataclass(frozen=True, eq=False)
class Sliding:
    dam: statics.Dam
    strengths: Strengths

    def __call__(self, block: Any, x: Any) -> Any:
        """It has the sign of F - 1, and no pole where the reservoir is empty."""
        found = self.figures(x)
        margin = (found["resistance"] - found["shear"]) / found["weight"]
        return Expr_if(found["stands"] > 0, margin, -1)

    def __getstate__(self) -> dict[str, Any]:
        return {"dam": self.dam, "strengths": self.strengths}

    @cached_property
    def evaluate(self) -> Any:
        """`figures`, for numbers and arrays."""
        return values.vectorised(self.figures)

    def figures(self, x: Any) -> dict[str, Any]:
        base = statics.base(self.dam, x)
        friction, cohesion = self.strengths.averaged(base, x)
        contact = self.dam.polygon.base - base.crack
        return {
            **vars(base),
            "contact": contact,
            "friction": friction,
            "cohesion": cohesion,
            "resistance": base.normal * friction + contact * cohesion,
            "reservoir": values.of(self.dam.reservoir, x),
            "tailwater": values.of(self.dam.tailwater, x),
            "drains": values.of(self.dam.drains[0] if self.dam.drains else 0, x),
        }
