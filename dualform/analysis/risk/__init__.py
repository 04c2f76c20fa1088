"""The annual probability of failure. Start at `annual`, which sums the scenarios.

Under a hazard, `screening` says where to look, `fragility` analyses the case there, `curve`
integrates, and `conditional` is one analysis at one load.
"""
