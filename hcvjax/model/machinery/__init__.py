"""What the model needs from arrays and from XLA. Nothing here knows of hepatitis."""

# Later than any day and past any row, with room in int32 to add a lifetime to it.
NEVER = 2**30
