"""The pages on when and how often to treat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import Figure, Panel, Section, Series
from hcvjax.report.reading import Reading, strategy_of
from hcvjax.report.uptake import PATIENT_OUTCOMES, PREVALENCES


@dataclass(frozen=True)
class Grid:
    """Every schedule at every uptake."""

    reading: Reading
    uptakes: Sequence[float]
    transmission: bool

    def labels(self, accounting: str) -> dict[str, list[str]]:
        """For each schedule, by uptake."""
        found = {
            name: [
                self.reading.where(
                    treatment=name, uptake=x, accounting=accounting, transmission=self.transmission
                )
                for x in self.uptakes
            ]
            for name in self.reading.scenarios["treatment"].unique()
        }
        return {name: [labels[-1] for labels in row] for name, row in found.items() if all(row)}

    def at_highest_uptake(self, accounting: str) -> list[str]:
        return [row[-1] for row in self.labels(accounting).values()]

    def best_camps(self, accounting: str) -> str:
        labels = self.at_highest_uptake(accounting)
        return max(
            labels[1:] or labels, key=lambda label: self.reading.mean(label, "nmb_vs_annual")
        )

    def answer(self, accounting: str) -> list[str]:
        reading, labels, best = (
            self.reading,
            self.at_highest_uptake(accounting),
            self.best_camps(accounting),
        )
        better = [strategy_of(x) for x in labels if reading.get(x, "nmb_vs_annual")[2] > 0]
        lead = (
            f"{words.series_of(better)} beat{'s' * (len(better) == 1)}"
            if better
            else "no schedule of camps clearly beats"
        )
        worst = min(labels, key=lambda label: reading.mean(label, "nmb_vs_annual"))
        fewest, most = (
            pick(labels, key=lambda label: reading.mean(label, "new_infections"))
            for pick in (min, max)
        )
        return [
            f"At {self.uptakes[-1]:.0%} uptake and under {accounting} accounting, {lead} annual "
            "treatment in net monetary benefit. Against annual treatment the best camps, "
            f"{strategy_of(best)}, give {reading.text(best, 'nmb_vs_annual')} a person "
            f"({reading.nmb_unit}), and the worst schedule, {strategy_of(worst)}, gives "
            f"{reading.text(worst, 'nmb_vs_annual')}.",
            f"In a population of {words.number(reading.real_population)}, the programme's years "
            f"see {reading.real(fewest, 'new_infections', interval=False)} infections under "
            f"{strategy_of(fewest)} and {reading.real(most, 'new_infections', interval=False)} "
            f"under {strategy_of(most)}.",
        ]

    def against_annual(self, accounting: str) -> pd.DataFrame:
        rows = [
            [name, *(self.reading.text(x, "nmb_vs_annual") for x in row)]
            for name, row in self.labels(accounting).items()
            if name != "annual"
        ]
        return pd.DataFrame(
            rows,
            columns=[
                f"NMB against annual, {accounting} ({self.reading.nmb_unit})",
                *(f"{x * 100:g}% uptake" for x in self.uptakes),
            ],
        )

    def _panel(
        self, accounting: str, outcome: str, title: str, unit: str, factor: float = 1
    ) -> Panel:
        series = []
        for name, labels in self.labels(accounting).items():
            mean, _, low, high = factor * np.array([self.reading.get(x, outcome) for x in labels]).T
            series.append(Series(name, np.multiply(self.uptakes, 100), mean, low, high))
        return Panel(title, "Uptake (%)", unit, series, from_zero=factor != 1)

    def sections(self, accountings: Sequence[str]) -> list[Section]:
        reading, first = self.reading, accountings[0]
        unit = f"NMB a person against annual treatment ({reading.nmb_unit})"
        value = [
            self._panel(x, "nmb_vs_annual", f"{x.capitalize()} accounting", unit)
            for x in accountings
        ]
        spread = [
            self._panel(first, x, words.name_of(x), "% of people at the end", 100)
            for x in PREVALENCES
        ]
        labels = [label for row in self.labels(first).values() for label in row]
        cells = {
            reading.heading(x): [reading.text(label, x) for label in labels]
            for x in ("effective_uptake", *PATIENT_OUTCOMES)
        }
        key = (
            "start and end are one camp, in the first or the last year; twice is years 5 and 10, "
            "thrice 3, 6 and 10; twice_early is 0 and 5, thrice_early 0, 3 and 6."
        )
        return [
            Section(
                "Camps against annual treatment",
                figure=Figure(
                    "nmb_by_timing",
                    "Above zero, camps are worth more than annual treatment at the same uptake. "
                    f"{key}",
                    value,
                ),
                table=self.against_annual(first),
            ),
            Section(
                "Prevalence by schedule",
                figure=Figure(
                    "prevalence_by_timing",
                    "After the last round. A late camp leaves few viraemic on that day, but many "
                    "who were infected before it.",
                    spread,
                ),
            ),
            Section(
                "Outcomes a patient",
                [f"Under {first} accounting."],
                table=pd.DataFrame({"Schedule": list(map(strategy_of, labels)), **cells}),
                folded=True,
            ),
        ]
