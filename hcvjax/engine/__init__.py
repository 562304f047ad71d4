"""Runs the model: configuration to arrays, batches over devices, and tallies to outcomes."""
