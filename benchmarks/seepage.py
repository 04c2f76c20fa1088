"""One seepage solve beside xslope's, at equal accuracy; its growth with the mesh; a whole run."""

import time
from functools import partial
from itertools import pairwise

import numpy as np
from commands import whole_run
from scipy.special import ellipk
from shapely import Polygon
from xslope.mesh import build_mesh_from_polygons, get_material_polygons
from xslope.seep import build_seep_data, run_seepage_analysis
from xslope_inputs import quietly, slope_data

from dualform.models.variables.space import Space
from dualform.structures.seepage.solver import Solver
from dualform.structures.seepage.table import SeepageTable


def rectangular(x, permeabilities, upper, lower):
    """Each problem is our table, xslope's heads and exit face, and the exact discharge."""
    top, right = 1.1 * upper, x[-1]
    zones = [
        {"polygon": [(a, 0), (b, 0), (b, top), (a, top)], "permeability": k}
        for (a, b), k in zip(pairwise(x), permeabilities)
    ]
    heads = {upper: [(0, 0), (0, upper)], lower: [(right, 0), (right, lower)]}
    exact = (upper**2 - lower**2) / (2 * np.sum(np.diff(x) / permeabilities))
    return (
        {"zones": zones, "reservoir": upper, "tailwater": lower},
        heads,
        [(right, lower), (right, top)],
        exact,
    )


def kozeny():
    face = [(y**2 / 80 - 20, y) for y in np.linspace(0, 11, 12).tolist()]
    drain = [(0, 0), (10, 0)]
    zones = [{"polygon": [*face, (-2.5, 11), (10, 0), (0, 0)], "permeability": 1e-5}]
    return (
        {"zones": zones, "reservoir": 10, "drains": [{"line": drain}]},
        {10: face[:11]},
        drain,
        2.5e-5,
    )


def weir():
    heads, m = {6: [(-60, 0), (-8, 0)], 1: [(8, 0), (60, 0)]}, np.tanh(np.pi * 16 / 40)
    zones = [
        {"polygon": [(-60, -10), (60, -10), *heads[1][::-1], *heads[6][::-1]], "permeability": 1e-5}
    ]
    table = {"zones": zones, "heads": [{"line": line, "head": h} for h, line in heads.items()]}
    return table, heads, [], 5e-5 * ellipk(1 - m**2) / 2 / ellipk(m**2)


PROBLEMS = {
    "a rectangular dam": rectangular([0, 16], [1e-5], 24, 4),
    "with a core": rectangular([0, 8, 12, 20], [1e-5, 1e-7, 2e-6], 10, 2),
    "Kozeny's drain": kozeny(),
    "a flat weir": weir(),
}


def timed(work, *args):
    times = []
    for _ in range(3):
        start, found = time.process_time(), work(*args)
        times.append(time.process_time() - start)
    return found, min(times)


def ours(table, size):
    """From the polygons to the discharge, from a cold start."""
    section = SeepageTable(**table).section(Space({}, {}, ()), ())
    found = Solver(section, {}, None).solved({}, size, None)
    return found.discharge, len(found.flow.mesh.nodes)


def peer(table, heads, face):
    data = slope_data(
        materials=[
            {"name": f"zone {i}", "k1": z["permeability"], "k2": z["permeability"], "alpha": 0}
            | {"kr0": 1e-4, "h0": -0.05}
            for i, z in enumerate(table["zones"])
        ],
        polygons=[
            {"mat_id": i, "polygon": Polygon(z["polygon"])} for i, z in enumerate(table["zones"])
        ],
        seepage_bc={
            "specified_heads": [{"head": h, "coords": c} for h, c in heads.items()],
            "exit_face": face,
        },
    )

    def solve(size):
        mesh = build_mesh_from_polygons(get_material_polygons(data), size, "tri3")
        return run_seepage_analysis(build_seep_data(mesh, data), tol=1e-4)["flowrate"], len(
            mesh["nodes"]
        )

    return partial(quietly, solve)


def coarsest(solve, exact):
    """The first of ever finer meshes that has the discharge to 1 %; or else the last."""
    for size in 4 * 0.75 ** np.arange(10):
        if abs(solve(size)[0] / exact - 1) < 0.01:
            break
    (discharge, nodes), seconds = timed(solve, size)
    return f"{discharge / exact - 1:+.2%}, {nodes} nodes, {seconds:.3f} s", seconds


def main():
    for name, (table, heads, face, exact) in PROBLEMS.items():
        own, time_taken = coarsest(partial(ours, table), exact)
        its, its_time = coarsest(peer(table, heads, face), exact)
        print(
            f"{name}: {own}; xslope {its}. {its_time / time_taken:.1f} times as fast.", flush=True
        )
    table = PROBLEMS["with a core"][0]
    ((_, few), short), ((_, many), long) = (timed(ours, table, size) for size in (0.6, 0.17))
    print(f"{many / few:.1f} times the nodes ({many}) take {long / short:.1f} times as long.")
    whole_run("embankment_seepage")


if __name__ == "__main__":
    main()
