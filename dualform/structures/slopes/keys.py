"""The keys of [slope] that describe its section, and their checks."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, Strict

from dualform import limits
from dualform.errors import InputError, listed
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.section.lines import Line, left_to_right
from dualform.structures.section.polygons import polygon
from dualform.structures.seepage.section import Zone as SeepageZone
from dualform.structures.slopes.section import Load, Section, Soil
from dualform.structures.values import Coordinate, Points, Value

# The least, the most, and what each must be above.
_RANGES = (
    dict.fromkeys(("cohesion", "undrained_strength", "strength_gradient"), (0.0,))
    | dict.fromkeys(("unit_weight", "saturated_unit_weight"), (-math.inf, math.inf, 0))
    | {"friction_angle": (0, 80), "ru": (0, 1)}
)
Length = Annotated[Number, Field(gt=0, le=1e12)]


class Material(Schema):
    name: Text | None = None
    cohesion: Value | None = None
    friction_angle: Value | None = Field(None, description="Degrees")
    unit_weight: Value
    ru: Value | None = Field(None, description="In place of the piezometric line's pressure")
    saturated_unit_weight: Value | None = Field(None, description="Below the piezometric line")
    undrained_strength: Value | None = Field(None, description="In place of cohesion and friction")
    strength_gradient: Value | None = Field(None, description="Per unit of depth below the datum")
    strength_datum: Coordinate | None = None
    scale_of_fluctuation: tuple[Length, Length] | None = Field(
        None, description="[horizontal, vertical]: makes its strengths random fields"
    )
    permeability: Value | None = Field(None, description="Horizontal, for [seepage]")
    anisotropy: Value = Field(1.0, description="The vertical permeability over the horizontal")


class Layer(Material):
    top: Points | None = Field(None, description="From the second layer on")


class Zone(Material):
    polygon: Points


class Surcharge(Schema):
    """A strip, with from, to and pressure; or a line load, with at and force."""

    start: Coordinate | None = Field(None, alias="from")
    to: Coordinate | None = None
    pressure: values.OneOrTwo | None = Field(None, description="Or [at from, at to]")
    at: Coordinate | None = None
    force: Value | None = None

    model_config = ConfigDict(serialize_by_alias=True)


class Crack(Schema):
    depth: Number = Field(ge=0, le=1e8)
    water: Value = Field(0.0, description="The share of its depth that is filled")


class SectionKeys(Table):
    ground: Points
    layers: tuple[Layer, ...] = Field(min_length=1, max_length=30, description="From the top down")
    zones: tuple[Zone, ...] = Field((), max_length=limits.ZONES, description="A later one wins")
    bottom: Coordinate | None = Field(None, description="y of the hard stratum")
    piezometric_line: (
        Annotated[
            tuple[tuple[Coordinate, Value], ...], Field(min_length=2, max_length=limits.LINE_POINTS)
        ]
        | None
    ) = None
    water_unit_weight: Value = 9.81
    head_correction: Annotated[bool, Strict()] = Field(
        False, description="Head times cos^2 of the line's slope"
    )
    pore_pressure: Literal["seepage"] | None = Field(None, description="In place of a line")
    surcharges: tuple[Surcharge, ...] = Field((), max_length=20)
    seismic_coefficient: Value = Field(0.0, description="Horizontal, as a share of gravity")
    tension_crack: Crack | None = None

    @property
    def materials(self) -> dict[str, Material]:
        """By where the case gives them."""
        kinds = {"layers": self.layers, "zones": self.zones}.items()
        return {f"{kind}[{i + 1}]": own for kind, every in kinds for i, own in enumerate(every)}

    def section(self, inputs: Space) -> Section:
        ground = Line.through(left_to_right("ground", self.ground))
        if not np.ptp(ground.y):
            raise InputError(f"ground is flat, at y = {ground.y[0]:g} throughout. Give it a slope.")
        bottom = -math.inf if self.bottom is None else self.bottom
        if ground.y[low := np.argmin(ground.y)] < bottom:
            raise InputError(
                f"ground lies below bottom ({bottom:g}) at ({ground.x[low]:g}, {ground.y[low]:g}). "
                "Lower bottom."
            )
        corners = sum(len(zone.polygon) for zone in self.zones)
        limits.check(corners, limits.ZONE_POINTS, "points in all the zones", "Simplify them.")
        crack = self.tension_crack or Crack(depth=0)
        values.check("water_unit_weight", self.water_unit_weight, inputs, above=0)
        values.check("seismic_coefficient", self.seismic_coefficient, inputs, least=0, most=1)
        values.check("tension_crack.water", crack.water, inputs, least=0, most=1)
        return Section(
            ground,
            tuple(ground.below(top) for top in self._tops(ground)),
            tuple(_soil(key, own, inputs) for key, own in self.materials.items()),
            self._water(inputs),
            self.water_unit_weight,
            self.head_correction,
            bottom,
            tuple(
                polygon(f"zones[{i + 1}]{f' ({zone.name})' * bool(zone.name)}", zone.polygon)
                for i, zone in enumerate(self.zones)
            ),
            tuple(
                load
                for i, own in enumerate(self.surcharges)
                for load in _loads(f"surcharges[{i + 1}]", own, inputs)
            ),
            self.seismic_coefficient,
            crack.depth,
            crack.water if crack.depth else 0.0,
        )

    def seepage_zones(self, inputs: Space) -> list[SeepageZone]:
        if self.bottom is None:
            raise InputError("its section is that of [slope], which has no bottom. Add one there.")
        section, zones = self.section(inputs), []
        for (key, own), soil, region in zip(self.materials.items(), section.soils, section.regions):
            if own.permeability is None:
                raise InputError(f"slope.{key} has no permeability. Add one, or [[seepage.zones]].")
            values.check(f"slope.{key}.permeability", own.permeability, inputs, above=0)
            values.check(f"slope.{key}.anisotropy", own.anisotropy, inputs, above=0)
            zones += [SeepageZone(soil.name, region, own.permeability, own.anisotropy)] * bool(
                region.area
            )
        return zones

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


def _soil(key: str, own: Material, inputs: Space) -> Soil:
    given = {name for name, value in own if value is not None}
    if "undrained_strength" in given:
        if clash := [name for name in ("cohesion", "friction_angle", "ru") if name in given]:
            raise InputError(
                f"{key} has undrained_strength beside {listed(clash)}. Give one strength or the "
                "other: pore pressure does not affect an undrained one."
            )
    elif missing := [name for name in ("cohesion", "friction_angle") if name not in given]:
        raise InputError(f"{key}.{missing[0]} is missing. Add it, or give undrained_strength.")
    if (rise := given & {"strength_gradient", "strength_datum"}) and (
        len(rise) < 2 or "undrained_strength" not in given
    ):
        raise InputError(
            f"{key} needs undrained_strength, strength_gradient and strength_datum together. Add "
            "what is missing."
        )
    for name in (name for name in _RANGES if name in given):
        values.check(f"{key}.{name}", getattr(own, name), inputs, *_RANGES[name])
    return Soil(
        own.name or key.replace("s[", " ")[:-1],
        own.cohesion or own.undrained_strength or 0.0,
        own.friction_angle or 0.0,
        own.unit_weight,
        own.ru,
        own.saturated_unit_weight,
        own.strength_gradient or 0.0,
        own.strength_datum or 0.0,
        own.scale_of_fluctuation,
        key,
    )


def _loads(key: str, own: Surcharge, inputs: Space) -> list[Load]:
    given = {name for name, value in own if value is not None}
    if given == {"at", "force"}:
        parts: Any = [(own.at, own.at, own.force)]
    elif given == {"start", "to", "pressure"} and own.start != own.to:
        first, last = own.pressure if isinstance(own.pressure, tuple) else (own.pressure,) * 2
        parts = [(own.start, own.to, first), (own.to, own.start, last)]
    else:
        raise InputError(
            f"{key} is neither a strip nor a line load. Give from, another x as to, and pressure; "
            "or at and force."
        )
    for *_, value in parts:
        values.check(
            f"{key}.{'force' if own.at is not None else 'pressure'}", value, inputs, least=0
        )
    return [Load(*part) for part in parts]
