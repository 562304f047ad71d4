"""A study declares here what it needs of the layers below it, which never test for its name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Traits:
    """Traits are known before a study's code is imported, since that takes time."""

    takes_strategies: bool = False  # If not, it is about the paper's rounds alone.
    compares_presets: bool = False  # It runs the presets for a country that is given no policy.
    # The key `strategy` is only a part of the plans that it runs. It simulates even its first
    # experiments itself, so that all are shown as one task.
    searches_levers: bool = False
    takes_draws: bool = False  # If not, it holds every input at its value, whatever `uncertainty`.
    fits_transmission: bool = False  # It keeps every burn-in, and needs no earlier fit.
    # It runs several settings of its own, so the configured one does not describe its report.
    has_own_settings: bool = False
    # It runs the same keys in each country whose code this finds from its options. It is planned
    # for each of them, and writes tables of its own in place of the usual.
    countries_of: Callable[[Mapping[str, Any]], list[str]] | None = None
    # It runs the configured policies and no more, so its kernels can be compiled before it is
    # planned, and a sweep's own report covers it.
    is_plain_comparison: bool = False
    ignored_keys: tuple[str, ...] = ()  # It sets these for itself.
    in_their_place: str = ""  # The warning about those keys points to these options.
    rounds_keys: tuple[str, ...] = ()  # Options of its own that choose the paper's rounds.
    lever_groups: tuple[str, ...] = ()  # Options that hold levers, and so take new keys freely.

    @property
    def spans_countries(self) -> bool:
        return self.countries_of is not None


SCHEDULE_KEYS = ("treatment", "treatment.camp_years")
OF_A_SEARCH = Traits(
    takes_draws=True,
    takes_strategies=True,
    searches_levers=True,
    ignored_keys=(*SCHEDULE_KEYS, "treatment.uptake"),
    in_their_place="study.levers",
    lever_groups=("study.base",),
)
