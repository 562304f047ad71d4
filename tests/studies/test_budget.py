"""`study=budget` keeps to its budget, says when that makes no sense, and draws its curve."""

from pathlib import Path

import pytest

import hcvjax
from hcvjax.studies.budget.page import Budget

pytestmark = pytest.mark.slow

PLACE = ("setting=pakistan", "start_year=2027", "replications=4")
DROPPED = ("reaching_injectors", "needle_programmes", "opioid_therapy", "screening_adults")
SHORT = (
    *PLACE,
    "study=budget",
    "study.search_replications=4",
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
    assert nothing.tables["plans"]["extra_programme_spending"].item() == 0
    assert (
        hcvjax.run(*PLACE, "strategy_file=out/strategies.yaml").tables["value"]["dalys"].sum() == 0
    )
    floor = hcvjax.run(*SHORT, "study.budget=1000", "study.levers.safer_clinics.bounds=[0.5,0.8]")
    assert "at its lower bound, already takes about" in floor.answer[0]
    assert "too large to spend" in hcvjax.run(*SHORT, "study.budget=1e14").answer[0]


def test_a_budget_is_too_large_only_if_it_covers_the_plan_of_most_health():
    view = Budget(None, 18e6, least_spending=0, most_spending=9e8, file_name="")
    assert "stopped 3 million short" in view.on_the_rest(18e6, 15e6)
    assert "too large" in view.on_the_rest(2e9, 9e8)


def test_with_no_budget_more_money_buys_more_and_the_mark_is_at_the_highest_net_benefit():
    cheap_health = "setting.willingness_to_pay_per_qaly=20000"
    result = hcvjax.run(*SHORT, cheap_health, "hydra.run.dir=out")
    plans = result.tables["plans"].set_index("strategy")
    assert len(plans) >= 4 and plans["extra_programme_spending"].is_monotonic_increasing
    assert plans["dalys"].iloc[-1] == plans["dalys"].max()
    best = plans["net_benefit"].idxmax()
    assert best != plans.index[-1] and f"worth it up to \u201c{best}\u201d" in result.answer[0]
    parts = result.tables["levers"].groupby("strategy")[["dalys", "extra_programme_spending"]].sum()
    assert parts.iloc[-1].tolist() == pytest.approx(plans.iloc[-1][parts.columns].tolist())
    assert {"budget_curve", "budget_levers"} <= set(hcvjax.load("out").plot())
    again = hcvjax.run(*PLACE, cheap_health, "strategy_file=out/strategies.yaml")
    assert again.summary.equals(result.summary)
    assert "Lever by lever" in Path("out/report.html").read_text(encoding="utf-8")
