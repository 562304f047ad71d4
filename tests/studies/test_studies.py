import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.engine import kernels
from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.schema.config import Config
from hcvjax.schema.validation import validated
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.burn_ins import survey
from hcvjax.studies.draws.sampler import Sampler
from hcvjax.studies.findings import FRESH
from tests.helpers import QUICK, config_of, each_draw, standard_errors_apart, values_of

pytestmark = pytest.mark.slow
# Lower rates leave room on the default run's kernels for a study to raise them.
ROOMY = (*QUICK, "setting.injecting.start_probability_per_visit=2e-5")


def by_replication(result, outcome):
    return result.replications.pivot(index="replication", columns="scenario", values=outcome)


def test_a_scenario_is_paired_with_the_status_quo_of_the_same_transmission():
    result = hcvjax.run(*QUICK, "treatment=twice", "transmission=false", "replications=4")
    qalys, cost, nmb = (
        by_replication(result, x)
        for x in ("population_qalys_discounted", "population_cost_discounted", "nmb")
    )
    benefit = 341_901 * qalys - cost
    ours, base = "twice 50%; no transmission", "annual 10% (status quo); no transmission"
    assert nmb[ours].tolist() == pytest.approx((benefit[ours] - benefit[base]).tolist())
    row = result.summary.set_index(["scenario", "outcome"]).loc[ours, "nmb"]
    assert row["ci_high"] - row["mean"] == pytest.approx(3.1824 * nmb[ours].std() / 2, rel=1e-4)
    assert list(result.summary) == [
        "scenario",
        "treatment",
        "uptake",
        "transmission",
        "accounting",
        "outcome",
        "mean",
        "sd",
        "ci_low",
        "ci_high",
        "ui_low",
        "ui_high",
    ]
    assert not list(Path().iterdir())


def test_doing_less_than_the_status_quo_is_said_to_add_infections():
    answer = hcvjax.run(*QUICK, "treatment=none", "replications=4").answer
    assert re.search(r"Infections added: [\d,]+ ", " ".join(answer))
    assert answer[0].startswith("Keep annual treatment") and "is not cost-effective" in answer[0]


def test_uptake_gives_increments_ratios_and_the_critical_uptake():
    result = hcvjax.run(
        *QUICK,
        "study=uptake",
        "replications=3",
        "study.threshold_per_person=5000",
        "hydra.run.dir=out",
    )
    table, nmb = (
        result.tables["uptake"].set_index(["outcome", "uptake"]),
        by_replication(result, "nmb").mean(),
    )
    assert table.loc[("incremental_nmb", 0.7), "mean"] == pytest.approx(
        nmb["annual 70%"] - nmb["annual 50%"]
    )
    assert table.loc[("nmb_ratio", 0.5), "mean"] == pytest.approx(
        nmb["annual 50%"] / nmb["annual 50%; no transmission"]
    )
    steps = table.loc["incremental_nmb"]
    assert steps.index[steps["is_critical_uptake"]].tolist() == [
        steps.loc[steps["mean"] >= 5000, "mean"].idxmin()
    ]


def test_timing_is_against_annual_at_the_same_uptake():
    result = hcvjax.run(*QUICK, "study=timing", "study.uptakes=[0.3,0.9]", "replications=2")
    nmb, against = by_replication(result, "nmb"), by_replication(result, "nmb_vs_annual")
    assert len(nmb.columns) == 1 + 7 * 2
    assert against["end 30%"].tolist() == pytest.approx(
        (nmb["end 30%"] - nmb["annual 30%"]).tolist()
    )


@pytest.mark.other_versions
def test_paper_compares_every_published_cell(paper):
    table = paper.tables["comparison"]
    assert list(table) == [
        "table",
        "treatment",
        "uptake",
        "transmission",
        "outcome",
        "mean",
        "sd",
        "simulated",
        "simulated_sd",
        "relative_error",
    ]
    assert len(table) == 361 and table["relative_error"].notna().all()
    cell = table.query(
        "table == 'timing' and treatment == 'end' and uptake == 0.9 and outcome == 'patient_cost'"
    ).iloc[0]
    ours = by_replication(paper, "patient_cost")["end 90%; published accounting"].mean()
    assert cell["relative_error"] == pytest.approx(ours / 354_235 - 1)


def test_the_accounting_decides_between_a_late_camp_and_annual_treatment(paper):
    against = by_replication(paper, "nmb_vs_annual")
    assert against["end 90%"].max() < 0 < against["end 90%; published accounting"].min()


def test_the_shipped_published_cells_are_the_papers(shared, paper):
    pd.testing.assert_frame_equal(
        paper.tables["comparison"].iloc[:, :7], pd.read_csv(shared / "published/results.csv")
    )


def test_validation_reports_misses_as_misses(paper):
    checks = paper.tables["validation"].drop_duplicates("check").set_index("check")
    assert checks.loc["transfusion_risk", "mean"] == pytest.approx(0.004 * 0.74 * 3.914 / 0.023)
    assert checks.loc[
        ["transfusion_risk", "clinic_share", "births_per_1000"], "verdict"
    ].tolist() == ["miss", "miss", "agrees"]
    stay = np.array([0.117, 0.085, 0.120, 0.116])
    chain = np.diag(np.append(1 - stay, 1)) + np.diag(stay, 1)
    # Tolerance 4 standard errors, for two cohorts of 20,000.
    assert checks.loc["cirrhosis_at_20_years_share", "mean"] == pytest.approx(
        np.linalg.matrix_power(chain, 20)[0, 4], abs=4 * 0.0019
    )


def test_validate_runs_alone():
    result = hcvjax.run(
        *QUICK, "study=validate", "study={burn_ins:4,cohort_replications:2}", "replications=2"
    )
    assert result.answer[0].startswith("Of 11 checks")


CALIBRATE = (
    *ROOMY,
    "study=calibrate",
    "replications=2",
    "study={burn_ins:48,gradient_burn_ins:24,confirmation_burn_ins:400}",
    "setting.calibration.parameters.clinic_infection.bounds=[0.001,0.0055]",
    "setting.calibration.parameters.injecting_start.bounds=[1e-5,3.5e-5]",
)


def test_calibration_recovers_known_parameters_and_its_file_runs():
    """Tolerance 4 standard errors of the two means of 48 burn-ins, which is 6% and 8%."""
    truth = config_of(
        *QUICK,
        "setting.clinics.infection_probability=0.0025",
        "setting.injecting.start_probability_per_visit=3e-5",
    )
    found = survey(Engine(), Experiment("truth", truth, (), range(10_000, 10_200)))
    targets = ",".join(
        f"{name}:{found[name].mean()}"
        for name in ("incidence_per_person_year", "idu_prevalence", "antibody_prevalence")
    )
    result = hcvjax.run(
        *CALIBRATE,
        f"setting.calibration.targets={{{targets},rna_prevalence:null}}",
        "setting.calibration.parameters.needle_sharing.bounds=[0.35,0.47]",
        "hydra.run.dir=fit",
    )
    fitted = load("setting_file=fit/calibrated.yaml").config.setting
    assert fitted.clinics.infection_probability == pytest.approx(0.0025, rel=0.08)
    assert fitted.injecting.start_probability_per_visit == pytest.approx(3e-5, rel=0.06)
    assert result.tables["calibration_parameters"]["hardly_pinned"].tolist() == [False, False, True]
    again = hcvjax.run("setting_file=fit/calibrated.yaml", "replications=2")
    pd.testing.assert_frame_equal(again.summary, result.summary)


def test_calibration_fails_clearly_when_the_targets_are_out_of_reach():
    with pytest.raises(
        HcvjaxError, match=r"relative errors add to .* not under 0.2 .* widen the bounds"
    ):
        hcvjax.run(
            *CALIBRATE,
            "study={burn_ins:4,max_trials:2}",
            "setting.calibration.targets.rna_prevalence=0.5",
            "hydra.run.dir=fit",
        )
    assert not Path("fit/calibrated.yaml").exists()


def test_every_draw_is_a_valid_model_with_the_settings_mean():
    """Tolerance 4.5 standard errors."""
    job = load(
        "study=psa",
        "study.distributions.leaving_dc.sample_size=1",
        "setting.disease.probability_per_year.dc_to_death_later=0.9",
    )
    sampler = Sampler(job.config, job.study.distributions)
    for config, _ in each_draw(sampler, 300):
        validated(Config, config.model_dump())
    draws = values_of(sampler, 1500)
    means = sampler._means
    assert max(standard_errors_apart(draws[key], means[key]) for key in draws) < 4.5


@pytest.mark.other_versions
def test_psa_keeps_the_draws_asked_for_and_exports_plain_tables():
    before = len(kernels.in_memory)
    overrides = (
        *ROOMY,
        "study=psa",
        "replications=20",
        "study.noise_replications=5",
        "study.treatments=[annual,[0,10]]",
    )
    result = hcvjax.run(
        *overrides, "setting.burn_in.antibody_interval=[0.0295,0.032]", "hydra.run.dir=psa"
    )
    assert len(kernels.in_memory) <= max(before, 1)
    costs, effects, parameters = (
        pd.read_csv(f"psa/{name}.csv") for name in ("costs", "effects", "parameters")
    )
    assert list(costs) == list(effects) == ["status_quo", "annual", "camps_0_10"]
    assert len(costs) == len(parameters) == 20 and parameters.nunique().min() == 20
    assert effects.min().min() > 15  # absolute, and not a difference
    rows = result.replications[result.replications["treatment"] == "camps 0+10"]
    assert (
        rows["start_antibody_prevalence"].between(0.0295, 0.032).all()
        and rows["burn_in_attempts"].max() > 1
    )
    price = rows["population_cost_antivirals"] * rows["people"] / rows["treatments"]
    assert price.tolist() == pytest.approx(parameters["costs.per_course"].tolist())


def test_tornado_plots_net_benefit_with_separate_discount_rates():
    result = hcvjax.run(*ROOMY, "study=tornado", "replications=2", "hydra.run.dir=out")
    table, base = (
        result.tables["tornado"].set_index(["parameter", "end"])["mean"],
        result.replications.iloc[2:],
    )
    assert (
        table["health_discount_rate", "low"]
        > table["cost_discount_rate", "low"]
        > base["nmb"].mean()
    )
    extra = by_replication(result, "population_cost_antivirals_discounted").mean()
    assert base["nmb"].mean() - table["antiviral_price", "high"] == pytest.approx(
        extra["annual 50%"] - extra["annual 10% (status quo)"]
    )


def test_tornado_moves_a_surveys_values_and_keeps_shares_whole():
    job = load("study=tornado", "setting=pakistan", "setting.utilities.by_stage.f0_f3=0.9")
    settings = {x.name: x.config.setting for x in job.study.plan(job.config)}
    assert settings["utility_of_f0_to_f3, high"].utilities.by_stage.f0_f3 == 1
    stages = settings["share_in_late_stages, high"].survey.stage_shares
    assert (stages.f0, stages.f4) == pytest.approx((0.424 / 1.145, 0.12 / 1.145))
    assert not {"cost_of_a_drive, low", "survey_interval, low"} & settings.keys()


SCHEDULES = (
    *QUICK,
    "study=schedules",
    "programme_years=4",
    "study={max_camps:2,confirmation_replications:3}",
    "replications=2",
)


def test_schedules_tries_all_keeps_to_the_budget_and_confirms_on_fresh_replications():
    free = hcvjax.run(*SCHEDULES)
    search = free.tables["schedules"]
    assert len(search) == 5 + 10
    assert free.replications["replication"].min() == FRESH
    budget = search.query("camps == 2")["programme_spending"].median()
    winners = (
        hcvjax.run(*SCHEDULES, f"study.budget={budget}", "hydra.run.dir=out")
        .tables["winners"]
        .set_index(["camps", "aim"])
    )
    affordable = search[
        (search["camps"] == 2) & (search["programme_spending"] <= budget)
    ].set_index("scenario")
    for aim in ("nmb", "infections_averted"):
        assert winners.loc[(2, aim), "scenario"] == affordable[aim].idxmax()
        assert winners.loc[(2, aim), "mean"] != winners.loc[(2, aim), "in_search"]


def test_a_budget_that_nothing_fits_is_an_answer():
    assert "The cheapest" in hcvjax.run(*SCHEDULES, "study.budget=1", "hydra.run.dir=out").answer[1]


def test_budget_and_goals_follow_from_the_trajectories():
    result = hcvjax.run(*QUICK, "replications=1")
    years = result.trajectories.query("uptake == 0.5").set_index("year")
    budget = result.tables["budget"].query("uptake == 0.5").set_index(["year", "category"])["cost"]
    assert budget[3, "antivirals"] == pytest.approx(
        years.loc[3, "treatments"] * 19_000 * 27_743_338 / years.loc[0, "population"]
    )
    assert budget[3].drop("total").sum() == pytest.approx(budget[3, "total"])
    fall = (
        result.tables["goals"]
        .query("uptake == 0.5 and goal == 'fall_in_infections'")["mean"]
        .item()
    )
    assert fall == pytest.approx(1 - years.loc[10, "infections"] / years.loc[0, "infections"])


def test_no_goal_is_judged_without_transmission_or_on_a_handful_of_deaths():
    off = hcvjax.run(*QUICK, "transmission=false", "replications=3").tables["goals"]
    off = off[off["goal"].str.startswith("fall")]
    assert set(off["verdict"]) == {"not judged without transmission"} and off["mean"].isna().all()
    result = hcvjax.run("replications=3", "hydra.run.dir=out")
    verdicts = result.tables["goals"].query("uptake == 0.1")["verdict"][:2]
    assert verdicts.tolist() == ["not met", "too few to tell"]
    section = Path("out/report.html").read_text(encoding="utf-8").split("<h2>WHO")[1]
    assert re.search(r"% more \(.*?\): not met", section) and not re.search(
        "\N{MINUS SIGN}[\\d,]+%", section
    )
