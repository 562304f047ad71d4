"""Search for the plan that averts the most DALYs for a budget."""

from hcvjax.schema.study import OF_A_SEARCH

TRAITS = OF_A_SEARCH
