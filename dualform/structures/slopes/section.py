"""A slope's cross-section, turned so that it slides to the right."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dualform.structures.slopes.lines import Line


@dataclass(frozen=True)
class Soil:
    """Each value is a number, or the name of a variable or constant."""

    name: str
    cohesion: float | str
    friction_angle: float | str
    unit_weight: float | str
    ru: float | str | None


@dataclass(frozen=True, eq=False)
class Section:
    ground: Line
    tops: tuple[Line, ...]
    """Of the second layer on, cut off at the ground."""
    soils: tuple[Soil, ...]
    water: Mapping[float | str, Line]
    """The piezometric line is the sum of these, each times its key: 1, or a name's value."""
    water_unit_weight: float | str
    head_correction: bool
    bottom: float
    side: int = 1
    """-1 if this is the mirror image of the user's section."""

    def mirrored(self) -> "Section":
        return replace(
            self,
            ground=self.ground.mirrored(),
            tops=tuple(top.mirrored() for top in self.tops),
            water={key: line.mirrored() for key, line in self.water.items()},
            side=-self.side,
        )

    @cached_property
    def height(self) -> float:
        return float(np.ptp(self.ground.y))

    @property
    def values(self) -> list[Any]:
        soils = (v for s in self.soils for v in (s.cohesion, s.friction_angle, s.unit_weight, s.ru))
        return [*soils, *self.water, self.water_unit_weight]
