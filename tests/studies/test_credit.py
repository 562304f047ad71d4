"""Each lever has its price, each strategy its table of changes, and each change its credit."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import hcvjax
from hcvjax.inputs.file_layers import PRESETS
from hcvjax.studies.explain import _missed, adding_up, first_and_last
from tests.helpers import ROOT, config_of, job

PLACE = ("setting=pakistan", "start_year=2027", "replications=4")
EFFORT = {"per_extra_confirmation": 1, "per_extra_start": 1, "per_call_back": 1}


def typed_in(result, strategy):
    rows = result.tables["changes"].query("scenario == @strategy")
    return [f"strategy.{x.key}={x.value}" for x in rows.itertuples()]


def test_the_rule_gives_shapley_values_where_changes_help_each_other_in_pairs():
    alone = {"a": 5.0, "b": -2.0, "c": 1.0, "idle": 0.0}
    pairs = {frozenset("ab"): 4.0, frozenset("bc"): -1.0}

    def value_of(names):
        return 7 + sum(map(alone.get, names)) + sum(x for k, x in pairs.items() if k <= set(names))

    def added(name, order):
        before = order[: order.index(name)]
        return value_of((*before, name)) - value_of(before)

    shapley = [np.mean([added(x, order) for order in permutations(alone)]) for x in alone]
    assert first_and_last(list(alone), value_of) == pytest.approx(shapley)


@pytest.mark.parametrize(
    ("parts", "whole", "expected"),
    [([1, 3, 0], 8, [2, 6, 0]), ([5, -5], 2, [6, -4]), ([0, 0], 4, [2, 2]), ([-1, -1], 0, [0, 0])],
)
def test_parts_add_up_even_if_they_cancel_or_are_zero(parts, whole, expected):
    assert adding_up(np.array(parts, float), whole) == pytest.approx(expected)


@pytest.mark.slow
def test_a_strategys_parts_add_up_and_its_table_typed_in_is_the_same_strategy():
    drawn = (*PLACE, "uncertainty=inputs", "setting.care.confirmation_probability=1")
    path = "strategy.clinic_risk_reduction={2027:0.1,2030:0.5}"
    result = hcvjax.run(*drawn, "strategy=combined", path, "hydra.run.dir=out")
    parts = result.tables["contributions"].set_index("change")
    whole = result.tables["value"].iloc[1]
    for name in ("dalys", "qalys", "extra_programme_spending", "net_cost", "net_benefit"):
        assert parts[name].sum() == pytest.approx(whole[name]), name
    assert "confirmation_probability" not in parts.index  # Current care does more.
    assert parts["infections_averted"].idxmax() == "clinic_risk_reduction"
    assert parts["liver_deaths_averted"].idxmax() in ("drives.adults", "return_per_year")
    again = hcvjax.run(*drawn, *typed_in(result, "combined"), "study.explain=false")
    assert again.summary["mean"].equals(result.summary["mean"])
    assert hcvjax.load("out").tables["changes"].equals(result.tables["changes"])


@pytest.mark.slow
def test_the_livers_gain_is_not_credited_to_a_change_that_puts_off_deaths_from_injecting():
    levers = "strategy.drives.injectors.share_per_year=0.5", "strategy.opioid_therapy_coverage=0.4"
    result = hcvjax.run("country=Iceland", "replications=48", *levers)
    parts, whole = result.tables["contributions"], result.tables["value"].iloc[1]
    dalys = parts.set_index("change")["dalys"]
    assert dalys["opioid_therapy_coverage"] == pytest.approx(whole["injecting_dalys"], rel=0.1)
    assert dalys["drives.injectors"] == pytest.approx(whole["hepatitis_dalys"], rel=0.25)


@pytest.mark.slow
def test_the_share_in_transmission_is_what_a_run_without_it_loses():
    one_stop = (*PLACE, "strategy=one_stop_care")
    result = hcvjax.run(*one_stop)
    off = hcvjax.run(*one_stop, "transmission=false")
    assert "transmission" not in off.tables
    on, without = (x.tables["value"]["dalys"].iloc[1] for x in (result, off))
    missed = result.tables["transmission"].set_index("outcome")["share_missed"]
    assert missed["dalys"] == pytest.approx(1 - without / on)
    prevention = hcvjax.run(*PLACE, "strategy=safer_clinics")
    assert "would miss 100% of its gain" in prevention.to_html("If transmission were ignored")


def test_the_share_in_transmission_is_the_whole_runs_though_its_draws_are_not_typical():
    on = np.random.default_rng(0).uniform(10, 20, 200)
    some = np.sort(on)[:48]
    found = _missed(some, some - 3, on.mean(), 3 / some)
    assert found["with_transmission"] == pytest.approx(on.mean())
    assert found["share_missed"] == pytest.approx(3 / on.mean())


@pytest.mark.slow
def test_lives_saved_from_injecting_are_not_put_down_to_transmission():
    ukraine = "country=Ukraine", "uncertainty=chance", "replications=8"
    result = hcvjax.run(*ukraine, "strategy.opioid_therapy_coverage=0.6")
    own = result.tables["value"].iloc[1]
    missed = result.tables["transmission"].set_index("outcome")["share_missed"]["qalys"]
    assert 0 < missed < 1.5 * own["hepatitis_qalys"] / own["qalys"] < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("price", "lever", "people"),
    [
        ("per_extra_confirmation", "confirmation_probability=0.8", "rna_tests * (0.8 - 0.5) / 0.8"),
        ("per_extra_start", "start_probability=0.76", "diagnoses * (0.76 - 0.56)"),
        ("per_extra_start", "start_probability=0.3", "diagnoses * 0"),
        # With so fast a return, nearly every further course goes to someone who was called back.
        ("per_call_back", "return_per_year=0.5", None),
    ],
)
def test_work_with_patients_is_billed_for_the_rise_over_current_care_alone(price, lever, people):
    common = (*PLACE, "setting.care.confirmation_probability=0.5", f"strategy.{lever}")
    common += ("strategy.retreat=true", "study.explain=false")
    free, priced = (hcvjax.run(*common, f"setting.costs.{price}={x}") for x in (0, 100))
    years = free.trajectories.query("year > 0")
    extra = (priced.trajectories["cost_screening"] - free.trajectories["cost_screening"]) / 100
    own = years[years["treatment"] != "current"]
    assert not extra.drop(own.index).any()
    if people:
        assert extra[own.index].to_numpy() == pytest.approx(own.eval(people).to_numpy())
    else:
        called_back = (own["treatments"] - 0.56 * own["diagnoses"]).sum()
        assert extra.sum() == pytest.approx(called_back, rel=0.15)
    is_warned = f"setting.costs.{price}" in repr(free)
    assert is_warned == bool(extra.any()) and f"setting.costs.{price}" not in repr(priced)


def test_a_country_prices_that_work_as_an_assumption_and_a_released_setting_does_not():
    country = job("country=Nigeria")
    for name in EFFORT:
        assert getattr(country.config.setting.costs, name) > 0
        assert country.inputs.sources[f"setting.costs.{name}"].startswith("[A]")
        for other in (
            "setting=punjab",
            f"setting_file={ROOT / 'tests/release/d647da7/Egypt.yaml'}",
        ):
            assert getattr(config_of(other).setting.costs, name) == 0
    assert "for free" not in " ".join(country.warnings)


def test_a_released_file_in_another_currency_still_lies_over_a_country():
    text = (ROOT / "tests/release/d647da7/Egypt.yaml").read_text(encoding="utf-8")
    Path("pounds.yaml").write_text(
        text.replace('"USD"', "EGP").replace("currency: USD", "currency: EGP")
    )
    found = job("country=Egypt", "setting_file=pounds.yaml")
    setting = found.config.setting
    assert setting.currency == "EGP"
    assert setting.costs.per_call_back == setting.health_spending_per_person == 0
    assert "are 0 until you give them in EGP" in " ".join(found.warnings)


@pytest.mark.parametrize("place", ["country=Egypt", "setting=pakistan"])
@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_cuts_current_care_and_its_title_owns_up_to_one_stop_care(place, preset):
    config = config_of(place, f"strategy={preset}")
    assert config.strategy.shortfalls(config.setting.current_care, 2022) == {}
    has_it = "start_probability:" in (ROOT / f"conf/strategy/{preset}.yaml").read_text()
    assert has_it == ("one-stop care" in config.strategy.title.lower())


def test_a_preset_follows_a_better_path_or_a_wider_drive_and_the_user_may_still_cut():
    better = (
        "setting.care.start_probability={2022:0.99,2025:0.5,2030:0.95}",
        "setting.care.drives.adults={share_per_year:0.05,from_age_years:18}",
    )
    own = config_of(*PLACE, *better, "strategy=screen_adults").strategy
    assert own.start_probability == {2027: 0.856, 2030: 0.95}
    assert own.drives["adults"].stated() == {"share_per_year": 0.2}
    cut = config_of(*PLACE, "strategy=screen_adults", "strategy.confirmation_probability=0.5")
    assert cut.strategy.confirmation_probability == 0.5


@pytest.mark.slow
def test_a_sweep_ranks_only_alternatives_and_keeps_the_caution_on_countries():
    quick = "strategy=safer_clinics", "replications=2", "horizon_year=null", "uncertainty=chance"
    result = hcvjax.run(
        "-m", "country=Nigeria,Egypt", "start_year=2027,2030", *quick, "hydra.sweep.dir=a"
    )
    assert "These are first estimates, from the figures of Nigeria" in " ".join(result.answer)
    opening = result.to_html(draw=False)
    assert "not ranked against each other" in opening and "one window" in opening
    frontier = result.to_html("Cost-effectiveness frontier")
    assert "With country=Nigeria; start_year=2027, " in frontier and "not ranked" in frontier
    assert len(result.tables["changes"]) == 4
