"""Circles per second beside PySlope, and the whole embankment: python benchmarks/slopes.py"""

import time

import numpy as np
from commands import whole_run
from pyslope import Material, Slope

from dualform.structures.section.lines import Line
from dualform.structures.slopes import safety
from dualform.structures.slopes.circles import from_centres
from dualform.structures.slopes.loading import forces
from dualform.structures.slopes.section import Section, Soil
from dualform.structures.slopes.slices import cut

SLICES = 50


def ours(section, circles):
    """From centres and radii to converged factors of safety, as PySlope's analysis goes."""
    arcs = (from_centres(section, *circles[i : i + 256].T) for i in range(0, len(circles), 256))
    loads = (forces(section, cut(section, some, SLICES), {}) for some in arcs)
    return np.concatenate([safety.factor_of_safety(some, "bishop") for some in loads])


def best_time(work):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main():
    slope = Slope(height=10, angle=30)
    slope.set_materials(
        Material(unit_weight=20, friction_angle=25, cohesion=12, depth_to_bottom=60)
    )
    slope.update_analysis_options(slices=SLICES, iterations=5000, tolerance=1e-4, max_iterations=50)
    slope.analyse_slope()
    # PySlope keeps the circles that it analysed, with their factors of safety, only here.
    found = np.array([[c["c_x"], c["c_y"], c["radius"], c["FOS"]] for c in slope._search])
    crest, toe = slope.get_top_coordinates(), slope.get_bottom_coordinates()
    ground = Line.through([(-1e3, crest[1]), crest, toe, (1e3, toe[1])])
    section = Section(ground, (), (Soil("", 12.0, 25.0, 20.0, None),), {}, 9.81, False, -np.inf)
    found = found[np.isfinite(ours(section, found[:, :3]))]
    circles = found[:, :3].tolist()
    theirs = best_time(lambda: [slope._analyse_circular_failure_bishop(*c) for c in circles])
    own = best_time(lambda: ours(section, found[:, :3]))
    factors = ours(section, found[:, :3])
    apart = np.abs(factors / found[:, 3] - 1)
    assert abs(factors.min() / found[:, 3].min() - 1) < 0.005
    print(
        f"{len(found)} circles: {len(found) / own:,.0f} a second, PySlope "
        f"{len(found) / theirs:,.0f}; ratio {theirs / own:.0f}. Least F {factors.min():.4f} and "
        f"{found[:, 3].min():.4f}; all F differ by {np.median(apart):.2%} (median), "
        f"{np.quantile(apart, 0.99):.2%} (99th percentile)."
    )
    whole_run("embankment")


if __name__ == "__main__":
    main()
