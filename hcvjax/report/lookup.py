"""Look values up in a run's tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.economics._intervals import estimate, spread
from hcvjax.outcomes import units
from hcvjax.report import words
from hcvjax.schema.policy import Scenario

AVERTED = ("infections", "cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths")
_WITH_RANGES = ("summary", "trajectories", "budget", "goals", "real", "value")


class Summary(NamedTuple):
    """A summary of one outcome of one scenario over the replications, as summary.csv does."""

    mean: float
    sd: float
    # These two bound the mean's 95% interval, or 95% of the draws if the inputs were drawn.
    ci_low: float
    ci_high: float

    def negated(self) -> "Summary":
        return Summary(-self.mean, self.sd, -self.ci_high, -self.ci_low)


class TableNote(NamedTuple):
    """A study says here what the numbers in one of its own tables are."""

    text: str  # The workbook fills in {money} and {nmb_unit}.
    year_columns: tuple[str, ...] = ()  # Shown without a thousands mark.


def value_in(row: pd.Series, name: str) -> words.Shown:
    """Return one column of a row of value.csv, with its interval."""
    return words.shown(summary_in(row, name), digits=3, is_range=row["draws"] > 0)


def summary_in(row: pd.Series, name: str) -> Summary:
    return Summary(row[name], sd=0.0, ci_low=row[f"{name}_ci_low"], ci_high=row[f"{name}_ci_high"])


@dataclass(frozen=True)
class Lookup:
    """A lookup holds a run's tables by their file's stem, and what labels need from the setting.

    Where the inputs were drawn, the mean's interval would mislead a reader. So `rows` and `get`
    give the range of the draws in its place, and only `tables` has both.
    """

    tables: dict[str, pd.DataFrame]
    scenarios: list[Scenario]
    money: str
    wtp: float  # The willingness to pay for a QALY, or NaN if scenarios differ in it.
    real_population: float

    @property
    def nmb_unit(self) -> str:
        """Return the unit of a net benefit, which means nothing without the value of a QALY."""
        value = "each scenario's own value of" if math.isnan(self.wtp) else f"{self.wtp:,.12g}"
        value = f"about {words.number(self.wtp, 2)}" if self.wtp_range else value
        return f"{self.money}, at {value} a QALY"

    @property
    def wtp_range(self) -> tuple[float, float] | None:
        """Return the 95% range of the willingness to pay, or None unless it was drawn."""
        drawn = self.tables.get("parameters", {}).get("willingness_to_pay_per_qaly")
        if drawn is None:
            return None
        low, high = spread(drawn.to_numpy())
        return float(low), float(high)

    @cached_property
    def _drawn(self) -> list[str]:
        """Return the labels of the scenarios whose inputs were drawn."""
        value = self.tables["value"]
        return list(value.loc[value["draws"] > 0, "scenario"])

    @property
    def has_ranges(self) -> bool:
        return bool(self._drawn)

    @property
    def digits(self) -> int:
        """Return the significant digits of a mean that is shown with no interval."""
        return 2 if self.has_ranges else 3

    @property
    def interval_in_words(self) -> str:
        return "95% range of the draws" if self.has_ranges else "95% interval"

    @cached_property
    def _with_ranges(self) -> dict[str, pd.DataFrame]:
        """Return the common tables that have ranges, with those in the columns of the intervals."""
        found = {}
        for name in _WITH_RANGES if self.has_ranges else ():
            table = self.tables[name]
            is_drawn = table["scenario"].isin(self._drawn)
            pairs = {x: x.replace("ci_", "ui_") for x in table if x.endswith(("ci_low", "ci_high"))}
            ranges = {ci: table[ui].where(is_drawn, table[ci]) for ci, ui in pairs.items()}
            found[name] = table.assign(**ranges)
        return found

    def shown(self, table: str) -> pd.DataFrame:
        """Return a table with the bounds that a reader should see."""
        return self._with_ranges.get(table, self.tables[table])

    def estimate(self, found: Summary) -> words.Shown:
        """Return a mean with its bounds, to the digits that those support."""
        return words.shown(found, digits=3, is_range=self.has_ranges)

    def people(self, found: Summary) -> words.Shown:
        return words.people(found, is_range=self.has_ranges)

    def priced(self, found: Summary) -> words.Shown:
        """Return a sum of money, with the currency before its mean."""
        mean, bounds = self.estimate(found)
        return words.Shown(words.priced(mean, self.money), bounds)

    def signed(
        self,
        found: Summary,
        up: str,
        down: str,
        noun: str = "",
        *,
        percent: bool = False,
        interval: bool | None = None,
    ) -> str:
        """Return a change in words. By default it has bounds if they are a range, or span zero."""
        if interval is None:
            interval = self.has_ranges or bool(found.ci_low < 0 < found.ci_high)
        return words.signed(
            found, up, down, noun, percent=percent, interval=interval, is_range=self.has_ranges
        )

    @cached_property
    def _summary(self) -> dict[tuple[str, str], Summary]:
        columns = ["scenario", "outcome", "mean", "sd", "ci_low", "ci_high"]
        rows = self.shown("summary")[columns].itertuples(index=False, name=None)
        return {(label, outcome): Summary(*numbers) for label, outcome, *numbers in rows}

    @cached_property
    def by_label(self) -> dict[str, Scenario]:
        return {scenario.label: scenario for scenario in self.scenarios}

    @cached_property
    def has_calendar(self) -> bool:
        """Say whether every scenario's years are calendar years."""
        return bool(self.tables["real"]["calendar_year"].notna().all())

    @property
    def followed(self) -> str:
        """Return how far the simulation runs, such as "to the end of 2050"."""
        years = self.tables["value"]["horizon_year"].unique()
        return f"to the end of {series_of(map(words.year, sorted(years)), 'or')}"

    @property
    def programme_years(self) -> list[int]:
        """Return each length of programme that was simulated, which a study may have raised."""
        return sorted(map(int, self.tables["value"]["programme_years"].unique()))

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

    def cell(self, scenario: Scenario, outcome: str) -> words.Shown:
        found = self.get(scenario, outcome)
        return words.shown(found, percent=outcome in units.SHARES, is_range=self.has_ranges)

    def scale(self, scenario: Scenario) -> float:
        """Return how many real people each simulated person stands for."""
        return self.mean(scenario, "real_people_per_simulated")

    def scaled(self, scenario: Scenario, outcome: str) -> Summary:
        """Return a count's mean, standard deviation and interval, for the real population."""
        return Summary(*(value * self.scale(scenario) for value in self.get(scenario, outcome)))

    def over_draws(self, scenario: Scenario, counts: pd.Series) -> Summary:
        """Return the same for a count that summary.csv lacks, from each replication's."""
        scale = self.rows("replications", scenario)["real_people_per_simulated"]
        real = (counts * scale).to_numpy()
        found = estimate(real)
        bounds = spread(real) if self.has_ranges else (found.ci_low, found.ci_high)
        return Summary(*map(float, (found.mean, found.sd, *bounds)))

    def value_row(self, scenario: Scenario) -> pd.Series:
        """Return the scenario's row of value.csv."""
        return self._value_rows[scenario.label]

    @cached_property
    def _value_rows(self) -> dict[str, pd.Series]:
        return {row["scenario"]: row for _, row in self.shown("value").iterrows()}

    def value(self, scenario: Scenario, name: str) -> words.Shown:
        """Return a column of value.csv, with its interval."""
        return value_in(self.value_row(scenario), name)

    def fewer(self, scenario: Scenario, events: str) -> str:
        averted = self.scaled(scenario, f"{events}_averted")
        return self.signed(averted, "fewer", "more", words.in_sentence(events))

    def averted(self, scenario: Scenario, events: str) -> words.Shown:
        """Return the real cases averted, or say how many are added instead."""
        averted = self.scaled(scenario, f"{events}_averted")
        if averted.mean > -words.LEAST_COUNT or averted.ci_high > 0:
            return self.people(averted)
        added = self.people(averted.negated())
        return added._replace(mean=f"adds {added.mean}")

    def rows(self, table: str, scenario: Scenario) -> pd.DataFrame:
        """Return the rows of a table that belong to one scenario."""
        shown = self.shown(table)
        return shown.take(np.flatnonzero(shown["scenario"].to_numpy() == scenario.label))

    def rows_if_any(self, table: str, scenario: Scenario) -> pd.DataFrame:
        """Return those rows, or none if the run has no such table."""
        return self.rows(table, scenario) if table in self.tables else pd.DataFrame()

    def heading(self, outcome: str) -> str:
        """Return an outcome's name in words, with its unit if that is money."""
        name = words.name_of(outcome)
        if outcome in units.NET_BENEFITS:
            return f"{name} ({self.nmb_unit})"
        return f"{name} ({self.money})" if outcome in units.COSTS else name
