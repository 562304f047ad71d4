"""One row of a comparison: a policy, with the conditions that it ran in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from hcvjax.schema.config import AccountingName
from hcvjax.schema.policy import Policy


@dataclass(frozen=True)
class Scenario:
    policy: Policy
    accounting: AccountingName = "standard"
    swept: tuple[str, ...] = ()  # the overrides that tell its job from the rest of a sweep

    @property
    def conditions(self) -> str:
        """Only scenarios with the same conditions can be compared."""
        parts = [] if self.policy.transmission else ["no transmission"]
        if self.accounting == "published":
            parts.append("published accounting")
        return "; ".join([*parts, *self.swept])

    @property
    def label(self) -> str:
        """As in the tables' first column."""
        return "; ".join(filter(None, [self.policy.label, self.conditions]))

    @property
    def title(self) -> str:
        """As a reader sees it."""
        return "; ".join(filter(None, [self.policy.title, self.conditions]))

    @property
    def in_words(self) -> str:
        """As part of a sentence."""
        words = self.policy.in_words
        return f"{words} ({self.conditions})" if self.conditions else words

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Of what `dataclasses.asdict` gave."""
        policy = Policy(**stored["policy"] | {"coverage": tuple(stored["policy"]["coverage"])})
        return cls(policy, stored["accounting"], tuple(stored["swept"]))
