"""What a study asks of the engine."""

from collections.abc import Callable
from dataclasses import dataclass

from hcvjax.schema.config import Config
from hcvjax.schema.policy import Policy


@dataclass(frozen=True)
class Experiment:
    """Every policy in every replication. With no policies, one burn-in each and its reading."""

    name: str  # unique within a study: it names the progress bar and the checkpoints
    config: Config
    policies: tuple[Policy, ...]
    replications: range
    # The configuration of each (replication, attempt), where rates and prices are drawn.
    draw: Callable[[int, int], Config] | None = None
    # Other configurations to leave room for, so that they need no second compilation.
    room_for: tuple[Config, ...] = ()
    # The year of the reading, where that is not the burn-in's last.
    reading_year: int | None = None
    years_by_age: tuple[int, ...] = ()  # of the programme, at whose ends people are read by age
    both_accountings: bool = False

    @property
    def counts_as_published(self) -> bool:
        """Standard accounting is always done, and published on top of it."""
        return self.both_accountings or self.config.economics.accounting == "published"

    def config_of(self, replication: int, attempt: int) -> Config:
        return self.draw(replication, attempt) if self.draw else self.config
