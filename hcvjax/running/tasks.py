"""A piece of work that may run in another process, and fail without harm to the rest."""

from collections.abc import Callable
from pathlib import Path

from hcvjax._errors import HcvjaxError

Task = Callable[[], object]


def attempt(task: Task) -> str | None:
    """Why the task failed, in one line, or None."""
    try:
        task()
    except (HcvjaxError, OSError) as error:
        return str(error)
    except Exception as error:  # one job's fault must not cost the others their results
        return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
    return None


def lost(error: Exception, path: Path) -> str:
    return f"the launcher lost it ({' '.join(str(error).split())[:200]}); see the logs in {path}"
