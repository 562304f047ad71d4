"""Declare the options of `study=validate`, plan its runs and draw its findings."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate, t_test
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.keys import with_values
from hcvjax.schema.policy import camps
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.burn_ins import survey
from hcvjax.studies.evidence.scoring import AGREES, MISS, is_near
from hcvjax.studies.findings import Findings, comparing, tabulate
from hcvjax.studies.options import Several
from hcvjax.studies.validate import page

SHEETS = {"validation": TableNote("Each check is in the unit of its name; shares are fractions.")}
_COHORT_AGE_YEARS = 35  # This age is assumed, as is the cohort's even spread over F0-F3.
_LARGEST_COHORT = 20_000
_CIRRHOSIS_YEARS = 20
_TRANSFUSION_SHARE_OF_CLINIC_RISK = 0.74  # This share is from Das et al.
_PAPERS_BURN_INS = 30  # The paper's t-tests are on this many burn-ins.
_SIGNIFICANCE = 0.05  # A t-test finds a clear difference if its p-value is below this.
_HALF_YEAR = 0.5  # People of one age in whole years are this much older on average.


class Reference(NamedTuple):
    """A reference is an outside figure, with what the paper's own model gave for it."""

    check: str
    reference: float
    source: str
    low: float = np.nan
    high: float = np.nan
    paper_mean: float = np.nan
    paper_sd: float = np.nan


_SOOD = "Sood 2018, as quoted by Das et al."
_CHAKRAVARTI = "Chakravarti 2013, as quoted by Das et al."
_SURVEYED = (
    Reference("antibody_prevalence", 0.036, _SOOD, 0.030, 0.042, 0.0357, 0.0075),
    Reference("rna_prevalence", 0.026, _SOOD, 0.020, 0.031, 0.0277, 0.0058),
    Reference("idu_prevalence", 0.001, _SOOD, paper_mean=0.001, paper_sd=0.0001),
    Reference("clinic_share", 0.741, _CHAKRAVARTI, paper_mean=0.736, paper_sd=0.029),
    Reference("needle_share", 0.257, _CHAKRAVARTI, paper_mean=0.264, paper_sd=0.029),
)
_OTHERS = (
    Reference("transfusion_risk", 0.806, "Das et al."),
    Reference(
        "life_expectancy_years", 65.25, "Aggarwal 2017, as quoted by Das et al.", paper_mean=64.3
    ),
    Reference(
        "life_expectancy_years", 68.5, "India in 2015, as quoted by Das et al.", paper_mean=67.3
    ),
    Reference("cirrhosis_at_20_years_share", 0.16, "Thein 2008", 0.14, 0.19),
    Reference("births_per_1000", 15, "Das et al."),
    Reference("deaths_per_1000", 6, "Das et al."),
)


class ValidateStudy(KeyGroup):
    name: Literal["validate"]
    burn_ins: Several
    cohort_replications: Several

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config), *cohorts(config, self)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        checks = analyse(engine, self, results)
        lookup = tabulate(results[0])
        lookup.tables["validation"] = checks

        scenarios = lookup.scenarios
        own = page.section(checks, self.burn_ins)
        assert own.table is not None
        sections = [own, *overview.sections(lookup, scenarios, scenarios[-1])]
        report = Report("Validation", [page.answer(checks)], sections, own.table.loc[:, :"Verdict"])
        return Findings(lookup, report, sheets=SHEETS)


def cohorts(config: Config, study: ValidateStudy) -> list[Experiment]:
    """Return two closed cohorts of patients: one for life expectancy, and one for cirrhosis.

    They leave room for the main experiment, so that they run on its kernels.
    """
    if config.setting.start != "burn_in" or config.setting.burn_in.years == 0:
        raise HcvjaxError(
            "study: this checks the paper's burn-in, and the setting has none; use "
            "setting=paper, or study=calibrate for your own targets"
        )
    closed: dict[str, Any] = {
        "people.size": min(config.setting.people.size, _LARGEST_COHORT),
        "people.births_per_1000_per_year": 0.0,
        "people.age_table.from_age_years": (_COHORT_AGE_YEARS, _COHORT_AGE_YEARS + 1),
        "people.age_table.shares": (1.0, 0.0),
        "clinics.infection_probability": 0.0,
        "injecting.start_probability_per_visit": 0.0,
    }
    living = {
        "start": "survey",
        "survey.from_age_years": (0,),
        "survey.stage_shares_by_age": None,
        "survey.antibody_prevalence": (1.0,),
        "survey.rna_prevalence": (1.0,),
        "survey.injecting_prevalence": 0.0,
        **{
            f"survey.stage_shares.{name}": 0.25 * (name in ("f0", "f1", "f2", "f3"))
            for name, _ in config.setting.survey.stage_shares
        },
    }
    progressing = {
        "people.life_table.from_age_years": (0,),
        "people.life_table.hazard_per_year": (0.0,),
        "burn_in.years": _CIRRHOSIS_YEARS,
        "burn_in.injectors_per_100000": 0.0,
        "burn_in.infections_per_100000": 1e5,
        "burn_in.antibody_interval": None,
    }
    variants = {
        name: with_values(config, {"setting": with_values(config.setting, closed | changes)})
        for name, changes in (("Life expectancy", living), ("Cirrhosis", progressing))
    }
    untreated = (camps(config, 0, ()),)
    replications = range(study.cohort_replications)
    return [
        Experiment(name, variant, untreated, replications, room_for=(config,))
        for name, variant in variants.items()
    ]


def analyse(engine: Engine, study: ValidateStudy, results: list[Results]) -> pd.DataFrame:
    """Run the burn-ins, and return the table of every check against its reference."""
    main, living, progressing = results
    config = main.experiment.config
    clinics = config.setting.clinics
    samples = survey(engine, Experiment("Burn-ins", config, (), range(study.burn_ins)))

    at_20 = progressing.years[:, 0, 0]
    early = np.sum([at_20[stage] for stage in ("f0", "f1", "f2", "f3")], axis=0)
    years = np.hstack([main.history.astype(main.years.dtype), main.years[:, 0, :1]])
    person_years = (years["population"][:, 1:] + years["population"][:, :-1]).sum(axis=1) / 2
    risk = (
        clinics.infection_probability
        * _TRANSFUSION_SHARE_OF_CLINIC_RISK
        * clinics.visits_per_person_year
    )
    deaths = years["other_deaths"] + years["liver_deaths"] + years["injecting_deaths"]
    years_left = living.standard["patient_life_years"][:, 0]
    samples |= {
        "transfusion_risk": np.array([risk / (clinics.transfusions_per_person_year or np.nan)]),
        "life_expectancy_years": _COHORT_AGE_YEARS + _HALF_YEAR + years_left,
        "cirrhosis_at_20_years_share": 1 - early / progressing.setting.people.size,
        "births_per_1000": 1000 * years["births"].sum(axis=1) / person_years,
        "deaths_per_1000": 1000 * deaths.sum(axis=1) / person_years,
    }
    return pd.DataFrame(
        [_check(x, samples[x.check], tested=x in _SURVEYED) for x in (*_SURVEYED, *_OTHERS)]
    )


def _check(reference: Reference, sample: np.ndarray, *, tested: bool) -> dict[str, Any]:
    """Return the row of one check, with its verdict and the rule that gave it."""
    found = {name: float(value) for name, value in estimate(sample)._asdict().items()}
    p_value, p_of_30 = (
        t_test(x, reference.reference) if tested else np.nan
        for x in (sample, sample[:_PAPERS_BURN_INS])
    )
    # With enough burn-ins a t-test rejects any model, so it gets only the paper's 30. An interval
    # decides in its place wherever the reference has one.
    rule = page.INSIDE if np.isfinite(reference.low) else page.TESTED if tested else page.NEAR
    if rule == page.TESTED:
        agrees = p_of_30 >= _SIGNIFICANCE
    else:
        agrees = is_near(found["mean"], reference.reference, reference.low, reference.high)
    tests = {"p_value": p_value, "p_value_first_30": p_of_30, "rule": rule}
    return reference._asdict() | found | tests | {"verdict": AGREES if agrees else MISS}
