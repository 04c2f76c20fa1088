"""The published slopes that the case file can pose: our F beside theirs, and beta where they have
one.

Their figures are second-hand: from the verification manuals of Slide2 and SLOPE/W, as the xslope
project quotes them, but for Cho's.
"""

import dualform
from dualform.models.case import problem_of


def soil(cohesion, friction_angle, unit_weight, **more):
    return {
        "cohesion": cohesion,
        "friction_angle": friction_angle,
        "unit_weight": unit_weight,
    } | more


BANK = {"ground": [[0, 25], [30, 25], [50, 35], [90, 35]], "bottom": 20}
THREE = BANK | {
    "min_depth": 1,
    "layers": [
        soil(0, 38, 19.5),
        soil(5.3, 23, 19.5, top=[[0, 25], [30, 25], [50, 29], [54, 31], [90, 31]]),
        soil(7.2, 20, 19.5, top=[[0, 25], [30, 25], [40, 27], [52, 24], [90, 24]]),
    ],
}
SEAM = {
    "ground": [[20, 27.75], [43, 27.75], [67.5, 40], [84, 40]],
    "bottom": 20,
    "layers": [
        soil(28.5, 20, 18.84),
        soil(0, 10, 18.84, top=[[20, 27], [84, 27]]),
        soil(28.5, 20, 18.84, top=[[20, 26.5], [84, 26.5]]),
    ],
}
GIVEN = SEAM | {"surfaces": [[[41.85, 27.75], [44, 26.5], [63.5, 27], [73.31, 40]]]}
TALBINGO = {
    "ground": [[0, 0], [315.5, 162], [327.6, 162], [386.9, 130.6], [394.1, 130.6], [453.4, 97.9],
               [460.6, 97.9], [515, 65.3], [521.1, 65.3], [577.9, 31.4], [585.1, 31.4], [648, 0]],
    "bottom": 0,
    "layers": [soil(0, 45, 20.4)],
    "zones": [soil(85, 23, 18.1, polygon=[[319.5, 162], [321.6, 162], [328.8, 146.1],
                                          [331.3, 130.6], [307.1, 0], [200.7, 0], [311.9, 130.6]])],
}  # fmt: skip
CLAY = {
    "undrained_strength": 300,
    "strength_gradient": 15,
    "strength_datum": 20,
    "unit_weight": 100,
}
SOFT = {
    "ground": [[0, 20], [40, 20], [90, 40], [140, 40]],
    "bottom": 0,
    "min_depth": 5,
    "layers": [soil(0, 35, 125), CLAY | {"top": [[0, 20], [140, 20]]}],
}
PROBLEMS = {
    "ACADS 1(a)": (BANK | {"layers": [soil(3, 19.6, 20)]}, 0.987),
    "ACADS 1(b)": (
        BANK | {"layers": [soil(32, 10, 20)], "tension_crack": {"depth": 3.814, "water": 1}},
        1.596,
    ),
    "ACADS 1(c)": (THREE, 1.405),
    "ACADS 1(d)": (THREE | {"seismic_coefficient": 0.15}, 1.016),
    "ACADS 2(a)": (TALBINGO, 1.948),
    "ACADS 2(b)": (TALBINGO | {"circles": [[100.3, 291, 278.8]]}, 2.208),
    "ACADS 3(a)": (SEAM | {"shape": "any"}, 1.258),
    "ACADS 3(b), Spencer": (GIVEN, 1.277),
    "ACADS 3(b), Morgenstern and Price": (GIVEN | {"method": "morgenstern_price"}, 1.261),
    "Duncan and Wright": (SOFT, 1.154),
}

if __name__ == "__main__":
    for name, (slope, published) in PROBLEMS.items():
        factor = 1 + min(problem_of(dualform.Case(slope=slope)).g_at_means.values())
        print(f"{name}: F {factor:.3f} ({published})", flush=True)
    clay = {"undrained_strength": "su", "unit_weight": 20, "scale_of_fluctuation": [40, 4]}
    slope = {"ground": [[0, 10], [10, 10], [20, 5], [30, 5]], "bottom": 0, "layers": [clay]}
    cho = dualform.analyse(
        dualform.Case(variables={"su": dualform.Lognormal(mean=23, cov=0.3)}, slope=slope)
    )
    factor, pf = cho.details["slope"]["min_factor_of_safety"], cho.top_event.simulation.pf
    print(f"Cho: F {factor:.3f} (1.356), pf {pf:.4f} (0.079)")
