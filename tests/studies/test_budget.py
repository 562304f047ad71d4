"""`study=budget` keeps to its budget, says when that makes no sense, and draws its curve."""

from pathlib import Path

import pytest

import hcvjax
from hcvjax.engine.runner import Engine
from hcvjax.report.spending import cash_in_words
from hcvjax.running.job import load
from hcvjax.schema.levers import Levers
from hcvjax.studies.findings import comparing_plans, tabulate

pytestmark = pytest.mark.slow

PLACE = ("setting=pakistan", "start_year=2027", "replications=4")
DROPPED = ("reaching_injectors", "needle_programmes", "opioid_therapy", "screening_adults")
SHORT = (
    *PLACE,
    "study=budget",
    "study.search_replications=2",
    "study.max_trials=8",
    *(f"study.levers.{x}=null" for x in DROPPED),
)


def test_the_whole_search_is_one_bar_that_never_goes_back():
    steps = []
    hcvjax.run(*SHORT, "study.budget=5e10", progress=lambda *step: steps.append(step))
    names, done, totals = zip(*steps, strict=True)
    assert set(names) == {"Search"} and len(set(totals)) == 1
    assert list(done) == sorted(done) and done[-2] < done[-1] == totals[0]


def test_a_budget_too_small_or_too_large_says_so():
    nothing = hcvjax.run(*SHORT, "study.budget=0", "hydra.run.dir=out")
    assert "too small to buy anything" in nothing.answer[0]
    assert nothing.tables["plans"]["ask"].item() == 0
    assert (
        hcvjax.run(*PLACE, "strategy_file=out/strategies.yaml").tables["value"]["dalys"].sum() == 0
    )
    floor = hcvjax.run(*SHORT, "study.budget=1000", "study.levers.safer_clinics.bounds=[0.5,0.8]")
    assert "at its lower bound, already takes about" in floor.answer[0]
    assert "too large to spend" in hcvjax.run(*SHORT, "study.budget=1e14").answer[0]


MONGOLIA = ("country=Mongolia", "replications=16")
ROUGH = ("study=budget", "study.search_replications=8", "study.max_trials=30")


def cash_of(result):
    real = result.tables["real"].query("treatment != 'current' and 1 <= year <= 10")
    return real["yearly_ask"].cumsum().max()


def test_a_campaign_that_spares_later_courses_never_needs_more_cash_than_the_budget():
    others = (*DROPPED, "confirming", "starting", "safer_clinics")
    only = (f"study.levers.{x}=null" for x in others)
    once = "study.campaign_years=1", "study.budget=2e7", "study.max_trials=6"
    result = hcvjax.run("country=Australia", MONGOLIA[1], *ROUGH[:2], *once, *only)
    plan = result.tables["plans"].iloc[0]
    assert plan["peak_cumulative_ask"] == pytest.approx(cash_of(result))
    assert 0.95 * 2e7 < cash_of(result) <= 2e7 and plan["ask"] <= 2e7
    lever = result.tables["levers"].set_index("lever").loc["calling_back"]
    assert lever["chosen"] > lever["holding"] > lever["searched_low"]  # The savings are spent too.


def test_a_headline_leads_with_the_cash_that_is_needed_before_later_savings():
    config = load("country=Australia", "replications=8").config
    once = Levers(return_per_year={2027: 1, 2028: config.setting.current_care.return_per_year})
    lookup = tabulate(Engine().simulate(comparing_plans(config, {"once": once}, "Once")))
    text = cash_in_words(lookup, lookup.by_label["once"])
    assert " in 2027 (" in text and text.endswith("over 2027\u20132036, after later savings)")


def test_mongolias_budget_caps_the_ask_and_is_spent_better_than_on_one_lever():
    less, more = (hcvjax.run(*MONGOLIA, *ROUGH, f"study.budget={x}") for x in (3e6, 5e6))
    plans = [x.tables["value"].iloc[1] for x in (less, more)]
    assert 0.95 * 3e6 <= cash_of(less) <= 3e6 and 0.95 * 5e6 <= cash_of(more) <= 5e6
    assert plans[0]["dalys"] < plans[1]["dalys"]
    assert more.answer[0].startswith("For US$") and "over 2027\u20132036" in more.answer[0]
    assert "hepatitis C" in more.answer[0] and "study." not in " ".join(more.answer)
    assert any("routine tests into the plan would gain" in x for x in more.answer)
    alone = {
        "calling back": {"return_per_year": 0.018, "retreat": True},
        "starting": {"start_probability": 0.45, "retreat": True},
        "clinics": {"clinic_risk_reduction": 0.14},
    }
    rivals = hcvjax.run(*MONGOLIA, "study.explain=false", strategies=alone).tables["value"][1:]
    assert (rivals["ask"] <= 5e6).all() and (rivals["dalys"] < plans[1]["dalys"]).all()


def test_reallocating_buys_health_with_no_new_money():
    result = hcvjax.run(*MONGOLIA, *ROUGH, "study.budget=0", "study.reallocate=true")
    plan = result.tables["value"].iloc[1]
    assert plan["ask"] <= 0 < plan["dalys_ci_low"]
    cut = result.tables["levers"].set_index("key").loc["tests_per_person_year"]
    assert min(cut["chosen"], cut["holding"]) < cut["high"] / 2


def test_with_no_budget_more_money_buys_more_and_the_mark_is_at_the_highest_net_benefit():
    cheap_health = "setting.willingness_to_pay_per_qaly=20000"
    result = hcvjax.run(*SHORT, cheap_health, "hydra.run.dir=out")
    plans = result.tables["plans"].set_index("strategy")
    assert len(plans) >= 4 and plans["ask"].is_monotonic_increasing
    assert plans["dalys"].iloc[-1] == plans["dalys"].max()
    best = plans["net_benefit"].idxmax()
    assert (
        best != plans.index[-1] and f"cost-effective up to \u201c{best}\u201d" in result.answer[0]
    )
    parts = result.tables["levers"].groupby("strategy")[["dalys", "ask"]].sum()
    assert parts.iloc[-1].tolist() == pytest.approx(plans.iloc[-1][parts.columns].tolist())
    assert not any("best choice" in x.text or "lead over" in x.text for x in result.brief.notes)
    assert {"budget_curve", "budget_levers"} <= set(hcvjax.load("out").plot())
    from_file = "strategy_file=out/strategies.yaml", "study.explain=false"  # No plan is trimmed.
    again = hcvjax.run(*PLACE, cheap_health, *from_file)
    assert again.summary.equals(result.summary)
    assert "Lever by lever" in Path("out/report.html").read_text(encoding="utf-8")
