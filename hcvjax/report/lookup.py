"""This module looks values up in a run's tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from hcvjax.outcomes import units
from hcvjax.report import words
from hcvjax.schema.scenario import Scenario

AVERTED = ("infections", "cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths")


class Summary(NamedTuple):
    """This sums up one outcome of one scenario over the replications, as summary.csv does."""

    mean: float
    sd: float
    ci_low: float  # This and `ci_high` bound the mean's 95% interval.
    ci_high: float


class TableNote(NamedTuple):
    """A study says here what the numbers in one of its own tables are."""

    text: str  # The workbook fills in {money} and {nmb_unit}.
    year_columns: tuple[str, ...] = ()  # These are shown without a thousands mark.


def value_in(row: pd.Series, name: str, *, interval: bool = True) -> str:
    """Return one column of a row of value.csv as text, by default with its interval."""
    found = Summary(row[name], sd=0.0, ci_low=row[f"{name}_ci_low"], ci_high=row[f"{name}_ci_high"])
    return words.estimate(found, interval=interval, digits=3)


@dataclass(frozen=True)
class Lookup:
    """A lookup holds a run's tables by their file's stem, and what labels need from the setting."""

    tables: dict[str, pd.DataFrame]
    scenarios: list[Scenario]
    money: str
    wtp: float  # This is the willingness to pay for a QALY, or NaN if scenarios differ in it.
    real_population: float

    @property
    def nmb_unit(self) -> str:
        """Return the unit of a net benefit, which means nothing without the value of a QALY."""
        value = "each scenario's own value of" if math.isnan(self.wtp) else f"{self.wtp:,.12g}"
        return f"{self.money}, at {value} a QALY"

    @cached_property
    def _summary(self) -> dict[tuple[str, str], Summary]:
        columns = ["scenario", "outcome", "mean", "sd", "ci_low", "ci_high"]
        rows = self.tables["summary"][columns].itertuples(index=False, name=None)
        return {(label, outcome): Summary(*numbers) for label, outcome, *numbers in rows}

    @cached_property
    def by_label(self) -> dict[str, Scenario]:
        return {scenario.label: scenario for scenario in self.scenarios}

    @cached_property
    def has_calendar(self) -> bool:
        """Say whether every scenario's years are calendar years."""
        return bool(self.tables["real"]["calendar_year"].notna().all())

    @cached_property
    def has_later_horizon(self) -> bool:
        """Say whether a run goes on after its programme, and so counts more people than usual."""
        value = self.tables["value"]
        return bool((value["own_care_from_year"] <= value["horizon_year"]).any())

    @cached_property
    def has_injecting_deaths(self) -> bool:
        """Say whether anyone dies of injecting, so that a report has to tell those deaths apart."""
        return bool(self.tables["replications"]["injecting_deaths"].any())

    @property
    def population(self) -> str:
        """Return the population's size in words, with its year, as it may have grown much since."""
        size = words.number(self.real_population)
        first = self.tables["trajectories"].iloc[0]
        has_year = pd.notna(first["calendar_year"])
        return f"{size} people" + (f" (as of {first['calendar_year'] + 1:.0f})" if has_year else "")

    def status_quo_of(self, scenario: Scenario) -> Scenario:
        """Return the status quo that ran in the same conditions as the scenario."""

        def setting_of(x: Scenario) -> tuple[str, bool]:
            return x.conditions, x.policy.is_strategy

        bases = (x for x in self.scenarios if x.policy.is_status_quo)
        return next(x for x in bases if setting_of(x) == setting_of(scenario))

    def where(
        self,
        *,
        transmission: bool,
        accounting: str,
        treatment: str | None = None,
        uptake: float | None = None,
    ) -> list[Scenario]:
        """Return the scenarios that match, in order of uptake. None matches any value."""
        found = [
            x
            for x in self.scenarios
            if (x.policy.transmission, x.accounting) == (transmission, accounting)
            and treatment in (None, x.policy.treatment)
            and uptake in (None, x.policy.uptake)
        ]
        return sorted(found, key=lambda x: x.policy.uptake)

    def get(self, scenario: Scenario, outcome: str) -> Summary:
        """Return an outcome's mean, standard deviation and 95% interval in one scenario."""
        return self._summary[scenario.label, outcome]

    def mean(self, scenario: Scenario, outcome: str) -> float:
        return self.get(scenario, outcome).mean

    def text(self, scenario: Scenario, outcome: str, *, interval: bool = True) -> str:
        """Return an outcome's mean as text, by default with its interval."""
        return words.estimate(
            self.get(scenario, outcome), percent=outcome in units.SHARES, interval=interval
        )

    def scale(self, scenario: Scenario) -> float:
        """Return how many real people each simulated person stands for."""
        return self.mean(scenario, "real_people_per_simulated")

    def scaled(self, scenario: Scenario, outcome: str) -> Summary:
        """Return a count's mean, standard deviation and interval, for the real population."""
        return Summary(*(value * self.scale(scenario) for value in self.get(scenario, outcome)))

    def real(self, scenario: Scenario, outcome: str, *, interval: bool = True) -> str:
        """Return a count for the real population as text, by default with its interval."""
        return words.estimate(self.scaled(scenario, outcome), interval=interval, digits=3)

    def value_row(self, scenario: Scenario) -> pd.Series:
        """Return the scenario's row of value.csv."""
        return self.rows("value", scenario).iloc[0]

    def value(self, scenario: Scenario, name: str, *, interval: bool = True) -> str:
        """Return a column of value.csv as text, by default with its interval."""
        return value_in(self.value_row(scenario), name, interval=interval)

    def fewer_infections_and_deaths(self, scenario: Scenario) -> tuple[str, str]:
        """Return the changes in real people as text, such as "300 fewer" and "20 more"."""
        infections, deaths = (
            words.fewer_or_more(self.real(scenario, f"{x}_averted", interval=False))
            for x in ("infections", "liver_deaths")
        )
        return infections, deaths

    def averted(self, scenario: Scenario, events: str) -> str:
        """Return the real cases averted as text, or say how many are added instead."""
        averted = self.scaled(scenario, f"{events}_averted")
        if not averted.mean < 0 or averted.ci_high > 0:
            return words.estimate(averted, digits=3)
        added = Summary(-averted.mean, averted.sd, -averted.ci_high, -averted.ci_low)
        return f"none; adds {words.estimate(added, digits=3)}"

    def rows(self, table: str, scenario: Scenario) -> pd.DataFrame:
        """Return the rows of a table that belong to one scenario."""
        return self.tables[table][self.tables[table]["scenario"] == scenario.label]

    def heading(self, outcome: str) -> str:
        """Return an outcome's name in words, with its unit if that is money."""
        name = words.name_of(outcome)
        if outcome in units.NET_BENEFITS:
            return f"{name} ({self.nmb_unit})"
        return f"{name} ({self.money})" if outcome in units.COSTS else name
