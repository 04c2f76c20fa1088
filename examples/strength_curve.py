"""A limit state drawn as a curve of cohesion against friction, as a table.

For each friction coefficient, any program can find the cohesion at which a dam just slides. The
dam fails below that curve. The points here are invented.
"""

import dualform

case = dualform.Case(
    variables={
        "friction": dualform.Normal(mean=1.0, sd=0.15),
        "cohesion": dualform.Lognormal(mean=400, sd=160, unit="kPa"),
    },
    tables={
        "cohesion_needed": {
            "x": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.6],
            "y": [520, 405, 285, 160, 30, -100, -370],
        }
    },
    limit_states={"sliding": "cohesion - cohesion_needed(friction)"},
)
print(dualform.analyse(case))
