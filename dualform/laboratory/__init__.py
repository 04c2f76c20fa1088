"""Sieve files to grading curves. Start at `reading`."""
