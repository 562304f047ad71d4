"""This module decides whom tests find.

Routine tests that find nobody change nothing, so they are not drawn: the engine counts their
expected number.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, Period
from hcvjax.model.drives import fold_drives, gets_rna_test, is_of_age, turn_at_any_age, turn_of
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import Luck, mean_wait
from hcvjax.model.machinery.flags import Few, fold_few
from hcvjax.model.parameters import Care, Diagnosis, DriveInYear
from hcvjax.model.people import lives_of
from hcvjax.model.state import UNPLANNED, Log, LogRow, PossibleSpells, Spells, World
from hcvjax.model.waits import day_of_event

Total = TypeVar("Total")
Days = Int32[Array, " n"]
_SPELLS_PER_TEST = 12  # A drive reaches few injectors in a step. This affects only speed.


def first_found(rates: Diagnosis, care: Care, world: World, case: LogRow, period: Period) -> Days:
    """Return the first day on which a routine test or a drive by age finds each infection.

    It is NEVER if that would come after the policy's last day, or after viraemia has ended.
    """
    person = case.infection.person
    birth_day = lives_of(world, person).birth_day
    since = jnp.maximum(case.prognosis.chronic_day, 0)
    tests = Luck(world.streams, person, case.infection.ordinal).exponential(Draw.ROUTINE_TEST)
    day = day_of_event(care.routine_tests, since, tests * mean_wait(rates.antibody_sensitivity))

    def by_drive(so_far: Days, drive: DriveInYear) -> Days:
        """Return the earlier of the day so far and that on which this drive finds each."""
        turn = turn_of(drive, Luck(world.streams, person), birth_day)
        finds = (turn > since) & gets_rna_test(rates, drive, world.streams, person)
        return jnp.minimum(so_far, jnp.where(finds, turn, NEVER))

    end_year = period.last_day // DAYS_PER_YEAR
    day = fold_drives(care.drives_by_age, period.year, end_year, by_drive, day)
    return jnp.where((day <= period.last_day) & (day < case.fate.viraemic_until), day, NEVER)


def fold_reached(
    drive: DriveInYear,
    world: World,
    spells: Spells,
    period: Period,
    add: Callable[[Total, Few, Days], Total],
    total: Total,
) -> Total:
    """Return `total` after `add` has taken it with the spells that the drive reaches in the step.

    `add` is given a few of the spells, and the day of each one's test, or NEVER if it has none.
    """
    turn = turn_at_any_age(drive, Luck(world.streams, spells.person))

    def add_few(total: Total, few: Few) -> Total:
        person, day = few.of((spells.person, turn))
        is_tested = few.wanted & is_of_age(drive, day - lives_of(world, person).birth_day)
        return add(total, few, jnp.where(is_tested, day, NEVER))

    is_reached = spells.days.covers(turn) & period.has_care_on(turn)
    return fold_few(is_reached, _SPELLS_PER_TEST, add_few, total)


def find_injectors(
    rates: Diagnosis, care: Care, world: World, log: Log, possible: PossibleSpells, period: Period
) -> Log:
    """Return the log with the diagnoses that the step's drives of injectors make.

    These cannot be planned ahead, because who will inject is not yet known. An infection that they
    find sooner than was planned has its care planned again.
    """

    def test(drive: DriveInYear, log: Log, few: Few, day: Days) -> Log:
        person, row = few.of((possible.spells.person, possible.latest_row))
        chronic_day, viraemic_until, diagnosed_day = log.look_up(
            lambda x: (x.prognosis.chronic_day, x.fate.viraemic_until, x.treatment.diagnosed_day),
            row,
        )
        finds = (chronic_day < day) & (day < viraemic_until) & (day < diagnosed_day)
        finds &= gets_rna_test(rates, drive, world.streams, person)
        log = log.lower(lambda x: x.treatment.diagnosed_day, row, jnp.where(finds, day, NEVER))
        return log.lower(lambda x: x.treatment.next_day, row, jnp.where(finds, UNPLANNED, NEVER))

    def by_drive(log: Log, drive: DriveInYear) -> Log:
        return fold_reached(drive, world, possible.spells, period, partial(test, drive), log)

    return fold_drives(care.drives_of_injectors, period.year, period.year + 1, by_drive, log)
