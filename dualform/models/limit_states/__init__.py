"""A block rule or formula, run once and traced. Start at `criterion`."""
