"""The search over surfaces of any shape beside xslope's; and Spencer's method beside Bishop's."""

import sys
import time

from commands import whole_run
from xslope.search import noncircular_search
from xslope_inputs import quietly, slope_data

import dualform
from dualform.models.case import problem_of

SEAM = {"cohesion": 0, "friction_angle": 10, "unit_weight": 18.84}
SOIL = {"cohesion": 28.5, "friction_angle": 20, "unit_weight": 18.84}
CLAY = {"cohesion": 22, "friction_angle": 0, "unit_weight": 17}
SAND = {"cohesion": 2, "friction_angle": 35, "unit_weight": 20}
# Each with the first guess that xslope needs, laid along the seam as its manual advises.
SECTIONS = {
    "ACADS 3(a)": (
        [[20, 27.75], [43, 27.75], [67.5, 40], [84, 40]],
        20,
        [(SOIL, None), (SEAM, 27), (SOIL, 26.5)],
        [(38, 27.75), (44, 26.55), (54, 26.55), (63.5, 26.55), (74, 40)],
    ),
    "fill over clay": (
        [[-25, 0], [0, 0], [16, 8], [45, 8]],
        -6,
        [(SAND, None), (CLAY, -1.5), (SAND, -2.5)],
        [(-7, 0), (-2, -2.45), (6, -2.45), (14, -2.45), (22, 8)],
    ),
}


def cpu(work):
    start, found = time.process_time(), work()
    return found, time.process_time() - start


def table(ground, bottom, layers):
    tops = [
        {} if y is None else {"top": [[ground[0][0], y], [ground[-1][0], y]]} for _, y in layers
    ]
    return {
        "ground": ground,
        "bottom": bottom,
        "layers": [s | t for (s, _), t in zip(layers, tops)],
    }


def ours(**slope):
    return 1 + min(problem_of(dualform.Case(slope=slope)).g_at_means.values())


def theirs(slope, guess):
    data = slope_data(
        max_depth=slope["bottom"],
        materials=[
            {"name": f"soil {i}", "option": "mc", "u": "none", "gamma": s["unit_weight"]}
            | {"c": s["cohesion"], "phi": s["friction_angle"]}
            for i, s in enumerate(slope["layers"])
        ],
        profile_lines=[
            {"mat_id": i, "coords": list(map(tuple, s.get("top", slope["ground"])))}
            for i, s in enumerate(slope["layers"])
        ],
        non_circ=[
            {"X": x, "Y": y, "Movement": "Horiz" if 0 < i < len(guess) - 1 else "Free"}
            for i, (x, y) in enumerate(guess)
        ],
    )
    return cpu(lambda: quietly(noncircular_search, data, "spencer", diagnostic=False)[0][0]["FS"])


def main():
    for name, (*section, guess) in SECTIONS.items():
        slope = table(*section)
        ours(**slope, slices=8)
        (own, time_taken), (peer, its_time) = (
            cpu(lambda s=slope: ours(**s, shape="any")),
            theirs(slope, guess),
        )
        print(
            f"{name}: F {own:.4f} in {time_taken:.2f} s; xslope {peer:.4f} in {its_time:.2f} s. "
            f"{its_time / time_taken:.1f} times as fast, with F {own / peer - 1:+.1%}.",
            flush=True,
        )
    if "--search" in sys.argv:
        return
    text = dualform.load("embankment")
    times = {}
    for method in ("bishop", "spencer"):
        slope = text.tables["slope"].model_copy(update={"method": method})
        case = dualform.Case(variables=text.variables, slope=slope)
        times[method] = cpu(lambda case=case: dualform.analyse(case))[1]
    print("The embankment: Bishop {bishop:.1f} s, Spencer {spencer:.1f} s.".format(**times))
    whole_run("zoned_dam")


if __name__ == "__main__":
    main()
