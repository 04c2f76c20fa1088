"""The [seepage] table of a case file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from dualform.caveats import Caveat
from dualform.errors import InputError, within
from dualform.expressions.tape import Tape
from dualform.models.limit_states.criterion import Criterion
from dualform.models.structure import Contribution
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.seepage import doubts, formulas, results
from dualform.structures.seepage.description import describe
from dualform.structures.seepage.keys import SeepageKeys
from dualform.structures.seepage.response import Response, Snapshots, renewed
from dualform.structures.seepage.section import Section
from dualform.structures.seepage.solver import Solver

_UNDEFINED = Tape((("number", np.nan),), (0,))


class SeepageTable(SeepageKeys):
    """Steady flow through a section. Its results serve formulas, and the slope's pore pressures."""

    def contribute_beside(self, inputs: Space, tables: Mapping[str, Any]) -> Contribution:
        with within("seepage"):
            snapshots = self.snapshots(inputs, tables.get("slope"))
        solver, means = snapshots.solver, snapshots.space.means
        outline = Contribution(
            {}, consulted=tuple(means), results=tuple(results.names(self.probes))
        )

        def whole() -> Contribution:
            with within("seepage"):
                said = tuple(doubts.at_the_means(solver, means))
            told, supply = partial(describe, solver, means), partial(_supply, snapshots)
            return replace(outline, warnings=said, describe=told, supply=supply)

        return replace(outline, later=whole)

    def snapshots(self, inputs: Space, slope: Any) -> Snapshots:
        """The same ones for the same data, with all that they have solved. `slope` is its table."""
        slope = None if self.zones else slope
        section = _checked(
            self.section(inputs, slope.seepage_zones(inputs) if slope else ()), inputs
        )
        return _snapshots(
            _Keyed(section, (self, slope)), *inputs.part(values.names(section.values)).parts
        )


class _Keyed:
    """A section, which compares equal to another from the same tables."""

    def __init__(self, section: Section, tables: Any) -> None:
        self.section, self.tables = section, tables

    def __eq__(self, other: Any) -> bool:
        return self.tables == other.tables

    def __hash__(self) -> int:
        return hash(self.tables)


@lru_cache(maxsize=2)
def _snapshots(keyed: _Keyed, *own: Any) -> Snapshots:
    space = Space(*own)
    return Snapshots(Solver(keyed.section, space.means, keyed.tables[0].mesh_size), space)


def _checked(section: Section, inputs: Space) -> Section:
    levels = [values.value_of(level, inputs.means) for level in section.levels]
    top = np.max(
        [values.value_of(head, inputs.means) - line.bounds[1] for line, head in section.heads],
        initial=-1,
    )
    if top < 0 and not any(level > low for level, low in zip(levels, section.lowest_exposed)):
        raise InputError(
            "no water reaches the section. Add a reservoir or a tailwater above its exposed "
            "outline, or [[seepage.heads]]."
        )
    return section


def _supply(
    snapshots: Snapshots, space: Space, criteria: Mapping[str, Criterion], wanted: Collection[str]
) -> tuple[Mapping[str, Tape], list[Caveat]]:
    at_means = snapshots.solver.at_means
    if not at_means.flow.converged:
        return dict.fromkeys(wanted, _UNDEFINED), []
    if "exit_level" in wanted and at_means.exit_point is None:
        raise InputError(
            "seepage: the flow is confined, so it has no exit_level. Use a probe's head."
        )
    response, error = renewed(
        Response.of(snapshots), partial(formulas.spots, space, criteria, wanted)
    )
    tapes = formulas.tapes(response, wanted)
    remote = formulas.remote(space, criteria, tapes) if snapshots.scales else ()
    grazing = doubts.of_the_exit(snapshots.solver) if "exit_level" in wanted else ()
    return tapes, [*doubts.of_the_fit(response, error), *remote, *grazing]
