"""This package simulates experiments, in batches, on whatever devices the machine has.

`scheduler` takes an experiment and deals its replications to `workers`. Each worker finds its
`burn_ins`, and then runs the `programmes` from them. Both call the compiled `kernels`, whose shape
`sizing` picks from the array lengths that `capacity` estimates.

A lane is the place of one simulation in a batch.
"""
