"""This module holds the options of `study=evidence`, plans its runs and draws its findings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.resolve import Inputs, resolve
from hcvjax.outcomes.measures import rows_by_age
from hcvjax.outcomes.results import Results
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Section
from hcvjax.schema.keys import with_values
from hcvjax.schema.quantities import count
from hcvjax.schema.setting import Setting
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.evidence import page
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.sources import SOURCES, Source
from hcvjax.studies.findings import Findings, comparing_plans, tabulate

_NEAR = 0.10  # A result with no interval agrees if ours is within this share of it.


class EvidenceStudy(Section):
    name: Literal["evidence"]
    people: Annotated[int, count(10_000, 10**8)]
    explain: bool

    def plan(self, config: Config) -> list[Experiment]:
        """Return an experiment for each source, and for each changed assumption if asked."""
        if config.setting != _shipped(SOURCES[0].setting) or not config.transmission:
            raise HcvjaxError(
                "study=evidence: each source runs in a setting of its own, unchanged; leave out "
                "`setting`, `country` and `transmission`"
            )
        if config.replications < 3:
            raise HcvjaxError("replications: study=evidence needs at least 3; ask for more")
        experiments = []
        for source, variant in self._runs():
            own = self._config(config, source)
            if variant != page.PREDICTION:
                changes = source.experiments[variant](own.setting)
                own = with_values(own, {"setting": with_values(own.setting, changes)})
            experiment = comparing_plans(own, source.strategies, f"{source.name}: {variant}")
            experiments.append(replace(experiment, years_by_age=rows_by_age(own, source.by_age)))
        return experiments

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        rows = [
            {"source": source.name, "experiment": variant, **_compared(claim, found)}
            for (source, variant), found in zip(self._runs(), results, strict=True)
            for claim in source.claims
        ]
        lookup = tabulate(results[0])
        table = lookup.tables["evidence"] = pd.DataFrame(rows)
        title = "Does the model predict what others found?"
        report = Report(title, page.answer(table), page.sections(table), page.glance(table))
        note = TableNote("Shares are fractions, and counts are of real people.")
        return Findings(lookup, report, sheets={"evidence": note})

    def _runs(self) -> Iterator[tuple[Source, str]]:
        """Yield each source with the name of each of its runs, the plain prediction first."""
        for source in SOURCES:
            for variant in (page.PREDICTION, *(source.experiments if self.explain else ())):
                yield source, variant

    def _config(self, config: Config, source: Source) -> Config:
        """Return the user's configuration with the source's own setting and keys."""
        setting = _shipped(source.setting)
        is_cohort = setting.people.size == setting.real_population
        size = {} if is_cohort else {"setting.people.size": self.people}
        plain = {
            "start_year": None,
            "economics.follow_up_years": 0,
            "economics.accounting": "standard",
        }
        own = config.model_copy(update={"setting": setting})
        return with_validated_values(own, plain | size | source.keys, "study=evidence")


@cache
def _shipped(name: str) -> Setting:
    """Return the setting of this name that comes with hcvjax."""
    overrides = [f"setting={name}"]
    return resolve(overrides, compose(overrides)).config.setting


def _compared(claim: Claim, results: Results) -> dict[str, Any]:
    """Return the row that sets a claim beside our estimate, with the verdict."""
    terms = claim.read(results)
    found = estimate(terms if np.isfinite(terms).all() else np.full_like(terms, np.nan))
    mean = float(found.mean)
    has_interval = np.isfinite(claim.low)
    agrees = (
        claim.low <= mean <= claim.high
        if has_interval
        else abs(mean / claim.published - 1) <= _NEAR
    )
    return {
        "result": claim.result,
        "is_share": claim.is_share,
        "published": claim.published,
        "published_low": claim.low,
        "published_high": claim.high,
        "mean": mean,
        "ci_low": float(found.ci_low),
        "ci_high": float(found.ci_high),
        "verdict": (page.AGREES if agrees else page.MISS) if claim.is_judged else page.NOT_JUDGED,
    }
