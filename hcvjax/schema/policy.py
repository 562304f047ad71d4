"""Policies, which the engine runs, and scenarios: a policy with the conditions that it ran in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from hcvjax._errors import series_of
from hcvjax.schema.config import AccountingName, Config, Treatment
from hcvjax.schema.levers import CURRENT, Levers, TitledLevers
from hcvjax.schema.validation import validated

TITLE_OF_CURRENT_CARE = "Current care"
TITLE_OF_UNNAMED_STRATEGY = "Your strategy"
_LABEL_OF_CURRENT_CARE = f"{CURRENT} (status quo)"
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
class Policy:
    """A policy carries all that it does: the paper's rounds, or a strategy's levers."""

    treatment: str  # Its name in the tables.
    uptake: float
    coverage: tuple[float, ...]  # Each round has one, from year 0 to the programme's end.
    transmission: bool
    is_status_quo: bool = False
    # A strategy lays these over the setting's care. A policy of rounds has none.
    levers: Levers | None = field(default=None, hash=False)
    own_title: str = field(default="", compare=False)  # A strategy is shown by this.
    is_trimmed: bool = field(default=False, compare=False)  # The run made it from a wasteful one.

    @property
    def is_strategy(self) -> bool:
        return self.levers is not None

    @property
    def label(self) -> str:
        """Return the text by which the CSV files know this policy."""
        has_uptake = not self.is_strategy and self.treatment != "none"
        words = f"{self.treatment} {self._percent}" if has_uptake else self.treatment
        if self.is_status_quo:
            return f"{words} (status quo)"
        # A user's name must not pass for the status quo's label.
        return f"{words} (yours)" if words == _LABEL_OF_CURRENT_CARE else words

    @property
    def title(self) -> str:
        """Return the text that a reader sees in a table or a legend."""
        if self.is_strategy:
            return self.own_title or self.treatment
        title = self.schedule_title
        title += "" if self.treatment == "none" else f", {self._percent} uptake"
        return f"{title} (status quo)" if self.is_status_quo else title

    @property
    def schedule_title(self) -> str:
        return self.schedule_in_words.removeprefix("a ").capitalize()

    @property
    def camp_years(self) -> list[int]:
        """Return the years of the programme that have a round."""
        return [year for year, coverage in enumerate(self.coverage) if coverage]

    @property
    def is_annual(self) -> bool:
        """Say whether its rounds come every year, and not as camps."""
        return self.treatment == "annual" or bool(set(self.coverage) - {0, 1})

    @property
    def is_named(self) -> bool:
        """Say whether it has a name of its own. If not, it is known by the years of its camps."""
        return self.is_strategy or self.treatment != _name_of_camps(self.camp_years)

    @property
    def family(self) -> str:
        """Return the name that is shared by the policies which a figure draws alike."""
        if self.is_status_quo:
            return "Status quo"
        if self.is_named:
            return self.title if self.is_strategy else self.schedule_title
        count = len(self.camp_years)
        return f"{count} camp{'' if count == 1 else 's'}"

    @property
    def schedule_in_words(self) -> str:
        years = self.camp_years
        if not years:
            return "no treatment"
        if self.is_annual:
            return "annual treatment"
        return f"camps in years {series_of(years)}" if years[1:] else f"a camp in year {years[0]}"

    @property
    def in_words(self) -> str:
        """Return the text that stands for this policy inside a sentence."""
        if self.is_strategy:
            return "current care" if self.is_status_quo else f"\u201c{self.title}\u201d"
        if self.treatment == "none":
            return "no treatment"
        return f"{self.schedule_in_words} at {self._percent} uptake"

    @property
    def content(self) -> dict[str, Any]:
        """Return, as plain data, everything about it that decides a simulation."""
        levers = None if self.levers is None else self.levers.model_dump(mode="json")
        return {
            "uptake": self.uptake,
            "coverage": self.coverage,
            "transmission": self.transmission,
            "levers": levers,
        }

    @property
    def _percent(self) -> str:
        return f"{self.uptake * 100:.10g}%"

    def at(self, uptake: float) -> Self:
        """Return the same rounds at another uptake, as a policy that is not the status quo."""
        return replace(self, uptake=uptake, is_status_quo=False)


# This policy adds nothing to the setting's care. It runs in the years before a programme.
NO_ROUNDS = Policy("none", 0.0, (), transmission=True)


def annual(config: Config, uptake: float, first_coverage: float) -> Policy:
    """Return yearly rounds whose coverage rises evenly from `first_coverage` to 1."""
    years = config.programme_years
    coverage = tuple(first_coverage + (1 - first_coverage) * j / years for j in range(years + 1))
    return Policy("annual", uptake, coverage, config.transmission)


def camps(config: Config, uptake: float, years: tuple[int, ...], name: str | None = None) -> Policy:
    """Return rounds with full coverage in these years, and none between."""
    coverage = tuple(float(year in years) for year in range(config.programme_years + 1))
    name = name or (_name_of_camps(years) if years else "none")
    return Policy(name, uptake if years else 0.0, coverage, config.transmission)


def _name_of_camps(years: Iterable[int]) -> str:
    return "camps " + "+".join(map(str, sorted(years)))


def status_quo(config: Config) -> Policy:
    """Return the annual treatment against which the paper's rounds are valued."""
    policy = annual(config, config.status_quo.uptake, config.status_quo.first_round_coverage)
    return replace(policy, is_status_quo=True)


def strategies(config: Config, plans: Mapping[str, Levers] | None = None) -> list[Policy]:
    """Return current care, and then the named `plans`: by default the configured strategies."""
    current = Policy(CURRENT, 0.0, (), config.transmission, True, Levers(), TITLE_OF_CURRENT_CARE)
    policies = [current]
    for name, levers in (config.named_strategies if plans is None else plans).items():
        title = (levers.title if isinstance(levers, TitledLevers) else None) or name
        if levers is config.strategy and config.strategy.name != name and not config.strategy.title:
            title = TITLE_OF_UNNAMED_STRATEGY
        while title in (x.title for x in policies):
            title += " (another)"
        own = Levers.model_construct(**levers.stated_levers())
        policies.append(Policy(name, 0.0, (), config.transmission, False, own, title))
    return policies


def policy_of(config: Config, treatment: Treatment) -> Policy:
    """Return the rounds that a treatment's keys describe."""
    if treatment.camp_years is None:
        return annual(config, treatment.uptake, treatment.first_round_coverage)
    name = None if treatment.name in ("camps", "annual", "none") else treatment.name
    return camps(config, treatment.uptake, treatment.camp_years, name)


def with_status_quo(config: Config, policies: list[Policy]) -> list[Policy]:
    """Return each policy once, led by the status quo of each kind of transmission among them."""
    kinds = dict.fromkeys(policy.transmission for policy in policies)
    bases = [replace(status_quo(config), transmission=kind) for kind in kinds]
    plain = [replace(base, is_status_quo=False) for base in bases]
    return list(dict.fromkeys(bases + [policy for policy in policies if policy not in plain]))


@dataclass(frozen=True)
class Scenario:
    policy: Policy
    accounting: AccountingName = "standard"
    swept: tuple[str, ...] = ()  # Overrides that tell its job from the rest of a sweep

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
                "is_trimmed": policy.is_trimmed,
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
