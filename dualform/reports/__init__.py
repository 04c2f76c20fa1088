"""A result or a study as a `document`, in any of the `formats`. Start at `formats`."""
