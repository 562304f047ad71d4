"""Who is treated in a step, and with what result.

Only the chronically infected are treated, and no step outlasts an acute infection. So a step's care
can be decided before its transmission, and the result is still exact.
"""

import jax.numpy as jnp

from hcvjax.model import infections, rounds, treatment
from hcvjax.model.clock import Period
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.parameters import Intervention, Rates, Timeline
from hcvjax.model.state import Case, Log, Treatment


def give_care(
    timeline: Timeline,
    rates: Rates,
    policy: Intervention,
    streams: Streams,
    log: Log,
    period: Period,
) -> Log:
    """Writes the step's treatments to their infections' rows."""
    today, start_day = period.first_day, timeline.start_day
    round_today = rounds.is_held(policy, today - start_day)

    def care_for(case: Case) -> Treatment:
        luck = Luck(streams, case.infection.person, case.infection.ordinal)
        chronic_since = case.prognosis.chronic_day - start_day
        reached = round_today & rounds.reaches(policy, luck, today - start_day, chronic_since)
        day = jnp.where(reached & treatment.is_treatable(case, today), today, NEVER)
        return treatment.treat(rates, luck, case, day)

    return infections.revise(log, care_for, only_if=round_today)
