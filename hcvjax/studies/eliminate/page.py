"""Write the page on the cheapest plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.outcomes import who
from hcvjax.report import certainty, levers, overview, spending, words
from hcvjax.report.document import Brief, Check, Note, Report, Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario
from hcvjax.studies.eliminate.goals import LASTING_YEARS
from hcvjax.studies.search.phases import FILE_NAME, Phases

_EVENTS = {"infections": "new infections", "liver_deaths": "liver deaths"}
_WHENS = ("", "held_")  # These begin the columns on the goals' year, and on the last of holding.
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


def _fall(row: pd.Series, goal: str, when: str = "") -> str:
    """Return the fall in a goal's events as text, such as "65% fewer"."""
    value = row[f"{when}fall_in_{goal}"]
    if math.isnan(value):
        return "an unknown share more or fewer"
    return f"{words.number(abs(value), 2, percent=True)} {'more' if value < 0 else 'fewer'}"


def _spending(row: pd.Series) -> str:
    """Return a plan's extra spending until it has lasted, with any range."""
    ends = ("", "_ui_low", "_ui_high")
    mean, low, high = (row.get(f"held_extra_spending{x}", math.nan) for x in ends)
    return words.signed((mean, 0.0, low, high), "more", "less", is_range=not math.isnan(low))


def _target(goal: str) -> float:
    """Return the share by which WHO wants a goal's events to fall."""
    return who.GOALS[f"fall_in_{goal}"].target


def _holds(row: pd.Series, goal: str) -> bool:
    return all(row[f"{x}fall_in_{goal}"] >= _target(goal) for x in _WHENS)


@dataclass(frozen=True)
class Plan:
    """The page on the plan for the main year, which should meet the `wanted` goals."""

    lookup: Lookup
    year: int
    wanted: Sequence[str]
    probability: float | None
    phases: Phases
    saved_by_cutting: float | None

    @property
    def _row(self) -> pd.Series:
        return self.lookup.tables["plans"].set_index("year").loc[self.year]

    @property
    def _aims(self) -> list[str]:
        return [x for x in self.wanted if x in self._row["aims"]]

    @property
    def _missed(self) -> list[str]:
        return [x for x in self.wanted if x not in self._aims]

    @property
    def _last_year(self) -> int:
        return self.year + LASTING_YEARS

    @property
    def scenario(self) -> Scenario:
        return self.lookup.by_label[self._row["strategy"]]

    def report(self, warnings: list[str]) -> Report:
        lookup = self.lookup
        sections = [*self._sections(), *overview.sections(lookup, lookup.scenarios, self.scenario)]
        title = "Hepatitis C: the cheapest way to WHO's goals"
        return Report(title, self._brief(), sections, self.phases.table(), warnings)

    def _brief(self) -> Brief:
        lookup = self.lookup
        holding = self._row["holding_cost_per_year"]
        notes = [
            *self.phases.on_holding(holding, lookup.money, self._last_year, after=self.year),
            *spending.on_reallocating(self.saved_by_cutting, "save {}"),
            Note("The goals", self._on_the_goals()),
        ]
        found = self.phases.brief(lookup, self.scenario, self._headline(), notes)
        # What to measure concerns the choice between the years' plans, which nobody is making.
        kept = [x for x in found.notes if x.text != certainty.measure_first(lookup)]
        return replace(found, notes=kept, checks=[*found.checks, *map(self._held, self.wanted)])

    def _headline(self) -> str:
        ask = spending.cash_in_words(self.lookup, self.scenario)
        missed = series_of(_EVENTS[x] for x in self._missed) if self._missed else ""
        if not self._aims:
            return (
                f"A lasting fall to WHO's goal for {missed} is out of reach by {self.year}, even "
                f"with every lever as far as allowed, which takes {ask}."
            )
        cuts = series_of(f"{_EVENTS[x]} by {_target(x):.0%}" for x in self._aims)
        plan = self.phases.in_words(self.lookup.rows_if_any("contributions", self.scenario))
        text = f"To cut {cuts} from {self.year} on, the cheapest plan found takes {ask}: {plan}."
        return f"{text} The goal for {missed} is out of reach." if missed else text

    def _on_the_goals(self) -> str:
        falls = series_of(f"{_fall(self._row, x)} {_EVENTS[x]}" for x in self.wanted)
        return f"It has {falls} in {self.year}."

    def _until(self, year: int) -> str:
        return words.years(self.phases.first_year, year)

    def _held(self, goal: str) -> Check:
        label = f"{who.GOALS[f'fall_in_{goal}'].heading}, in {self._last_year}"
        verdict = self._row[f"held_fall_in_{goal}_verdict"]
        chance = self._row.get(f"held_fall_in_{goal}_probability")
        if pd.isna(chance):
            return Check(label, verdict, float(verdict == who.MET))
        return Check(label, f"{chance:.0%}", chance)

    def _out_of_reach(self) -> Iterator[str]:
        """Yield a sentence for each missed goal, on whether wider bounds could reach it."""
        bounds, everyone = (row for _, row in self.lookup.tables["limits"].iterrows())
        for goal in self._missed:
            most = (
                f"With every lever as far as allowed there are {_fall(bounds, goal)} "
                f"{_EVENTS[goal]} in {self.year}, and {_fall(bounds, goal, 'held_')} in "
                f"{self._last_year}."
            )
            ideal = (
                "Treating everyone at once, with no infection at clinics, would give "
                f"{_fall(everyone, goal)}"
            )
            if _holds(bounds, goal) and self.probability:
                yield (
                    f"{most} No plan within the bounds has a probability of "
                    f"{self.probability:.0%}; lower study.probability, or widen study.levers."
                )
            elif _holds(bounds, goal):
                yield f"{most} That is luck: in the search's own replications it falls short."
            elif _holds(everyone, goal):
                yield f"{most} {ideal}, so wider bounds could get there."
            else:
                yield f"{most} {ideal}, since {_WHY_NOT[goal]}."

    def _sections(self) -> list[Section]:
        lookup = self.lookup
        baseline = words.year(lookup.rows("goals", self.scenario)["baseline_year"].iloc[0])
        text = (
            f"A goal is a fall from {baseline}, and counts only if it still holds in "
            f"{self._last_year}. The cheapest plan has the least extra spending until then: "
            f"{_spending(self._row)} than current care over "
            f"{self._until(self._last_year)}, in {lookup.money}. The ask covers the whole "
            f"programme, {spending.programme_in_words(lookup, self.scenario)}. The figures come "
            "from other replications than those in which it was sought."
        )
        if self._aims and self.probability is None:
            text += " It only just gets there on average; study.probability=0.9 asks for more."
        if self.saved_by_cutting is not None:
            text += " With study.reallocate=true the search may cut routine tests too."
        heading = f"Its part of the spending over {self._until(self.year)} ({lookup.money})"
        parts = levers.plan_table(lookup, self.scenario, {"extra_spending": heading})
        missed = [Section("Goals out of reach", [*self._out_of_reach()])] if self._missed else []
        return [*self.phases.section(text, parts), *missed, self._other_years()]

    def _other_years(self) -> Section:
        plans = self.lookup.tables["plans"]
        rows = [x for _, x in plans.iterrows()]
        money = self.lookup.money
        cells = {
            "Finishing in": plans["year"].astype(str),
            "Plan": plans["strategy"],
            "Goals within reach": [
                x.replace("_", " ") or "none: every lever is at its bound" for x in plans["aims"]
            ],
            # The plans share their draws, so they differ more surely than their ranges would show.
            f"Extra spending until then ({money})": [
                words.number(x, 3) for x in plans["extra_spending"]
            ],
            f"Each of the next {LASTING_YEARS} years ({money})": [
                words.number(x, 2) for x in plans["holding_cost_per_year"]
            ],
        }
        for goal, events in _EVENTS.items():
            cells[f"{events.capitalize()}, then and {LASTING_YEARS} years on"] = [
                "; ".join(_fall(x, goal, when) for when in _WHENS) for x in rows
            ]
        text = (
            "Each year has the cheapest plan found for the goals that are within its reach. "
            f"All are written to {FILE_NAME}. Elsewhere in this report each stops when the "
            "programme ends, so a later year's needs a longer programme to last."
        )
        return Section("Finishing earlier or later", [text], table=pd.DataFrame(cells))
