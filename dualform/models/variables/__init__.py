"""Random variables, their correlation, and the data that describe them. Start at `space`."""
