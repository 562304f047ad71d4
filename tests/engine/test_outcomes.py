import numpy as np
import pytest

from hcvjax.outcomes.prices import CATEGORIES
from hcvjax.schema.policy import annual, camps
from tests.helpers import QUICK, config_of, simulate, standard_errors_apart

SCREENING = (
    "setting.screening={cost_per_round:2e8,cost_per_antibody_test:100,cost_per_rna_test:881}"
)


def test_cost_parts_add_up_discounted_too():
    config = config_of(*QUICK, SCREENING)
    table = simulate(config, [annual(config, 0.5, 0.3)]).standard
    for suffix in ("", "_discounted"):
        parts = [table[f"population_cost_{name}{suffix}"] for name in CATEGORIES]
        assert np.count_nonzero(np.min(parts, axis=(1, 2))) == len(CATEGORIES) - 1  # but prevention
        assert sum(parts) == pytest.approx(table[f"population_cost{suffix}"], rel=1e-12)


def test_a_one_off_cost_is_charged_whole_on_its_day_at_one_over_one_plus_r_to_the_t():
    config = config_of(*QUICK)
    table = simulate(config, [camps(config, 0.5, (7,))]).standard
    spent = table["population_cost_antivirals_discounted"] * table["people"]
    assert spent == pytest.approx(19_000 * table["treatments"] / 1.03**7, rel=1e-5)


def test_screening_is_a_round_plus_a_test_a_person_plus_a_test_a_positive():
    config = config_of(*QUICK, SCREENING)
    results = simulate(config, [camps(config, 0.5, (2,))])
    year, start = results.years[:, 0, 2], results.standard["start_population"][:, 0]
    expected = 2e8 * start / 27_743_338 + 0.5 * year["population"] * (
        100 + 881 * year["antibody_prevalence"]
    )
    assert results.years["cost_screening"][:, 0].sum(axis=1) == pytest.approx(expected)
    table = results.standard[:, 0]
    assert table["population_cost_screening_discounted"] * table["people"] == pytest.approx(
        expected / 1.03**2
    )


@pytest.mark.slow
def test_yearly_costs_add_up_to_lifetime_costs_once_everyone_has_died():
    """Two separate sums: integer days by year, and floating-point lifetimes."""
    short_lives = (
        "setting.people={max_age_years:40,births_per_1000_per_year:0}",
        "economics.follow_up_years=10",
    )
    config = config_of(*QUICK, *short_lives)
    results = simulate(config, [camps(config, 0.5, (2,))], room_for=(config_of(),))
    assert not results.years["population"][..., -1].any()
    for name in ("antivirals", "chronic_care", "cirrhosis_care"):
        lifetime = results.standard[f"population_cost_{name}"] * results.standard["people"]
        # A lifetime includes the entries on the first day, which the yearly table gives to year 0.
        assert results.years[f"cost_{name}"][..., 1:].sum(axis=-1) == pytest.approx(
            lifetime, rel=2e-3 if name != "cirrhosis_care" else 2e-2
        )


def test_follow_up_counts_later_infections_and_leaves_the_programme_alone():
    plain, followed = (config_of(*QUICK, f"economics.follow_up_years={years}") for years in (0, 5))
    before, after = (
        simulate(x, [camps(x, 0, ()), camps(x, 0.9, (10,))]).standard for x in (plain, followed)
    )
    assert not before["follow_up_infections"].any()
    for name in ("new_infections", "rna_prevalence", "patients"):
        assert np.array_equal(before[name], after[name])
    assert np.all(after["follow_up_infections"][:, 0] > after["follow_up_infections"][:, 1])


def test_a_survey_start_has_the_surveys_figures():
    """Counts are exact to a person; stages within 4 standard errors."""
    config = config_of(
        "setting.start=survey",
        "setting.people.age_table={from_age_years:[0,20,40],shares:[0.5,0.5,0]}",
        "setting.survey={from_age_years:[0,20],antibody_prevalence:[0.02,0.1],rna_prevalence:[0.01,0.07]}",
    )
    results = simulate(config, [camps(config, 0, ())], range(20), room_for=(config_of(),))
    start = results.years[:, 0, 0]
    assert results.history.size == 0
    assert np.all(start["population"] == 40_000)
    assert start["antibody_prevalence"] == pytest.approx(0.06, abs=1 / 40_000)
    assert start["idu_prevalence"] == pytest.approx(0.001, abs=1 / 40_000)
    # One day's progression comes before the reading.
    assert start["rna_prevalence"] == pytest.approx(0.04, abs=5 / 40_000)
    for stage, share in config.setting.survey.stage_shares:
        assert standard_errors_apart(start[stage], 1600 * share) < 4
