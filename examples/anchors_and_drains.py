"""Size a dam's anchors and drains for the least cost. Its data are invented. m, kN, kPa."""

import dualform

case = dualform.Case(
    title="Anchors and drains",
    variables={
        "friction": dualform.Lognormal(mean=0.8, cov=0.12),
        "cohesion": dualform.Lognormal(mean=60, cov=0.4, unit="kPa"),
    },
    constants={"anchor": 1500, "K": 0.6, "anchor_price": 4, "drain_price": 2500},
    gravity_dam={
        "section": [[0, 0], [23, 0], [4, 25], [4, 30], [0, 30]],
        "concrete_unit_weight": 23.5,
        "reservoir": 28.5,
        "drains": {"distance": 4, "uplift_factor": "K"},
        "anchors": [{"position": [2, 30], "force": "anchor"}],
        "friction": "friction",
        "cohesion": "cohesion",
    },
    targets={"sliding": {"beta": 3.8}},
    optimise={
        # For a metre of dam. K is the share of the uplift that the drains leave.
        "minimise": "anchor_price * anchor + drain_price * (1 / K - 1)",
        "vary": {"anchor": [0, 4000], "K": [0.2, 1]},
    },
)
best = dualform.optimise(case)
print(best)
print(f"A tenth more beta costs {best.targets['sliding'].dcost / 10:.0f}.")
print(
    f"Tests that take 0.01 off friction's cov save "
    f"{best.sensitivities['friction.cov'].dcost / 100:.0f}."
)
