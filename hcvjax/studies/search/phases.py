"""Describe a plan's phases: in plans.csv, in a few words, and lever by lever."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax._errors import series_of
from hcvjax.outcomes import changes
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.report import brief, words
from hcvjax.report.document import Brief, Note, Section
from hcvjax.report.levers import level_in_words
from hcvjax.report.lookup import Lookup
from hcvjax.schema.levers import DECLARED
from hcvjax.schema.policy import Scenario
from hcvjax.schema.quantities import Kind
from hcvjax.studies.search.box import CAMPAIGN_YEARS, CUT, Box, Position

FILE_NAME = "strategies.yaml"
_HOLDING = "Holding is what is kept up after any campaign."
_MOST_NAMED = 2  # of a phase's levers, in a sentence
_EASED = 0.8  # A lever that keeps more than this share of its campaign's level is held.


@dataclass(frozen=True)
class Phases:
    """The plan at a position. Years are those of the calendar, or else of the programme."""

    box: Box
    position: Position
    first_year: int
    years: int  # of the programme

    def _values(self, position: Position) -> dict[str, Float[np.ndarray, " years"]]:
        return {name: x[: self.years] for name, x in self.box.values_at(position).items()}

    @cached_property
    def _used(self) -> dict[str, Float[np.ndarray, " years"]]:
        """Return how far each lever that the plan uses is from unmoved, in each year."""
        values, unmoved = map(self._values, (self.position, self.box.lowest))
        moved = {x: abs(values[x] - unmoved[x]) for x in self.box.moved}
        return {k: x for k, x in moved.items() if x.any() and not self.box.levers[k].is_age}

    @cached_property
    def _ages(self) -> dict[str, float]:
        """Return the youngest age of each drive that the plan uses, by the name of its lever."""
        stated = dict(self.box.plan_at(self.position).numbers())
        keys = {x: (*self.box.levers[x].parts[:-1], "from_age_years") for x in self._used}
        return {name: age for name, x in keys.items() if isinstance(age := stated.get(x), float)}

    @cached_property
    def campaign_years(self) -> int:
        """Return the campaign's length, which is 0 if no lever changes at its end."""
        length = int(self.position[CAMPAIGN_YEARS])
        return length * any(np.diff(x[length - 1 : length + 1]).any() for x in self._used.values())

    def columns(
        self, real: RealOutcomes, column: int, holding: Float[np.ndarray, "draws years"]
    ) -> dict[str, float]:
        """Return what both studies' plans.csv has of the plan, given its ask while `holding`."""
        return {
            **{name: real[name][:, column].mean() for name in ("ask", "peak_yearly_ask")},
            "peak_cumulative_ask": cash_of(real)[:, column].mean(),
            "campaign_years": self.campaign_years,
            "youngest_age_years": min(self._ages.values(), default=np.nan),
            "holding_cost_per_year": holding.mean() if holding.size else np.nan,
        }

    def in_words(self, contributions: pd.DataFrame) -> str:
        """Return each phase with the levers that avert most DALYs, as the end of a sentence."""
        dalys = dict(contributions[["change", "dalys"]].to_numpy()) if len(contributions) else {}

        def named(levers: Sequence[str], among: Sequence[str]) -> str:
            changed = {x: self.box.levers[x].change for x in levers if x != CUT}
            names = [*map(self._named, sorted(changed, key=lambda x: -dalys.get(changed[x], 0)))]
            more = ["more"] * (len({*among} - {CUT}) > len(names[:_MOST_NAMED]))
            return series_of(names[:_MOST_NAMED] + more) if names else "little change"

        length = self.campaign_years
        holding = [name for name, x in self._used.items() if x[length:].any()]
        if not length:
            return named(holding, holding)
        # Each phase is named for what sets it apart, so that no lever need be named twice.
        early = [name for name, x in self._used.items() if x[0]]
        eased = [x for x in early if self._used[x][length] < _EASED * self._used[x][0]]
        campaign = named(eased or early, early)
        kept = named([x for x in holding if x not in eased] or holding, holding)
        then = f"holding with {kept}" if holding else "current care"
        return f"a campaign in {self._years(0, length)} of {campaign}, then {then}"

    def on_holding(self, cost: float, money: str, last_year: int, after: int = 0) -> list[Note]:
        """Return the note on the yearly cost of holding, unless it is current care or the plan.

        The cost is that of the years which follow the campaign, or the year `after`.
        """
        first = max(self.first_year + self.campaign_years, after + 1)
        start = first - self.first_year
        if np.isnan(cost) or not (start and any(x[start:].any() for x in self._used.values())):
            return []
        amount = words.priced(words.number(abs(cost), 2), money)
        verb = "costs" if cost >= 0 else "saves"
        text = f"Holding {verb} {amount} a year in {words.years(first, last_year)}."
        return [Note("Running costs", text, is_vital=True)]

    def brief(
        self, lookup: Lookup, scenario: Scenario, headline: str, notes: Sequence[Note]
    ) -> Brief:
        """Return the plan's brief, whose own notes come first into its answer.

        It sets the plan against current care alone, as the others answer other questions.
        """
        alone = replace(lookup, scenarios=[lookup.status_quo_of(scenario), scenario])
        usual = brief.of(alone, scenario)
        others = (x._replace(is_vital=False) for x in usual.notes)
        actions = self.actions()
        return replace(
            usual,
            headline=headline,
            notes=[*notes, *others],
            actions=actions,
            small_print=[*usual.small_print, *[_HOLDING] * (len(actions) > 1)],
        )

    def actions(self) -> list[str]:
        """Return a line for each phase, with the value of each lever that it moves."""
        today = {name: x[0] for name, x in self._values(self.box.lowest).items()}
        now = {self._named(x): f", now {self._shown(x, today[x])}" for x in self._used if today[x]}
        moved = {
            phase: [f"{name} ({x}{now.get(name, '')})" for name, x in values.items() if x]
            for phase, values in self._phases()
        }
        return [f"{phase}: {'; '.join(x) or 'current care'}" for phase, x in moved.items()]

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(dict(self._phases())).rename(index=words.capitalised)
        return table.rename_axis("Lever").reset_index()

    def section(self, text: str, parts: pd.DataFrame) -> list[Section]:
        """Return the plan by phase, and in the annex by key, with each change's `parts`."""
        phases = f"A blank is as in current care. {text}"
        keys = (
            "These are all of the plan's changes from current care. Typed in as a strategy, or "
            f"read from {FILE_NAME}, they give the same results."
        )
        return [
            Section("The plan", [phases], table=self.table()),
            Section("The plan as a strategy", [keys], table=parts, is_annex=True),
        ]

    def _phases(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield each span of years in which nothing changes, with the levers' values as text."""
        values = self._values(self.position)
        starts = {int(k) + 1 for x in self._used.values() for k in np.flatnonzero(np.diff(x))}
        for first, end in pairwise(sorted({0, *starts, self.years})):
            phase = "Campaign" if first < self.campaign_years else "Holding" if first else "Plan"
            shown = {
                self._named(name): self._shown(name, values[name][first]) if x[first] else ""
                for name, x in self._used.items()
            }
            yield f"{phase}, {self._years(first, end)}", shown

    def _named(self, name: str) -> str:
        parts = self.box.levers[name].parts
        if name == CUT:
            return "fewer routine tests"
        if parts[0] != "drives":
            return changes.in_words(parts[0])
        age = self._ages.get(name)
        return words.in_sentence(name) + (f" from age {age:g}" if age else "")

    def _shown(self, name: str, value: float) -> str:
        parts = self.box.levers[name].parts
        kind = DECLARED[parts[-1]].kind
        if kind is Kind.RATE:
            return f"reaching {level_in_words(parts[-1], value)}"
        is_yearly = parts[-1].endswith("_year")
        return level_in_words(parts[-1], value) + " a year" * is_yearly

    def _years(self, first: int, end: int) -> str:
        return words.years(self.first_year + first, self.first_year + end - 1)


def cash_of(real: RealOutcomes) -> Float[np.ndarray, "draws policies"]:
    """Return each plan's cumulative ask, until the year in which its mean peaks."""
    years = real.experiment.config.programme_years
    spent = real["yearly_ask"].cumsum(axis=-1)[..., 1 : years + 1]
    peak = spent.mean(axis=0, keepdims=True).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(spent, peak, axis=-1)[..., 0]
