"""The locked Pyomo model (start at `model`), and the `routes` by which IPOPT solves it."""
