"""This module says which injectors are sources in a step, which are at risk, and which are quiet.

A spell is quiet if nothing in the step can change it. It then only adds to the day's counts, and
need not be settled. Days count from the step's first.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import needles
from hcvjax.model.clock import LONGEST_STEP_DAYS, Period
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import covering
from hcvjax.model.machinery.draws import Streams
from hcvjax.model.machinery.flags import keep_few
from hcvjax.model.parameters import InjectingRates
from hcvjax.model.state import Log, Spells


class Exposed(NamedTuple):
    """An injector is a source while viraemic, and at risk once susceptible."""

    spells: Spells
    latest_row: Int32[Array, " spells"]
    viraemic_until: Int32[Array, " spells"]
    at_risk: needles.AtRisk


class Injectors(NamedTuple):
    """These are the spells to be settled, and counts of the quiet ones that were left out."""

    exposed: Exposed
    quiet: Int32[Array, ""] | int = 0
    quiet_and_viraemic: Int32[Array, ""] | int = 0

    def by_day(self) -> tuple[Int32[Array, " days"], Int32[Array, " days"]]:
        """Return how many inject on each day, and how many of them the log has as viraemic."""
        spells, _, viraemic_until, _ = self.exposed
        injecting, viraemic = covering(
            [spells.days, (spells.first_day, viraemic_until)], LONGEST_STEP_DAYS
        )
        return self.quiet + injecting, self.quiet_and_viraemic + viraemic


def of_roster(
    streams: Streams, log: Log, roster: Spells, latest_row: Int32[Array, " spells"], period: Period
) -> Injectors:
    """Return everyone on the roster, each of whom has this latest row in the log."""
    today = period.first_day
    spells = roster._replace(first_day=roster.first_day - today, end_day=roster.end_day - today)
    viraemic_until, susceptible_from = log.look_up(
        lambda x: (x.fate.viraemic_until, x.fate.susceptible_from), latest_row
    )
    at_risk = needles.AtRisk(
        first_day=jnp.maximum(jnp.maximum(spells.first_day, susceptible_from - today), 0),
        end_day=jnp.where(period.spreading, jnp.minimum(spells.end_day, period.days), 0),
        threshold=needles.draw_threshold(streams, roster, period),
    )
    return Injectors(
        Exposed(spells, latest_row, jnp.minimum(spells.end_day, viraemic_until - today), at_risk)
    )


def without_the_quiet(
    room: int,
    rates: InjectingRates,
    everyone: Exposed,
    has_visit: Bool[Array, " spells"],
    period: Period,
) -> tuple[Injectors, Bool[Array, ""]]:
    """Return the injectors with the quiet only counted, and whether the rest outgrew the `room`."""
    spells, _, viraemic_until, at_risk = everyone
    throughout = (spells.first_day <= 0) & (period.days <= spells.end_day)
    loses_virus = (viraemic_until > 0) & (viraemic_until < period.days)
    is_quiet = throughout & ~loses_virus & ~has_visit & ~needles.could_be_infected(rates, at_risk)
    eventful, count = keep_few(everyone, ~is_quiet & (spells.end_day > 0), room)
    # A spare row must stand for nobody, or its latest row would be written to slot 0.
    slot = jnp.where(jnp.arange(room) < count, eventful.spells.slot, NEVER)
    eventful = eventful._replace(spells=eventful.spells._replace(slot=slot))
    viraemic = jnp.sum(is_quiet & (viraemic_until > 0))
    return Injectors(eventful, jnp.sum(is_quiet), viraemic), count > room
