"""New infections: those of day 0 and of each step, logged with their whole course."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import (
    places,
    rows_at,
    running_sum,
    stack,
    take,
    update,
    window,
)
from hcvjax.model.machinery.draws import RandomNumbers
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.rules.demographics import lives_of
from hcvjax.model.rules.prognosis import fate_of, prognosis_of
from hcvjax.model.rules.progression import draw_history
from hcvjax.model.rules.screening import day_without_tests
from hcvjax.model.state.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS, Period
from hcvjax.model.state.parameters import Capacity, Group, Rates, Route, Seeding, Stage
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import (
    CASES,
    FIRST_ROW,
    NEVER_INFECTED,
    Fate,
    Infected,
    Infections,
    Log,
    LogRow,
    TreatmentColumns,
    World,
)

CHUNK = 512  # A pass over the log works on this many rows at once.


def new_cases(
    capacity: Capacity,
    rates: Rates,
    world: World,
    infection: Infections,
    death_day: Int32[Array, " n"],
) -> LogRow:
    """Return the cases of these infections, with their prognosis drawn and no treatment yet."""
    history = draw_history(rates.disease, world.streams, infection)
    prognosis = prognosis_of(history, infection.day + rates.disease.acute_days, death_day)
    known_day = prognosis.chronic_day
    if capacity.has_care:
        known_day = day_without_tests(rates.diagnosis, world.streams, infection, history, prognosis)
    untreated = TreatmentColumns.none_yet(known_day, prognosis.clears)
    return LogRow(infection, prognosis, untreated, fate_of(prognosis, untreated))


def add_cases(
    log: Log, count: Int32[Array, ""], cases_from: Callable[[Log, Array], LogRow], chunk: int
) -> Log:
    """Return the log with `count` more rows, which count as carriers at once.

    `cases_from` is given the log and an offset among the new rows, and returns the chunk from
    there.
    """

    def add_chunk(log: Log, first: Int32[Array, ""]) -> Log:
        """Write one chunk, and note the day on which each row's viraemia ends."""
        new = cases_from(log, first)
        is_real = first + jnp.arange(chunk) < count
        ending = jnp.where(is_real, jnp.maximum(new.fate.viraemic_until, log.counted_to), NEVER)
        # No care is ever due to the spare rows that end the last chunk.
        next_day = jnp.where(is_real, new.treatment.next_day, NEVER)
        new = new._replace(treatment=new.treatment._replace(next_day=next_day))
        log = log.rewrite(lambda case: case, log.end + first, new)
        return log._replace(carriers_ending=update(log.carriers_ending, ending, 1, "add"))

    log = fold_chunks(count, chunk, add_chunk, log)
    return log._replace(end=log.end + count, carriers=log.carriers + count)


def record(capacity: Capacity, rates: Rates, world: World, log: Log, infected: Infected) -> Log:
    """Return the log with a new row for each person whom the step infected."""
    day = infected.day
    chunk = capacity.new_infections
    place, count = places(day < NEVER)
    infecting_contact = rows_at(place, day.size + chunk)

    def cases_from(log: Log, first: Int32[Array, ""]) -> LogRow:
        """Return a chunk of the new cases, each numbered after its person's last infection."""
        new = take(infected, window(infecting_contact, first, chunk))
        before = new.previous_row
        ordinal, clock_day, treated_day = log.look_up(
            lambda x: (x.infection.ordinal, x.infection.clock_day, x.treatment.day), before
        )
        clock_day = jnp.where(treated_day < NEVER, treated_day, clock_day)
        infection = Infections(
            person=new.person,
            slot=new.slot,
            ordinal=ordinal + 1,
            day=new.day,
            route=new.route,
            first_stage=jnp.full_like(before, Stage.ACUTE.value),
            clock_day=jnp.where(before == NEVER_INFECTED, new.day, clock_day),
        )
        return new_cases(capacity, rates, world, infection, new.death_day)

    latest = update(log.latest, jnp.where(day < NEVER, infected.slot, NEVER), log.end + place)
    return add_cases(log, count, cases_from, chunk)._replace(latest=latest)


def revise(
    log: Log,
    decide: Callable[[LogRow, Array], tuple[TreatmentColumns, Array]],
    only_if: Bool[Array, ""],
) -> tuple[Log, Int32[Array, ""]]:
    """Let `decide` treat every infection, and return the log and the number of courses given.

    `decide` takes a chunk of cases and its first row, and returns their treatment and how many
    courses each had. Fates and the count of carriers are then brought into line. Unless `only_if`
    is true, `decide` must change nothing: the pass is skipped, but only if the whole batch skips
    it.
    """

    def revise_chunk(total: tuple[Log, Array], first: Int32[Array, ""]) -> tuple[Log, Array]:
        """Treat one chunk, and move the end of viraemia for those who had a course."""
        log, so_far = total
        case = log.cases(first, CHUNK)
        treatment, courses = decide(case, first)
        courses = jnp.where(log.in_use(first + jnp.arange(CHUNK)), courses, 0)
        fate = fate_of(case.prognosis, treatment)
        log = _move_endings(log, courses > 0, case.fate.viraemic_until, fate.viraemic_until)
        log = log.rewrite(lambda case: (case.treatment, case.fate), first, (treatment, fate))
        return log, so_far + jnp.sum(courses)

    return fold_chunks(jnp.where(only_if, log.end, 0), CHUNK, revise_chunk, (log, jnp.int32(0)))


def revise_rows(
    log: Log, rows: Int32[Array, " n"], case: LogRow, treatment: TreatmentColumns
) -> Log:
    """Return the log after the `case` in each row has had this treatment; NEVER is no row."""
    fate = fate_of(case.prognosis, treatment)
    log = _move_endings(log, rows < NEVER, case.fate.viraemic_until, fate.viraemic_until)
    return log.put(lambda case: (case.treatment, case.fate), rows, (treatment, fate))


def end_by_death(log: Log, row: Int32[Array, " n"], day: Int32[Array, " n"]) -> Log:
    """Return the log after each row's person has died early, on `day`; NEVER is no death."""
    viraemic_until = log.look_up(lambda case: case.fate.viraemic_until, row)
    log = _move_endings(log, day < viraemic_until, viraemic_until, day)
    # The first write uses what was read, so XLA keeps their order and need not copy the log.
    log = log.lower(lambda case: case.fate.viraemic_until, row, jnp.minimum(viraemic_until, day))
    return log.lower(lambda case: case.prognosis.natural_death_day, row, day)


def _move_endings(
    log: Log, moves: Bool[Array, " n"], old_day: Int32[Array, " n"], new_day: Int32[Array, " n"]
) -> Log:
    """Return the log with each viraemia that `moves` counted as ending on its new day."""
    days = jnp.where(moves[None], stack([old_day, new_day]), NEVER)
    ending = update(log.carriers_ending, days, jnp.array([[-1], [1]]), "add")
    return log._replace(carriers_ending=ending)


def count_carriers(log: Log, period: Period) -> tuple[Log, Int32[Array, " days"]]:
    """Return the log counted to the step's end, and the carriers on each of its days.

    Those who are infected within the step are left out, because they are not yet known.
    """
    ending = window(log.carriers_ending, period.first_day, LONGEST_STEP_DAYS)
    by_day = log.carriers - running_sum(ending)
    carriers = jnp.where(period.spreading, take(by_day, period.days - 1), log.carriers)
    counted_to = jnp.where(period.spreading, period.first_day + period.days, log.counted_to)
    return log._replace(carriers=carriers, counted_to=counted_to), by_day


def initial_log(capacity: Capacity, start: Seeding, rates: Rates, world: World) -> Log:
    """Return the log on day 0, with a row for everyone who is or has been infected."""
    ends = world.demography.group_ends
    disease = rates.disease

    def cases_from(_: Log, first: Int32[Array, ""]) -> LogRow:
        """Return the cases of a chunk of people, each dated back to the start of its stage."""
        person = first + jnp.arange(CHUNK)
        rng = RandomNumbers(world.streams, person)
        viraemic = (ends[Group.RESOLVED] <= person) & (person < ends[Group.VIRAEMIC_INJECTOR])
        life = lives_of(world, person)
        quantile = rng.uniform(Draw.INITIAL_STAGE)
        age_years = -life.birth_day // DAYS_PER_YEAR
        cumulative = take(list(start.stage_cdf[:-1]), age_years)
        stage = sum((quantile >= share).astype(jnp.int32) for share in cumulative)
        stage = jnp.where(viraemic, stage, Stage.ACUTE.value)
        acute = viraemic & (stage == Stage.ACUTE.value)
        stay_days = jnp.where(acute, disease.acute_days, DAYS_PER_YEAR)
        days_gone = 1 + rng.below(Draw.DAYS_INTO_STAGE, stay_days)
        is_past_a_year = (stage == Stage.DC.value) & (
            rng.uniform(Draw.NEW_IN_DC) >= start.new_dc_share
        )
        days_gone = jnp.where(
            start.under_way, days_gone + jnp.where(is_past_a_year, DAYS_PER_YEAR, 0), 0
        )
        infection = Infections(
            person=person,
            slot=person,
            ordinal=jnp.ones_like(person),
            day=-days_gone - jnp.where(acute, 0, disease.acute_days),
            route=jnp.where(viraemic, Route.INITIAL_VIRAEMIC.value, Route.INITIAL_RESOLVED.value),
            first_stage=stage,
            clock_day=jnp.zeros_like(person),
        )
        return new_cases(capacity, rates, world, infection, life.death_day)

    slot = jnp.arange(capacity.slots)
    count = ends[Group.RESOLVED_INJECTOR]
    zero = jnp.int32(0)
    empty = Log(
        latest=jnp.where(slot < count, slot + FIRST_ROW, NEVER_INFECTED),
        end=jnp.int32(FIRST_ROW),
        cells=jnp.zeros((CASES.count, capacity.infections), jnp.int32),
        carriers=zero,
        counted_to=zero,
        carriers_ending=jnp.zeros(capacity.years * DAYS_PER_YEAR + LONGEST_STEP_DAYS, jnp.int32),
    )
    # The never infected are susceptible from day 0, and stay so when care goes over their row.
    yes = jnp.ones(1, bool)
    never = jnp.full(1, NEVER)
    at_once = jnp.zeros(1, jnp.int32)
    healthy = TreatmentColumns.none_yet(never, yes), Fate(at_once, at_once, never)
    empty = empty.rewrite(lambda case: (case.treatment, case.fate), NEVER_INFECTED, healthy)
    empty = empty.rewrite(lambda case: case.prognosis.clears, NEVER_INFECTED, yes)
    return add_cases(empty, count, cases_from, CHUNK)
