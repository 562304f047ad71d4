"""What the user said is used, and each value says where it came from."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

from hcvjax import HcvjaxError, cli
from hcvjax.countries import first_year
from hcvjax.countries.figures import code_of, names_by_code
from hcvjax.inputs import hydra_configs, hydra_layers, overrides
from hcvjax.inputs.overrides import with_config_dirs
from hcvjax.inputs.python_data import python_data_of
from hcvjax.inputs.stack import Stack
from hcvjax.running.job import load
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.fields import About
from hcvjax.schema.keys import leaves
from tests.helpers import ROOT, job

PRICE = "setting.costs.per_course"


def own(name, text):
    path = Path("mine", f"{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text if name.startswith("setting/") else f"# @package _global_\n{text}")
    return with_config_dirs([], [Path("mine")])[0]


def file(text, name="mine.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return f"setting_file={name}"


def from_python(*arguments, setting=None, strategies=None):
    return load(*arguments, data=python_data_of(setting, strategies))


def only(warnings, words):
    (found,) = [x for x in warnings if words in x]
    return found


def test_every_key_is_declared_with_a_label_and_every_number_with_a_kind():
    declared = dict(SCHEMA.every_key())
    # The entries of these groups are named by the user, and so have no label of their own.
    unlabelled = {key.split(".")[-2] for key, x in declared.items() if not x.mark(About)}
    assert unlabelled == {"columns", "where", "intervals"}
    values = leaves(job("setting=pakistan").config.model_dump(), declared=SCHEMA)
    numbers = [key for key, x in values if type(x) in (int, float)]
    # An observation's value is in the unit of its outcome.
    assert {key.rpartition(".")[2] for key in numbers if not SCHEMA.at(key).kind} == {"value"}


@pytest.mark.parametrize(
    "arguments",
    [
        "study=evidence treatment=end programme_years=7",
        "setting=georgia2015 strategy=combined strategy.drives.adults=null study=paper",
        "study=tornado ~study.ranges.antiviral_price study.ranges.maximum_age.values.0=90",
        "setting.people={size:7000} setting.utilities.by_age.0=0.5 seed=${replications}",
    ],
)
def test_without_files_the_stack_merges_as_hydra_does(arguments):
    composition = hydra_configs.compose(arguments.split())
    configs = hydra_layers.of_configs(composition)
    typed = hydra_layers.of_command_line(arguments.split(), composition.config)
    stack = Stack([*configs.base, *configs.rest, *typed])
    keys = [key for key in composition.config if key != "hydra"]
    hydras = OmegaConf.to_container(OmegaConf.masked_copy(composition.config, keys), resolve=True)
    assert list(leaves(stack.value())) == list(leaves(hydras))


def test_each_layer_wins_over_those_before_it_and_is_credited():
    path = own("experiment/cheap", "country: Nigeria\nsetting: {costs: {per_course: 30}}")
    config, in_file = (path, "+experiment=cheap"), file("costs: {per_course: 20}  # our tender")
    for arguments, price, source in (
        ((), 19_000, "generic antivirals in India"),
        (("country=Nigeria",), 60, "Global hepatitis report"),
        (config, 30, "your config experiment/cheap"),
        ((*config, in_file), 20, "our tender"),
        ((f"{PRICE}=10", *config, in_file), 10, "set on the command line"),
    ):
        inputs = load(*arguments).inputs
        assert inputs.config.setting.costs.per_course == price and source in inputs.sources[PRICE]


def test_a_configs_prevalence_and_strategies_outlast_its_country():
    text = (
        "country: France\nsetting: {survey: {rna_prevalence: 0.003}}\nstrategies: {a: {retreat: 1}}"
    )
    config = load(own("experiment/ours", text), "+experiment=ours").config
    typed = job("country=France", "setting.survey.rna_prevalence=0.003").config
    assert config.setting == typed.setting and list(config.named_strategies) == ["a"]


def test_an_own_setting_over_the_papers_outlasts_a_country_and_a_whole_one_is_warned_of():
    path = own("setting/cheap", "defaults: [paper, _self_]\ncosts: {per_course: 30}")
    assert load(path, "setting=cheap", "country=Nigeria").config.setting.costs.per_course == 30
    own("setting/whole", (ROOT / "conf/setting/paper.yaml").read_text(encoding="utf-8"))
    assert only(load(path, "setting=whole", "country=Nigeria").warnings, "country replaces")


def test_a_setting_copied_in_conf_runs(monkeypatch):
    conf = Path(shutil.copytree(ROOT / "conf", "conf")).resolve()
    shutil.copy(conf / "setting/paper.yaml", conf / "setting/mine.yaml")
    expected = job().inputs
    for module in (hydra_configs, hydra_layers, overrides):
        monkeypatch.setattr(module, "CONF", conf)
    inputs = load("setting=mine").inputs
    assert inputs.config == expected.config and inputs.sources[PRICE] == expected.sources[PRICE]


@pytest.mark.parametrize("table", ["age_table", "life_table"])
def test_a_tables_place_keeps_its_file_however_it_is_given(table):
    typed = job("setting=pakistan", f"setting.people.{table}.location=India").config.setting.people
    indias = getattr(job("setting=punjab").config.setting.people, table)
    name = "shares" if table == "age_table" else "hazard_per_year"
    assert getattr(getattr(typed, table), name)[:20] == getattr(indias, name)[:20]
    for loaded in (
        from_python("setting=pakistan", setting={"people": {table: {"location": "India"}}}),
        load("setting=pakistan", file(f"people: {{{table}: {{location: India}}}}")),
    ):
        assert loaded.config.setting.people == typed


def test_lists_replace_a_file_below_and_a_place_without_a_file_is_warned_of():
    lists = "setting.people.age_table={from_age_years:[0,30],shares:[1,2]}"
    table = load("setting=pakistan", lists).config.setting.people.age_table
    assert (table.file, table.shares) == (None, (1, 2))
    with pytest.raises(HcvjaxError, match=r"line 1: .*give from_age_years and shares"):
        load("setting=pakistan", file("people: {age_table: {shares: [1, 1, 1, 1]}}"))
    assert only(load("setting.people.age_table.location=India").warnings, "not read from a file")


def test_one_key_of_a_group_or_list_changes_only_that_of_a_file():
    text = "costs: {in_care_share: 50%}\nutilities: {from_age_years: [0, 50], by_age: [0.9, 0.8]}"
    typed = "setting.costs.in_care_share.f4=0.7", "setting.utilities.by_age.1=0.6"
    setting = load("setting=pakistan", file(text), *typed).config.setting
    assert (setting.costs.in_care_share.f4, setting.costs.in_care_share.dc) == (0.7, 0.5)
    assert setting.utilities.by_age == (0.9, 0.6)


def test_null_an_empty_group_and_a_path_replace_what_is_below():
    fit = load("setting=pakistan", file("calibration: {uncertainty: null}")).config.setting
    assert fit.calibration.uncertainty is None and fit.calibration.observations
    none = load("setting=pakistan", "setting.calibration.observations={}").config.setting
    assert none.calibration.observations == {}
    births = "people: {births_per_1000_per_year: {2020: 30, 2025: 20}}"
    path = own("setting/sindh", f"defaults: [pakistan, _self_]\n{births}")
    people = load(path, "setting=sindh").config.setting.people
    assert people.births_per_1000_per_year == {2020: 30, 2025: 20}


def test_a_reference_sees_the_country_and_not_the_papers_value():
    costs = load(
        "country=Nigeria", "setting.costs.per_year.svr2=${setting.costs.per_year.f4}"
    ).config.setting.costs.per_year
    assert costs.svr2 == costs.f4 < 1000


def test_a_reference_in_a_chain_a_text_or_a_path_sees_the_country_too():
    costs = (
        "{per_course: '${.per_safer_visit}', per_safer_visit: '${..screening.cost_per_rna_test}'}"
    )
    config = own("experiment/chain", f"setting:\n  costs: {costs}")
    path = "strategy.start_probability={2022:'${setting.care.start_probability}',2030:0.9}"
    name = "setting.name='In ${setting.currency}'"
    found = load(config, "country=Nigeria", "+experiment=chain", name, path).config
    assert found.setting.costs.per_course == found.setting.screening.cost_per_rna_test == 20
    assert found.setting.name == "In USD"
    today = found.setting.care.start_probability
    assert found.strategy.start_probability == pytest.approx({2022: today, 2030: 0.9}, rel=1e-3)


def test_text_from_python_is_never_filled_in():
    found = from_python("treatment=end", setting={"name": "${oc.env:HOME} ${"}).config
    assert found.setting.name == "${oc.env:HOME} ${"


def test_a_configs_strategy_with_a_presets_name_is_the_users_own():
    config = own("experiment/mine", "strategies: {combined: {start_probability: 0.9}}")
    found = load(config, "country=Nigeria", "+experiment=mine").config
    assert list(found.strategies) == ["combined"]
    assert found.strategies["combined"].model_dump(exclude_none=True) == {"start_probability": 0.9}


def test_one_item_of_a_countrys_prevalence_changes_the_number_infected():
    ours = job("country=Nigeria").config.setting
    own = load("country=Nigeria", "setting.survey.rna_prevalence.3=0.002").config.setting
    changed = ~np.isclose(ours.survey.rna_prevalence, own.survey.rna_prevalence, rtol=1e-3)
    assert changed.nonzero()[0].tolist() == [3]
    infected = first_year.prevalence_of(own) * own.real_population
    assert own.figures.infected == pytest.approx(infected, rel=1e-3)
    assert own.figures.infected < ours.figures.infected


@pytest.mark.parametrize(
    ("own_keys", "in_the_file", "dropped"),
    [
        ("calibration: {targets: {idu_prevalence: 0.003}}", "start: burn_in", "idu_prevalence"),
        ("people: {age_table: {year: 2010}}", "people: {age_table: {file: a.csv}}", "table.year"),
    ],
)
def test_a_value_of_the_users_that_a_file_makes_void_is_warned_of(own_keys, in_the_file, dropped):
    Path("a.csv").write_text("Age,Population\n0-19,40\n20-39,30\n40-59,20\n60+,10\n")
    config = own("setting/mine", f"defaults: [pakistan, _self_]\n{own_keys}")
    assert dropped in only(load(config, "setting=mine", file(in_the_file)).warnings, "Your setting")


def test_a_shipped_value_that_a_file_makes_void_is_mentioned():
    Path("a.csv").write_text("Age,Population\n0-19,40\n20-39,30\n40-59,20\n60+,10\n")
    loaded = load("setting=pakistan", file("people: {age_table: {file: a.csv}}"))
    assert "age_table.location" in only(loaded.inputs.understood, "left out")
    assert loaded.warnings == []


def test_a_table_of_one_sex_is_warned_of_unless_that_was_asked_for():
    Path("a.csv").write_text("Age,Women\n0-19,40\n20-39,30\n40-59,20\n60+,10\n")
    table = "setting.people.age_table"
    assert only(load(f"{table}.file=a.csv").warnings, "is for women only")
    assert load(f"{table}.file=a.csv", f"{table}.sex=female").warnings == []


def test_a_derived_prevalence_says_how_and_follows_the_settings_clearance():
    key, antibody = "setting.survey.injector_rna_prevalence", "injector_antibody_prevalence=0.5"
    loaded = load("setting=pakistan", f"setting.survey.{antibody}")
    assert loaded.config.setting.survey.injector_rna_prevalence == 0.37
    assert loaded.inputs.sources[key].startswith("[derived] 0.74 times your")
    assert "is 0.37" in only(loaded.warnings, key) and "Lim" not in loaded.inputs.sources[key]
    clearing = "setting.disease.clearance_probability=0.4"
    survey = load("setting=pakistan", f"setting.survey.{antibody}", clearing).config.setting.survey
    assert survey.injector_rna_prevalence == 0.3


@pytest.mark.parametrize(
    "edit",
    [
        "setting.start=burn_in",
        "setting.survey.diagnosed_share=null",
        "setting.survey.stage_shares.f0=0.2",
        "setting.survey={from_age_years:[0,40],rna_prevalence:[0.01,0.05]}",
        "setting.survey.injector_antibody_prevalence=0.4",
        "setting.real_population=12000000",
    ],
)
def test_no_value_that_the_user_left_alone_changes_without_a_source_and_a_notice(edit):
    before, after = job("setting=pakistan"), load("setting=pakistan", edit)
    old, new = (dict(leaves(x.as_json(), declared=SCHEMA)) for x in (before, after))
    changed = [k for k, x in new.items() if x != old.get(k) and k not in after.inputs.user_keys]
    assert changed
    for key in changed:
        assert after.inputs.sources[key].startswith("[derived]"), key
        names = key, key.replace(f".{key.rpartition('.')[2]}", " are")
        assert any(name in warning for name in names for warning in after.warnings), key


@pytest.mark.parametrize(
    "arguments",
    [("setting=pakistan",), ("setting=paper", f"{PRICE}=17"), ("country=Burundi",)],
)
def test_a_template_is_the_setting_that_was_chosen(arguments):
    extra = ["setting.survey.rna_prevalence=0.01"] * arguments[0].startswith("country")
    cli.main(["--template", "f.yaml", *arguments, *extra])
    chosen = load(*arguments, *extra)
    written = load("setting_file=f.yaml")
    before, after = (dict(leaves(x.config.setting.model_dump())) for x in (chosen, written))
    assert {k.rpartition(".")[2] for k in before if before[k] != after[k]} <= {"file", "location"}
    assert written.warnings == []
    for key in ("start_year", "horizon_year", "uncertainty"):
        assert getattr(written.config, key) == getattr(chosen.config, key)


@pytest.mark.parametrize(("people", "warns"), [(11e6, True), (230e6, False), (230e3, False)])
def test_an_age_table_of_another_population_is_warned_of(people, warns):
    rows = zip(("0-19", "20-59", "60+"), (0.4, 0.5, 0.1), strict=True)
    Path("a.csv").write_text("Age,Population\n" + "".join(f"{a},{x * people}\n" for a, x in rows))
    warnings = load("country=Pakistan", "setting.people.age_table.file=a.csv").warnings
    assert any("set that key too" in x for x in warnings) == warns


def test_every_country_is_found_without_its_qualifier():
    for code, name in names_by_code().items():
        assert code_of(name.partition(" (")[0].lower()) == code
