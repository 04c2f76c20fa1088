"""The [piping] table of a case file."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from pydantic import Field

from dualform.caveats import Caveat
from dualform.errors import InputError, within
from dualform.models.exhibits import exhibit
from dualform.models.result import LimitStateResult
from dualform.models.structure import Contribution, Description, Findings
from dualform.models.table import Table
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.piping import rules
from dualform.structures.values import Value, value_of

_CALIBRATED = 0.15, 0.43
_RANGES: dict[str, dict[str, float]] = {
    **{key: {} for key in ("outside_level", "exit_level", "polder_level")},
    **{
        key: {"least": 0}
        for key in ("cover_thickness", "critical_heave_gradient", "cover_reduction")
    },
    "damping": {"least": 0, "most": 1},
}
_LABELS = {
    "uplift": "the cover does not lift",
    "heave": "sand does not heave through it",
    "sellmeijer": "no pipe grows back to the water",
}


class PipingTable(Table):
    """Sand under a cover layer. Levels and lengths are in m, unit weights in kN/m3."""

    outside_level: Value
    exit_level: Value
    polder_level: Value | None = Field(None, description="exit_level by default")
    seepage_length: Value
    aquifer_thickness: Value
    cover_thickness: Value
    cover_unit_weight: Value | None = Field(None, description="Saturated")
    permeability: Value = Field(description="m/s")
    d70: Value = Field(description="mm")
    damping: Value = Field(
        1.0, description="The share of the head difference that reaches the exit"
    )
    critical_heave_gradient: Value = 0.3
    uplift_model_factor: Value = 1.0
    sellmeijer_model_factor: Value = 1.0
    cover_reduction: Value = 0.3
    water_unit_weight: Value = 9.81
    grain_unit_weight: Value = 26.0

    def contribute(self, inputs: Space) -> Contribution:
        given = {key: value for key, value in self if value is not None}
        with within("piping"):
            means = {
                k: values.check(k, v, inputs, **_RANGES.get(k, {"above": 0}))
                for k, v in given.items()
            }
            values.check(
                "grain_unit_weight",
                self.grain_unit_weight,
                inputs,
                above=means["water_unit_weight"],
            )
            cover = inputs.variables.get(str(self.cover_thickness))
            thinnest, thickest = cover.support if cover else [means["cover_thickness"]] * 2
            if self.cover_thickness in inputs.quantities:
                thinnest, thickest = -math.inf, math.inf
            covered = thickest > 0 and self.cover_unit_weight is not None
            if means["cover_thickness"] > 0 and not covered:
                raise InputError(
                    "cover_unit_weight is missing. Add it, or give a cover_thickness of 0."
                )
        blocks = {
            name: _Rule(self, rule if covered else rules.happened, covered and thinnest < 0)
            for name, rule in (("uplift", rules.uplift), ("heave", rules.heave))
        }
        blocks["sellmeijer"] = _Rule(self, rules.sellmeijer)
        labels = {
            value: key.replace("_", " ") for key, value in given.items() if isinstance(value, str)
        }
        return Contribution(
            blocks,
            {"piping": {"all": list(blocks)}},
            labels=labels | _LABELS,
            notes=() if covered else ("With no cover, uplift and heave have already happened.",),
            warnings=tuple(_doubts(means)),
            review=self._review,
            describe=self._describe,
            consulted=tuple(labels),
            chosen_by=tuple(labels),
        )

    def _review(self, space: Space, found: Mapping[str, LimitStateResult]) -> Iterator[Caveat]:
        sizes = {key: value for key, value in self if not key.endswith("_level")}
        return values.never_negative(sizes, space, found)

    def _describe(self, findings: Findings) -> Description:
        means = {name: float(value) for name, value in findings.space.means.items()}
        head = float(_Rule(self, rules.critical_head)(None, means))
        table = exhibit(
            "Piping",
            {"Quantity": "text", "Value": "figure"},
            [("Critical head at the means, m", head)],
            headline=[f"Sellmeijer's critical head is {head:.3g} m at the means."],
        )
        return Description({"piping": {"critical_head": head}}, (table,))


@dataclass(frozen=True)
class _Rule:
    table: PipingTable
    formula: Callable[[Any], Any]
    may_lose_cover: bool = False

    def __call__(self, block: Any, x: Any) -> Any:
        own = {key: value_of(value, x) for key, value in self.table if value is not None}
        v = SimpleNamespace(**{"polder_level": own["exit_level"], **own})
        return rules.while_covered(self.formula, v) if self.may_lose_cover else self.formula(v)


def _doubts(means: Mapping[str, float]) -> Iterator[Caveat]:
    (low, high), d70, permeability = _CALIBRATED, means["d70"], means["permeability"]
    if not low <= d70 <= high:
        yield Caveat(
            "calibration",
            "sellmeijer",
            f"d70 is {d70:g} mm, but the rule was calibrated on uniform sands with d70 from {low} "
            f"to {high} mm. Check that it is in mm, and treat the result as an extrapolation.",
        )
    if permeability > 0.1:
        yield Caveat(
            "permeability",
            "piping",
            f"permeability is {permeability:g}, more than any sand's. It is in m/s: if yours is "
            f"per day, write {permeability / 86400:.3g}.",
        )
    yield from values.densities("piping", {k: v for k, v in means.items() if "unit_weight" in k})
