"""Print a run's tables, messages and progress.

Text from users' files is never read as markup.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hcvjax.engine.runner import Progress

_PIPED_WIDTH = 100  # A table may be this many characters wide when it goes to a pipe or a file.
_MOST_TABLE_LINES = 12  # With the brief and the warnings, a run then fills one screen.


def _plain_console(*, stderr: bool, quiet: bool) -> Console:
    """Return a console that prints text exactly as it is."""
    return Console(stderr=stderr, quiet=quiet, markup=False, highlight=False, emoji=False)


def _table_of(cells: pd.DataFrame, rows: int | None = None, *, clip: int | None = None) -> Table:
    """Return the first `rows` of the cells, with a line that counts any others.

    The first column is cut short at `clip` characters.
    """
    shown = cells[:rows].copy()
    if clip:
        shown.iloc[:, 0] = [
            x if len(x) <= clip else f"{x[: clip - 3]}..." for x in shown.iloc[:, 0]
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
        self._out = _plain_console(stderr=False, quiet=quiet)
        self._err = _plain_console(stderr=True, quiet=quiet and progress is not True)
        if not self._out.is_terminal:
            self._out.width = _PIPED_WIDTH

    def of_a_job(self) -> "Screen":
        """Return the quiet screen on which one job of a sweep runs."""
        return Screen(quiet=True, progress=self._progress)

    def say(self, line: str) -> None:
        self._out.print(line, soft_wrap=True)

    def table(self, cells: pd.DataFrame) -> None:
        """Print a table in a few lines, with its ranges only if they take no more of those."""
        bare = cells.copy()
        bare.iloc[:, 1:] = bare.iloc[:, 1:].replace(r" \([^()]* to [^()]*\)$", "", regex=True)
        room = min(self._height_of(_table_of(bare)), _MOST_TABLE_LINES)
        cells = cells if self._height_of(_table_of(cells)) <= room else bare
        kept = min(len(cells), _MOST_TABLE_LINES)
        # Long names give way before rows do, as the last row may be the best.
        tables = (
            _table_of(cells, rows, clip=clip)
            for rows in range(kept, 0, -1)
            for clip in (None, self._out.width // 4)
        )
        fitting = (x for x in tables if self._height_of(x) <= _MOST_TABLE_LINES)
        self._out.print(next(fitting, None) or _table_of(cells, 1))

    def _height_of(self, table: Table) -> int:
        return len(self._out.render_lines(table))

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """Yield the function to which the engine reports its progress.

        A terminal shows a bar, with the time left. Anything else gets a line for each quarter of
        the first experiment, and a line at the end of each later one.
        """
        if callable(self._progress):
            yield self._progress
            return
        if not self._err.is_terminal:
            quarters: dict[str, int] = {}
            started = time.monotonic()

            def report(name: str, done: int, total: int) -> None:
                is_first_experiment = not quarters or name == next(iter(quarters))
                quarter = 4 * done // total if is_first_experiment else 4 * (done == total)
                if quarter > quarters.setdefault(name, 0):
                    quarters[name] = quarter
                    left = (time.monotonic() - started) * (total - done) / done
                    wait = f", about {left:,.0f} s left" if left >= 1 else ""
                    self._err.print(f"{name}: {done}/{total}{wait}", soft_wrap=True)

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
