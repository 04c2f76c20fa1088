"""A criterion as a Pyomo block rule: does a flood overtop a 20 m spillway?"""

import pyomo.environ as pyo

import dualform


def overtopping(block, x):
    """Returns the margin: failure is where it is 0 or less. It runs once, on symbols."""
    block.width = pyo.Param(initialize=20)
    block.depth = pyo.Expression(expr=(x.Q / (x.C * block.width)) ** (2 / 3))
    return x.freeboard - block.depth - dualform.maximum(x.wave, 0.1)


case = dualform.Case(
    variables={
        "Q": dualform.Gumbel(mean=60, sd=20),
        "C": dualform.Lognormal(mean=1.9, cov=0.1),
        "wave": dualform.Lognormal(mean=0.3, cov=0.3),
    },
    constants={"freeboard": 2.8},
    limit_states={"overtopping": overtopping},
)
result = dualform.analyse(case)
print(result)
print(result.sensitivities.sort_values("relative", key=abs, ascending=False))
