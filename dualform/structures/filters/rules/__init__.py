"""Sets of filter criteria. Each is chosen by the base soil and the filter's D60 / D10."""
