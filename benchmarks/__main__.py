"""Print the tables of docs/performance.md: this commit beside the releases and other peers."""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from statistics import median
from typing import NamedTuple

from benchmarks.device import SWEEP
from benchmarks.frozen import Frozen
from benchmarks.processes import ROOT, Version, checked_out, duration, in_turns, row
from benchmarks.versions import RELEASES
from benchmarks.workloads import YEARS

_DILUTION = 6  # This takes Nigeria's 0.6% to 0.1%.
_NIGERIANS = 223_150_600
_NIGERIAS_YEARS = 28
_NIGERIAS_MEAN_SIZE = 1_100_000  # Its 840,000 simulated people average about this over those years.
_EDITS = (
    "programme_years=15",
    "setting.people.size=60000",
    "setting.clinics.infection_probability=0.0042",
)


_Part = Callable[[Version, Version], None]


class _Compared(NamedTuple):
    our_seconds: float
    release_seconds: float
    memory: str


def _in_turn(
    ours: Version, release: Version, overrides: Sequence[str], *, turns: int, cold: bool = False
) -> _Compared:
    """Return a command's median times. The versions take turns, so that a busy spell slows both."""
    runs = [[x.command(*overrides, cold=cold) for x in (ours, release)] for _ in range(turns)]
    new, old = (median(x.seconds for x in each) for each in zip(*runs, strict=True))
    return _Compared(new, old, f"{max(x.gigabytes for x, _ in runs):.2f} GB")


def _compare(
    ours: Version, release: Version, name: str, *overrides: str, turns: int, cold: bool = False
) -> None:
    new, old, memory = _in_turn(ours, release, overrides, turns=turns, cold=cold)
    row(name, duration(new), duration(old), f"{new / old:.2f}", memory)


def paper(ours: Version, release: Version) -> None:
    """Time the default run's replications, with the search for their burn-ins."""
    new, old = in_turns(*((x, ("judged", 40)) for x in (ours, release)))
    row("With burn-ins, one core", "hcvjax", release.name, "Ratio", header=True)
    seconds = new["seconds"], old["seconds"]
    row("A replication of two policies", *map(duration, seconds), f"{seconds[0] / seconds[1]:.2f}")


def peers(ours: Version, release: Version) -> None:
    new, old = in_turns(*((x, ("engine", 40_000, 100)) for x in (ours, release)))
    paired = median(a / b for a, b in zip(new["each_pass"], old["each_pass"], strict=True))
    print(f"Pass for pass, the paper takes {paired:.2f} times as long as in {release.name}.")
    found = {"hcvjax": new, f"hcvjax {release.name}": old}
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


def countries(ours: Version, release: Version) -> None:
    """Time Nigeria to 2050 under current care and the four presets, on one core."""
    frozen = Frozen(release)
    nigeria = frozen.country("Nigeria")
    diluted = (frozen.diluted("Nigeria", _DILUTION, injectors_too=x) for x in (True, False))
    timed = "country", 12, 4
    workloads = {
        "hcvjax": (ours, (*timed, *nigeria)),
        f"hcvjax {release.name}": (release, (*timed, *nigeria)),
        "At 0.1% infected": (ours, (*timed, *next(diluted))),
        "At 0.1%, with six times the injectors": (ours, (*timed, *next(diluted))),
    }
    found = dict(zip(workloads, in_turns(*workloads.values()), strict=True))
    best = found["hcvjax"]
    row(
        "Nigeria, one core",
        "Warm",
        "Times hcvjax's",
        "Outside kernels",
        "Infections",
        "Memory",
        header=True,
    )
    for name, x in found.items():
        outside = 1 - sum(x["by_kernel"].values()) / x["seconds"]
        ratio = x["seconds"] / best["seconds"]
        cells = (
            f"{ratio:.2f}",
            f"{outside:.0%}",
            f"{x['infections']:,.0f}",
            f"{x['gigabytes']:.2f} GB",
        )
        row(name, duration(x["seconds"]), *cells)
    limit = sum(best["by_kernel"][name] for name in ("begin", "tally", "take_census"))
    row(
        "The limit, if steps were free",
        duration(limit),
        f"{limit / best['seconds']:.2f}",
        "",
        "",
        "",
    )
    if find_spec("starsim"):
        x = ours.workload("starsim", "month", 2, _NIGERIAS_MEAN_SIZE)
        seconds = x["seconds"] * _NIGERIAS_YEARS / YEARS
        ratio = seconds / best["seconds"]
        row(
            "Starsim, monthly, one policy",
            duration(seconds),
            f"{ratio:,.0f}",
            "",
            "",
            f"{x['gigabytes']:.2f} GB",
        )


def new_countries(ours: Version, release: Version) -> None:
    """Time a first country cold, and then others from the compile cache that it left."""
    frozen = Frozen(release)
    row("Command, two cores", "hcvjax", release.name, "Kernels compiled", "Memory", header=True)
    cold = _in_turn(ours, release, frozen.country("Nigeria"), turns=5, cold=True)
    row("Nigeria, cold", *map(duration, cold[:2]), len(ours.compiled_files()), cold.memory)
    for name in ("Nigeria", "Brazil", "Mongolia", "China"):
        before = ours.compiled_files()
        then = _in_turn(ours, release, frozen.country(name), turns=1)
        compiled = len(ours.compiled_files() - before)
        row(f"Then {name}", *map(duration, then[:2]), compiled, then.memory)


def draws(ours: Version, release: Version) -> None:
    """Time a country's 200 draws of six policies, warm, on one core."""
    row("A draw, one core", "In all", "Outside the kernels", header=True)
    words = "drawn_country", "country=Uzbekistan", "start_year=2027"
    for version, x in zip((ours, release), in_turns((ours, words), (release, words)), strict=True):
        cells = (duration(x[name]) for name in ("seconds", "outside_kernels"))
        row(f"Uzbekistan, {version.name}", *cells)


def drawn_countries(ours: Version, release: Version) -> None:
    """Time a country's default run, with its 200 draws: cold, cached, and then other countries."""
    row("200 draws to 2050, two cores", "hcvjax", release.name, "Ratio", "Memory", header=True)
    for name, turns, cold in (("Nigeria", 1, True), ("Nigeria", 5, False)):
        label = f"{name}, {'cold' if cold else 'cached'}"
        _compare(ours, release, label, f"country={name}", turns=turns, cold=cold)
    for name in ("Georgia", "India", "USA"):
        _compare(ours, release, f"Then {name}", f"country={name}", "start_year=2027", turns=3)


def world(ours: Version, release: Version) -> None:
    """Time the default world, whose draws on a CPU are 40 here and were 24 in the release."""
    row("The world, two cores", "Draws", "Time", "For each draw", "Memory", header=True)
    for version, count in ((ours, 40), (release, 24)):
        command = partial(
            version.command, "study=world", "start_year=2027", f"replications={count}"
        )
        command("study.countries=Mali")
        found = command()
        cells = duration(found.seconds), duration(found.seconds / count)
        row(version.name, count, *cells, f"{found.gigabytes:.2f} GB")


def commands(ours: Version, release: Version) -> None:
    """Time the paper's commands."""
    compare = partial(_compare, ours, release)
    row("Command, two cores", "hcvjax", release.name, "Ratio", "Memory", header=True)
    compare("`hcvjax`, cold", turns=1, cold=True)
    compare("`hcvjax`, cached", turns=5)
    before = ours.compiled_files()
    for edit in _EDITS:
        compare(f"Then `{edit}`", edit, turns=1)
    compiled = len(ours.compiled_files() - before)
    # These short runs compile what the studies need.
    for version in (ours, release):
        version.command("study=paper", "replications=2", "study.validation.burn_ins=2")
        version.command("study=psa", "replications=10", "study.noise_replications=2")
    compare("`study=paper`, cached", "study=paper", turns=1)
    compare("`study=psa`, cached", "study=psa", turns=1)
    compare("A sweep of 25 jobs", *SWEEP, "replications=100", turns=1)
    libraries = "-c", "import hydra, jax, matplotlib.figure, pandas, xlsxwriter; jax.devices()"
    limit = median(ours.measure(*libraries, cores=2, environment={}).seconds for _ in range(3))
    row("The limit: importing the libraries", duration(limit), "", "", "")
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


def searches(ours: Version, _: Version) -> None:
    """Time both searches for a country, beside its default run."""
    country = "country=Ukraine", "start_year=2027"
    commands = {
        "The presets": (),
        "`study=eliminate`": ("study=eliminate", "study.year=2035"),
        "`study=budget`, for one budget": ("study=budget", "study.budget=20000000"),
        "`study=budget`, for each level": ("study=budget",),
    }
    ours.command(*country, "study=eliminate", "study.max_trials=1")  # This compiles for them all.
    row("Ukraine, 200 draws, cached", "Time", "Memory", header=True)
    for name, overrides in commands.items():
        found = ours.command(*country, *overrides)
        row(name, duration(found.seconds), f"{found.gigabytes:.2f} GB")


def slider(ours: Version, _: Version) -> None:
    if not (find_spec("playwright") and find_spec("plotly") and which("chromium")):
        print("\nThe page's table is left out: install hcvjax[benchmark] and Chromium.")
        return
    row("The live page", "Median", "Slowest", header=True)
    for name, seconds in ours.workload(cores=2, module="slider")["seconds"].items():
        row(name, *(f"{x:.2f} s" for x in seconds))


def scaling(ours: Version, release: Version) -> None:
    row("People", "Cores", "A replication", "Infections", "Memory", header=True)
    for people, count, cores in ((400_000, 8, 1), (27_700_000, 1, 2)):
        x = ours.workload("engine", people, count, cores=cores)
        row(
            f"The paper's {people:,}", cores, duration(x["seconds"]), "", f"{x['gigabytes']:.2f} GB"
        )
    punjab = x
    for people in (_NIGERIANS // 10, _NIGERIANS):
        size = f"setting.people.size={people}", "engine.batch_size=1"
        x = ours.workload("country", 1, 1, *Frozen(release).country("Nigeria"), *size)
        cells = duration(x["seconds"]), f"{x['infections']:,.0f}", f"{x['gigabytes']:.2f} GB"
        row(f"Nigeria's {people:,}", 1, *cells)
    is_conserved = punjab["people_conserved"] and x["people_conserved"]
    print(f"\nAt both real sizes, births and deaths add up to the population: {is_conserved}")
    print(f"Punjab's burn-in ends at {punjab['antibody_prevalence']:.1%} with antibodies.")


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
    for name, overrides in (("The paper", ()), ("Nigeria", Frozen(release).country("Nigeria"))):
        for version in (ours, release):
            x = version.workload("a100", *overrides, cores=2, module="gpu")
            sizes = (
                f"{n / 1e6:,.0f} MB" for n in (max(x["kernel_bytes"].values()), x["estimate_bytes"])
            )
            row(f"{name}, {version.name}", x["launches"], x["host_waits"], *sizes)


def main() -> None:
    # Each part stands beside one release. The paper was fastest in 0.2, which also froze countries.
    earlier: list[_Part] = [peers, paper, countries, new_countries, scaling, gpu]
    later: list[_Part] = [draws, drawn_countries, commands, strategies, searches, world, slider]
    parts = {part.__name__: part for part in earlier + later}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    names = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        ours = Version("hcvjax", ROOT, Path(folder, "cache"))
        releases = {name: checked_out(name, x, Path(folder)) for name, x in RELEASES.items()}
        for name in names:
            parts[name](ours, releases["0.2" if parts[name] in earlier else "0.3"])


if __name__ == "__main__":
    main()
