"""An input that could be misread is read as it was meant, or refused with the remedy."""

import re
from pathlib import Path

import pytest
import yaml

from hcvjax import HcvjaxError, cli
from hcvjax.countries import first_year
from hcvjax.countries.build import Cited
from hcvjax.countries.figures import code_of
from hcvjax.inputs import country_layers
from hcvjax.running.job import load
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import value_at
from hcvjax.schema.quantities import Kind
from tests.helpers import ROOT, config_of
from tests.inputs.test_layers import PRICE, file, from_python, own

pytestmark = pytest.mark.slow
NIGERIA = "country=Nigeria"
NAIRA = "setting.currency=NGN", "setting.exchange_rate=1500"
PRICES = [k.removeprefix("setting.") for k, x in SCHEMA.every_key() if x.kind is Kind.MONEY]
RELEASED = ROOT / "tests/release/95fb4f1/Nigeria.yaml"


def template(*arguments):
    cli.main(["--template", "template.yaml", *arguments])
    return Path("template.yaml").read_text(encoding="utf-8")


def edited(text, **values):
    """Return the override of a copy of the file, with the first key of each name changed."""
    for name, value in values.items():
        text, count = re.subn(rf"(?m)^( *{name}): [^#\n]*", rf"\1: {value}  ", text, count=1)
        assert count
    return file(text)


def test_an_exchange_rate_converts_every_other_price_and_interval_however_it_is_given():
    keys = {"currency": "NGN", "exchange_rate": 1500, "costs": {"per_course": 90_000}}
    config = own("experiment/naira", yaml.safe_dump({"setting": keys}))
    dollars = config_of(NIGERIA).setting
    loaded = load(NIGERIA, f"{PRICE}=90000", *NAIRA)
    naira = loaded.config.setting
    assert (naira.costs.per_course, naira.intervals["costs.per_course"]) == (90_000, None)
    for key in set(PRICES) - {"costs.per_course"}:
        assert value_at(naira, key) == pytest.approx(1500 * value_at(dollars, key), rel=1e-3)
        ends = [1500 * x for x in dollars.intervals.get(key) or ()]
        assert list(naira.intervals.get(key) or ()) == pytest.approx(ends, rel=1e-3)
    assert loaded.warnings == load(NIGERIA).warnings
    assert loaded.inputs.sources["setting.costs.per_year.f4"].endswith("at 1500 to the USD")
    for other in (
        load(NIGERIA, config, "+experiment=naira"),
        load(NIGERIA, file(yaml.safe_dump(keys))),
        from_python(NIGERIA, setting=keys),
    ):
        assert other.config.setting == naira


def test_each_price_is_converted_from_the_currency_that_it_was_given_in():
    rupees = config_of("setting=pakistan").setting.costs.per_year.f4
    setting = load(
        "setting=pakistan",
        file("currency: USD\nexchange_rate: 0.004\ncosts: {per_course: 50}"),
        *NAIRA,
        "setting.intervals.costs.per_year.f4=[1,1e9]",
        "setting.costs.per_year.svr2=${setting.costs.per_year.f4}",
    ).config.setting
    assert setting.costs.per_course == 75_000
    assert setting.costs.per_year.svr2 == setting.costs.per_year.f4
    assert setting.costs.per_year.f4 == pytest.approx(rupees * 0.004 * 1500, rel=1e-3)
    assert setting.intervals["costs.per_year.f4"] == (1, 1e9)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (f"setting.currency=NGN {PRICE}=90000", "give setting.exchange_rate, the NGN that make"),
        ("setting.exchange_rate=1500", "in USD already"),
        ("setting.currency=NGN setting.exchange_rate=0", "exchange_rate: 0 is out of range"),
        ("setting.currency=NGN setting.exchange_rate=1.500", r"write 1500 or 1\.5$"),
        ("setting.price_year=2030", "prices of 2023, and none is inflated"),
        (f"setting.price_year=2030 {' '.join(NAIRA)}", "prices of 2023"),
    ],
)
def test_money_of_two_kinds_is_refused(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        load(NIGERIA, *overrides.split())


@pytest.mark.parametrize("unit", ["setting.currency=NGN", "setting.price_year=2030"])
def test_another_unit_of_money_stands_once_the_prices_that_are_named_are_given(unit):
    with pytest.raises(HcvjaxError) as refusal:
        load(NIGERIA, unit, f"{PRICE}=1")
    left = str(refusal.value).rpartition(": ")[2].split(", ")
    assert "costs.per_course" not in left
    setting = load(NIGERIA, unit, f"{PRICE}=1", *(f"setting.{x}=1" for x in left)).config.setting
    assert {value_at(setting, x) for x in PRICES} == {0, 1}


def test_a_file_dates_the_prices_of_its_own_place_and_not_a_countrys():
    dated = file("price_year: 2025\ncosts: {per_course: 90}")
    assert load(dated).config.setting.price_year == 2025
    with pytest.raises(HcvjaxError, match=r"line 1: setting\.price_year"):
        load(NIGERIA, dated)


def test_a_converted_template_or_saved_run_is_not_converted_again():
    wanted = load(NIGERIA, *NAIRA).config.setting
    written = file(template(NIGERIA, *NAIRA))
    for arguments in ([written], [NIGERIA, written], [written, *NAIRA]):
        setting = load(*arguments).config.setting
        assert [value_at(setting, x) for x in PRICES] == [value_at(wanted, x) for x in PRICES]
        assert setting.intervals == wanted.intervals


def test_a_point_that_may_mark_thousands_is_refused_wherever_it_is_written():
    Path("plans.yaml").write_text("strategies:\n  a: {direct_courses_per_year: {2016: 200.000}}")
    config = own("experiment/dear", "setting:\n  costs:\n    per_course: 17.500")
    for arguments, readings in (
        ([NIGERIA, "setting.figures.infected=150.000"], "150000 or 150"),
        ([NIGERIA, "setting.intervals.costs.per_course=[1.234,9000]"], "1234 or 1.2340"),
        (["study=schedules", "study.budget=12.345"], "12345 or 12.3450"),
        (["setting.costs={per_course:17.000,per_safer_visit:0.125}"], "17000 or 17"),
        ([file("costs: {per_course: 1.234}")], "1234 or 1.2340"),
        ([config, "+experiment=dear"], "17500 or 17.5"),
        (["setting=pakistan", "strategy_file=plans.yaml"], "200000 or 200"),
    ):
        with pytest.raises(HcvjaxError, match=f"could mean two things; write {readings}$"):
            load(*arguments)
    with pytest.raises(HcvjaxError, match="could mean two things"):
        from_python(setting={"costs": {"per_course": "17.000"}})
    for plain in ("17000", "17.0000", "17.5", "0.125"):
        assert load(f"{PRICE}={plain}").config.setting.costs.per_course == float(plain)
    assert load("setting.clinics.injections_per_person_year=2.900").warnings == []
    with pytest.raises(HcvjaxError, match="unclear; write 1000"):
        load(f"{PRICE}=1.000.000")


def test_a_price_that_a_release_wrote_with_three_decimals_still_opens():
    text = (ROOT / "tests/release/d647da7/Egypt.yaml").read_text(encoding="utf-8")
    screening = load(edited(text, cost_per_antibody_test=2.651)).config.setting.screening
    assert screening.cost_per_antibody_test == 2.651
    with pytest.raises(HcvjaxError, match="write 2500 or"):
        load(edited(text, cost_per_antibody_test="2.500"))


@pytest.mark.parametrize(
    "edits",
    [
        {"figures.infected": 500_000},
        {"figures.deaths": 9000, "figures.injectors": 200_000},
        {"figures.new_infections": 15_000},
        {"real_population": 20_000_000},
        {"survey.injector_rna_prevalence": 0.2, "injecting.duration_years": 10},
        {"costs.per_course": 900},
    ],
    ids=lambda x: "+".join(x),
)
def test_an_edit_of_a_countrys_template_does_what_it_does_on_the_command_line(edits):
    text = template(NIGERIA)
    typed = [f"setting.{key}={x}" for key, x in edits.items()]
    in_file = load(edited(text, **{key.rpartition(".")[2]: x for key, x in edits.items()}))
    wanted = load(NIGERIA, *typed).config
    assert in_file.config.setting == wanted.setting
    assert load("setting_file=template.yaml", *typed).config.setting == wanted.setting
    assert (in_file.config.start_year, in_file.config.draws_inputs) == (2027, True)
    assert {in_file.inputs.sources[f"setting.{x}"] for x in edits} == {"edited in the setting file"}


def test_an_edited_template_keeps_what_was_the_users_and_survives_another_editor():
    Path("ages.csv").write_text("Age,Population\n0-19,50\n20-39,30\n40-59,15\n60+,5\n")
    typed = NIGERIA, *NAIRA, "setting.figures.deaths=4000", "setting.people.age_table.file=ages.csv"
    values = yaml.safe_load(template(*typed))
    values["figures"]["infected"] = 500_000
    unwritten = {"exchange_rate": True, "people": {"age_table": {"file"}}}
    found, wanted = (
        x.config.setting.model_dump(exclude=unwritten)
        for x in (from_python(setting=values), load(*typed, "setting.figures.infected=500000"))
    )
    assert found == wanted and found["figures"]["deaths"] == 4000
    with pytest.raises(HcvjaxError, match="as_written is damaged"):
        from_python(setting=values | {"as_written": values["as_written"][:-40]})


def test_an_edited_template_keeps_its_own_values_once_the_country_has_others(monkeypatch):
    text = template(NIGERIA)
    price = config_of(NIGERIA).setting.costs.per_call_back
    build = country_layers.build

    def dearer(*arguments):
        cited, estimate = build(*arguments)
        return cited | {"costs.per_call_back": Cited(price * 1.1, "")}, estimate

    monkeypatch.setattr(country_layers, "build", dearer)
    setting = load(edited(text, infected=500_000)).config.setting
    assert setting.costs.per_call_back == price
    infected = first_year.prevalence_of(setting) * setting.real_population
    assert infected == pytest.approx(500_000, rel=0.01)


@pytest.mark.parametrize("place", [NIGERIA, "setting=pakistan"])
def test_a_templates_prices_do_not_pass_for_another_currencys(place):
    text = template(place)
    with pytest.raises(HcvjaxError, match=r"line \d+: setting\.currency: .*exchange_rate"):
        load(edited(text, currency="NGN", per_course=90_000))
    costs = load(edited(f"exchange_rate: 2\n{text}", currency="NGN")).config.setting.costs
    assert costs.per_course == pytest.approx(2 * config_of(place).setting.costs.per_course)


@pytest.mark.parametrize("name", ["infected", "injectors"])
def test_a_file_whose_count_contradicts_its_share_is_refused_and_the_remedy_fits_the_count(name):
    text = RELEASED.read_text(encoding="utf-8")
    with pytest.raises(HcvjaxError, match=rf"line \d+: setting\.figures\.{name}") as refusal:
        load(edited(text, **{name: 500_000}))
    count, typed = re.search(r"write (\d+) here, .* add (\S+)", str(refusal.value)).groups()
    setting = load(edited(text, **{name: count}), typed).config.setting
    shares = first_year.prevalence_of(setting), setting.survey.injecting_prevalence
    assert shares[name == "injectors"] * setting.real_population == pytest.approx(500_000, 0.01)


@pytest.mark.parametrize(
    ("overrides", "first_year"),
    [
        ("", 2027),
        ("treatment=twice", 2027),
        ("start_year=null", 2022),
        ("setting.survey.year=2029", 2029),
        ("setting.survey.year=null treatment=twice", None),
        ("setting.start=burn_in setting.people.size=40000 treatment=end", None),
    ],
)
def test_a_countrys_programme_starts_in_2027_where_it_can(overrides, first_year):
    assert load(NIGERIA, *overrides.split()).config.first_calendar_year == first_year


@pytest.mark.parametrize(
    ("name", "code"),
    [("UAE", "ARE"), ("U.S.A.", "USA"), ("u.k.", "GBR"), ("D.R. Congo", "COD"), ("KSA", "SAU")],
)
def test_an_abbreviation_finds_its_country(name, code):
    assert code_of(name) == code


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("England", "part of United Kingdom"),
        ("Great Britain", "did you mean United Kingdom"),
        ("Punjab", r"part of India \(IND\) or Pakistan"),
        ("Texas", "part of United States"),
        ("Korea", r"\(PRK\) or Republic of Korea"),
        ("Phillipines", "did you mean Philippines"),
        ("Africa", "study.region=AFR"),
        ("Siberia", "give its English name"),
        ("?", "give its English name"),
    ],
)
def test_a_name_of_no_country_is_offered_what_it_may_mean(name, remedy):
    with pytest.raises(HcvjaxError, match=remedy):
        code_of(name)


def test_a_share_of_many_digits_may_be_its_intervals_end():
    key = "survey.rna_prevalence"
    own = f"setting.{key}=0.00512345", f"setting.intervals.{key}=[0.00512345,0.01]"
    setting = load("country=Kenya", *own).config.setting
    low = setting.intervals["figures.infected"][0]
    assert low == pytest.approx(0.00512345 * setting.real_population, rel=1e-3)


def test_a_drives_tests_are_held_to_its_group_only_once_its_path_begins():
    # Nigeria is projected to have 250 million people in 2027, and 265 million in 2030.
    drive = "strategy.drives.all={{repeat:true,tests_per_year:{{2030:{}}}}}"
    assert load("country=Nigeria", drive.format(2.6e8)).config.compares_strategies
    with pytest.raises(HcvjaxError, match=r"270,000,000 is more than .* in 2030"):
        load("country=Nigeria", drive.format(2.7e8))
