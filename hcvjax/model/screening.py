"""Tests: whom they find, and how many the drives use.

A drive gives everyone a fixed place in [0, 1), and works along them. Routine tests that find nobody
change nothing, so they are not drawn: the engine counts their expected number.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import counts, injecting, people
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
from hcvjax.model.state import Case, State, World

Days = Int32[Array, " n"]
Tests = Int32[Array, "2"]  # antibody, RNA


def first_found(
    rates: Rates, levers: Levers, world: World, case: Case, injects: Stretch, period: Period
) -> Days:
    """The first day of the step on which a test would diagnose each infection, or NEVER."""
    person, since = case.infection.person, jnp.maximum(case.prognosis.chronic_day, period.first_day)
    finding_per_day = levers.tests_per_day * _followed_up(rates, levers)
    luck = Luck(world.streams, person, period.first_day)

    def by_drive(so_far: Days, drive: Drive) -> Days:
        day = _test_day(drive, world.streams, person, take(world.people, person), injects, period)
        finds = (day > since) & _gets_rna_test(rates, levers, drive, world.streams, person, period)
        return jnp.minimum(so_far, jnp.where(finds, day, NEVER))

    day = _fold_drives(levers, by_drive, luck.day_after(Draw.ROUTINE_TEST, since, finding_per_day))
    return jnp.where(period.has_care_on(day) & (day < case.fate.viraemic_until), day, NEVER)


def count_drives_tests(
    demography: Demography, rates: Rates, levers: Levers, world: World, state: State, period: Period
) -> State:
    """Counts all whom a drive reaches as if they were never infected; the log corrects that."""
    log, roster, streams = state.log, state.roster, world.streams
    # Whoever is found, treated and quits in one day was still injecting at the test.
    quit_day = log.look_up(lambda x: x.treatment.quit_day, take(log.latest, roster.person))
    roster = roster._replace(
        end_day=jnp.where(quit_day == roster.end_day, quit_day + 1, roster.end_day)
    )

    def add_drive(total: Tests, drive: Drive) -> Tests:
        def add_people(reached: Int32[Array, ""], first: Int32[Array, ""]) -> Int32[Array, ""]:
            person, life = (
                first + jnp.arange(people.CHUNK),
                window(world.people, first, people.CHUNK),
            )
            nobody = Stretch(jnp.zeros_like(person), jnp.zeros_like(person))
            return reached + jnp.sum(
                _test_day(drive, streams, person, life, nobody, period) < NEVER
            )

        # No step changes whom a drive by age reaches, so the year's first step counts them all.
        is_due = period.caring & ~drive.injectors_only & (period.first_day % DAYS_PER_YEAR == 0)
        slots = jnp.where(is_due, demography.born_by_day[-1], 0)
        reached = fold_chunks(slots, people.CHUNK, add_people, jnp.int32(0))

        life, spell = take(world.people, roster.person), Stretch(roster.first_day, roster.end_day)
        day = _test_day(drive, streams, roster.person, life, spell, period)
        reached += jnp.sum(drive.injectors_only & period.has_care_on(day))
        injects = injecting.by_latest_row(log, roster)

        def add_cases(tests: Tests, first: Int32[Array, ""]) -> Tests:
            case = log.cases(first, CHUNK)
            person = case.infection.person
            life, spell = take(world.people, person), take(injects, take(log.latest, person))
            day = _test_day(drive, streams, person, life, spell, period)
            is_reached = log.in_use(first + jnp.arange(CHUNK)) & period.has_care_on(day)
            is_known = (case.treatment.diagnosed_day < day) & (day <= case.fate.viraemic_until)
            skipped = is_reached & (is_known | (case.fate.liver_death_day <= day))
            # Antibodies are counted on a person's first row, and skipping on whichever has a cause.
            positive = is_reached & (case.infection.ordinal == 1) & (case.infection.day < day)
            followed = _gets_rna_test(rates, levers, drive, streams, person, period)
            rna_tests = jnp.sum(positive & followed) - jnp.sum(skipped & followed)
            return tests + jnp.stack([-jnp.sum(skipped), rna_tests])

        return fold_chunks(log.end, CHUNK, add_cases, total.at[0].add(reached))

    antibody, rna = _fold_drives(levers, add_drive, jnp.zeros(2, jnp.int32))
    tests = {Count.DRIVES_ANTIBODY_TESTS: antibody, Count.DRIVES_RNA_TESTS: rna}
    return counts.added(state, period.year + 1, tests)


def _fold_drives(levers: Levers, visit: Callable[[Array, Drive], Array], total: Array) -> Array:
    def visit_one(so_far: Array, number: Int32[Array, ""]) -> Array:
        return visit(so_far, jax.tree.map(lambda x: x[number], levers.drives))

    return repeat(levers.drive_count, visit_one, total)


def _test_day(
    drive: Drive,
    streams: Streams,
    person: Int32[Array, " n"],
    life: People,
    injects: Stretch,
    period: Period,
) -> Days:
    """The day of this year on which the drive reaches each, if alive and in its group."""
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
    """The probability that a test of someone with antibodies leads to an RNA test."""
    return rates.diagnosis.antibody_sensitivity * levers.confirmation_probability


def _gets_rna_test(
    rates: Rates,
    levers: Levers,
    drive: Drive,
    streams: Streams,
    person: Int32[Array, " n"],
    period: Period,
) -> Bool[Array, " n"]:
    luck = Luck(streams, person, drive.test_name + period.year)
    return luck.uniform(Draw.RNA_TEST) < _followed_up(rates, levers)
