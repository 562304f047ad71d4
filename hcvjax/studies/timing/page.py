"""Write the pages on when and how often to treat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario
from hcvjax.studies.uptake.page import PATIENT_OUTCOMES, PREVALENCES


@dataclass(frozen=True)
class SchedulesByUptake:
    """The results of every schedule at every uptake."""

    lookup: Lookup
    uptakes: Sequence[float]
    transmission: bool

    def scenarios(self, accounting: str) -> dict[str, list[Scenario]]:
        """Return the scenarios, by uptake, of each schedule that was run at every uptake."""
        found = {
            name: [
                self.lookup.where(
                    treatment=name, uptake=x, accounting=accounting, transmission=self.transmission
                )
                for x in self.uptakes
            ]
            for name in dict.fromkeys(x.policy.treatment for x in self.lookup.scenarios)
        }
        return {
            name: [scenarios[-1] for scenarios in row] for name, row in found.items() if all(row)
        }

    def at_highest_uptake(self, accounting: str) -> list[Scenario]:
        """Return each schedule's scenario at the highest uptake."""
        return [row[-1] for row in self.scenarios(accounting).values()]

    def best_camps(self, accounting: str) -> Scenario:
        """Return the schedule of camps with the highest net benefit, at the highest uptake."""
        scenarios = self.at_highest_uptake(accounting)
        return max(
            scenarios[1:] or scenarios,
            key=lambda scenario: self.lookup.mean(scenario, "nmb_vs_annual"),
        )

    def answer(self, accounting: str) -> list[str]:
        """Return the sentences on which schedules prevent most, and which are the best value."""
        lookup = self.lookup
        scenarios = self.at_highest_uptake(accounting)
        best = self.best_camps(accounting)
        better = [
            x.policy.schedule_in_words
            for x in scenarios
            if lookup.get(x, "nmb_vs_annual").ci_low > 0
        ]
        lead = "No schedule of camps is clearly better value than annual treatment."
        if better:
            lead = f"These are better value than annual treatment: {'; '.join(better)}."
        worst = min(scenarios, key=lambda scenario: lookup.mean(scenario, "nmb_vs_annual"))
        fewest, most = (
            pick(scenarios, key=lambda scenario: lookup.mean(scenario, "new_infections"))
            for pick in (min, max)
        )
        low, high = (lookup.estimate(lookup.scaled(x, "new_infections")) for x in (fewest, most))
        return [
            lead,
            f"At {self.uptakes[-1]:.0%} uptake, among {lookup.population}, the programme's years "
            f"see as few as {low.mean} new infections with {fewest.policy.schedule_in_words}, "
            f"and as many as {high.mean} with {most.policy.schedule_in_words}.",
            f"Against annual treatment, the net monetary benefit is highest with "
            f"{best.policy.schedule_in_words}, at {lookup.cell(best, 'nmb_vs_annual')} a person, "
            f"and lowest with {worst.policy.schedule_in_words}, at "
            f"{lookup.cell(worst, 'nmb_vs_annual')} ({lookup.nmb_unit}; {accounting} accounting).",
        ]

    def against_annual(self, accounting: str) -> pd.DataFrame:
        """Return the table of net benefit against annual treatment, by schedule and uptake."""
        rows = [
            [row[0].policy.schedule_title, *(self.lookup.cell(x, "nmb_vs_annual") for x in row)]
            for name, row in self.scenarios(accounting).items()
            if name != "annual"
        ]
        return pd.DataFrame(
            rows,
            columns=[
                f"Net benefit a person against annual treatment ({self.lookup.nmb_unit})",
                *(f"{x * 100:g}% uptake" for x in self.uptakes),
            ],
        )

    def _panel(
        self, accounting: str, outcome: str, title: str, unit: str, factor: float = 1
    ) -> Panel:
        """Return a panel of an outcome, times `factor`, by uptake. Each schedule has a curve."""
        series = []
        for scenarios in self.scenarios(accounting).values():
            name = scenarios[0].policy.schedule_title
            found = [self.lookup.get(x, outcome) for x in scenarios]
            mean, _, low, high = factor * np.transpose(found)
            series.append(Series(name, np.multiply(self.uptakes, 100), mean, low, high))
        return Panel(title, "Uptake (%)", unit, series, from_zero=factor != 1)

    def sections(self, accountings: Sequence[str]) -> list[Section]:
        """Return the sections on net benefit, on prevalence and on outcomes per patient."""
        lookup = self.lookup
        first = accountings[0]
        unit = f"Net benefit a person against annual treatment ({lookup.nmb_unit})"
        value = [
            self._panel(x, "nmb_vs_annual", f"{x.capitalize()} accounting", unit)
            for x in accountings
        ]
        spread = [
            self._panel(first, x, words.name_of(x), "% of people at the end", 100)
            for x in PREVALENCES
        ]
        scenarios = [scenario for row in self.scenarios(first).values() for scenario in row]
        cells = {
            lookup.heading(x): [lookup.cell(scenario, x) for scenario in scenarios]
            for x in ("effective_uptake", *PATIENT_OUTCOMES)
        }
        return [
            Section(
                "Camps against annual treatment",
                [f"The table is under {first} accounting."] if accountings[1:] else [],
                figure=Figure(
                    "nmb_by_timing",
                    "Above zero, camps are worth more than annual treatment at the same uptake. "
                    "A camp is one day of mass testing and treatment.",
                    value,
                ),
                table=self.against_annual(first),
            ),
            Section(
                "Prevalence by schedule",
                figure=Figure(
                    "prevalence_by_timing",
                    "After the last round. A late camp leaves few people infected on that day, "
                    "but many who were infected before it.",
                    spread,
                ),
            ),
            Section(
                "Outcomes per patient",
                [f"Under {first} accounting."],
                table=pd.DataFrame({"Schedule": [x.policy.title for x in scenarios], **cells}),
                folded=True,
            ),
        ]
