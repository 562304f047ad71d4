"""Prints the tables of docs/performance.md. Each row is a process on pinned cores (Linux)."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parents[1]
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def measure(
    arguments: list[str], cores: slice, environment: dict[str, str]
) -> tuple[str, float, float]:
    """A Python process's output, its seconds on the clock, and its peak memory in GB."""
    chosen = sorted(os.sched_getaffinity(0))[cores]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=_ROOT,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
        )
        os.sched_setaffinity(process.pid, chosen)  # long before it starts a thread
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{' '.join(arguments)} failed:\n{text}")
    return text, seconds, usage.ru_maxrss * 1024 / 1e9


def workload(*arguments: object, cores: slice = slice(1)) -> dict[str, Any]:
    text, _, gigabytes = measure(
        ["-m", "benchmarks.workloads", *map(str, arguments)], cores, _ONE_THREAD
    )
    line = next(line for line in reversed(text.splitlines()) if line.startswith("{"))
    return json.loads(line) | {"gigabytes": gigabytes}


def row(*cells: object, header: bool = False) -> None:
    print("\n" * header + "| " + " | ".join(map(str, cells)) + " |", flush=True)
    print("|---" * len(cells) + "|\n" if header else "", end="")


def peers() -> None:
    ours = workload("engine", 40_000, 200)
    found = {f"hcvjax ({ours['device']})": ours}
    found["hcvjax, `engine.batch_size=8`"] = workload("engine", 40_000, 200, "engine.batch_size=8")
    if find_spec("starsim"):
        for step, years in (("day", 5), ("month", 60)):
            theirs = workload("starsim", step, years)
            found[f"Starsim {theirs['version']}, a step a {step}"] = theirs
    else:
        print("Starsim is left out: install hcvjax[benchmark].")
    found["Our literal model"] = workload("literal", 2)
    row(
        "One replication, one core",
        "Warm",
        "Times hcvjax's",
        "Compiling",
        "Peak memory",
        header=True,
    )
    for name, x in found.items():
        warm = f"{x['seconds'] * 1000:.1f} ms" if x["seconds"] < 1 else f"{x['seconds']:.1f} s"
        row(
            name,
            warm,
            f"{x['seconds'] / ours['seconds']:,.1f}",
            f"{x['compile_seconds']:.1f} s",
            f"{x['gigabytes']:.2f} GB",
        )


def scaling() -> None:
    row(
        "People", "Replications", "Cores", "Warm", "Times the first row", "Peak memory", header=True
    )
    first = 0.0
    for people, count, cores in (
        (40_000, 100, 1),
        (40_000, 100, 2),
        (40_000, 1000, 1),
        (400_000, 100, 1),
    ):
        found = workload("engine", people, count, cores=slice(cores))
        seconds = found["seconds"] * count
        first = first or seconds
        row(
            f"{people:,}",
            f"{count:,}",
            cores,
            f"{seconds:.2f} s",
            f"{seconds / first:.2f}",
            f"{found['gigabytes']:.2f} GB",
        )
    # What the machine's second core is worth to programs that share nothing.
    with ThreadPoolExecutor(2) as pool:
        pair = pool.map(
            lambda core: workload("engine", 40_000, 100, cores=slice(core, core + 1)), (0, 1)
        )
    seconds = 100 / sum(1 / found["seconds"] for found in pair)
    row(
        "40,000", "100", "two processes, one each", f"{seconds:.2f} s", f"{seconds / first:.2f}", ""
    )


def punjab() -> None:
    found = workload("engine", 27_700_000, 1, cores=slice(2))
    row("27.7 million people, one replication", "", header=True)
    row("With compiling; warm", f"{found['cold_seconds']:.0f} s; {found['seconds']:.0f} s")
    row("Peak memory", f"{found['gigabytes']:.1f} GB")
    row("Births and deaths add up to the population each year", found["people_conserved"])
    row(
        "Final population over that expected without liver deaths",
        f"{found['population_over_expected']:.4f}",
    )
    row("Life-years a person, from entry", f"{found['life_years']:.2f}")
    row("Antibody prevalence after the burn-in", f"{found['antibody_prevalence']:.2%}")


def commands() -> None:
    row("Command, two cores", "Cold", "With the compile cache", "Peak memory", header=True)
    for study in ("scenario", "paper", "calibrate", "schedules", "psa"):
        with tempfile.TemporaryDirectory() as folder:
            runs = [
                measure(
                    ["-m", "hcvjax", f"study={study}", f"hydra.run.dir={folder}/{run}"],
                    slice(2),
                    {"HCVJAX_CACHE_DIR": f"{folder}/cache"},
                )
                for run in range(2 if study in ("scenario", "paper") else 1)
            ]
        warm = f"{runs[1][1]:.1f} s" if runs[1:] else ""
        name = "`hcvjax`" if study == "scenario" else f"`hcvjax study={study}`"
        row(name, f"{runs[0][1]:.1f} s", warm, f"{max(run[2] for run in runs):.2f} GB")


def main() -> None:
    parts = {part.__name__: part for part in (peers, scaling, punjab, commands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
