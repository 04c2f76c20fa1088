"""Extending the model itself: the likeliest failure among those with a load of at most 5."""

import pyomo.environ as pyo

import dualform

case = dualform.Case(
    variables={"R": dualform.Lognormal(mean=10, cov=0.2), "S": dualform.Gumbel(mean=4, sd=1)},
    limit_states={"margin": "R - S"},
)
model = dualform.formulation(case, "margin")


def show(title):
    beta = (2 * pyo.value(model.half_beta_squared)) ** 0.5
    slope = model.dual[model.lock["R.mean"]] / beta
    print(
        f"{title}: beta = {beta:.3f} at S = {pyo.value(model.x['S']):.2f}; by R.mean, {slope:.3f}"
    )


show("As it is")
model.capped = pyo.Constraint(expr=model.x["S"] <= 5)
pyo.assert_optimal_termination(pyo.SolverFactory("dualform_ipopt").solve(model))
show("Capped")
