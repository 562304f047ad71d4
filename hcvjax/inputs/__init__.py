"""Resolve what the user said into one configuration, and say where each came from.

`resolve` is the way in. It lays the layers of `stack` in order, applies the `rules`, and then
`fitting` fits the merged setting to its figures.
"""
