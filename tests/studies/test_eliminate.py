from pathlib import Path

import pytest
import yaml

import hcvjax
from benchmarks import grid
from hcvjax import HcvjaxError
from hcvjax.running.job import load
from tests.helpers import ROOT

SHORT = (
    "study=eliminate",
    "study.other_years=[]",
    "study.search_replications=4",
    "study.max_trials=24",
    "replications=8",
)
LEVERS = load("study=eliminate").study.levers


@pytest.mark.slow
def test_one_lever_is_set_just_high_enough_and_its_file_gives_the_same_numbers():
    """With clinics the only route, 80% fewer takes a little under 80% safer."""
    region = (
        f"setting_file={ROOT / 'benchmarks/checkland.yaml'}",
        "setting.injecting.sharing_probability=0",
        "setting.costs.per_safer_visit=1",
        "setting.care.start_probability=0",
    )
    dropped = [f"study.levers.{name}=null" for name in LEVERS if name != "safer_clinics"]
    only = "study.levers.safer_clinics.bounds=[0,1]", "study.base.start_probability=0"
    later = "study.other_years=[2]"
    result = hcvjax.run(*region, *SHORT, *dropped, *only, later, "hydra.run.dir=out")
    lever = result.tables["levers"].set_index("lever").loc["safer_clinics"]
    assert lever["chosen"] < 0.1 and 0.75 < lever["holding"] < 0.87
    plan = result.tables["plans"].iloc[0]
    assert (
        plan["aims"] == "infections"
        and min(plan["fall_in_infections"], plan["held_fall_in_infections"]) >= 0.8
    )
    # A later year's plan lasts too, but does not lengthen the programme that is asked for.
    assert result.tables["plans"]["held_fall_in_infections"].iloc[1] >= 0.8
    assert plan["ask"] == pytest.approx(plan["held_extra_spending"])
    assert "liver deaths is out of reach" in result.answer[0]
    report = Path("out/report.html").read_text(encoding="utf-8")
    # Treating everyone gives about the 65% that is wanted, so the reason depends on the table.
    is_beyond_any_plan = result.tables["limits"]["fall_in_liver_deaths"].iloc[1] < 0.65
    assert ("already have cirrhosis" if is_beyond_any_plan else "wider bounds") in report
    again = hcvjax.run(
        *region, "replications=8", "programme_years=11", "strategy_file=out/strategies.yaml"
    )
    assert again.summary.equals(result.summary)
    assert "What each lever contributes" in report


@pytest.mark.slow
def test_a_surer_plan_costs_more_and_its_table_typed_in_gives_its_results():
    place = "setting=pakistan", "start_year=2027", "uncertainty=inputs", "replications=20"
    free = ("reaching_injectors", "calling_back", "safer_clinics")
    search = (
        *place,
        *SHORT[:-1],
        "study.year=2035",
        "study.goals=infections",
        "study.levers.safer_clinics.bounds=[0,0.95]",
        *(f"study.levers.{name}=null" for name in LEVERS if name not in free),
    )
    usual, sure = hcvjax.run(*search), hcvjax.run(*search, "study.probability=0.8")
    before, plan = (x.tables["plans"].iloc[0] for x in (usual, sure))
    assert before["fall_in_infections_probability"] < 0.8 <= plan["fall_in_infections_probability"]
    assert plan["ask"] > before["ask"]
    assert "Measure first" not in [x.heading for x in usual.brief.notes]
    assert sure.tables["contributions"]["extra_spending"].sum() == pytest.approx(
        plan["extra_spending"]
    )
    beyond = hcvjax.run(
        *search, "study.probability=0.99", "study.levers.safer_clinics.bounds=[0,0.6]"
    )
    assert "out of reach by 2035" in beyond.answer[0]
    typed = [f"strategy.{x.key}={x.value}" for x in sure.tables["changes"].itertuples()]
    again = hcvjax.run(*place, *typed, "programme_years=14", "study.explain=false")
    assert again.summary["mean"].equals(sure.summary["mean"])


@pytest.mark.slow
def test_cambodias_plan_lasts_under_another_seed_and_one_by_hand_costs_more_or_falls_short():
    place = "country=Cambodia", "uncertainty=chance", "programme_years=19"
    search = "study.year=2040", "study.search_replications=8", "study.max_trials=72"
    found = hcvjax.run(*place, *SHORT[:2], *search, "replications=32", "hydra.run.dir=out")
    assert found.tables["plans"]["aims"].item() == "infections and liver_deaths"
    adults = {"share_per_year": 0.5, "from_age_years": 25}  # Everyone is tested in two years.
    by_hand = {"drives": {"adults": adults}, "return_per_year": 1, "clinic_risk_reduction": 0.5}
    by_hand |= {"confirmation_probability": 0.937, "start_probability": 0.856, "retreat": True}
    (plan,) = yaml.safe_load(Path("out/strategies.yaml").read_text())["strategies"].values()
    fresh = grid.outcomes_of(load(*place).config, [plan, by_hand], seed=1, draws=100)
    own, hand = fresh.itertuples()
    assert own.ask < hand.ask or hand.liver_deaths < min(own.liver_deaths, 0.65)
    # These allow for two standard errors of so many replications.
    assert fresh["infections"][0] > 0.8 - 0.015 and fresh["liver_deaths"][0] > 0.65 - 0.04


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("setting=paper", "need transmission and a calendar"),
        ("start_year=2031", "2030 leaves no time"),
        ("study.year=2100", "study.year: .*programme_years"),
        ("study.goals=deaths", "'infections', 'liver_deaths' or 'both'"),
        ("study.levers.safer_clinics.bounds=[0,80]", "study.levers.*write 0.8"),
        ("study.levers.safer_clinics.key=clinic_risk", "study.levers.*unknown key"),
        ("strategy.clinic_risk_reduction=0.3", "add study.levers.safer_clinics=null"),
        ("setting.survey.diagnosed_share=null", "nobody to find"),
    ],
)
def test_bad_input_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run("setting=pakistan", *SHORT, overrides)
