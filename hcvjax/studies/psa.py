"""How sure is the decision? A probabilistic sensitivity analysis, with the value of information."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hcvjax import economics
from hcvjax._errors import HcvjaxError
from hcvjax.economics._information import evpi_without_noise
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Job, named_treatment
from hcvjax.inputs.config import Config, check_camps
from hcvjax.inputs.policy import Policy, camps, policy_of
from hcvjax.inputs.study import PsaStudy
from hcvjax.report import overview
from hcvjax.report import psa as page
from hcvjax.report.document import Report
from hcvjax.studies.distributions import Sampler, keys_of
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    Tables,
    comparing,
    reading_of,
    require_standard_accounting,
)
from hcvjax.studies.tables import tabulate

_FEWEST_DRAWS = 10
_THRESHOLDS = np.arange(41) / 20  # times the setting's willingness to pay


def plan(config: Config) -> list[Experiment]:
    """Rejection is the engine's search for a burn-in, with new parameters at every attempt."""
    study = config.study
    assert isinstance(study, PsaStudy)
    require_standard_accounting(config)
    sampler = Sampler(config)
    if config.replications < _FEWEST_DRAWS or not sampler.distributions:
        raise HcvjaxError(
            f"replications: study=psa needs at least {_FEWEST_DRAWS} draws, of at least one "
            "distribution; ask for more"
        )
    fixed = replace(
        comparing(config, [_policy(config, x) for x in study.treatments]),
        room_for=(sampler.highest(),),
    )
    if len(fixed.policies) < 2:
        raise HcvjaxError(
            "study.treatments: nothing differs from the status quo; add a treatment or change "
            "treatment.uptake"
        )
    return [
        replace(fixed, name="Draws", draw=sampler.config),
        replace(fixed, name="Noise", replications=range(FRESH, FRESH + study.noise_replications)),
    ]


def _policy(config: Config, treatment: str | tuple[int, ...]) -> Policy:
    if isinstance(treatment, str):
        return policy_of(config, named_treatment(config, treatment, "study.treatments"))
    check_camps("study.treatments", treatment, config.programme_years)
    return camps(config, config.treatment.uptake, treatment)


def _costs_and_effects(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Named so that R reads the header unchanged."""
    names = [
        "status_quo" if x.is_status_quo else x.treatment.replace(" ", "_").replace("+", "_")
        for x in results.experiment.policies
    ]
    costs, effects = (
        results.standard[f"population_{name}_discounted"] for name in ("cost", "qalys")
    )
    return pd.DataFrame(costs, columns=names), pd.DataFrame(effects, columns=names)


def _noise(drawn: Results, fixed: Results, wtp: float) -> pd.DataFrame:
    """Splits the variance of each strategy's NMB between the parameters and the simulation."""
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


def analyse(config: Config, drawn: Results, fixed: Results) -> Tables:
    sampler, wtp = Sampler(config), config.setting.willingness_to_pay_per_qaly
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
        name: [key for key in keys_of(x) if key in parameters]
        for name, x in sampler.distributions.items()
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


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    drawn, fixed = results
    tables = tabulate(drawn) | analyse(job.config, drawn, fixed)
    reading = reading_of(job.config, tables)
    labels = reading.scenarios["scenario"].tolist()
    view = page.Psa(
        reading,
        dict(zip(tables["costs"].columns, labels, strict=True)),
        economics.plane(tables["costs"], tables["effects"], "status_quo"),
    )
    tried = int(drawn.attempts.sum()) if job.config.setting.antibody_interval else None
    sections = [
        *view.sections(tried),
        *overview.sections(reading, labels, overview.best_of(reading, labels)),
    ]
    return Findings(
        tables, Report("How sure is the decision?", view.answer(), sections, view.glance())
    )
