"""An order gathers one experiment's replications, from its checkpoints and from the workers."""

from typing import NamedTuple

import jax
import numpy as np

from hcvjax._errors import cause_of
from hcvjax.engine.checkpoints import Checkpoints, Rows
from hcvjax.engine.trees import joined
from hcvjax.model.accounting.census import ByAge, Census
from hcvjax.model.accounting.published import PublishedTally
from hcvjax.model.accounting.tallies import Tallies
from hcvjax.model.simulation import Reading
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Valuation, records
from hcvjax.setup.experiment import Attempts, Experiment


class OfStart(NamedTuple):
    """What the kernels find once for a replication, whatever the policy."""

    reading: Reading | None = None  # An experiment with no policies has only this.
    census: Census | None = None
    census_as_published: Census | None = None


class OfPolicy(NamedTuple):
    tallies: Tallies
    as_published: PublishedTally | None
    by_age: list[ByAge]


class Simulated(NamedTuple):
    """Arrays that are in NumPy, with axes of replications and policies."""

    attempts: Attempts
    of_start: OfStart
    of_policy: OfPolicy | None


class Order:
    """`rows` has a row for each replication, in order, once none is `left` and it is settled."""

    def __init__(self, experiment: Experiment, checkpoints: Checkpoints | None = None) -> None:
        self.experiment = experiment
        self.rows: Rows = {}
        self.left = len(experiment.replications)
        self.error: Exception | None = None
        self.may_fail = bool(experiment.keeps)  # One of many places is then left out of the totals.
        self._checkpoints = checkpoints
        self._is_placed = np.zeros(self.left, bool)
        self._unvalued: list[Simulated] = []

    @property
    def waiting(self) -> list[int]:
        """Return the replications that no checkpoint held."""
        return list(np.asarray(self.experiment.replications)[~self._is_placed].tolist())

    def load(self) -> None:
        for rows in self._checkpoints.load(self.experiment) if self._checkpoints else ():
            self._place(rows)
        self.left = int((~self._is_placed).sum())

    def hears(self, news: list[Simulated] | Exception) -> bool:
        """Take more replications, or a failure. Say whether the order was still waiting for any."""
        if not self.left:
            return False
        if isinstance(news, Exception):
            self.fail(news)
        else:
            self._unvalued += news
            self.left -= sum(len(x.attempts) for x in news)
        return True

    def fail(self, error: Exception) -> None:
        self.error = error
        self.left = 0

    def settle(self) -> None:
        """Value what was added, and save it."""
        parts, self._unvalued = self._unvalued, []
        if not parts:
            return
        try:
            rows = _valued(self.experiment, joined(parts))
        except Exception as error:  # One experiment's fault must not cost the others their results.
            self.fail(error)
            return
        self._place(rows)
        if self._checkpoints:
            self._checkpoints.save(self.experiment, rows)

    def results(self) -> Results:
        if self.error:
            raise self.error
        return Results.of(self.experiment, self.rows).at_mean_prices()

    def kept_outcomes(self) -> RealOutcomes:
        """Return the real outcomes that the experiment `keeps`, or else why it failed."""
        if self.error:
            return RealOutcomes(self.experiment, {}, cause_of(self.error))
        return RealOutcomes(self.experiment, {x: self.rows[x] for x in self.experiment.keeps})

    def _place(self, rows: Rows) -> None:
        """Copy the rows of wanted replications to their places."""
        wanted = self.experiment.replications
        is_wanted = np.array([x in wanted for x in rows["replication"].tolist()], bool)
        index = (rows["replication"][is_wanted] - wanted.start) // wanted.step
        for name, part in rows.items():
            if name not in self.rows:
                self.rows[name] = np.zeros((len(wanted), *part.shape[1:]), part.dtype)
            raw = np.dtype((np.void, part.itemsize))  # NumPy would copy records field by field.
            self.rows[name].view(raw)[index] = part.view(raw)[is_wanted]
        self._is_placed[index] = True


def _valued(experiment: Experiment, simulated: Simulated) -> Rows:
    """Return a row of results for each replication that was simulated."""
    attempts, of_start, of_policy = simulated
    names = {"replication": attempts[:, 0], "attempts": attempts[:, 1] + 1}
    if of_start.reading:
        return names | {"reading": np.hstack(of_start.reading, dtype=np.int64)}
    assert of_start.census and of_policy
    values = Valuation(experiment, attempts, of_start.census, of_policy.tallies)
    rows = names | values.standard()
    if of_start.census_as_published and of_policy.as_published:
        rows["published"] = values.published(of_start.census_as_published, of_policy.as_published)
    if of_policy.by_age:
        counts = jax.tree.map(lambda *years: np.stack(years, axis=2), *of_policy.by_age)
        rows["by_age"] = records(counts._asdict(), np.int32)
    if not experiment.keeps:
        return rows
    real = RealOutcomes.of(Results.of(experiment, rows))
    return names | {name: real[name] for name in experiment.keeps}
