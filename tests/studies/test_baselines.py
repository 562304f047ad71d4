"""A country's baseline stands beside its own published figures, in its draws too."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hcvjax
from hcvjax import cli
from hcvjax.countries import ages, baseline, first_year, fit, weighing
from hcvjax.inputs import reconciliation as rule
from hcvjax.model.state.parameters import Group
from hcvjax.running.job import load
from hcvjax.schema.intervals import value_at_score
from hcvjax.schema.keys import value_at, with_values
from hcvjax.setup.cured import Cured
from hcvjax.setup.demography import AGES
from hcvjax.setup.experiment import first_attempts
from hcvjax.setup.start import initial_population, stages_by_age
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import ROOT, job, standard_errors_apart

ENDS = [0.05, 0.5, 0.95]


def setting_of(*overrides):
    return job(*overrides).config.setting


def draws_of(*overrides):
    return Sampler(job(*overrides).config).setting_of(first_attempts(range(200)))


@pytest.mark.parametrize("country", ["Iceland", "Belgium", "Iraq"])
def test_no_draw_has_an_epidemic_at_clinics_that_the_sources_do_not_show(country):
    drawn = draws_of(f"country={country}")
    chronic = first_year.infections_of(drawn).clinics * (1 - drawn.disease.clearance_probability)
    assert (chronic / first_year.prevalence_of(drawn)).max() < 0.1  # Iceland's reached 0.37.


@pytest.mark.parametrize(("country", "published"), [("Brazil", 4028), ("Cambodia", 4625)])
def test_the_draws_have_whos_chronic_infections_and_more_that_clear(country, published):
    drawn = draws_of(f"country={country}")
    every = np.median(sum(first_year.infections_of(drawn))) * drawn.real_population
    assert 1 / 1.5 < every * (1 - 0.26) / published < 1.5
    assert every * (1 - 0.26) == pytest.approx(np.median(drawn.figures.new_infections), rel=0.05)


@pytest.mark.parametrize("country", ["Brazil", "Georgia"])
def test_the_draws_are_spread_as_resampled_candidates_are(country, monkeypatch):
    priors = []
    monkeypatch.setattr(rule, "weigh", lambda *x: priors.append(x[0]) or weighing.weigh(*x))
    drawn = Sampler(load(f"country={country}").config).setting_of(first_attempts(range(200)))
    (prior,) = priors
    random = np.random.default_rng(0)
    values = {
        key: value_at_score(key, value_at(prior, key), prior.intervals[key], scores)
        for key in (*weighing.ANCHORS, *weighing.WEIGHED)
        for scores in [random.normal(size=5000)]
    }
    total = sum(baseline.by_route(with_values(prior, values)))
    infected, injectors = values["figures.infected"], values["figures.injectors"]
    published = prior.figures.new_infections * infected / prior.figures.infected
    weights = stats.t.pdf(np.log(total / published) / 0.4, 4)
    rna = values[weighing.PREVALENCE]
    weights *= injectors * rna <= 0.9 * infected
    # Few candidates of these two are near the limits on growth.
    # The infected keep their own spread.
    tenth = infected.argsort().argsort() // 500
    weights /= np.bincount(tenth, weights)[tenth]
    weights *= values[weighing.CLINICS] <= 0.08
    for exact, ours in (
        (total, first_year.chronic_infections_of(drawn)),
        (injectors, drawn.figures.injectors),
    ):
        wanted = np.quantile(exact, ENDS, weights=weights, method="inverted_cdf")
        # An interval's normal halves have lighter tails than the weights give.
        assert np.quantile(ours, ENDS) == pytest.approx(wanted, rel=0.2)


def test_a_small_edit_moves_every_draw_a_little():
    before, after = (
        draws_of("country=Brazil", f"setting.figures.infected={x}") for x in (5e5, 5.05e5)
    )
    for key in ("clinics.infection_probability", "injecting.sharing_probability"):
        assert value_at(after, key) == pytest.approx(value_at(before, key), rel=0.03)


def test_weighing_never_moves_the_users_own_figure_or_its_interval():
    own = {"new_infections": (900, [800, 1000]), "injectors": (150_000, [100_000, 200_000])}
    drawn = draws_of(
        "country=Brazil",
        *(f"setting.figures.{k}={x}" for k, (x, _) in own.items()),
        *(f"setting.intervals.figures.{k}=[{x[0]},{x[1]}]" for k, (_, x) in own.items()),
    )
    found = first_year.chronic_infections_of(drawn), drawn.figures.injectors
    for values, (value, (low, high)) in zip(found, own.values(), strict=True):
        wanted = [low, value, high]
        assert np.quantile(values, [0.025, 0.5, 0.975]) == pytest.approx(wanted, rel=0.06)


def test_an_old_survey_of_injectors_is_rolled_forward_by_the_cures_since(monkeypatch):
    monkeypatch.setattr(rule, "weigh", lambda *_: None)
    leaving, cures = 1 / 17.5 + 0.0219, np.log(1 + 0.95 * 1025 / 279) / 7
    share = surveyed = 0.473
    for _ in range(7000):
        share += (leaving / (1 - surveyed) * (1 - share) - leaving - cures) * share / 1000
    setting = load("country=Iceland").config.setting
    assert setting.survey.injector_rna_prevalence == pytest.approx(share, rel=0.002)
    # The model goes on with the sharing that the roll assumed, less what outlasts an acute spell.
    rolled = leaving / (1 - surveyed) * share * (1 - share) * 428
    assert baseline.by_route(setting).needles == pytest.approx(rolled, rel=0.15)


@pytest.mark.parametrize(("country", "least", "most"), [("Iceland", 0.9, 1), ("Nigeria", 0.5, 0.6)])
def test_current_care_confirms_as_the_share_diagnosed_implies_and_retreats(country, least, most):
    care = setting_of(f"country={country}").care
    assert least < care.confirmation_probability < most and care.retreat


def test_the_pattern_by_age_runs_from_flat_to_sevenfold_unless_it_is_the_users():
    drawn = draws_of("country=Cambodia")
    assert np.quantile(ages.older_ratio_of(drawn), [0.025, 0.975]) == pytest.approx([1, 7], rel=0.1)
    assert first_year.prevalence_of(drawn) * drawn.real_population == pytest.approx(
        drawn.figures.infected, rel=1e-3
    )
    bands = "setting.survey.from_age_years=[0,45]", "setting.survey.rna_prevalence=[0.005,0.02]"
    assert ages.older_ratio_of(draws_of("country=Cambodia", *bands)) == pytest.approx(4)


def test_those_cured_before_die_as_those_whom_the_simulation_cures():
    """Everyone infected has cirrhosis and is cured on day 0, which is three years before."""
    stages = {x: float(x == "f4") for x in ("acute", "f0", "f1", "f2", "f3", "f4", "dc", "hcc")}
    result = hcvjax.run(
        *("setting.start=survey", "treatment=start", "treatment.uptake=1", "transmission=false"),
        *("setting.survey.rna_prevalence=0.1", "setting.survey.antibody_prevalence=0.1"),
        *(f"setting.survey.stage_shares.{k}={x}" for k, x in stages.items()),
        *(
            f"setting.cure.probability.{x}=1"
            for x in ("f0_f3", "f4_genotype_3", "f4_other_genotypes")
        ),
        *(f"setting.disease.probability_per_year.{x}_to_lt=0" for x in ("dc", "hcc")),
        *("setting.survey.injecting_prevalence=0", "programme_years=15", "replications=8"),
    )
    years = result.tables["trajectories"].query("uptake == 1").set_index("year")
    setting = job(*result.command.split()[1:]).config.setting
    cured = {
        "figures.treated_before": 0.1 * setting.real_population,
        "survey.adds_cured": True,
        "figures.cured_cirrhosis_ratio": 1.0,
        "disease.probability_per_year.f4_to_dc": 0.0,  # So none was cured in decompensation.
    }
    deaths = Cured(with_values(setting, cured), 12).liver_deaths(np.ones(AGES.size))
    # About 2,000 deaths are simulated, and other causes have had three years longer there.
    assert years.loc[4:, "liver_deaths"].sum() == pytest.approx(deaths.sum() * 40_000, rel=0.1)


def test_icelands_cured_injectors_keep_their_antibodies_and_are_counted_once():
    setting = setting_of("country=Iceland")
    survey, size = setting.survey, setting.people.size
    groups = initial_population(setting).sizes
    # Before antivirals 47% of them had the virus. Seven years replace under half of them.
    assert 0.47 / 2 < survey.injector_antibody_prevalence < 0.47 / 0.74
    resolved = survey.injector_antibody_prevalence - survey.injector_rna_prevalence
    assert groups[Group.RESOLVED_INJECTOR] == pytest.approx(
        resolved * survey.injecting_prevalence * size, abs=1
    )
    with_rows = (groups[Group.RESOLVED] + groups[Group.RESOLVED_INJECTOR]) / size
    without_rows = Cured(setting, 1).alive(np.zeros(AGES.size))[0]
    cleared = first_year.prevalence_of(setting, survey.antibody_prevalence)
    cleared -= first_year.prevalence_of(setting)
    cured = (
        setting.cure.probability.f0_f3 * setting.figures.treated_before / setting.real_population
    )
    assert with_rows > 1.5 * cleared
    assert with_rows + without_rows == pytest.approx(cleared + cured, rel=0.002)


@pytest.mark.parametrize(("antibody", "has_room"), [(0.06, True), (0.02, False)])
def test_a_users_antibodies_count_the_cured_once(antibody, has_room):
    inputs = job("country=Egypt", f"setting.survey.antibody_prevalence={antibody}").inputs
    setting = inputs.config.setting
    groups = initial_population(setting).sizes
    with_rows = 1 - groups[[Group.UNINFECTED, Group.UNINFECTED_INJECTOR]].sum() / groups.sum()
    without_rows = Cured(setting, 1).alive(np.zeros(AGES.size))[0]
    assert with_rows + without_rows == pytest.approx(antibody, rel=0.002)
    assert any("leave room for" in x for x in inputs.warnings) != has_room
    typed = "setting.survey.adds_cured=true", f"setting.survey.antibody_prevalence={antibody}"
    assert setting_of("country=Egypt", *typed).survey.adds_cured


@pytest.mark.slow
def test_egypts_cured_have_antibodies_and_their_share_of_the_deaths_which_no_strategy_averts():
    short = "strategy=screen_adults", "uncertainty=chance", "replications=8", "study.explain=false"
    result = hcvjax.run("country=Egypt", *short, "start_year=2022", "horizon_year=2032")
    setting = setting_of("country=Egypt")
    years = result.tables["trajectories"].set_index(["year", "treatment"]).sort_index()
    antibody = years.loc[(0, "current"), "antibody_prevalence"] * setting.real_population
    assert antibody == pytest.approx(0.95 * 4_046_024 + 484_523 / 0.74, rel=0.02)
    of_the_cured = years["liver_deaths_of_earlier_cured"].unstack()
    assert (of_the_cured["current"] == of_the_cured["screen_adults"]).all()
    advanced = stages_by_age(setting)[5:].sum(axis=0)
    fitted = Cured(setting, 1).liver_deaths(advanced)[0] * setting.real_population
    assert of_the_cured.loc[
        1, "current"
    ] * setting.real_population / setting.people.size == pytest.approx(fitted)
    in_all = result.summary.query("outcome == 'liver_deaths'")["mean"]
    assert (in_all > years["liver_deaths"].unstack().sum().max()).all()
    assert (np.diff(of_the_cured.loc[2:, "current"]) < 0).all()  # They are long past their cure.
    assert fitted > 7288 / 2 and fit.deaths_of(setting) == pytest.approx(7288, rel=0.01)
    # Those who cannot be found again are still diagnosed, as WHO counts them.
    assert years.loc[(0, "current"), "diagnosed_share"] == pytest.approx(0.95, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("country", "published"), [("Australia", 5499), ("Pakistan", 194_445)])
def test_current_care_gives_the_countrys_courses(country, published):
    short = "strategy=current", "start_year=2022", "programme_years=1", "horizon_year=null"
    rows = hcvjax.run(f"country={country}", *short, "uncertainty=chance").replications
    courses = rows["treatments"] * rows["real_people_per_simulated"]
    assert standard_errors_apart(courses, published, 0.02 * published) < 4


@pytest.mark.parametrize(
    ("country", "courses"),
    [("Brazil", 4883 * 12 / 5), ("Nigeria", 9311 / 7), ("Russia", 151_181 / 7)],
)
def test_a_part_year_is_made_whole_and_an_incredible_count_gives_way(country, courses):
    assert setting_of(f"country={country}").figures.courses == pytest.approx(courses, rel=0.03)


def test_targeted_tests_find_as_many_for_fewer_and_further_tests_are_at_random():
    def run(tests, ratio):
        care = f"setting.care.tests_per_person_year={tests}"
        more = f"strategy.tests_per_person_year={tests + 0.05}"
        targeted = f"setting.screening.routine_yield_ratio={ratio}"
        result = hcvjax.run(
            "setting=pakistan", care, more, targeted, "setting.people.size=40000", "replications=2"
        )
        return result.tables["real"].groupby("treatment")[["antibody_tests", "diagnoses"]].sum()

    at_random, targeted = run(0.0625, 1), run(0.015625, 4)
    assert targeted["diagnoses"].tolist() == pytest.approx(
        at_random["diagnoses"].tolist(), rel=1e-3
    )
    assert targeted.loc["current", "antibody_tests"] * 4 == pytest.approx(
        at_random.loc["current", "antibody_tests"], rel=1e-3
    )


def test_a_count_of_the_diagnosed_is_used_where_who_gives_no_share():
    assert not any("diagnosis" in x for x in job("country=Slovenia").warnings)
    assert setting_of("country=Slovenia").survey.diagnosed_share == 0.95  # 4,191 less 3,062 cured


def test_prices_lie_inside_what_has_been_seen():
    australia, viet_nam = setting_of("country=AUS"), setting_of("country=VNM")
    assert australia.costs.per_year.f0_f3 == pytest.approx(6322 * 0.014 / 0.097, rel=0.01)
    assert australia.costs.on_entry.lt < 1_430_000 / 5 and australia.costs.per_year.svr2 > 0
    assert viet_nam.costs.per_course == 1000 and viet_nam.intervals["costs.per_course"][0] == 60
    assert (
        setting_of("country=PAK").costs.per_course_delivery
        == 106
        < viet_nam.costs.per_course_delivery
    )
    assert setting_of("country=BRA").costs.per_year.dc == pytest.approx(3921.88, rel=1e-3)


def test_a_course_is_billed_with_its_delivery_which_lowers_the_highest_price_of_antivirals():
    def run(delivery):
        words = "strategy.direct_share_per_year=0.1", "replications=2"
        result = hcvjax.run(
            *words, "setting.start=survey", f"setting.costs.per_course_delivery={delivery}"
        )
        years = result.tables["trajectories"]
        price = years["cost_antivirals"].sum() / years["treatments"].sum()
        return price, result.tables["value"]["highest_price_per_course"].iloc[1]

    assert np.subtract(run(500), run(0)) == pytest.approx([500, -500])


def test_opioid_therapys_interval_reaches_down_to_half_of_what_a_survey_would_allow():
    low, high = setting_of("country=Georgia").intervals["care.opioid_therapy_coverage"]
    assert (low, high) == pytest.approx((0.322 / 2, 0.655), abs=0.002)  # It is 48.7% of some.


def test_the_users_own_care_outlasts_a_later_figure_and_holds_in_every_draw():
    own = "country=Pakistan", "setting.care.start_probability=0.8", "setting.figures.infected=8e6"
    assert np.all(draws_of(*own).care.start_probability == 0.8)


def test_direct_courses_count_towards_the_countrys():
    def fitted(courses, direct):
        words = (
            f"setting.figures.courses={courses}",
            f"setting.care.direct_courses_per_year={direct}",
        )
        care = setting_of("country=Pakistan", *words).care
        return care.start_probability, care.return_per_year

    assert fitted(250_000, 150_000) == pytest.approx(fitted(100_000, 0), rel=1e-3)


def test_the_users_own_route_is_run_as_given_or_refused():
    own = "country=Nigeria", "setting.figures.clinic_infections_per_infected=0.06"
    setting = setting_of(*own)
    chronic = first_year.infections_of(setting).clinics * (1 - 0.26)
    assert chronic / first_year.prevalence_of(setting) == pytest.approx(0.06, rel=0.01)
    with pytest.raises(hcvjax.HcvjaxError, match="leave one out"):
        load(*own, "setting.figures.new_infections=1000")


def test_the_users_growing_epidemic_keeps_its_interval():
    key = "figures.new_infections"
    drawn = draws_of(
        "country=Nigeria", f"setting.{key}=55000", f"setting.intervals.{key}=[53000,57000]"
    )
    found = np.quantile(first_year.chronic_infections_of(drawn), [0.025, 0.975])
    assert found == pytest.approx([53_000, 57_000], rel=0.02)


def test_an_edited_template_is_the_same_with_its_country_or_without():
    cli.main(["--template", "ng.yaml", "country=Nigeria"])
    path = Path("ng.yaml")
    path.write_text(
        path.read_text("utf-8").replace("infected: 1349056", "infected: 400000"), "utf-8"
    )
    alone, over = (load(*x, "setting_file=ng.yaml").config.setting for x in ((), ["country=NGA"]))
    assert alone == over and alone.figures.deaths == pytest.approx(5652 * 400_000 / 1_349_056, 1e-3)


def test_a_released_files_deaths_that_no_fit_can_give_are_refused():
    text = (ROOT / "tests/release/95fb4f1/Nigeria.yaml").read_text("utf-8")
    Path("old.yaml").write_text(text.replace("deaths: 5652", "deaths: 500000"), "utf-8")
    with pytest.raises(hcvjax.HcvjaxError, match="give a count from"):
        load("setting_file=old.yaml")


@pytest.mark.parametrize(("country", "most"), [("Australia", "needles"), ("Qatar", "clinics")])
def test_a_rich_country_has_its_regions_main_route(country, most):
    routes = baseline.by_route(setting_of(f"country={country}"))
    assert getattr(routes, most) > 0.7 * sum(routes)
