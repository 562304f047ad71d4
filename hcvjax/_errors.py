"""Users meet one kind of error, whose message names the cause and the remedy."""

import difflib
from collections.abc import Iterable

_FOREIGN_CHARACTERS = 300  # A failure quotes at most this much of an error that is not our own.


class HcvjaxError(ValueError):
    """The input is bad, or the work cannot finish. One line gives the cause, then the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


class KeyedError(HcvjaxError):
    """The fault lies with one configuration key, which callers can ask for."""

    def __init__(self, key: str, problem: str, place: str = "") -> None:
        super().__init__(": ".join(filter(None, [place, key, problem])))
        self.key = key
        self.problem = problem
        self.place = place  # The file and line that set the key, if any did.

    def __reduce__(self) -> tuple[type["KeyedError"], tuple[str, str, str]]:
        return type(self), (self.key, self.problem, self.place)


def cause_of(error: Exception) -> str:
    """Return one line that says why a piece of work failed."""
    if isinstance(error, HcvjaxError | OSError):
        return str(error)
    return f"{type(error).__name__}: {one_line(error, _FOREIGN_CHARACTERS)}"


def one_line(error: Exception, most_characters: int) -> str:
    """Return the start of the error's message, without its line breaks."""
    return " ".join(str(error).split())[:most_characters]


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a misspelt word most likely stands for, if any is near."""
    return next(iter(difflib.get_close_matches(word, list(choices), n=1, cutoff=0.7)), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return the remedy for an unknown name."""
    names = list(choices)
    close = closest(word, names)
    return f"choose from {listed(names)}" if close is None else f"did you mean {close}?"


def listed(names: Iterable[object], most: int = 20) -> str:
    """Return a list of names that is short enough for a message."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def series_of(words: Iterable[object], conjunction: str = "and") -> str:
    """Join words as a sentence would: "a, b and c"."""
    *first, last = map(str, words)
    return f"{', '.join(first)} {conjunction} {last}" if first else last
