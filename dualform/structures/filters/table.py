"""The [filter] table of a case file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, Strict, ValidationInfo, model_validator

from dualform.caveats import Caveat
from dualform.errors import InputError, listed, suggestion, within
from dualform.laboratory.curve import Curve
from dualform.laboratory.options import Decimal, Layout, Unit, Values
from dualform.laboratory.reading import read_gradations
from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Number, Schema, Text
from dualform.models.variables.space import Space
from dualform.registers import FILTER_CRITERIA
from dualform.structures.filters import coverage, sizes
from dualform.structures.filters.base import GRAVEL, Base, regrading_sieve
from dualform.structures.filters.criteria import CriteriaSet
from dualform.structures.filters.description import Assessment
from dualform.structures.filters.rules import kenney_lau
from dualform.structures.filters.sizes import BASE, FILTER
from dualform.structures.filters.soils import Soil

NOTE = "Failure here means that an empirical filter criterion is not met, not that the dam fails."
_BY_BASE_ALONE = ("minguez2006", "fema2011", "ridas", "foster_fell")


class LaboratoryFile(Schema):
    """A file of sieve results, with whatever settles how to read it."""

    file: Path
    sheet: Text | None = None
    layout: Layout | None = None
    values: Values | None = None
    unit: Unit | None = None
    decimal: Decimal | None = None


def _files(given: Any) -> Any:
    entries = given if isinstance(given, list | tuple) else [given]
    return [{"file": entry} if isinstance(entry, str | Path) else entry for entry in entries]


_File = str | LaboratoryFile
Files = Annotated[
    tuple[LaboratoryFile, ...], BeforeValidator(_files, json_schema_input_type=_File | list[_File])
]
Patterns = Annotated[
    tuple[Text, ...],
    BeforeValidator(
        lambda given: [given] if isinstance(given, str) else given,
        json_schema_input_type=str | list[str],
    ),
]


class FilterTable(Table):
    """A granular filter and its base soil: from sieve results, or from sizes DxF and dxB in mm."""

    criteria: Text = Field(
        "minguez2006", json_schema_extra=lambda s: s.update(enum=list(FILTER_CRITERIA))
    )
    base_group: Annotated[int, Strict()] | None = Field(
        None, ge=1, le=4, description="By fines: 1 over 85 %, 2 over 40 %, 3 over 15 %, else 4"
    )
    dispersive: Annotated[bool, Strict()] = False
    filter_gradations: Files = ()
    base_gradations: Files = ()
    filter_samples: Patterns = Field((), description="Names, or patterns such as TP*")
    base_samples: Patterns = ()
    regrade_at: Number = Field(
        GRAVEL, gt=0, description="The sieve that the base is regraded to, mm; by default, any gap"
    )
    target_width: Number = Field(
        0.5, gt=0, description="Of the interval on beta, for planning tests"
    )

    _soils: dict[str, Soil] = PrivateAttr(default_factory=dict)
    _choose: Any = PrivateAttr()
    _folder: Path = PrivateAttr()

    @model_validator(mode="after")
    def _read_files(self, info: ValidationInfo) -> Self:
        """Once, so that a case holds its samples whatever becomes of the files."""
        folder = (info.context or {}).get("folder", "")
        if not self._soils:
            self._folder = Path(folder).resolve()
        if self.criteria not in FILTER_CRITERIA:
            raise InputError(
                f"criteria is {self.criteria!r}. {suggestion(self.criteria, FILTER_CRITERIA)}"
            )
        self._choose = FILTER_CRITERIA[self.criteria]
        if self.dispersive and self.criteria in ("minguez2006", "ridas", "kenney_lau"):
            raise InputError(f"{self.criteria} has no rule for a dispersive soil. Use fema2011.")
        for kind, key in ((FILTER, "filter"), (BASE, "base")):
            entries, patterns = getattr(self, f"{key}_gradations"), getattr(self, f"{key}_samples")
            if patterns and not entries:
                raise InputError(f"{key}_samples selects from {key}_gradations. Add that.")
            if entries and kind not in self._soils:
                files = [
                    read_gradations(Path(folder, e.file), **e.model_dump(exclude={"file"}))
                    for e in entries
                ]
                self._soils[kind] = Soil.of(kind, files, list(patterns))
        if base := self._soils.get(BASE):
            sieves = map(self._regrading_sieve, base.curves)
            regraded = (c.regraded(sieve) if sieve else c for c, sieve in zip(base.curves, sieves))
            self._soils[BASE] = replace(base, regraded=tuple(regraded))
        return self

    def saved(self, folder: Path) -> dict[str, Any]:
        keys = super().saved(folder)
        for entry in (*keys.get("filter_gradations", ()), *keys.get("base_gradations", ())):
            whole = self._folder / entry["file"]
            near = whole.is_relative_to(folder)
            entry["file"] = (whole.relative_to(folder) if near else whole).as_posix()
        return keys

    def _regrading_sieve(self, curve: Curve) -> float | None:
        if self.criteria == "ridas":
            return None
        given = "regrade_at" in self.model_fields_set or self.criteria == "minguez2006"
        return self.regrade_at if given else regrading_sieve(curve)

    def contribute(self, inputs: Space) -> Contribution:
        with within("filter"):
            base = self._base(inputs)
            d10, d60 = (self._median(name, inputs) for name in ("D10F", "D60F"))
            choose = partial(self._choose, uniformity=d60 / d10 if d10 and d60 else None)
            in_full = chosen = choose(base)
            notes, left_out = [NOTE], list[Caveat]()
            if sand := self._soils.get(FILTER):
                chosen, left_out = coverage.measurable(chosen, sand, inputs)
            elif kenney_lau.WHOLE_CURVE in chosen.criteria and "spreadF" not in inputs:
                chosen = chosen.without(["spreadF"])
                notes.append(kenney_lau.NOTE)
            self._check_given(chosen, inputs)
            wanted = sorted(
                set(chosen.sizes) - inputs.means.keys(), key=lambda name: (len(name), name)
            )
            fits = {
                kind: soil.fit([n for n in wanted if _kind(n) == kind])
                for kind, soil in self._soils.items()
            }
            variables = {name: v for fit in fits.values() for name, v in fit.variables.items()}
        defaults = {n: v for criterion in chosen.criteria for n, v in criterion.constants.items()}
        fixed = {n: v for n, v in defaults.items() if n not in inputs} | dict(inputs.constants)
        labels = {name: text for name in chosen.sizes if (text := sizes.label(name))}
        for criterion in chosen.criteria:
            labels |= criterion.labels(fixed)
        known = base.given_group is not None or base.fines is not None
        return Contribution(
            {criterion.name: criterion for criterion in chosen.criteria},
            chosen.systems,
            defaults,
            labels,
            notes=tuple(notes),
            warnings=(
                *(
                    Caveat(f"{kind} {i}", "", warning)
                    for kind, soil in self._soils.items()
                    for i, warning in enumerate(soil.warnings(fits[kind]))
                ),
                *left_out,
                *self._base_warnings(base),
                *coverage.other_rows(chosen.edges, base, self._soils.get(BASE), inputs),
            ),
            describe=Assessment(
                self.criteria,
                base.group if known else None,
                chosen,
                in_full,
                partial(self._choose_for, choose, base),
                self._soils,
                fits,
                self.target_width,
            ),
            variables=variables,
            pairs=tuple(pair for fit in fits.values() for pair in fit.pairs.values()),
            consulted=("finesB", "d95B", "D10F", "D60F"),
            chosen_by=("finesB", "d95B", *("D10F", "D60F") * (self.criteria not in _BY_BASE_ALONE)),
        )

    def _median(self, name: str, inputs: Space) -> float | None:
        if name in inputs:
            return float(inputs.medians[name])
        soil = self._soils.get(_kind(name))
        return soil.median(name) if soil else None

    def _base(self, inputs: Space) -> Base:
        soil = self._soils.get(BASE)
        has_d15 = "d15B" in inputs or bool(soil and soil.can_fit("d15B"))
        fines, d95 = self._median("finesB", inputs), self._median("d95B", inputs)
        return Base(self.base_group, fines, d95, has_d15, self.dispersive)

    def _choose_for(self, choose: Any, base: Base, sample: int) -> CriteriaSet:
        soil = self._soils[BASE]
        pair = soil.curves[sample], soil.regraded[sample]
        fines, d95 = sizes.measured("finesB", *pair)[1], max(sizes.measured("d95B", *pair))
        return choose(replace(base, fines=fines, d95=d95))

    def _check_given(self, chosen: CriteriaSet, inputs: Space) -> None:
        if missing := [n for n in chosen.sizes if n not in inputs and _kind(n) not in self._soils]:
            raise InputError(
                f"the {self.criteria} criteria need {listed(missing)}. Add each to [variables], or "
                f"give {_kind(missing[0]).split()[0]}_gradations."
            )
        for name in (name for name in chosen.sizes if name in inputs and inputs.means[name] <= 0):
            raise InputError(f"{name} is {inputs.means[name]:g}. Give a value above 0.")

    def _base_warnings(self, base: Base) -> Iterator[Caveat]:
        if self.criteria == "kenney_lau":
            return
        soil = self._soils.get(BASE)
        if soil and ("regrade_at" not in self.model_fields_set or self.criteria == "ridas"):
            yield from coverage.gaps(soil, regraded=self.criteria not in ("minguez2006", "ridas"))
        if self.criteria == "foster_fell" and self.dispersive and (base.fines or 0) < 35:
            text = "foster_fell has no boundary for a dispersive soil with under 35 % fines. The "
            yield Caveat("dispersive", "", text + "ordinary one is used: see what fema2011 gives.")
        asks_for_d15 = ("fema2011", "ridas", *["minguez2006"] * bool(soil))
        if not base.has_d15 and self.criteria in asks_for_d15:
            cause = "lies below the finest sieve of the base soil" if soil else "is not given"
            text = f"d15B {cause}, so the ratio D15F / d15B, for permeability, is not checked."
            yield Caveat("no_d15B", "", text)


def _kind(name: str) -> str:
    return FILTER if name.endswith("F") else BASE
