"""This module holds the options of `study=psa`, plans its runs and draws its findings."""

import re
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hcvjax import economics
from hcvjax._errors import HcvjaxError
from hcvjax.economics._information import evpi_without_noise
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.treatments import named_treatment
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config, check_camps
from hcvjax.schema.fields import Section, Years
from hcvjax.schema.policy import Policy, camps, policy_of
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    comparing,
    require_a_strategy,
    require_standard_accounting,
    tabulate,
)
from hcvjax.studies.options import Several
from hcvjax.studies.psa import page
from hcvjax.studies.psa.distributions import Distribution, Sampler

_SHEETS = {
    "acceptability": TableNote(
        "WTP is in {money} a QALY, and EVPI in {money} a person. The rest are shares."
    ),
    "noise": TableNote("Net benefit a person, in {nmb_unit}."),
    "evppi": TableNote("WTP is in {money} a QALY, and EVPPI in {money} a person."),
}
_FEWEST_DRAWS = 10
# The curves run from 0 to 2 times the setting's willingness to pay, in steps of a twentieth.
_THRESHOLDS = np.arange(41) / 20


class PsaStudy(Section):
    name: Literal["psa"]
    treatments: Annotated[tuple[str | tuple[Years, ...], ...], Field(min_length=1)]
    noise_replications: Several
    distributions: dict[str, Distribution | None]

    def plan(self, config: Config) -> list[Experiment]:
        """Return an experiment that draws the parameters, and one that fixes them to measure noise.

        The engine's search for a burn-in does the rejecting, with new parameters at every attempt.
        """
        require_standard_accounting(config)
        sampler = Sampler(config, self.distributions)
        if config.replications < _FEWEST_DRAWS or not sampler.groups:
            raise HcvjaxError(
                f"replications: study=psa needs at least {_FEWEST_DRAWS} draws, of at least one "
                "distribution; ask for more"
            )
        rounds = [] if config.compares_strategies else [_policy(config, x) for x in self.treatments]
        fixed = replace(comparing(config, rounds), room_for=(sampler.highest(),))
        if config.compares_strategies:
            require_a_strategy(config, self.name)
        if len(fixed.policies) < 2:
            raise HcvjaxError(
                "study.treatments: nothing differs from the status quo; add a treatment or change "
                "treatment.uptake"
            )
        return [
            replace(fixed, name="Draws", draw=partial(sampler.case, fixed.policies)),
            replace(
                fixed, name="Noise", replications=range(FRESH, FRESH + self.noise_replications)
            ),
        ]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        drawn, fixed = results
        lookup = tabulate(drawn)
        sampler = Sampler(inputs.config, self.distributions)
        lookup.tables.update(analyse(inputs.config, sampler, drawn, fixed))

        scenarios = lookup.scenarios
        view = page.Psa(
            lookup,
            dict(zip(lookup.tables["costs"].columns, scenarios, strict=True)),
            economics.plane(lookup.tables["costs"], lookup.tables["effects"], "status_quo"),
        )
        tried = int(drawn.attempts.sum()) if inputs.config.setting.antibody_interval else None
        sections = [
            *view.sections(tried, sampler.fitted.keys),
            *overview.sections(lookup, scenarios, overview.best_of(lookup, scenarios)),
        ]
        warnings = [
            f"study.distributions.{name} has no effect, as the calibration's own uncertainty is "
            "used; set its unless_fitted to false to use it."
            for name, x in self.distributions.items()
            if x
            and set(x.keys) <= set(sampler.fitted.keys)
            and any(key.startswith(f"study.distributions.{name}.") for key in inputs.user_keys)
        ]
        title = "How sure is the decision?"
        report = Report(title, view.answer(), sections, view.glance(), warnings)
        return Findings(lookup, report, sheets=_SHEETS, uncertainty_titles=page.TITLES)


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
    benefits = [economics.net_benefit(*_costs_and_effects(x), wtp) for x in (drawn, fixed)]
    total, noise = (x.sub(x["status_quo"], axis=0).drop(columns="status_quo") for x in benefits)
    columns = {
        "nmb": total.mean(),
        "nmb_2.5%": total.quantile(0.025),
        "nmb_97.5%": total.quantile(0.975),
        "sd": total.std(),
        "noise_sd": noise.std(),
        "parameter_sd": np.sqrt((total.var() - noise.var()).clip(lower=0)),
    }
    return pd.DataFrame(columns).rename_axis("strategy").reset_index()


def analyse(config: Config, sampler: Sampler, drawn: Results, fixed: Results) -> Tables:
    """Return the study's own tables, from the runs with drawn and with fixed parameters."""
    wtp = config.setting.willingness_to_pay_per_qaly
    jobs = zip(drawn.experiment.replications, (drawn.attempts - 1).tolist(), strict=True)
    parameters = pd.DataFrame([sampler.values(*job) for job in jobs])
    parameters = parameters.loc[:, parameters.nunique() > 1]
    costs, effects = _costs_and_effects(drawn)
    curves = economics.acceptability(costs, effects, wtp * _THRESHOLDS)
    curves["evpi_without_noise"] = evpi_without_noise(costs, effects, parameters, curves["wtp"])
    curves["evpi_of_noise_alone"] = economics.acceptability(
        *_costs_and_effects(fixed), curves["wtp"]
    )["evpi"]
    groups = {
        name: [key for key in keys if key in parameters] for name, keys in sampler.groups.items()
    }
    evppi = [
        (name, wtp, economics.evppi(costs, effects, parameters, wtp, keys))
        for name, keys in groups.items()
        if keys
    ]
    return {
        "parameters": parameters,
        "costs": costs,
        "effects": effects,
        "acceptability": curves,
        "noise": _noise(drawn, fixed, wtp),
        "evppi": pd.DataFrame(evppi, columns=["parameters", "wtp", "evppi"]),
    }
