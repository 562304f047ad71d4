"""The figures get drawn, whichever of the drawing processes is killed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux draws in forks")

# Reading this figure's name in a fork kills that fork or its helper, in the middle of their work.
FATAL_FIGURE = """
import os, signal
from pathlib import Path

class Fatal:
    def __init__(self, figure, victim):
        self.figure, self.victim, self.command = figure, victim, os.getpid()
        self.panels, self.is_small = figure.panels, figure.is_small

    @property
    def name(self):
        is_fork = self.command not in (os.getpid(), os.getppid())
        if self.victim and is_fork and not Path("killed").exists():
            Path("killed").touch()
            os.kill(os.getpid() if self.victim == "fork" else os.getppid(), signal.SIGKILL)
        return self.figure.name
"""
COMMAND = """
import sys
from fatal import Fatal
from hcvjax.report import drawing
from hcvjax.report.chart import Figure, Panel, Series

panel = Panel("", "x", "y", [Series("a", [1, 2], [3, 4])])
figures = [Figure(name, "", [panel]) for name in "abc"]
with drawing.helped_by_a_process(2):
    drawn = drawing.draw_all([Fatal(figures[0], sys.argv[1]), *figures[1:]])
    print("drew itself:", "matplotlib" in sys.modules)
    again = drawing.draw_all(figures[:2])
print("same:", drawn == drawing.draw_all(figures) and again.items() < drawn.items())
"""
HUNG_SECONDS = 300  # This only ends a hang; the command takes a few seconds.


def living_in_session(session):
    found = []
    for process in psutil.process_iter(["status"]):
        try:
            if os.getsid(process.pid) == session and process.info["status"] != "zombie":
                found.append(process)
        except ProcessLookupError:
            continue
    return found


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["", "fork", "helper"])
@pytest.mark.other_versions
def test_the_figures_are_the_same_and_no_process_is_left(victim):
    Path("fatal.py").write_text(FATAL_FIGURE)
    with subprocess.Popen(
        [sys.executable, "-c", COMMAND, victim],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        start_new_session=True,
    ) as command:
        try:
            printed, _ = command.communicate(timeout=HUNG_SECONDS)
        finally:
            left = living_in_session(command.pid)
            if left:
                os.killpg(command.pid, signal.SIGKILL)
    assert printed.splitlines() == [f"drew itself: {bool(victim)}", "same: True"]
    assert Path("killed").exists() == bool(victim)
    assert left == []
