"""One formula in any algebra: parsed (formula), traced (tracing) to a tape, and replayed.

Start at `tape`. `newton` is the package's one Newton iteration.
"""
