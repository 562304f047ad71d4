"""Draws a report's figures, with the help of another process if the command started one.

That one loads matplotlib on a core that is idle while the command loads JAX.
"""

import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hcvjax.report.chart import Figure

_WORTH_SHARING = 4  # figures, given that this process must then load matplotlib too
_helpers: list[subprocess.Popen[bytes]] = []


@contextmanager
def helped_by_a_process() -> Iterator[None]:
    # The path is passed on, so that it runs this same copy of the package.
    script = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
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


def serve() -> None:
    """Answers each request on standard input, until that closes."""
    import gc

    gc.disable()
    from hcvjax.report import chart, figures

    panel = chart.Panel("", "", "", [chart.Series("", [0], [0])])
    figures.draw(chart.Figure("", "", [panel]))  # loads the fonts
    gc.freeze()
    gc.enable()
    with suppress(EOFError):
        while figure := pickle.load(sys.stdin.buffer):
            pickle.dump(figures.draw(figure), sys.stdout.buffer)
            sys.stdout.flush()


def draw_all(figures: Sequence["Figure"]) -> dict[str, bytes]:
    """Each figure's files, by name."""
    waiting, files = deque(figures), dict[str, bytes]()

    def draw_waiting(draw: Callable[["Figure"], dict[str, bytes]]) -> None:
        while True:
            try:
                figure = waiting.popleft()
            except IndexError:
                return
            files.update(draw(figure))

    with ThreadPoolExecutor(1) as beside:
        helping = beside.submit(draw_waiting, _draw_there) if _helpers else None
        if not helping or len(figures) >= _WORTH_SHARING:
            draw_waiting(_draw_here)
    if helping and helping.exception():  # the helper died: any fault in a figure will show here
        for figure in (x for x in figures if f"{x.name}.svg" not in files):
            files |= _draw_here(figure)
    return files


def _draw_there(figure: "Figure") -> dict[str, bytes]:
    requests, answers = _helpers[0].stdin, _helpers[0].stdout
    assert requests and answers
    pickle.dump(figure, requests)
    requests.flush()
    return dict(pickle.load(answers))


def _draw_here(figure: "Figure") -> dict[str, bytes]:
    from hcvjax.report.figures import draw  # matplotlib is slow to import

    return draw(figure)
