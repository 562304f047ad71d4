"""Each sentence of an opening is right where its number is negative, zero, tied or unknown."""

from math import nan

import pandas as pd
import pytest

import hcvjax
from hcvjax.report import choice, levers, spending, transmission, value, words
from hcvjax.report.lookup import Lookup

STRATEGIES = {
    "worse": {"start_probability": 0, "tests_per_person_year": 0},
    "idle": {},
    "safer": {"clinic_risk_reduction": 0.5},
    "twin": {"clinic_risk_reduction": 0.5},
}


@pytest.fixture(scope="module")
def result():
    return hcvjax.run(
        "setting=pakistan", "replications=4", "study.explain=false", strategies=STRATEGIES
    )


def lookup_of(result, *names, **columns):
    """Return some of the strategies, with these columns of value.csv set for all of them."""
    scenarios = [x for x in result._scenarios if x.policy.treatment in ("current", *names)]
    tables = result.tables | {"value": result.tables["value"].assign(**columns)}
    return Lookup(tables, scenarios, "2023 USD", 1000, 1e6), scenarios[1]


def estimate(name, mean, low, high):
    """Return the columns of one number, whose interval and range are the same."""
    ends = {"ci_low": low, "ci_high": high, "ui_low": low, "ui_high": high}
    return {name: mean} | {f"{name}_{end}": x for end, x in ends.items()}


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((300, 200, 400), "300 (200 to 400) fewer deaths"),
        ((-300, -400, -200), "300 (200 to 400) more deaths"),
        ((110, -70, 270), "110 fewer deaths (from 70 more to 270 fewer)"),
        (
            (-2e6, -1.1e11, 9.9e10),
            "2 million more deaths (from 110 billion more to 99 billion fewer)",
        ),
        ((0, 0, 0), "no fewer or more deaths"),
        ((5, nan, nan), "5 fewer deaths"),
        ((nan, nan, nan), "an unknown amount fewer or more deaths"),
    ],
)
def test_a_change_has_a_word_for_each_sign_and_no_minus(numbers, text):
    mean, low, high = numbers
    assert words.signed((mean, 0, low, high), "fewer", "more", "deaths", is_range=True) == text


@pytest.mark.parametrize(
    ("programme", "care", "share", "text"),
    [
        (
            337e6,
            282e6,
            0.012,
            "619 million more: 337 million more for tests, antivirals and prevention, and 282 "
            "million more for care",
        ),
        (
            100e6,
            -300e6,
            -0.004,
            "needs 200 million less: 100 million more for tests, antivirals and prevention, "
            "and 300 million less",
        ),
        (
            100e6,
            -300e6,
            -0.004,
            "needs 20 million less a year, which saves 0.4% of today's health spending.",
        ),
        (50e6, -50e6, 0.0, "needs no more or less: 50 million more"),
        (50e6, 0.0, nan, "a year; setting.health_spending_per_person would give that as a share"),
        (0.0, 0.0, 0.0, "It leaves the health budget as it is."),
    ],
)
def test_the_budget_is_the_whole_change(result, programme, care, share, text):
    numbers = {
        "extra_programme_spending": programme,
        "extra_care_spending": care,
        "budget_change": programme + care,
        "budget_change_per_year": (programme + care) / 10,
    }
    columns = {k: v for name, x in numbers.items() for k, v in estimate(name, x, x, x).items()}
    assert text in spending.budget(
        *lookup_of(result, "safer", share_of_health_spending=share, **columns)
    )


def test_the_whole_change_is_the_budget_tables_total(result):
    total = result.tables["budget"].query("category == 'total'").groupby("scenario")["change"].sum()
    table = result.tables["value"].set_index("scenario")
    assert table["budget_change"].to_dict() == pytest.approx(total.to_dict())
    parts = table["extra_programme_spending"] + table["extra_care_spending"]
    assert parts.to_dict() == pytest.approx(total.to_dict())


@pytest.mark.parametrize(
    ("dalys", "draws", "cell", "sentence"),
    [
        ((-4.3e6, -5e6, -3.6e6), 0, "a loss of health", "is a loss: it leads to 4.3 million fewer"),
        ((-4.3e6, -9e6, 1e6), 200, "a loss on average", "(from 9 million fewer to 1 million more)"),
        ((-10, -30, 10), 0, "no clear gain", "by no more than chance could"),
        ((10, -10, 30), 0, "no clear gain", "by no more than chance could"),
        ((0, 0, 0), 0, "no change in health", "changes nobody's health"),
        ((-10, nan, nan), 0, "a loss of health", "is a loss: it leads to 10 fewer"),
    ],
)
def test_a_loss_is_called_a_loss(result, dalys, draws, cell, sentence):
    lookup, scenario = lookup_of(result, "safer", draws=draws, **estimate("dalys", *dalys))
    assert spending.cost_per(lookup.value_row(scenario), "daly") == cell
    assert sentence in spending.over_lives(lookup, scenario)


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (
            ("worse", "idle"),
            "current care is best: no change is worth its cost. It ties with “idle”.",
        ),
        (("safer", "twin"), "this one has the highest net benefit. It ties with “twin”."),
        (("worse", "safer"), "Of the 3 choices, “safer” has the highest net benefit."),
    ],
)
def test_current_care_can_be_best_and_a_tie_is_a_tie(result, names, text):
    assert choice.answer(*lookup_of(result, *names)).endswith(text)


def test_a_lead_within_chance_is_no_clear_lead(result):
    lookup, scenario = lookup_of(result, "safer", "twin")
    rows = result.replications.copy()
    rows.loc[rows["scenario"] == "twin", "nmb"] += [1, -1, 2, -2.1]
    lookup.tables["replications"] = rows
    assert choice.answer(lookup, scenario).endswith("Its lead over “twin” could be chance.")


def test_each_gain_stands_beside_a_baseline_of_its_own_span_and_the_total_benefit_is_first(result):
    lookup, scenario = lookup_of(result, "safer")
    base = result.replications.query("treatment == 'current'")
    infections, deaths = (
        words.number((base[x] * base["real_people_per_simulated"]).mean())
        for x in ("new_infections", "liver_deaths")
    )
    impact = value.impact(lookup, scenario)
    assert f"{infections} new infections from" in impact
    assert f"{deaths} liver deaths over whole lives" in impact
    assert f"{deaths} liver deaths" in value.answer(lookup, lookup.scenarios[0])[0]
    worth = value.worth(lookup, scenario)
    assert worth.index(" in all") < worth.index(" a person")


@pytest.mark.parametrize(
    ("name", "people", "worth"),
    [
        ("worse", "more liver deaths", "is not worth its cost"),
        ("idle", "no fewer or more liver deaths", "changes nothing"),
        ("safer", "fewer liver deaths", "is worth its cost"),
    ],
)
def test_a_worse_and_an_idle_strategy_are_called_so(result, name, people, worth):
    found = lookup_of(result, name)
    assert people in value.impact(*found) and worth in value.worth(*found)


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0.38, "would miss 38% of its gain"),
        (-0.12, "would overstate its gain in health by 12%"),
        (0.0, "would find the same gain"),
        (nan, "no clear gain in health"),
    ],
)
def test_ignoring_transmission_can_miss_or_overstate(result, share, text):
    lookup, scenario = lookup_of(result, "safer")
    row = {"scenario": "safer", "outcome": "dalys", "share_missed": share, "ci_low": nan}
    lookup.tables["transmission"] = pd.DataFrame([row | {"ci_high": nan}])
    assert text in transmission.answer(lookup, scenario)
    lookup.tables["value"]["dalys"] = -1.0
    assert transmission.answer(lookup, scenario) == ""


def test_a_saving_is_never_a_negative_cost_for_each_daly(result):
    for high, text in ((-1.0, "saves money"), (5.0, "may save money"), (nan, "saves money")):
        lookup, scenario = lookup_of(result, "safer", **estimate("net_cost", -3, -9, high))
        assert spending.cost_per(lookup.value_row(scenario), "daly") == text


def test_one_replication_is_not_called_no_difference(result):
    lookup, scenario = lookup_of(result, "safer")
    lookup.tables["summary"] = result.summary.assign(ci_low=nan, ci_high=nan)
    assert "seems worth its cost, in one replication" in value.worth(lookup, scenario)


@pytest.mark.parametrize(
    ("dalys", "text"),
    [
        (
            [5, 5],
            "about 50% from safer clinics and about 50% from opioid therapy. "
            "Its net benefit would be higher if it left opioid therapy as today.",
        ),
        ([12, -2], "about 120% from safer clinics."),
        ([0, 0], ""),
        ([-3, 1], ""),
    ],
)
def test_a_gain_is_credited_only_if_there_is_one(result, dalys, text):
    lookup, scenario = lookup_of(result, "safer")
    names = ["clinic_risk_reduction", "opioid_therapy_coverage"]
    parts = {
        "scenario": "safer",
        "change": names,
        "dalys": dalys,
        "is_better_without": [False, True],
    }
    lookup.tables["contributions"] = pd.DataFrame(parts)
    found = levers.answer(lookup, scenario)
    assert text in found and bool(found) == bool(text)


def test_the_gold_tier_judges_the_same_shares_against_lower_targets(result):
    goals = result.tables["goals"].query("scenario == 'safer'").set_index("goal")
    gold = goals.loc[["gold_tier_diagnosed", "gold_tier_treated"]]
    assert gold["target"].tolist() == [0.8, 0.7]
    assert (
        gold["mean"].tolist() == goals.loc[["diagnosed", "treated_of_diagnosed"], "mean"].tolist()
    )
    met = ("neither", "one", "both")[(gold["verdict"] == "met").sum()]
    assert f"Of the gold tier's two lower targets, it clearly meets {met}." in " ".join(
        result.answer
    )
