"""Draws a report's figures, in another process if the command started one.

That one loads matplotlib on a core that is idle while the command loads JAX.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hcvjax.report.chart import Figure

Files = dict[str, bytes]
_helpers: list[subprocess.Popen[bytes]] = []


@contextmanager
def helped_by_a_process(cores: int) -> Iterator[None]:
    # The path is passed on, so that it runs this same copy of the package.
    script = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve({cores})"
    with suppress(OSError):
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        command = [sys.executable, "-c", script]
        _helpers.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere))
    try:
        yield
    finally:
        while _helpers:
            _helpers[0].kill()
            _helpers.pop().communicate()


def serve(cores: int) -> None:
    """Answers each request on standard input, until that closes."""
    import gc
    import multiprocessing

    gc.disable()
    from hcvjax.report.figures import draw

    with suppress(EOFError):
        while figures := pickle.load(sys.stdin.buffer):
            if len(figures) > 1 and sys.platform == "linux":  # a fork has matplotlib loaded
                with multiprocessing.get_context("fork").Pool(min(cores, len(figures))) as pool:
                    drawn = pool.map(draw, figures, chunksize=1)
            else:
                drawn = [draw(figure) for figure in figures]
            pickle.dump(drawn, sys.stdout.buffer)
            sys.stdout.flush()


def draw_all(figures: Sequence["Figure"]) -> Files:
    """Each figure's files, by name."""
    drawn = _draw_there(figures) if _helpers and figures else None
    if drawn is None:
        from hcvjax.report.figures import draw  # matplotlib is slow to import

        drawn = [draw(figure) for figure in figures]
    return {name: content for files in drawn for name, content in files.items()}


def _draw_there(figures: Sequence["Figure"]) -> list[Files] | None:
    """None if the helper died. Any fault in a figure then shows when it is drawn here."""
    requests, answers = _helpers[0].stdin, _helpers[0].stdout
    assert requests and answers
    try:
        pickle.dump(figures, requests)
        requests.flush()
        return list(pickle.load(answers))
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
