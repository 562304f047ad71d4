"""Calibration to several years, its uncertainty, and the settings that were fitted so."""

from pathlib import Path

import numpy as np
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.engine.runner import Engine
from hcvjax.outcomes.measures import measured
from hcvjax.running.job import load
from hcvjax.running.single import plan
from hcvjax.schema.calibration import Measure
from hcvjax.schema.policy import strategies
from hcvjax.setup import demography
from hcvjax.studies.calibrate.problem import Problem, problem_of
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import config_of, simulate, standard_errors_apart, values_of

OWN = "setting.calibration.observations.own"


def test_counts_by_age_add_up_to_each_years_reading_and_start_as_the_survey():
    config = config_of("setting=pakistan", "strategy=combined")
    results = simulate(config, strategies(config), range(12), years_by_age=(0, 4, 10))
    totals = {x: results.by_age[x].sum(axis=-1) for x in ("alive", "antibody", "viraemic")}
    years = results.years[:, :, [0, 4, 10]]
    assert (totals["alive"] == years["population"]).all()
    assert totals["antibody"] / totals["alive"] == pytest.approx(years["antibody_prevalence"])
    assert totals["viraemic"] / totals["alive"] == pytest.approx(years["rna_prevalence"])
    for youngest, oldest, surveyed in ((0, 20, 0.0165), (20, 30, 0.0351), (30, None, 0.0758)):
        band = Measure(
            outcome="rna_prevalence", year=2015, from_age_years=youngest, to_age_years=oldest
        )
        assert standard_errors_apart(measured(results, band)[:, 0], surveyed) < 4


def test_births_follow_their_path():
    path = "setting.people.births_per_1000_per_year={2016:40,2018:40,2022:0}"
    config = config_of("setting=pakistan", path)
    years = simulate(config, strategies(config)).years[:, 0]
    people = (years["population"][:, 1:] + years["population"][:, :-1]) / 2
    expected = [40, 40, 40, 30, 20, 10, 0, 0, 0, 0]
    assert (1000 * years["births"][:, 1:] / people).mean(axis=0) == pytest.approx(expected, abs=0.2)
    with pytest.raises(HcvjaxError, match="needs a calendar"):
        load(path)


def test_pakistan_is_believable():
    """Against the UN's population, and WHO's deaths of 2022, to which only 2016 was matched."""
    result = hcvjax.run("setting=pakistan", "strategy=current", "programme_years=15")
    real = result.tables["real"].set_index("calendar_year")
    assert real.loc[2021:2022, "population"].mean() == pytest.approx(243.7e6, rel=0.01)
    assert 1 / 1.5 < real.loc[2021:2023, "liver_deaths"].mean() / 24_847 < 1.5
    spending = result.tables["budget"].query("category == 'total'")["cost"].max()
    assert 0.0001 < spending / (220e6 * 383_000) < 0.002  # of GDP
    setting = config_of("setting=pakistan").setting
    assert demography.project(setting, 33).alive[-180] / 40_000 * 220 == pytest.approx(
        331, rel=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["punjab", "pakistan", "lim2018", "georgia2015"])
def test_the_shipped_settings_meet_their_own_targets(setting, monkeypatch):
    monkeypatch.setattr(Problem, "corners", lambda _: ())  # spares compiling for the bounds
    problem = problem_of(config_of(f"setting={setting}"))
    found = problem.sample(Engine(), "check", {}, range(100))[0].mean(axis=0)
    assert (abs(np.log(found / problem.wanted)) < 1.96 * problem.log_sd).all()


@pytest.mark.slow
def test_a_known_rate_is_recovered_and_a_psa_carries_its_interval():
    """Infections are all but in proportion to the rate, so their spreads must match."""
    truth = config_of("setting=georgia2015", "setting.clinics.infection_probability=0.0008")
    results = simulate(truth, strategies(truth), range(500, 600))
    count = measured(results, Measure(outcome="infections", year=2016)).mean()
    Path("own.yaml").write_text(
        "calibration:\n  observations:\n"
        f"    a: {{outcome: infections, year: 2016, value: {count}, "
        f"interval: [{count / 1.3}, {count * 1.3}]}}\n"
        "    b: {outcome: population, year: 2018, value: 4.1e6, interval: [4e6, 4.2e6]}\n"
    )
    few = "study={burn_ins:60,gradient_burn_ins:60,confirmation_burn_ins:400}"
    fit = hcvjax.run(
        "setting=georgia2015", "setting_file=own.yaml", "study=calibrate", few, "hydra.run.dir=fit"
    )
    (found,) = fit.tables["calibration_parameters"].itertuples()
    standard_error = (results.years["infections"][:, 0, 2].mean() * 37) ** -0.5  # of 60 and 100
    assert abs(np.log(found.fitted / 0.0008)) < 4 * standard_error
    assert found.log_sd == pytest.approx(np.log(1.3) / 1.96, rel=0.2)
    assert "misses some" in fit.answer[0]
    assert "misses the observation b" in Path("fit/report.html").read_text(encoding="utf-8")

    psa = hcvjax.run(
        *("setting_file=fit/calibrated.yaml", "study=psa", "strategy.clinic_risk_reduction=0.5"),
        *("replications=200", "study.noise_replications=2", "programme_years=2"),
    )
    drawn = np.log(psa.tables["parameters"]["clinics.infection_probability"])
    assert abs(np.log(drawn.std() / found.log_sd)) < 4 / np.sqrt(2 * 200)  # 4 standard errors
    assert "fitted_parameters" in set(psa.tables["evppi"]["parameters"])


@pytest.mark.slow
def test_a_fit_that_is_far_from_its_only_observation_fails_and_writes_no_setting():
    far = "{outcome:infections,year:2015,value:10,interval:[8,12]}"
    few = "study={burn_ins:8,gradient_burn_ins:8,confirmation_burn_ins:400,max_trials:2}"
    observations = "setting.calibration.observations={}", f"{OWN}={far}"
    with pytest.raises(HcvjaxError, match=r"not under 0\.2 \(own .* for 10 \(8 to 12\)"):
        hcvjax.run("setting=georgia2015", "study=calibrate", few, *observations, "hydra.run.dir=a")
    assert not Path("a/calibrated.yaml").exists()


def test_fitted_parameters_are_drawn_together_unless_one_has_its_own_distribution():
    def draws(*overrides):
        job = load("setting=pakistan", "study=psa", *overrides)
        sampler = Sampler(job.config, job.study.distributions)
        keys = job.config.setting.calibration.uncertainty.keys
        return np.log(values_of(sampler, 800)[list(keys)].to_numpy())

    fit, joint = config_of("setting=pakistan").setting.calibration.uncertainty, draws()
    assert joint.std(axis=0) == pytest.approx(fit.log_sd, rel=4 / 40)  # 4 standard errors
    assert np.corrcoef(joint.T) == pytest.approx(np.array(fit.correlation), abs=4 / 800**0.5)
    own = draws("study.distributions.clinic_infection.unless_fitted=false")
    assert own[:, 0].std() == pytest.approx(0.1, rel=4 / 40)


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ("outcome:rna_prevalence,year:2010,value:0.1,interval:[0,0.2]", "from 2016 to 2075"),
        ("outcome:rna_prevalence,year:2020,value:3,interval:[2,4]", "write 0.04 for 4%"),
        ("outcome:infections,year:2020,value:5,interval:[2,4]", "inside its interval"),
        ("outcome:infections,year:2020,value:3,interval:[2,4],to_age_years:9", "not counted by"),
        ("outcome:deaths,year:2020,value:3,interval:[2,4]", "liver_deaths"),
        ("outcome:infections,year:2020,value:3", "interval: a value is missing"),
    ],
)
def test_a_bad_observation_gets_one_line(observation, message):
    with pytest.raises(HcvjaxError, match=message):
        plan(load("setting=pakistan", "study=calibrate", f"{OWN}={{{observation}}}"))


@pytest.mark.parametrize(
    "overrides",
    [
        "setting.start=burn_in",
        "setting.survey.rna_prevalence=0.03",
        "setting.survey.antibody_prevalence=0.05",
        "setting.survey.from_age_years=[0,40] setting.survey.rna_prevalence=[0.01,0.05]",
        "setting.people.births_per_1000_per_year=30",
        "study=calibrate setting.calibration.targets.incidence_per_person_year=0.001",
        "study=calibrate setting_file=own.yaml",
        "setting.survey.injector_antibody_prevalence=0.45",
        "setting.survey.stage_shares.f0=0.24 setting.survey.stage_shares.f1=0.28",
        "study=calibrate setting.real_population=12000000",
        "study=calibrate setting.survey.year=2024",
        "study=psa setting_file=own.yaml",
    ],
)
def test_edits_of_the_released_pakistan_still_run(overrides):
    Path("own.yaml").write_text("survey: {antibody_prevalence: 0.02, rna_prevalence: 0.01}")
    job = load("setting=pakistan", *overrides.split())
    assert plan(job)
    if "calibrate" in overrides:
        assert not problem_of(job.config).observations
