"""Turn the time spent in each stage into life-years, QALYs, DALYs and costs, in float64."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError
from hcvjax.model.accounting.census import Census
from hcvjax.model.accounting.lifetime import UNIT_EVENTS, UNIT_YEARS, WORK_OF_INJECTORS, Weighting
from hcvjax.model.accounting.lives_lost import TimeLost
from hcvjax.model.accounting.published import PublishedTally
from hcvjax.model.accounting.tallies import Lifetimes, Tallies, Who
from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.model.state.parameters import Stage
from hcvjax.outcomes import units
from hcvjax.outcomes.prices import (
    CARE,
    CATEGORIES,
    COURSE,
    DELIVERY,
    FOLLOW_UP,
    PROGRAMME,
    Prices,
    bill,
    billed,
    prices_of,
)
from hcvjax.outcomes.trajectories import by_year, deaths_of_earlier_cured, later_care_costs, share
from hcvjax.schema.drawn import column
from hcvjax.schema.keys import value_at
from hcvjax.setup.experiment import Attempts, Experiment

ByMeasure = Float[np.ndarray, "replications policies measures"]
Outcomes = dict[str, Float[np.ndarray, "replications policies"]]
# This gives the measures of life, of quality and of cost for each suffix of an outcome's name.
_MEASURES = {
    "": (Weighting.YEARS, Weighting.QUALITY_YEARS, Weighting.YEARS),
    "_discounted": (
        Weighting.DISCOUNTED_YEARS,
        Weighting.DISCOUNTED_QUALITY_YEARS,
        Weighting.COST_DISCOUNTED_YEARS,
    ),
}
# A chronic infection costs working time in these stages. Nothing tells the cured apart after DC.
_UNCURED = [*range(Stage.F0, Stage.DC + 1), Stage.HCC, Stage.LT]


class InjectingLosses(NamedTuple):
    """The deaths from injecting and their time, with zeros where there can be none.

    The two net losses leave out what hepatitis C would have taken of that time anyway.
    """

    deaths: Float[np.ndarray, "replications policies"]
    time: ByMeasure
    time_by_earlier_deaths: ByMeasure  # These came before the programme, which no DALY counts.
    net_of_disability: ByMeasure
    net_of_lost_utility: ByMeasure


def injecting_losses(tallies: Tallies, prices: Prices, *, as_published: bool) -> InjectingLosses:
    """Return the losses under standard or under published accounting."""
    lost = tallies.lives_lost
    nothing = np.zeros((*tallies.counts.shape[:2], len(Weighting)))
    if lost is None:
        return InjectingLosses(nothing[..., 0], nothing, nothing, nothing, nothing)
    sums: TimeLost = lost.time_as_published if as_published else lost.time
    time = sums.whole.on_host(UNIT_YEARS)[..., 0, :]
    earlier = lost.time_by_earlier_deaths.on_host(UNIT_YEARS)[..., 0, :]
    known, unaware = np.moveaxis(-np.diff(sums.left_at_bounds.on_host(UNIT_YEARS)), 2, 0)

    def weighed(in_stage: np.ndarray, weights: np.ndarray) -> ByMeasure:
        return np.asarray((in_stage * weights[:, None, None]).sum(axis=-1))

    if_unaware = prices.utility_lost if as_published else prices.utility_lost_unaware
    return InjectingLosses(
        deaths=np.asarray(lost.deaths),
        time=time,
        time_by_earlier_deaths=nothing if as_published else earlier,
        net_of_disability=time - weighed(known + unaware, prices.disability),
        net_of_lost_utility=time
        - weighed(known, prices.utility_lost)
        - weighed(unaware, if_unaware),
    )


class Valuation:
    """A valuation turns what was simulated into record arrays of outcomes.

    The arrays here start with axes of replications and policies. A draw may have its own number of
    people, and its counts are then given for the experiment's number.
    """

    def __init__(
        self, experiment: Experiment, attempts: Attempts, census: Census, tallies: Tallies
    ) -> None:
        drawn = experiment.case_of(attempts)
        self._case = experiment.case
        self._config = experiment.config
        self._census = census
        self._tallies = tallies
        self._setting = drawn.config.setting
        size = self._config.setting.people.size
        self._to_size = np.full(len(attempts), size) / self._setting.people.size
        self._start = self._config.years_before_programme
        everyone_in_care = not self._setting.tracks_diagnosis
        self._prices = prices_of(self._setting, len(attempts), everyone_in_care=everyone_in_care)
        self._years, self._quantities, at_rounds, self._scale = by_year(
            drawn, self._prices, census, tallies, has_care=self._case.has_care
        )
        self._at_rounds = {name: x[..., self._start :] for name, x in at_rounds.items()}
        if not self._years["population"][..., self._start].all():
            raise HcvjaxError(
                "setting.people: nobody is left alive at the programme's start; raise its size, "
                "births_per_1000_per_year or max_age_years, or lower setting.burn_in.years"
            )
        self._injecting = injecting_losses(tallies, self._prices, as_published=False)
        self._epidemic = self._count_epidemic()

    def standard(self) -> dict[str, np.ndarray]:
        """Return the standard outcomes and the yearly series, by their names in `Results`."""
        start = self._start
        years = self._years
        whole = self._tallies.whole
        diagnosed = self._tallies.diagnosed or self._tallies.whole
        # The census knows of no liver deaths, and some came before the start.
        people = years["population"][..., start] + years["births"][..., start + 1 :].sum(axis=-1)
        census = self._census._replace(people=people)
        economic = self._value(
            census, self._injecting, whole.lifetimes, diagnosed.lifetimes, self._prices
        )
        economic |= self._of_injecting(self._injecting, people)
        rate = self._config.economics.cost_discount_rate_per_year
        economic["treatments_discounted"] = self._discounted("treatments", rate)
        later = later_care_costs(self._case, self._prices, self._tallies)
        budget = {name: self._from_start(f"cost_{name}") * self._scale for name in CATEGORIES}
        quantities = {key: self._from_start(key) * self._scale for key in self._quantities}
        years = self._resized(years)
        return {
            "standard": records(self._resized(self._epidemic | economic)),
            # The years before the programme are the same under every policy, and only plotted.
            "history": records({name: x[:, 0, :start] for name, x in years.items()}, np.float32),
            "years": records({name: x[..., start:] for name, x in years.items()}),
            "budget": records(budget),
            "quantities": records(quantities),
            "later_care_costs": later * self._scale,
            "real_people_per_simulated": self._scale[:, 0, 0] / self._to_size,
        }

    def published(self, census: Census, tally: PublishedTally) -> np.ndarray:
        """Return the outcomes under published accounting.

        As in the paper, everyone counts as diagnosed and in care.
        """
        restarts = tally.restarts.on_host(UNIT_YEARS)[..., 0, :]
        prices = prices_of(self._setting, len(self._to_size), everyone_in_care=True)
        injecting = injecting_losses(self._tallies, prices, as_published=True)
        economic = self._value(
            census, injecting, tally.lifetimes, tally.lifetimes, prices, restarts
        )
        economic |= self._of_injecting(injecting, census.people)
        courses = tally.lifetimes.discounted_charges.on_host(UNIT_EVENTS)
        economic["treatments_discounted"] = courses[:, :, Who.PATIENTS, -1]
        return records(self._resized(self._epidemic | economic))

    def _resized(self, columns: Outcomes) -> Outcomes:
        """Return the columns with each count and sum taken to the run's own number of people."""
        if (self._to_size == 1).all():
            return columns
        return {
            name: x * self._to_size.reshape(-1, *[1] * (x.ndim - 1)) if units.is_a_sum(name) else x
            for name, x in columns.items()
        }

    def _of_injecting(self, losses: InjectingLosses, people: ArrayLike) -> Outcomes:
        """Return the deaths from injecting, and what they take of each measure of health.

        As everywhere, DALYs are the same under either accounting.
        """
        standard = self._injecting
        outcomes = {"injecting_deaths": standard.deaths}
        for suffix, (life, quality, _) in _MEASURES.items():
            a_person = {
                "life_years_lost": losses.time[..., life],
                "qalys_lost": losses.time[..., quality],
                "net_qalys_lost": losses.net_of_lost_utility[..., quality],
            }
            outcomes |= {
                f"injecting_dalys{suffix}": standard.time[..., life],
                f"injecting_net_dalys{suffix}": standard.net_of_disability[..., life],
                **{
                    f"population_injecting_{k}{suffix}": share(x, people)
                    for k, x in a_person.items()
                },
            }
        return outcomes

    def _from_start(self, flow: str) -> np.ndarray:
        """Return a yearly flow from the programme's start.

        Year 0 keeps only its round, since the rest of that reading belongs to the year before.
        """
        series = (self._years | self._quantities)[flow][..., self._start :].astype(float)
        series[..., 0] = self._at_rounds[flow][..., 0] if flow in self._at_rounds else 0
        return series

    def _discounted(self, flow: str, rate: float) -> np.ndarray:
        """Return the total of one of the programme's flows, discounted at `rate` a year.

        A round is discounted from its own day, and the rest from the middle of its year.
        """
        every = self._from_start(flow)
        at_rounds = self._at_rounds.get(flow, 0)
        spent = at_rounds + (every - at_rounds) * np.sqrt(1 + rate)
        return np.asarray((spent * (1 + rate) ** -np.arange(spent.shape[-1])).sum(axis=-1))

    def _count_epidemic(self) -> Outcomes:
        """Return the outcomes that are the same under either accounting."""
        years = self._years
        tally = self._tallies.whole
        start = self._start
        end = start + self._config.programme_years
        entries = tally.lifetimes.charges.on_host(UNIT_EVENTS)[:, :, Who.EVERYONE]
        in_stage = _in_stage(tally.lifetimes)[:, :, Who.EVERYONE]
        dalys = (in_stage * self._prices.disability[:, None, None]).sum(axis=-1)
        lost_before = tally.lost_before.on_host(UNIT_YEARS)[:, :, 0]
        dalys = dalys - lost_before + self._injecting.time
        to_deaths = in_stage[..., Stage.DEAD] - lost_before
        to_deaths += self._injecting.time * WORK_OF_INJECTORS
        to_illness = in_stage[..., Weighting.WORKING_YEARS, _UNCURED].sum(axis=-1)
        of_the_cured = deaths_of_earlier_cured(self._setting, OLDEST_AGE_YEARS)

        def in_programme(name: str) -> np.ndarray:
            return np.asarray(years[name][..., start + 1 : end + 1].sum(axis=-1))

        return {
            "effective_uptake": share(tally.treated_patients, tally.patients),
            "antibody_prevalence": years["antibody_prevalence"][..., end],
            "rna_prevalence": years["rna_prevalence"][..., end],
            "idu_prevalence": years["idu_prevalence"][..., end],
            "new_infections": in_programme("infections"),
            "new_infections_clinics": in_programme("infections_clinics"),
            "new_infections_needles": in_programme("infections_needles"),
            "follow_up_infections": years["infections"][..., end + 1 :].sum(axis=-1),
            "start_population": years["population"][..., start],
            "start_antibody_prevalence": years["antibody_prevalence"][..., start],
            "patients": np.asarray(tally.patients),
            "treatments": self._from_start("treatments").sum(axis=-1),
            "antibody_tests": self._from_start("antibody_tests").sum(axis=-1),
            "rna_tests": self._from_start("rna_tests").sum(axis=-1),
            "cirrhosis_cases": entries[..., Stage.F4],
            "liver_cancers": entries[..., Stage.HCC],
            "transplants": entries[..., Stage.LT],
            "liver_deaths": entries[..., Stage.DEAD] + of_the_cured[..., start + 1 :].sum(axis=-1),
            "decompensations": entries[..., Stage.DC] + entries[..., Stage.DC_AFTER_CURE],
            "dalys": dalys[..., Weighting.YEARS],
            "dalys_discounted": dalys[..., Weighting.DISCOUNTED_YEARS],
            "working_years_lost_to_deaths": to_deaths[..., Weighting.WORKING_YEARS],
            "working_years_lost_to_illness": to_illness
            * column(self._setting.work.time_lost_share),
        }

    def _value(
        self,
        census: Census,
        injecting: InjectingLosses,
        whole: Lifetimes,
        diagnosed: Lifetimes,
        prices: Prices,
        restarts: np.ndarray | None = None,
    ) -> Outcomes:
        """Return life-years, QALYs and costs per person and per patient, discounted and not.

        Only published accounting passes `restarts`, and it counts only patients' costs.
        """
        added = 0.0 if restarts is None else restarts
        in_stage = _in_stage(whole)
        known = _in_stage(diagnosed)
        everyone = census.disease_free.on_host(UNIT_YEARS)[..., 0, :]
        everyone = everyone * np.asarray(census.people_per_block)[..., None]
        everyone = everyone - injecting.time - injecting.time_by_earlier_deaths
        # The patients' own lives already stop at any death from injecting.
        patients = whole.disease_free.on_host(UNIT_YEARS)[:, :, Who.PATIENTS]
        lost = known * prices.utility_lost[:, None, None, None]
        lost += (in_stage - known) * prices.utility_lost_unaware[:, None, None, None]
        outcomes = {"people": np.asarray(census.people)}
        for prefix, who, count, healthy in (
            ("population", Who.EVERYONE, census.people, everyone + added),
            ("patient", Who.PATIENTS, self._tallies.whole.patients, patients + added),
        ):
            payers = who if restarts is None else Who.PATIENTS
            for suffix, (life, quality, money) in _MEASURES.items():
                years = billed(in_stage, known, -1)[:, :, payers, money, None]
                charges = [
                    (x.discounted_charges if suffix else x.charges).on_host(UNIT_EVENTS)
                    for x in (whole, diagnosed)
                ]
                entries = billed(charges[0], charges[1], -1)[:, :, payers, None, :-1]
                care = (prices.per_year[:, None] * years + prices.on_entry[:, None] * entries).sum(
                    axis=-1
                )
                costs = {name: care[..., index] for index, name in enumerate(CARE)}
                treated = charges[0][..., -1]
                if restarts is None:
                    costs = self._with_programme(costs, payers, treated, discounted=bool(suffix))
                else:  # Each course is discounted on its patient's own clock.
                    courses = dict.fromkeys((COURSE, DELIVERY), treated[..., payers])
                    costs = bill(courses, self._price_of) | costs
                totals = {
                    "life_years": healthy[..., life] - in_stage[:, :, who, life, Stage.DEAD],
                    "qalys": healthy[..., quality] - lost[:, :, who, quality].sum(axis=-1),
                    "cost": sum(costs.values()),
                    **{f"cost_{name}": cost for name, cost in costs.items()},
                }
                outcomes |= {
                    f"{prefix}_{name}{suffix}": share(x, count) for name, x in totals.items()
                }
        return outcomes

    def _price_of(self, key: str) -> np.ndarray:
        return column(value_at(self._setting, key))

    def _with_programme(
        self, care: Outcomes, payers: Who, treated: np.ndarray, *, discounted: bool
    ) -> Outcomes:
        """Return the costs of care, and those of the programme that fall on `payers`.

        Patients bear no screening or prevention. They bear the cost of antivirals in proportion to
        their share of `treated`. The programme's follow-up of cured cirrhosis is taken out of care.
        """
        rate = self._config.economics.cost_discount_rate_per_year if discounted else 0.0
        costs = {name: self._discounted(f"cost_{name}", rate) for name in PROGRAMME}
        follow_up = self._discounted(FOLLOW_UP, rate) * self._price_of(FOLLOW_UP)
        if payers == Who.PATIENTS:
            theirs = np.nan_to_num(share(treated[..., payers], treated[..., Who.EVERYONE]))
            nothing = dict.fromkeys(PROGRAMME, np.zeros_like(theirs))
            costs = nothing | {"antivirals": costs["antivirals"] * theirs}
            follow_up = follow_up * theirs
        return costs | care | {"cirrhosis_care": care["cirrhosis_care"] - follow_up}


def _in_stage(
    lifetimes: Lifetimes,
) -> Float[np.ndarray, "replications policies who measures stages"]:
    """Return the years spent in each stage, from the years left on reaching each."""
    return -np.diff(lifetimes.time_left.on_host(UNIT_YEARS), axis=-1)


def records(columns: dict[str, np.ndarray], dtype: type = np.float64) -> np.ndarray:
    """Return the columns as one record array, broadcast to a common shape."""
    shape = np.broadcast_shapes(*{x.shape for x in columns.values()})
    table = np.empty(shape, [(name, dtype) for name in columns])
    for name, values in columns.items():
        table[name] = values
    return table
