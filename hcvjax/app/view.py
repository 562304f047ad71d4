"""Draw the parts of the page, from its state and its answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from hcvjax._errors import KeyedError, series_of
from hcvjax.app import address, downloads, edits, fields, messages, money, numbers
from hcvjax.app.address import PageState
from hcvjax.app.fields import Field
from hcvjax.app.place import Place, Source
from hcvjax.app.runner import RunStatus
from hcvjax.app.session import Session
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
_PARTS = (
    "place",
    "levers",
    "tabs",
    "notices",
    "pins",
    "headline",
    "explore",
    "inputs",
    "plans",
)
_MARKED_GROUPS = 3
_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


class InputRow(NamedTuple):
    """A row is one input, with the texts of its value and of its range."""

    field: Field
    value: str
    ends: Sequence[tuple[Field, str]]
    source: str
    is_edited: bool


@dataclass(frozen=True)
class PageContent:
    """All that the page's template may show."""

    session: Session
    progress: Mapping[str, RunStatus]
    faults: Mapping[str, str]  # These are by the name of a control, or by "" for none.
    ranked: Sequence[str] = ()
    awaited: Sequence[str] = ()

    @property
    def state(self) -> PageState:
        return self.session.state

    @property
    def source(self) -> Source | None:
        return self.session.now.source

    @property
    def place(self) -> Place | None:
        return self.session.now.place

    @property
    def upload_name(self) -> str:
        """Return the name of the upload that is in use, or of one that could be."""
        upload = self.session.files.upload(self.state)
        return upload.setting.name if upload else ""

    @property
    def tab(self) -> str:
        return tab if (tab := self.state.get("tab", "")) in address.TABS else EXPLORE

    def unit(self, field: Field) -> str:
        """Return a field's unit. A sum that names its own currency needs none."""
        session = self.session
        currency = session.currency if field.name in session.drafts else session.now.currency
        if field.is_money and numbers.split_currency(self.text(field))[1]:
            currency = ""
        return field.unit.replace("money", currency).strip()

    def text(self, field: Field, otherwise: Lever | None = None) -> str:
        """Return the text in a field: the user's as they typed it, and else the value in use."""
        drafts = self.session.drafts
        if field.name in drafts:
            draft = drafts[field.name]
            return draft.text if draft.currency == self.session.currency else draft.held
        if field is fields.RATE and "currency" in drafts:  # The old rate is not the new one's.
            return ""
        name = field.name
        if name == "length" and fields.PLAN_YEARS.name in self.state and self.tab != "plans":
            name = fields.PLAN_YEARS.name
        if name not in self.state:
            return "" if otherwise is None else field.text(otherwise, grouped=True)
        if field.is_money and self.place:
            return money.as_shown(self.state, self.state[name], self.place.own_currency)
        return self.state[name]

    def raised(self, name: str) -> str:
        """Return a line on a search's lever if the user has bounded it below current care."""
        bounded = fields.BOUNDS[name]
        lever = fields.LEVERS_BY_KEY[bounded.key]
        ends = [x for x in map(bounded.end, fields.ENDS) if x.name in self.state]
        if self.place is None or self.session.now.fault or lever is fields.LEVERS["age"]:
            return ""
        current = self.place.current(lever)
        least = min(current.values()) if isinstance(current, dict) else current
        if all(x.number(self.state[x.name]) >= least for x in ends):
            return ""
        return (
            f"Current care has \u201c{lever.label}\u201d at {lever.with_unit(least)}. No plan cuts "
            "that, so it takes the place of your lower figure."
        )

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
        labels = messages.LABELS
        return "\n".join(
            f"{labels[name]}: {message}" if name in labels else message
            for name, message in self.faults.items()
            if name != "pin_name"
        )

    def pins(self) -> dict[str, str]:
        return address.pins_in(self.state)

    def next_pin_name(self) -> str:
        return next(x for y in "ABCD" if (x := f"Plan {y}") not in self.pins().values())

    def groups(self) -> list[tuple[str, bool, list[InputRow]]]:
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

    def _row(self, field: Field) -> InputRow:
        assert self.place
        cited = self.place.cited(field)
        is_edited = edits.is_edited(self.state, field)
        is_in_use = self.session.now.fault is None
        own = cited.ends if cited.ends and not is_edited else (None, None)
        ends = [(x, self.text(x, y)) for x, y in zip(map(field.end, fields.ENDS), own, strict=True)]
        source = cited.source
        if is_edited:
            is_exact = field.has_range and not any(text for _, text in ends)
            source = edits.YOURS + f" ({source})" * (source != edits.YOURS and is_in_use)
            if field.is_money and is_in_use and cited.value and not self.unit(field):
                source += (
                    f", which is {field.text(cited.value, grouped=True)} {self.place.currency}"
                )
            source += ", taken as exact. Give its range if it has one" * is_exact
        elif cited.source_of_ends and cited.ends:
            source += f". Range: {cited.source_of_ends}"
        elif field is fields.PREVALENCE and self.place.cited(fields.INFECTED).value:
            source = "The number infected, as a share. Give either one"
        source = messages.source_in_words(source)
        return InputRow(
            field, self.text(field, cited.value), ends * field.has_range, source, is_edited
        )


@cache
def _countries() -> dict[str, dict[str, str]]:
    """Return the countries' names by code, in two groups: with an estimate and without."""
    names = dict(sorted(names_by_code().items(), key=lambda x: x[1]))
    known = with_an_estimate()
    return {
        "With an estimate": {code: x for code, x in names.items() if code in known},
        "These need a share infected": {code: x for code, x in names.items() if code not in known},
    }


def parts_of(shown: PageContent) -> dict[str, str]:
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
