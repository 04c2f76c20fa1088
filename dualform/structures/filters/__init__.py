"""Granular filters: whether a filter meets the empirical criteria for its base soil."""
