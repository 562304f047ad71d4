"""This module decides whom tests find, and counts the tests that the drives use.

A drive gives everyone a fixed place in [0, 1), and works along them. Routine tests that find nobody
change nothing, so they are not drawn: the engine counts their expected number.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import counts, injecting, injecting_deaths, people
from hcvjax.model.clock import DAYS_PER_YEAR, Period, Stretch
from hcvjax.model.counts import Count
from hcvjax.model.infections import CHUNK
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take, window
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.machinery.loops import fold_chunks, repeat
from hcvjax.model.parameters import Demography, Drive, Levers, Rates
from hcvjax.model.people import People
from hcvjax.model.state import Case, EarlyDeaths, Log, Spells, State, World

Days = Int32[Array, " n"]
Tests = Int32[Array, "2"]  # This counts antibody tests, and then RNA tests.


class _Turns(NamedTuple):
    """These flags say what a drive finds when the turn of each row's person comes."""

    is_skipped: Bool[Array, " n"]  # This is true only on the row that gives the reason.
    has_antibodies: Bool[Array, " n"]  # This is true only on the person's first row.
    is_followed_up: Bool[Array, " n"]  # If true, a positive test would lead to an RNA test.


def first_found(
    rates: Rates, levers: Levers, world: World, case: Case, injects: Stretch, period: Period
) -> Days:
    """Return the first day of the step on which a test diagnoses each infection, or NEVER."""
    person = case.infection.person
    since = jnp.maximum(case.prognosis.chronic_day, period.first_day)
    finding_per_day = levers.tests_per_day * _followed_up(rates, levers)
    luck = Luck(world.streams, person, period.first_day)

    def by_drive(so_far: Days, drive: Drive) -> Days:
        """Return the earlier of the day so far and that on which this drive finds each."""
        day = _test_day(drive, world.streams, person, take(world.people, person), injects, period)
        finds = (day > since) & _gets_rna_test(rates, levers, drive, world.streams, person, period)
        return jnp.minimum(so_far, jnp.where(finds, day, NEVER))

    day = _fold_drives(levers, by_drive, luck.day_after(Draw.ROUTINE_TEST, since, finding_per_day))
    return jnp.where(period.has_care_on(day) & (day < case.fate.viraemic_until), day, NEVER)


def count_drives_tests(
    demography: Demography, rates: Rates, levers: Levers, world: World, state: State, period: Period
) -> State:
    """Return the state with the antibody and RNA tests of the step's drives counted.

    Only the logs know who is diagnosed, or has died of liver disease or of injecting. So everyone
    whom a drive reaches is counted first, and those whom it skips are then taken off.
    """
    log = state.log
    roster = _injecting_at_tests(log, state.roster)
    lived = injecting_deaths.as_lived(world, state)

    def add_drive(total: Tests, drive: Drive) -> Tests:
        """Add the tests of one drive."""
        reached = _count_reached_by_age(demography, drive, world, period)
        reached += _count_injectors_reached(drive, world, roster, period)
        if state.early_deaths:
            reached -= _count_dead_of_injecting(drive, world, state.early_deaths, period)
        injects = injecting.by_latest_row(log, roster)

        def add_chunk(tests: Tests, first: Int32[Array, ""]) -> Tests:
            """Take off the antibody tests that a chunk of the log skips, and add its RNA tests."""
            turns = _turns_in_drive(rates, levers, drive, lived, log, injects, first, period)
            rna_tests = _count_rna_tests(turns)
            return tests + jnp.stack([-_count_skipped(turns), rna_tests])

        return fold_chunks(log.end, CHUNK, add_chunk, total.at[0].add(reached))

    antibody, rna = _fold_drives(levers, add_drive, jnp.zeros(2, jnp.int32))
    tests = {Count.DRIVES_ANTIBODY_TESTS: antibody, Count.DRIVES_RNA_TESTS: rna}
    return counts.added(state, period.year + 1, tests)


def _injecting_at_tests(log: Log, roster: Spells) -> Spells:
    """Return the roster, with a day added to each spell that a course ended.

    Whoever is found, treated and quits in one day was still injecting at the test.
    """
    quit_day = log.look_up(lambda x: x.treatment.quit_day, take(log.latest, roster.person))
    end_day = jnp.where(quit_day == roster.end_day, quit_day + 1, roster.end_day)
    return roster._replace(end_day=end_day)


def _count_reached_by_age(
    demography: Demography, drive: Drive, world: World, period: Period
) -> Int32[Array, ""]:
    """Return how many a drive by age reaches in the year, or 0 for a drive of injectors.

    No step changes whom it reaches, so the year's first step counts them all, and the others 0.
    """

    def add_chunk(reached: Int32[Array, ""], first: Int32[Array, ""]) -> Int32[Array, ""]:
        person = first + jnp.arange(people.CHUNK)
        life = window(world.people, first, people.CHUNK)
        day = _test_day(drive, world.streams, person, life, _no_spell(person), period)
        return reached + jnp.sum(day < NEVER)

    is_due = period.caring & ~drive.injectors_only & (period.first_day % DAYS_PER_YEAR == 0)
    slots = jnp.where(is_due, demography.born_by_day[-1], 0)
    nobody: Int32[Array, ""] = jnp.int32(0)
    return fold_chunks(slots, people.CHUNK, add_chunk, nobody)


def _count_dead_of_injecting(
    drive: Drive, world: World, deaths: EarlyDeaths, period: Period
) -> Int32[Array, ""]:
    """Return how many of those whom a drive by age reaches in the step have died of injecting."""

    def add_chunk(dead: Int32[Array, ""], first: Int32[Array, ""]) -> Int32[Array, ""]:
        person = window(deaths.person, first, CHUNK)
        life = take(world.people, person)
        day = _test_day(drive, world.streams, person, life, _no_spell(person), period)
        has_died = (first + jnp.arange(CHUNK) < deaths.end) & (
            take(deaths.death_day, person) <= day
        )
        return dead + jnp.sum(has_died & period.has_care_on(day))

    nobody: Int32[Array, ""] = jnp.int32(0)
    return fold_chunks(deaths.end, CHUNK, add_chunk, nobody)


def _no_spell(person: Int32[Array, " n"]) -> Stretch:
    """Return no days of injecting for each person, so that only a drive by age reaches them."""
    return Stretch(jnp.zeros_like(person), jnp.zeros_like(person))


def _count_injectors_reached(
    drive: Drive, world: World, roster: Spells, period: Period
) -> Int32[Array, ""]:
    """Return how many a drive of injectors reaches in the step, or 0 for a drive by age."""
    life = take(world.people, roster.person)
    spell = Stretch(roster.first_day, roster.end_day)
    day = _test_day(drive, world.streams, roster.person, life, spell, period)
    return jnp.sum(drive.injectors_only & period.has_care_on(day))


def _turns_in_drive(
    rates: Rates,
    levers: Levers,
    drive: Drive,
    world: World,
    log: Log,
    injects: Stretch,
    first: Int32[Array, ""],
    period: Period,
) -> _Turns:
    """Return what the drive finds in this step, for the chunk of the log that starts at `first`."""
    case = log.cases(first, CHUNK)
    person = case.infection.person
    life = take(world.people, person)
    spell = take(injects, take(log.latest, person))
    day = _test_day(drive, world.streams, person, life, spell, period)
    is_reached = log.in_use(first + jnp.arange(CHUNK)) & period.has_care_on(day)
    is_known = (case.treatment.diagnosed_day < day) & (day <= case.fate.viraemic_until)
    return _Turns(
        is_skipped=is_reached & (is_known | (case.fate.liver_death_day <= day)),
        has_antibodies=is_reached & (case.infection.ordinal == 1) & (case.infection.day < day),
        is_followed_up=_gets_rna_test(rates, levers, drive, world.streams, person, period),
    )


def _count_skipped(turns: _Turns) -> Int32[Array, ""]:
    """Return how many get no test at their turn, being known carriers or dead of liver disease."""
    return jnp.sum(turns.is_skipped)


def _count_rna_tests(turns: _Turns) -> Int32[Array, ""]:
    """Return what a chunk adds to the RNA tests, which go to the followed up with antibodies.

    A person's antibodies and their reason to be skipped can be on different rows, even in different
    chunks. So the skipped, who all have antibodies, are subtracted rather than masked out.
    """
    with_antibodies = jnp.sum(turns.has_antibodies & turns.is_followed_up)
    return with_antibodies - jnp.sum(turns.is_skipped & turns.is_followed_up)


def _fold_drives(levers: Levers, add: Callable[[Array, Drive], Array], total: Array) -> Array:
    """Return `total` after `add` has been applied to it for each drive that runs."""

    def add_one(so_far: Array, number: Int32[Array, ""]) -> Array:
        return add(so_far, jax.tree.map(lambda x: x[number], levers.drives))

    return repeat(levers.drive_count, add_one, total)


def _test_day(
    drive: Drive,
    streams: Streams,
    person: Int32[Array, " n"],
    life: People,
    injects: Stretch,
    period: Period,
) -> Days:
    """Return the day of this year on which the drive reaches each person, or NEVER.

    It reaches only those who are in its group on that day, and whose `life` has not ended.
    """
    ahead = Luck(streams, person, drive.name).uniform(Draw.PLACE_IN_DRIVE) - drive.done
    ahead = jnp.where(drive.repeats & (ahead < 0), ahead + 1, ahead)
    is_reached = (ahead >= 0) & (ahead < drive.share)
    days = jnp.clip(ahead * drive.days_for_everyone, 0, DAYS_PER_YEAR - 1).astype(jnp.int32)
    day = period.year * DAYS_PER_YEAR + 1 + days
    age_days = day - life.birth_day
    in_group = (drive.from_age_days <= age_days) & (age_days < drive.to_age_days)
    in_group &= injects.covers(day) | ~drive.injectors_only
    return jnp.where(is_reached & in_group & life.alive(day), day, NEVER)


def _followed_up(rates: Rates, levers: Levers) -> Array:
    """Return the probability that a test of someone with antibodies leads to an RNA test."""
    return rates.diagnosis.antibody_sensitivity * levers.confirmation_probability


def _gets_rna_test(
    rates: Rates,
    levers: Levers,
    drive: Drive,
    streams: Streams,
    person: Int32[Array, " n"],
    period: Period,
) -> Bool[Array, " n"]:
    """Return whether each person, if they have antibodies, gets an RNA test in this drive."""
    luck = Luck(streams, person, drive.test_name + period.year)
    return luck.uniform(Draw.RNA_TEST) < _followed_up(rates, levers)
