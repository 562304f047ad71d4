"""Hold what the model needs from arrays and XLA. It knows nothing of hepatitis."""

# This is later than any day and past any row, with room in int32 to add a lifetime to it.
NEVER = 2**30
