"""Check the model against figures that it was not fitted to."""

from hcvjax.schema.study import Traits

TRAITS = Traits()
