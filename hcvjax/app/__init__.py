"""The live page of `hcvjax --serve`.

The page's whole state is its address. The browser reports what the user did, `actions` makes the
next state of that, and `session` checks it. `requests` turns the state into calls of `hcvjax.run`,
and `view` draws it with their answers. Every number and sentence of a result comes from those.
"""
