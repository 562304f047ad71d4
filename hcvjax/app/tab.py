"""A tab holds the state of one browser tab, and keeps its answers in step with that state."""

import asyncio
import base64
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel, Field

from hcvjax._errors import HcvjaxError
from hcvjax.app import actions, address, answers, downloads, fields, messages, uploads, view
from hcvjax.app.address import PINS, PageState
from hcvjax.app.messages import Fault
from hcvjax.app.place import Source
from hcvjax.app.requests import Requests
from hcvjax.app.runner import Refinement, Runner
from hcvjax.app.session import Session
from hcvjax.app.view import EXPLORE, SEARCHES

_LONGEST_ADDRESS = 20_000
_FOR_SEARCHES = {*fields.OF_SEARCHES, "goals"}
Send = Callable[[dict[str, Any]], Awaitable[None]]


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


def _deciding(state: PageState, runner: str) -> PageState:
    """Return the part of a state on which one runner's answer depends."""
    idle = {"tab", *_FOR_SEARCHES}
    if runner != EXPLORE:
        others = {"budget"} if runner == "eliminate" else {"goals", "goal_year", "probability"}
        idle = {"tab", "thorough", *others, *actions.STRATEGY, *PINS, *address.PINNED}
    return {name: text for name, text in state.items() if name not in idle}


class Tab:
    def __init__(self, files: uploads.Files) -> None:
        self._session = Session(files)
        self._changed = asyncio.Event()
        self._runners = {x: Runner(self._changed.set) for x in (EXPLORE, *SEARCHES)}
        self._asked: dict[str, tuple[PageState, Source | None]] = {}
        self._seen = 0
        self._refusal: Fault | None = None  # This stands until the next event.
        self._ranked: list[str] = []
        # Each download waits for the runner of the answer that was asked for.
        self._wanted: list[tuple[str, Runner]] = []
        self._ready: list[Callable[[], downloads.Download]] = []

    def take(self, event: Event) -> None:
        """Change the state for one event, and start or stop whatever that calls for."""
        session = self._session
        before = session.now
        self._seen, self._refusal, session.notice = event.number, None, ""
        try:
            self._do(event)
        except Exception as error:  # The page must outlive any failure.
            self._refusal = messages.fault_of(error)
        if (before.source, before.state.get("tab")) != (
            session.now.source,
            session.state.get("tab"),
        ):
            self._ranked = []
        for name in self._runners:
            if self._asked.get(name) == self._question(name):
                continue
            if name == EXPLORE:
                self._start(name)
            elif self._asked.pop(name, None):
                was_begun = self._runners[name].now.fault is None
                self._free(name).stop("The inputs have changed; search again." * was_begun)
        self._changed.set()

    async def keep_showing(self, send: Send) -> None:
        """Send the parts of the page that have changed, and each download once it is ready."""
        sent: dict[str, str] = {}
        while await self._changed.wait():
            self._changed.clear()
            self._find_settled_downloads()
            parts = view.parts_of(self._shown())
            changed = {name: x for name, x in parts.items() if sent.get(name) != x}
            sent = parts
            query = address.query_of(self._session.state)
            await send({"seen": self._seen, "address": query, "parts": changed})
            if self._ready:
                await self._send_download(self._ready.pop(0), send)
                self._changed.set()

    def close(self) -> None:
        self._session.close()
        for runner in (*self._runners.values(), *(x for _, x in self._wanted)):
            runner.stop()

    def _do(self, event: Event) -> None:
        """Do what an event asks. One that names nothing on the page is ignored."""
        session, name = self._session, event.name
        match event.action:
            case "open":
                session.open(event.text)
            case "type" if name in address.CONTROLS:
                session.type(name, event.text)
            case "reset" if name in ("levers", "inputs"):
                session.reset(name)
            case "pin":
                session.pin(event.text)
            case "open_pin" if name in PINS:
                session.move_levers(actions.opened(session.state, name))
            case "unpin" if name in PINS:
                session.change(actions.unpinned(session.state, name))
            case "upload":
                session.upload(event.text.splitlines(), all_arrived=not name)
            case "search" if name in SEARCHES:
                self._start(name)
            case "stop" if name in SEARCHES:
                self._runners[name].stop("Stopped.")
            case "load" if name in SEARCHES and (found := self._runners[name].now.settled):
                if "changes" in found.result.tables:
                    session.move_levers(actions.with_plan(session.state, found.result))
            case "download" if name in view.DOWNLOADS:
                runner, _, kind = name.partition(".")
                if kind == "setting" and session.now.requests:
                    self._ready.append(partial(downloads.of_edits, session.now.requests))
                elif (name, self._runners[runner]) not in self._wanted:
                    self._wanted.append((name, self._runners[runner]))

    def _question(self, runner: str) -> tuple[PageState, Source | None]:
        return _deciding(self._session.state, runner), self._session.now.source

    def _free(self, name: str) -> Runner:
        """Return the runner of this name. One that a download waits for goes on, out of sight."""
        runner = self._runners[name]
        if any(x is runner for _, x in self._wanted):
            self._runners[name] = Runner(self._changed.set)
            self._runners[name].now = runner.now
        return self._runners[name]

    def _start(self, name: str) -> None:
        session = self._session
        self._asked[name] = state, source = self._question(name)
        if source is None or session.now.fault:
            self._free(name).stop()
            return
        requests = partial(Requests, state, source, session.files.folder, session.files.sources)
        self._free(name).start(partial(_stages, name, requests))

    def _shown(self) -> view.PageContent:
        session = self._session
        progress = {name: x.now for name, x in self._runners.items()}
        settled = progress[EXPLORE].settled
        if settled and not self._ranked:  # The order then holds while the user edits.
            self._ranked = answers.ranked_inputs(settled.result)
        faults = {
            name: messages.sentence(x) for name, x in address.faults_in(session.state).items()
        }
        others = (*(x.fault for x in progress.values()), session.now.fault, self._refusal)
        for fault in filter(None, others):
            faults[fault.control] = session.files.without_folders(fault.message)
        faults |= {name: f"Not used. {x.message}" for name, x in session.drafts.items()}
        return view.PageContent(
            session, progress, faults, self._ranked, [x for x, _ in self._wanted]
        )

    def _find_settled_downloads(self) -> None:
        """Make ready each download whose answer has settled, and drop any that never will."""
        for name, runner in [x for x in self._wanted if x[1].now.share_done is None]:
            self._wanted.remove((name, runner))
            if found := runner.now.settled:
                kind = name.partition(".")[2]
                self._ready.append(partial(downloads.of_result, found.result, kind))
            else:
                self._session.notice = "Nothing was downloaded, as these inputs have no answer."

    async def _send_download(self, make: Callable[[], downloads.Download], send: Send) -> None:
        try:
            name, content = await asyncio.to_thread(make)
        except (HcvjaxError, OSError) as error:
            cause = self._session.files.without_folders(str(error))
            self._session.notice = f"Nothing was downloaded: {cause}."
        else:
            await send({"download": {"name": name, "base64": base64.b64encode(content).decode()}})


def _stages(runner: str, make: Callable[[], Requests]) -> Iterator[Refinement]:
    requests = make()
    if runner == EXPLORE:
        yield Refinement(requests.first_look(), "Taking a first look.", answers.rough)
        yield Refinement(
            requests.settled(), "This is a rough answer; settling it.", answers.settled
        )
        requests.place.find_stage_ends()
    else:
        request = requests.to_eliminate() if runner == "eliminate" else requests.for_the_budget()
        yield Refinement(request, "Searching.", answers.of_a_search)
