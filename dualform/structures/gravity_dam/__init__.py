"""Gravity dams. Start at `table`; then `loads`, their `statics`, and the `modes` of failure."""
