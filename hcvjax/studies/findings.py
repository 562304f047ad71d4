"""The form of every study, the findings that it hands back, and the pieces that most use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple, Protocol, cast

from hcvjax._errors import KeyedError, suggest
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import common_tables
from hcvjax.report.document import Report
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import AccountingName, Config
from hcvjax.schema.levers import Levers, Strategy, TitledLevers
from hcvjax.schema.policy import Policy, policy_of, strategies, with_status_quo
from hcvjax.schema.validation import validated
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.draws import information
from hcvjax.studies.draws.sampler import Sampler, with_draws
from hcvjax.studies.registry import STUDIES

FAILURES = "failures"  # A table of this name has a row for each part of a run that failed.
FRESH = 2**30  # Replications from this number on are never those of a main experiment.


class InputFile(NamedTuple):
    """A study may write a file that a later run can take under this configuration key."""

    key: str
    text: str
    more_overrides: tuple[str, ...] = ()  # That run needs these too, to give the same results.


@dataclass(frozen=True)
class Findings:
    lookup: Lookup
    report: Report
    files: dict[str, InputFile] = field(default_factory=dict)
    # These tables of the study's own get a sheet in the workbook.
    sheets: dict[str, TableNote] = field(default_factory=dict)
    uncertainty_titles: tuple[str, ...] = ()  # Sections of the report that vary the inputs.
    subtitle: str = ""  # The report has this in place of the usual one.


class Study(Protocol):
    """A study's fields are its options, whose defaults are in conf/study/."""

    @property
    def name(self) -> str: ...

    def plan(self, config: Config) -> list[Experiment]:
        """Return the experiments that need nothing but the configuration."""

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Any]) -> Findings:
        """Return the findings of those experiments, running more of them if need be.

        Each has given its `Results`, or else the `RealOutcomes` that it `keeps`.
        """

    def model_dump(self, *, mode: str = ...) -> dict[str, Any]: ...


def study_of(options: Mapping[str, Any]) -> Study:
    """Import the study that the options name, and return it with those options validated."""
    name = str(options.get("name"))
    if name not in STUDIES:
        raise KeyedError("study.name", f"no study is named {name}; {suggest(name, STUDIES)}")
    section = getattr(import_module(f"hcvjax.studies.{name}.study"), f"{name.title()}Study")
    return cast(Study, validated(section, options, within="study"))


def comparing(
    config: Config, policies: Sequence[Policy] = (), name: str = "Replications"
) -> Experiment:
    """Return the configured strategies, or else the rounds, beside the status quo.

    The rounds are the `policies`, or by default the configured treatment.
    """
    if config.compares_strategies:
        return comparing_plans(config, None, name)
    chosen = list(policies) or [policy_of(config, config.treatment)]
    return _experiment(name, config, with_status_quo(config, chosen))


def comparing_plans(config: Config, plans: Mapping[str, Levers] | None, name: str) -> Experiment:
    """Return current care beside the named plans, or beside the configured strategies if None."""
    policies = strategies(config, plans)
    if plans is not None and config.draws_inputs:  # A draw moves the levers of its configuration.
        named = {k: TitledLevers.model_construct(**x.stated_levers()) for k, x in plans.items()}
        config = config.model_copy(update={"strategies": named, "strategy": Strategy()})
    return _experiment(name, config, policies)


def _experiment(name: str, config: Config, policies: Sequence[Policy]) -> Experiment:
    experiment = Experiment(name, config, tuple(policies), range(config.replications))
    return with_draws(experiment) if config.draws_inputs else experiment


def tabulate(
    results: Results, accountings: Sequence[AccountingName] = (), *, against_annual: bool = False
) -> Lookup:
    """Return the tables that every run writes, by default under the configured accounting."""
    config = results.experiment.config
    tables, scenarios = common_tables(
        results, accountings or [config.economics.accounting], against_annual=against_annual
    )
    if isinstance(sampler := results.experiment.draw, Sampler):
        tables |= information.tables_of(sampler, results)
    setting = config.setting
    wtp = setting.willingness_to_pay_per_qaly
    return Lookup(tables, scenarios, setting.money, wtp, setting.real_population)


def require_standard_accounting(config: Config) -> None:
    """Raise unless the accounting is standard, as a study that chooses a policy needs."""
    if config.economics.accounting != "standard":
        raise KeyedError(
            "economics.accounting",
            "published accounting rewards infections, so it cannot choose between policies; use "
            "standard",
        )


def check_focus(config: Config, focus: str | None) -> None:
    """Raise unless the strategy that a report is to describe is among those configured."""
    names = config.named_strategies
    if focus is not None and focus not in names:
        remedy = suggest(focus, names) if names else "leave it out"
        raise KeyedError("study.focus", f"no strategy is named {focus}; {remedy}")


def require_a_strategy(config: Config, study: str) -> None:
    """Raise if no strategy is configured for the study to compare with current care."""
    if not config.named_strategies:
        raise KeyedError(
            "strategy",
            f"study={study} needs something to compare with current care; give a lever, a preset "
            "or a strategy_file",
        )
