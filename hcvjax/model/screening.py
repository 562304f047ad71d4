"""This module decides whom tests find.

Routine tests that find nobody change nothing, so they are not drawn: the engine counts their
expected number.
"""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, Period
from hcvjax.model.drives import fold_drives, gets_rna_test, turn_of
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import Luck, mean_wait
from hcvjax.model.parameters import Care, Diagnosis, Drive
from hcvjax.model.people import lives_of
from hcvjax.model.state import UNPLANNED, Case, Log, PossibleSpells, Spells, World
from hcvjax.model.waits import day_of_event

Days = Int32[Array, " n"]


def first_found(rates: Diagnosis, care: Care, world: World, case: Case, period: Period) -> Days:
    """Return the first day on which a routine test or a drive by age finds each infection.

    It is NEVER if that would come after the policy's last day, or after viraemia has ended.
    """
    person = case.infection.person
    birth_day = lives_of(world, person).birth_day
    since = jnp.maximum(case.prognosis.chronic_day, 0)
    tests = Luck(world.streams, person, case.infection.ordinal).exponential(Draw.ROUTINE_TEST)
    day = day_of_event(care.routine_tests, since, tests * mean_wait(rates.antibody_sensitivity))

    def by_drive(so_far: Days, drive: Drive) -> Days:
        """Return the earlier of the day so far and that on which this drive finds each."""
        turn = turn_of(drive, Luck(world.streams, person), birth_day)
        finds = (turn > since) & gets_rna_test(rates, drive, world.streams, person)
        return jnp.minimum(so_far, jnp.where(finds, turn, NEVER))

    end_year = period.last_day // DAYS_PER_YEAR
    day = fold_drives(care.drives_by_age, period.year, end_year, by_drive, day)
    return jnp.where((day <= period.last_day) & (day < case.fate.viraemic_until), day, NEVER)


def turn_of_injectors(drive: Drive, world: World, spells: Spells, period: Period) -> Days:
    """Return the day of this step on which the drive reaches each spell's injector, or NEVER."""
    birth_day = lives_of(world, spells.person).birth_day
    day = turn_of(drive, Luck(world.streams, spells.person), birth_day)
    return jnp.where(spells.days.covers(day) & period.has_care_on(day), day, NEVER)


def find_injectors(
    rates: Diagnosis, care: Care, world: World, log: Log, possible: PossibleSpells, period: Period
) -> Log:
    """Return the log with the diagnoses that the step's drives of injectors make.

    These cannot be planned ahead, because who will inject is not yet known. An infection that they
    find sooner than was planned has its care planned again.
    """

    spells, row = possible

    def by_drive(log: Log, drive: Drive) -> Log:
        day = turn_of_injectors(drive, world, spells, period)
        chronic_day, viraemic_until, diagnosed_day = log.look_up(
            lambda x: (x.prognosis.chronic_day, x.fate.viraemic_until, x.treatment.diagnosed_day),
            row,
        )
        finds = (chronic_day < day) & (day < viraemic_until) & (day < diagnosed_day)
        finds &= gets_rna_test(rates, drive, world.streams, spells.person)
        log = log.lower(lambda x: x.treatment.diagnosed_day, row, jnp.where(finds, day, NEVER))
        return log.lower(lambda x: x.treatment.next_day, row, jnp.where(finds, UNPLANNED, NEVER))

    return fold_drives(care.drives_of_injectors, period.year, period.year + 1, by_drive, log)
