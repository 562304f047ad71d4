"""Describe a report, whether it is shown as a page or in a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from hcvjax.report.chart import Figure
from hcvjax.report.words import Shown

Cells = dict[str, Sequence[str | Shown]]  # A table's columns, by their headings.
MOST_COLUMNS = 6  # If there are more strategies, each gets a row.
MOST_OPEN_ROWS = 14  # A longer table starts folded.
MOST_WORDS = 150  # Of an answer.


class KeyFigure(NamedTuple):
    """One of a brief's tiles."""

    label: str  # "The ask"
    value: str  # "US$26 million"
    bounds: str = ""  # "3.6 million to 93 million"
    unit: str = ""  # What it counts, and when: "over 2027-2036"
    is_apart: bool = False  # Not the health system's result, as the return is not.

    def __str__(self) -> str:
        bounds = f"({self.bounds})" if self.bounds else ""
        return " ".join(filter(None, [f"{self.label}:", self.value, bounds, self.unit])) + "."


class Note(NamedTuple):
    """A sentence or two under a short heading. The text can be read without it."""

    heading: str
    text: str
    is_vital: bool = False  # An answer that is short of words leaves out the others first.


class Check(NamedTuple):
    """A goal or a claim, with a bar for the share that bears it out."""

    label: str
    verdict: str
    share: float


@dataclass(frozen=True)
class Brief(Sequence[str]):
    """The first screen of a report, and its first printed page. `brief.of` builds a strategy's.

    Give it to `Report` as the answer. As a sequence it is that answer: the headline, the figures
    and the notes, in order, less those that would take it past `MOST_WORDS`.
    """

    headline: str
    figures: Sequence[KeyFigure] = ()
    notes: Sequence[Note] = ()
    actions: Sequence[str] = ()  # What the strategy does, a phrase for each change.
    charts: Sequence[Figure] = ()
    checks_title: str = ""
    checks: Sequence[Check] = ()
    small_print: Sequence[str] = ()

    @cached_property
    def _answer(self) -> list[str]:
        opening = [self.headline, *map(str, self.figures)]
        kept: list[str] = []
        for line in (*opening, *(x.text for x in sorted(self.notes, key=lambda x: not x.is_vital))):
            if len(" ".join([*kept, line]).split()) <= MOST_WORDS:
                kept.append(line)
        return sorted(filter(None, kept), key=[*opening, *(x.text for x in self.notes)].index)

    def __getitem__(self, index: Any) -> Any:
        return self._answer[index]

    def __len__(self) -> int:
        return len(self._answer)

    def led_by(self, *notes: Note) -> "Brief":
        """Return the brief with these notes before its own."""
        return replace(self, notes=[*notes, *self.notes])


@dataclass(frozen=True)
class Section:
    """Paragraphs, and perhaps a figure and a table whose cells are text or `words.Shown`."""

    title: str
    text: Sequence[str] = ()
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    folded: bool = False  # Its table starts folded.
    is_annex: bool = False  # The whole of it starts folded, after the other sections.


@dataclass(frozen=True)
class Report:
    """A brief and its warnings, then the sections, then those of the annex."""

    title: str
    answer: Sequence[str]  # A `Brief`, or else paragraphs, of which the first is the headline.
    sections: Sequence[Section]
    glance: pd.DataFrame | None = None  # The short table that the command prints.
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        object.__setattr__(self, "answer", self.brief)
        filled = [x for x in self.sections if x.text or x.figure or x.table is None or len(x.table)]
        object.__setattr__(self, "sections", filled)

    @property
    def brief(self) -> Brief:
        if isinstance(self.answer, Brief):
            return self.answer
        headline, *rest = [*filter(None, self.answer)] or [""]
        return Brief(headline, notes=[Note("", x) for x in rest])

    @property
    def figures(self) -> list[Figure]:
        """Return the brief's figures and the sections', in order."""
        return [*self.brief.charts, *(x.figure for x in self.sections if x.figure)]


def in_annex(*sections: Section) -> list[Section]:
    return [replace(x, is_annex=True) for x in sections]


def upright(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """Return the table with a column for each strategy, in place of a row, if they are few.

    A strategy's title is the user's own, so it may be the same as `heading` or as another title.
    """
    if len(table) > MOST_COLUMNS:
        return table
    return table.set_index("Strategy").T.rename_axis(heading).reset_index(allow_duplicates=True)
