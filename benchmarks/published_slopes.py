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
INCLINED = SEAM | {
    "bottom": 15,
    "shape": "any",
    "layers": [
        soil(28.5, 20, 18.84),
        soil(0, 10, 18.84, top=[[20, 18.88], [84, 36.8]]),
        soil(28.5, 20, 18.84, top=[[20, 18.28], [84, 36.2]]),
    ],
    "piezometric_line": [[20, 27.75], [43, 27.75], [49, 29.8], [60, 34], [66, 35.8], [74, 37.6],
                         [80, 38.4]],
    "surcharges": [{"from": 23, "to": 43, "pressure": 20},
                   {"from": 70, "to": 80, "pressure": [20, 40]}],
}  # fmt: skip
ARAI = {"ground": [[0, 15], [18, 15], [48, 35], [96, 35]], "bottom": 0}
BANDED = [
    soil(29.4, 12, 18.82),
    soil(9.8, 5, 18.82, top=[[0, 15], [18, 15], [24, 19], [72, 35], [96, 35]]),
    soil(294, 40, 18.82, top=[[0, 3], [96, 35]]),
]
TABLE = [[0, 15], [18, 15], [30, 23], [48, 29], [66, 32]]
SMALL = {
    "ground": [[0, 5], [5, 5], [15, 10], [25, 10]],
    "bottom": 0,
    "layers": [soil(9.8, 10, 17.64)],
}
BAKER = {"ground": [[0, 40], [10, 40], [70, 10], [80, 10]], "bottom": 0, "shape": "any"}
BAKER["layers"] = [soil(10.8, 40, 18, ru=0.5)]
GRECO = {
    "ground": [[0, 40], [60, 40], [180, 100], [200, 100], [260, 70]],
    "bottom": 0,
    "shape": "any",
}
GRECO["layers"] = [soil(49, 29, 20.38)] + [
    soil(*own, top=[[0, y], [260, y]])
    for y, own in ((40, (0, 30, 17.64)), (35, (7.84, 20, 20.38)), (26, (0, 30, 17.64)))
]
WET = [[0, 20], [55, 20], [75, 30], [95, 40], [100, 40], [190, 55], [240, 55]]
CHEN = {"ground": [*WET[:5], [145, 70], [240, 70]], "piezometric_line": WET, "shape": "any"}
CHEN["layers"] = [
    soil(9.8, 35, 20),
    soil(58.8, 25, 19, top=WET),
    soil(19.8, 30, 21.5, top=[*WET[:3], [240, 30]]),
    soil(9.8, 16, 21.5, top=[[0, 0.5], [150, 15.5], [240, 16.5]]),
    # Rock, for the inclined base of their section.
    soil(1e4, 45, 22, top=[[0, 0], [150, 15], [240, 16]]),
]
LOW = {"ground": [[0, 13.5], [20, 13.5], [38, 7.5], [60, 7.5]], "bottom": 4.5}
LOW["layers"] = [soil(30, 0, 18), soil(20, 0, 18, top=[[0, 9], [60, 9]])]
PRIEST = {
    "ground": [[-25, 0], [0, 0], [17, 30], [60, 30]],
    "layers": [soil(20, 30, 25)],
    "piezometric_line": [[-25, 0], [0, 0], [25.981, 18.75]],
    "tension_crack": {"depth": 15, "water": 0.25},
    "surfaces": [[[0, 0], [51.962, 30]]],
}
POCKOSKI = {
    "ground": [[-75, 100], [0, 100], [100, 150], [170, 150]],
    "bottom": 75,
    "layers": [soil(300, 30, 120)],
    "water_unit_weight": 62.4,
    "piezometric_line": [[0, 100], [100, 140]],
}
PROBLEMS = {
    "ACADS 1(a)": (BANK | {"layers": [soil(3, 19.6, 20)]}, 0.987),
    "ACADS 1(b)": (
        BANK | {"layers": [soil(32, 10, 20)], "tension_crack": {"depth": 3.814, "water": 1}},
        1.596,
    ),
    "ACADS 1(c)": (THREE, 1.405),
    "ACADS 1(d)": (THREE | {"seismic_coefficient": 0.15}, 1.016),
    "ACADS 2(a), upstream": (TALBINGO | {"face": "left"}, 1.948),
    "ACADS 2(b)": (TALBINGO | {"circles": [[100.3, 291, 278.8]]}, 2.208),
    "ACADS 3(a)": (SEAM | {"shape": "any"}, 1.246),
    "ACADS 3(b), Spencer": (GIVEN, 1.277),
    "ACADS 3(b), Morgenstern and Price": (GIVEN | {"method": "morgenstern_price"}, 1.261),
    "ACADS 4": (INCLINED, 0.707),
    "Duncan and Wright": (SOFT, 1.154),
    "Arai and Tagyo 2": (ARAI | {"layers": BANDED}, 0.420),
    "Arai and Tagyo 3": (
        ARAI | {"layers": [soil(41.65, 15, 18.82)], "piezometric_line": TABLE},
        1.118,
    ),
    "Yamagami and Ueta": (SMALL, 1.344),
    "Yamagami and Ueta, any shape": (SMALL | {"shape": "any"}, 1.325),
    "Baker, any shape": (BAKER, 1.010),
    "Greco 4, any shape": (GRECO, 1.398),
    "Greco 5, any shape": (CHEN, 1.010),
    "Low 1": (LOW, 1.439),
    "Priest": (PRIEST, 1.049),
    "Pockoski and Duncan 1": (POCKOSKI, 1.293),
    "Pockoski and Duncan 2": (POCKOSKI | {"tension_crack": {"depth": 5.5}}, 1.285),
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
