"""Run one measurement in a process of its own, on pinned cores (Linux)."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
WAITING = "waiting"  # A workload prints this before each pass, and then reads a line.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def row(*cells: object, header: bool = False) -> None:
    line = f"| {' | '.join(map(str, cells))} |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:.1f} s"


class Measured(NamedTuple):
    output: str
    seconds: float
    gigabytes: float  # The peak of its largest process.


class Version(NamedTuple):
    """A version is a copy of hcvjax, with a compile cache of its own."""

    name: str
    source: Path
    cache: Path

    def start(
        self, *arguments: str, cores: int, environment: Mapping[str, str], **streams: Any
    ) -> subprocess.Popen[str]:
        """Start Python with this version's source and cache, on so many pinned cores."""
        path = os.pathsep.join([str(self.source), str(ROOT), os.environ.get("PYTHONPATH", "")])
        settings = {"PYTHONPATH": path, "HCVJAX_CACHE_DIR": str(self.cache), **environment}
        folder = tempfile.mkdtemp(dir=self.cache.parent)
        command = [sys.executable, *arguments]
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | settings, text=True, **streams
        )
        # This takes effect long before the process starts a thread.
        os.sched_setaffinity(process.pid, sorted(os.sched_getaffinity(0))[:cores])
        return process

    def measure(self, *arguments: str, cores: int, environment: Mapping[str, str]) -> Measured:
        with tempfile.TemporaryFile("w+") as output:
            start = time.perf_counter()
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            process = self.start(*arguments, cores=cores, environment=environment, **streams)
            gigabytes = _peak_when_ended(process)
            seconds = time.perf_counter() - start
            output.seek(0)
            text = output.read()
        if process.returncode:
            sys.exit(f"{self.name}: {' '.join(arguments)} failed:\n{text}")
        return Measured(text, seconds, gigabytes)

    def command(self, *overrides: str, cold: bool = False) -> Measured:
        if cold:
            shutil.rmtree(self.cache, ignore_errors=True)
        return self.measure("-m", "hcvjax", *overrides, cores=2, environment={})

    def workload(
        self, *arguments: object, cores: int = 1, module: str = "workloads"
    ) -> dict[str, Any]:
        words = "-m", f"benchmarks.{module}", *map(str, arguments)
        found = self.measure(*words, cores=cores, environment=_ONE_THREAD)
        line = next(line for line in reversed(found.output.splitlines()) if line.startswith("{"))
        return dict(json.loads(line), gigabytes=found.gigabytes)

    def compiled_files(self) -> set[Path]:
        return {path for path in self.cache.rglob("*") if path.is_file()}


def _peak_when_ended(process: subprocess.Popen[str]) -> float:
    """Wait for a process, and return its peak memory in gigabytes."""
    _, process.returncode, usage = os.wait4(process.pid, 0)
    return usage.ru_maxrss * 1024 / 1e9


def in_turns(*workloads: tuple[Version, Sequence[object]]) -> list[dict[str, Any]]:
    """Run workloads on one core, a pass of each in turn, so that a busy spell slows them alike."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    running = {
        place: version.start(
            "-m",
            "benchmarks.workloads",
            *map(str, words),
            cores=1,
            environment=_ONE_THREAD,
            **pipes,
        )
        for place, (version, words) in enumerate(workloads)
    }
    found = {}

    def wait_for(place: int) -> None:
        """Wait until a workload asks for its next turn, or has ended."""
        process = running[place]
        assert process.stdout
        if (line := process.stdout.readline().strip()) != WAITING:
            found[place] = dict(json.loads(line), gigabytes=_peak_when_ended(running.pop(place)))

    for place in list(running):
        wait_for(place)
    while running:
        for place, process in list(running.items()):
            print(file=process.stdin, flush=True)
            wait_for(place)
    return [found[place] for place in sorted(found)]


def checked_out(name: str, commit: str, scratch: Path) -> Version:
    """Return an earlier version, from this clone's history."""
    source = scratch / commit
    source.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "hcvjax", "conf"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    return Version(name, source, scratch / f"{commit}-cache")
