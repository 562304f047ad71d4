"""The runner simulates in the background, and hands each answer to the page."""

import asyncio
import logging
import threading
import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from shiny import reactive

import hcvjax
from hcvjax.app.controls import Request, control_for

# The page shows these sections of the report.
_SECTIONS = (
    "The epidemic over time",
    "The cascade of care",
    "Value for money",
    "Budget impact",
    "WHO's goals for elimination",
)
# A scenario and the search for a plan begin with these steps, in that order.
_FIRST_STEPS = ("Replications", "Search")
# If the first step has not begun after this long, the page says that the model is compiling.
_SLOW_START_SECONDS = 4
_COMPILING = "The model is compiled once for each size, which can take a minute."
_FAILED = "Not updated."
_log = logging.getLogger("hcvjax")


class Stage(NamedTuple):
    """A stage is one run in a series whose answers grow sharper."""

    request: Request
    meanwhile: str  # The page says this while the stage runs.


class Status(NamedTuple):
    text: str = ""
    share_done: float | None = None  # This is None once nothing is running.
    # This part of the page still shows the results of earlier inputs.
    outdated: Literal["answers", "sections", None] = None


class Fault(NamedTuple):
    message: str = ""
    control: str | None = None  # The message stands beside this control, or else by the place.


class _OvertakenError(Exception):
    """This ends a run whose answer is no longer wanted."""


class Runner:
    """A runner works on one request at a time, and a newer request ends an older one.

    Each request gets a token, its `turn`. Only the latest turn may change the page.
    """

    def __init__(self) -> None:
        self.result = reactive.value[hcvjax.Result | None](None)
        self.sections = reactive.value("")
        self.status = reactive.value(Status())
        self.fault = reactive.value(Fault())
        self._loop = asyncio.get_running_loop()
        self._latest = object()

    def start(self, stages: Sequence[Stage]) -> None:
        """Run the stages in order, on a new thread. Each one's answer replaces the one before."""
        self.stop("")
        self.status.set(Status(stages[0].meanwhile, 0.0, "answers"))
        threading.Thread(target=self._work, args=(stages, self._latest), daemon=True).start()

    def stop(self, why: str) -> None:
        """End the run, mark the answers as outdated, and tell the user why."""
        self.abandon()
        self.fault.set(Fault())
        self.status.set(Status(why, outdated="answers"))

    def fail(self, error: Exception) -> None:
        """End the run, and show the error beside the control that is at fault."""
        self.stop(_FAILED)
        self.fault.set(Fault(str(error), control_for(error)))

    def abandon(self) -> None:
        """Make the run stop at its next check, and leave the page as it is."""
        self._latest = object()

    def _work(self, stages: Sequence[Stage], turn: object) -> None:
        """Run every stage, and show any failure on the page."""
        try:
            for number, stage in enumerate(stages):
                self._run(stage, turn, is_first=number == 0)
            self._show(turn, status=Status("Up to date."))
        except _OvertakenError:
            return
        except Exception as error:  # The page must outlive any failure of a run.
            fault = Fault(str(error), control_for(error))
            if not isinstance(error, hcvjax.HcvjaxError):
                _log.exception("The page's run failed")
                fault = Fault("hcvjax failed, and the terminal says how; try other values.")
            self._show(turn, fault=fault, status=Status(_FAILED, outdated="answers"))

    def _run(self, stage: Stage, turn: object, *, is_first: bool) -> None:
        """Run one stage. Show its numbers at once, and its sections when they are drawn."""
        started = time.monotonic()
        said = ""

        def progress(name: str, done: int, total: int) -> None:
            """Show how far the run is, or end it if a newer request has come."""
            nonlocal said
            self._check(turn)
            text = f"{stage.meanwhile} {name}: {done} of {total}."
            if (
                done == 0
                and name in _FIRST_STEPS
                and time.monotonic() - started > _SLOW_START_SECONDS
            ):
                text = f"{stage.meanwhile} {_COMPILING}"
            if text != said:
                said = text
                self._show(turn, status=Status(text, done / total, "answers" if is_first else None))

        overrides, setting, strategies = stage.request
        result = hcvjax.run(*overrides, setting=setting, strategies=strategies, progress=progress)
        self._show(
            turn,
            result=result,
            status=Status("Drawing the figures.", 1.0, "sections" if is_first else None),
        )
        parts = []
        for title in (x for x in _SECTIONS if x in result.section_titles):
            self._check(turn)
            parts.append(result.to_html(title))
        self._show(turn, sections="".join(parts))

    def _check(self, turn: object) -> None:
        """Raise if this turn is no longer the latest."""
        if turn is not self._latest:
            raise _OvertakenError

    def _show(self, turn: object, **values: Any) -> None:
        """Set the named reactive values on the page's thread, if this turn is still the latest."""

        async def on_the_pages_thread() -> None:
            async with reactive.lock():
                if turn is self._latest:
                    for name, value in values.items():
                        getattr(self, name).set(value)
                    await reactive.flush()

        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(on_the_pages_thread(), self._loop)
