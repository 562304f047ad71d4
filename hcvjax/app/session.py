"""Keep one browser tab's work, and change it only by an input that has been checked.

A refused text stays in its field as a draft. It is tried again with each later edit, since two
edits may fit only together, as a currency and its rate do.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, KeyedError, series_of
from hcvjax.app import actions, address, edits, fields, messages, money, numbers, reading, uploads
from hcvjax.app.address import PageState
from hcvjax.app.messages import Fault
from hcvjax.app.place import Place, Source
from hcvjax.app.requests import Requests
from hcvjax.countries.figures import names_by_code

_NEEDS_AN_UPLOAD = "this address was made with an uploaded setting; upload it, or choose a country"
_UPLOAD_IS_DELETED = (
    " Your upload was deleted when you left the page, so only the figures in the fields are in use;"
    " upload it again for the rest."
)
_MOST_TRIED_AGAIN = 3  # Each set of drafts costs one loading of the inputs.


class Draft(NamedTuple):
    text: str
    message: str
    currency: str = ""  # That which stood beside a sum that names none.

    @property
    def held(self) -> str:
        """Return the text in a form whose meaning no later currency can change."""
        return f"{self.text} {self.currency}".strip()


class Checked(NamedTuple):
    """A state with what follows from it. It has either its requests or a fault."""

    state: PageState
    source: Source | None = None
    requests: Requests | None = None
    fault: Fault | None = None

    @property
    def place(self) -> Place | None:
        """Return the place that the controls show, which is unedited while there is a fault."""
        if self.requests:
            return self.requests.place
        return self.source.unedited if self.source else None

    @property
    def currency(self) -> str:
        return self.state.get("currency", self.place.currency if self.place else "")


class Session:
    def __init__(self, files: uploads.Files) -> None:
        self.files = files
        self.now = Checked(address.with_defaults({}))
        self.drafts: dict[str, Draft] = {}
        self.notice = ""  # What the latest action did besides what was asked.

    @property
    def state(self) -> PageState:
        return self.now.state

    @property
    def currency(self) -> str:
        """Return the text of the currency's field."""
        return self.drafts["currency"].text if "currency" in self.drafts else self.now.currency

    def open(self, query: str) -> None:
        """Take an address whole, even with a fault, so that the user can mend it."""
        state, self.notice = address.state_in(query)
        last, drafts = self.files.last
        old = self.state if self.now.source else last or state
        if _place_in(old) != _place_in(state):
            self._name_losses(self._travel(old, state, is_by_address=True), state)
        self.now = self._checked(state)
        # Drafts outlast a reload, and no other move through the history.
        self.drafts, self.files.last = dict(drafts) if state == last else {}, ({}, {})

    def close(self) -> None:
        self.files.last = self.state, self.drafts

    def type(self, name: str, text: str) -> None:
        """Use a control's text, with as many of the drafts as then fit, or keep it as a draft."""
        text = text.strip().upper() if name == "currency" else text.strip()
        if name in ("country", "upload"):
            self._choose(name, text)
            return
        self.drafts.pop(name, None)
        is_a_code = not address.faults_in({"currency": self.currency})
        new = Draft(text, "", self.currency * (is_a_code and money.is_a_bare_sum(name, text)))
        for drafts in self._sets_of_drafts(name):
            texts = {x: self.drafts[x].held for x in drafts}
            texts[name] = new.held if "currency" in self.drafts else text
            # A rate or a sum is in the currency that stands beside it, and never an earlier one.
            needs_it = "rate" in texts or any(money.is_a_bare_sum(*x) for x in texts.items())
            if needs_it and "currency" in self.drafts:
                texts["currency"] = self.drafts["currency"].text
            state = self.state
            try:
                for each in sorted(texts, key=lambda x: x != "currency"):
                    state = actions.typed(state, each, texts[each], self.now.place)
                self.change(state, asked=[*texts, *actions.with_ends(name) * (not text)])
            except HcvjaxError as error:
                fault = messages.fault_of(error)
            else:
                if not text and self._is_uploaded(name):
                    self.notice += " That figure is the uploaded file's own, so it stays."
                return
        message = self.files.without_folders(messages.beside(name, fault))
        if name == "currency" and {"currency", "rate"} <= self.state.keys():
            message += " The exchange rate of {rate} {currency} holds until then.".format_map(
                self.state
            )
        self.drafts[name] = new._replace(message=message)

    def pin(self, name: str) -> None:
        if self.now.requests is None or self.drafts.keys() & fields.LEVERS.keys():
            raise KeyedError("pin_name", "a field is wrong; mend that first")
        self.change(actions.pinned(self.state, name, self.now.requests.place))

    def reset(self, group: str) -> None:
        names = actions.STRATEGY if group == "levers" else actions.INPUTS
        self._enter(self._checked(actions.reset(self.state, group)), names)

    def move_levers(self, state: PageState) -> None:
        """Take the levers of a pin or a plan. Only those that no pin keeps are a loss."""
        kept = [address.levers_in(self.state, x) for x in address.pins_in(self.state)]
        before = self.now.place
        self.change(state, asked=[*fields.LEVERS] * (address.levers_in(self.state) in kept))
        years = [x.inputs.config.programme_years for x in (before, self.now.place) if x]
        if len(set(years)) > 1:
            self.notice += " The plan runs for {1} years, in place of {0}.".format(*years)
        self.drafts = {name: x for name, x in self.drafts.items() if name not in fields.LEVERS}

    def upload(self, names: Sequence[str], *, all_arrived: bool) -> None:
        upload = self.files.take(names, all_arrived=all_arrived)
        is_awaited = self.now.source is None and "upload" in self.state
        if is_awaited and self.state.get("file", upload.key) == upload.key:
            self._use(upload, self.state)
        else:
            self._read(upload, *reading.likely_use(upload))

    def change(self, state: PageState, asked: Sequence[str] = ()) -> None:
        """Go to a state, or raise. While there is a fault already, any step may be its mending."""
        checked = self._checked(state)
        if checked.fault and not self.now.fault:
            raise KeyedError(*checked.fault)
        self._enter(checked, asked)

    def _sets_of_drafts(self, name: str) -> Iterator[tuple[str, ...]]:
        """Yield the drafts that may fit with a new text, from the most of them to none."""
        readable = [
            x
            for x, draft in self.drafts.items()
            if not address.faults_in({x: draft.text} if draft.text else {})
        ]
        # A slider must not wait for the inputs to be loaded again.
        waiting = [] if name in (*fields.LEVERS, "tab") else readable
        if len(waiting) > _MOST_TRIED_AGAIN:  # Many sums may wait for one rate.
            yield tuple(waiting)
        for size in range(_MOST_TRIED_AGAIN, -1, -1):
            yield from combinations(waiting[-_MOST_TRIED_AGAIN:], size)

    def _choose(self, name: str, text: str) -> None:
        """Go to another country, or use the upload in another way."""
        if text or name == "country":
            address.check(name, text)
        upload = self.files.upload(self.state)
        if name == "upload" and text and upload:
            self._read(upload, text, None)
            return
        state = self._at(text if name == "country" else self.state["country"])
        is_waiting = "upload" in state and not self.files.upload(state)
        is_deleted = is_waiting and _place_in(state) != _place_in(self.state)
        if is_deleted:
            state = actions.without(state, actions.UPLOAD)
        elif is_waiting or (name == "upload" and "upload" in state):
            state = actions.with_inputs(state, {})
        self._enter(self._checked(state))
        self.notice += _UPLOAD_IS_DELETED * is_deleted

    def _read(self, upload: uploads.Upload, use: str, country: str | None) -> None:
        """Fill the fields from a file, in place of the edits."""
        country = country or self.state["country"]
        state = {**self._at(country if use == "over" else ""), "country": country}
        over = country if use == "over" else None
        self.files.sources |= reading.read(upload, over).sources
        texts = reading.texts_of(upload, over)
        if reading.gives_the_years(upload):
            years = ("length", fields.PLAN_YEARS.name)
            state = actions.without(
                state, (x for x in years if state.get(x) != texts.get("length"))
            )
        self._use(upload, actions.with_inputs(state, texts))
        self.notice = f"{upload.setting.name} is in use. {self.notice}"

    def _use(self, upload: uploads.Upload, state: PageState) -> None:
        """Go to a state with this upload, or raise and forget the upload."""
        before = dict(self.files.uploads)
        self.files.uploads = actions.without(before, [upload.key]) | {upload.key: upload}
        checked = self._checked(state)
        if checked.fault and not (self.now.fault and checked.source):
            self.files.uploads = before
            raise KeyedError("upload", messages.beside("upload", checked.fault))
        if "upload" not in state:  # The fields hold all of it.
            self.files.uploads = before
        self._enter(checked)

    def _at(self, country: str) -> PageState:
        """Return the state at a country, or with none at an upload, with the work left there."""
        if country == _place_in(self.state):
            return self.state
        state = actions.without(self.state, actions.OF_A_PLACE)
        return {**state, **self.files.left.get(country, {}), "country": country or state["country"]}

    def _travel(self, old: PageState, new: PageState, *, is_by_address: bool = False) -> PageState:
        """Keep the work on the place that is left, and return what the user had at the new one."""
        left, replaced = self.files.left, self.files.replaced
        step = frozenset(old.items()), frozenset(new.items())
        work = {x: old[x] for x in old if x in actions.OF_A_PLACE}
        before_the_step_undone = replaced.pop(step[::-1], work)
        left[_place_in(old)] = before_the_step_undone if is_by_address else work
        waiting = left.get(_place_in(new), {})
        if waiting.items() - new.items():
            replaced[step] = waiting
        return waiting

    def _checked(self, state: PageState) -> Checked:
        """Return a state with its requests, or with the first fault that the command line finds."""
        source = None
        try:
            source = self._source_of(state)
            for control, problem in address.faults_in(state).items():
                raise KeyedError(control, problem)
            requests = Requests(state, source, self.files.folder, self.files.sources)
            requests.check()
        except Exception as error:  # An address must outlive any failure.
            return Checked(state, source, fault=messages.fault_of(error))
        return Checked(state, source, requests)

    def _source_of(self, state: PageState) -> Source:
        for name in state.keys() & {"country", "upload"}:
            address.check(name, state[name])
        country = _place_in(state) or None
        path = None
        if "upload" in state:
            if not (upload := self.files.upload(state)):
                raise KeyedError("upload", _NEEDS_AN_UPLOAD)
            found = reading.read(upload, country)
            # An address of version 1 holds none of its file's figures.
            path = found.rest if "file" in state else upload.setting
        source = Source(country, path)
        return self.now.source if self.now.source == source else source  # That has been loaded.

    def _enter(self, checked: Checked, asked: Sequence[str] = ()) -> None:
        """Go to a checked state, and tell the user of each figure of theirs that this changes."""
        before, self.now = self.now, checked
        self.drafts = actions.without(self.drafts, asked)
        old, new = before.state, checked.state
        if (place := _place_in(old)) != _place_in(new):
            old = {**actions.without(old, actions.OF_A_PLACE), **self._travel(old, new)}
            if self.files.left[place]:
                name = names_by_code().get(place, "the upload")
                self.notice = f"Your figures, levers and pins stay with {name}, until you return."
            if unused := [_named(name, x.text) for name, x in self.drafts.items() if x.text]:
                self.notice += f" This dropped your unused {series_of(unused)}."
            self.drafts = {}
        elif before.requests and checked.requests and before.source == checked.source:
            self.notice = "".join(self._refitted(before.requests.place, checked.requests.place))
        self._name_losses(actions.without(old, asked), new)

    def _name_losses(self, old: PageState, new: PageState) -> None:
        lost = [
            _named(name, text)
            for name, text in old.items()
            if name in fields.EVERY and address.OURS.get(name) not in old
            if _differs(name, text, new.get(name))
        ]
        if lost:
            self.notice += f" This replaced your {series_of(lost)}; Back undoes it."

    def _refitted(self, before: Place, after: Place) -> Iterator[str]:
        """Yield a sentence on each figure of an uploaded file that had to follow an edit."""
        for field in edits.OF_THE_SETTING if before is not after else ():
            old, new = (x.cited(field).value for x in (before, after))
            if old and new and old != new and not field.is_money and self._is_uploaded(field.name):
                yield (
                    f" The file's \u201c{field.label}\u201d follows, from {field.with_unit(old)} "
                    f"to {field.with_unit(new)}."
                )

    def _is_uploaded(self, name: str) -> bool:
        """Say whether an input that is in no field of the state comes from the upload."""
        field, source = fields.INPUTS.get(name), self.now.source
        if not (field and source and source.upload) or edits.is_edited(self.state, field):
            return False
        return field.key in source.unedited.inputs.user_keys


def _place_in(state: PageState) -> str:
    """Return the code of a state's country, or nothing if an upload stands alone."""
    return "" if state.get("upload") == "alone" else state["country"]


def _named(name: str, text: str) -> str:
    return f"\u201c{messages.LABELS[name]}\u201d ({text})"


def _differs(name: str, old: str, new: str | None) -> bool:
    """Say whether a field has lost its value. A file may spell the same one otherwise."""
    if new is None or address.faults_in({name: old}) or address.faults_in({name: new}):
        return old != new
    field = fields.EVERY[name]
    currencies = {numbers.split_currency(x)[1] for x in (old, new) if field.is_money}
    return field.read(old) != field.read(new) or len(currencies) > 1
