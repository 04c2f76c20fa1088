"""The limit state of sliding, and the figures that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pyomo.core import Expr_if

from dualform.structures import values
from dualform.structures.gravity_dam import statics
from dualform.structures.gravity_dam.averaging import Strengths
from dualform.structures.values import value_of


@dataclass(frozen=True)
class Sliding:
    dam: statics.Dam
    strengths: Strengths

    def __call__(self, block: Any, x: Any) -> Any:
        """It has the sign of F - 1, and no pole where the reservoir is empty."""
        found = self.figures(x)
        margin = (found["resistance"] - found["shear"]) / found["weight"]
        return Expr_if(found["stands"] > 0, margin, -1)

    def evaluate(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """`figures`, for numbers and arrays."""
        return _vectorised(self)(x)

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
            "reservoir": value_of(self.dam.reservoir, x),
            "tailwater": value_of(self.dam.tailwater, x),
            "drains": value_of(self.dam.drains[0] if self.dam.drains else 0, x),
        }


@lru_cache(maxsize=8)
def _vectorised(sliding: Sliding) -> Any:
    return values.vectorised(sliding.figures)
