"""This package is the live page of `hcvjax --serve`.

Every number and sentence of a result comes from `hcvjax.run`.
"""
