"""The [slope] table of a case file."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, Strict

from dualform.caveats import Caveat
from dualform.errors import InputError, within
from dualform.models.problem import Problem
from dualform.models.structure import Contribution
from dualform.models.validation import Number
from dualform.models.variables.space import Space
from dualform.models.variables.variable import Mode
from dualform.structures import values
from dualform.structures.slopes import any_shape, doubts, given, review
from dualform.structures.slopes.all_surfaces import Surfaces
from dualform.structures.slopes.assessor import Assessor
from dualform.structures.slopes.blocks import Surface
from dualform.structures.slopes.choice import MOST_SURFACES, Chosen
from dualform.structures.slopes.description import SlopeDescription, label
from dualform.structures.slopes.equilibrium import RIGOROUS, TITLES
from dualform.structures.slopes.fields import Fields, field_scales, shared
from dualform.structures.slopes.keys import SectionKeys
from dualform.structures.slopes.pool import Pool
from dualform.structures.slopes.search import check_fit, search
from dualform.structures.slopes.section import Section
from dualform.structures.values import Coordinate, Points

# Without min_depth, cohesionless soil would draw the search to a skin of no thickness.
_THINNEST = 0.01


class SlopeTable(SectionKeys):
    """A slope of layers and zones, checked on slip surfaces."""

    method: Literal["fellenius", "bishop", "spencer", "morgenstern_price"] | None = Field(
        None, description="bishop by default; spencer with surfaces, or any shape"
    )
    shape: Literal["circle", "any"] = "circle"
    face: Literal["left", "right", "both"] = "both"
    min_depth: Number = Field(0, ge=0)
    circles: tuple[tuple[Coordinate, Coordinate, Annotated[Coordinate, Field(gt=0)]], ...] = Field(
        (), max_length=200, description="[xc, yc, r] each, in place of the search"
    )
    surfaces: tuple[Points, ...] = Field((), max_length=200, description="Polylines, likewise")
    slices: Annotated[int, Strict()] = Field(40, ge=8, le=200)

    def contribute_beside(self, inputs: Space, tables: Mapping[str, Any]) -> Contribution:
        """The search is left to an analysis. Until then, any name that it could give will do."""
        with within("slope"):
            section, _ = self.section(inputs), self._method
            self._check_water(tables)
            if not self._given:
                check_fit(self._faces(section), self._depth(section))
        with within("seepage"):
            flow = tables["seepage"].snapshots(inputs, self) if self.pore_pressure else None
        with within("slope"):
            used = (*values.names(section.values), *(flow.space.means if flow else ()))
            for name in field_scales(section, inputs).keys() & (flow.space.means if flow else ()):
                raise shared(name, "[seepage]")
        whole = partial(_searched, self, flow, *inputs.part(used).parts)
        if self._given and not flow:
            return whole()
        names = self._given or [f"surface_{i + 1}" for i in range(MOST_SURFACES)]
        return Contribution(
            dict.fromkeys(names, "1"), {"slope": {"any": names}}, consulted=used, later=whole
        )

    def check(self, problem: Problem) -> None:
        fields = {
            name
            for own in self.materials.values()
            if own.scale_of_fluctuation
            for name in values.names([own.cohesion, own.friction_angle, own.undrained_strength])
            if name in problem.space.variables
        }
        for name, criterion in problem.criteria.items():
            for field in fields.intersection(criterion.tape.inputs):
                raise shared(field, f"the limit state {name}")

    def _check_water(self, tables: Mapping[str, Any]) -> None:
        if self.pore_pressure and "seepage" not in tables:
            raise InputError('pore_pressure is "seepage", but there is no [seepage]. Add it.')
        for key in ("piezometric_line", "head_correction"):
            if self.pore_pressure and getattr(self, key):
                raise InputError(f'it has {key} beside pore_pressure = "seepage". Remove one.')

    @property
    def _given(self) -> list[str]:
        kinds = {"circle": self.circles, "surface": self.surfaces}.items()
        return [f"{kind}_{i + 1}" for kind, own in kinds for i in range(len(own))]

    @property
    def _method(self) -> str:
        free = bool(self.surfaces) or self.shape == "any"
        if free and self.method and self.method not in RIGOROUS:
            raise InputError(
                f'{TITLES[self.method]}\'s method needs a circle. With surfaces, or shape = "any", '
                'use method = "spencer" or "morgenstern_price".'
            )
        return self.method or ("spencer" if free else "bishop")

    def _depth(self, section: Section) -> float:
        return max(self.min_depth, _THINNEST * section.height, 1.001 * section.crack_depth)

    def assessor(self, section: Section, inputs: Space) -> Assessor:
        scales, searched = field_scales(section, inputs), self.shape == "any" and not self._given
        return Assessor(
            section,
            inputs.part(name for name in inputs.means if name not in scales),
            self._method,
            self.slices,
            any_shape.CORNERS if searched else max(map(len, self.surfaces), default=2),
            Fields(inputs.part(scales), scales) if scales else None,
        )

    def _contribution(self, inputs: Space, flow: Any) -> Contribution:
        """`flow` holds the solves of [seepage], if the pore pressures come from there."""
        said: list[Caveat] = []
        if flow:
            from dualform.structures.slopes import seeping

            if not flow.solver.at_means.flow.converged:
                unknown = dict.fromkeys(self._given or ["surface_1"], "discharge")
                return Contribution(
                    unknown, {"slope": {"any": list(unknown)}}, consulted=tuple(inputs.means)
                )
            response = seeping.Response.of(flow)
        with within("slope"):
            section = (
                seeping.wetted(self.section(inputs), response) if flow else self.section(inputs)
            )
            assessor, depth, found = self.assessor(section, inputs), self._depth(section), None
            if names := self._given:
                chosen = Chosen.given(assessor, self._surfaces(assessor))
            else:
                found = search(assessor, self._faces(section), depth)
                chosen = Chosen.among(assessor, found.pool)
                names = [f"surface_{i + 1}" for i in range(chosen.count)]
        if flow:
            assessor, said = seeping.settled(assessor, response, chosen.surfaces)
            said += seeping.uncovered(section, response, chosen.surfaces)
            chosen = Chosen.of(assessor, chosen.pool, chosen.count)
        random = found is not None and np.isfinite(found.pool.beta).any()
        # A block holds a field in one shape only; and an implicit one is slow, and has gaps.
        sampled = assessor.fields or (assessor.size and assessor.method in RIGOROUS)
        thinnest = 0 if depth > _THINNEST * section.height else depth
        return Contribution(
            {name: Surface.of(chosen, i) for i, name in enumerate(names)},
            {"slope": {"any": names}},
            labels={name: label(chosen.pool, i) for i, name in enumerate(names)},
            warnings=(
                *doubts.of_section(
                    section, inputs, circles_only=assessor.corners == 2 and not self.surfaces
                ),
                *doubts.of_fields(chosen),
                *said,
            ),
            review=review.SlopeReview(chosen, names, found, thinnest),
            describe=SlopeDescription(chosen, names, found, self.min_depth),
            variables={
                name: Mode(field)
                for field, modes in zip(
                    assessor.fields.names if assessor.fields else (), chosen.modes
                )
                for name in modes.names
            },
            consulted=tuple(inputs.means),
            chosen_by=tuple(inputs.means),
            g_at_means=dict(zip(names, (chosen.pool.factor - 1).tolist())),
            in_full={"slope": Surfaces(chosen, list(range(chosen.count)), others=True)}
            if random
            else {},
            sampled={name: Surfaces(chosen, [i]) for i, name in enumerate(names) if sampled},
        )

    def _faces(self, section: Section) -> list[Section]:
        faces = {"right": section, "left": section.mirrored}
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

    def _surfaces(self, assessor: Assessor) -> Pool:
        pools = []
        for number, (xc, yc, radius) in enumerate(self.circles, start=1):
            with within(f"circles[{number}], ({xc:g}, {yc:g}, {radius:g})"):
                pools.append(given.circle(assessor, xc, yc, radius))
        for number, points in enumerate(self.surfaces, start=1):
            with within(f"surfaces[{number}]"):
                pools.append(given.polyline(assessor, points))
        return Pool.joined(pools)


@lru_cache(maxsize=2)
def _searched(table: SlopeTable, flow: Any, *own: Any) -> Contribution:
    """Again only if a datum of the slope itself has changed. `own` is what makes its Space."""
    return table._contribution(Space(*own), flow)
