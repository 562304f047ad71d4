"""Count whom services reach: the people who inject, and the drives' tests.

A drive skips known carriers. It gives an RNA test to a share of the others who have antibodies.
"""

from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.accounting.census import Rows, fold_panel
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import RandomNumbers
from hcvjax.model.machinery.flags import Few
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.rules.demographics import lives_of
from hcvjax.model.rules.exposure import Contacts
from hcvjax.model.rules.infections import CHUNK
from hcvjax.model.rules.injecting_deaths import Dead, as_lived, fold_dead
from hcvjax.model.rules.screening import fold_drives, fold_reached, gets_rna_test, turn_of
from hcvjax.model.rules.transmission import Settled
from hcvjax.model.state import counts
from hcvjax.model.state.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS, Period
from hcvjax.model.state.counts import Count, added, written
from hcvjax.model.state.parameters import Care, Diagnosis, DriveInYear
from hcvjax.model.state.records import NEVER_INFECTED, Lives, State, World

Days = Int32[Array, " n"]
Pair = tuple[Int32[Array, ""], Int32[Array, ""]]


def count_injectors(state: State, contacts: Contacts, settled: Settled, period: Period) -> State:
    """Return the state with the step's injectors, and their infections, counted."""
    today = {
        Count.INJECTORS: contacts.injectors[0],
        Count.VIRAEMIC_INJECTORS: contacts.sources.viraemic_injectors[0],
    }
    is_reading = period.first_day % DAYS_PER_YEAR == 0
    state = written(state, jnp.where(is_reading, period.year, NEVER), today)

    spells = contacts.spells
    in_step = jnp.arange(LONGEST_STEP_DAYS) < period.days
    day = settled.by_person[-spells.first_day.size :]
    flows = {
        Count.INJECTOR_DAYS: jnp.sum(jnp.where(in_step, contacts.injectors, 0)),
        Count.INJECTOR_INFECTIONS: jnp.sum((spells.first_day <= day) & (day < spells.end_day)),
    }
    return added(state, jnp.where(period.caring, period.year + 1, NEVER), flows)


def count_among_injectors(
    rates: Diagnosis,
    care: Care,
    world: World,
    state: State,
    period: Period,
) -> State:
    """Return the state with the tests of the step's drives of injectors counted."""
    roster = state.roster
    log = state.log

    def add_few(drive: DriveInYear, tests: Pair, few: Few, day: Days) -> Pair:
        person, slot, end_day = few.of((roster.person, roster.slot, roster.end_day))
        row = take(log.latest, slot)
        ordinal, infected_day = log.look_up(lambda x: (x.infection.ordinal, x.infection.day), row)
        diagnosed_day, viraemic_until, quit_day = log.look_up(
            lambda x: (x.treatment.diagnosed_day, x.fate.viraemic_until, x.treatment.quit_day), row
        )
        # Whoever is found, treated and quits in one day was still injecting at the test.
        injects = (day < end_day) | ((day == end_day) & (day == quit_day))
        is_tested = injects & ~_is_known(diagnosed_day, viraemic_until, day)
        has_antibodies = (row != NEVER_INFECTED) & ((ordinal > 1) | (infected_day < day))
        is_followed_up = gets_rna_test(rates, drive, world.streams, person)
        rna_tests = jnp.sum(is_tested & has_antibodies & is_followed_up)
        return tests[0] + jnp.sum(is_tested), tests[1] + rna_tests

    def add_drive(tests: Pair, drive: DriveInYear) -> Pair:
        with_last_day = roster._replace(end_day=roster.end_day + 1)
        return fold_reached(drive, world, with_last_day, period, partial(add_few, drive), tests)

    year = period.year
    tests = fold_drives(
        care.drives_of_injectors, year, year + 1, add_drive, (jnp.int32(0), jnp.int32(0))
    )
    return _with_tests(state, year, *tests)


def count_by_age(
    rates: Diagnosis,
    care: Care,
    world: World,
    state: State,
    first_day: Int32[Array, ""],
    last_day: Int32[Array, ""],
) -> State:
    """Return the state with the tests of the drives by age between two readings counted.

    Only the logs know who was diagnosed, or had died of liver disease or of injecting. So everyone
    whom a drive reaches is counted first, and those whom it skips are then taken off.
    """

    def add_drive(counted: Int32[Array, "kinds readings"], drive: DriveInYear) -> Array:
        reached = _count_reached(drive, world, state)
        skipped, rna_tests = _count_in_log(rates, drive, world, state)
        # The reach of a narrow drive comes from few of the panel's rows, and may be too low.
        antibody_tests = jnp.maximum(reached - skipped, rna_tests)
        so_far = state._replace(counts=counted)
        return _with_tests(so_far, drive.year, antibody_tests, rna_tests).counts

    years = first_day // DAYS_PER_YEAR, last_day // DAYS_PER_YEAR
    return state._replace(counts=fold_drives(care.drives_by_age, *years, add_drive, state.counts))


def _with_tests(state: State, year: Int32[Array, ""], antibody: Array, rna: Array) -> State:
    tests = {Count.DRIVES_ANTIBODY_TESTS: antibody, Count.DRIVES_RNA_TESTS: rna}
    return counts.added(state, year + 1, tests)


def _is_known(diagnosed_day: Days, viraemic_until: Days, day: Days) -> Array:
    """Return whether each infection is that of a known carrier when the drive comes on `day`."""
    return (diagnosed_day < day) & (day <= viraemic_until)


def _count_reached(drive: DriveInYear, world: World, state: State) -> Int32[Array, ""]:
    """Return how many the drive would reach if nobody died of hepatitis C."""

    def add_rows(reached: Int32[Array, ""], rows: Rows) -> Int32[Array, ""]:
        return reached + rows.people_in(
            rows.life.alive(turn_of(drive, rows.rng, rows.life.birth_day))
        )

    def less_the_dead(reached: Int32[Array, ""], dead: Dead) -> Int32[Array, ""]:
        day = turn_of(drive, RandomNumbers(world.streams, dead.person), dead.life.birth_day)
        return reached - jnp.sum(dead.are_missed_on(day))

    nobody: Int32[Array, ""] = jnp.int32(0)
    return fold_dead(world, state, less_the_dead, fold_panel(world, add_rows, nobody))


def _count_in_log(rates: Diagnosis, drive: DriveInYear, world: World, state: State) -> Pair:
    """Return how many the drive skips as known carriers or as dead, and its RNA tests."""
    log = state.log

    def add_chunk(total: Pair, first: Int32[Array, ""]) -> Pair:
        infection, prognosis, treatment, fate = log.cases(first, CHUNK)
        person = infection.person
        death_day = as_lived(state, infection.slot, prognosis.natural_death_day)
        life = Lives(lives_of(world, person).birth_day, death_day)
        day = turn_of(drive, RandomNumbers(world.streams, person), life.birth_day)
        is_reached = log.in_use(first + jnp.arange(CHUNK)) & life.alive(day)
        is_known = _is_known(treatment.diagnosed_day, fate.viraemic_until, day)
        is_skipped = is_reached & (is_known | (fate.liver_death_day <= day))
        has_antibodies = is_reached & (infection.ordinal == 1) & (infection.day < day)
        # A person's antibodies and their reason to be skipped can be on different rows. So the
        # skipped, who all have antibodies, are subtracted rather than masked out.
        is_followed_up = gets_rna_test(rates, drive, world.streams, person)
        rna_tests = jnp.sum(has_antibodies & is_followed_up) - jnp.sum(is_skipped & is_followed_up)
        return total[0] + jnp.sum(is_skipped), total[1] + rna_tests

    return fold_chunks(log.end, CHUNK, add_chunk, (jnp.int32(0), jnp.int32(0)))
