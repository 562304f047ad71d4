"""This module writes the page on the cheapest plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.outcomes import changes, who
from hcvjax.report import certainty, levers, overview, words
from hcvjax.report.document import Report, Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.keys import is_under
from hcvjax.schema.scenario import Scenario
from hcvjax.studies.search.options import FILE_NAME
from hcvjax.studies.search.phases import Phases

_EVENTS = {"infections": "new infections", "liver_deaths": "liver deaths"}
_VERDICTS = {who.MET: "is met", who.NOT_MET: "is missed", who.UNCLEAR: "is too close to call"}
_UNKNOWN = "has too few simulated events to judge"
_ONLY_JUST = (
    "The cheapest plan is one that only just gets there on average; study.probability=0.9 asks for "
    "a surer one."
)
_WHY_NOT = {
    "infections": "people who inject are infected again before they can be found",
    "liver_deaths": "people who already have cirrhosis or cancer go on dying, cured or not",
}


def name_of(year: int, aims: Sequence[str]) -> str:
    """Return the name of a year's plan. With no goal in reach, it does the most that it can."""
    return f"Plan for {year}" if aims else f"Most by {year}"


def too_few(goal: str) -> str:
    """Return the warning that the search had too few events to aim at a goal."""
    return (
        f"The search saw too few simulated {_EVENTS[goal]} to aim well at that goal; raise "
        "setting.people.size or replications."
    )


def _fall(row: pd.Series, goal: str) -> str:
    """Return the fall in a goal's events as text, such as "65% fewer"."""
    value = row[f"fall_in_{goal}"]
    if math.isnan(value):
        return "an unknown share more or fewer"
    return f"{words.number(abs(value), 2, percent=True)} {'more' if value < 0 else 'fewer'}"


def _verdict(row: pd.Series, goal: str, *, in_short: bool = False) -> str:
    """Return the words on whether a plan meets a goal, or in how many of the draws it does."""
    verdict = row[f"fall_in_{goal}_verdict"]
    if pd.notna(share := row.get(f"fall_in_{goal}_probability")):
        return f"{'' if in_short else 'is '}met in {certainty.in_draws(share)} of the draws"
    return str(verdict) if in_short else _VERDICTS.get(verdict, _UNKNOWN)


def _spending(row: pd.Series) -> str:
    """Return a plan's extra spending as text, with its range if the inputs were drawn."""
    mean, low, high = (row.get(f"extra_spending{x}", math.nan) for x in ("", "_ui_low", "_ui_high"))
    return words.signed((mean, 0.0, low, high), "more", "less", is_range=not math.isnan(low))


def _target(goal: str) -> float:
    """Return the share by which WHO wants a goal's events to fall."""
    return who.GOALS[f"fall_in_{goal}"].target


@dataclass(frozen=True)
class Plan:
    """This describes the plan for the main year, which should meet the `wanted` goals."""

    lookup: Lookup
    year: int
    wanted: Sequence[str]
    probability: float | None
    phases: Phases
    saved_by_cutting: float | None

    def report(self, warnings: list[str]) -> Report:
        lookup, plan = self.lookup, self.scenario
        sections = [*self.sections(), *overview.sections(lookup, lookup.scenarios, plan)]
        answer = [self.phases.sentence(), *self.answer(), f"{self.saved_by_cutting}"]
        return Report("The cheapest way to WHO's goals", answer, sections, self.phases.table(), warnings)

    @property
    def _row(self) -> pd.Series:
        return self.lookup.tables["plans"].set_index("year").loc[self.year]

    @property
    def scenario(self) -> Scenario:
        return self.lookup.by_label[self._row["strategy"]]

    def answer(self) -> list[str]:
        """Return the sentences on what the plan costs, and on which goals it meets."""
        lookup = self.lookup
        row = self._row
        years = lookup.rows("real", self.scenario).query(
            f"year > 0 and calendar_year <= {self.year}"
        )
        aims = [goal for goal in self.wanted if goal in row["aims"]]
        subject = "Pushing every lever as far as allowed"
        if aims:
            cuts = series_of(f"{_EVENTS[x]} by {_target(x):.0%}" for x in aims)
            subject = f"The cheapest plan found to cut {cuts} by {self.year}"
        baseline = words.year(lookup.rows("goals", self.scenario)["baseline_year"].iloc[0])
        results = series_of(f"{_fall(row, x)} {_EVENTS[x]}" for x in self.wanted)
        verdicts = " ".join(f"The goal for {_EVENTS[x]} {_verdict(row, x)}." for x in aims)
        if aims and self.probability is None:
            verdicts += f" {_ONLY_JUST}"
        digits = lookup.digits
        return [
            f"{subject} spends {_spending(row)} than current care on tests, antivirals and "
            f"prevention from {words.year(years['calendar_year'].iloc[0])} to {self.year}, in "
            f"{lookup.money}. That is "
            f"{words.number(abs(row['extra_spending']) / len(years), digits)} a year. It takes "
            f"{words.number(years['antibody_tests'].mean(), digits)} antibody tests and "
            f"{words.number(years['treatments'].mean(), digits)} courses a year.",
            f"With it, {self.year} has {results} than {baseline}. {verdicts}".strip(),
            *self._out_of_reach([goal for goal in self.wanted if goal not in aims]),
        ]

    def imposed(self) -> str:
        """Return the sentence on the changes that the search did not choose, if there are any."""
        parts = self.lookup.rows_if_any("contributions", self.scenario)
        keys = list(self.lookup.tables["levers"]["key"].str.removeprefix("strategy."))
        given = [
            x for x in parts.to_dict("records") if not any(is_under(k, [x["change"]]) for k in keys)
        ]
        if not given:
            return ""
        names = series_of(changes.in_words(x["change"]) for x in given)
        spent = words.number(sum(x["extra_spending"] for x in given), 2)
        return (
            f"The search did not choose {names}: every plan starts from study.base, with any "
            f"lever that you have fixed. Their part of that spending is {spent}."
        )

    def _out_of_reach(self, missed: Sequence[str]) -> Iterator[str]:
        """Yield a sentence for each missed goal, on whether wider bounds could reach it."""
        bounds, everyone = (row for _, row in self.lookup.tables["limits"].iterrows())
        for goal in missed:
            if self.probability and bounds[f"fall_in_{goal}"] >= _target(goal):
                yield (
                    f"No plan within the bounds meets the goal for {_EVENTS[goal]} with a "
                    f"probability of {self.probability:.0%}: with every lever pushed as far as "
                    f"allowed it {_verdict(bounds, goal)}. Lower study.probability, or widen "
                    "study.levers."
                )
                continue
            ideal = (
                "Treating everyone at once, with no infection at clinics, would give "
                f"{_fall(everyone, goal)}"
            )
            why = f"{ideal}, so wider bounds could get there."
            if not everyone[f"fall_in_{goal}"] >= _target(goal):
                why = f"{ideal}, since {_WHY_NOT[goal]}."
            yield (
                f"A fall of {_target(goal):.0%} in {_EVENTS[goal]} is out of reach by {self.year}: "
                f"with every lever pushed as far as allowed there are {_fall(bounds, goal)}. {why}"
            )

    def glance(self) -> pd.DataFrame:
        """Return the table of every change from current care, with its part of the spending."""
        heading = f"Its part of the spending until {self.year} ({self.lookup.money})"
        return levers.plan_table(self.lookup, self.scenario, {"extra_spending": heading})

    def sections(self) -> list[Section]:
        """Return the sections on each lever's part, and on finishing in other years."""
        plans = self.lookup.tables["plans"]
        cells = {
            "Finishing in": plans["year"].astype(str),
            "Goals within reach": [
                x.replace("_", " ") or "none: every lever is at its bound" for x in plans["aims"]
            ],
            f"Programme spending until then ({self.lookup.money})": [
                _spending(x) for _, x in plans.iterrows()
            ],
        }
        for goal, events in _EVENTS.items():
            cells[events.capitalize()] = [
                f"{_fall(x, goal)}: {_verdict(x, goal, in_short=True)}" for _, x in plans.iterrows()
            ]
        plan = (
            "These are all of the plan's changes from current care, and it keeps them at the same "
            "pace every year. Typed in as a strategy, they give the same results."
        )
        years = (
            "Each year has a plan of its own, which aims at the goals that are within its reach. "
            f"All are written to {FILE_NAME}. In the sections below, a plan goes on at the "
            "same pace after its year."
        )
        return [
            Section("The plan", [plan], table=self.glance()),
            Section("Finishing earlier or later", [years], table=pd.DataFrame(cells)),
        ]
