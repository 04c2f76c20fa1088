"""The [piping] table of a case file."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from pydantic import Field

from dualform.caveats import Caveat
from dualform.errors import InputError, within
from dualform.exhibits import exhibit
from dualform.models import values
from dualform.models.piping import rules
from dualform.models.space import Space
from dualform.models.structure import Contribution, Description, Findings, Table
from dualform.models.values import Value
from dualform.result import LimitStateResult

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
            covered = thickest > 0 and self.cover_unit_weight is not None
            if means["cover_thickness"] > 0 and not covered:
                raise InputError(
                    "cover_unit_weight is missing. Add it, or give a cover_thickness of 0."
                )
        blocks: dict[str, Callable[[Any], Any]] = {
            name: rules.happened
            if not covered
            else partial(rules.while_covered, rule)
            if thinnest < 0
            else rule
            for name, rule in (("uplift", rules.uplift), ("heave", rules.heave))
        }
        blocks["sellmeijer"] = rules.sellmeijer
        labels = {
            value: key.replace("_", " ") for key, value in given.items() if isinstance(value, str)
        }
        return Contribution(
            {name: partial(self._apply, rule) for name, rule in blocks.items()},
            {"piping": {"all": list(blocks)}},
            labels=labels | _LABELS,
            notes=() if covered else ("With no cover, uplift and heave have already happened.",),
            warnings=tuple(_doubts(means)),
            review=self._review,
            describe=self._describe,
            consulted=tuple(values.names(given.values())),
        )

    def _apply(self, rule: Callable[[Any], Any], block: Any, x: Any) -> Any:
        own = {key: values.of(value, x) for key, value in self if value is not None}
        return rule(SimpleNamespace(**{"polder_level": own["exit_level"], **own}))

    def _review(self, space: Space, found: Mapping[str, LimitStateResult]) -> Iterator[Caveat]:
        sizes = {key: value for key, value in self if not key.endswith("_level")}
        return values.never_negative(sizes, space, found)

    def _describe(self, findings: Findings) -> Description:
        head = float(
            self._apply(
                rules.critical_head, None, {n: float(v) for n, v in findings.space.means.items()}
            )
        )
        table = exhibit(
            "Piping",
            {"Quantity": "text", "Value": "figure"},
            [("Critical head at the means, m", head)],
            headline=[f"Sellmeijer's critical head is {head:.3g} m at the means."],
        )
        return Description({"piping": {"critical_head": head}}, (table,))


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
