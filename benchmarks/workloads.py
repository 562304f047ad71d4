"""Take one measurement, and print it as JSON: `python -m benchmarks.workloads NAME ARG...`."""

import json
import math
import sys
import threading
import time
from collections import defaultdict
from dataclasses import replace
from importlib import import_module
from typing import Any

from benchmarks import versions
from benchmarks.processes import WAITING

YEARS = 60
MEAN_POPULATION = 53_000  # A population of 40,000 averages this over those years.
_GROWTH_PER_YEAR = 0.009  # This is 15 births less 6 deaths for each 1,000 people.


def _wait_for_turn() -> None:
    print(WAITING, flush=True)
    sys.stdin.readline()


def engine(people: str, replications: str, *overrides: str) -> dict[str, Any]:
    """Time whole replications, each with a burn-in, a programme and lifetime outcomes."""
    count = int(replications)
    fixed = "setting.burn_in.antibody_interval=null", "engine.compile_cache=false"
    config = versions.config_of(f"setting.people.size={people}", *fixed, *overrides)
    policies = (versions.module("schema.policy").policy_of(config, config.treatment),)

    def timed(first: int) -> tuple[float, Any]:
        _wait_for_turn()
        start = time.perf_counter()
        results = versions.engine().simulate(
            versions.module("setup.experiment").Experiment(
                "benchmark", config, policies, range(first, first + count)
            )
        )
        return time.perf_counter() - start, results

    # Each pass has its own replications, so that none finds a burn-in kept from another.
    cold_seconds, results = timed(0)
    passes = 11 if count * int(people) < 10**7 else 1
    # The fastest pass is the one that other work disturbed least.
    each_pass = [timed(count * (1 + turn))[0] for turn in range(passes)]
    warm_seconds = min(each_pass)
    years = results.years[:, 0]
    change = years["births"] - years["other_deaths"] - years["liver_deaths"]
    expected = versions.module("setup.demography").project(config.setting, YEARS).alive[-1]
    return {
        "device": versions.module("engine.hardware").detect().describe(),
        "cold_seconds": cold_seconds,
        "compile_seconds": cold_seconds - warm_seconds,
        "seconds": warm_seconds / count,
        "each_pass": each_pass,
        "people_conserved": bool(
            (years["population"][:, 1:] - years["population"][:, :-1] == change[:, 1:]).all()
        ),
        "population_over_expected": float(years["population"][:, -1].mean() / expected),
        "antibody_prevalence": float(results.standard["start_antibody_prevalence"].mean()),
    }


def country(replications: str, passes: str, *overrides: str) -> dict[str, Any]:
    """Time a command's whole replications, and count the infections that current care has."""
    return _timed_warm(versions.experiment_of(*overrides), int(replications), int(passes))


def judged(replications: str) -> dict[str, Any]:
    """Time the default command's replications, whose burn-ins are tried until one is kept."""
    return _timed_warm(versions.experiment_of(), int(replications), 7)


def drawn_country(*overrides: str) -> dict[str, Any]:
    """Time a country's draws, from its resolved inputs to its outcomes, after a pass to warm up.

    The time outside the kernels is what Python's own threads spend, before and between them.
    """
    import jax

    versions.module("engine.host").keep_freed_memory()  # The command does this too.
    job = versions.module("running.job").load(*overrides)
    kernels = versions.module("engine.kernels").Kernels
    run = kernels.run
    between_kernels: list[float] = []
    left_off = threading.local()

    def timed_run(self: Any, kernel: Any, *arguments: object) -> object:
        if threading.current_thread() is threading.main_thread():
            return run(self, kernel, *arguments)
        between_kernels.append(time.thread_time() - getattr(left_off, "at", 0.0))
        result = jax.block_until_ready(run(self, kernel, *arguments))
        left_off.at = time.thread_time()
        return result

    kernels.run = timed_run
    timings = []
    for seed in range(2):  # Each pass has its own draws, so that none finds what another fitted.
        _wait_for_turn()
        between_kernels.clear()
        config = job.config.model_copy(update={"seed": seed})
        start, own = time.perf_counter(), time.thread_time()
        versions.engine().simulate(job.study.plan(config)[0])
        outside = time.thread_time() - own + sum(between_kernels)
        timings.append((time.perf_counter() - start, outside))
    seconds, outside = (x / job.config.replications for x in timings[-1])
    return {"seconds": seconds, "outside_kernels": outside}


def _timed_warm(experiment: Any, count: int, passes: int) -> dict[str, Any]:
    """Return the time of a replication in the best pass, and the part of it in each kernel."""
    import jax  # Starsim's memory must not include JAX's.
    import numpy as np

    kernels = versions.module("engine.kernels").Kernels
    run = kernels.run
    in_kernels = defaultdict[str, float](float)

    def timed_run(self: Any, kernel: Any, *arguments: object) -> object:
        start = time.perf_counter()
        result = jax.block_until_ready(run(self, kernel, *arguments))
        in_kernels[kernel.name] += (time.perf_counter() - start) / count
        return result

    kernels.run = timed_run
    timings = []
    for first in range(0, (passes + 1) * count, count):
        _wait_for_turn()
        in_kernels.clear()
        start = time.perf_counter()
        results = versions.engine().simulate(
            replace(experiment, replications=range(first, first + count))
        )
        timings.append(((time.perf_counter() - start) / count, dict(in_kernels)))
    seconds, by_kernel = min(timings[1:], key=lambda timing: timing[0])
    before = results.history
    at_survey = before["population"][:, 0] * before["rna_prevalence"][:, 0]
    new = before["infections"].sum(axis=-1) + results.years["infections"][:, 0].sum(axis=-1)
    years = results.years[:, 0]
    change = years["births"] - years["other_deaths"] - years["liver_deaths"]
    return {
        "seconds": seconds,
        "by_kernel": by_kernel,
        "infections": float((at_survey + new).mean()),
        "people_conserved": bool((np.diff(years["population"]) == change[:, 1:]).all()),
    }


def literal(years: str) -> dict[str, Any]:
    """Time the tests' literal model, scaled to 60 years, without following everyone to death."""
    config = versions.config_of(
        f"setting.people.size={MEAN_POPULATION}", f"setting.burn_in.years={years}"
    )
    model = import_module("tests.literal").Literal(config.model_dump(), 1, seed=0)
    start = time.perf_counter()
    model.burn_in()
    return {"compile_seconds": 0.0, "seconds": (time.perf_counter() - start) * YEARS / int(years)}


def starsim(step: str, years: str, people: str = str(MEAN_POPULATION)) -> dict[str, Any]:
    """Time births, deaths and one lifelong infection in one mixing pool, scaled to 60 years.

    It has no liver stages, clinics, needles, treatment or outcomes, and runs without common random
    numbers, which is Starsim's fastest way.
    """
    import starsim as ss

    class Lifelong(ss.Infection):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            self.define_pars(beta=ss.peryear(0.05), init_prev=ss.bernoulli(0.004))

        def set_prognoses(self, uids: Any, sources: Any = None) -> None:
            super().set_prognoses(uids, sources)
            self.infected[uids] = True
            self.ti_infected[uids] = self.ti

        def step_state(self) -> None:
            """Nobody recovers."""

    def seconds_for(duration: float) -> float:
        simulation = ss.Sim(
            n_agents=round(int(people) * math.exp(-_GROWTH_PER_YEAR * duration / 2)),
            start=2000,
            dur=ss.years(duration),
            dt={"day": ss.days(1), "month": ss.months(1)}[step],
            diseases=Lifelong(),
            networks=ss.MixingPool(beta=1.0, n_contacts=ss.constant(1)),
            demographics=[
                ss.Births(birth_rate=ss.peryear(15)),
                ss.Deaths(death_rate=ss.peryear(6)),
            ],
            verbose=0,
        ).init()
        start = time.perf_counter()
        simulation.run()
        return time.perf_counter() - start

    ss.options.crn = False
    compile_seconds = seconds_for(0.25) - seconds_for(0.25)
    seconds = seconds_for(float(years)) * YEARS / float(years)
    return {
        "version": ss.__version__,
        "compile_seconds": max(compile_seconds, 0),
        "seconds": seconds,
    }


if __name__ == "__main__":
    workloads: dict[str, Any] = {
        x.__name__: x for x in (engine, country, judged, drawn_country, literal, starsim)
    }
    print(json.dumps(workloads[sys.argv[1]](*sys.argv[2:])))
