"""The [slope] table of a case file."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, Strict

from dualform.errors import InputError, within
from dualform.frozen import FrozenDict
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.slopes import doubts, review, safety
from dualform.structures.slopes.all_circles import AllCircles
from dualform.structures.slopes.blocks import Circle
from dualform.structures.slopes.circles import from_centres
from dualform.structures.slopes.description import SlopeDescription
from dualform.structures.slopes.equilibrium import forces
from dualform.structures.slopes.lines import Line, left_to_right
from dualform.structures.slopes.pool import MECHANISMS, Assessor, Pool
from dualform.structures.slopes.search import MOST_SURFACES, check_fit, search
from dualform.structures.slopes.section import Section, Soil
from dualform.structures.values import Coordinate, Value

_MOST_POINTS = 500
Points = Annotated[
    tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=2, max_length=_MOST_POINTS)
]
# Without min_depth, cohesionless soil would draw the search to a skin of no thickness.
_THINNEST = 0.01


class Layer(Schema):
    name: Text | None = None
    top: Points | None = Field(None, description="From the second layer on")
    cohesion: Value
    friction_angle: Value = Field(description="Degrees")
    unit_weight: Value
    ru: Value | None = Field(None, description="In place of the piezometric line's pressure")


class SlopeTable(Table):
    """A slope of layered soil, checked on circular slip surfaces."""

    method: Literal["fellenius", "bishop", "spencer"] = "bishop"
    ground: Points
    layers: tuple[Layer, ...] = Field(min_length=1, max_length=30, description="From the top down")
    face: Literal["left", "right", "both"] = "both"
    bottom: Coordinate | None = Field(None, description="y of the hard stratum")
    piezometric_line: (
        Annotated[
            tuple[tuple[Coordinate, Value], ...], Field(min_length=2, max_length=_MOST_POINTS)
        ]
        | None
    ) = None
    water_unit_weight: Value = 9.81
    head_correction: Annotated[bool, Strict()] = Field(
        False, description="Head times cos^2 of the line's slope"
    )
    min_depth: Number = Field(0, ge=0)
    circles: tuple[tuple[Coordinate, Coordinate, Annotated[Coordinate, Field(gt=0)]], ...] = Field(
        (), max_length=200, description="[xc, yc, r] each, in place of the search"
    )
    slices: Annotated[int, Strict()] = Field(40, ge=8, le=200)

    def contribute(self, inputs: Space) -> Contribution:
        """The search is left to an analysis. Until then, any name that it could give will do."""
        with within("slope"):
            section = self._section(inputs)
            used = tuple(values.names(section.values))
            if not self.circles:
                check_fit(self._faces(section), self._depth(section))
        own = inputs.part(used)
        whole = partial(
            _searched,
            self,
            FrozenDict(own.variables),
            FrozenDict(own.constants),
            own.pairs,
            own.quantities,
        )
        if self.circles:
            return whole()
        names = [f"surface_{i + 1}" for i in range(MOST_SURFACES)]
        return Contribution(
            dict.fromkeys(names, "1"), {"slope": {"any": names}}, consulted=used, later=whole
        )

    def _depth(self, section: Section) -> float:
        return max(self.min_depth, _THINNEST * section.height)

    def _contribution(self, inputs: Space) -> Contribution:
        with within("slope"):
            section = self._section(inputs)
            assessor, depth = (
                Assessor(section, inputs, self.method, self.slices),
                self._depth(section),
            )
            found = None if self.circles else search(assessor, self._faces(section), depth)
            surfaces = found.pool[found.surfaces] if found else self._given(assessor)
        names = [f"{'surface' if found else 'circle'}_{i + 1}" for i in range(len(surfaces))]
        factors = surfaces.factor.tolist()
        random = found is not None and np.isfinite(found.pool.beta).any()
        return Contribution(
            {n: Circle.of(assessor, surfaces[[i]]) for i, n in enumerate(names)},
            {"slope": {"any": names}},
            labels={
                name: "{}, ({:.4g}, {:.4g}), r {:.4g}".format(
                    MECHANISMS[surfaces.mechanism[i]], *surfaces.circle(i)
                )
                for i, name in enumerate(names)
            },
            warnings=tuple(doubts.of_section(section, inputs)),
            review=review.SlopeReview(
                assessor, names, surfaces, found, 0 if self.min_depth >= depth else depth
            ),
            describe=SlopeDescription(assessor, names, surfaces, found, self.min_depth),
            consulted=tuple(inputs.means),
            chosen_by=tuple(inputs.means),
            g_at_means={name: factor - 1 for name, factor in zip(names, factors)},
            in_full={"slope": AllCircles(assessor, found)} if found and random else {},
        )

    def _section(self, inputs: Space) -> Section:
        ground = Line.through(left_to_right("ground", self.ground))
        if not np.ptp(ground.y):
            raise InputError(f"ground is flat, at y = {ground.y[0]:g} throughout. Give it a slope.")
        bottom = -math.inf if self.bottom is None else self.bottom
        if ground.y[low := np.argmin(ground.y)] < bottom:
            raise InputError(
                f"ground lies below bottom ({bottom:g}) at ({ground.x[low]:g}, {ground.y[low]:g}). "
                "Lower bottom."
            )
        values.check("water_unit_weight", self.water_unit_weight, inputs, above=0)
        return Section(
            ground,
            tuple(ground.below(top) for top in self._tops(ground)),
            tuple(
                _soil(layer, number, inputs) for number, layer in enumerate(self.layers, start=1)
            ),
            self._water(inputs),
            self.water_unit_weight,
            self.head_correction,
            bottom,
        )

    def _tops(self, ground: Line) -> list[Line]:
        if self.layers[0].top is not None:
            raise InputError(
                "layers[1] has a top, but the first layer's top is the ground. Remove it."
            )
        tops: list[Line] = []
        for number, layer in enumerate(self.layers[1:], start=2):
            if layer.top is None:
                raise InputError(f"layers[{number}].top is missing. Give it as [[x, y], ...].")
            top = Line.through(left_to_right(f"layers[{number}].top", layer.top))
            x = ground.sides(top, *tops)
            # What lies above the ground is cut off, so it cannot cross anything.
            above = np.minimum(top.at(x), ground.at(x)) - (tops[-1] if tops else ground).at(x)
            if above[i := np.argmax(above)] > 1e-6 * np.ptp(ground.x):
                raise InputError(
                    f"layers[{number}].top crosses above that of layers[{number - 1}]: at x = "
                    f"{x[i]:z.6g} it is at y = {top.at(x[i]):z.6g}. List the layers from the top "
                    "down, and let them at most touch."
                )
            tops.append(top)
        return tops

    def _water(self, inputs: Space) -> dict[float | str, Line]:
        if self.piezometric_line is None:
            return {}
        for number, (_, y) in enumerate(self.piezometric_line, start=1):
            values.check(f"y of piezometric_line[{number}]", y, inputs)
        points = left_to_right("piezometric_line", self.piezometric_line)
        lines: dict[float | str, Line] = {
            1.0: Line.through([(x, 0 if isinstance(y, str) else y) for x, y in points])
        }
        for name in values.names(y for _, y in points):
            lines[name] = Line.through([(x, y == name) for x, y in points])
        return lines

    def _faces(self, section: Section) -> list[Section]:
        faces = {"right": section, "left": section.mirrored()}
        falling = [
            s
            for name, s in faces.items()
            if self.face in (name, "both") and np.diff(s.ground.y).min() < 0
        ]
        if not falling:
            raise InputError(
                f"face is {self.face!r}, but the ground nowhere falls to the {self.face}. Change "
                "or remove it."
            )
        return falling

    def _given(self, assessor: Assessor) -> Pool:
        pools = []
        for number, (xc, yc, radius) in enumerate(self.circles, start=1):
            with within(f"circles[{number}], ({xc:g}, {yc:g}, {radius:g})"):
                pools.append(_given_circle(assessor, xc, yc, radius))
        return Pool.joined(pools)


@lru_cache(maxsize=2)
def _searched(table: SlopeTable, *own: Any) -> Contribution:
    """Again only if a datum of the slope itself has changed. `own` is what makes its Space."""
    return table._contribution(Space(*own))


def _given_circle(assessor: Assessor, xc: float, yc: float, radius: float) -> Pool:
    """It slides whichever way its weight turns it."""
    for turned in (assessor.section, assessor.section.mirrored()):
        arcs = from_centres(turned, *np.array([[turned.side * xc], [yc], [radius]]))
        if np.isnan(arcs.left[0]):
            raise InputError(
                "the circle does not cut the ground twice below its centre. Move it, or extend the "
                "ground line."
            )
        if (
            lowest := arcs.y(arcs.xc.clip(arcs.left, arcs.right)[:, None]).min()
        ) < turned.bottom - 1e-6 * radius:
            raise InputError(
                f"the circle reaches y = {lowest:g}, below bottom. Raise it, or lower bottom."
            )
        pool = assessor.assess(turned, arcs, np.full((1, 3), np.nan))
        loads = forces(turned, pool.slices, assessor.space.means)
        if loads.driving[0] > 1e-6 * loads.weight.sum():
            if np.isnan(safety.factor_of_safety(loads, assessor.method)[0]):
                raise InputError(
                    f"{assessor.method}'s equations have no solution on this circle. Try a flatter "
                    "one, or another method."
                )
            return replace(pool, unsolved=np.zeros(1, dtype=bool))
    raise InputError(
        "nothing drives this circle: its weight is balanced about its centre. Move it."
    )


def _soil(layer: Layer, number: int, inputs: Space) -> Soil:
    key = f"layers[{number}]"
    values.check(f"{key}.cohesion", layer.cohesion, inputs, least=0)
    values.check(f"{key}.friction_angle", layer.friction_angle, inputs, least=0, most=80)
    values.check(f"{key}.unit_weight", layer.unit_weight, inputs, above=0)
    values.check(f"{key}.ru", layer.ru or 0, inputs, least=0, most=1)
    return Soil(
        layer.name or f"layer {number}",
        layer.cohesion,
        layer.friction_angle,
        layer.unit_weight,
        layer.ru,
    )
