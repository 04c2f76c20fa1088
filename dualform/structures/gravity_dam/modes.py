"""The ways in which a dam fails on a plane, as block rules; and the figures that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.expressions.formula import radians
from dualform.structures import values
from dualform.structures.gravity_dam import statics
from dualform.structures.gravity_dam.averaging import Strengths
from dualform.structures.gravity_dam.loads import Dam, Force, Value
from dualform.structures.values import value_of

Figures = Mapping[str, Any]


@dataclass(frozen=True)
class Plane:
    """The base, or a lift joint."""

    dam: Dam
    strengths: Strengths
    angle: Value = 0.0

    def evaluate(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """`figures`, for numbers and arrays."""
        return _vectorised(self)[0](x)

    def forces(self, found: Figures) -> list[Force]:
        """With their numbers in these figures, for one state."""
        return [
            Force(
                f.name,
                f.vertical,
                float(found[f"size {i}"]),
                float(found[f"moment {i}"]),
                f.overturns,
                f.at,
            )
            for i, f in enumerate(_vectorised(self)[1])
        ]

    def figures(self, x: Any) -> dict[str, Any]:
        dam, base = self.dam, statics.base(self.dam, x)
        friction, cohesion = self.strengths.averaged(base, x)
        contact, tilt = dam.polygon.base - base.crack, radians(value_of(self.angle, x))
        cos, sin = pyo.cos(tilt), pyo.sin(tilt)
        pressing, area = base.normal * cos + base.shear * sin, contact / cos
        return {
            **vars(base),
            "weight": base.weight,
            "friction": friction,
            "cohesion": cohesion,
            "pressing": pressing,
            "area": area,
            "resistance": pressing * friction + area * cohesion,
            "driving": base.shear * cos - base.normal * sin,
            "compliance": statics.compliance(base, dam.polygon.base),
            "steadying": sum(f.moment for f in base.forces if not f.overturns),
            "overturning": -sum(f.moment for f in base.forces if f.overturns),
            "reservoir": value_of(dam.reservoir, x),
            "tailwater": value_of(dam.tailwater, x),
            "drains": value_of(dam.drains[0] if dam.drains else 0, x),
        }


@lru_cache(maxsize=64)
def _vectorised(plane: Plane) -> tuple[Any, list[Force]]:
    forces: list[Force] = []

    def figures(x: Any) -> dict[str, Any]:
        found = plane.figures(x)
        forces.extend(found.pop("forces"))
        return found | {
            f"{key} {i}": getattr(f, key)
            for i, f in enumerate(forces)
            for key in ("size", "moment")
        }

    return values.vectorised(figures), forces


@dataclass(frozen=True)
class Sliding:
    plane: Plane

    def __call__(self, block: Any, x: Any) -> Any:
        """It has the sign of F - 1, and no pole where the reservoir is empty."""
        found = self.plane.figures(x)
        margin = (found["resistance"] - found["driving"]) / found["weight"]
        return pyo.Expr_if(found["stands"] > 0, margin, -1)

    def factor(self, found: Figures, x: Any = None) -> Array:
        return np.where(found["stands"] > 0, _ratio(found["resistance"], found["driving"]), 0.0)


@dataclass(frozen=True)
class Overturning:
    plane: Plane

    def __call__(self, block: Any, x: Any) -> Any:
        """Likewise."""
        base = statics.base(self.plane.dam, x)
        return base.turning / (base.weight * self.plane.dam.polygon.base)

    def factor(self, found: Figures, x: Any = None) -> Array:
        return _ratio(found["steadying"], found["overturning"])


@dataclass(frozen=True)
class Bearing:
    plane: Plane
    strength: Value

    def __call__(self, block: Any, x: Any) -> Any:
        base = statics.base(self.plane.dam, x)
        factor = value_of(self.strength, x) * statics.compliance(base, self.plane.dam.polygon.base)
        return pyo.Expr_if(base.stands > 0, factor - 1, -1)

    def factor(self, found: Figures, x: Any) -> Array:
        return np.where(found["stands"] > 0, value_of(self.strength, x) * found["compliance"], 0.0)


Mode = Sliding | Overturning | Bearing


@np.errstate(all="ignore")
def _ratio(resisting: Any, driving: Any) -> Array:
    """Infinite where nothing drives."""
    return np.where(driving > 0, np.divide(resisting, driving), np.inf)
