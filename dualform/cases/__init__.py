"""Files to a Case, and saved results to a Result. Start at `loading`."""
