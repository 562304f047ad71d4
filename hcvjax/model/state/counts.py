"""Keep yearly counts of what the log of infections does not record."""

from enum import IntEnum

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.state.records import State


class Count(IntEnum):
    """A count names one row of `State.counts`, which has a column for each reading.

    These are the only sums that grow while the model steps, because they cannot be worked out from
    the log afterwards. All the other sums are taken from the log or the people.
    """

    # These three describe the day of a reading.
    INJECTORS = 0
    VIRAEMIC_INJECTORS = 1
    ROUND_COURSES = 2
    # The rest add up what has happened since the reading before.
    INJECTOR_DAYS = 3
    INJECTOR_INFECTIONS = 4  # This includes injectors who are infected at a clinic.
    OTHER_COURSES = 5
    DRIVES_ANTIBODY_TESTS = 6
    DRIVES_RNA_TESTS = 7
    COURSES_OF_UNDIAGNOSED = 8  # Only direct treatment gives these.


def added(state: State, reading: Int32[Array, ""], values: dict[Count, Array]) -> State:
    """Return the state with `values` added to the counts of that reading; NEVER adds nothing."""
    return written(state, reading, {kind: state.counts + x for kind, x in values.items()})


def written(state: State, reading: Int32[Array, ""], values: dict[Count, Array]) -> State:
    """Return the state with `values` in place of the counts of that reading."""
    counts = state.counts
    kind, column = jnp.indices(state.counts.shape)
    for name, value in values.items():
        counts = jnp.where((kind == name.value) & (column == reading), value, counts)
    return state._replace(counts=counts)
