"""The configuration holds every key of a run but its study's own."""

from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hcvjax._errors import KeyedError, series_of
from hcvjax.model.state.clock import LONGEST_PROGRAMME_YEARS
from hcvjax.schema import lever_checks
from hcvjax.schema.declarations import declaration_of
from hcvjax.schema.fields import (
    About,
    CalendarYear,
    HowMany,
    KeyGroup,
    Needs,
    Share,
    Text,
    WholeYears,
    as_list,
)
from hcvjax.schema.levers import CURRENT, NO_CARE, Strategy, TitledLevers
from hcvjax.schema.quantities import count, whole_years
from hcvjax.schema.setting import Setting

AccountingName = Literal["standard", "published"]
UNNAMED_STRATEGY = "custom"
HIGHEST_DISCOUNT_RATE = 0.2


def _modest(rate: float) -> float:
    if rate > HIGHEST_DISCOUNT_RATE:
        raise ValueError(f"{rate:g} is over {HIGHEST_DISCOUNT_RATE:.0%} a year; write 0.03 for 3%")
    return rate


DiscountRate = Annotated[Share, AfterValidator(_modest)]


class Treatment(KeyGroup):
    name: Annotated[Text, About("Name of the schedule")]
    uptake: Annotated[Share, About("Infections that treatment can reach")]
    camp_years: Annotated[
        Annotated[tuple[WholeYears, ...], as_list] | None,
        About("Years of the programme with a camp"),
    ]
    first_round_coverage: Annotated[Share, About("Coverage of the first annual round")]


class StatusQuo(KeyGroup):
    uptake: Annotated[Share, About("Infections that the status quo can reach")]
    first_round_coverage: Annotated[Share, About("Coverage of the status quo's first round")]


class Economics(KeyGroup):
    accounting: Annotated[AccountingName, About("Way of counting outcomes")]
    cost_discount_rate_per_year: Annotated[
        DiscountRate, About("Discount rate for costs", "fraction a year")
    ]
    health_discount_rate_per_year: Annotated[
        DiscountRate, About("Discount rate for health", "fraction a year")
    ]
    follow_up_years: Annotated[WholeYears, About("Time simulated after the programme")]
    # None gives it wherever the setting has figures for work.
    return_on_investment: Annotated[bool | None, About("The return on investment is given")] = None


class EngineOptions(KeyGroup):
    batch_size: Annotated[HowMany | None, About("Simulations that a thread advances at once")]
    workers: Annotated[Annotated[int, count(1, 1024)] | None, About("Threads that simulate")]
    shards: Annotated[int, count(1, 10_000), About("Cluster jobs that share a study")]
    compile_cache: Annotated[bool, About("Compiled kernels are kept between runs")]


class Config(KeyGroup):
    """A configuration is resolved: a file or a country acts through the values that it gave."""

    setting_file: Annotated[Text | None, About("Setting file", changes_results=False)]
    replications: Annotated[HowMany, About("Simulations of each policy")]
    seed: Annotated[int, count(0, 2**32 - 1), About("Seed of the random numbers")]
    transmission: Annotated[bool, About("Infection spreads during the programme")]
    programme_years: Annotated[
        int, whole_years(1, LONGEST_PROGRAMME_YEARS), About("Length of the programme")
    ]
    status_quo: Annotated[StatusQuo, About("Status quo", needs=Needs.ROUNDS)]
    setting: Annotated[Setting, About("Setting")]
    treatment: Annotated[Treatment, About("Rounds of treatment", needs=Needs.ROUNDS)]
    economics: Annotated[Economics, About("Economics")]
    engine: Annotated[EngineOptions, About("Engine", changes_results=False)]
    country: Annotated[Text | None, About("Country", changes_results=False)] = None
    start_year: Annotated[CalendarYear | None, About("First year of the programme")] = None
    horizon_year: Annotated[CalendarYear | None, About("Last year of transmission")] = None
    uncertainty: Annotated[
        Literal["chance", "inputs"], About("What differs between replications")
    ] = "chance"
    goal_year: Annotated[CalendarYear, About("Year in which WHO's goals are judged")] = 2030
    strategy_file: Annotated[Text | None, About("Strategy file", changes_results=False)] = None
    strategy: Annotated[Strategy, About("Strategy")] = Field(default_factory=Strategy)
    strategies: Annotated[dict[str, TitledLevers], About("Named strategies")] = Field(
        default_factory=dict
    )

    @property
    def compares_strategies(self) -> bool:
        """Say whether the run compares strategies. If not, it compares the paper's rounds."""
        return bool(self.strategies or self.strategy.stated())

    @property
    def named_strategies(self) -> dict[str, TitledLevers]:
        """Return what each strategy changes of the setting's care. The key `strategy` is last."""
        name = self.strategy.name
        if name in (None, CURRENT):
            name = UNNAMED_STRATEGY if self.strategy.stated_levers() else None
        return self.strategies | ({name: self.strategy} if name else {})

    @property
    def draws_inputs(self) -> bool:
        """Say whether each replication has its own draw of the uncertain inputs."""
        return self.uncertainty == "inputs"

    @property
    def has_care(self) -> bool:
        """Say whether diagnosis, or any lever, has to be simulated."""
        setting = self.setting
        return (
            self.compares_strategies or setting.tracks_diagnosis or setting.current_care != NO_CARE
        )

    @property
    def first_calendar_year(self) -> int | None:
        """Return the programme's first year, or None if the setting has no calendar."""
        return self.start_year or self.setting.survey_year

    @property
    def years_before_programme(self) -> int:
        """Return the length of the burn-in, or the years from the survey to the programme."""
        if self.start_year and self.setting.survey_year:
            return self.start_year - self.setting.survey_year
        return self.setting.burn_in_years

    @property
    def years_after_programme(self) -> int:
        """Return for how long transmission goes on after the programme's last year."""
        years = self.economics.follow_up_years
        if self.horizon_year and self.first_calendar_year:
            last_year = self.first_calendar_year + self.programme_years - 1
            return max(years, self.horizon_year - last_year)
        return years

    @property
    def simulated_years(self) -> int:
        """Return the years from day 0 until transmission stops."""
        return self.years_before_programme + self.programme_years + self.years_after_programme

    @property
    def years_until_own_care(self) -> int:
        """Return the years from day 0 until a strategy ends, and the setting's own care resumes."""
        if self.horizon_year:
            return self.years_before_programme + self.programme_years
        return self.simulated_years

    def year_numbered(self, years_from_day_0: int) -> int:
        """Return the calendar year that ends then, or with no calendar the programme's year."""
        first_year = self.first_calendar_year or 1
        return first_year + years_from_day_0 - self.years_before_programme - 1

    def key_of_strategy(self, name: str) -> str:
        """Return the key under which the user would change one of the named strategies."""
        return "strategy" if self.named_strategies[name] is self.strategy else f"strategies.{name}"

    def reads(self, key: str) -> bool:
        """Say whether this run reads the key at all, so that varying it can tell anything."""
        has = {
            Needs.BURN_IN: self.setting.start == "burn_in",
            Needs.SURVEY: self.setting.start == "survey",
            Needs.DIAGNOSIS: self.setting.tracks_diagnosis,
            Needs.CARE: self.has_care,
            Needs.ROUNDS: not self.compares_strategies,
        }
        declared = SCHEMA.at(key)
        return declared is None or all(has[need] for need in declared.needs)

    @model_validator(mode="after")
    def _care_is_possible(self) -> Self:
        if self.start_year:
            lever_checks.check_start_year(self.setting, self.start_year)
        lever_checks.check_levers(self.setting, "setting.care", self.setting.care)
        for name, levers in self.named_strategies.items():
            if levers is self.strategy and name in self.strategies:
                raise KeyedError("strategy.name", f"the file has a {name} too; give another name")
            key = self.key_of_strategy(name)
            lever_checks.check_name(key, name)
            if levers.title is not None:
                lever_checks.check_title(f"{key}.title", levers.title)
            lever_checks.check_levers(self.setting, key, levers)
        if self.compares_strategies and self.economics.accounting == "published":
            raise KeyedError(
                "economics.accounting",
                "published accounting is for the paper's rounds alone; use standard with a "
                "strategy",
            )
        return self

    @model_validator(mode="after")
    def _horizon_follows_the_start(self) -> Self:
        if self.horizon_year is None:
            return self
        if self.first_calendar_year is None:
            raise KeyedError(
                "horizon_year",
                "this setting has no calendar; use economics.follow_up_years, or start from a "
                "survey with a setting.survey.year",
            )
        if self.horizon_year < self.first_calendar_year:
            raise KeyedError(
                "horizon_year",
                f"{self.horizon_year} is before the programme, which starts in "
                f"{self.first_calendar_year}; give that year or a later one",
            )
        return self

    @model_validator(mode="after")
    def _return_has_figures(self) -> Self:
        work = self.setting.work
        lacking = [x for x in ("employed_share", "gdp_per_worker") if not getattr(work, x)]
        if self.economics.return_on_investment and lacking:
            raise KeyedError(
                "economics.return_on_investment",
                f"{self.setting.name} has no figures for work; give "
                f"{series_of(f'setting.work.{x}' for x in lacking)}, or leave the return out",
            )
        return self

    @model_validator(mode="after")
    def _camps_fit(self) -> Self:
        check_camps("treatment.camp_years", self.treatment.camp_years or (), self.programme_years)
        return self


SCHEMA = declaration_of(Config)  # Every key but a study's can be looked up here.


def deciding_results(values: dict[str, Any], prefix: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return a configuration's plain values, without the keys declared to change no result."""
    kept = {}
    for name, value in values.items():
        key = (*prefix, str(name))
        if _changes_results(key):
            kept[name] = deciding_results(value, key) if isinstance(value, dict) else value
    return kept


@lru_cache(maxsize=4096)  # Every draw's keys are looked up for its checkpoint.
def _changes_results(key: tuple[str, ...]) -> bool:
    declared = SCHEMA.at(key)
    return declared is None or declared.changes_results


def check_camps(key: str, camp_years: tuple[int, ...], programme_years: int) -> None:
    """Raise unless every camp falls in the programme, and at most one in a year."""
    if camp_years and max(camp_years) > programme_years:
        raise KeyedError(
            key,
            f"a camp in year {max(camp_years)} falls after the programme's end in year "
            f"{programme_years}; move the camp or raise programme_years",
        )
    if len(set(camp_years)) < len(camp_years):
        raise KeyedError(key, f"{list(camp_years)} repeats a year; list each year once")
