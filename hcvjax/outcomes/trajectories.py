"""Follow the population, its care and its costs year by year."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hcvjax.model.accounting.census import Census
from hcvjax.model.accounting.tallies import Tallies
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.counts import Count
from hcvjax.model.state.parameters import Stage
from hcvjax.outcomes import services
from hcvjax.outcomes.people_by_year import (
    Livers,
    Readings,
    Stock,
    StocksAndFlows,
    counted,
    dead_of_injecting,
    past,
)
from hcvjax.outcomes.prices import CARE, PROGRAMME, Prices, billed
from hcvjax.outcomes.services import Served, Services
from hcvjax.schema.drawn import column
from hcvjax.schema.setting import Setting
from hcvjax.setup.cured import Cured, are_followed
from hcvjax.setup.demography import ByAge
from hcvjax.setup.experiment import Case
from hcvjax.setup.start import stages_by_age
from hcvjax.setup.translate import followed_years


class Trajectories(NamedTuple):
    """Each year's reading, and what happened since the reading before."""

    columns: dict[str, Readings]
    quantities: Services  # Those of the programme's lines.
    at_rounds: Services  # The part of both that falls on the reading's own day.
    real_per_simulated: Readings


def share(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """Return `part / whole`, or NaN where the whole is not positive."""
    return np.asarray(np.asarray(part) / np.where(np.asarray(whole) > 0, whole, np.nan))


def by_year(
    case: Case, prices: Prices, census: Census, tallies: Tallies, *, has_care: bool
) -> Trajectories:
    """Return the yearly series of every replication and policy, in simulated people."""
    setting = case.config.setting
    readings = case.config.simulated_years + 1
    whole = StocksAndFlows(tallies.whole.years, readings)
    known = StocksAndFlows(tallies.diagnosed.years, readings) if tallies.diagnosed else whole
    births, deaths, counts = (
        counted(x, readings) for x in (census.births, census.deaths, tallies.counts)
    )
    liver_deaths = whole.entries[..., Stage.DEAD, :]
    injecting_deaths, injecting_dead = dead_of_injecting(tallies.lives_lost, 0 * liver_deaths)
    # The census counts a natural death even for those who had died of something else by then.
    dead_early = whole.liver_dead.people + injecting_dead.people
    already_dead = liver_deaths + injecting_deaths - np.diff(dead_early, axis=-1, prepend=0)
    # Births and other deaths are spread evenly over a year.
    alive = past(births - deaths, 0 * births).less(whole.liver_dead).less(injecting_dead)
    alive = Stock(alive.people, alive.years + (births - deaths) / 2)
    # The real population is that of the survey, or of the burn-in's end.
    then = column(setting.people.size, 2)
    if setting.start != "survey":
        then = alive.people[..., setting.burn_in_years, None]
    real = column(setting.real_population, 2)
    scale = real / np.maximum(then, np.ones_like(alive.people[..., :1]))

    diagnoses = known.entries[..., Stage.ACUTE if tallies.diagnosed else Stage.F0, :]
    cured_before = _living_earlier_cured(setting, readings)
    deaths_of_cured = deaths_of_earlier_cured(setting, readings)
    antibody = Stock(*map(np.add, whole.antibody, cured_before))
    cured = np.cumsum(whole.flows["cures"], axis=-1)
    failed = whole.ever_treated - whole.failures_dead - cured
    undiagnosed = whole.viraemic.less(whole.in_stage.of(Stage.ACUTE)).less(known.viraemic)
    served = Served(
        alive=alive,
        antibody=antibody,
        cured_before=cured_before,
        diagnosed=known.viraemic,
        diagnoses=diagnoses,
        waiting=known.viraemic.people - failed,
        undiagnosed_years=undiagnosed.years,
        counts=counts,
        real_per_simulated=scale,
    )
    at_rounds = services.at_rounds(case, served)
    quantities = at_rounds | services.follow_up(case, known.in_stage.of(Stage.SVR2).years)
    for key, more in services.between_rounds(case, served).items() if has_care else ():
        quantities[key] = quantities.get(key, 0) + more
    used = services.columns_of(case, quantities)
    at_rounds |= services.columns_of(case, at_rounds)
    is_care = np.arange(len(Stage)) != Stage.SVR2  # The programme pays for following those up.
    care = _care_costs(prices._replace(per_year=prices.per_year * is_care), whole, known)

    stages = {x.name.lower(): whole.in_stage.of(x).people for x in Stage if x != Stage.DEAD}
    stages["dc"] = stages["dc"] + stages.pop("dc_after_cure")
    flows = whole.flows
    chronic = whole.viraemic.people - stages["acute"]
    diagnosed = known.viraemic.people if tallies.diagnosed else chronic
    infections = flows["infections_clinics"] + flows["infections_needles"]
    if setting.tracks_diagnosis:
        diagnosed = diagnosed + _out_of_reach(setting, chronic - diagnosed, infections)
    injectors, viraemic_injectors, injector_days, injector_infections = (
        counts[..., x, :]
        for x in (
            Count.INJECTORS,
            Count.VIRAEMIC_INJECTORS,
            Count.INJECTOR_DAYS,
            Count.INJECTOR_INFECTIONS,
        )
    )
    columns = {
        "population": alive.people,
        "antibody_prevalence": share(antibody.people, alive.people),
        "rna_prevalence": share(whole.viraemic.people, alive.people),
        "chronic_prevalence": share(chronic, alive.people),
        "idu_prevalence": share(injectors, alive.people),
        "infections": infections,
        **flows,
        "treatments": used["treatments"],
        **stages,
        "births": np.broadcast_to(births * (np.arange(readings) > 0), chronic.shape),
        "liver_deaths": liver_deaths + deaths_of_cured,
        "other_deaths": deaths - already_dead - deaths_of_cured,
        **{f"cost_{name}": used[f"cost_{name}"] for name in PROGRAMME},
        **{f"cost_{name}": care[..., index, :] for index, name in enumerate(CARE)},
        "antibody_tests": used["antibody_tests"],
        "rna_tests": used["rna_tests"],
        "diagnoses": diagnoses,
        "diagnosed_share": share(diagnosed, chronic),
        "cascade_infected": chronic + cured,
        "cascade_diagnosed": diagnosed + cured,
        "cascade_treated": whole.ever_treated - whole.failures_dead,
        "cascade_cured": cured,
        "round_cures": flows["cures"]
        * np.nan_to_num(share(at_rounds["treatments"], used["treatments"])),
        "injector_years": injector_days / DAYS_PER_YEAR,
        "injector_infections": injector_infections,
        "injector_rna_prevalence": share(viraemic_injectors, injectors),
        "injector_incidence": share(injector_infections, injector_days / DAYS_PER_YEAR),
        "injecting_deaths": injecting_deaths,
        "liver_deaths_of_earlier_cured": 0 * liver_deaths + deaths_of_cured,
    }
    return Trajectories(columns, quantities, at_rounds, scale)


def deaths_of_earlier_cured(setting: Setting, readings: int) -> Readings:
    """Return each year's liver deaths of those who were cured before the survey."""
    if not are_followed(setting):
        return np.zeros(readings)
    return np.insert(_of_earlier_cured(setting, readings, Cured.liver_deaths), 0, 0, axis=-1)


def _living_earlier_cured(setting: Setting, readings: int) -> Stock:
    if not are_followed(setting):
        return Stock(np.zeros(readings), np.zeros(readings))
    alive = _of_earlier_cured(setting, readings, Cured.alive)
    return Stock(alive, np.insert((alive[..., 1:] + alive[..., :-1]) / 2, 0, 0, axis=-1))


def _of_earlier_cured(
    setting: Setting, readings: int, count: Callable[[Cured, ByAge], np.ndarray]
) -> Readings:
    """Return one of their yearly counts, in simulated people and the same for every policy."""
    advanced = stages_by_age(setting)[..., Stage.F4 :, :].sum(axis=-2)
    each = count(Cured(setting, readings - 1), advanced)
    return np.asarray(each * column(setting.people.size))[..., None, :]


def _out_of_reach(setting: Setting, undiagnosed: Readings, infections: Readings) -> Readings:
    """Return those who count as diagnosed, but are simulated as needing another test.

    They are found as often as the other undiagnosed, so only new infections lower their share.
    """
    survey = setting.survey
    known = np.asarray(survey.diagnosed_share)
    at_first = np.nan_to_num(
        share(known * (1 - survey.reachable_share), 1 - known * survey.reachable_share)
    )
    new = infections[..., 1:] * column(1 - setting.disease.clearance_probability, 2)
    staying = 1 - np.nan_to_num(share(new, undiagnosed[..., :-1] + new))
    left = np.cumprod(np.insert(staying, 0, 1, axis=-1), axis=-1)
    return np.asarray(undiagnosed * column(at_first, 2) * left)


def later_care_costs(case: Case, prices: Prices, tallies: Tallies) -> Readings:
    """Return the cost of care in each of the years that are followed after those simulated."""
    views = (tallies.whole, tallies.diagnosed or tallies.whole)
    readings = followed_years(case) + 1
    if readings == case.config.simulated_years + 1:
        return np.zeros((*tallies.counts.shape[:2], 0))
    costs = _care_costs(prices, *(Livers(x.years, readings) for x in views))
    return np.asarray(costs.sum(axis=-2)[..., case.config.simulated_years + 1 :])


def _care_costs(prices: Prices, whole: Livers, known: Livers) -> np.ndarray:
    """Return the yearly cost of care, with an axis of categories before that of readings."""
    yearly = prices.per_year[:, None] @ billed(whole.years_in_stage, known.years_in_stage, -2)
    return np.asarray(yearly + prices.on_entry[:, None] @ billed(whole.entries, known.entries, -2))
