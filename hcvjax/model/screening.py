"""This module decides whom tests find.

Routine tests that find nobody change nothing, so they are not drawn: the engine counts their
expected number.
"""

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, Period
from hcvjax.model.drives import fold_drives, gets_rna_test, is_of_age, turn_at_any_age, turn_of
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck, mean_wait
from hcvjax.model.machinery.flags import fold_few
from hcvjax.model.parameters import Care, Diagnosis, Drive
from hcvjax.model.people import lives_of
from hcvjax.model.state import UNPLANNED, Case, Log, PossibleSpells, Spells, World
from hcvjax.model.waits import day_of_event

Total = TypeVar("Total")
Days = Int32[Array, " n"]
_SPELLS_PER_TEST = 12  # A drive reaches few injectors in a step. This affects only speed.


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


def fold_reached(
    drive: Drive,
    world: World,
    spells: Spells,
    period: Period,
    add: Callable[[Total, Int32[Array, " n"], Days], Total],
    total: Total,
) -> Total:
    """Return `total` after `add` has taken it with the spells that the drive reaches in the step.

    `add` is given some of the spells' rows, and the day of each; on day NEVER it must do nothing.
    """

    def add_some(total: Total, turns: tuple[Array, Days], rows: Int32[Array, " n"]) -> Total:
        person, day = turns
        is_tested = (rows < NEVER) & is_of_age(drive, day - lives_of(world, person).birth_day)
        return add(total, rows, jnp.where(is_tested, day, NEVER))

    day = turn_at_any_age(drive, Luck(world.streams, spells.person))
    is_reached = spells.days.covers(day) & period.has_care_on(day)
    return fold_few((spells.person, day), is_reached, _SPELLS_PER_TEST, add_some, total)


def find_injectors(
    rates: Diagnosis, care: Care, world: World, log: Log, possible: PossibleSpells, period: Period
) -> Log:
    """Return the log with the diagnoses that the step's drives of injectors make.

    These cannot be planned ahead, because who will inject is not yet known. An infection that they
    find sooner than was planned has its care planned again.
    """

    def by_drive(log: Log, drive: Drive) -> Log:
        def test(log: Log, spell: Int32[Array, " n"], day: Days) -> Log:
            person, row = take((possible.spells.person, possible.latest_row), spell)
            chronic_day, viraemic_until, known_day = log.look_up(
                lambda x: (
                    x.prognosis.chronic_day,
                    x.fate.viraemic_until,
                    x.treatment.diagnosed_day,
                ),
                row,
            )
            finds = (chronic_day < day) & (day < viraemic_until) & (day < known_day)
            finds &= gets_rna_test(rates, drive, world.streams, person)
            log = log.lower(lambda x: x.treatment.diagnosed_day, row, jnp.where(finds, day, NEVER))
            return log.lower(
                lambda x: x.treatment.next_day, row, jnp.where(finds, UNPLANNED, NEVER)
            )

        return fold_reached(drive, world, possible.spells, period, test, log)

    return fold_drives(care.drives_of_injectors, period.year, period.year + 1, by_drive, log)
