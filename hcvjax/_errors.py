"""The one error that users meet."""

import difflib
from collections.abc import Iterable


class HcvjaxError(ValueError):
    """Bad input, or work that cannot be finished. The message is one line: cause, then remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name."""
    names = list(choices)
    close = difflib.get_close_matches(word, names, n=1, cutoff=0.7)
    return f"did you mean {close[0]}?" if close else f"choose from {listed(names)}"


def listed(names: Iterable[object], most: int = 20) -> str:
    """A list that fits in a message."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def series_of(words: Iterable[object]) -> str:
    """a, b and c."""
    *first, last = map(str, words)
    return f"{', '.join(first)} and {last}" if first else last
