"""Flows that can be solved, but not as well as the user may think."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from dualform.caveats import Caveat
from dualform.structures.section.polygons import point_text
from dualform.structures.seepage.mesh import DRAIN
from dualform.structures.seepage.response import Response
from dualform.structures.seepage.solver import Solver
from dualform.structures.values import value_of

_POOR_MESH, _POOR_BALANCE, _POOR_FIT = 0.02, 1e-3, 0.08


def at_the_means(solver: Solver, means: Mapping[str, Any]) -> Iterator[Caveat]:
    section, found = solver.section, solver.at_means
    if not found.flow.converged:
        text = (
            "the flow did not converge, so nothing that uses it has a beta. Try another mesh_size."
        )
        yield Caveat("not_converged", "seepage", text)
        return
    flow, mesh = found.flow, found.flow.mesh
    drained = np.unique(mesh.edges[mesh.kinds == DRAIN])
    if len(flooded := drained[flow.pressure[drained] > 0.01 * section.height]):
        text = (
            f"a drain touches free water at {point_text(mesh.nodes[flooded[0]])}, which pours into "
            "it without limit, so the discharge depends on the mesh. A drain that lies under the "
            "tailwater is better drawn as a permeable zone."
        )
        yield Caveat("short circuit", "seepage", text)
    elif solver.error > _POOR_MESH:
        text = (
            f"the mesh leaves an error of about {solver.error:.0%} in the discharge. Lower "
            "mesh_size; or, where two heads meet, part them by a cutoff."
        )
        yield Caveat("mesh", "seepage", text)
    if found.mass_balance > _POOR_BALANCE:
        text = (
            f"inflow and outflow differ by {found.mass_balance:.1%}, so the flow is unreliable. "
            "Lessen the contrast between the permeabilities."
        )
        yield Caveat("balance", "seepage", text)
    upper, lower = (value_of(level, means) for level in section.levels)
    if (
        max(upper, lower) > section.whole.bounds[3] + section.hair
        and upper != lower
        and not section.wall
    ):
        text = (
            f"water stands over the crest, at y = {section.whole.bounds[3]:g}, and no cutoff parts "
            "the two sides, so its middle does. Check the levels, or add the cutoff."
        )
        yield Caveat("over the crest", "seepage", text)
    if lower > upper and section.reservoir is not None:
        text = f"tailwater ({lower:g}) is above reservoir ({upper:g}). Check both, and upstream."
        yield Caveat("backwards", "seepage", text)
    for number, (line, head) in enumerate(section.heads, start=1):
        if value_of(head, means) < shapely.bounds(line)[3] - 1e-3 * section.height:
            text = (
                f"heads[{number}] rises above its own head, where it only lets water out. A head "
                "is total: y plus the pressure head."
            )
            yield Caveat(f"suction {number}", "seepage", text)


def of_the_exit(solver: Solver) -> Iterator[Caveat]:
    """For a case whose formulas use exit_level."""
    found, exposed = solver.at_means, solver.section.exposed
    place = exposed.project(shapely.Point(found.exit_point))
    ends = (exposed.interpolate(max(0, place + k * 1e-3 * exposed.length)) for k in (-1, 1))
    run, rise = np.abs(np.subtract(*(end.coords[0] for end in ends)))
    if rise < run and np.ptp(found.outflow_levels):
        text = (
            "the phreatic line grazes the face, so exit_level is only good to 3 % of the height, "
            "and its sensitivities to a third. A probe's pressure head is sharper."
        )
        yield Caveat("grazing", "seepage", text)


def of_the_fit(response: Response, error: float) -> Iterator[Caveat]:
    if error > _POOR_FIT:
        text = (
            f"near failure, what stands for the flow was out by up to {error:.2g} in beta, beside "
            "full solves. Simulated pfs are that much rougher than their cov says."
        )
        yield Caveat("fit", "seepage", text)
    if failures := response.snapshots.failures:
        text = (
            f"{failures} solves away from the means did not converge, and were left out of the fit."
        )
        yield Caveat("left out", "seepage", text)
