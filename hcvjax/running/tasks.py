"""A task is a piece of work that may run in another process, and fail without harm to the rest."""

from collections.abc import Callable
from pathlib import Path

from hcvjax._errors import cause_of, one_line

Task = Callable[[], object]
_LAUNCHER_ERROR_CHARACTERS = 200  # A failure is one line, and quotes at most this much.


def attempt(task: Task) -> str | None:
    """Run the task, and return one line that says why it failed, or None if it did not."""
    try:
        task()
    except Exception as error:  # One job's fault must not cost the others their results.
        return cause_of(error)
    return None


def lost(error: Exception | str, path: Path) -> str:
    """Return the failure of a task that the launcher could not start or that never reported."""
    cause = error if isinstance(error, str) else one_line(error, _LAUNCHER_ERROR_CHARACTERS)
    return f"the launcher lost it ({cause}); see the logs in {path}"
