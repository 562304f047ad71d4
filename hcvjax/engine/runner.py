"""The runner is the way into the engine. It simulates any number of experiments together.

It takes what their checkpoints hold, and has workers simulate the rest in batches that mix them.
Meanwhile it values and saves what the workers have finished. An experiment that fails stops no
other.
"""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from hcvjax.engine.checkpoints import Checkpoints
from hcvjax.engine.orders import Order
from hcvjax.engine.pieces import in_frames
from hcvjax.engine.workers import Workers
from hcvjax.model.simulation import Reading
from hcvjax.outcomes.results import Results
from hcvjax.setup.experiment import Experiment

# This is called with a stage's name, the replications done, and their total.
Progress = Callable[[str, int, int], None]
_OF_MANY_PLACES = "Draws of all countries"
# Valuing few replications takes nearly as long as valuing many. So the unfinished experiments are
# valued and saved only so often, and a little less often for each one more.
_SECONDS_BETWEEN_CHECKPOINTS = 10.0
_SECONDS_FOR_EACH = 0.25


def fill(orders: Sequence[Order], progress: Progress) -> Generator[Order, None, None]:
    """Simulate the orders, and yield each as soon as it is finished or has failed."""
    report = _Stages(orders, progress).report
    report(orders[:1])
    for order in orders:
        order.load()
    # Only what is left is checked against memory, since larger machines may have done the rest.
    frames = in_frames([x for x in orders if x.left])
    report([x for x in orders if not x.left])
    yield from (x for x in orders if not x.left)
    unsaved: dict[Order, None] = {}
    saved_at = -np.inf
    try:
        for frame in frames:
            with closing(Workers(frame).results()) as batches:
                for changed in batches:  # An empty one gives `progress` a chance to stop the run.
                    unsaved |= dict.fromkeys(changed)
                    wait = _SECONDS_BETWEEN_CHECKPOINTS + _SECONDS_FOR_EACH * len(unsaved)
                    is_time = bool(changed) and time.monotonic() - saved_at > wait
                    for order in [x for x in unsaved if is_time or not x.left]:
                        del unsaved[order]
                        order.settle()
                        yield from () if order.left else [order]
                    saved_at = time.monotonic() if is_time else saved_at
                    report(changed)
    finally:
        for order in unsaved:
            order.settle()


class _Stages:
    """Progress is told by stage, which is all the experiments of one name, or of many places."""

    def __init__(self, orders: Sequence[Order], progress: Progress) -> None:
        self._progress = progress
        self._orders: dict[str, list[Order]] = {}
        self._latest: list[str] = []
        for order in orders:
            self._orders.setdefault(self._name_of(order), []).append(order)

    def report(self, changed: Sequence[Order]) -> None:
        """Tell of these orders' stages, or of the latest again if there are none."""
        self._latest = list(dict.fromkeys(map(self._name_of, changed))) or self._latest[-1:]
        for name in self._latest:
            orders = self._orders[name]
            if total := sum(len(x.experiment.replications) for x in orders):
                self._progress(name, total - sum(x.left for x in orders), total)

    @staticmethod
    def _name_of(order: Order) -> str:
        return _OF_MANY_PLACES if order.experiment.keeps else order.experiment.name


class Engine:
    """An engine fills a study's orders, going on from `checkpoints` where it has them."""

    def __init__(
        self, checkpoints: Checkpoints | None = None, progress: Progress | None = None
    ) -> None:
        self.checkpoints = checkpoints
        self.progress = progress or (lambda *_: None)

    def simulate(self, experiment: Experiment) -> Results:
        """Return the results of every replication under every policy."""
        return self.simulate_all([experiment])[0]

    def simulate_all(self, experiments: Sequence[Experiment]) -> list[Results]:
        """Return each experiment's results. Together they fill more lanes than each would alone."""
        return [x.results() for x in self.fill(experiments)]

    def read(self, experiment: Experiment) -> dict[str, np.ndarray]:
        """Return the counts after one burn-in for each replication, by the names in `Reading`."""
        (order,) = self.fill([experiment])
        return dict(zip(Reading._fields, order.rows["reading"].T, strict=True))

    def simulate_shard(self, experiments: Sequence[Experiment], shard: int, shards: int) -> None:
        """Simulate one of so many shares of the work, into the checkpoints.

        Whole countries are dealt out if there are enough, as each is then fitted only once.
        """
        countries = list(dict.fromkeys(x.config.country for x in experiments))
        if len(countries) >= shards:
            self.fill([x for x in experiments if x.config.country in countries[shard::shards]])
            return

        def share_of(replications: range) -> range:
            first, end = (len(replications) * x // shards for x in (shard, shard + 1))
            return replications[first:end]

        self.fill([replace(x, replications=share_of(x.replications)) for x in experiments])

    def fill(self, experiments: Sequence[Experiment]) -> list[Order]:
        """Return a finished order for each experiment. Raise as soon as one fails that may not."""
        orders = [Order(x, self.checkpoints) for x in experiments]
        with closing(fill(orders, self.progress)) as ended:
            for order in ended:
                if order.error and not order.may_fail:
                    raise order.error
        return orders

    @contextmanager
    def as_one_task(self, name: str, simulations: int) -> Iterator["Engine"]:
        """Yield an engine whose experiments are reported as one task, of about so much work."""
        yield _Task(self.checkpoints, self.progress, name, simulations)
        self.progress(name, simulations, simulations)


class _Task(Engine):
    """An engine that adds up the progress of its experiments, and stops just short of the total."""

    def __init__(
        self, checkpoints: Checkpoints | None, progress: Progress, name: str, total: int
    ) -> None:
        def report(stage: str, done: int, _: int) -> None:
            self._done[stage] = done
            share = sum(self._done.values()) / sum(len(x.replications) for x in self._under_way)
            simulated = int(share * sum(x.simulations for x in self._under_way))
            progress(name, min(self._finished + simulated, total - 1), total)

        super().__init__(checkpoints, report)
        self._finished = 0
        self._under_way: Sequence[Experiment] = ()
        self._done: dict[str, int] = {}

    def fill(self, experiments: Sequence[Experiment]) -> list[Order]:
        self._under_way, self._done = experiments, {}
        orders = super().fill(experiments)
        self._finished += sum(x.simulations for x in experiments)
        return orders
