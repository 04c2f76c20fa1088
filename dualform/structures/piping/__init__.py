"""Piping under a levee or dam on sand: uplift, heave and backward erosion."""
