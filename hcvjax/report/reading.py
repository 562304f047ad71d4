"""Looks values up in a run's tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hcvjax.report import words

SEPARATOR = "; "  # in a scenario's label, between its strategy and the conditions that it ran in
STATUS_QUO = "(status quo)"


@dataclass(frozen=True)
class Reading:
    """A run's tables by their file's stem, with what labels need from the setting."""

    tables: dict[str, pd.DataFrame]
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
    def scenarios(self) -> pd.DataFrame:
        """The first five columns of the tables, once for each scenario, with its conditions."""
        rows = self.tables["summary"].iloc[:, :5].drop_duplicates("scenario").reset_index(drop=True)
        return rows.assign(conditions=[label.partition(SEPARATOR)[2] for label in rows["scenario"]])

    def where(self, **values: Any) -> list[str]:
        """The labels of the scenarios with these values, in order of uptake."""
        return [row["scenario"] for row in self._by_uptake if values.items() <= row.items()]

    @cached_property
    def _by_uptake(self) -> list[dict[str, Any]]:
        return self.scenarios.sort_values("uptake", kind="stable").to_dict("records")

    def get(self, scenario: str, outcome: str) -> tuple[float, ...]:
        """Mean, SD and interval."""
        return self._summary[scenario, outcome]

    def mean(self, scenario: str, outcome: str) -> float:
        return self.get(scenario, outcome)[0]

    def text(self, scenario: str, outcome: str, *, interval: bool = True) -> str:
        return words.estimate(
            self.get(scenario, outcome), percent=words.is_share(outcome), interval=interval
        )

    def scale(self, scenario: str) -> float:
        """Real people for each simulated one."""
        return self.mean(scenario, "real_people_per_simulated")

    def real(self, scenario: str, outcome: str, *, interval: bool = True) -> str:
        """A count, scaled to the real population."""
        scaled = tuple(value * self.scale(scenario) for value in self.get(scenario, outcome))
        return words.estimate(scaled, interval=interval)

    def rows(self, table: str, scenario: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["scenario"] == scenario]

    def heading(self, outcome: str) -> str:
        name = words.name_of(outcome)
        if "nmb" in outcome:
            return f"{name} ({self.nmb_unit})"
        return f"{name} ({self.money})" if "cost" in outcome else name


def in_words(scenario: str) -> str:
    """A label as part of a sentence."""
    strategy, _, conditions = scenario.partition(SEPARATOR)
    name, _, uptake = strategy.removesuffix(f" {STATUS_QUO}").rpartition(" ")
    years = name.removeprefix("camps ").split("+")
    if name.startswith("camps "):
        name = (
            f"camps in years {words.series_of(years)}"
            if years[1:]
            else f"a camp in year {years[0]}"
        )
    else:
        name = "annual treatment" if name == "annual" else f"the {name} schedule"
    phrase = "no treatment" if strategy == "none" else f"{name} at {uptake} uptake"
    return f"{phrase} ({conditions})" if conditions else phrase


def strategy_of(scenario: str) -> str:
    return scenario.partition(SEPARATOR)[0]
