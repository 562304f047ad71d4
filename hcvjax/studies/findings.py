"""What a study hands back, and the pieces that most studies share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.report.document import Report
from hcvjax.report.lookup import Lookup
from hcvjax.schema.config import Config
from hcvjax.schema.policy import Policy, policy_of, strategies, with_status_quo
from hcvjax.setup.experiment import Experiment

Tables = dict[str, pd.DataFrame]  # by the stem of their CSV file
# Replications from here on are never those of a main experiment.
FRESH = 2**30


@dataclass(frozen=True)
class Findings:
    lookup: Lookup
    report: Report
    files: dict[str, str] = field(default_factory=dict)


def comparing(
    config: Config, policies: Sequence[Policy] = (), name: str = "Replications"
) -> Experiment:
    """The policies, by default the configured one, beside the status quo; or the strategies."""
    if config.compares_strategies:
        return Experiment(name, config, tuple(strategies(config)), range(config.replications))
    chosen = list(policies) or [policy_of(config, config.treatment)]
    return Experiment(
        name, config, tuple(with_status_quo(config, chosen)), range(config.replications)
    )


def require_standard_accounting(config: Config) -> None:
    if config.economics.accounting != "standard":
        raise HcvjaxError(
            "economics.accounting: published accounting rewards infections, so it cannot choose "
            "between policies; use standard"
        )


def require_a_strategy(config: Config, study: str) -> None:
    if not config.named_strategies:
        raise HcvjaxError(
            f"strategy: study={study} needs something to compare with current care; give a lever, "
            "a preset or a strategy_file"
        )
