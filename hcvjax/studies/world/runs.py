"""This module works through the countries. Each is saved as it ends, and fails alone."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, cause_of
from hcvjax.countries.figures import Country, with_an_estimate
from hcvjax.engine import hardware
from hcvjax.engine.checkpoints import Rows
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.schema.keys import with_values
from hcvjax.studies.world import country

_TASK = "Countries"
_LONGEST_SILENCE_SECONDS = 0.1


class Finished(NamedTuple):
    """This is all that is kept of a country once it has been simulated."""

    country: Country
    infected: float  # This is the estimate for the survey's year, and the median of its draws.
    threshold: float
    warnings: list[str]
    cutting: list[str]  # These strategies, by their titles, do less of something than current care.
    digest: Rows


def simulate(
    inputs: Inputs, engine: Engine, codes: Sequence[str]
) -> tuple[list[Finished], dict[str, str]]:
    """Return the countries that finished, and by its code why each of the others did not."""
    # On a CPU each core takes a country, so that one is set up while another's kernels run.
    found = hardware.detect()
    workers = inputs.config.engine.workers
    cores = workers or found.cores
    at_once = max(min(cores, len(codes)), 1) if found.is_cpu else 1
    workers = cores // at_once if found.is_cpu else workers
    stopping = threading.Event()
    with ThreadPoolExecutor(at_once) as pool:
        try:
            futures = {x: pool.submit(_run, inputs, engine, x, workers, stopping) for x in codes}
            waiting = set(futures.values())
            while waiting:
                ended, waiting = wait(waiting, _LONGEST_SILENCE_SECONDS)
                for error in (x.exception() for x in ended):
                    if isinstance(error, OSError):  # A full disk is no fault of one country's.
                        raise error
                engine.progress(_TASK, len(codes) - len(waiting), len(codes))
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
    errors = {code: x.exception() for code, x in futures.items()}
    failures = {code: cause_of(x) for code, x in errors.items() if isinstance(x, Exception)}
    return [x.result() for code, x in futures.items() if code not in failures], failures


def _run(
    inputs: Inputs, engine: Engine, code: str, workers: int | None, stopping: threading.Event
) -> Finished:
    def check(*_: object) -> None:
        if stopping.is_set():
            raise InterruptedError

    if code not in with_an_estimate():
        raise HcvjaxError("no estimate of hepatitis C is held for it; leave it out of the list")
    assert inputs.in_country
    own = inputs.in_country(code)
    experiment = country.experiment_of(with_values(own.config, {"engine.workers": workers}), code)
    digest = engine.checkpoints.load_digest(experiment) if engine.checkpoints else None
    if digest is None:
        digest = country.digest_of(Engine(progress=check), experiment)
        if engine.checkpoints:
            engine.checkpoints.save_digest(experiment, digest)
    setting = own.config.setting
    infected = setting.figures.infected or 0.0
    cutting = [
        x.title
        for x in experiment.policies
        if x.levers and x.levers.shortfalls(setting.current_care, own.config.first_calendar_year)
    ]
    threshold = setting.willingness_to_pay_per_qaly
    return Finished(Country(code), infected, threshold, own.warnings, cutting, digest)
