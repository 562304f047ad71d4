"""Care against answers worked out another way. Tolerances are 4 standard errors."""

from functools import cache

import jax
import numpy as np
import pytest

from hcvjax.model.machinery.flags import lowest
from hcvjax.schema.policy import camps, strategies
from tests.helpers import ROOT, assert_identical, config_of, simulate, standard_errors_apart

pytestmark = pytest.mark.slow  # Checkland needs kernels of its own
TOLERANCE_SE = 4
CHECKLAND = f"setting_file={ROOT / 'benchmarks/checkland.yaml'}"
NO_CARE = "setting.care={tests_per_person_year:0,start_probability:0,return_per_year:0}"
# Nobody is infected, progresses or is acute, so the chronic differ only by their care.
STILL = (
    NO_CARE,
    "transmission=false",
    "setting.survey.stage_shares={acute:0,f0:0,f1:0,f2:1,f3:0,f4:0,dc:0,hcc:0}",
    "setting.disease.probability_per_year.f2_to_f3=0",
)
# Mean and SD of 12 replications of a separate implementation, at five-day steps, for current care
# and the file's first three strategies. Shares are per cent, at the end.
CHECKS = {
    "infections_clinics": [(3084, 54), (2683, 69), (2446, 52), (1785, 31)],
    "infections_needles": [(324, 15), (297, 27), (278, 15), (209, 15)],
    "liver_deaths": [(412, 18), (351, 19), (327, 18), (408, 17)],
    "treatments": [(516, 27), (2782, 36), (5342, 17), (499, 15)],
    "antibody_tests": [(21073, 163), (115463, 242), (21071, 113), (21027, 142)],
    "rna_tests": [(661, 37), (4676, 44), (656, 29), (603, 22)],
    "chronic_prevalence": [(3.66, 0.02), (2.80, 0.04), (1.74, 0.03), (3.25, 0.02)],
    "diagnosed_share": [(16.8, 0.5), (29.1, 0.5), (30.8, 0.8), (18.7, 0.6)],
    "injector_rna_prevalence": [(21.4, 1.5), (18.2, 2.5), (11.3, 1.3), (14.2, 1.4)],
}


@cache
def checkland(*overrides, replications=8, policies=None):
    config = config_of(CHECKLAND, *overrides)
    return simulate(config, strategies(config)[:policies], range(replications))


def is_near(sample, expected):
    return standard_errors_apart(sample, expected) < TOLERANCE_SE


def misses(*overrides):
    plans = f"strategy_file={ROOT / 'benchmarks/strategies.yaml'}"
    years = checkland(plans, *overrides, replications=24, policies=4).years
    for name, checks in CHECKS.items():
        is_share = name.endswith(("prevalence", "share"))
        ours = 100 * years[name][:, :, -1] if is_share else years[name].sum(axis=-1)
        for column, (mean, sd) in enumerate(checks):
            if not standard_errors_apart(ours[:, column], mean, sd / 12**0.5) < TOLERANCE_SE:
                yield name, column


def test_checkland_gives_what_a_separate_implementation_gives():
    assert list(misses()) == []


def test_a_test_that_misses_a_tenth_fails_those_checks():
    assert ("treatments", 1) in misses("setting.screening.antibody_sensitivity=0.9")


def test_the_share_diagnosed_follows_its_closed_form():
    levers = "strategy={tests_per_person_year:0.2,drives:{all:{share_per_year:0.25}}}"
    found = checkland(*STILL, levers, replications=24).years["diagnosed_share"][:, 1]
    finds = 0.98 * 0.7
    for year in (0, 1, 3, 4, 8):
        missed = np.exp(-0.2 * finds * year) * (1 - finds * min(0.25 * year, 1))
        assert is_near(found[:, year], 1 - 0.8 * missed), year


@pytest.mark.parametrize("retreat", [False, True])
def test_direct_treatment_and_retreatment_follow_their_closed_forms(retreat):
    levers = f"strategy={{direct_share_per_year:0.7,retreat:{retreat}}}"
    years = checkland(*STILL, levers, "setting.cure.probability.f0_f3=0.4", replications=24).years
    left = years["chronic_prevalence"][:, 1, 2] / years["chronic_prevalence"][:, 0, 2]
    assert is_near(left, 0.3 ** (2 * 0.4) if retreat else 1 - 0.4 * (1 - 0.3**2))


def test_courses_given_equal_courses_bought_and_no_fraction_is_lost():
    path = "strategy.direct_courses_per_year={2027:5010,2029:15030}"
    results = checkland(NO_CARE, path, "start_year=2026")
    bought = np.cumsum([0, 5010, 10020, *[15030] * 7]) / 50
    assert (np.cumsum(results.years["treatments"][:, 1, 1:], axis=1) == np.rint(bought)).all()


def test_courses_stop_when_nobody_is_left_to_treat():
    years = checkland(*STILL, "strategy.direct_courses_per_year=1e11").years[:, 1]
    assert (years["diagnosed_share"][:, 1] == 1).all() and not years["treatments"][:, 2:].any()
    assert years["treatments"][:, 1] == pytest.approx(years["f2"][:, 0], rel=0.003)


def test_priority_groups_get_the_courses_first_in_their_order():
    def first_year(order):
        levers = f"strategy={{direct_courses_per_year:10000,direct_priority:{order}}}"
        years = checkland(NO_CARE, levers, "transmission=false").years[:, :, 1]
        cured = years["injector_rna_prevalence"][:, 0] - years["injector_rna_prevalence"][:, 1]
        return (years["svr2"][:, 1].sum() / years["cures"][:, 1].sum(), cured.mean())

    cirrhosis, injectors = first_year("[cirrhosis,injectors]"), first_year("[injectors,cirrhosis]")
    assert cirrhosis[0] > 0.95 > 0.25 > injectors[0]
    assert injectors[1] > 0.15 > 0.03 > cirrhosis[1]


def treated_by_group(levers, courses=10000):
    """Return the courses of one year: in all, in cirrhosis, and among people who inject.

    Every course cures and ends injecting, and almost nothing else happens to anyone.
    """
    still = (
        "setting.survey.stage_shares={f2:0.8,f4:0.2}",
        "setting.disease.probability_per_year={f4_to_dc:0,f4_to_hcc:0,svr2_to_dc:0,svr2_to_hcc:0}",
        "setting.cure.probability={f0_f3:1,f4_genotype_3:1,f4_other_genotypes:1}",
        "setting.people.life_table.hazard_per_year=[1e-9,1e-9,1e-9,1e-9]",
        "setting.people.age_table.shares=[0.3,0.3,0.2,0.1,0.1,0]",
        "setting.injecting={duration_years:60,quit_on_treatment_probability:1}",
        "programme_years=1",
    )
    strategy = f"strategy={{direct_courses_per_year:{courses},{levers}}}"
    years = checkland(*STILL, *still, strategy, replications=24).years[:, :, 1]
    injectors = years["idu_prevalence"] * years["population"]
    return years["treatments"][:, 1], years["svr2"][:, 1], injectors[:, 0] - injectors[:, 1]


@pytest.mark.parametrize("share", [0, 0.05, 0.6, 1])
def test_cirrhosis_gets_exactly_its_share_of_the_courses_above_or_below_its_due(share):
    courses, cirrhosis, _ = treated_by_group(f"direct_cirrhosis_share:{share}")
    assert (courses == 200).all() and (cirrhosis == 200 * share).all()


def test_both_groups_get_their_shares_and_a_priority_acts_only_within_them():
    levers = "direct_cirrhosis_share:0.25,direct_injector_share:0.4,direct_priority:[cirrhosis]"
    courses, cirrhosis, injectors = treated_by_group(levers)
    assert (courses == 200).all() and (cirrhosis == 50).all()
    # Some of the 50 inject too, and one in 60 would have stopped by the year's end anyway.
    assert is_near(injectors, (80 + 50 * 0.004 * 0.45 / 0.037) * (1 - 1 / 60))


def test_a_share_holds_on_average_for_one_course_and_an_empty_group_wastes_none():
    courses, cirrhosis, _ = treated_by_group("direct_cirrhosis_share:0.5", courses=50)
    assert (courses == 1).all() and 0 < cirrhosis.mean() < 1 and is_near(cirrhosis, 0.5)
    courses, _, injectors = treated_by_group("direct_injector_share:1", courses=50000)
    assert (courses == 1000).all() and (injectors < 400).all()


def test_selection_takes_exactly_the_first_by_rank_and_key():
    random = np.random.default_rng(0)
    among, rank = random.random(200) < 0.7, random.integers(3, size=200, dtype=np.int32)
    key = random.choice(2**32, 200, replace=False).astype(np.uint32)
    order = [row for row in np.lexsort((key, rank)) if among[row]]
    arrays = jax.device_put((among, rank, key))
    pick = jax.vmap(lambda count: lowest(count, *arrays[:2], 3, arrays[2]))
    for count, chosen in enumerate(pick(jax.numpy.arange(205))):
        assert set(np.flatnonzero(chosen)) == set(order[:count])


def test_an_idle_strategy_is_current_care_bit_for_bit_in_any_company():
    idle = "strategy={start_probability:0.4,drives:{none:{share_per_year:0}}}"
    alone = checkland(idle, "start_year=2028", replications=3)
    plans = f"strategy_file={ROOT / 'benchmarks/strategies.yaml'}"
    # With one replication, the lanes of a batch hold different strategies.
    mixed = checkland(idle, "start_year=2028", plans, replications=1)
    whole = checkland(idle, "start_year=2028", plans, replications=4)
    for table in ("standard", "years", "budget"):
        assert_identical(getattr(alone, table)[:, 0], getattr(alone, table)[:, 1])
        assert_identical(getattr(mixed, table)[:, -1], getattr(alone, table)[:1, 0])
        assert_identical(getattr(mixed, table), getattr(whole, table)[:1])


def test_the_years_before_a_programme_are_those_of_current_care():
    drive = "setting.care.drives.all.share_per_year=0.15"
    early = checkland(drive, "strategy=current", "programme_years=9").years[:, 0, 4:]
    late = checkland(drive, "strategy=current", "start_year=2029", "programme_years=5").years[:, 0]
    assert_identical(early, late)


def test_a_drive_tests_everyone_once_and_a_strategy_takes_it_up_where_it_was():
    closed = "setting.people={births_per_1000_per_year:0,max_age_years:120}"
    nobody_dies = "setting.people.life_table.hazard_per_year=[0,0,0,0]"
    young = "setting.people.age_table.shares=[1,1,1,0,0,0]"
    results = checkland(
        *(
            *STILL,
            closed,
            nobody_dies,
            young,
            "setting.survey.diagnosed_share=0",
            "start_year=2027",
        ),
        *("setting.care.drives.all.share_per_year=0.1", "strategy.drives.all.share_per_year=0.3"),
    )
    before = results.history["antibody_tests"].sum(axis=1)
    tests = results.years["antibody_tests"]
    assert (before[:, None] + tests.sum(axis=-1) == 200_000).all()
    assert not tests[:, 1, 4:].any() and tests[:, 0, 8].all() and not tests[:, 0, 9:].any()


def test_a_surveys_injectors_stay_level_and_outlast_the_starting_ages():
    years = checkland("strategy=current", "setting.injecting.start_probability_per_visit=0").years
    left = years["idu_prevalence"][:, 0] * years["population"][:, 0]
    assert left[:, 5].mean() / left[:, 0].mean() == pytest.approx(0.5, abs=0.05)
    assert not left[:, 10].any()


def test_care_is_billed_for_the_diagnosed_in_care_and_transplants_for_all():
    def costs(*overrides):
        table = checkland(NO_CARE, "strategy=current", *overrides).standard[:, 0]
        return {
            x: table[f"population_cost_{x}"] for x in ("chronic_care", "cancer_care", "transplants")
        }

    hidden = costs(
        "setting.survey.diagnosed_share=0", "setting.disease.symptom_diagnosis_probability=0"
    )
    known, half = costs(), costs("setting.costs.in_care_share={f0_f3:0.5,hcc:0.5}")
    assert not hidden["chronic_care"].any() and not hidden["cancer_care"].any()
    assert hidden["transplants"].all() and (hidden["transplants"] == known["transplants"]).all()
    for name in ("chronic_care", "cancer_care"):
        assert half[name] == pytest.approx(known[name] / 2) and known[name].all()


def test_kernels_with_care_give_the_papers_numbers_when_nothing_is_set():
    def rounds(*overrides):
        config = config_of("setting.start=survey", *overrides)
        return simulate(config, [camps(config, 0.5, (0, 3))], room_for=(config_of(),)).standard

    plain, with_care = rounds(), rounds("setting.care.confirmation_probability=0.5")
    for name in plain.dtype.names:
        assert with_care[name] == pytest.approx(plain[name], rel=1e-9), name
