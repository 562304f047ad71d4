"""The fast engine and the literal model are the same model, within 4 standard errors."""

from functools import cache

import numpy as np
import pytest

from hcvjax.schema.keys import with_values
from hcvjax.schema.policy import annual, camps
from tests.helpers import ANY_BURN_IN, config_of, simulate, standard_errors_apart
from tests.literal import STAGES, Literal

TOLERANCE_SE = 4
LITERAL_RUNS, ENGINE_RUNS = {"clinics": 24, "injecting": 80, "lives": 48}, 160
CHAIN = "setting.disease.probability_per_year"
# Short lives and fast disease bring every rule into play in a few thousand days.
SMALL = (
    ANY_BURN_IN,
    "programme_years=3",
    "economics.cost_discount_rate_per_year=0.06",
    "setting.people={size:400,max_age_years:16,births_per_1000_per_year:40}",
    "setting.people.age_table={from_age_years:[0,3,8],shares:[0.5,0.4,0.1]}",
    "setting.people.life_table={from_age_years:[0,9],hazard_per_year:[0.02,0.1]}",
    "setting.utilities={from_age_years:[0,7],by_age:[0.95,0.7]}",
    "setting.injecting={min_start_age_years:2,max_start_age_years:9,duration_years:1.7}",
    f"{CHAIN}={{f0_to_f1:0.9,f1_to_f2:0.8,f2_to_f3:0.95,f3_to_f4:0.85,f4_to_dc:0.45,f4_to_hcc:0.15}}",
    f"{CHAIN}={{dc_to_hcc:0.15,dc_to_lt:0.2,dc_to_death_first_year:0.45,dc_to_death_later:0.1}}",
    f"{CHAIN}={{hcc_to_lt:0.3,lt_to_death_first_year:0.5,svr2_to_dc:0.2,svr2_to_hcc:0.1}}",
    "setting.cure.probability={f0_f3:0.8,f4_genotype_3:0.4,f4_other_genotypes:0.9,dc:0.6}",
    "setting.costs.per_year.svr2=5000",
)
CASES = {
    "clinics": (
        "setting.burn_in={years:5,infections_per_100000:15000,injectors_per_100000:2500}",
        "setting.clinics={people_per_professional:140,injections_per_person_year:20,infection_probability:0.05}",
        "setting.injecting.start_probability_per_visit=0.0004",
        "economics.follow_up_years=1",
    ),
    "injecting": (
        "setting.burn_in={years:1,infections_per_100000:15000,injectors_per_100000:2500}",
        "setting.people.max_age_years=10",
        "setting.clinics.infection_probability=0.001",
        "setting.injecting={start_probability_per_visit:0.004,quit_on_treatment_probability:0.7}",
        "setting.injecting.infection_probability=0.008",
    ),
}
# Injectors stop at random or die of it, and those who are cured in DC stay there.
CASES["lives"] = (
    *CASES["injecting"],
    "setting.burn_in={years:3,infections_per_100000:30000,injectors_per_100000:15000}",
    "setting.injecting={stops_at_random:true,extra_deaths_per_year:0.3}",
    "setting.disease={fibrosis_pace:2,cured_dc_hazard_ratio:0.4}",
)
SCENARIOS = [
    pytest.param("clinics", 0.0, marks=pytest.mark.slow),
    ("clinics", 0.6),
    pytest.param("injecting", 0.95, marks=pytest.mark.slow),
]


def setup_of(case, uptake):
    config = config_of(*SMALL, *CASES[case])
    return config, annual(config, uptake, 0.5) if case == "clinics" else camps(
        config, uptake, (0, 1, 2)
    )


@cache
def literal_burn_in(case):
    return Literal(setup_of(case, 0)[0].model_dump(), LITERAL_RUNS[case], seed=1).burn_in()


@cache
def literal_outcomes(case, uptake):
    return literal_burn_in(case).programme(uptake, setup_of(case, uptake)[1].coverage)


def distances(case, uptake, transmission_factor=1.0):
    config, policy = setup_of(case, uptake)
    rates = {
        f"setting.{route}.infection_probability": transmission_factor
        * getattr(config.setting, route).infection_probability
        for route in ("clinics", "injecting")
    }
    results = simulate(
        with_values(config, rates),
        [policy],
        range(ENGINE_RUNS),
        published=True,
        room_for=(config_of(),),
    )
    at_end = results.years[:, 0, config.programme_years]
    apart = {}
    for name, theirs in literal_outcomes(case, uptake).items():
        accounting, _, outcome = name.rpartition("/")
        ours = (
            at_end[name.replace("alive", "population")]
            if name in (*STAGES, "alive")
            else getattr(results, accounting or "standard")[outcome][:, 0]
        )
        # With so few runs a rare event can leave the literal side with no spread at all.
        spread = max(np.std(theirs, ddof=1), np.std(ours, ddof=1))
        apart[name] = standard_errors_apart(ours, theirs.mean(), spread / np.sqrt(theirs.size))
    return apart


@pytest.mark.parametrize(("case", "uptake"), SCENARIOS)
def test_engine_agrees_with_literal_model(case, uptake):
    apart = distances(case, uptake)
    assert len(apart) > 40
    assert {name: z for name, z in apart.items() if not z < TOLERANCE_SE} == {}


@pytest.mark.parametrize(("case", "uptake"), SCENARIOS)
def test_transmission_15_percent_higher_fails_the_same_test(case, uptake):
    assert max(distances(case, uptake, 1.15).values()) > TOLERANCE_SE


@pytest.mark.slow  # Early deaths without care need kernels of their own.
def test_engine_agrees_with_literal_model_on_lives_under_both_accountings():
    apart = distances("lives", 0.7)
    assert {"injecting_deaths", "published/population_qalys_discounted"} <= apart.keys()
    assert {name: z for name, z in apart.items() if not z < TOLERANCE_SE} == {}


@pytest.mark.slow
def test_injecting_drives_its_case():
    found = literal_outcomes("injecting", 0.95)
    assert found["new_infections_needles"].mean() > 10 * found["new_infections_clinics"].mean()
