"""A block with a state: Manning's equation gives a channel's depth only implicitly."""

import pyomo.environ as pyo

import dualform


def overflow(block, x):
    block.depth = depth = pyo.Var(bounds=(0, None), initialize=1)
    area, perimeter = (x.width + 2 * depth) * depth, x.width + 2 * 5**0.5 * depth
    conveyed = area * (area / perimeter) ** (2 / 3) * pyo.sqrt(x.gradient) / x.roughness
    block.manning = pyo.Constraint(expr=conveyed == x.Q)
    return x.bank - depth


case = dualform.Case(
    variables={
        "Q": dualform.Gumbel(mean=60, sd=20),
        "roughness": dualform.Lognormal(mean=0.03, cov=0.15),
    },
    constants={"width": 10, "gradient": 0.002, "bank": 4},
    limit_states={"overflow": overflow},
)
found = dualform.analyse(case).limit_states["overflow"]
print(f"beta = {found.beta:.3f}, at a flood of {found.design_point['Q']:.0f}")
print(f"A metre more of bank adds {found.sensitivities['bank'].dbeta:.2f} to beta.")
