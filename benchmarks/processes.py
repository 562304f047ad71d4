"""Run one measurement in a process of its own, on pinned cores (Linux)."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class Measured(NamedTuple):
    output: str
    seconds: float
    gigabytes: float  # This is the peak of its largest process.


class Version(NamedTuple):
    """A version is a copy of hcvjax, with a compile cache of its own."""

    name: str
    source: Path
    cache: Path

    def measure(self, *arguments: str, cores: int, environment: Mapping[str, str]) -> Measured:
        path = os.pathsep.join([str(self.source), str(ROOT), os.environ.get("PYTHONPATH", "")])
        settings = {"PYTHONPATH": path, "HCVJAX_CACHE_DIR": str(self.cache), **environment}
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=folder,
                env=os.environ | settings,
                stdout=output,
                stderr=output,
            )
            # This takes effect long before the process starts a thread.
            os.sched_setaffinity(process.pid, sorted(os.sched_getaffinity(0))[:cores])
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = status
            output.seek(0)
            text = output.read()
        if status:
            sys.exit(f"{self.name}: {' '.join(arguments)} failed:\n{text}")
        return Measured(text, seconds, usage.ru_maxrss * 1024 / 1e9)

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


def checked_out(name: str, commit: str, scratch: Path) -> Version:
    """Return an earlier version, from this clone's history."""
    source = scratch / commit
    source.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "hcvjax", "conf"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    return Version(name, source, scratch / f"{commit}-cache")
