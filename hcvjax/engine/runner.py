"""Deals an experiment's replications out to workers, and gathers them in order."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from itertools import cycle, islice

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax.engine import capacity as capacities
from hcvjax.engine import hardware, kernels, limits
from hcvjax.engine.batch import Batch, CapacityExceededError
from hcvjax.engine.checkpoints import Checkpoints, Rows
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.reuse import BurnInStore, Shelf
from hcvjax.model.parameters import Capacity
from hcvjax.model.simulation import Reading

Progress = Callable[[str, int, int], None]  # an experiment's name, replications done, and in all
_SECONDS_BETWEEN_CHECKPOINTS = 1.0
_log = logging.getLogger("hcvjax")

# Shared by every run in a process, so that a sweep or a notebook compiles and burns in once.
_reserved: list[Capacity] = []
_burn_ins = BurnInStore()


def reserve(experiments: Iterable[Experiment]) -> None:
    """Picks as few sets of capacities as serve them all."""
    shared: list[list[Capacity]] = []
    for experiment in experiments:
        need = need_of(experiment)
        if any(capacities.covers(known, need) for known in _reserved):
            continue
        for group in shared:
            if all(capacities.covers(capacities.widest([*group, need]), x) for x in [*group, need]):
                group.append(need)
                break
        else:
            shared.append([need])
    _reserved.extend(capacities.widest(group) for group in shared)


def need_of(experiment: Experiment) -> Capacity:
    """The capacities for an experiment, on any machine."""
    configs = (experiment.config, *experiment.room_for)
    return capacities.widest(map(capacities.needed_by, configs))


def check_fits(experiment: Experiment, capacity: Capacity | None = None) -> None:
    """Raises if this machine cannot simulate the experiment."""
    capacity = capacity or need_of(experiment)
    job_bytes = capacities.bytes_per_job(capacity)
    hardware.lay_out(hardware.detect(), experiment.config.engine, job_bytes, 1)
    if not capacities.fits_int32(capacity):
        raise HcvjaxError("setting.people.size: so many people outgrow 32-bit counts; lower it")
    check_results_fit(experiment)


def bytes_needed(experiments: Iterable[Experiment]) -> int:
    """By one replication of the largest."""
    return max(capacities.bytes_per_job(need_of(x)) for x in experiments)


def check_results_fit(experiment: Experiment) -> None:
    config = experiment.config
    rows = len(experiment.policies) * (
        config.programme_years + config.economics.follow_up_years + 20
    )
    result_bytes = 256 * len(experiment.replications) * (rows + config.setting.burn_in_years)
    if result_bytes > limits.memory_bytes() / 2:
        raise HcvjaxError(
            f"replications: the results alone need about {result_bytes / 1e9:,.0f} GB of memory; "
            "ask for fewer"
        )


class Engine:
    """Runs experiments, going on from `checkpoints` where it has them."""

    def __init__(
        self, checkpoints: Checkpoints | None = None, progress: Progress | None = None
    ) -> None:
        self._checkpoints, self._progress = checkpoints, progress or (lambda *_: None)

    def simulate(self, experiment: Experiment) -> Results:
        rows = self._gather(experiment)
        del rows["replication"]
        return Results(experiment, **rows)

    def read(self, experiment: Experiment) -> dict[str, np.ndarray]:
        """The counts after one burn-in for each replication, by the names in `Reading`."""
        return dict(zip(Reading._fields, self._gather(experiment)["reading"].T, strict=True))

    def _gather(self, experiment: Experiment) -> Rows:
        wanted = experiment.replications
        table: Rows = {}
        done = np.zeros(len(wanted), bool)

        def place(rows: Rows) -> None:
            ours = [
                row for row, number in enumerate(rows["replication"].tolist()) if number in wanted
            ]
            index = (rows["replication"][ours] - wanted.start) // wanted.step
            for name, part in rows.items():
                if name not in table:
                    table[name] = np.zeros((len(wanted), *part.shape[1:]), part.dtype)
                table[name][index] = part[ours]
            done[index] = True
            self._progress(experiment.name, int(done.sum()), len(wanted))

        self._progress(experiment.name, 0, len(wanted))
        for rows in self._checkpoints.load(experiment.name) if self._checkpoints else ():
            place(rows)
        if done.all():
            return table  # perhaps from machines larger than this one
        unsaved: list[Rows] = []
        saved_at = -np.inf
        for rows in _Crew(experiment).finish(np.asarray(wanted)[~done].tolist()):
            place(rows)
            if self._checkpoints:
                unsaved.append(rows)
                if done.all() or time.monotonic() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
                    self._checkpoints.save(experiment.name, unsaved)
                    unsaved, saved_at = [], time.monotonic()
        return table


class _Crew:
    """Threads, which run side by side since XLA releases Python's lock while a kernel runs."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.hardware = experiment, hardware.detect()
        need = need_of(experiment)
        check_fits(experiment, need)
        reserve([experiment])
        self.capacity = next(known for known in _reserved if capacities.covers(known, need))
        jobs = len(experiment.replications) * max(len(experiment.policies), 1)
        job_bytes = capacities.bytes_per_job(self.capacity)
        self.layout = hardware.lay_out(self.hardware, experiment.config.engine, job_bytes, jobs)
        self._devices, self._worker, self._lock = (
            cycle(self.hardware.devices),
            threading.local(),
            threading.Lock(),
        )

    def finish(self, replications: Sequence[int]) -> Iterator[Rows]:
        """Batches, as they are finished."""
        workers, width = self.layout
        size = max(min(width, -(-len(replications) // workers)), 1)
        batches = (
            replications[first : first + size] for first in range(0, len(replications), size)
        )
        with ThreadPoolExecutor(workers) as pool:
            running = {pool.submit(self._run, batch) for batch in islice(batches, 2 * workers)}
            try:
                while running:
                    finished, running = wait(running, return_when=FIRST_COMPLETED)
                    running |= {
                        pool.submit(self._run, batch) for batch in islice(batches, len(finished))
                    }
                    yield from (future.result() for future in finished)
            finally:
                pool.shutdown(cancel_futures=True)

    def _run(self, replications: Sequence[int]) -> Rows:
        while True:
            batch, shelf = self._tools()
            try:
                return {
                    "replication": np.asarray(replications),
                    **self._work(batch, shelf, replications),
                }
            except CapacityExceededError as overflow:
                self._grow(batch.kernels.capacity, overflow.args)

    def _tools(self) -> tuple[Batch, Shelf | None]:
        """This thread's, for the present capacity."""
        mine, experiment, capacity = self._worker, self.experiment, self.capacity
        if not hasattr(mine, "device"):
            mine.device, mine.capacity = next(self._devices), None
        if mine.capacity != capacity:
            compiled = kernels.kernels_for(
                experiment.config, capacity, self.layout.width, mine.device
            )
            shared = experiment.policies and not experiment.draw
            mine.shelf = _burn_ins.shelf_for(experiment.config, capacity) if shared else None
            mine.batch, mine.capacity = Batch(experiment, compiled), capacity
        return mine.batch, mine.shelf

    def _work(self, batch: Batch, shelf: Shelf | None, replications: Sequence[int]) -> Rows:
        if not self.experiment.policies:
            return batch.read(replications)
        kept = shelf.kept_attempt if shelf else {}
        key = tuple(replications), batch.kernels
        burn_ins = shelf.burn_ins.get(key) if shelf else None
        if burn_ins is None:
            burn_ins = batch.find_burn_ins(replications, kept)
            if shelf:
                _burn_ins.keep(shelf, key, burn_ins)
        return batch.simulate(replications, [kept[number] for number in replications], burn_ins)

    def _grow(self, exceeded: Capacity, names: Sequence[str]) -> None:
        """Results do not depend on capacities, so only the batch that overflowed is run again."""
        with self._lock:
            if exceeded != self.capacity:
                return
            larger = capacities.doubled(exceeded, names)
            check_fits(self.experiment, larger)
            _log.warning(
                "The arrays for %s overflowed; compiling again with twice the room.",
                ", ".join(names),
            )
            _reserved.insert(0, larger)
            self.capacity = larger
