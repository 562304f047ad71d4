"""Date what becomes of an infection, as a cure or a death changes its history."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.rules.progression import FIBROSIS, EndStages, History
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Stage
from hcvjax.model.state.records import Fate, LogRow, Prognosis, TreatmentColumns

Days = Int32[Array, " n"]


class Stays(NamedTuple):
    """A stay in a stage lasts until the first day of the next stage; the last lasts until `end`."""

    first_day: dict[Stage, Days]
    end: Days  # The day of recovery, or of a natural death.
    # A stay counts as entered even if a cure ends it on its first day.
    entered: dict[Stage, Bool[Array, " n"]]

    @property
    def bounds(self) -> list[Days]:
        """Return each stage's first day, and then the day after the last stage."""
        return [*(self.first_day[stage] for stage in Stage), self.end]


class CureInDc(NamedTuple):
    """The cures that leave their person in DC, whose yearly cycle goes on."""

    happened: Bool[Array, " n"]
    in_first_year: Bool[Array, " n"]
    days_into_year: Days


def prognosis_of(history: History, chronic_day: Days, natural_death_day: Days) -> Prognosis:
    """Return the days on which each history reaches its milestones, if there is no cure."""
    f4 = chronic_day + sum(history.fibrosis[:-1]) * DAYS_PER_YEAR
    dc = f4 + history.fibrosis[-1] * DAYS_PER_YEAR
    past_dc = dc + history.uncured.dc * DAYS_PER_YEAR
    return Prognosis(
        clears=history.clears,
        chronic_day=chronic_day,
        f4_day=f4,
        dc_day=dc,
        past_dc_day=past_dc,
        liver_death_day=past_dc + (history.uncured.hcc + history.uncured.lt) * DAYS_PER_YEAR,
        days_left_in_svr2=(history.svr2 + history.after_svr2.total) * DAYS_PER_YEAR,
        days_left_from_first_dc_year=history.from_first_dc_year.total * DAYS_PER_YEAR,
        days_left_from_later_dc_year=history.from_later_dc_year.total * DAYS_PER_YEAR,
        natural_death_day=natural_death_day,
    )


def fate_of(prognosis: Prognosis, treatment: TreatmentColumns) -> Fate:
    """Return each infection's fate, if it gets no more care than `treatment`.

    Those who clear, or are cured before F4, recover. Those who are cured with cirrhosis enter SVR2,
    unless they are in DC and the setting keeps them there.
    """
    virus_gone = _virus_gone(prognosis, treatment)
    recovers = prognosis.clears | (virus_gone < prognosis.f4_day)
    in_dc = _cure_in_dc(prognosis, treatment)
    from_years_start = jnp.where(
        in_dc.in_first_year,
        prognosis.days_left_from_first_dc_year,
        prognosis.days_left_from_later_dc_year,
    )
    after_cure = treatment.day + jnp.where(
        in_dc.happened, from_years_start - in_dc.days_into_year, prognosis.days_left_in_svr2
    )
    liver_death_day = jnp.where(treatment.cured, after_cure, prognosis.liver_death_day)
    death_day = jnp.minimum(prognosis.liver_death_day, prognosis.natural_death_day)
    return Fate(
        viraemic_until=jnp.minimum(virus_gone, death_day),
        susceptible_from=jnp.where(recovers, virus_gone, NEVER),
        liver_death_day=jnp.where(recovers, NEVER, liver_death_day),
    )


def _cure_in_dc(prognosis: Prognosis, treatment: TreatmentColumns) -> CureInDc:
    """Return which infections were cured in DC and stay there, and when in its cycle."""
    days_in_dc = treatment.day - prognosis.dc_day
    return CureInDc(
        happened=treatment.cured & (days_in_dc >= 0) & (prognosis.days_left_from_first_dc_year > 0),
        in_first_year=days_in_dc < DAYS_PER_YEAR,
        days_into_year=lax.rem(days_in_dc, DAYS_PER_YEAR),
    )


def _years_after_cure(history: History, in_dc: CureInDc) -> tuple[Days, EndStages]:
    """Return the years in SVR2 that follow each cure with cirrhosis, and those in later stages."""
    ways = zip(
        history.after_svr2, history.from_first_dc_year, history.from_later_dc_year, strict=True
    )
    later_stages = [
        jnp.where(in_dc.happened, jnp.where(in_dc.in_first_year, first, later), after_svr2)
        for after_svr2, first, later in ways
    ]
    return jnp.where(in_dc.happened, 0, history.svr2), EndStages(*later_stages)


def _virus_gone(prognosis: Prognosis, treatment: TreatmentColumns) -> Days:
    """Return the day on which each infection clears or is cured, or NEVER."""
    cure_day = jnp.where(treatment.cured, treatment.day, NEVER)
    return jnp.where(prognosis.clears, prognosis.chronic_day, cure_day)


def stays_of(case: LogRow, history: History) -> Stays:
    """Return the days that each infection spends in every stage, for counting outcomes."""
    prognosis = case.prognosis
    cured = case.treatment.cured
    virus_gone = _virus_gone(prognosis, case.treatment)
    recovers = case.fate.susceptible_from < NEVER

    # The reading on the day of an infection is taken before it.
    first_day = {Stage.ACUTE: case.infection.day + 1}
    passes_through = {Stage.ACUTE: case.infection.first_stage == Stage.ACUTE.value}
    day = prognosis.chronic_day
    for stage, years in zip(
        (*FIBROSIS, Stage.DC), (*history.fibrosis, history.uncured.dc), strict=True
    ):
        first_day[stage] = jnp.minimum(day, virus_gone)
        passes_through[stage] = (years > 0) & ~prognosis.clears & (day <= virus_gone)
        day += years * DAYS_PER_YEAR

    day = jnp.minimum(prognosis.past_dc_day, virus_gone)
    in_dc = _cure_in_dc(prognosis, case.treatment)
    in_svr2, after_cure = _years_after_cure(history, in_dc)
    for stage, if_cured, if_not in (
        (Stage.SVR2, in_svr2, 0),
        (Stage.DC_AFTER_CURE, after_cure.dc, 0),
        (Stage.HCC, after_cure.hcc, history.uncured.hcc),
        (Stage.LT, after_cure.lt, history.uncured.lt),
    ):
        years = jnp.where(recovers, 0, jnp.where(cured, if_cured, if_not))
        first_day[stage] = day
        passes_through[stage] = years > 0
        day += years * DAYS_PER_YEAR
        if stage == Stage.DC_AFTER_CURE:
            # Whoever was cured in DC does not enter it again, and is part-way through a year.
            passes_through[stage] &= ~in_dc.happened
            day -= jnp.where(in_dc.happened, in_dc.days_into_year, 0)
    first_day[Stage.DEAD] = day
    passes_through[Stage.DEAD] = ~recovers

    death = prognosis.natural_death_day
    return Stays(
        first_day={stage: jnp.minimum(day, death) for stage, day in first_day.items()},
        end=jnp.minimum(case.fate.susceptible_from, death),
        entered={stage: passes_through[stage] & (day < death) for stage, day in first_day.items()},
    )
