"""A scenario is one row of a comparison: a policy, with the conditions that it ran in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from hcvjax.schema.config import AccountingName
from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.schema.policy import TITLE_OF_CURRENT_CARE, TITLE_OF_UNNAMED_STRATEGY, Policy
from hcvjax.schema.validation import validated

# Folders from before version 0.3 stored no titles. Their reports showed these.
_EARLIER_TITLES = {
    CURRENT: TITLE_OF_CURRENT_CARE,
    "custom": TITLE_OF_UNNAMED_STRATEGY,
    "screen_adults": "Screen adults",
    "reach_injectors": "Reach people who inject",
    "safer_clinics": "Safer clinics",
    "combined": "Screen, reach and prevent",
}


@dataclass(frozen=True)
class Scenario:
    policy: Policy
    accounting: AccountingName = "standard"
    swept: tuple[str, ...] = ()  # These overrides tell its job from the rest of a sweep

    @property
    def conditions(self) -> str:
        """Return the conditions in words. Only scenarios that share them can be compared."""
        parts = [] if self.policy.transmission else ["no transmission"]
        if self.accounting == "published":
            parts.append("published accounting")
        return "; ".join([*parts, *self.swept])

    @property
    def label(self) -> str:
        """Return the text in the tables' first column."""
        return "; ".join(filter(None, [self.policy.label, self.conditions]))

    @property
    def title(self) -> str:
        """Return the text that a reader sees in a table or a legend."""
        return "; ".join(filter(None, [self.policy.title, self.conditions]))

    @property
    def in_words(self) -> str:
        """Return the text that stands for this scenario inside a sentence."""
        words = self.policy.in_words
        return f"{words} ({self.conditions})" if self.conditions else words

    def as_json(self) -> dict[str, Any]:
        """Return the plain data that a run's manifest stores."""
        policy = self.policy
        return {
            "policy": {
                "treatment": policy.treatment,
                "uptake": policy.uptake,
                "coverage": policy.coverage,
                "transmission": policy.transmission,
                "is_status_quo": policy.is_status_quo,
                "is_strategy": policy.is_strategy,
            },
            "accounting": self.accounting,
            "swept": self.swept,
            "title": policy.own_title,
            "levers": policy.content["levers"],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Return the scenario that this or an earlier version stored in a manifest."""
        values: dict[str, Any] = dict(
            stored["policy"], coverage=tuple(stored["policy"]["coverage"])
        )
        if values.pop("is_strategy", False):
            # A copy of hcvjax with a lever of its own writes tables that any other can open.
            levers = stored.get("levers") or {}
            known = {name: x for name, x in levers.items() if name in Levers.model_fields}
            values["levers"] = validated(Levers, known)
            values["own_title"] = stored.get("title", _EARLIER_TITLES.get(values["treatment"], ""))
        return cls(Policy(**values), stored["accounting"], tuple(stored["swept"]))
