"""What seepage adds to a result: its figures at the means, their tables, and the flow net."""

from collections.abc import Iterator, Mapping
from typing import Any

from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.structure import Description, Findings
from dualform.structures.seepage import flow_net
from dualform.structures.seepage.results import OF_A_PROBE
from dualform.structures.seepage.solver import Solver


def describe(solver: Solver, means: Mapping[str, Any], findings: Findings) -> Description:
    found, section = solver.at_means, solver.section
    mesh = found.flow.mesh
    sizes = {"nodes": len(mesh.nodes), "elements": len(mesh.triangles), "size": mesh.longest}
    if not found.flow.converged:
        return Description({"seepage": {"converged": False, "mesh": sizes}})
    (gradient, steepest), end = found.exit_gradient, found.exit_point
    probes = found.probes.copy()
    probes[:, :2] -= probes[:, 1:2].clip(max=0)
    details = {
        "converged": True,
        "discharge": found.discharge,
        "exit_point": None if end is None else end.tolist(),
        "exit_gradient": gradient,
        "exit_gradient_point": None if steepest is None else steepest.tolist(),
        "exit_depth": section.exit_depth,
        "probes": {
            n: dict(zip(OF_A_PROBE, row)) for n, row in zip(section.probes, probes.tolist())
        },
        "phreatic_line": found.phreatic_line.tolist(),
        "mass_balance": found.mass_balance,
        "mesh": sizes | {"error": solver.error},
    }
    return Description(
        {"seepage": details},
        tuple(_tables(details, section.probes)),
        (flow_net.picture(found, means),),
    )


def _tables(
    details: dict[str, Any], probes: Mapping[str, tuple[float, float]]
) -> Iterator[Exhibit]:
    mesh, nowhere = details["mesh"], (None, None)
    yield exhibit(
        "Seepage at the means",
        {"Result": "text", "Value": "figure", "x": "figure", "y": "figure"},
        [
            ("Discharge, per unit length of dam", details["discharge"], *nowhere),
            (
                f"Exit gradient, over a depth of {details['exit_depth']:.3g}",
                details["exit_gradient"],
                *(details["exit_gradient_point"] or nowhere),
            ),
            ("End of the phreatic line", None, *(details["exit_point"] or nowhere)),
        ],
        f"By finite elements, with {mesh['nodes']:,} nodes. A second mesh puts the error in the "
        f"discharge at {mesh['error']:.1%}; inflow and outflow differ by "
        f"{details['mass_balance']:.0e}.",
        headline=[
            f"At the means the discharge is {details['discharge']:.3g}, to about "
            f"{max(mesh['error'], 0.001):.1%}, and the exit gradient is "
            f"{details['exit_gradient']:.3g}."
        ],
    )
    if probes:
        headings = ("x", "y", "Head", "Pressure head", "Gradient", "Upward gradient")
        yield exhibit(
            "Probes at the means",
            {"Probe": "text"} | dict.fromkeys(headings, "figure"),
            ((name, *probes[name], *own.values()) for name, own in details["probes"].items()),
        )
