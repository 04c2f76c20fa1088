"""Many analyses of a case: `sweeping`, `designing` and `ranking`, with their `checkpoint`."""
