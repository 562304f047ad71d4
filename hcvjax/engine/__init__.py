"""Simulate experiments, in batches, on whatever devices the machine has.

`runner` takes any number of `orders`, each for one experiment, and cuts them into `pieces` of work.
Its `workers` fill the `lanes` of each batch from any of those, find their `burn_ins`, and run the
`programmes` from them. Both call the compiled `kernels`, whose shape `sizing` picks from the array
lengths that `capacity` estimates.

A lane is the place of one simulation in a batch.
"""
