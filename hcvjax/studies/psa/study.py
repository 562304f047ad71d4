"""Declare the options of `study=psa`, plan its runs and draw its findings."""

import re
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hcvjax import economics
from hcvjax._errors import HcvjaxError
from hcvjax.economics._information import evpi_without_noise
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config, check_camps
from hcvjax.schema.fields import KeyGroup, WholeYears
from hcvjax.schema.policy import Policy, camps, policy_of
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.draws.distributions import Distribution
from hcvjax.studies.draws.information import FEWEST_DRAWS
from hcvjax.studies.draws.sampler import Sampler, held_still, with_draws
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    comparing,
    require_a_strategy,
    require_standard_accounting,
    tabulate,
)
from hcvjax.studies.options import Several, named_treatment
from hcvjax.studies.psa import page

_SHEETS = {
    "acceptability": TableNote(
        "WTP is in {money} a QALY, and EVPI in {money} a person. The rest are shares."
    ),
    "noise": TableNote("Net benefit a person, in {nmb_unit}."),
}
# The curves run from 0 to 2 times the setting's willingness to pay, in steps of a twentieth.
_THRESHOLDS = np.arange(41) / 20


class PsaStudy(KeyGroup):
    name: Literal["psa"]
    treatments: Annotated[tuple[str | tuple[WholeYears, ...], ...], Field(min_length=1)]
    noise_replications: Several
    distributions: dict[str, Distribution | None]

    def plan(self, config: Config) -> list[Experiment]:
        """Return an experiment that draws the parameters, and one that fixes them to measure noise.

        The engine's search for a burn-in does the rejecting, with new parameters at every attempt.
        """
        require_standard_accounting(config)
        sampler = Sampler(config, self.distributions)
        if config.replications < FEWEST_DRAWS or not sampler.groups:
            raise HcvjaxError(
                f"replications: study=psa needs at least {FEWEST_DRAWS} draws, of at least one "
                "distribution; ask for more"
            )
        rounds = [] if config.compares_strategies else [_policy(config, x) for x in self.treatments]
        fixed = comparing(held_still(config), rounds)
        if config.compares_strategies:
            require_a_strategy(config, self.name)
        if len(fixed.policies) < 2:
            raise HcvjaxError(
                "study.treatments: nothing differs from the status quo; add a treatment or change "
                "treatment.uptake"
            )
        drawn = with_draws(replace(fixed, name="Draws", config=config), self.distributions)
        fresh = range(FRESH, FRESH + self.noise_replications)
        return [drawn, replace(fixed, name="Noise", replications=fresh, room_for=drawn.room_for)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        drawn, fixed = results
        lookup = tabulate(drawn)
        sampler = drawn.experiment.draw
        assert isinstance(sampler, Sampler)
        lookup.tables.update(analyse(inputs.config, lookup.tables["parameters"], drawn, fixed))

        scenarios = lookup.scenarios
        view = page.Psa(lookup, dict(zip(lookup.tables["costs"].columns, scenarios, strict=True)))
        tried = int(drawn.attempts.sum()) if inputs.config.setting.antibody_interval else None
        focus = overview.best_of(lookup, scenarios)
        lookup.tables.update(explain.tables_of(engine, drawn, focus))
        sections = [
            *view.sections(tried, sampler.fitted.keys),
            *overview.sections(lookup, scenarios, focus),
        ]
        warnings = [
            f"study.distributions.{name} has no effect, as {cause}."
            for name, x in self.distributions.items()
            if x
            and any(key.startswith(f"study.distributions.{name}.") for key in inputs.user_keys)
            and (cause := _why_unused(x, sampler))
        ]
        title = "How sure is the decision?"
        report = Report(title, view.answer(), sections, view.glance(), warnings)
        return Findings(lookup, report, sheets=_SHEETS, uncertainty_titles=page.TITLES)


def _why_unused(distribution: Distribution, sampler: Sampler) -> str:
    """Return what draws all of a distribution's keys in its place, with the remedy, or nothing."""
    keys = set(distribution.keys)
    if keys <= set(sampler.intervals.keys):
        return f"its keys have intervals; change setting.intervals.{distribution.keys[0]} instead"
    if distribution.unless_fitted and keys <= set(sampler.fitted_keys):
        return "the fit's own uncertainty is used; set its unless_fitted to false to use it"
    return ""


def _policy(config: Config, treatment: str | tuple[int, ...]) -> Policy:
    """Return the policy of a treatment's name, or of a list of years with camps."""
    if isinstance(treatment, str):
        return policy_of(config, named_treatment(config, treatment, "study.treatments"))
    check_camps("study.treatments", treatment, config.programme_years)
    return camps(config, config.treatment.uptake, treatment)


def _costs_and_effects(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the discounted costs and QALYs, with a row for each draw and a column for each policy.

    The columns are named so that R reads the header unchanged.
    """
    names: list[str] = []
    for policy in results.experiment.policies:
        name = "status_quo" if policy.is_status_quo else re.sub(r"[ +]", "_", policy.treatment)
        while name in names:
            name += "_"
        names.append(name)
    costs, effects = (
        results.standard[f"population_{name}_discounted"] for name in ("cost", "qalys")
    )
    return pd.DataFrame(costs, columns=names), pd.DataFrame(effects, columns=names)


def _noise(drawn: Results, fixed: Results, wtp: float) -> pd.DataFrame:
    """Return the table that splits each net benefit's variance between parameters and chance."""
    runs = drawn, without_chance(drawn), fixed
    benefits = [economics.net_benefit(*_costs_and_effects(x), wtp) for x in runs]
    total, true, noise = (
        x.sub(x["status_quo"], axis=0).drop(columns="status_quo") for x in benefits
    )
    columns = {
        "nmb": total.mean(),
        "nmb_2.5%": true.quantile(0.025),
        "nmb_97.5%": true.quantile(0.975),
        "sd": total.std(),
        "noise_sd": noise.std(),
        "parameter_sd": np.sqrt((total.var() - noise.var()).clip(lower=0)),
    }
    return pd.DataFrame(columns).rename_axis("strategy").reset_index()


def analyse(config: Config, parameters: pd.DataFrame, drawn: Results, fixed: Results) -> Tables:
    """Return the study's own tables, from the runs with drawn and with fixed parameters."""
    wtp = config.setting.willingness_to_pay_per_qaly
    costs, effects = _costs_and_effects(without_chance(drawn))
    curves = economics.acceptability(costs, effects, wtp * _THRESHOLDS)
    curves["evpi_without_noise"] = evpi_without_noise(costs, effects, parameters, curves["wtp"])
    curves["evpi_of_noise_alone"] = economics.acceptability(
        *_costs_and_effects(fixed), curves["wtp"]
    )["evpi"]
    return {
        "costs": costs,
        "effects": effects,
        "acceptability": curves,
        "noise": _noise(drawn, fixed, wtp),
    }
