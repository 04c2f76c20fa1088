"""`analyse`: the order of the steps, and the cross-checks. Start at `steps`, then `evaluation`."""
