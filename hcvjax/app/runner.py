"""The runner simulates in the background, and hands each answer to the page."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import hcvjax
from hcvjax.app import messages
from hcvjax.app.answers import Answer
from hcvjax.app.messages import Fault
from hcvjax.app.requests import RunArguments

# If nothing has been simulated after this long, the page says that the model is compiling.
_SLOW_START_SECONDS = 4
_SECONDS_BETWEEN_REPORTS = 0.5
_COMPILING = "The model is being compiled, which takes up to a minute the first time."
_UP_TO_DATE = "Up to date."
_NOT_UPDATED = "Not updated."


class Refinement(NamedTuple):
    """A stage is one run in a series whose answers grow sharper."""

    request: RunArguments
    meanwhile: str  # The page says this while the stage runs.
    answer_of: Callable[[hcvjax.Result], Answer]


class RunStatus(NamedTuple):
    """All that the page shows of a runner."""

    text: str = ""
    share_done: float | None = None  # This is None once nothing is running.
    fault: Fault | None = None
    answer: Answer | None = None
    is_outdated: bool = False  # The answer is that of earlier inputs.
    last_settled: Answer | None = None

    @property
    def settled(self) -> Answer | None:
        """Return the answer, if it is the last one for what the controls now say."""
        return None if self.is_outdated or self.share_done is not None else self.answer


Refinements = Callable[[], Iterator[Refinement]]  # It is called on the runner's thread.


class _OvertakenError(Exception):
    """End a run whose answer is no longer wanted."""


class Runner:
    """A runner does one piece of work at a time, and a newer one ends an older one.

    Each piece gets a token, its `turn`. Only the latest turn may change the page.
    """

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.now = RunStatus()
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._latest = object()

    def start(self, work: Refinements) -> None:
        """Run the stages in order, on a new thread. Each one's answer replaces the one before."""
        self.stop("Working.")
        self.now = self.now._replace(share_done=0.0)
        threading.Thread(target=self._work, args=(work, self._latest), daemon=True).start()

    def stop(self, why: str = _NOT_UPDATED) -> None:
        """End the work at its next check, mark the answer as outdated, and tell the user why."""
        self._latest = object()
        self.now = self.now._replace(text=why, share_done=None, fault=None, is_outdated=True)

    def _work(self, work: Refinements, turn: object) -> None:
        """Run every stage, and show any failure on the page."""
        try:
            for stage in work():
                self._check(turn)
                self._run(stage, turn)
            self._show(turn, text=_UP_TO_DATE, share_done=None)
        except _OvertakenError:
            return
        except Exception as error:  # The page must outlive any failure of a run.
            fault = messages.fault_of(error) if turn is self._latest else None
            self._show(turn, text=_NOT_UPDATED, share_done=None, fault=fault, is_outdated=True)

    def _run(self, stage: Refinement, turn: object) -> None:
        started = reported = time.monotonic()
        first_done: tuple[float, float] | None = None  # This is a time, and the share done by it.

        def progress(name: str, done: int, total: int) -> None:
            """Show how far the run is, or end it if newer work has come."""
            nonlocal reported, first_done
            self._check(turn)
            now = time.monotonic()
            if now - reported < _SECONDS_BETWEEN_REPORTS:
                return
            reported = now
            # Whatever follows the replications only explains them, and has no time of its own.
            share = done / total if name in ("Replications", "Search") else 1.0
            more = _COMPILING if not share and now - started > _SLOW_START_SECONDS else ""
            if share and first_done is None:
                first_done = now, share
            elif first_done and first_done[1] < share < 1:
                left = (now - first_done[0]) * (1 - share) / (share - first_done[1])
                more = f"About {max(left, 1):.0f} s left."
            self._show(turn, text=f"{stage.meanwhile} {more}".strip(), share_done=share)

        self._show(turn, text=stage.meanwhile, share_done=0.0)
        overrides, setting, strategies = stage.request
        result = hcvjax.run(*overrides, setting=setting, strategies=strategies, progress=progress)
        self._check(turn)
        answer = stage.answer_of(result)
        settled = {} if answer.is_rough else {"last_settled": answer}
        self._show(turn, answer=answer, is_outdated=False, **settled)

    def _check(self, turn: object) -> None:
        """Raise if this turn is no longer the latest."""
        if turn is not self._latest:
            raise _OvertakenError

    def _show(self, turn: object, **changes: Any) -> None:
        """Change what the page shows, on the page's thread, if this turn is still the latest."""

        def on_the_pages_thread() -> None:
            if turn is self._latest:
                self.now = self.now._replace(**changes)
                self._on_change()

        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(on_the_pages_thread)
