"""The [gravity_dam] table of a case file."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import shapely
from pydantic import Field, Strict

from dualform import limits
from dualform.errors import InputError, within
from dualform.frozen import FrozenDict
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.gravity_dam.averaging import Strengths
from dualform.structures.gravity_dam.description import DamDescription
from dualform.structures.gravity_dam.loads import Dam
from dualform.structures.gravity_dam.modes import Bearing, Mode, Overturning, Plane, Sliding
from dualform.structures.gravity_dam.polygon import Polygon
from dualform.structures.gravity_dam.review import DamReview
from dualform.structures.section.polygons import point_text
from dualform.structures.values import Coordinate, Value, value_of

_SCALE = "averaging.scale_of_fluctuation"
_MOST_CELLS = 150
_LEVELS = ("reservoir", "silt.level", "ice.depth", "earthquake.horizontal")
"""Below 0, each of these still means something."""
_polygon, _above = lru_cache(8)(Polygon.of), lru_cache(64)(Polygon.above)
_UNIT_WEIGHTS = ("concrete_unit_weight", "water_unit_weight")
_CUTOFF = "The crack is cut off and carries no added uplift, which is unconservative."


class Drains(Schema):
    distance: Value = Field(description="From the heel")
    uplift_factor: Value = Field(description="0: tailwater head at the drains; 1: no effect")


class Silt(Schema):
    level: Value
    unit_weight: Value = Field(description="Buoyant")
    pressure_coefficient: Value


class Ice(Schema):
    force: Value
    depth: Value = Field(0.0, description="Below the reservoir's surface")


class Earthquake(Schema):
    horizontal: Value = Field(description="As a share of gravity, downstream")
    vertical: Value = Field(0.0, description="Upwards")


class Anchor(Schema):
    position: tuple[Coordinate, Coordinate] = Field(description="Of its head")
    force: Value
    angle: Value = Field(0.0, description="Degrees from the vertical, pulling upstream")


class Joint(Schema):
    height: Coordinate
    friction: Value = Field(description="tan(phi)")
    cohesion: Value


class Averaging(Schema):
    method: Literal["none", "tests", "variance_reduction", "random_field"]
    count: Value | None = None
    scale_of_fluctuation: Value | None = None
    cell: Number | None = Field(None, gt=0, description="1 by default")


class GravityDamTable(Table):
    """A rigid section on a level base, in m, kN and kPa."""

    section: tuple[tuple[Coordinate, Coordinate], ...] = Field(min_length=3, max_length=200)
    width: Value | None = Field(None, description="Of the block; it matters only for averaging")
    concrete_unit_weight: Value
    water_unit_weight: Value = 9.81
    reservoir: Value
    tailwater: Value = 0.0
    crest_water: Value = Field(
        0.0, description="The share of the reservoir's pressure that acts on the crest"
    )
    drains: Drains | None = None
    crack: Literal["propagate", "cutoff"] = "propagate"
    friction: Value = Field(description="tan(phi)")
    cohesion: Value
    averaging: Averaging = Averaging(method="none")
    silt: Silt | None = None
    ice: Ice | None = None
    earthquake: Earthquake | None = None
    anchors: tuple[Anchor, ...] = Field((), max_length=50)
    base_angle: Value = Field(0.0, description="Degrees, rising towards the toe")
    joints: tuple[Joint, ...] = Field((), max_length=50)
    overturning: Annotated[bool, Strict()] = False
    bearing_strength: Value | None = None

    def contribute(self, inputs: Space) -> Contribution:
        scale = self.averaging.scale_of_fluctuation
        defaults = {_SCALE: scale} if isinstance(scale, float) else {}
        whole = Space(
            inputs.variables, {**defaults, **inputs.constants}, inputs.pairs, inputs.quantities
        )
        with within("gravity_dam"):
            dam = self._dam(inputs)
            strengths = self._strengths(whole, dam.polygon.base, _SCALE if defaults else scale)
            modes = dict(self._modes(Plane(dam, strengths, self.base_angle), inputs))
        sizes = {key: value for key, value, least, _ in self._ranges(dam.polygon) if least == 0}
        sizes |= {key: getattr(self, key) for key in (*_UNIT_WEIGHTS, "width")} | {
            _SCALE: strengths.scale
        }
        strong = (
            v
            for mode in modes.values()
            for v in (mode.plane.strengths.friction, mode.plane.strengths.cohesion)
        )
        used = values.names(
            [*dam.values, *strong, *sizes.values(), strengths.count, self.base_angle]
        )
        means, weights = (
            whole.numbers | whole.means,
            {key: getattr(self, key) for key in _UNIT_WEIGHTS},
        )
        figures = {
            plane: plane.evaluate(means) for plane in {mode.plane for mode in modes.values()}
        }
        return Contribution(
            modes,
            {"gravity_dam": {"any": list(modes)}} if len(modes) > 1 else {},
            constants=defaults,
            labels=self._labels(modes, strengths),
            notes=(_CUTOFF,) * (self.crack == "cutoff"),
            warnings=tuple(
                values.densities(
                    "gravity_dam",
                    {
                        key: value_of(v, means)
                        for key, v in (weights | self._silt_weight(means)).items()
                    },
                )
            ),
            review=DamReview(modes, {k: v for k, v in sizes.items() if k not in _LEVELS}),
            describe=DamDescription(modes, tuple(used)),
            consulted=tuple(used),
            chosen_by=tuple(used),
            g_at_means={n: float(m.factor(figures[m.plane], means)) - 1 for n, m in modes.items()},
        )

    def _silt_weight(self, means: Any) -> dict[str, Any]:
        """A buoyant one may be light, so only a heavy one is doubted."""
        heavy = self.silt and value_of(self.silt.unit_weight, means) > 50
        return {"silt.unit_weight": self.silt.unit_weight} if self.silt and heavy else {}

    def _labels(self, modes: dict[str, Mode], strengths: Strengths) -> dict[str, str]:
        named = {
            "bearing strength": self.bearing_strength,
            **{f"force of anchor {i + 1}": own.force for i, own in enumerate(self.anchors)},
            "silt level": self.silt and self.silt.level,
            "ice force": self.ice and self.ice.force,
            "horizontal acceleration": self.earthquake and self.earthquake.horizontal,
            "friction": self.friction,
            "cohesion": self.cohesion,
            "reservoir level": self.reservoir,
            "tailwater level": self.tailwater,
            "scale of fluctuation": strengths.scale,
            "uplift factor at the drains": self.drains and self.drains.uplift_factor,
        }
        joints = {
            f"joint_{i + 1}": f"sliding on the joint at {j.height:g} m"
            for i, j in enumerate(self.joints)
        }
        return {value: text for text, value in named.items() if isinstance(value, str)} | {
            name: joints.get(name, f"F against {name} at least 1") for name in modes
        }

    def _ranges(self, polygon: Polygon) -> Iterator[tuple[str, Any, float, float]]:
        """Each load's key and value, with the least and the most that its mean may be."""
        yield "reservoir", self.reservoir, 0, math.inf
        yield "crest_water", self.crest_water, 0, 1
        yield "base_angle", self.base_angle, -30, 30
        yield "bearing_strength", self.bearing_strength or 0.0, 0, math.inf
        groups: dict[str, Any] = {
            key: getattr(self, key) for key in ("drains", "silt", "ice", "earthquake")
        }
        groups |= {f"anchors[{i + 1}]": anchor for i, anchor in enumerate(self.anchors)}
        ends = {
            "distance": (0, polygon.base),
            "uplift_factor": (0, 1),
            "horizontal": (0, 3),
            "vertical": (-1, 1),
            "angle": (-90, 90),
        }
        for name, group in groups.items():
            for key, value in (item for item in group or () if item[0] != "position"):
                yield f"{name}.{key}", value, *ends.get(key, (0, math.inf))

    def _dam(self, inputs: Space) -> Dam:
        polygon = _polygon(self.section)
        for key in _UNIT_WEIGHTS:
            values.check(key, getattr(self, key), inputs, above=0)
        for key, value, least, most in self._ranges(polygon):
            values.check(key, value, inputs, least, most)
        values.check("tailwater", self.tailwater, inputs, 0, value_of(self.reservoir, inputs.means))
        for number, anchor in enumerate(self.anchors, start=1):
            if polygon.shape.distance(shapely.Point(anchor.position)) > 1e-4 * polygon.height:
                raise InputError(
                    f"anchors[{number}].position, {point_text(anchor.position)}, is outside the "
                    "section. Put the head on its outline, or inside."
                )
            if not anchor.position[1] > 0:
                raise InputError(
                    f"anchors[{number}].position is on the base, and so loads nothing. Give its "
                    f"head."
                )

        def given(group: Schema | None) -> Any:
            return group and tuple(value for _, value in group)

        return Dam(
            polygon,
            self.concrete_unit_weight,
            self.water_unit_weight,
            self.reservoir,
            self.tailwater,
            given(self.drains),
            self.crack == "propagate",
            self.crest_water,
            given(self.silt),
            given(self.ice),
            given(self.earthquake),
            tuple(map(given, self.anchors)),
        )

    def _modes(self, base: Plane, inputs: Space) -> Iterator[tuple[str, Mode]]:
        yield "sliding", Sliding(base)
        for number, joint in enumerate(self.joints, start=1):
            key, crest = f"joints[{number}]", base.dam.polygon.height
            if not 0 < joint.height < crest:
                raise InputError(
                    f"{key}.height is {joint.height:g}. It must lie between the base and the "
                    f"crest, at {crest:g}."
                )
            if (part := _above(base.dam.polygon, joint.height)) is None:
                raise InputError(
                    f"{key}, at {joint.height:g}, cuts the section in more than one piece. Move it."
                )
            _check_strengths(f"{key}.", joint, inputs)
            dam = replace(base.dam, polygon=part, drains=None)
            yield f"joint_{number}", Sliding(Plane(dam, Strengths(joint.friction, joint.cohesion)))
        if self.overturning:
            yield "overturning", Overturning(base)
        if self.bearing_strength is not None:
            yield "bearing", Bearing(base, self.bearing_strength)

    def _strengths(self, inputs: Space, length: float, scale: float | str | None) -> Strengths:
        _check_strengths("", self, inputs)
        width = values.check("width", 1.0 if self.width is None else self.width, inputs, above=0)
        method, count, cell = self.averaging.method, self.averaging.count, self.averaging.cell
        spatial = method in ("variance_reduction", "random_field")
        for key, value, needed in (
            ("count", count, method == "tests"),
            ("scale_of_fluctuation", scale, spatial),
        ):
            if (value is None) == needed:
                raise InputError(
                    f"averaging by {method} {'needs' if needed else 'takes no'} {key}. "
                    f"{'Add' if needed else 'Remove'} it."
                )
        if spatial and self.width is None:
            raise InputError(
                f"averaging by {method} needs width, the block's along the dam's axis. Add it."
            )
        if cell is not None and method != "random_field":
            raise InputError(f"averaging by {method} takes no cell. Remove it.")
        values.check("averaging.count", 1.0 if count is None else count, inputs, least=1)
        if scale is not None:
            values.check(
                _SCALE, scale, inputs, **{"least" if method == "random_field" else "above": 0}
            )
        along, across = (max(1, round(min(side / (cell or 1), 1e9))) for side in (length, width))
        if method == "random_field":
            limits.check(
                max(along, across),
                _MOST_CELLS,
                "cells along one side",
                "Give a larger averaging.cell.",
            )
        both = {self.friction, self.cohesion}
        for name in both & inputs.quantities.keys() if method != "none" else ():
            if not inputs.variables.keys().isdisjoint(inputs.behind([str(name)])):
                raise InputError(
                    f"averaging needs the distribution of {name}, which is a quantity. Give it as "
                    "a variable, or remove averaging."
                )
        return Strengths(
            self.friction,
            self.cohesion,
            FrozenDict(
                {
                    n: v
                    for n, v in inputs.variables.items()
                    if n in both and v.sd and method != "none"
                }
            ),
            next((p.datum for p in inputs.pairs if {p.first, p.second} == both), None),
            None if method == "none" else method,
            count,
            scale,
            length,
            self.width,
            (along, across),
        )


def _check_strengths(key: str, owner: Any, inputs: Space) -> None:
    if (friction := values.check(f"{key}friction", owner.friction, inputs, least=0)) > 6:
        raise InputError(f"{key}friction is {friction:g}. Give tan(phi), not an angle.")
    values.check(f"{key}cohesion", owner.cohesion, inputs, least=0)
