"""The built-in structures. Each folder starts at its `table`; `values` is what they share."""
