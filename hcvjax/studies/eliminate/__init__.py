"""Search for the cheapest way to WHO's goals."""

from hcvjax.schema.study import OF_A_SEARCH

TRAITS = OF_A_SEARCH
