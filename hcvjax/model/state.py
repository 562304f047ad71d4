"""What a replication keeps."""

from typing import NamedTuple

from jaxtyping import Array, Int32

from hcvjax.model.clinics import Exposures
from hcvjax.model.draws import Streams
from hcvjax.model.infections import Log
from hcvjax.model.injecting import Offers
from hcvjax.model.people import People


class World(NamedTuple):
    """Drawn ahead, once for a replication, whatever the scenario."""

    streams: Streams
    people: People
    exposures: Exposures
    offers: Offers


class State(NamedTuple):
    """What changes. Scenarios branch from a copy of it."""

    log: Log
    spell_end_day: Int32[Array, " spells"]  # of each offer so far; 0 if it was not taken up
    injectors_by_year: Int32[Array, " readings"]
