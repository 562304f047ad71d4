"""Injectors' lives, the liver and the horizon give answers that were worked out another way.

Every tolerance is 4 standard errors.
"""

from functools import cache

import numpy as np
import pytest

from hcvjax.engine import capacity, sizing
from hcvjax.engine.runner import Engine
from hcvjax.schema.policy import camps, strategies
from hcvjax.setup.experiment import Experiment
from tests.helpers import ROOT, assert_identical, config_of, simulate, standard_errors_apart

pytestmark = pytest.mark.slow  # Olderland shares Checkland's kernels.
TOLERANCE_SE = 4
YEAR = 360
OLDERLAND = f"setting_file={ROOT / 'benchmarks/olderland.yaml'}"
CHECKED = (
    "programme_years=6",
    "horizon_year=2038",
    "strategies.cirrhosis_first={direct_courses_per_year:25000,direct_priority:[cirrhosis]}",
    "strategies.therapy={opioid_therapy_coverage:0.8}",
)
# The mean and SD of a separate implementation, at five-day steps, under current care and
# the two strategies above. Flows are totals, the rest are read at the end, and shares are per cent.
CHECK_REPLICATIONS = 16
FLOW_CHECKS = {
    "infections_clinics": [(4430, 75), (3672, 71), (4415, 37)],
    "infections_needles": [(409, 34), (366, 18), (334, 28)],
    "liver_deaths": [(478, 21), (272, 18), (475, 25)],
    "injecting_deaths": [(255, 15), (257, 15), (210, 16)],
    "treatments": [(679, 30), (3448, 24), (683, 28)],
}
COUNT_CHECKS = {
    "f4": [(743, 31), (336, 16), (752, 23)],
    "dc": [(139, 11), (89, 10), (135, 8)],
}
SHARE_CHECKS = {
    "chronic_prevalence": [(3.71, 0.03), (2.72, 0.02), (3.69, 0.03)],
    "injector_rna_prevalence": [(31.9, 2), (25.4, 2), (29.6, 2)],
    "idu_prevalence": [(0.301, 0.01), (0.294, 0.01), (0.303, 0.01)],
}
NO_INFECTION = (
    "setting.survey={antibody_prevalence:0,rna_prevalence:0}",
    "setting.survey={injector_antibody_prevalence:0,injector_rna_prevalence:0}",
)
NO_CARE = "setting.care={tests_per_person_year:0,start_probability:0,return_per_year:0}"


@cache
def olderland(*overrides, replications=24):
    config = config_of(OLDERLAND, *overrides)
    return simulate(config, strategies(config), range(replications))


def too_far(apart):
    return {name: round(z, 1) for name, z in apart.items() if not z < TOLERANCE_SE}


def distances_from_checks(*overrides, replications=24):
    years = olderland(*CHECKED, *overrides, replications=replications).years
    ours = {name: years[name].sum(axis=-1) for name in FLOW_CHECKS}
    ours |= {name: years[name][..., -1] for name in COUNT_CHECKS}
    ours |= {name: 100 * years[name][..., -1] for name in SHARE_CHECKS}
    return {
        (name, policy): standard_errors_apart(
            ours[name][:, policy], mean, sd / np.sqrt(CHECK_REPLICATIONS)
        )
        for name, checks in (FLOW_CHECKS | COUNT_CHECKS | SHARE_CHECKS).items()
        for policy, (mean, sd) in enumerate(checks)
    }


def test_olderland_gives_what_a_separate_implementation_gives():
    assert too_far(distances_from_checks()) == {}


def test_fewer_injecting_deaths_and_the_papers_cure_in_dc_fail_those_checks():
    wrong = (
        "setting.injecting.extra_deaths_per_year=0.02",
        "setting.disease.cured_dc_hazard_ratio=null",
    )
    misses = too_far(distances_from_checks(*wrong, replications=8))
    assert {("injecting_deaths", 0), ("dc", 1)} <= misses.keys()


def test_births_and_all_deaths_add_up_to_each_years_population():
    results = olderland(*CHECKED)
    years = results.years
    deaths = [years[f"{cause}_deaths"][..., 1:] for cause in ("other", "liver", "injecting")]
    assert np.array_equal(np.diff(years["population"]), years["births"][..., 1:] - sum(deaths))
    assert min(x.sum(axis=-1).min() for x in deaths) > 0
    # A reading counts the living one by one, and not from events.
    config = config_of(OLDERLAND, "start_year=2039", "programme_years=1", "strategy=current")
    reading = Engine().read(Experiment("test", config, (), range(4)))
    assert np.array_equal(reading["alive"], years["population"][:4, 0, -1])


@pytest.mark.parametrize("stops_at_random", [True, False])
def test_with_no_infection_the_years_lost_to_injecting_follow_their_closed_form(stops_at_random):
    """Follow the survey's injectors alone, under a life table with one hazard for all ages."""
    size = 20_000
    injectors = 800
    natural_hazard = 0.15  # Hardly anyone then reaches the greatest age.
    extra_hazard = 0.2
    death_ratio = 0.25
    own_coverage = 0.2
    strategy_coverage = 0.9
    duration_years = 6
    programme_years = 2
    utility = 0.8
    results = olderland(
        *NO_INFECTION,
        f"programme_years={programme_years}",
        "horizon_year=2027",
        f"setting.people={{size:{size},births_per_1000_per_year:0,max_age_years:120}}",
        f"setting.people.life_table={{from_age_years:[0],hazard_per_year:[{natural_hazard}]}}",
        # Everyone is old enough, and young enough, to be at any point of a spell.
        "setting.people.age_table={from_age_years:[0,24,30],shares:[0,1,0]}",
        f"setting.survey.injecting_prevalence={injectors / size}",
        f"setting.utilities={{from_age_years:[0],by_age:[{utility}]}}",
        f"setting.injecting={{start_probability_per_visit:0,duration_years:{duration_years}}}",
        f"setting.injecting.stops_at_random={stops_at_random}",
        f"setting.injecting.extra_deaths_per_year={extra_hazard}",
        f"setting.injecting.opioid_therapy_death_ratio={death_ratio}",
        f"setting.care.opioid_therapy_coverage={own_coverage}",
        "strategies.none={opioid_therapy_coverage:0}",
        f"strategies.therapy={{opioid_therapy_coverage:{strategy_coverage}}}",
        replications=48,
    ).standard

    def deaths_per_injector(coverage, discount_rate):
        """Return the integral of the discounted rate of death, before and after the programme."""
        during, after = (
            extra_hazard * (1 - x * (1 - death_ratio)) for x in (coverage, own_coverage)
        )

        def years_at_risk(hazard, first_year, last_year):
            decay = hazard + natural_hazard + discount_rate
            if stops_at_random:
                rate = decay + 1 / duration_years
                whole = np.exp(-first_year / duration_years) / rate
                return whole * -np.expm1(-rate * (last_year - first_year))
            # The share whose spell goes on falls in a straight line, to 0.
            last_year = min(last_year, duration_years)
            at_first, at_last = (
                (1 - (year + 1 / decay) / duration_years) / decay
                for year in (first_year, last_year)
            )
            return at_first - at_last * np.exp(-decay * (last_year - first_year))

        survival = np.exp(-(during + natural_hazard + discount_rate) * programme_years)
        early = during * years_at_risk(during, 0, programme_years)
        return early + survival * after * years_at_risk(after, programme_years, np.inf)

    apart = {}
    for policy, coverage in enumerate((own_coverage, 0, strategy_coverage)):
        expected = {"injecting_deaths": injectors * deaths_per_injector(coverage, 0)}
        for suffix, rate in (("", 0), ("_discounted", np.log(1.03))):
            lost = injectors * deaths_per_injector(coverage, rate) / (natural_hazard + rate)
            expected[f"dalys{suffix}"] = expected[f"injecting_dalys{suffix}"] = lost
            expected[f"population_injecting_life_years_lost{suffix}"] = lost / size
            expected[f"population_injecting_qalys_lost{suffix}"] = utility * lost / size
        for name, value in expected.items():
            apart[name, coverage] = standard_errors_apart(results[name][:, policy], value)
    assert too_far(apart) == {}

    # What is lost and what is lived add up to the lifespans that all the policies share.
    for name in ("life_years", "qalys"):
        for suffix in ("", "_discounted"):
            lost = results[f"population_injecting_{name}_lost{suffix}"]
            whole = results[f"population_{name}{suffix}"] + lost
            assert whole[:, 1:] == pytest.approx(whole[:, [0, 0]], rel=1e-9)


def test_more_therapy_can_only_put_a_death_off():
    """Coverages this close would often come out in the wrong order if their luck differed."""
    coverages = (0.02, 0.04, 0.06, 1)
    results = olderland(
        *NO_INFECTION,
        "setting.people.size=20000",
        "setting.survey.injecting_prevalence=0.02",
        "setting.injecting={extra_deaths_per_year:0.3,start_probability_per_visit:3e-4}",
        "programme_years=4",
        "horizon_year=2031",
        *(f"strategies.s{n}={{opioid_therapy_coverage:{x}}}" for n, x in enumerate(coverages)),
        replications=12,
    )
    dead_so_far = results.years["injecting_deaths"].cumsum(axis=-1)
    for by_policy in (
        dead_so_far,
        results.standard["injecting_deaths"],
        results.standard["injecting_dalys"],
        -results.standard["population_life_years"],
    ):
        assert (np.diff(by_policy, axis=1) <= 0).all()
    assert (np.diff(results.standard["injecting_dalys"], axis=1) < 0).all()


@pytest.mark.parametrize(("cure_year", "new_share"), [(0, 1), (2, 1), (0, 0.25), (2, 0.25)])
def test_livers_by_age_follow_their_closed_forms(cure_year, new_share):
    """The young start in F0 and are never cured. The old start in DC, and a round cures them."""
    size = 20_000
    infected_in_each = size / 4
    young = "{acute:0,f0:1,f1:0,f2:0,f3:0,f4:0,dc:0,hcc:0}"
    old = "{acute:0,f0:0,f1:0,f2:0,f3:0,f4:0,dc:1,hcc:0}"
    config = config_of(
        OLDERLAND,
        NO_CARE,
        "transmission=false",
        f"setting.people={{size:{size},births_per_1000_per_year:0}}",
        "setting.people.age_table={from_age_years:[0,30,60],shares:[0.5,0.5,0]}",
        "setting.people.life_table={from_age_years:[0],hazard_per_year:[0]}",
        "setting.survey={antibody_prevalence:0.5,rna_prevalence:0.5,injecting_prevalence:0}",
        f"setting.survey.stage_shares_by_age=[{young},{old},{old}]",
        f"setting.survey.new_dc_share={new_share}",
        "setting.cure.probability={f0_f3:0,dc:1}",
    )
    policy = camps(config, 1, (cure_year,))
    years = simulate(config, [policy], range(16)).years[:, 0]
    disease = config.setting.disease
    chain = disease.probability_per_year

    apart = {}
    in_dc = infected_in_each
    for year in range(1, 11):
        new = new_share * (year == 1)
        dying = new * chain.dc_to_death_first_year + (1 - new) * chain.dc_to_death_later
        ratio = disease.cured_dc_hazard_ratio if year > cure_year else 1
        in_dc *= 1 - ratio * (dying + chain.dc_to_hcc + chain.dc_to_lt)
        in_f0 = infected_in_each * (1 - chain.f0_to_f1) ** (disease.fibrosis_pace * year)
        apart["f0", year] = standard_errors_apart(years["f0"][:, year], in_f0)
        if year <= 4:  # The young need four years to reach F4, and five to reach DC.
            apart["dc", year] = standard_errors_apart(years["dc"][:, year], in_dc)
    assert too_far(apart) == {}
    assert not years["svr2"].any()


def level_start():
    """Return the overrides for a population, and for injectors, whose every flow is in balance."""
    setting = config_of(OLDERLAND).setting
    drugs = setting.injecting
    natural_hazard = 0.02
    injecting_share = setting.survey.injecting_prevalence
    prevalence = setting.survey.injector_rna_prevalence
    ages = np.arange(setting.people.max_age_years)
    age_shares = np.exp(-natural_hazard * ages) / np.exp(-natural_hazard * ages).sum()
    birth_rate = natural_hazard / -np.expm1(-natural_hazard * ages.size)

    # Starts replace those who stop or die. Hardly any injector reaches the greatest age.
    leaving = 1 / drugs.duration_years + drugs.extra_deaths_per_year + natural_hazard
    starting_ages = drugs.max_start_age_years + 1 - drugs.min_start_age_years
    of_age = age_shares[drugs.min_start_age_years : drugs.max_start_age_years + 1].sum()
    starts = injecting_share * leaving
    mean_years_injected = (
        1 + np.expm1(-leaving * starting_ages) / (leaving * starting_ages)
    ) / leaving
    may_start = of_age - starts * mean_years_injected
    visits = may_start * drugs.non_injector_visit_probability_per_day * YEAR

    # Infections replace the viraemic injectors who leave or clear.
    outlasts_acute = np.exp(-leaving * setting.disease.acute_days / YEAR)
    never_clears = 1 - setting.disease.clearance_probability * outlasts_acute
    incidence = prevalence * leaving / never_clears / (1 - prevalence)
    meets_carrier = 1 - (1 - prevalence) ** (drugs.group_size - 1)
    if_sharing = (
        YEAR * drugs.visit_probability_per_day * drugs.infection_probability * meets_carrier
    )
    acute = (1 - outlasts_acute) / never_clears
    stages = f"{{acute:{acute},f0:{1 - acute},f1:0,f2:0,f3:0,f4:0,dc:0,hcc:0}}"
    infected = injecting_share * prevalence
    return (
        NO_CARE,
        "strategy=current",
        "programme_years=20",
        "setting.people.size=140000",  # More would outgrow Checkland's kernels.
        f"setting.people.age_table={{from_age_years:{ages.tolist()},shares:{age_shares.tolist()}}}",
        f"setting.people.life_table={{from_age_years:[0],hazard_per_year:[{natural_hazard}]}}",
        f"setting.people.births_per_1000_per_year={1000 * birth_rate}",
        f"setting.survey={{antibody_prevalence:{infected},rna_prevalence:{infected}}}",
        f"setting.survey.injector_antibody_prevalence={prevalence}",
        f"setting.survey.stage_shares_by_age=[{stages},{stages},{stages}]",
        "setting.clinics.infection_probability=0",
        "setting.disease.probability_per_year.f0_to_f1=0",
        f"setting.injecting.start_probability_per_visit={starts / visits}",
        f"setting.injecting.sharing_probability={incidence / if_sharing}",
    )


def drifts(*overrides, replications):
    years = olderland(*level_start(), *overrides, replications=replications).years[:, 0]
    return {
        (name, year): standard_errors_apart(years[name][:, year], years[name][:, 0].mean())
        for name in ("idu_prevalence", "injector_rna_prevalence")
        for year in (1, 2, 5, 10, 20)
    }


def test_a_start_fitted_as_level_stays_level_for_20_years():
    assert too_far(drifts(replications=48)) == {}


def test_with_spells_of_one_length_the_same_start_drifts():
    found = too_far(drifts("setting.injecting.stops_at_random=false", replications=12))
    assert ("injector_rna_prevalence", 10) in found


def test_a_replication_is_the_same_alone_as_among_others():
    together = olderland(*CHECKED)
    config = config_of(OLDERLAND, *CHECKED, "engine.workers=1")
    alone = simulate(config, strategies(config)[::-1], range(6, 7))
    for table in ("standard", "years", "budget"):
        assert_identical(getattr(alone, table)[0, ::-1], getattr(together, table)[6])


def olderlands_capacity():
    return sizing.reserve([Experiment("test", config_of(OLDERLAND, *CHECKED), (), range(3))])[0]


def simulate_within(chosen, config, monkeypatch):
    """Return the results from kernels of the chosen capacity, and raise if an array overflows."""

    def refuse(_, names):
        raise OverflowError(names)

    with monkeypatch.context() as patch:
        patch.setattr(sizing, "reserve", lambda _: [chosen])
        patch.setattr(capacity, "doubled", refuse)
        return simulate(config, strategies(config))


def test_results_are_the_same_in_any_capacity(monkeypatch):
    config = config_of(
        OLDERLAND,
        *CHECKED,
        "start_year=2027",
        "setting.people.size=12000",  # More would outgrow Pakistan's kernels.
        "setting.injecting={extra_deaths_per_year:0.3,start_probability_per_visit:1e-4}",
    )
    large = olderlands_capacity()
    # Take any kernels for small settings that other tests have compiled, but not Olderland's.
    monkeypatch.setattr(sizing, "reserved", [])
    monkeypatch.setattr(capacity, "_MOST_WASTE", 2)
    (small,) = sizing.reserve([Experiment("test", config, (), range(3))])
    small = small._replace(eventful=small.spells)  # Its steps then leave no quiet spell out.
    in_small = simulate_within(small, config, monkeypatch)
    in_large = simulate_within(large, config, monkeypatch)
    assert small.infections < large.infections and small.spells < large.spells
    assert large.eventful < large.spells
    assert in_small.standard["injecting_deaths"].all()
    for table in ("standard", "years", "history", "budget"):
        assert_identical(getattr(in_small, table), getattr(in_large, table))


def test_the_log_of_early_deaths_detects_its_overflow(monkeypatch):
    """About 300 people start injecting each year, and nearly all of them die of it."""
    config = config_of(
        OLDERLAND,
        "strategy=current",
        "programme_years=30",
        "setting.people.size=20000",
        "setting.injecting={min_start_age_years:0,max_start_age_years:80}",
        "setting.injecting={extra_deaths_per_year:1,start_probability_per_visit:3e-4}",
    )
    with pytest.raises(OverflowError, match="early_deaths"):
        simulate_within(olderlands_capacity(), config, monkeypatch)
