"""The one search for design points, and their one verification. Start at `multistart`."""
