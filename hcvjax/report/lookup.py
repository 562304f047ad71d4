"""Looks values up in a run's tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from hcvjax.outcomes import units
from hcvjax.report import words
from hcvjax.schema.scenario import Scenario

AVERTED = ("infections", "cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths")


class TableNote(NamedTuple):
    """A study says here what the numbers in one of its own tables are."""

    text: str  # The workbook fills in {money} and {nmb_unit}.
    year_columns: tuple[str, ...] = ()  # These are shown without a thousands mark.


@dataclass(frozen=True)
class Lookup:
    """A run's tables by their file's stem, with what labels need from the setting."""

    tables: dict[str, pd.DataFrame]
    scenarios: list[Scenario]
    money: str
    wtp: float  # NaN where scenarios differ in it
    real_population: float

    @property
    def nmb_unit(self) -> str:
        """A net benefit means nothing without the value of a QALY."""
        value = "each scenario's own value of" if math.isnan(self.wtp) else f"{self.wtp:,.12g}"
        return f"{self.money}, at {value} a QALY"

    @cached_property
    def _summary(self) -> dict[tuple[str, str], tuple[float, ...]]:
        columns = ["scenario", "outcome", "mean", "sd", "ci_low", "ci_high"]
        return {
            row[:2]: row[2:]
            for row in self.tables["summary"][columns].itertuples(index=False, name=None)
        }

    @cached_property
    def by_label(self) -> dict[str, Scenario]:
        return {scenario.label: scenario for scenario in self.scenarios}

    @cached_property
    def has_calendar(self) -> bool:
        return bool(self.tables["real"]["calendar_year"].notna().all())

    @property
    def population(self) -> str:
        """In words. It may have grown much since, so its year is named."""
        size = words.number(self.real_population)
        first = self.tables["trajectories"].iloc[0]
        has_year = pd.notna(first["calendar_year"])
        return f"{size} people" + (f" (as of {first['calendar_year'] + 1:.0f})" if has_year else "")

    def status_quo_of(self, scenario: Scenario) -> Scenario:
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
        """In order of uptake."""
        found = [
            x
            for x in self.scenarios
            if (x.policy.transmission, x.accounting) == (transmission, accounting)
            and treatment in (None, x.policy.treatment)
            and uptake in (None, x.policy.uptake)
        ]
        return sorted(found, key=lambda x: x.policy.uptake)

    def get(self, scenario: Scenario, outcome: str) -> tuple[float, ...]:
        """Mean, SD and interval."""
        return self._summary[scenario.label, outcome]

    def mean(self, scenario: Scenario, outcome: str) -> float:
        return self.get(scenario, outcome)[0]

    def text(self, scenario: Scenario, outcome: str, *, interval: bool = True) -> str:
        return words.estimate(
            self.get(scenario, outcome), percent=outcome in units.SHARES, interval=interval
        )

    def scale(self, scenario: Scenario) -> float:
        """Real people for each simulated one."""
        return self.mean(scenario, "real_people_per_simulated")

    def scaled(self, scenario: Scenario, outcome: str) -> tuple[float, ...]:
        """A count's mean, SD and interval, for the real population."""
        return tuple(value * self.scale(scenario) for value in self.get(scenario, outcome))

    def real(self, scenario: Scenario, outcome: str, *, interval: bool = True) -> str:
        return words.estimate(self.scaled(scenario, outcome), interval=interval, digits=3)

    def fewer_infections_and_deaths(self, scenario: Scenario) -> tuple[str, str]:
        """Such as "300 fewer" and "20 more", in real people."""
        infections, deaths = (
            words.fewer_or_more(self.real(scenario, f"{x}_averted", interval=False))
            for x in ("infections", "liver_deaths")
        )
        return infections, deaths

    def averted(self, scenario: Scenario, events: str) -> str:
        """Real cases, with their interval. If there are more instead, it says so."""
        mean, _, low, high = self.scaled(scenario, f"{events}_averted")
        if not mean < 0 or high > 0:
            return words.estimate((mean, 0.0, low, high), digits=3)
        return f"none; adds {words.estimate((-mean, 0.0, -high, -low), digits=3)}"

    def rows(self, table: str, scenario: Scenario) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["scenario"] == scenario.label]

    def heading(self, outcome: str) -> str:
        name = words.name_of(outcome)
        if outcome in units.NET_BENEFITS:
            return f"{name} ({self.nmb_unit})"
        return f"{name} ({self.money})" if outcome in units.COSTS else name
