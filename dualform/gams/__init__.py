"""The paper's literal formulation (start at `literal`): its `export`, and the `comparison`."""
