"""Draw a report's figures, in a helper process if the command started one.

The helper loads matplotlib on a core that is idle while the command loads JAX, and then shares the
figures among forks of itself. If any of these processes is killed, the command draws the figures.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context, parent_process
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hcvjax.report.chart import Figure

FigureFiles = dict[str, bytes]
_helpers: list[subprocess.Popen[bytes]] = []


@contextmanager
def helped_by_a_process(cores: int) -> Iterator[None]:
    """Keep a helper ready within the block, and leave none of its processes behind."""
    # The path is passed on, so that the helper runs this same copy of the package.
    script = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve({cores})"
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        _helpers.append(helper)
    try:
        yield
    finally:
        while _helpers:
            _helpers[0].kill()
            _helpers.pop().communicate()  # This waits for its forks too, which share its output.


def serve(cores: int) -> None:
    """Draw each list of figures that arrives on standard input, until that closes."""
    import gc

    gc.disable()
    from hcvjax.report.figures import draw

    with suppress(EOFError):
        while figures := pickle.load(sys.stdin.buffer):
            if sys.platform == "linux":  # Elsewhere a fork is unsafe, or does not exist.
                forks = min(cores, len(figures))
                with ProcessPoolExecutor(forks, get_context("fork"), _end_with_helper) as pool:
                    drawn = list(pool.map(draw, figures))
            else:
                drawn = list(map(draw, figures))
            pickle.dump(drawn, sys.stdout.buffer)
            sys.stdout.flush()


def _end_with_helper() -> None:
    """Make this fork exit if its helper is killed. It would otherwise wait for work for ever."""

    def watch() -> None:
        helper = parent_process()
        assert helper
        helper.join()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def draw_all(figures: Sequence["Figure"]) -> FigureFiles:
    """Return the files of all the figures, by name."""
    drawn = _draw_in_helper(figures) if _helpers and figures else None
    if drawn is None:
        from hcvjax.report.figures import draw  # Matplotlib is slow to import.

        drawn = [draw(figure) for figure in figures]
    return {name: content for files in drawn for name, content in files.items()}


def _draw_in_helper(figures: Sequence["Figure"]) -> list[FigureFiles] | None:
    """Return each figure's files, or None if the helper has died.

    A fault in a figure kills the helper, and then shows when this process draws the figure.
    """
    requests = _helpers[0].stdin
    answers = _helpers[0].stdout
    assert requests and answers
    try:
        pickle.dump(figures, requests)
        requests.flush()
        return list(pickle.load(answers))
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
