"""Print a GPU's table, beside the same machine's CPU and the floor: `python -m benchmarks.device`.

It needs no history and no peer. `--platform cpu --small` rehearses it on a machine with no GPU.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.processes import ROOT, Version, duration, row

COUNTRY = "country=Nigeria", "start_year=2027"
SWEEP = "-m", "treatment=annual,start,end,twice,thrice", "treatment.uptake=0.1,0.3,0.5,0.7,0.9"
WORLD = "study=world", "start_year=2027"
# With this, XLA may capture loops in CUDA graphs. Others have seen it help, do nothing, and crash.
_WITH_GRAPHS = {"XLA_FLAGS": "--xla_gpu_enable_command_buffer=+WHILE"}
_ALL_CORES = 10**6


class Bench:
    """Each measurement has a process of its own, and all share one compile cache."""

    def __init__(self, platform: str, scratch: Path, *, is_small: bool) -> None:
        self._ours = Version("hcvjax", ROOT, scratch / "cache")
        self._scratch = Path(tempfile.mkdtemp(dir=scratch))
        self._is_small = is_small
        self._on_device = {"JAX_PLATFORMS": platform}
        self._on_cpu = {"JAX_PLATFORMS": "cpu"}

    def engine(self) -> None:
        """Time the engine warm, from resolved inputs to outcomes."""
        workloads = {
            "The paper's replications": (self._replications(4096),),
            "A country's draws of six policies": (*COUNTRY, self._replications(200)),
        }
        columns = "GPU", "With CUDA graphs", "CPU", "CPU over GPU", "Floor", "Lanes", "Filled"
        row("Warm", *columns, header=True)
        for name, overrides in workloads.items():
            gpu, cpu = (self._workload(x, overrides) for x in (self._on_device, self._on_cpu))
            try:
                graphs = duration(
                    self._workload(self._on_device | _WITH_GRAPHS, overrides)["seconds"]
                )
            except SystemExit:
                graphs = "failed"
            row(
                f"{name}: {gpu['replications']:,}",
                *(duration(gpu["seconds"]), graphs, duration(cpu["seconds"])),
                *(f"{cpu['seconds'] / gpu['seconds']:.1f}", duration(gpu["floor_seconds"])),
                *(gpu["lanes"], f"{gpu['filled']:.0%}"),
            )
        print(f"\nThe GPU is {gpu['device']}, and the CPU {cpu['device']}.")

    def sweep(self) -> None:
        found = self._workload(self._on_device, (*SWEEP, self._replications(1000)))
        row("A sweep of 25 jobs, warm", "Time", "Lanes", "Filled", header=True)
        cells = duration(found["seconds"]), found["lanes"], f"{found['filled']:.0%}"
        row(f"{found['replications']:,} replications each", *cells)

    def commands(self) -> None:
        row("Command, cached", "By default", "On the GPU", "On the CPU", header=True)
        for overrides in ((), COUNTRY, ("study=paper",)):
            few = ["replications=4"] * self._is_small
            cells = [
                self._cached(x, [*overrides, *few]) for x in ({}, self._on_device, self._on_cpu)
            ]
            row(f"`{' '.join(['hcvjax', *overrides])}`", *cells)

    def world(self) -> None:
        overrides = [*WORLD, self._replications(200), *["study.region=SEAR"] * self._is_small]
        row("Command, cached", "On the GPU", header=True)
        row(f"`hcvjax {' '.join(overrides)}`", self._cached(self._on_device, overrides))

    def resume(self) -> None:
        """Kill a run once it has saved something, and compare its end with an unbroken run's."""
        overrides = *COUNTRY, self._replications(5000), "study.explain=false"
        broken, whole = (self._scratch / x for x in ("broken", "whole"))
        arguments = "-m", "hcvjax", *overrides, f"hydra.run.dir={broken}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = self._ours.start(*arguments, cores=_ALL_CORES, environment=self._on_device, **quiet)
        while run.poll() is None and not any(broken.glob("checkpoints/*/*.npz")):
            time.sleep(0.01)
        run.kill()
        if run.wait() != -signal.SIGKILL:
            sys.exit("The run ended before it could be killed.")
        for folder in (broken, whole):
            self._command(self._on_device, [*overrides, f"hydra.run.dir={folder}"])
        is_same = len({(x / "replications.csv").read_bytes() for x in (broken, whole)}) == 1
        print(f"\nA killed run resumes to the bytes of an unbroken one: {is_same}")

    def _replications(self, count: int) -> str:
        return f"replications={max(count // 100, 4) if self._is_small else count}"

    def _workload(self, environment: Mapping[str, str], overrides: Sequence[str]) -> dict[str, Any]:
        words = "-m", "benchmarks.batches", *overrides
        output = self._ours.measure(*words, cores=_ALL_CORES, environment=environment).output
        return dict(json.loads(next(x for x in output.splitlines() if x.startswith("{"))))

    def _command(self, environment: Mapping[str, str], overrides: Sequence[str]) -> float:
        words = "-m", "hcvjax", *overrides
        return self._ours.measure(*words, cores=_ALL_CORES, environment=environment).seconds

    def _cached(self, environment: Mapping[str, str], overrides: Sequence[str]) -> str:
        """Return the time of a command's second run."""
        return duration([self._command(environment, overrides) for _ in range(2)][-1])


def main() -> None:
    parts = "engine", "sweep", "commands", "world", "resume"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--platform", default="cuda", help="what JAX_PLATFORMS calls the device")
    parser.add_argument("--small", action="store_true", help="do a hundredth of the work")
    parser.add_argument("--scratch", type=Path, help="keep the compile cache here between calls")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = (options.scratch or Path(folder)).resolve()
        scratch.mkdir(exist_ok=True)
        bench = Bench(options.platform, scratch, is_small=options.small)
        for name in options.only:
            getattr(bench, name)()


if __name__ == "__main__":
    main()
