"""A task is a piece of work that may run in another process, and fail without harm to the rest."""

from collections.abc import Callable
from pathlib import Path

from hcvjax._errors import HcvjaxError

Task = Callable[[], object]
# A failure is one line, so it quotes at most this much of an error that is not our own.
_TASK_ERROR_CHARACTERS = 300
_LAUNCHER_ERROR_CHARACTERS = 200


def attempt(task: Task) -> str | None:
    """Run the task, and return one line that says why it failed, or None if it did not."""
    try:
        task()
    except (HcvjaxError, OSError) as error:
        return str(error)
    except Exception as error:  # One job's fault must not cost the others their results.
        return f"{type(error).__name__}: {_one_line(error, _TASK_ERROR_CHARACTERS)}"
    return None


def lost(error: Exception, path: Path) -> str:
    """Return the failure of a task that the launcher could not start or that never reported."""
    cause = _one_line(error, _LAUNCHER_ERROR_CHARACTERS)
    return f"the launcher lost it ({cause}); see the logs in {path}"


def _one_line(error: Exception, most_characters: int) -> str:
    """Return the start of the error's message, without its line breaks."""
    return " ".join(str(error).split())[:most_characters]
