"""Print a run's tables, messages and progress.

Text from users' files is never read as markup.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd
from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hcvjax.engine.runner import Progress
from hcvjax.report.words import Shown

_PIPED_WIDTH = 100  # A table may be this many characters wide when it goes to a pipe or a file.
_SCREEN_LINES = 40
_MOST_OPENING_LINES = 10  # More lines than these before the results may scroll away.
_MOST_TABLE_LINES = 12
_FEWEST_TABLE_LINES = 10  # Warnings take no more of the table's room than leaves these.
_FIRST_WAIT_SECONDS = 10  # Piped progress waits twice as long for each line as for the last.


def _plain_console(*, stderr: bool, quiet: bool) -> Console:
    """Return a console that prints text exactly as it is."""
    return Console(stderr=stderr, quiet=quiet, markup=False, highlight=False, emoji=False)


def _table_of(cells: pd.DataFrame, rows: int | None = None, *, clip: int | None = None) -> Table:
    """Return the first `rows` of the cells, with a line that counts any others.

    The first column loses its middle beyond `clip` characters, as names may differ at either end.
    """
    shown = cells[:rows].copy()
    if clip:
        shown.iloc[:, 0] = [
            x if len(x) <= clip else f"{x[: clip - 13]}...{x[-10:]}" for x in shown.iloc[:, 0]
        ]
    left = len(cells) - len(shown)
    caption = Text(f"The report has {left} more rows.") if left else None
    table = Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0), caption=caption
    )
    names = [*map(str, shown.columns)]
    widths = [max(map(len, [name, *x])) for name, x in zip(names, shown.to_numpy().T, strict=True)]
    is_crowded = sum(widths) + 2 * len(widths) > _PIPED_WIDTH
    for number, (name, column) in enumerate(zip(names, shown.to_numpy().T, strict=True)):
        # A heading then wraps to its cells' width, to leave room for the first column.
        tight = max(len(name) // 2, *map(len, [*column, *name.split()]))
        width = tight if number and is_crowded else None
        # A key must stay in one piece, to be copied.
        table.add_column(Text(name), overflow="fold", no_wrap=name == "Key", max_width=width)
    for row in shown.to_numpy():
        table.add_row(*map(Text, row))
    return table


class Screen:
    """A screen sends results to standard output, and progress to standard error."""

    def __init__(self, *, quiet: bool, progress: bool | Progress = False) -> None:
        """Make a screen, which prints no results if it is `quiet`.

        If `progress` is True, progress is shown even on a quiet screen. If it is a function,
        progress is reported to that function instead.
        """
        self._progress = progress
        self._lines = 0  # So many have been printed.
        self._out = _plain_console(stderr=False, quiet=quiet)
        self._err = _plain_console(stderr=True, quiet=quiet and progress is not True)
        if not self._out.is_terminal:
            self._out.width = _PIPED_WIDTH

    def of_a_job(self) -> "Screen":
        """Return the quiet screen on which one job of a sweep runs."""
        return Screen(quiet=True, progress=self._progress)

    def say(self, line: str) -> None:
        self._lines += self._height_of(line)
        self._out.print(line, soft_wrap=True)

    def conclude(
        self,
        cells: pd.DataFrame | None,
        answer: Sequence[str],
        warnings: Sequence[str],
        files: Sequence[str],
    ) -> None:
        """Print a run's results on one screen. The warnings that do not fit are counted."""
        room = _SCREEN_LINES - min(self._lines, _MOST_OPENING_LINES)
        room -= self._height_of(*answer, *files)
        if cells is not None and len(cells):
            spare = max(room - self._height_of(*warnings), _FEWEST_TABLE_LINES)
            room -= self.table(cells, min(spare, _MOST_TABLE_LINES))
        shown, kept = warnings, len(warnings)
        while kept and self._height_of(*shown) > room:
            kept -= 1
            shown = [*warnings[:kept], f"The report has more warnings: {len(warnings) - kept}."]
        for line in (*answer, *shown, *files):
            self.say(line)

    def table(self, cells: pd.DataFrame, lines: int = _MOST_TABLE_LINES) -> int:
        """Print a table in so many lines at most, and return how many it took.

        It has its ranges only if they take no more lines.
        """
        whole = cells.map(str)
        bare = cells.map(lambda x: x.mean if isinstance(x, Shown) else x)
        room = min(self._height_of(_table_of(bare)), lines)
        cells = whole if self._height_of(_table_of(whole)) <= room else bare
        # Long names give way before rows do.
        tables = (
            _table_of(cells, rows, clip=clip)
            for rows in range(min(len(cells), lines), 0, -1)
            for clip in (None, 44, 36, 25)
        )
        fitting = (x for x in tables if self._height_of(x) <= lines)
        table = next(fitting, None) or _table_of(cells, 1)
        self._out.print(table)
        return self._height_of(table)

    def _height_of(self, *parts: Table | str) -> int:
        return sum(len(self._out.render_lines(x)) for x in parts)

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """Yield the function to which the engine reports its progress.

        A terminal shows a bar, with the time left. Anything else gets a line when the first
        experiment ends, and others ever more rarely, so that a long run's log stays short.
        """
        if callable(self._progress):
            yield self._progress
            return
        if not self._err.is_terminal:
            starts: dict[str, float] = {}
            started, wait = time.monotonic(), _FIRST_WAIT_SECONDS
            is_first_done = False

            def report(name: str, done: int, total: int) -> None:
                nonlocal wait, is_first_done
                now = time.monotonic()
                taken = now - starts.setdefault(name, now)
                if done == total and not is_first_done:
                    is_first_done = True
                elif 0 < done < total and now - started > wait:
                    wait = 2 * math.ceil(now - started)
                else:
                    return
                left = taken * (total - done) / done
                more = f", about {left:,.0f} s left" if left >= 1 else ""
                self._lines += 1
                self._err.print(f"{name}: {done}/{total}{more}", soft_wrap=True)

            yield report
            return
        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left"),
        )
        with bars.Progress(*columns, console=self._err, transient=True) as bar:
            task = bar.add_task("Compiling")
            yield lambda name, done, total: bar.update(
                task, description=name, completed=done, total=total
            )
