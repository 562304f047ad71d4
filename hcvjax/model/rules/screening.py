"""Diagnosis: who is found by symptoms, by routine tests and by screening drives.

A drive gives everyone a fixed place in [0, 1), and works along them.

Routine tests that find nobody change nothing, so they are not drawn: the engine counts their
expected number.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import RandomNumbers, Streams, mean_wait
from hcvjax.model.machinery.flags import Few, fold_few
from hcvjax.model.machinery.loops import repeat
from hcvjax.model.rules.demographics import lives_of
from hcvjax.model.rules.progression import History
from hcvjax.model.rules.timing import day_of_event
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period
from hcvjax.model.state.parameters import Care, Diagnosis, DriveInYear, Drives, Stage
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import (
    UNPLANNED,
    Infections,
    Log,
    LogRow,
    PossibleSpells,
    Prognosis,
    Spells,
    World,
)

Total = TypeVar("Total")
Days = Int32[Array, " n"]
_SPELLS_PER_TEST = 12  # A drive reaches few injectors in a step. This affects only speed.


def day_without_tests(
    rates: Diagnosis,
    streams: Streams,
    infection: Infections,
    history: History,
    prognosis: Prognosis,
) -> Int32[Array, " n"]:
    """Return the day on which each infection is diagnosed if nobody is tested, or NEVER.

    An infection may be known before the survey, or be found by its symptoms on entering DC or HCC.
    """
    rng = RandomNumbers(streams, infection.person, infection.ordinal)
    before, in_dc, in_hcc = rng.uniform([Draw.KNOWN_AT_SURVEY, Draw.DC_FOUND, Draw.HCC_FOUND])
    by_symptoms = rates.symptom_diagnosis_probability
    day = jnp.where(
        (history.uncured.hcc > 0) & (in_hcc < by_symptoms), prognosis.past_dc_day, NEVER
    )
    day = jnp.where((history.uncured.dc > 0) & (in_dc < by_symptoms), prognosis.dc_day, day)

    stage = infection.first_stage
    had_no_symptoms = (stage >= Stage.F0.value) & (stage <= Stage.F4.value)
    is_known = had_no_symptoms & (before < rates.diagnosed_share)
    return jnp.where(is_known | rates.everyone_knows, prognosis.chronic_day, day)


def fold_drives(
    drives: Drives,
    first_year: Int32[Array, ""],
    end_year: Int32[Array, ""],
    add: Callable[[Total, DriveInYear], Total],
    total: Total,
) -> Total:
    """Return `total` after `add` has taken it with each drive of each year before `end_year`."""
    first = drives.before_year[first_year]
    count = drives.before_year[end_year] - first

    def add_one(so_far: Total, number: Int32[Array, ""]) -> Total:
        drive = take(drives.each, first + number)
        # Another lane may have more drives, and this lane's spare ones must reach nobody.
        return add(so_far, drive._replace(share=jnp.where(number < count, drive.share, 0.0)))

    return repeat(count, add_one, total)


def turn_of(drive: DriveInYear, rng: RandomNumbers, birth_day: Days) -> Days:
    """Return the day of its year on which the drive comes to each person, or NEVER.

    It passes over those of another age. `rng` is that of the people.
    """
    day = turn_at_any_age(drive, rng)
    return jnp.where(is_of_age(drive, day - birth_day), day, NEVER)


def turn_at_any_age(drive: DriveInYear, rng: RandomNumbers) -> Days:
    """Return the day of its year on which the drive comes to each person's place, or NEVER."""
    ahead = rng._replace(salt=drive.name).uniform(Draw.PLACE_IN_DRIVE) - drive.done
    ahead = jnp.where(drive.repeats & (ahead < 0), ahead + 1, ahead)
    is_reached = (ahead >= 0) & (ahead < drive.share)
    days = jnp.clip(ahead * drive.days_for_everyone, 0, DAYS_PER_YEAR - 1).astype(jnp.int32)
    return jnp.where(is_reached, drive.year * DAYS_PER_YEAR + 1 + days, NEVER)


def is_of_age(drive: DriveInYear, age_days: Days) -> Bool[Array, " n"]:
    """Return whether the drive tests people of each age."""
    return (drive.from_age_days <= age_days) & (age_days < drive.to_age_days)


def gets_rna_test(
    rates: Diagnosis, drive: DriveInYear, streams: Streams, person: Int32[Array, " n"]
) -> Bool[Array, " n"]:
    """Return whether each person, if they have antibodies, gets an RNA test in this drive."""
    followed_up = rates.antibody_sensitivity * drive.confirmation_probability
    rng = RandomNumbers(streams, person, drive.test_name + drive.year)
    return rng.uniform(Draw.RNA_TEST) < followed_up


def first_found(rates: Diagnosis, care: Care, world: World, case: LogRow, period: Period) -> Days:
    """Return the first day on which a routine test or a drive by age finds each infection.

    It is NEVER if that would come after the policy's last day, or after viraemia has ended.
    """
    person = case.infection.person
    birth_day = lives_of(world, person).birth_day
    since = jnp.maximum(case.prognosis.chronic_day, 0)
    tests = RandomNumbers(world.streams, person, case.infection.ordinal).exponential(
        Draw.ROUTINE_TEST
    )
    day = day_of_event(care.routine_tests, since, tests * mean_wait(rates.antibody_sensitivity))

    def by_drive(so_far: Days, drive: DriveInYear) -> Days:
        """Return the earlier of the day so far and that on which this drive finds each."""
        turn = turn_of(drive, RandomNumbers(world.streams, person), birth_day)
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
    turn = turn_at_any_age(drive, RandomNumbers(world.streams, spells.person))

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
