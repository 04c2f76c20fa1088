"""The cheapest design that is safe enough. Start at `optimum`.

`table` is what the user asks, `master` is the Pyomo model of a step, and `descent` takes the steps.
"""
