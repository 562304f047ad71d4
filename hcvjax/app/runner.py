"""Simulates in the background, and hands each answer to the page. A newer request ends an older."""

import asyncio
import logging
import threading
import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from shiny import reactive

import hcvjax
from hcvjax.app.controls import Request, control_for

_SECTIONS = (
    "The epidemic over time",
    "The cascade of care",
    "Value for money",
    "Budget impact",
    "WHO's goals for elimination",
)
_FIRST_STEPS = ("Replications", "Current care")  # of a scenario, and of the search for a plan
_SLOW_START_SECONDS = 4
_COMPILING = "The model is compiled once for each size, which can take a minute."
_FAILED = "Not updated."
_log = logging.getLogger("hcvjax")


class Stage(NamedTuple):
    request: Request
    meanwhile: str  # what to say while it runs


class Status(NamedTuple):
    text: str = ""
    share_done: float | None = None  # None once nothing is running
    outdated: Literal["answers", "sections", None] = None  # what is still that of earlier inputs


class Fault(NamedTuple):
    message: str = ""
    control: str | None = None  # The message stands beside this control, or else by the place.


class _OvertakenError(Exception):
    pass


class Runner:
    def __init__(self) -> None:
        self.result = reactive.value[hcvjax.Result | None](None)
        self.sections = reactive.value("")
        self.status = reactive.value(Status())
        self.fault = reactive.value(Fault())
        self._loop = asyncio.get_running_loop()
        self._latest = object()

    def start(self, stages: Sequence[Stage]) -> None:
        """Each stage's answer replaces the one before."""
        self.stop("")
        self.status.set(Status(stages[0].meanwhile, 0.0, "answers"))
        threading.Thread(target=self._work, args=(stages, self._latest), daemon=True).start()

    def stop(self, why: str) -> None:
        self.abandon()
        self.fault.set(Fault())
        self.status.set(Status(why, outdated="answers"))

    def fail(self, error: Exception) -> None:
        self.stop(_FAILED)
        self.fault.set(Fault(str(error), control_for(error)))

    def abandon(self) -> None:
        self._latest = object()

    def _work(self, stages: Sequence[Stage], turn: object) -> None:
        try:
            for number, stage in enumerate(stages):
                self._run(stage, turn, is_first=number == 0)
            self._show(turn, status=Status("Up to date."))
        except _OvertakenError:
            return
        except Exception as error:  # the page lives on
            fault = Fault(str(error), control_for(error))
            if not isinstance(error, hcvjax.HcvjaxError):
                _log.exception("The page's run failed")
                fault = Fault("hcvjax failed, and the terminal says how; try other values.")
            self._show(turn, fault=fault, status=Status(_FAILED, outdated="answers"))

    def _run(self, stage: Stage, turn: object, *, is_first: bool) -> None:
        started = time.monotonic()
        said = ""

        def progress(name: str, done: int, total: int) -> None:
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
        if turn is not self._latest:
            raise _OvertakenError

    def _show(self, turn: object, **values: Any) -> None:
        async def on_the_pages_thread() -> None:
            async with reactive.lock():
                if turn is self._latest:
                    for name, value in values.items():
                        getattr(self, name).set(value)
                    await reactive.flush()

        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(on_the_pages_thread(), self._loop)
