"""A session turns a browser tab's controls into requests, and shows their answers."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, NamedTuple

from htmltools import HTML, TagChild
from shiny import Inputs, Session, reactive, render, req, ui

from hcvjax import HcvjaxError, Result
from hcvjax.app import controls, downloads, layout, uploads
from hcvjax.app.controls import Request
from hcvjax.app.runner import Runner, Stage
from hcvjax.countries.figures import names_by_code

# The last stage gives the command's default numbers. Small batches let a newer move in sooner.
_BARE = "study.explain=false"
_STAGES = {
    "A first look.": ("setting.people.size=40000", "replications=4", "uncertainty=chance", _BARE),
    "This is a rough answer; sharpening it.": ("replications=20", "engine.batch_size=1", _BARE),
    "Sharpening further.": ("engine.batch_size=1",),
}


class Current(NamedTuple):
    """This holds a place's own care and prices, at which its controls start."""

    values: dict[str, float]
    money: str
    suffix: str  # The ids of this place's controls end in this.


class Tab:
    """This holds the state of one browser tab, and reacts to its controls."""

    def __init__(self, inputs: Inputs, session: Session) -> None:
        self._inputs = inputs
        self._runners = {layout.EXPLORE: Runner(), layout.PLAN: Runner()}
        self._scratch = tempfile.TemporaryDirectory(prefix="hcvjax-", ignore_cleanup_errors=True)
        self._upload = reactive.value[uploads.Upload | None](None)
        self._current = reactive.value[Current | None](None)
        self._pins = reactive.value[dict[str, dict[str, Any]]]({})
        self._refusals = {name: reactive.value("") for name in ("upload", "pin_name")}
        self._asked: Request | None = None
        self._searched: Request | None = None
        self._places_seen = 0
        session.on_ended(self._close)
        self._listen()
        self._show()

    def _listen(self) -> None:
        """Connect each control to the action that it sets off."""
        inputs = self._inputs

        def on(trigger: Callable[[], object], action: Callable[[], Any], priority: int = 0) -> None:
            """Call `action` whenever `trigger` changes. A higher priority goes first."""
            reactive.effect(priority=priority)(reactive.event(trigger, ignore_none=True)(action))

        on(inputs.upload, self._take_upload, priority=2)
        on(self._source, lambda: self._current.set(None), priority=1)
        on(self._runners[layout.EXPLORE].result, self._note_current_care)
        on(inputs.pin, self._pin)
        on(inputs.clear, self._clear_pins)
        on(inputs.search, self._search)
        on(inputs.stop, self._stop_searching)
        on(inputs.country, lambda: ui.update_text("prevalence", value=""))
        reactive.effect(self._explore)
        reactive.effect(self._outdate_the_plan)

    def _value(self, name: str) -> Any:
        """Return a control's value, or None until the browser has drawn that control."""
        return self._inputs[name]() if self._inputs[name].is_set() else None

    def _source(self) -> Request:
        """Return the request for the chosen country, the uploaded setting, or both."""
        upload = self._upload()
        code = self._inputs.country()
        use = (self._value("use_upload") or upload.likely_use) if upload else "none"
        if upload and use == "alone":
            return Request((), upload.setting)
        req(code in names_by_code())
        return Request((f"country={code}",), upload.setting if upload and use == "over" else None)

    def _moved(self) -> dict[str, float]:
        """Return the levers and prices that the user has moved from the place's own values."""
        current = self._current()
        if current is None:
            return {}
        now = {name: self._value(name + current.suffix) for name in current.values}
        return {name: x for name, x in now.items() if x not in (None, current.values[name])}

    def _on_screen(self) -> dict[str, Any]:
        """Return the strategy that the sliders describe."""
        current = self._current()
        age = self._value(f"age{current.suffix}") if current else None
        return controls.strategy_of(
            self._moved(), controls.DEFAULT_AGE_YEARS if age is None else age
        )

    def _place(self) -> Request:
        """Return the request for the chosen place, with the user's years, prices and prevalence."""
        source = self._source()
        fields = dict(controls.YEARS)
        if source.overrides:
            fields["prevalence"] = controls.EVERY["prevalence"]
        values = {name: self._value(name) for name in fields} | self._moved()
        return source.plus(*controls.overrides_of(fields | controls.PRICES, values))

    def _explore(self) -> None:
        """Simulate what the controls now ask for, unless that was the last request."""
        runner = self._runners[layout.EXPLORE]
        try:
            request = controls.comparing(self._place(), self._pins(), self._on_screen())
        except HcvjaxError as error:
            self._asked = None
            runner.fail(error)
            return
        if request != self._asked or self._current() is None:
            self._asked = request
            stages = [Stage(request.plus(*more), text) for text, more in _STAGES.items()]
            runner.start(stages)

    def _note_current_care(self) -> None:
        """Keep a place's own care and prices from its first answer.

        That answer has none of the user's prices in it.
        """
        result = self._runners[layout.EXPLORE].result()
        if result and self._current() is None:
            self._places_seen += 1
            config = result.config
            money = "{price_year} {currency}".format(**config["setting"])
            self._current.set(
                Current(controls.current_values(config), money, f"_{self._places_seen}")
            )

    def _take_upload(self) -> None:
        """Keep the uploaded files, or show why they are refused."""
        files = {x["name"]: Path(x["datapath"]) for x in self._inputs.upload()}
        try:
            self._upload.set(uploads.keep(files, Path(self._scratch.name)))
            self._refusals["upload"].set("")
        except HcvjaxError as error:
            self._refusals["upload"].set(str(error))

    def _pin(self) -> None:
        """Keep the strategy on the screen for comparison, and suggest a name for the next."""
        name = str(self._inputs.pin_name()).strip()
        pins = self._pins()
        strategy = self._on_screen()
        try:
            controls.check_pin(name, pins, strategy)
        except HcvjaxError as error:
            self._refusals["pin_name"].set(str(error))
            return
        self._refusals["pin_name"].set("")
        self._pins.set(pins | {name: strategy})
        ui.update_text("pin_name", value=f"Plan {chr(ord('B') + len(pins))}")

    def _clear_pins(self) -> None:
        self._pins.set({})
        self._refusals["pin_name"].set("")
        ui.update_text("pin_name", value="Plan A")

    def _plan(self) -> Request:
        """Return the request that searches for the cheapest plan."""
        goals = self._inputs.goals()
        year = {"goal_year": self._value("goal_year")}
        req(goals in layout.GOALS)
        search = ("study=eliminate", f"study.goals={goals}", "study.other_years=[]")
        return self._place().plus(*search, *controls.overrides_of(controls.OTHERS, year))

    def _search(self) -> None:
        runner = self._runners[layout.PLAN]
        try:
            self._searched = self._plan()
            runner.start([Stage(self._searched, "Searching, which takes about a minute.")])
        except HcvjaxError as error:
            runner.fail(error)

    def _stop_searching(self) -> None:
        if self._runners[layout.PLAN].status().share_done is not None:
            self._runners[layout.PLAN].stop("Stopped.")

    def _outdate_the_plan(self) -> None:
        """Stop the search, and mark its plan as outdated, if the inputs have changed since."""
        try:
            is_same = self._plan() == self._searched
        except HcvjaxError:
            is_same = False
        if self._searched and not is_same:
            self._searched = None
            self._runners[layout.PLAN].stop("The inputs have changed; search again.")

    def _message_for(self, control: str) -> str:
        """Return the message to show beside a control.

        A fault that names no control on the screen is shown beside the country or the upload.
        """
        if control in self._refusals and (refusal := self._refusals[control]()):
            return refusal
        place = "upload" if self._source().setting else "country"
        for tab in dict.fromkeys([layout.EXPLORE, self._inputs.tab()]):
            fault, named = self._runners[tab].fault()
            is_drawn = self._current() or named in controls.YEARS | controls.OTHERS
            if fault and control == (named if named and is_drawn else place):
                return self._tidied(fault)
        return ""

    def _tidied(self, message: str) -> str:
        """Return the message without the folders in which uploads are kept."""
        return uploads.without_folders(message, Path(self._scratch.name))

    def _show(self) -> None:
        """Register with Shiny the function that draws each output of the page."""
        for name in (*controls.EVERY, "country", "upload", "pin_name"):
            render.text(_named(f"{name}_message", self._message_for, name))
        for tab, runner in self._runners.items():
            _show_answers(tab, runner, self._tidied)
        for kind, file_name in downloads.FILE_NAMES.items():
            render.download_button(filename=file_name)(self._download(kind))
        # The buttons depend on this flag alone, so a new answer does not redraw them and take their
        # focus.
        has_result = reactive.value(False)

        @reactive.effect
        def _() -> None:
            has_result.set(self._visible_result() is not None)

        @render.ui
        def download_buttons() -> TagChild:
            return layout.download_buttons() if has_result() else None

        @render.ui
        def levers() -> TagChild:
            current = self._current()
            return layout.levers(current.values, current.suffix) if current else None

        @render.ui
        def prices() -> TagChild:
            current = self._current()
            return layout.prices(current.values, current.suffix, current.money) if current else None

        @render.ui
        def upload_choices() -> TagChild:
            upload = self._upload()
            return layout.upload_choices(upload.setting.name, upload.likely_use) if upload else None

    def _visible_result(self) -> Result | None:
        return self._runners[self._inputs.tab()].result()

    def _download(self, kind: str) -> Callable[[], AsyncIterator[bytes]]:
        """Return the function that Shiny calls for one kind of download."""

        async def content() -> AsyncIterator[bytes]:
            if result := self._visible_result():
                yield await asyncio.to_thread(downloads.content_of, result, kind)

        content.__name__ = kind
        return content

    def _close(self) -> None:
        """End the runs and delete the uploads, once the browser's tab has closed."""
        for runner in self._runners.values():
            runner.abandon()
        self._scratch.cleanup()


def _show_answers(tab: str, runner: Runner, tidied: Callable[[str], str]) -> None:
    """Register the outputs that show one runner's status and results."""

    def status() -> TagChild:
        return layout.status_line(runner.status(), tidied(runner.fault().message))

    def opening() -> TagChild:
        result = runner.result()
        return HTML(result.to_html()) if result else None

    render.ui(_named(f"{tab}_status", status))
    render.ui(_named(f"{tab}_opening", opening))
    render.ui(_named(f"{tab}_sections", lambda: HTML(runner.sections())))


def _named(name: str, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Return `function` under a new name, since Shiny takes an output's id from that name."""

    def output() -> Any:
        return function(*arguments)

    output.__name__ = name
    return output
