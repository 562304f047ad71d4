"""Draw a report's figures, in a helper process if the command started one.

The helper loads matplotlib on a core that is idle while the command loads JAX. On Linux it then
shares the figures among forks of itself. Any of these processes may be killed, so none holds a lock
that another needs. The helper draws what a dead fork leaves, and the command what a dead helper
leaves.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from hcvjax.report.chart import Figure

Files = dict[str, bytes]
# Reading from a process that has died raises one of these.
_CUT_OFF = (OSError, EOFError, pickle.UnpicklingError)
_TICKET_BYTES = 2  # A ticket is the number of a figure that no fork has taken yet.
_MOST_TICKETS = 4096 // _TICKET_BYTES  # Even Linux's smallest pipe holds this many.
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
            by_forks = _draw_in_forks(figures, cores) if len(figures) > 1 else {}
            drawn = [by_forks.get(number) or draw(x) for number, x in enumerate(figures)]
            pickle.dump(drawn, sys.stdout.buffer)
            sys.stdout.flush()


def _draw_in_forks(figures: Sequence["Figure"], cores: int) -> dict[int, Files]:
    """Return the files of the figures that forks managed to draw, by each figure's number.

    The forks take tickets from one pipe, and each answers on a pipe of its own, which closes if it
    dies. A pool from `multiprocessing` would wait for ever for a killed worker.
    """
    if sys.platform != "linux":  # Elsewhere a fork is unsafe, or does not exist.
        return {}
    tickets, ticket_writer = os.pipe()
    numbers = range(min(len(figures), _MOST_TICKETS))
    os.write(ticket_writer, b"".join(number.to_bytes(_TICKET_BYTES) for number in numbers))
    os.close(ticket_writer)

    helper_id = os.getpid()
    reader_by_fork: dict[int, int] = {}
    for _ in range(min(cores, len(figures))):
        reader, writer = os.pipe()
        fork_id = os.fork()
        if fork_id == 0:
            # Only the helper may hold these, so that writing fails at once if it has died.
            for inherited in (reader, *reader_by_fork.values()):
                os.close(inherited)
            _work_as_fork(figures, tickets, writer, helper_id)
        os.close(writer)
        reader_by_fork[fork_id] = reader
    os.close(tickets)

    drawn: dict[int, Files] = {}
    for fork_id, reader in reader_by_fork.items():
        with os.fdopen(reader, "rb") as answer, suppress(*_CUT_OFF):
            drawn |= pickle.load(answer)
        os.waitpid(fork_id, 0)
    return drawn


def _work_as_fork(
    figures: Sequence["Figure"], tickets: int, writer: int, helper_id: int
) -> NoReturn:
    """Draw figures until the tickets run out or the helper dies, then answer and exit."""
    try:
        from hcvjax.report.figures import draw

        drawn = {}
        while os.getppid() == helper_id and (ticket := os.read(tickets, _TICKET_BYTES)):
            number = int.from_bytes(ticket)
            drawn[number] = draw(figures[number])
        with os.fdopen(writer, "wb") as answer:
            pickle.dump(drawn, answer)
    finally:
        os._exit(0)  # Even after an error, a fork must not return into the helper's own code.


def draw_all(figures: Sequence["Figure"]) -> Files:
    """Return the files of all the figures, by name."""
    drawn = _draw_in_helper(figures) if _helpers and figures else None
    if drawn is None:
        from hcvjax.report.figures import draw  # Matplotlib is slow to import.

        drawn = [draw(figure) for figure in figures]
    return {name: content for files in drawn for name, content in files.items()}


def _draw_in_helper(figures: Sequence["Figure"]) -> list[Files] | None:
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
    except _CUT_OFF:
        return None
