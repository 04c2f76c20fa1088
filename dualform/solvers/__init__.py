"""A limit state in standard normal space (`surface`), at many rows of data (`rows`).

`search` finds its design points with `ipopt`, and `simulation` checks them.
"""
