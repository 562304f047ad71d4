"""What the model is given, and what a replication keeps from step to step."""
