"""Build the model's arrays from a configuration and its policies."""
