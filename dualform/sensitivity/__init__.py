"""Duals to labelled `tables`; the `chain` rule to systems; the slopes of a `simulated` pf."""
