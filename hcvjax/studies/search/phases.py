"""Describe a plan's phases: in plans.csv, in a sentence, and in a table."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax._errors import series_of
from hcvjax.outcomes import changes
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.report import words
from hcvjax.schema.levers import DECLARED, ROLES
from hcvjax.studies.search.box import CAMPAIGN_YEARS, CUT, Box, Position


@dataclass(frozen=True)
class Phases:
    """The plan at a position. Years are those of the calendar, or else of the programme."""

    box: Box
    position: Position
    first_year: int

    @property
    def _used(self) -> dict[str, Float[np.ndarray, " years"]]:
        """Return how far each lever that the plan uses is from unmoved, in each year."""
        values, unmoved = (self.box.values_at(x) for x in (self.position, self.box.lowest))
        moved = {x: abs(values[x] - unmoved[x]) for x in self.box.moved}
        return {k: x for k, x in moved.items() if x.any() and not self.box.levers[k].is_age}

    @property
    def campaign_years(self) -> int:
        """Return the campaign's length, which is 0 if no lever changes at its end."""
        length = int(self.position[CAMPAIGN_YEARS])
        return length * any(np.diff(x[length - 1 : length + 1]).any() for x in self._used.values())

    def columns(self, real: RealOutcomes, column: int, held_years: slice) -> dict[str, float]:
        """Return what both studies' plans.csv has of the plan, which holds in some of its years."""
        holding = real["yearly_ask"][:, column, held_years]
        return {
            **{name: real[name][:, column].mean() for name in ("ask", "peak_yearly_ask")},
            "campaign_years": self.campaign_years,
            "youngest_age_years": min(self._ages.values(), default=np.nan),
            "holding_cost_per_year": holding.mean() if holding.size else np.nan,
        }

    @property
    def _ages(self) -> dict[str, float]:
        """Return the youngest age of each drive that the plan uses, by the name of its lever."""
        stated = dict(self.box.plan_at(self.position).numbers())
        ages = {x: stated.get((*self.box.levers[x].parts[:-1], "from_age_years")) for x in self._used}
        return {name: x for name, x in ages.items() if isinstance(x, float)}

    def sentence(self) -> str:
        """Return the levers that the plan raises, and when."""
        used = self._used
        if not used:
            return ""
        length = self.campaign_years
        campaign = [x for x in used if length and used[x][length - 1] > used[x][length]]
        held = [
            self._named(name) + self._since(x, length)
            for name, x in used.items()
            if x[-1] and name not in campaign
        ]
        held += [f"{self._named(k)} until {self._last(x)}" for k, x in used.items() if not x[-1] and k not in campaign]
        if not campaign:
            return f"It consists of {series_of(held)}."
        held += ["less of the same"] * any(used[x][-1] for x in campaign)
        return (
            f"It is a campaign in {self._years(0, length)} of "
            f"{series_of(map(self._named, campaign))}, and then holds with "
            f"{series_of(held) if held else 'current care'}."
        )

    def table(self) -> pd.DataFrame:
        """Return the value of each lever that the plan uses, in each phase."""
        values = self.box.values_at(self.position)
        used = self._used
        years = len(next(iter(values.values())))
        changing = {int(k) + 1 for x in used.values() for k in np.flatnonzero(np.diff(x))}
        cells = {"Lever": [words.capitalised(self._named(x)) for x in used]}
        for first, end in pairwise(sorted({0, *changing, years})):
            phase = "Campaign" if first < self.campaign_years else "Holding"
            cells[f"{phase}, {self._years(first, end)}"] = [
                self._shown(name, values[name][first]) if x[first] else "" for name, x in used.items()
            ]
        return pd.DataFrame(cells)

    def _named(self, name: str) -> str:
        parts = self.box.levers[name].parts
        if name == CUT:
            return "fewer routine tests"
        if parts[0] != "drives":
            return changes.in_words(parts[0])
        age = self._ages.get(name)
        return words.name_of(name).lower() + (f" from age {age:g}" if age else "")

    def _shown(self, name: str, value: float) -> str:
        declared = DECLARED[self.box.levers[name].parts[-1]]
        assert declared.quantity
        return f"{value:g}"

    def _since(self, moved: Float[np.ndarray, " years"], campaign_years: int) -> str:
        first = int(np.flatnonzero(moved)[0])
        return f" from {self.first_year + first}" if first else ""

    def _last(self, moved: Float[np.ndarray, " years"]) -> int:
        return self.first_year + int(np.flatnonzero(moved)[-1])

    def _years(self, first: int, end: int) -> str:
        ends = dict.fromkeys((self.first_year + first, self.first_year + end - 1))
        return "\u2013".join(map(str, ends))
