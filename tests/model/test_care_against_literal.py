"""Surveys, care, prevention and injectors' lives are the same in the engine and the literal model.

Every outcome must be within 4 standard errors of the difference between the two means.
"""

from functools import cache

import numpy as np
import pytest

from hcvjax.schema.policy import annual, strategies
from tests.helpers import config_of, simulate, standard_errors_apart
from tests.literal import STAGES
from tests.literal_care import LiteralCare

TOLERANCE_SE = 4
LITERAL_RUNS, ENGINE_RUNS = 24, 96
CHAIN = "setting.disease.probability_per_year"
# Short lives and fast disease bring every rule into play in a few thousand days.
SMALL = (
    "programme_years=3",
    "economics.cost_discount_rate_per_year=0.06",
    "setting={start:survey,real_population:60000}",
    "setting.people={size:600,max_age_years:8,births_per_1000_per_year:100}",
    "setting.people.age_table={from_age_years:[0,2,5],shares:[0.45,0.45,0.1]}",
    "setting.people.life_table={from_age_years:[0,5],hazard_per_year:[0.02,0.1]}",
    "setting.survey={year:2025,diagnosed_share:0.25,from_age_years:[0,3]}",
    "setting.survey={antibody_prevalence:[0.4,0.55],rna_prevalence:[0.3,0.4]}",
    "setting.survey={injecting_prevalence:0.15,injector_antibody_prevalence:0.65}",
    "setting.survey={injector_rna_prevalence:0.5,new_dc_share:0.3}",
    "setting.survey.stage_shares={acute:0.1,f0:0.2,f1:0.1,f2:0.1,f3:0.15,f4:0.2,dc:0.1,hcc:0.05}",
    "setting.clinics={people_per_professional:130,injections_per_person_year:20}",
    "setting.clinics.infection_probability=0.02",
    "setting.injecting={min_start_age_years:1,max_start_age_years:3,duration_years:1.7}",
    "setting.injecting={start_probability_per_visit:0.004,infection_probability:0.008}",
    "setting.injecting={quit_on_treatment_probability:0.4,needle_programme_risk_ratio:0.6}",
    "setting.injecting.opioid_therapy_risk_ratio=0.3",
    "setting.disease.symptom_diagnosis_probability=0.6",
    f"{CHAIN}={{f0_to_f1:0.9,f1_to_f2:0.8,f2_to_f3:0.7,f3_to_f4:0.6,f4_to_dc:0.35,f4_to_hcc:0.1}}",
    f"{CHAIN}={{dc_to_hcc:0.15,dc_to_lt:0.2,dc_to_death_first_year:0.45,dc_to_death_later:0.1}}",
    f"{CHAIN}={{hcc_to_lt:0.3,lt_to_death_first_year:0.3,svr2_to_dc:0.2,svr2_to_hcc:0.1}}",
    "setting.cure.probability={f0_f3:0.7,f4_genotype_3:0.4,f4_other_genotypes:0.9,dc:0.6}",
    "setting.utilities={from_age_years:[0,4],by_age:[0.95,0.7],undiagnosed:{f0_f3:0.9,f4:0.75}}",
    "setting.utilities.disability_weights={f0_f3:0.05,f4:0.1,lt:0.3,svr2:0.08}",
    "setting.screening={antibody_sensitivity:0.85,cost_per_drive_year:2000000}",
    "setting.screening.direct_treatment_pays=true",
    "setting.screening={cost_per_antibody_test:200,cost_per_rna_test:900,cost_per_round:3000000}",
    "setting.costs.on_entry={f0_f3:9000,f4:15000,dc:25000,hcc:60000,lt:90000}",
    "setting.costs.per_year.svr2=5000",
    "setting.work={from_age_years:2,to_age_years:7,time_lost_share:0.1}",
    "setting.costs.in_care_share={f0_f3:0.5,f4:0.7,dc:0.85,hcc:0.6,lt:0.4,svr2:0.3}",
    "setting.costs={per_safer_visit:20,per_needle_programme_year:1500,per_opioid_therapy_year:4000}",
)
CURRENT_CARE = (
    "setting.care={tests_per_person_year:0.25,confirmation_probability:0.7}",
    "setting.care={start_probability:0.4,return_per_year:0.2}",
)
YOUNG_LIVERS = "{acute:0.15,f0:0.2,f1:0.15,f2:0.1,f3:0.1,f4:0.1,dc:0.2,hcc:0}"
OLD_LIVERS = "{acute:0.02,f0:0.03,f1:0.05,f2:0.05,f3:0.1,f4:0.3,dc:0.4,hcc:0.05}"
# A third of all spells end in death, and many people are cured in DC.
LIVES = (
    "setting.survey.injecting_prevalence=0.25",
    "setting.injecting={stops_at_random:true,extra_deaths_per_year:0.4}",
    "setting.injecting.opioid_therapy_death_ratio=0.2",
    "setting.disease={fibrosis_pace:0.5,cured_dc_hazard_ratio:0.4}",
    "setting.cure.probability.dc=0.9",
    f"setting.survey.stage_shares_by_age=[{YOUNG_LIVERS},{OLD_LIVERS}]",
)
CASES = {
    # The setting's drive is under way when the strategy speeds it up, and ends within a year.
    # Most injectors whom the outreach finds leave its group that day, but their tests count.
    "screening": (
        *CURRENT_CARE,
        "start_year=2026",
        "setting.injecting.quit_on_treatment_probability=0.9",
        "setting.care.drives.older={share_per_year:0.2,from_age_years:2,to_age_years:6}",
        "strategy.drives.older.share_per_year=0.5",
        "strategy.drives.outreach={share_per_year:0.9,injectors_only:true,repeat:true}",
        "strategy={confirmation_probability:0.9,retreat:true}",
        "strategy.start_probability={2026:0.5,2028:0.9}",
    ),
    "prevention": (
        "economics.follow_up_years=1",
        "setting.clinics.infection_probability=0.04",
        "setting.care.needle_programme_coverage=0.7",
        "strategy.clinic_risk_reduction={2025:0.2,2026:0.2,2028:0.8}",
        "strategy={opioid_therapy_coverage:0.6,direct_share_per_year:0.3,retreat:true}",
    ),
    # The engine gives courses in lots, so a group that ran out and refilled would differ a little.
    # Here nobody new reaches F4, and the courses pass on to injectors for good.
    "cirrhosis first": (
        f"{CHAIN}.f3_to_f4=0",
        "setting.survey.stage_shares={f0:0.35,f4:0.1,dc:0.05}",
        "strategy.direct_courses_per_year={2025:4000,2027:2000}",
        "strategy.direct_priority=[cirrhosis,injectors]",
    ),
    "injectors first": (
        *CURRENT_CARE,
        "strategy={direct_courses_per_year:1500,direct_priority:[injectors,cirrhosis]}",
    ),
    # Cirrhosis first gets less than its due by lot, and then more. Injectors come first in it.
    "shares of courses": (
        "strategy={direct_courses_per_year:3000,direct_priority:[injectors]}",
        "strategy.direct_cirrhosis_share={2025:0.05,2027:0.7}",
        "strategy.direct_injector_share=0.25",
    ),
    "rounds": (
        *CURRENT_CARE,
        "start_year=2026",
        "setting.care={retreat:true,direct_courses_per_year:1200,clinic_risk_reduction:0.2}",
    ),
    # Care goes on after the programme, for people who were never among its patients.
    "everyone diagnosed": (
        "economics.follow_up_years=3",
        "setting.survey.diagnosed_share=null",
        "strategy={start_probability:0.4,return_per_year:0.3}",
    ),
    # After two years the outreach stops, and the setting's own drive and therapy resume.
    "lives with drives": (
        *LIVES,
        *CURRENT_CARE,
        "programme_years=2",
        "horizon_year=2028",
        "setting.care.opioid_therapy_coverage=0.2",
        "setting.care.drives.older={share_per_year:0.15,from_age_years:2,to_age_years:6}",
        "strategy.drives.older.share_per_year=0.3",
        "strategy.drives.outreach={share_per_year:0.9,injectors_only:true,repeat:true}",
        "strategy={start_probability:0.9,return_per_year:2,retreat:true}",
        "strategy.opioid_therapy_coverage={2025:0.5,2026:0.9}",
    ),
    # Some die before the programme. Those who inject at the horizon keep 2029's coverage for good.
    "lives under current care": (
        *LIVES,
        *CURRENT_CARE,
        "start_year=2026",
        "programme_years=2",
        "horizon_year=2028",
        "strategy=current",
        "setting.care.opioid_therapy_coverage={2025:0.6,2028:0,2029:0.7,2030:0}",
    ),
    # Spells have one length. With no horizon the strategy runs through the year of follow-up, and
    # its therapy then stops.
    "lives with direct courses": (
        *LIVES,
        "programme_years=2",
        "economics.follow_up_years=1",
        "setting.injecting={stops_at_random:false,quit_on_treatment_probability:0.7}",
        "setting.disease.fibrosis_pace=1.6",
        "strategy={direct_courses_per_year:1200,direct_priority:[injectors]}",
        "strategy={direct_share_per_year:0.5,retreat:true,opioid_therapy_coverage:0.5}",
    ),
}
FAST = "lives with drives"  # The literal model takes seconds for each case.


def setup_of(case, *changes):
    config = config_of(*SMALL, *CASES[case], *changes)
    return config, annual(config, 0.6, 0.5) if case == "rounds" else strategies(config)[-1]


@cache
def literal_outcomes(case):
    config, policy = setup_of(case)
    model = LiteralCare(config.model_dump(), LITERAL_RUNS, seed=1).burn_in()
    found = model.programme(policy.uptake, policy.coverage)
    return {name: values for name, values in found.items() if name not in (*STAGES, "alive")}


def distances(case, *engine_changes):
    config, policy = setup_of(case, *engine_changes)
    room_for = (config_of("setting=pakistan"),)
    results = simulate(config, [policy], range(ENGINE_RUNS), room_for=room_for)
    apart = {}
    for name, theirs in literal_outcomes(case).items():
        table, _, outcome = name.rpartition("/")
        if table.startswith("year "):
            ours = results.years[:, 0, int(table.removeprefix("year "))][outcome]
        else:
            ours = results.standard[:, 0][outcome]
        # With so few runs a rare event can leave the literal side with no spread at all.
        spread = max(np.std(theirs, ddof=1), np.std(ours, ddof=1))
        apart[name] = standard_errors_apart(ours, theirs.mean(), spread / np.sqrt(theirs.size))
    return apart


def too_far(apart):
    return {name: round(z, 1) for name, z in apart.items() if not z < TOLERANCE_SE}


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case != FAST)) for case in CASES]
)
def test_engine_agrees_with_literal_model(case):
    apart = distances(case)
    assert len(apart) > 100
    assert too_far(apart) == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "change", "outcome"),
    [
        ("screening", "strategy.start_probability={2026:0.4,2028:0.72}", "treatments"),
        ("screening", "setting.care.tests_per_person_year=0.2", "antibody_tests"),
        (
            "prevention",
            "strategy.clinic_risk_reduction={2025:0.15,2026:0.15,2028:0.6}",
            "new_infections_clinics",
        ),
        (
            "prevention",
            "setting.injecting={needle_programme_risk_ratio:0.7,opioid_therapy_risk_ratio:0.475}",
            "new_infections_needles",
        ),
    ],
    ids=["starting", "testing", "safer clinics", "safer needles"],
)
def test_a_lever_20_to_25_percent_weaker_fails_the_same_test(case, change, outcome):
    """It shows in what the lever is for, and not only in its price."""
    assert distances(case, change)[outcome] > TOLERANCE_SE


@pytest.mark.parametrize(
    ("change", "outcomes"),
    [
        (
            "setting.injecting.extra_deaths_per_year=0.32",
            {"injecting_deaths", "standard/population_injecting_qalys_lost_discounted"},
        ),
        (
            "setting.disease={cured_dc_hazard_ratio:0.8,fibrosis_pace:0.625}",
            {"year 2/dc", "cirrhosis_cases"},
        ),
        (
            "setting.work.to_age_years=6",
            {"working_years_lost_to_deaths", "working_years_lost_to_illness"},
        ),
    ],
    ids=["injectors' deaths", "liver", "working ages"],
)
def test_a_wrong_hazard_or_working_age_fails_the_same_test(change, outcomes):
    assert outcomes <= too_far(distances("lives with drives", change)).keys()
