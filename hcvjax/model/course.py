"""An infection's whole course: progression, cut short or replaced by a cure, ended by death."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model import draws, progression, treatment
from hcvjax.model.arrays import apart, batch_max
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.parameters import Parameters, Route, Scenario, Stage
from hcvjax.model.treatment import Milestones, Treatment


class Infections(NamedTuple):
    """What happened. With the streams and a scenario it fixes all that follows."""

    person: Int32[Array, " n"]
    ordinal: Int32[Array, " n"]  # 1 for a person's first infection
    day: Int32[Array, " n"]
    route: Int32[Array, " n"]
    first_stage: Int32[Array, " n"]  # ACUTE, but for infections present on day 0
    natural_death_day: Int32[Array, " n"]
    clock_day: Int32[Array, " n"]  # the person's last treatment before this, or first infection


class Fate(NamedTuple):
    """The days that transmission needs; NEVER where the event does not come."""

    viraemic_until: Int32[Array, " n"]
    susceptible_from: Int32[Array, " n"]
    liver_death_day: Int32[Array, " n"]
    treated_day: Int32[Array, " n"]
    quit_day: Int32[Array, " n"]


class Course(NamedTuple):
    """Stage k lasts from `bounds[k]` to before `bounds[k + 1]`."""

    bounds: list[Int32[Array, " n"]]
    entered: list[Bool[Array, " n"]]  # also true of a stay that a cure ends on its first day
    fate: Fate


def draw_course(
    parameters: Parameters, streams: Streams, scenario: Scenario, infections: Infections
) -> Course:
    """A person's k-th infection has the same luck in every scenario."""

    def words(purpose: Purpose, count: int) -> UInt32[Array, "count n"]:
        return draws.bits(streams, purpose, count, infections.person, infections.ordinal)

    disease, death = parameters.disease, infections.natural_death_day
    luck = words(Purpose.PROGRESSION, progression.NATURAL_DRAWS)
    acute = infections.first_stage == Stage.ACUTE.value
    resolved = infections.route == Route.INITIAL_RESOLVED.value
    clears = apart(resolved | (acute & progression.clears(disease, luck)))
    stays = progression.untreated(disease, luck, infections.first_stage)
    onset = infections.day + disease.acute_days
    early_years = [*stays.f0_to_f4, stays.dc]
    *early, past_dc = _starts(onset, early_years)  # of F0 ... DC

    too_late = jnp.where(clears, onset, jnp.minimum(past_dc, death))
    milestones = Milestones(onset, early[-2], early[-1], too_late)

    def treated() -> tuple[Treatment, list[Array]]:
        luck = words(Purpose.TREATMENT, treatment.TREATMENT_DRAWS)
        given = treatment.treat(
            parameters.cure, scenario, parameters.timeline.start_day, luck, milestones
        )
        luck = words(Purpose.AFTER_CURE, progression.AFTER_CURE_DRAWS)
        return given, progression.after_cure(disease, luck)

    def untreated() -> tuple[Treatment, list[Array]]:
        """What `treated` gives at no uptake, without the work."""
        no = jnp.zeros_like(clears)
        return Treatment(jnp.full_like(onset, NEVER), no, no), [jnp.zeros_like(onset)] * 4

    given, if_cured = lax.cond(batch_max(scenario.uptake > 0), treated, untreated)
    virus_gone = jnp.where(clears, onset, jnp.where(given.cured, given.day, NEVER))
    virus_gone, recovers = apart((virus_gone, clears | (given.cured & (given.day < early[-2]))))
    late_years = [
        jnp.where(recovers, 0, jnp.where(given.cured, cured, uncured))
        for cured, uncured in zip(
            if_cured, (0 * onset, 0 * onset, stays.hcc, stays.lt), strict=True
        )
    ]
    late = _starts(jnp.minimum(past_dc, virus_gone), late_years)  # of SVR2 ... DEAD

    # The reading on the day of an infection is taken before it.
    starts = [infections.day + 1, *(jnp.minimum(day, virus_gone) for day in early), *late]
    visited = [
        acute,
        *(
            (n > 0) & ~clears & (day <= virus_gone)
            for n, day in zip(early_years, early, strict=True)
        ),
        *(years > 0 for years in late_years),
        ~recovers,
    ]
    recovery_day = jnp.where(recovers, virus_gone, NEVER)
    liver_death_day = jnp.where(recovers, NEVER, late[-1])
    return Course(
        bounds=[jnp.minimum(day, death) for day in (*starts, recovery_day)],
        entered=[visits & (day < death) for visits, day in zip(visited, starts, strict=True)],
        fate=Fate(
            viraemic_until=jnp.minimum(jnp.minimum(virus_gone, liver_death_day), death),
            susceptible_from=recovery_day,
            liver_death_day=liver_death_day,
            treated_day=given.day,
            quit_day=jnp.where(given.quits, given.day, NEVER),
        ),
    )


def _starts(
    first_day: Int32[Array, " n"], years: list[Int32[Array, " n"]]
) -> list[Int32[Array, " n"]]:
    """The first day of each of a run of stays, and the day after the last."""
    days = [first_day]
    for stay in years:
        days.append(days[-1] + stay * DAYS_PER_YEAR)
    return days
