"""The [gravity_dam] table of a case file."""

from typing import Literal

from pydantic import Field

from dualform import limits
from dualform.errors import InputError, within
from dualform.frozen import FrozenDict
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.gravity_dam.averaging import Strengths
from dualform.structures.gravity_dam.description import DamDescription, factor_of_safety
from dualform.structures.gravity_dam.polygon import Polygon
from dualform.structures.gravity_dam.review import DamReview
from dualform.structures.gravity_dam.sliding import Sliding
from dualform.structures.gravity_dam.statics import Dam
from dualform.structures.values import Coordinate, Value, value_of

_SCALE = "averaging.scale_of_fluctuation"
_MOST_CELLS = 150
_UNIT_WEIGHTS = ("concrete_unit_weight", "water_unit_weight")
_CUTOFF = "The crack is cut off and carries no added uplift, which is unconservative."


class Drains(Schema):
    distance: Value = Field(description="From the heel")
    uplift_factor: Value = Field(description="0: tailwater head at the drains; 1: no effect")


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

    def contribute(self, inputs: Space) -> Contribution:
        scale = self.averaging.scale_of_fluctuation
        defaults = {_SCALE: scale} if isinstance(scale, float) else {}
        whole = Space(
            inputs.variables, {**defaults, **inputs.constants}, inputs.pairs, inputs.quantities
        )
        with within("gravity_dam"):
            dam = self._dam(inputs)
            strengths = self._strengths(whole, dam.polygon.base, _SCALE if defaults else scale)
        sliding = Sliding(dam, strengths)
        loads = (
            dam.concrete,
            dam.water,
            dam.reservoir,
            dam.tailwater,
            dam.crest_water,
            *(dam.drains or ()),
        )
        used = values.names(
            [*loads, self.friction, self.cohesion, self.width, strengths.count, strengths.scale]
        )
        describe = DamDescription(sliding, tuple(used))
        named = {
            "friction": self.friction,
            "cohesion": self.cohesion,
            "reservoir level": self.reservoir,
            "tailwater level": self.tailwater,
            "scale of fluctuation": strengths.scale,
            "uplift factor at the drains": self.drains and self.drains.uplift_factor,
        }
        return Contribution(
            {"sliding": sliding},
            constants=defaults,
            labels={v: text for text, v in named.items() if isinstance(v, str)}
            | {"sliding": "F against sliding at least 1"},
            notes=(_CUTOFF,) * (self.crack == "cutoff"),
            warnings=tuple(
                values.densities(
                    "gravity_dam",
                    {key: value_of(getattr(self, key), inputs.means) for key in _UNIT_WEIGHTS},
                )
            ),
            review=DamReview(sliding),
            describe=describe,
            consulted=tuple(used),
            chosen_by=tuple(used),
            g_at_means={
                "sliding": float(factor_of_safety(sliding.evaluate(whole.numbers | whole.means)))
                - 1
            },
        )

    def _dam(self, inputs: Space) -> Dam:
        polygon = Polygon.of(self.section)
        values.check("concrete_unit_weight", self.concrete_unit_weight, inputs, above=0)
        values.check("water_unit_weight", self.water_unit_weight, inputs, above=0)
        upper = values.check("reservoir", self.reservoir, inputs, least=0)
        values.check("tailwater", self.tailwater, inputs, least=0, most=upper)
        values.check("crest_water", self.crest_water, inputs, least=0, most=1)
        if drains := self.drains:
            values.check("drains.distance", drains.distance, inputs, least=0, most=polygon.base)
            values.check("drains.uplift_factor", drains.uplift_factor, inputs, least=0, most=1)
        return Dam(
            polygon,
            self.concrete_unit_weight,
            self.water_unit_weight,
            self.reservoir,
            self.tailwater,
            (drains.distance, drains.uplift_factor) if drains else None,
            self.crack == "propagate",
            self.crest_water,
        )

    def _strengths(self, inputs: Space, length: float, scale: float | str | None) -> Strengths:
        if values.check("friction", self.friction, inputs, least=0) > 6:
            raise InputError(
                f"friction is {value_of(self.friction, inputs.means):g}. Give tan(phi), not an "
                "angle."
            )
        values.check("cohesion", self.cohesion, inputs, least=0)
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
