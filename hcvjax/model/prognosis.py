"""This module dates what becomes of an infection, as a cure or a death changes its history."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.machinery import NEVER
from hcvjax.model.parameters import Stage
from hcvjax.model.progression import FIBROSIS, History
from hcvjax.model.state import Case, Fate, Prognosis, Treatment

Days = Int32[Array, " n"]


class Stays(NamedTuple):
    """A stay in a stage lasts until the first day of the next stage; the last lasts until `end`."""

    first_day: dict[Stage, Days]
    end: Days  # This is the day of recovery, or of a natural death.
    # A stay counts as entered even if a cure ends it on its first day.
    entered: dict[Stage, Bool[Array, " n"]]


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
        days_left_in_svr2=(history.svr2 + sum(history.after_svr2)) * DAYS_PER_YEAR,
        natural_death_day=natural_death_day,
    )


def fate_of(prognosis: Prognosis, treatment: Treatment) -> Fate:
    """Return each infection's fate, if it gets no more care than `treatment`.

    Those who clear, or are cured before F4, recover. Those who are cured with cirrhosis enter SVR2.
    """
    virus_gone = _virus_gone(prognosis, treatment)
    recovers = prognosis.clears | (virus_gone < prognosis.f4_day)
    after_cure = treatment.day + prognosis.days_left_in_svr2
    liver_death_day = jnp.where(treatment.cured, after_cure, prognosis.liver_death_day)
    death_day = jnp.minimum(prognosis.liver_death_day, prognosis.natural_death_day)
    return Fate(
        viraemic_until=jnp.minimum(virus_gone, death_day),
        susceptible_from=jnp.where(recovers, virus_gone, NEVER),
        liver_death_day=jnp.where(recovers, NEVER, liver_death_day),
    )


def _virus_gone(prognosis: Prognosis, treatment: Treatment) -> Days:
    """Return the day on which each infection clears or is cured, or NEVER."""
    cure_day = jnp.where(treatment.cured, treatment.day, NEVER)
    return jnp.where(prognosis.clears, prognosis.chronic_day, cure_day)


def stays_of(case: Case, history: History) -> Stays:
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
    for stage, if_cured, if_not in (
        (Stage.SVR2, history.svr2, 0),
        (Stage.DC_AFTER_CURE, history.after_svr2.dc, 0),
        (Stage.HCC, history.after_svr2.hcc, history.uncured.hcc),
        (Stage.LT, history.after_svr2.lt, history.uncured.lt),
    ):
        years = jnp.where(recovers, 0, jnp.where(cured, if_cured, if_not))
        first_day[stage] = day
        passes_through[stage] = years > 0
        day += years * DAYS_PER_YEAR
    first_day[Stage.DEAD] = day
    passes_through[Stage.DEAD] = ~recovers

    death = prognosis.natural_death_day
    return Stays(
        first_day={stage: jnp.minimum(day, death) for stage, day in first_day.items()},
        end=jnp.minimum(case.fate.susceptible_from, death),
        entered={stage: passes_through[stage] & (day < death) for stage, day in first_day.items()},
    )
