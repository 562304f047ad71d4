"""Does the model match what it was not fitted to? Misses are reported as misses."""
