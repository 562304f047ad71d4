"""This module draws the parts of the page, from its state and its answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from hcvjax._errors import KeyedError, series_of
from hcvjax.app import address, answers, downloads, edits, fields, messages
from hcvjax.app.address import PINS, State
from hcvjax.app.answers import Answer
from hcvjax.app.fields import Field
from hcvjax.app.place import Place, Source
from hcvjax.app.runner import Progress
from hcvjax.countries.figures import names_by_code, with_an_estimate
from hcvjax.outcomes.who import GOAL_YEAR
from hcvjax.schema.levers import Lever
from hcvjax.studies.draws.intervals import group_of

EXPLORE = "explore"
SEARCHES = ("eliminate", "budget")
DOWNLOADS = {
    f"{EXPLORE}.setting",
    *(f"{runner}.{kind}" for runner in (EXPLORE, *SEARCHES) for kind in downloads.LABELS),
}
_PARTS = ("place", "levers", "tabs", "headline", "chart", "explore", "inputs", "plans")
_MARKED_GROUPS = 3
_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


class Row(NamedTuple):
    """A row is one input, with the texts of its value and of its range."""

    field: Field
    value: str
    ends: Sequence[tuple[Field, str]]
    source: str
    is_edited: bool


@dataclass(frozen=True)
class Shown:
    """This is all that the page's template may show."""

    state: State
    source: Source | None
    progress: Mapping[str, Progress]
    faults: Mapping[str, str]  # These are by the name of a control, or by "" for none.
    notice: str
    ranked: Sequence[str]
    upload_name: str
    awaited: Sequence[str]

    @property
    def place(self) -> Place | None:
        return self.progress[EXPLORE].place if self.source else None

    @property
    def tab(self) -> str:
        return tab if (tab := self.state.get("tab", "")) in address.TABS else EXPLORE

    @property
    def currency(self) -> str:
        """Return the currency in which the fields now show money."""
        own = self.place.own_currency if self.place else ""
        is_wrong = {"currency", "rate"} & set(self.faults)
        return own if is_wrong else self.state.get("currency", own)

    def unit(self, field: Field) -> str:
        return field.unit.replace("money", self.currency)

    def text(self, field: Field, otherwise: Lever | None = None) -> str:
        """Return the text in a field: the user's if it is wrong, and else the value in use."""
        if field.name not in self.state:
            return "" if otherwise is None else field.text(otherwise, grouped=True)
        with suppress(KeyedError):
            value = field.read(self.state[field.name])
            if field.is_money and not isinstance(value, dict):
                value *= address.rate_in(self.state)
            return field.text(value, grouped=True)
        return self.state[field.name]

    def position(self, lever: Field) -> float:
        """Return where a lever's slider stands. For a path, that is at its first value."""
        assert self.place
        value = self.place.current(lever)
        with suppress(KeyError, KeyedError):
            value = lever.read(self.state[lever.name])
        return lever.factor * (next(iter(value.values())) if isinstance(value, dict) else value)

    def fault(self, field: Field) -> str:
        """Return the message on a field, or on either end of its range."""
        names = (x.name for x in (field, *map(field.end, fields.ENDS)))
        return " ".join(self.faults[x] for x in names if x in self.faults)

    def all_faults(self) -> str:
        """Return every message after its control's label, as that control may be out of sight."""
        labels = {x.name: x.label for x in (*fields.EVERY.values(), *fields.BOUNDS.values())}
        labels |= {x: x.capitalize() for x in ("country", "currency", "upload", "goals", "tab")}
        labels |= {x: "A pin in the address" for x in self.faults if x.startswith(PINS)}
        return " ".join(
            f"{labels[name]}: {message}" if name in labels else message
            for name, message in self.faults.items()
            if name != "pin_name"
        )

    def moves(self, search: Answer) -> list[tuple[str, str, str]]:
        """Return each lever that a plan moves, with its values in current care and in the plan."""
        return [
            (x.label, x.with_unit(self.place.current(x)) if self.place else "", x.with_unit(value))
            for x, value in answers.levers_of(search.result).items()
        ]

    def pins(self) -> dict[str, str]:
        return {x: self.state[x] for x in PINS if x in self.state}

    def next_pin_name(self) -> str:
        return next(x for y in "ABCD" if (x := f"Plan {y}") not in self.pins().values())

    def groups(self) -> list[tuple[str, bool, list[Row]]]:
        """Return each group of inputs in order, with whether it is among those that matter most."""
        assert self.place
        config = self.place.inputs.config

        def rank(title: str) -> int:
            own = {group_of(x.key.removeprefix("setting.")) for x in fields.INPUT_GROUPS[title]}
            return next((k for k, x in enumerate(self.ranked) if x in own), len(self.ranked))

        groups = []
        for number, title in enumerate(sorted(fields.INPUT_GROUPS, key=rank)):
            used = [x for x in fields.INPUT_GROUPS[title] if config.reads(x.key)]
            if self.source and self.source.has_no_estimate:  # Then it stands beside the country.
                used = [x for x in used if x is not fields.PREVALENCE]
            matters = number < _MARKED_GROUPS and rank(title) < len(self.ranked)
            groups += [(title, matters, [*map(self._row, used)])] if used else []
        return groups

    def _row(self, field: Field) -> Row:
        assert self.place
        cited = self.place.cited(field)
        is_edited = edits.is_edited(self.state, field)
        if field.is_money:
            # A price follows the currency beside it at once, even while another field is wrong.
            origin = self.place.source
            cited = origin.unedited.cited(field)
            if self.currency != self.place.own_currency:
                cited = edits.converted(cited, address.rate_in(self.state), origin, is_own=False)
        own = cited.ends if cited.ends and not is_edited else (None, None)
        ends = [(x, self.text(x, y)) for x, y in zip(map(field.end, fields.ENDS), own, strict=True)]
        source = cited.source
        if is_edited:
            is_exact = field.has_range and not any(text for _, text in ends)
            source = "Your own figure" + ", taken as exact. Give its range if it has one" * is_exact
        elif cited.source_of_ends and cited.ends:
            source += f". Range: {cited.source_of_ends}"
        elif field is fields.PREVALENCE and self.place.cited(fields.INFECTED).value:
            source = "The number infected, as a share. Give either one"
        source = messages.source_in_words(source)
        return Row(field, self.text(field, cited.value), ends * field.has_range, source, is_edited)


@cache
def _countries() -> dict[str, dict[str, str]]:
    """Return the countries' names by code, in two groups: with an estimate and without."""
    names = dict(sorted(names_by_code().items(), key=lambda x: x[1]))
    known = with_an_estimate()
    return {
        "With an estimate": {code: x for code, x in names.items() if code in known},
        "These need a share infected": {code: x for code, x in names.items() if code not in known},
    }


def parts_of(shown: Shown) -> dict[str, str]:
    """Return the HTML of each part of the page, by its id."""
    known: dict[str, Any] = {
        "page": shown,
        "fields": fields,
        "address": address,
        "download_labels": downloads.LABELS,
        "countries": _countries(),
        "goal_year": GOAL_YEAR,
        "series_of": series_of,
    }
    template = _templates.get_template("parts.html").make_module(known)
    return {name: str(getattr(template, name)()) for name in _PARTS}
