"""An experiment is what a study asks of the engine."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hcvjax.schema.config import Config, deciding_results
from hcvjax.schema.policy import Policy


class Case(NamedTuple):
    """A case is all that one replication is told: a configuration, and the policies to run."""

    config: Config
    policies: tuple[Policy, ...] = ()

    @property
    def has_care(self) -> bool:
        """Say whether diagnosis, or any lever, has to be simulated."""
        return self.config.has_care or any(x.is_strategy for x in self.policies)

    @property
    def content(self) -> list[Any]:
        """Return, as plain data and in order, everything about it that decides a simulation."""
        values = deciding_results(self.config.model_dump(mode="json", warnings=False))
        return [values, [x.content for x in self.policies]]


@dataclass(frozen=True)
class Experiment:
    """Every policy runs in every replication. With none, each burn-in is only read."""

    name: str  # This names the progress bar, and the folder of its checkpoints.
    config: Config
    policies: tuple[Policy, ...]
    replications: range
    # Where inputs are drawn, this gives the case of each replication and attempt.
    draw: Callable[[int, int], Case] | None = None
    # The arrays leave room for these configurations, so that they need no second compilation.
    room_for: tuple[Config, ...] = ()
    reading_year: int | None = None  # By default the reading is taken when the burn-in ends.
    years_by_age: tuple[int, ...] = ()  # People are read by age at the ends of these years.
    both_accountings: bool = False

    @cached_property
    def case(self) -> Case:
        """Return the case as configured, before any draw."""
        return Case(self.config, self.policies)

    @property
    def counts_as_published(self) -> bool:
        """Say whether published accounting is done too. Standard accounting always is."""
        return self.both_accountings or self.config.economics.accounting == "published"

    def case_of(self, replication: int, attempt: int) -> Case:
        return self.draw(replication, attempt) if self.draw else self.case

    def fingerprint_of(self, replication: int, attempt: int) -> str:
        """Return a hash of one draw's inputs."""
        return hashlib.sha256(
            json.dumps(self.case_of(replication, attempt).content).encode()
        ).hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash that two experiments share only if a replication is the same in both.

        The first draw stands for the distributions, since any change in them or their order
        moves it.
        """
        first_draw = self.draw(0, 0).content if self.draw else None
        readings = self.reading_year, self.years_by_age, self.counts_as_published
        text = json.dumps([self.case.content, first_draw, readings])
        return hashlib.sha256(text.encode()).hexdigest()
