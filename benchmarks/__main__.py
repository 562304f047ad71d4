"""Print the tables of docs/performance.md: this commit beside a release and other peers."""

import argparse
import tempfile
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from statistics import median

from benchmarks.processes import ROOT, Version, checked_out
from benchmarks.versions import RELEASE, RELEASE_COMMIT

_EDITS = (
    "programme_years=15",
    "setting.people.size=60000",
    "setting.clinics.infection_probability=0.0042",
)


def row(*cells: object, header: bool = False) -> None:
    line = f"| {' | '.join(map(str, cells))} |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:.1f} s"


def peers(ours: Version, release: Version) -> None:
    found = {
        "hcvjax": ours.workload("engine", 40_000, 100),
        f"hcvjax {release.name}": release.workload("engine", 40_000, 100),
        "hcvjax, `engine.batch_size=1`": ours.workload(
            "engine", 40_000, 100, "engine.batch_size=1"
        ),
    }
    if find_spec("starsim"):
        for step, years in (("day", 5), ("month", 60)):
            theirs = ours.workload("starsim", step, years)
            found[f"Starsim {theirs['version']}, a step a {step}"] = theirs
    else:
        print("Starsim is left out: install hcvjax[benchmark].")
    found["Our literal model"] = ours.workload("literal", 1)
    row("One replication, one core", "Warm", "Times hcvjax's", "Compiling", "Memory", header=True)
    for name, x in found.items():
        ratio = x["seconds"] / found["hcvjax"]["seconds"]
        row(
            name,
            duration(x["seconds"]),
            f"{ratio:,.2f}",
            f"{x['compile_seconds']:.1f} s",
            f"{x['gigabytes']:.2f} GB",
        )


def commands(ours: Version, release: Version) -> None:
    """Time whole commands. The versions take turns, so that a busy spell slows both."""

    def compare(name: str, *overrides: str, turns: int, cold: bool = False) -> None:
        runs = [[x.command(*overrides, cold=cold) for x in (ours, release)] for _ in range(turns)]
        new, old = (median(x.seconds for x in each) for each in zip(*runs, strict=True))
        row(
            name, duration(new), duration(old), f"{new / old:.2f}", f"{runs[0][0].gigabytes:.2f} GB"
        )

    row("Command, two cores", "hcvjax", release.name, "Ratio", "Memory", header=True)
    compare("`hcvjax`, cold", turns=3, cold=True)
    compare("`hcvjax`, cached", turns=7)
    before = ours.compiled_files()
    for edit in _EDITS:
        compare(f"Then `{edit}`", edit, turns=1)
    compiled = len(ours.compiled_files() - before)
    # These short runs compile what the studies need.
    for version in (ours, release):
        version.command("study=paper", "replications=2", "study.validation.burn_ins=2")
        version.command("study=psa", "replications=10", "study.noise_replications=2")
    compare("`study=paper`, cached", "study=paper", turns=3)
    compare("`study=psa`, cached", "study=psa", turns=1)
    country = "country=Nigeria", "start_year=2027"
    compare("`country=Nigeria start_year=2027`, cold", *country, turns=1, cold=True)
    compare("The same, cached", *country, turns=3)
    print(f"\nThe edits compiled {compiled} kernels.")


def strategies(ours: Version, _: Version) -> None:
    """Time ten strategies, beside one policy of the paper's rounds in the same region."""
    region = f"setting_file={ROOT / 'benchmarks/checkland.yaml'}"
    commands = {
        "Ten strategies": (region, f"strategy_file={ROOT / 'benchmarks/strategies.yaml'}"),
        "One policy of rounds": (region,),
    }
    row("Checkland, 30 replications", "Cold", "Cached", "Memory", header=True)
    for name, overrides in commands.items():
        cold, *cached = (ours.command(*overrides, cold=turn == 0) for turn in range(4))
        seconds = median(x.seconds for x in cached)
        row(name, duration(cold.seconds), duration(seconds), f"{cold.gigabytes:.2f} GB")


def slider(ours: Version, _: Version) -> None:
    if not (find_spec("playwright") and find_spec("shiny") and which("chromium")):
        print("\nThe page's table is left out: install hcvjax[benchmark] and Chromium.")
        return
    row("The page, for Pakistan", "Median", "Slowest", header=True)
    for name, seconds in ours.workload(cores=2, module="slider")["seconds"].items():
        row(name, *(f"{x:.2f} s" for x in seconds))


def scaling(ours: Version, release: Version) -> None:
    row("People", "Cores", "A replication", "Memory", header=True)
    for people, count, cores in ((40_000, 200, 2), (400_000, 8, 1), (27_700_000, 1, 2)):
        found = ours.workload("engine", people, count, cores=cores)
        row(f"{people:,}", cores, duration(found["seconds"]), f"{found['gigabytes']:.2f} GB")
    print(
        f"\nAt that size, births and deaths add up to the population: {found['people_conserved']}"
    )
    print(f"Its burn-in ends at {found['antibody_prevalence']:.1%} with antibodies.")


def policies(ours: Version, release: Version) -> None:
    row("A million people, one core", "The first policy", "One more", header=True)
    for version in (ours, release):
        found = version.workload("one_more_policy")
        row(version.name, duration(found["first_seconds"]), duration(found["seconds"]))


def gpu(ours: Version, release: Version) -> None:
    if not find_spec("jax_plugins"):
        print("\nThe GPU's table is left out: see benchmarks/gpu.py for what it needs.")
        return
    row(
        "For an A100, 128 lanes",
        "Launches a step",
        "Host waits a step",
        "Largest kernel",
        "Allowed for",
        header=True,
    )
    for version in (ours, release):
        x = version.workload("a100", cores=2, module="gpu")
        sizes = max(x["kernel_bytes"].values()), x["estimate_bytes"]
        row(version.name, x["launches"], x["host_waits"], *(f"{n / 1e6:,.0f} MB" for n in sizes))


def main() -> None:
    parts = {
        part.__name__: part
        for part in (peers, commands, strategies, slider, scaling, policies, gpu)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    names = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        ours = Version("hcvjax", ROOT, Path(folder, "cache"))
        release = checked_out(RELEASE, RELEASE_COMMIT, Path(folder))
        for name in names:
            parts[name](ours, release)


if __name__ == "__main__":
    main()
