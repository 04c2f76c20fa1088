"""Duals to labelled `tables`; and to the sensitivities of systems, starting at `chain`."""
