"""This package resolves what the user said into one configuration, and says where each came from.

`resolve` is the way in. It lays the layers of `stack` in order, and then applies the `rules`.
"""
