"""An experiment is what a study asks of the engine."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Int, Shaped

from hcvjax.schema import drawn
from hcvjax.schema.config import Config, deciding_results
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import Policy

# A row names one draw, by its replication and the number of its attempt at a burn-in.
Attempts = Int[np.ndarray, "draws 2"]


def first_attempts(replications: Sequence[int]) -> Attempts:
    return np.column_stack([replications, np.zeros(len(replications), int)])


class Case(NamedTuple):
    """A case is a configuration and the policies to run. Its numbers may be `schema.drawn`."""

    config: Config
    policies: tuple[Policy, ...] = ()

    @property
    def has_care(self) -> bool:
        """Say whether diagnosis, or any lever, has to be simulated."""
        return self.config.has_care or any(x.is_strategy for x in self.policies)

    @property
    def fingerprint(self) -> str:
        """Return a hash of everything about it that decides a simulation, in order."""
        values = deciding_results(self.config.model_dump(mode="json", warnings=False))
        text = json.dumps([values, [x.content for x in self.policies]])
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def numbers(self) -> tuple[Config, tuple[Levers | None, ...]]:
        """Return the parts in which draws may differ."""
        return self.config, tuple(x.levers for x in self.policies)

    def with_numbers(self, config: Config, levers: tuple[Levers | None, ...]) -> "Case":
        each = zip(self.policies, levers, strict=True)
        return Case(config, tuple(replace(policy, levers=x) for policy, x in each))


class Draws(Protocol):
    """The inputs of an experiment whose replications each have their own."""

    def case_of(self, policies: tuple[Policy, ...], attempts: Attempts) -> Case:
        """Return one case with a draw for each attempt. No draw may depend on the others."""


class ListedDraws:
    """Draws that are given one by one, with their policies, from replication `first` on."""

    def __init__(self, cases: Sequence[Case], first: int = 0) -> None:
        self._case = cases[0]
        self._numbers = drawn.as_draws([x.numbers for x in cases])
        self._first = first

    def case_of(self, policies: tuple[Policy, ...], attempts: Attempts) -> Case:
        return self._case.with_numbers(*drawn.draws_of(self._numbers, attempts[:, 0] - self._first))


@dataclass(frozen=True, eq=False)  # It is hashed by identity, as a key for what is found of it.
class Experiment:
    """Every policy runs in every replication. With none, each burn-in is only read."""

    name: str  # This names the progress bar, and the folder of its checkpoints.
    config: Config
    policies: tuple[Policy, ...]
    replications: range
    draw: Draws | None = None  # None if the inputs are held still.
    # The arrays leave room for these configurations, so that they need no second compilation.
    room_for: tuple[Config, ...] = ()
    reading_year: int | None = None  # By default the reading is taken when the burn-in ends.
    years_by_age: tuple[int, ...] = ()  # People are read by age at the ends of these years.
    both_accountings: bool = False
    # One experiment among hundreds keeps only these of its real outcomes, and may fail alone.
    keeps: tuple[str, ...] = ()

    @cached_property
    def case(self) -> Case:
        """Return the case as configured, before any draw."""
        return Case(self.config, self.policies)

    @property
    def counts_as_published(self) -> bool:
        """Say whether published accounting is done too. Standard accounting always is."""
        return self.both_accountings or self.config.economics.accounting == "published"

    @property
    def judges_burn_ins(self) -> bool:
        """Say whether a replication tries burn-ins until one agrees with the survey."""
        return bool(self.policies and self.config.setting.antibody_interval)

    @property
    def simulations(self) -> int:
        """Return how many lanes it fills. A simulation is one policy in one replication."""
        return len(self.replications) * max(len(self.policies), 1)

    def case_of(self, attempts: Attempts) -> Case:
        return self.draw.case_of(self.policies, attempts) if self.draw else self.case

    def fingerprints_of(self, attempts: Attempts) -> Shaped[np.ndarray, " draws"]:
        """Return a hash of each draw's inputs."""
        case = self.case_of(attempts)
        held_still, arrays = drawn.split(case.numbers)
        common = case.with_numbers(*held_still).fingerprint.encode()
        rows = np.column_stack([np.zeros(len(attempts)), *arrays])
        return np.array([hashlib.sha256(common + x.tobytes()).hexdigest() for x in rows], "S")

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash of all that decides a replication, apart from what it draws."""
        kept = self.reading_year, self.years_by_age, self.counts_as_published, self.keeps
        text = json.dumps([self.case.fingerprint, bool(self.draw), kept])
        return hashlib.sha256(text.encode()).hexdigest()
