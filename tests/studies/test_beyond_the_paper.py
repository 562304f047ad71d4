"""The keys for injectors' deaths, the liver by age and the horizon, from a file to the report."""

import copy
import json
import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.engine import kernels
from hcvjax.inputs import setting_file
from hcvjax.inputs.python_data import python_data_of
from hcvjax.model.state.records import CASES
from hcvjax.running.job import load
from hcvjax.running.single import plan
from hcvjax.schema.policy import strategies
from hcvjax.setup.timetable import Timetable
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import job, standard_errors_apart, values_of

pytestmark = pytest.mark.slow
YOUNG = {"acute": 0.1, "f0": 0.5, "f1": 0.4, "f2": 0, "f3": 0, "f4": 0, "dc": 0, "hcc": 0}
OLD = {"acute": 0, "f0": 0.1, "f1": 0.1, "f2": 0.2, "f3": 0.2, "f4": 0.3, "dc": 0.1, "hcc": 0}
PLACE = {
    "start": "survey",
    "survey": {
        "year": 2025,
        "from_age_years": [0, 35],
        "diagnosed_share": 0.2,
        "injecting_prevalence": 0.005,
        "stage_shares_by_age": [YOUNG, OLD],
    },
    "injecting": {
        "duration_years": 10,
        "start_probability_per_visit": 2e-5,
        "sharing_probability": 0.03,
        "quit_on_treatment_probability": 0,
        "stops_at_random": True,
        "extra_deaths_per_year": 0.05,
        "opioid_therapy_death_ratio": 0.47,
    },
    "disease": {"fibrosis_pace": 0.6, "cured_dc_hazard_ratio": 0.5},
    "care": {"tests_per_person_year": 0.01, "start_probability": 0.4},
}
PLANS = {
    "therapy": {"opioid_therapy_coverage": 0.8},
    "screen": {"drives": {"all": {"share_per_year": 0.1}}, "start_probability": 0.9},
}
YEARS = ("programme_years=4", "horizon_year=2034")
BY_AGE = "setting.survey.stage_shares_by_age"


def place(**groups):
    changed = copy.deepcopy(PLACE)
    for group, values in groups.items():
        changed[group] = {k: x for k, x in (changed.get(group, {}) | values).items() if x != ...}
    return changed


def loaded(*overrides, setting=PLACE):
    return load(*YEARS, *overrides, data=python_data_of(setting, PLANS))


@cache
def run(*overrides):
    return hcvjax.run(*YEARS, "replications=6", *overrides, setting=PLACE, strategies=PLANS)


@pytest.mark.parametrize(
    ("overrides", "setting", "words"),
    [
        (["horizon_year=2024"], PLACE, "2024 is before the programme, which starts in 2025; give"),
        (["start_year=2035"], PLACE, "2034 is before the programme, which starts in 2035"),
        ([], place(survey={"year": None}), "horizon_year: .*no calendar; use economics.follow_up"),
        ([], place(survey={"stage_shares_by_age": [OLD]}), "has 1 sets of shares, but .* 2 bands"),
        ([], place(survey={"stage_shares_by_age": []}), "has 0 sets of shares"),
        ([], place(survey={"stage_shares": OLD}), "both are given; delete one"),
        ([f"{BY_AGE}.1.f4=0.5"], PLACE, r"by_age\.1: the shares add to 1\.2"),
        ([f"{BY_AGE}.1.f5=0.5"], PLACE, r"by_age\.1\.f5: unknown key"),
        ([f"{BY_AGE}.0.f0=0.2"], place(survey={"stage_shares_by_age": ...}), "give the whole list"),
        (["setting.survey.stage_shares.f4=0.029"], PLACE, "would go unused; give all eight"),
    ],
)
def test_bad_input_gets_one_line(overrides, setting, words):
    with pytest.raises(HcvjaxError, match=words) as raised:
        loaded(*overrides, setting=setting)
    assert "\n" not in str(raised.value)


def test_the_later_kind_of_stages_holds():
    typed = json.dumps(OLD).replace('"', "")
    survey = loaded(f"setting.survey.stage_shares={typed}").config.setting.survey
    assert [dict(x) for x in survey.stage_shares_of_bands] == [OLD]
    survey = loaded(f"{BY_AGE}.0={typed}").config.setting.survey
    assert [dict(x) for x in survey.stage_shares_of_bands] == [OLD, OLD]


def test_a_written_setting_with_stages_by_age_reads_back():
    config = loaded().config
    Path("written.yaml").write_text(setting_file.as_text(config, {}), encoding="utf-8")
    assert load("setting_file=written.yaml").config.setting == config.setting


@pytest.mark.parametrize(
    ("key", "value"), [("quit_on_treatment_probability", 0), ("opioid_therapy_death_ratio", 0.47)]
)
def test_deaths_from_injecting_bring_the_values_that_the_user_left_out(key, value):
    left_out, given = (loaded(setting=place(injecting={key: x})).config for x in (..., 1))
    assert [getattr(x.setting.injecting, key) for x in (left_out, given)] == [value, 1]


def test_therapys_effect_on_deaths_that_nobody_dies_is_warned_of():
    warnings = loaded(setting=place(injecting={"extra_deaths_per_year": ...})).inputs.warnings
    assert "opioid_therapy_death_ratio has no effect" in " ".join(warnings)


@pytest.mark.parametrize(
    ("overrides", "simulated", "running"),
    [
        ((), 10, 4),
        (("programme_years=12",), 12, 12),
        (("economics.follow_up_years=8",), 12, 4),
        (("economics.follow_up_years=8", "horizon_year=null"), 12, 12),
    ],
)
def test_own_care_resumes_when_the_strategy_ends(overrides, simulated, running):
    config = loaded(*overrides).config
    timetable = Timetable(config, strategies(config)[2], simulated + 1)
    assert config.simulated_years == simulated
    assert timetable.of("start_probability").tolist() == [0.9] * running + [0.4] * (
        simulated + 1 - running
    )
    assert not timetable.drives()["all"].share[running:].any()


@pytest.mark.parametrize(
    ("own", "changed", "place_on_resuming"),
    [
        ({}, {"share_per_year": 0.2}, 0.85),
        ({}, {"share_per_year": 0.25, "injectors_only": True}, 0.05),
        ({}, {"share_per_year": 0.25, "from_age_years": 30}, 0.05),
        ({"from_age_years": 30}, {"share_per_year": 0.2, "from_age_years": 0}, 0.85),
        ({}, {"share_per_year": 0.4, "repeat": True}, 1),
        ({"repeat": True}, {"share_per_year": 0.3, "repeat": False}, 0),
    ],
)
def test_an_own_drive_resumes_with_those_whom_the_strategy_did_not_test(
    own, changed, place_on_resuming
):
    setting = place(care={"drives": {"all": own | {"share_per_year": 0.05}}})
    data = python_data_of(setting, {"changed": {"drives": {"all": changed}}})
    config = load(*YEARS, "start_year=2026", data=data).config
    drive = Timetable(config, strategies(config)[1], 7).drives()["all"]
    assert drive.done[5] == pytest.approx(place_on_resuming)
    assert drive.share[5] == (0 if place_on_resuming == 1 else 0.05)


def test_a_horizon_changes_no_year_of_the_programme_and_counts_later_infections():
    near, far = (x.tables["trajectories"] for x in (run("horizon_year=null"), run()))
    flows = ["infections", "treatments", "liver_deaths", "injecting_deaths", "population"]
    assert (near[flows].to_numpy() == far[far["year"] <= 4][flows].to_numpy()).all()
    infections = far[far["year"] > 0].groupby("treatment")["infections"].sum()
    averted = run().summary.query("treatment == 'screen' and outcome == 'infections_averted'")
    assert far["calendar_year"].max() == 2034
    assert averted["mean"].item() == pytest.approx(infections["current"] - infections["screen"])


def test_the_report_splits_a_gain_by_cause_and_states_the_horizon():
    result = run("+study.focus=therapy")
    value = result.tables["value"].set_index("treatment")
    # With nobody quitting on treatment, screening can move these deaths only through the liver.
    assert value.loc["therapy", "injecting_qalys_ci_low"] > value.loc["therapy", "hepatitis_qalys"]
    assert abs(value.loc["screen", "injecting_qalys"]) < value.loc["screen", "qalys"] / 100
    assert "fewer deaths from injecting" in result.to_html(draw=False)
    assert re.search("later services .* in 2029\N{EN DASH}2034", " ".join(result.answer))
    result.save("saved")
    page = Path("saved/report.html").read_text(encoding="utf-8")
    assert "a programme of 4 years \N{MIDDLE DOT} simulated to the end of 2034" in page
    assert "DALYs, through deaths from injecting" in page


def test_sparing_the_infected_is_no_loss_to_hepatitis():
    # Nobody is infected, tested or treated, so therapy can do nothing about hepatitis C.
    idle = ("transmission=false", "setting.care.tests_per_person_year=0")
    unaware = ("setting.care.start_probability=0", "setting.utilities.undiagnosed=0.9")
    rows = run(*idle, *unaware, "replications=24").tables["replications"]
    therapy, current = (rows[rows["treatment"] == x].reset_index() for x in ("therapy", "current"))
    for total, part, whole in (
        ("qalys_gained", "injecting_qalys_gained", "population_injecting_qalys_lost_discounted"),
        (
            "dalys_averted_discounted",
            "injecting_dalys_averted_discounted",
            "injecting_dalys_discounted",
        ),
    ):
        assert standard_errors_apart(therapy[total] - therapy[part], 0) < 4
        # Valued as healthy years, they would leave a loss to hepatitis C.
        assert standard_errors_apart(therapy[total] - (current[whole] - therapy[whole]), 0) > 4


def test_a_later_horizon_leads_with_the_total_net_benefit():
    result = run("+study.focus=therapy")
    value = result.tables["value"]
    worth = value["qalys"] * result.config["setting"]["willingness_to_pay_per_qaly"]
    assert value["net_benefit"].to_numpy() == pytest.approx((worth - value["net_cost"]).to_numpy())
    assert "a person" not in " ".join(result.answer)


def test_a_setting_file_may_give_the_horizon():
    text = setting_file.data_as_text(PLACE | {"horizon_year": 2040})
    Path("mine.yaml").write_text(text, encoding="utf-8")
    assert load("setting_file=mine.yaml").config.simulated_years == 16
    assert load("setting_file=mine.yaml", "horizon_year=2036").config.simulated_years == 12
    with pytest.raises(HcvjaxError, match=r"mine\.yaml, line \d+: horizon_year: 2040 is before"):
        load("setting_file=mine.yaml", "start_year=2041")


def test_an_outlasted_horizon_and_a_rule_that_a_countrys_fit_lacks_are_warned_of():
    assert "goes on to the end of 2036" in " ".join(loaded("programme_years=12").inputs.warnings)
    paced = job("country=Nigeria", "setting.disease.fibrosis_pace=0.8").inputs.warnings
    assert "not fitted to 5,650 deaths" in " ".join(paced)


def test_a_psa_draws_each_rule_with_its_sourced_spread_and_only_where_it_is_on():
    spreads = {
        "injecting.extra_deaths_per_year": (0.05, (2.58 - 2.12) / 2.35 / 3.92),
        "injecting.opioid_therapy_death_ratio": (0.47, (0.53 - 0.42) / 0.47 / 3.92),
        "disease.fibrosis_pace": (0.6, np.log(0.885 / 0.6) / 3.92),
        "disease.cured_dc_hazard_ratio": (0.5, np.log(0.96 / 0.17) / 3.92),
    }
    own, papers = (
        Sampler(x.config, x.study.distributions) for x in (loaded("study=psa"), job("study=psa"))
    )
    for key, (mean, spread) in spreads.items():
        drawn = values_of(own, 400)[key] / mean
        assert standard_errors_apart(drawn, 1) < 4
        assert standard_errors_apart((drawn - 1) ** 2, spread**2) < 4
        assert key not in values_of(papers, 1)


def test_a_fitted_pace_keeps_the_spread_of_its_fit():
    fit = {"keys": ["disease.fibrosis_pace"], "log_sd": [0.4], "correlation": [[1]]}
    own = loaded("study=psa", setting=place(calibration={"uncertainty": fit}))
    assert Sampler(own.config, own.study.distributions).fitted.keys == ["disease.fibrosis_pace"]


def test_a_ratio_is_never_varied_past_its_range():
    high = place(disease={"cured_dc_hazard_ratio": 3})
    settings = {x.name: x.config.setting for x in plan(loaded("study=tornado", setting=high))}
    assert settings["cure_in_dc, high"].disease.cured_dc_hazard_ratio == 5
    own = loaded("study=psa", setting=high)
    sampler = Sampler(own.config, own.study.distributions)
    assert values_of(sampler, 99)["disease.cured_dc_hazard_ratio"].max() == 5


def test_a_tornado_moves_each_rule_and_every_band_of_stages():
    settings = {x.name: x.config.setting for x in plan(loaded("study=tornado"))}
    assert settings["injecting_deaths, high"].injecting.extra_deaths_per_year == pytest.approx(
        0.055
    )
    assert settings["cure_in_dc, high"].disease.cured_dc_hazard_ratio == pytest.approx(1.2)
    assert {"pace_of_fibrosis, low", "years_of_injecting, low"} < set(settings)
    young, old = settings["share_in_late_stages, high"].survey.stage_shares_by_age
    assert (young.f0, old.f4) == pytest.approx((0.5, 0.6 / 1.6))
    assert not [x for x in plan(job("study=tornado")) if "pace" in x.name or "deaths" in x.name]


def test_calibration_recovers_the_rate_that_made_the_observed_deaths():
    made = hcvjax.run("replications=200", "seed=1", "strategy=current", setting=PLACE)
    deaths = made.tables["real"].set_index("calendar_year").loc[2027, "injecting_deaths"].item()
    seen = {"outcome": "injecting_deaths", "year": 2027, "value": deaths}
    calibration = {
        "observations": {"deaths": seen | {"interval": [0.95 * deaths, 1.05 * deaths]}},
        "parameters": {"deaths": {"key": "injecting.extra_deaths_per_year", "bounds": [0.01, 0.1]}},
    }
    wrong = place(injecting={"extra_deaths_per_year": 0.02}, calibration=calibration)
    few = ("study.burn_ins=200", "study.gradient_burn_ins=50", "study.confirmation_burn_ins=400")
    result = hcvjax.run("study=calibrate", *YEARS, "replications=2", *few, setting=wrong)
    # Each side has about 2,000 deaths, so their ratio has a standard error of 3.2%; allow four.
    fitted = result.tables["calibration_parameters"]["fitted"].item()
    assert fitted == pytest.approx(0.05, rel=4 * 0.032)


def test_a_sweep_and_a_psa_run_with_every_rule():
    swept = run("-m", "setting.disease.cured_dc_hazard_ratio=null,0.5", "horizon_year=2030,2034")
    assert sorted(set(swept.tables["value"]["horizon_year"])) == [2030, 2034]
    dalys, alone = (
        x.tables["value"].query("treatment == 'screen'")["dalys"] for x in (swept, run())
    )
    assert dalys.nunique() == 4 and dalys.iloc[-1] == pytest.approx(alone.item())
    wide = "study.distributions.injecting_deaths.relative_sd=0.4"
    still = "study.distributions.injecting_start=null"  # Its draws would need larger kernels.
    drawn = run("study=psa", "replications=20", "study.noise_replications=2", wide, still).tables
    deaths = drawn["replications"].query("treatment == 'current'")["injecting_deaths"]
    rate = drawn["parameters"]["injecting.extra_deaths_per_year"]
    # Fisher's transform of a correlation of 0 has a standard error of 1 / sqrt(n - 3).
    assert np.arctanh(np.corrcoef(rate, deaths)[0, 1]) * np.sqrt(20 - 3) > 4


def test_a_step_with_early_deaths_copies_neither_the_people_nor_the_log():
    # One unordered read made XLA copy both in every step, and doubled a country's time.
    run()
    with_deaths = [x for x in kernels.in_memory.values() if x.shape.capacity.early_deaths]
    assert with_deaths
    for compiled in with_deaths:
        capacity, lanes = compiled.shape
        program = compiled.prepare(kernels.ADVANCE.name).result().as_text()
        shapes = re.findall(r"= s32\[([\d,]+)\]\S* copy\(", program)
        copied = {math.prod(map(int, x.split(","))) for x in shapes}
        assert copied
        assert not copied & {lanes * capacity.slots, lanes * capacity.infections * CASES.count}
