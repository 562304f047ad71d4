"""Search for the best plan within bounds, for `study=eliminate` and `budget`."""
