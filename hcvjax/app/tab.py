"""A tab holds the state of one browser tab, and keeps its answers in step with that state."""

import asyncio
import base64
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel, Field

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.app import actions, address, answers, downloads, fields, messages, uploads, view
from hcvjax.app.address import PINS, State
from hcvjax.app.messages import Fault
from hcvjax.app.place import Place, Source
from hcvjax.app.requests import Requests
from hcvjax.app.runner import Runner, Stage
from hcvjax.app.view import EXPLORE, SEARCHES

_LONGEST_ADDRESS = 20_000
_PLAIN = {"country", "thorough", *fields.YEARS}
_FOR_SEARCHES = {*fields.OF_SEARCHES, "goals"}
_NEEDS_AN_UPLOAD = "this address was made with an uploaded setting; upload it, or choose a country"


class Event(BaseModel):
    """An event is one thing that the user did. Events are numbered, to tell old views from new."""

    number: int
    action: Literal[
        "open",
        "type",
        "reset",
        "pin",
        "open_pin",
        "unpin",
        "upload",
        "search",
        "stop",
        "load",
        "download",
    ]
    name: str = Field("", max_length=address.LONGEST_TEXT)
    text: str = Field("", max_length=_LONGEST_ADDRESS)


def _deciding(state: State, runner: str) -> State:
    """Return the part of a state on which one runner's answer depends."""
    idle = {"tab", *_FOR_SEARCHES}
    if runner != EXPLORE:
        others = {"budget"} if runner == "eliminate" else {"goals", "goal_year", "probability"}
        idle = {"tab", *others, *fields.LEVERS, *(x for x in state if x.startswith(PINS))}
    return {name: text for name, text in state.items() if name not in idle}


class Tab:
    def __init__(self, files: uploads.Files) -> None:
        self._files = files
        self._changed = asyncio.Event()
        self._runners = {x: Runner(self._changed.set) for x in (EXPLORE, *SEARCHES)}
        self._state: State = {}
        self._source: Source | None = None
        self._asked: dict[str, tuple[State, Source | None]] = {}
        self._seen = 0
        self._notice = ""
        self._refusal: Fault | None = None  # This stands until the next event.
        self._ranked: list[str] = []
        self._wanted: list[str] = []  # Each is a runner and a kind of download, with a dot.

    def take(self, event: Event) -> None:
        """Change the state for one event, and start or stop whatever that calls for."""
        self._seen = event.number
        self._refusal = None
        self._notice = ""
        try:
            state = self._after(event)
        except HcvjaxError as error:
            self._refusal = messages.fault_of(error)
        else:
            self._enter(state)
        self._changed.set()

    async def keep_showing(self, send: Callable[[dict[str, Any]], Awaitable[None]]) -> None:
        """Send the parts of the page that have changed, and each download once it is ready."""
        sent: dict[str, str] = {}
        while await self._changed.wait():
            self._changed.clear()
            parts = view.parts_of(self._shown())
            changed = {name: x for name, x in parts.items() if sent.get(name) != x}
            sent = parts
            query = address.query_of(self._state)
            await send({"seen": self._seen, "address": query, "parts": changed})
            if make := self._next_download():
                await self._send_download(make, send)
                self._changed.set()

    def close(self) -> None:
        for runner in self._runners.values():
            runner.stop()

    def _after(self, event: Event) -> State:
        """Return the state that follows an event. One that names nothing on the page is ignored."""
        state, name = self._state, event.name
        match event.action:
            case "open":
                state, self._notice = address.state_in(event.text)
            case "type" if name in address.CONTROLS:
                text = event.text[: address.LONGEST_TEXT]
                return actions.typed(state, name, text, self._place())
            case "reset":
                return actions.reset(state, name)
            case "pin":
                return actions.pinned(state, event.text)
            case "open_pin" if name in PINS:
                return actions.opened(state, name)
            case "unpin" if name in PINS:
                return actions.unpinned(state, name)
            case "upload":
                upload = self._files.take(event.text.splitlines(), all_arrived=not name)
                if self._source is None and "upload" in state:  # A link was waiting for this file.
                    return state
                return actions.uploaded(state, upload)
            case "search" if name in SEARCHES:
                self._start(name)
            case "stop" if name in SEARCHES:
                self._runners[name].stop("Stopped.")
            case "load" if name in SEARCHES and (found := self._runners[name].now.settled):
                if "changes" in found.result.tables:
                    return actions.with_plan(state, found.result)
            case "download" if name in view.DOWNLOADS and name not in self._wanted:
                self._wanted.append(name)
        return state

    def _enter(self, state: State) -> None:
        if state.get("tab") != self._state.get("tab"):
            self._ranked = []
        self._state = address.with_defaults(state)
        source = self._source_of(self._state)
        if source != self._source:  # The same source keeps what it has loaded.
            self._source = source
            self._ranked = []
        for name, runner in self._runners.items():
            if self._asked.get(name) == self._question(name):
                continue
            if name == EXPLORE:
                self._start(name)
            elif self._asked.pop(name, None):
                was_begun = runner.now.fault is None
                runner.stop("The inputs have changed; search again." if was_begun else "")

    def _source_of(self, state: State) -> Source | None:
        """Return the place that the state names, or None if it names none that can be used."""
        upload = self._files.upload if "upload" in state else None
        naming = {x: state[x] for x in ("country", "upload") if x in state}
        if address.faults_in(naming) or ("upload" in state and not upload):
            return None
        country = None if state.get("upload") == "alone" else state["country"]
        return Source(country, upload.setting if upload else None)

    def _question(self, runner: str) -> tuple[State, Source | None]:
        return _deciding(self._state, runner), self._source

    def _place(self) -> Place | None:
        """Return the place that the controls show, unless the user has since chosen another."""
        place = self._runners[EXPLORE].now.place
        return place if place and place.source == self._source else None

    def _start(self, name: str) -> None:
        self._asked[name] = state, source = self._question(name)
        if source is None:
            self._runners[name].stop()
        else:
            self._runners[name].start(partial(self._work, name, state, source))

    def _work(self, name: str, state: State, source: Source) -> Iterator[Stage | Place]:
        """Yield one runner's stages, and the place that the controls are to show."""
        known = self._runners[name].now.place
        # A new place's controls wait for its first answer, unless they may hold a fault to mend.
        is_plain = state.keys() <= _PLAIN and not source.has_no_estimate
        if known is None or (known.source != source and not is_plain):
            yield source.unedited
        for control, problem in address.faults_in(state).items():
            raise KeyedError(control, problem)
        requests = Requests(state, source, self._files.folder)
        if name == EXPLORE:
            yield Stage(requests.first_look(), "Taking a first look.", answers.rough)
            yield requests.place
            yield Stage(requests.settled(), "This is a rough answer; settling it.", answers.settled)
            requests.place.find_stage_ends()
        else:
            request = requests.to_eliminate() if name == "eliminate" else requests.for_the_budget()
            yield Stage(request, "Searching.", answers.of_a_search)

    def _shown(self) -> view.Shown:
        progress = {name: x.now for name, x in self._runners.items()}
        settled = progress[EXPLORE].settled
        if settled and not self._ranked:  # The order then holds while the user edits.
            self._ranked = answers.ranked_inputs(settled.result)
        faults = {name: messages.sentence(x) for name, x in address.faults_in(self._state).items()}
        if "upload" in self._state and not self._files.upload:
            faults["upload"] = messages.sentence(_NEEDS_AN_UPLOAD)
        for fault in filter(None, (*(x.fault for x in progress.values()), self._refusal)):
            faults[fault.control] = self._files.without_folders(fault.message)
        upload = self._files.upload
        return view.Shown(
            self._state,
            self._source,
            progress,
            faults,
            self._notice,
            self._ranked,
            upload.setting.name if upload else "",
            self._wanted,
        )

    def _next_download(self) -> Callable[[], downloads.Download] | None:
        """Return the maker of a download whose answer has settled, and drop any that never will."""
        for name in list(self._wanted):
            runner, _, kind = name.partition(".")
            now = self._runners[runner].now
            if now.share_done is not None:
                continue
            self._wanted.remove(name)
            self._changed.set()
            if now.settled and self._source and kind == "setting":
                state, folder = _deciding(self._state, EXPLORE), self._files.folder
                return partial(downloads.of_edits, Requests(state, self._source, folder))
            if now.settled:
                return partial(downloads.of_result, now.settled.result, kind)
            self._notice = "Nothing was downloaded, as there is no answer for these inputs."
        return None

    async def _send_download(
        self,
        make: Callable[[], downloads.Download],
        send: Callable[[dict[str, Any]], Awaitable[None]],
    ) -> None:
        try:
            name, content = await asyncio.to_thread(make)
        except (HcvjaxError, OSError) as error:
            self._notice = f"Nothing was downloaded: {self._files.without_folders(str(error))}."
        else:
            await send({"download": {"name": name, "base64": base64.b64encode(content).decode()}})
