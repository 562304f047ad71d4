"""This module is the way into the engine.

It takes the replications that checkpoints hold, has workers simulate the rest, and gathers them all
in order.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import numpy as np

from hcvjax.engine.checkpoints import Checkpoints, Rows
from hcvjax.engine.workers import Workers
from hcvjax.model.simulation import Reading
from hcvjax.outcomes.results import Results
from hcvjax.setup.experiment import Experiment

# This is called with an experiment's name, the replications done, and their total.
Progress = Callable[[str, int, int], None]
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


class Engine:
    """The engine simulates experiments, going on from `checkpoints` where it has them."""

    def __init__(
        self, checkpoints: Checkpoints | None = None, progress: Progress | None = None
    ) -> None:
        self.checkpoints = checkpoints
        self.progress = progress or (lambda *_: None)

    def simulate(self, experiment: Experiment) -> Results:
        """Return the results of every replication under every policy."""
        rows = self._gather(experiment)
        del rows["replication"]
        return Results(experiment, published=rows.pop("published", None), **rows)

    @contextmanager
    def as_one_task(self, name: str, simulations: int) -> Iterator["Engine"]:
        """Yield an engine whose experiments are reported as one task, of about so much work.

        A simulation is one policy in one replication.
        """
        yield _Task(self.checkpoints, self.progress, name, simulations)
        self.progress(name, simulations, simulations)

    def read(self, experiment: Experiment) -> dict[str, np.ndarray]:
        """Return the counts after one burn-in for each replication, by the names in `Reading`."""
        return dict(zip(Reading._fields, self._gather(experiment)["reading"].T, strict=True))

    def _gather(self, experiment: Experiment) -> Rows:
        """Return a row for each of the experiment's replications, in their order."""
        wanted = experiment.replications
        table: Rows = {}
        done = np.zeros(len(wanted), bool)

        def place(rows: Rows) -> None:
            """Copy the rows of wanted replications to their places in the table."""
            ours = [
                row for row, number in enumerate(rows["replication"].tolist()) if number in wanted
            ]
            index = (rows["replication"][ours] - wanted.start) // wanted.step
            for name, part in rows.items():
                if name not in table:
                    table[name] = np.zeros((len(wanted), *part.shape[1:]), part.dtype)
                table[name][index] = part[ours]
            done[index] = True
            self.progress(experiment.name, int(done.sum()), len(wanted))

        self.progress(experiment.name, 0, len(wanted))
        for rows in self.checkpoints.load(experiment) if self.checkpoints else ():
            place(rows)
        if done.all():
            # Return before memory is checked, since larger machines may have made the checkpoints.
            return table
        unsaved: list[Rows] = []
        saved_at = -np.inf
        workers = Workers(experiment, np.asarray(wanted)[~done].tolist())
        try:
            with closing(workers.results()) as batches:
                for rows in batches:
                    if not rows:  # Nothing is ready, but `progress` gets a chance to stop the run.
                        self.progress(experiment.name, int(done.sum()), len(wanted))
                        continue
                    place(rows)
                    unsaved.append(rows)
                    if time.monotonic() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
                        self._save(experiment, unsaved)
                        saved_at = time.monotonic()
        finally:
            self._save(experiment, unsaved)
        return table

    def _save(self, experiment: Experiment, unsaved: list[Rows]) -> None:
        """Write the unsaved rows to the checkpoints, if there are any, and empty the list."""
        if self.checkpoints and unsaved:
            self.checkpoints.save(experiment, unsaved)
        unsaved.clear()


class _Task(Engine):
    """This engine adds up the progress of its experiments, and stops just short of the total."""

    def __init__(
        self, checkpoints: Checkpoints | None, progress: Progress, name: str, total: int
    ) -> None:
        def report(_: str, replications: int, __: int) -> None:
            progress(name, min(self._finished + replications * self._policies, total - 1), total)

        super().__init__(checkpoints, report)
        self._finished = 0
        self._policies = 0

    def simulate(self, experiment: Experiment) -> Results:
        self._policies = len(experiment.policies)
        results = super().simulate(experiment)
        self._finished += len(experiment.replications) * self._policies
        return results
