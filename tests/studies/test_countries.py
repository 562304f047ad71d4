"""A country's setting, from its name, and fitted again to what the user knows."""

import re
from pathlib import Path

import numpy as np
import pytest

import hcvjax
from benchmarks.countries import first_year as simulated_first_year
from hcvjax import HcvjaxError, cli
from hcvjax.countries import figures, first_year, fit
from hcvjax.engine.runner import Engine
from hcvjax.model.state.parameters import Group
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.running.job import load
from hcvjax.running.single import plan
from hcvjax.schema.config import Config
from hcvjax.schema.keys import leaves
from hcvjax.schema.policy import strategies
from hcvjax.schema.validation import validated
from hcvjax.setup.experiment import Experiment
from hcvjax.setup.start import initial_population
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import each_draw, job


def infected(setting):
    sizes = initial_population(setting).sizes
    share = sizes[[Group.VIRAEMIC, Group.VIRAEMIC_INJECTOR]].sum() / sizes.sum()
    return share * setting.real_population


def counts(setting):
    """Return the four figures that the setting's own survey and rates give."""
    return {
        "infected": infected(setting),
        "new_infections": first_year.chronic_infections_of(setting),
        "deaths": fit.deaths_of(setting),
        "injectors": setting.survey.injecting_prevalence * setting.real_population,
    }


def only(loaded, words):
    (warning,) = (x for x in loaded.warnings if words in x)
    return warning


@pytest.mark.parametrize("name", ["Côte d'Ivoire", "cote d ivoire", "Ivory Coast", "CIV", "384"])
def test_a_name_an_alias_or_a_code_finds_the_country(name):
    assert figures.code_of(name) == "CIV"


def test_a_country_has_its_own_figures_the_new_rules_and_draws_to_2050():
    config = job("country=Nigeria").config
    setting = config.setting
    wanted = {"infected": 1_349_056, "new_infections": 27_596, "deaths": 5652}
    # The sources agree, so weighing them moves none far.
    assert counts(setting) == pytest.approx(wanted | {"injectors": (103_426 * 44_500) ** 0.5}, 0.05)
    assert setting.willingness_to_pay_per_qaly == pytest.approx(0.17 * 1592, rel=1e-3)
    low, high = setting.intervals["figures.infected"]
    assert (low / 1_349_056, high / 1_349_056) == pytest.approx((0.37, 1.65), abs=0.005)
    assert setting.people.births_per_1000_per_year[2050] == 22.5
    assert setting.injecting.stops_at_random and setting.injecting.extra_deaths_per_year
    assert setting.survey.stage_shares_by_age and setting.disease.cured_dc_hazard_ratio
    assert (config.uncertainty, config.replications, config.horizon_year) == ("inputs", 200, 2050)
    assert job("country=Nigeria").warnings == []


def test_no_preset_and_no_draw_cuts_a_countrys_care():
    config = job("country=Georgia").config
    assert config.strategies["combined"].opioid_therapy_coverage is None
    for drawn, policies in each_draw(Sampler(config), 20, strategies(config)):
        assert not any(x.levers.shortfalls(drawn.setting.current_care, 2022) for x in policies)
    own = load("country=Georgia", "strategies.combined.opioid_therapy_coverage=0.1").config
    ((drawn, policies),) = each_draw(Sampler(own), 1, strategies(own))
    cut = next(x for x in policies if x.treatment == "combined").levers.opioid_therapy_coverage
    usual, now = (x.setting.care.opioid_therapy_coverage for x in (own, drawn))
    assert cut / now == pytest.approx(0.1 / usual)


@pytest.mark.parametrize(
    ("country", "words"),
    [
        ("Colombia", "27 deaths a year among 309,000 infected are too few"),
        ("Pakistan", "both 24,800 and 50,000"),
        ("ZAF", "901,000 in 2024"),
        ("Georgia", "57 new infections a year are too few"),
        ("Spain", "234 deaths a year are out of reach"),
        ("USA", "no figure here for new infections, deaths"),
        ("Qatar", "below the UN's projection"),
    ],
)
def test_a_contradiction_a_blank_or_an_incredible_figure_is_named(country, words):
    assert only(job(f"country={country}"), words)


def test_an_interval_covers_both_sides_of_a_contradiction():
    assert job("country=ZAF").config.setting.intervals["figures.infected"][1] >= 900_000


def test_a_country_compares_the_presets_unless_told_otherwise():
    assert len(job("country=Nigeria").config.named_strategies) == 5
    alone = load("country=Nigeria", "strategy=combined").config
    assert list(alone.named_strategies) == ["combined"]
    changed = load("country=Nigeria", "strategies.combined.start_probability=0.5").config
    assert changed.strategies["combined"].start_probability == 0.5
    for rounds in ("treatment=twice", "study=timing"):
        assert not load("country=Nigeria", rounds).config.compares_strategies


def test_every_value_is_sourced_or_marked():
    inputs, plain = job("country=Nigeria").inputs, dict(leaves(job().config.setting.model_dump()))
    values = leaves(inputs.config.setting.model_dump())
    own = {key for key, x in values if x not in (plain.get(key), None)}
    unmarked = {key for key in own if not inputs.sources.get(f"setting.{key}")}
    paths = {key for key in unmarked if "births_per_1000" in key}
    assert unmarked - paths == {"name", "start", "illustrative", "currency"}
    assert inputs.sources["setting.clinics.infection_probability"].startswith("[derived]")
    assert inputs.sources["setting.disease.clearance_probability"].startswith("[borrowed]")


def test_real_counts_fit_the_country_again():
    given = {"infected": 2e6, "new_infections": 9000, "deaths": 12_000, "injectors": 300_000}
    loaded = load("country=Nigeria", *(f"setting.figures.{k}={x}" for k, x in given.items()))
    assert counts(loaded.config.setting) == pytest.approx(given, rel=0.01)
    assert loaded.warnings == []


@pytest.mark.parametrize(
    "given",
    ["figures.infected=2698112", "survey.rna_prevalence=0.012091", "real_population=446301200"],
)
def test_twice_the_infected_have_twice_the_infections_and_deaths_and_keep_our_spread(given):
    ours = job("country=Nigeria").config.setting
    setting = load("country=Nigeria", f"setting.{given}").config.setting
    for name in ("infected", "new_infections", "deaths"):
        assert counts(setting)[name] == pytest.approx(2 * counts(ours)[name], rel=0.01)
        key = f"figures.{name}"
        # The injectors and the courses, with which new infections are weighed, need not double.
        assert setting.intervals[key] == pytest.approx(np.multiply(ours.intervals[key], 2), 0.03)


def test_a_single_prevalence_gives_the_setting_of_the_count_that_it_implies():
    ours = load("country=Cambodia").config.setting
    given = f"setting.survey.rna_prevalence={183_160 / ours.real_population}"
    setting = load("country=Cambodia", given).config.setting
    assert setting.survey.rna_prevalence == pytest.approx(ours.survey.rna_prevalence, rel=0.01)
    assert setting.disease.fibrosis_pace == pytest.approx(ours.disease.fibrosis_pace, rel=0.01)
    assert setting.intervals["figures.older_prevalence_ratio"] == (1, 7)


def test_our_injectors_give_way_to_the_users_few_infected_or_few_new_infections():
    few = load("country=Ukraine", "setting.survey.rna_prevalence=0.001")
    assert only(few, "Their prevalence is lowered")
    setting = few.config.setting
    held = counts(setting)["injectors"] * setting.survey.injector_rna_prevalence
    assert held / infected(setting) < 0.9
    new = load("country=Georgia", "setting.figures.new_infections=200")
    assert counts(new.config.setting)["new_infections"] == pytest.approx(200, rel=0.01)


def test_a_fitted_key_of_the_users_is_kept_with_a_notice_and_is_the_middle_of_its_draws():
    loaded = load("country=Nigeria", "setting.disease.fibrosis_pace=1.2")
    assert only(loaded, "not fitted to 5,650 deaths")
    sampler = Sampler(loaded.config)
    # The setting's prevalences were rounded to four digits, and those of a draw are not.
    assert sampler.config_with({}).setting.disease.fibrosis_pace == pytest.approx(1.2, rel=1e-3)
    assert sampler.config_with({"figures.deaths": 9000.0}).setting.disease.fibrosis_pace > 1.3


def test_deaths_that_no_pace_gives_are_refused_with_the_range_that_can_be_fitted():
    with pytest.raises(HcvjaxError, match=r"give a count from [\d,]+ to [\d,]+") as refusal:
        load("country=Cambodia", "setting.figures.deaths=500000")
    for end in re.search(r"from (\S+) to (\S+),", str(refusal.value)).groups():
        deaths = float(end.replace(",", ""))
        setting = load("country=Cambodia", f"setting.figures.deaths={deaths}").config.setting
        assert fit.deaths_of(setting) == pytest.approx(deaths, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        "start_year=2060",
        "programme_years=40",
        "setting.survey.stage_shares.f4=0.3",
        "setting.survey.from_age_years=[0,15] setting.survey.rna_prevalence=[0.001,0.02]",
        "setting.survey.from_age_years=[0,15] setting.survey.rna_prevalence=0.01",
        "setting.survey.rna_prevalence.3=0.002",
        "setting.survey.antibody_prevalence=0.004",
        "setting.survey.injector_rna_prevalence=0.8",
        "setting.survey.injecting_prevalence=0",
        "setting.survey.injecting_prevalence=0.02",
        "setting.survey.diagnosed_share=null treatment=twice",
        "setting.survey.year=null treatment=twice",
        "setting.injecting.stops_at_random=false",
        "setting.costs.per_course=0",
        "setting.care.start_probability={2022:0.1,2030:0.5}",
        "setting.care.drives={}",
        "setting.care.return_per_year=null",
        "setting.figures.courses=0 setting.figures.new_infections=0",
        "setting.figures.clinic_infections_per_infected=null",
        "setting.start=burn_in setting.people.size=40000 treatment=end",
        "setting.figures.deaths=null setting.figures.infected=null",
    ],
)
def test_a_users_own_value_leaves_every_draw_a_valid_model(given):
    (experiment,) = plan(load("country=Nigeria", *given.split()))
    for config, _ in each_draw(experiment.draw, 4) if experiment.draw else [experiment.case]:
        initial_population(validated(Config, config.model_dump(warnings=False)).setting)


def test_a_place_with_no_estimate_needs_a_count_or_a_share_and_nothing_more():
    with pytest.raises(HcvjaxError, match=r"Greenland.*setting\.figures\.infected="):
        load("country=Greenland")
    Path("mine.yaml").write_text("survey: {rna_prevalence: 0.3%}\ncosts: {per_course: 900}")
    for given in ("setting.figures.infected=168", "setting_file=mine.yaml"):
        setting = load("country=Greenland", given).config.setting
        assert infected(setting) == pytest.approx(168, rel=0.01)
    assert setting.costs.per_course == 900 and setting.survey.year == 2022


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("country=Nigerria", "did you mean Nigeria"),
        ("country=Nigeria strategies.combind.retreat=false", "did you mean combined"),
        ("country=Xyzzy", "its English name or its ISO code"),
        ("country=Nigeria setting=pakistan", "takes the place of `setting`"),
        ("country=France setting.survey.rna_prevalence=0", "cannot be fitted"),
        ("country=Nigeria setting.figures.share_from_injecting=0.8", "each route has a figure"),
        (
            "country=Nigeria setting.figures.infected=500000 setting.survey.rna_prevalence=0.01",
            "leave one of them out",
        ),
        ("country=France setting.survey.rna_prevalence=2", "write 0.02"),
        ("country=France setting.figures.infected=9e7", "a count above 0 and up to"),
        ("country=France setting.figures.injectors=9e6", "cannot be fitted"),
        ("country=France setting.figures.courses=9e4", "give a count from 0 to"),
        ("country=Nigeria setting.figures.new_infections=1e6", "can give from 0 to"),
    ],
)
def test_a_bad_country_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        load(*overrides.split())


def test_a_countrys_template_is_the_same_setting_and_a_later_count_fits_it_again():
    cli.main(["--template", "france.yaml", "country=France"])
    frozen, country = load("setting_file=france.yaml", "uncertainty=inputs"), load("country=France")
    assert frozen.config.setting == country.config.setting
    assert frozen.config.horizon_year == 2050 and frozen.config.replications == 200
    assert Path("france.yaml").read_text(encoding="utf-8").startswith("# France has no figure")
    again = load("setting_file=france.yaml", "setting.figures.deaths=600").config.setting
    assert counts(again)["deaths"] == pytest.approx(600, rel=0.01)


def corners(config):
    """Return draws with all inputs low, all high, and the figures at odds with each other."""
    scarce = {"figures.infected": [1, 0], "figures.new_infections": [0, 1]}
    others = {"figures.deaths": [0, 1], "figures.injectors": [0, 1]}

    def quantiles(name):
        return np.clip([0, 1, *(scarce | others).get(name, [0, 1])], 1 / 400, 399 / 400)

    return Sampler(config, quantiles_of=lambda _: quantiles)


# The smallest and largest; the most and least infected; the most cured; the most by each route.
EXTREMES = "NIU", "CHN", "PAK", "MNG", "ISL", "EGY", "RUS", "QAT", "JPN", "NER"


@pytest.mark.slow
@pytest.mark.parametrize("code", EXTREMES)
def test_an_extreme_country_reaches_its_fit_and_keeps_its_cascade_at_its_corners(code):
    """Tolerance 4.5 standard errors and 5%, as the closed forms hold prevalence still."""
    table, text = simulated_first_year(code, replications=8)
    allowed = 4.5 * table["error"] + 0.05 * table["target"]
    assert "out of reach" in text or ((table["mean"] - table["target"]).abs() <= allowed).all()

    config = load(f"country={code}", "strategy=combined").config
    experiment = Experiment("", config, tuple(strategies(config)), range(4), corners(config))
    results = Engine().simulate(experiment)
    real = RealOutcomes.of(results)
    steps = [real[f"cascade_{x}"] for x in ("cured", "treated", "diagnosed", "infected")]
    assert (np.diff([0 * steps[0], *steps, real["population"]], axis=0) >= 0).all()
    # The cured can be infected again, so one replication may avert less than none, by chance.
    error = np.sqrt(real["infections"].sum(axis=(1, 2)) * results.real_people_per_simulated)
    assert (real["infections_averted"][:, 1] >= -4.5 * error).all()
    assert real["dalys"][:, 1].mean() > 0
    assert np.isfinite([real["ask"], real["net_benefit"]]).all()


@pytest.mark.slow
def test_every_country_is_fitted_to_its_number_infected():
    assert len(figures.with_an_estimate()) > 190
    for code in figures.with_an_estimate():
        setting = load(f"country={code}", "strategy=current").config.setting
        assert infected(setting) == pytest.approx(setting.figures.infected, rel=0.01), code


@pytest.mark.slow
def test_every_place_without_an_estimate_can_be_built():
    for code in set(figures.names_by_code()) - set(figures.with_an_estimate()):
        setting = load(f"country={code}", "setting.survey.rna_prevalence=0.005").config.setting
        assert infected(setting) / setting.real_population == pytest.approx(0.005, rel=0.02), code


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "treatment=twice",
        "treatment=twice economics.accounting=published",
        "strategy=current",
        "study=uptake study.uptakes=[0.1,0.5]",
        "study=timing study.uptakes=[0.5] study.treatments=[end]",
        "study=schedules study.max_camps=1 study.confirmation_replications=2",
        "study=psa study.noise_replications=2 replications=10 strategy=combined",
        "study=tornado strategy=safer_clinics replications=2 horizon_year=null",
        "study=eliminate study.other_years=[] study.max_trials=8 study.search_replications=2",
        "-m uncertainty=chance,inputs strategy=combined",
    ],
)
def test_each_kind_of_command_runs_for_a_country_and_writes_its_report(arguments):
    folder = "hydra.sweep.dir=a" if "-m" in arguments else "hydra.run.dir=a"
    few = [] if " replications=" in arguments else ["replications=4"]
    result = hcvjax.run("country=Ukraine", *few, *arguments.split(), folder)
    assert np.isfinite(result.tables["value"]["net_benefit"]).all()
    assert "nan" not in " ".join(result.answer).split()
    assert Path("a/results.xlsx").exists()
