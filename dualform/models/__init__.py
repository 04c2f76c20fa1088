"""What can fail, and what is found of it. Start at `case`; `result` has the records."""
