"""Slopes as series systems of slip surfaces. Start at `table`; the statics are in `equilibrium`."""
