"""A policy of rounds or a strategy, as studies name it and the engine runs it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from hcvjax._errors import series_of
from hcvjax.schema.config import Config, Treatment
from hcvjax.schema.levers import CURRENT

# A name of the user's own is shown as it was typed.
_TITLES = {
    CURRENT: "Current care",
    "custom": "Your strategy",
    "screen_adults": "Screen adults",
    "reach_injectors": "Reach people who inject",
    "safer_clinics": "Safer clinics",
    "combined": "Screen, reach and prevent",
}


@dataclass(frozen=True)
class Policy:
    """`coverage` has a value for each round, from year 0 to the programme's end."""

    treatment: str
    uptake: float
    coverage: tuple[float, ...]
    transmission: bool
    is_status_quo: bool = False
    is_strategy: bool = False  # then it has no rounds, and `treatment` is its name

    @property
    def label(self) -> str:
        """As in the CSV files."""
        has_uptake = not self.is_strategy and self.treatment != "none"
        words = f"{self.treatment} {self._percent}" if has_uptake else self.treatment
        return f"{words} (status quo)" if self.is_status_quo else words

    @property
    def title(self) -> str:
        """As a reader sees it, in a table or a legend."""
        if self.is_strategy:
            return _TITLES.get(self.treatment, self.treatment)
        title = self.schedule_title
        title += "" if self.treatment == "none" else f", {self._percent} uptake"
        return f"{title} (status quo)" if self.is_status_quo else title

    @property
    def schedule_title(self) -> str:
        return self.schedule_in_words.removeprefix("a ").capitalize()

    @property
    def camp_years(self) -> list[int]:
        """The years of its rounds."""
        return [year for year, coverage in enumerate(self.coverage) if coverage]

    @property
    def is_named(self) -> bool:
        """Or else it is known only by the years of its camps."""
        return self.is_strategy or self.treatment != _name_of_camps(self.camp_years)

    @property
    def family(self) -> str:
        """Shared by policies that a figure draws alike."""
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
        if self.treatment == "annual" or set(self.coverage) - {0, 1}:
            return "annual treatment"
        return f"camps in years {series_of(years)}" if years[1:] else f"a camp in year {years[0]}"

    @property
    def in_words(self) -> str:
        if self.is_strategy:
            return "current care" if self.treatment == CURRENT else f"\u201c{self.title}\u201d"
        if self.treatment == "none":
            return "no treatment"
        return f"{self.schedule_in_words} at {self._percent} uptake"

    @property
    def _percent(self) -> str:
        return f"{self.uptake * 100:.10g}%"

    def at(self, uptake: float) -> Self:
        return replace(self, uptake=uptake, is_status_quo=False)


def annual(config: Config, uptake: float, first_coverage: float) -> Policy:
    """Coverage rises evenly from `first_coverage` in year 0 to 1 in the last year."""
    years = config.programme_years
    coverage = tuple(first_coverage + (1 - first_coverage) * j / years for j in range(years + 1))
    return Policy("annual", uptake, coverage, config.transmission)


def camps(config: Config, uptake: float, years: tuple[int, ...], name: str | None = None) -> Policy:
    """Full coverage in the given years, and none between."""
    coverage = tuple(float(year in years) for year in range(config.programme_years + 1))
    name = name or (_name_of_camps(years) if years else "none")
    return Policy(name, uptake if years else 0.0, coverage, config.transmission)


def _name_of_camps(years: Iterable[int]) -> str:
    return "camps " + "+".join(map(str, sorted(years)))


def status_quo(config: Config) -> Policy:
    policy = annual(config, config.status_quo.uptake, config.status_quo.first_round_coverage)
    return replace(policy, is_status_quo=True)


def strategies(config: Config) -> list[Policy]:
    """Current care first."""
    return [
        Policy(name, 0.0, (), config.transmission, is_status_quo=name == CURRENT, is_strategy=True)
        for name in (CURRENT, *config.named_strategies)
    ]


def policy_of(config: Config, treatment: Treatment) -> Policy:
    if treatment.camp_years is None:
        return annual(config, treatment.uptake, treatment.first_round_coverage)
    name = None if treatment.name in ("camps", "annual", "none") else treatment.name
    return camps(config, treatment.uptake, treatment.camp_years, name)


def with_status_quo(config: Config, policies: list[Policy]) -> list[Policy]:
    """Each policy once, led by the status quo of each kind of transmission among them."""
    kinds = dict.fromkeys(policy.transmission for policy in policies)
    bases = [replace(status_quo(config), transmission=kind) for kind in kinds]
    plain = [replace(base, is_status_quo=False) for base in bases]
    return list(dict.fromkeys(bases + [policy for policy in policies if policy not in plain]))
