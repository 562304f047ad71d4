import re
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.inputs import setting_file
from hcvjax.running.job import load
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import leaves
from tests.helpers import job


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("treatment.uptak=0.5", "treatment.uptak: unknown key; did you mean uptake"),
        ("+treatment.uptak=0.5", "treatment.uptak: unknown key; did you mean uptake"),
        ("treatment=twic", "did you mean twice"),
        ("treatment.uptake=50", "treatment.uptake: .* write 0.5 for 50%"),
        ("treatment.uptake=nan", "treatment.uptake: nan is not a finite number"),
        ("setting.costs.per_course=inf", "per_course: inf is not a finite"),
        ("replications=0", "replications: 0 is out of range"),
        ("replications=true", "replications: True is not a finite number"),
        ("seed=1,2", "add -m"),
        ("-m setting.costs.per_course=5,000", "unclear; write 5000"),
        ("uptake=0.5", "did you mean .*treatment.uptake"),
        ("study.budget=1", "use study=budget or schedules"),
        ("study=tornado study.ranges.mine={}", r"write \+study.ranges.mine="),
        ("setting=my/region.yaml", "setting=my/region.yaml: no such choice; .* setting_file=FILE"),
        ("setting_file=a.yaml setting_file=b.yaml", "given twice"),
        ("setting_file=.", "is a folder"),
        ("setting.people.births_per_1000_per_year=0.019", "write 19"),
        ("setting.real_population=10", "real_population: 10 is out of range"),
        (
            "study=tornado setting.start=survey setting.survey.injecting_prevalence=0.09",
            "study.ranges.surveyed_prevalence: .*those who inject hold",
        ),
        ("seed", "not an override"),
        ("economics.cost_discount_rate_per_year=3", "write 0.03 for 3%"),
        ("setting.disease.probability_per_year.dc_to_hcc=0.9", r"dc_to_hcc \+ .* lower them"),
        (
            "treatment=camps treatment.camp_years=[0,11]",
            "treatment.camp_years: .* year 11 .* raise programme_years",
        ),
        ("study=timing programme_years=5", r"study.treatments \(twice\): a camp in year 10"),
        ("setting.people.size=1e11", "setting.people.size: so many people outgrow .* lower it"),
        ("setting.people.age_table.shares=[1]", "from_age_years has 4 but shares has 1"),
        ("setting.start=survey setting.survey.rna_prevalence=0.5", "above antibody_prevalence"),
        ("setting=punjab study=validate", "setting=paper"),
        ("study=psa economics.accounting=published", "use standard"),
        (
            "study=psa ++study.distributions.leaving_f4={family:beta,relative_sd:0.1}",
            "could add to over 1",
        ),
        ("study=schedules programme_years=40 study.max_camps=9", "study.max_camps"),
        (
            "study=tornado study.ranges.cure_probability.values=[0.5,1.5]",
            "study.ranges.cure_probability: .*fraction",
        ),
        ("study=calibrate study.confirmation_burn_ins=30", "from 400"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(overrides, message):
    with pytest.raises(HcvjaxError, match=message) as caught:
        hcvjax.run(*overrides.split(), "hydra.run.dir=out")
    assert "\n" not in str(caught.value)
    assert not Path("out").exists()


@pytest.mark.parametrize("setting", ["paper", "punjab", "pakistan"])
def test_every_number_of_a_setting_has_a_source(setting):
    loaded = job(f"setting={setting}")
    numbers = [
        key
        for key, value in leaves(
            loaded.config.setting.model_dump(), "setting.", SCHEMA.at("setting")
        )
        if isinstance(value, float | tuple | dict)
        and value not in ({}, ())
        and ".calibration." not in key
    ]
    assert len(numbers) > 70
    assert [key for key in numbers if not loaded.inputs.sources.get(key)] == []
    assert ("[borrowed]" in loaded.inputs.sources["setting.clinics.unsafe_probability"]) == (
        setting != "paper"
    )


def test_a_callers_own_hydra_is_left_alone(tmp_path):
    (tmp_path / "mine.yaml").write_text("a: 1")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert load("seed=4").config.seed == 4
        assert compose("mine").a == 1


def load_file(text, *overrides, encoding="utf-8"):
    Path("region").mkdir(exist_ok=True)
    Path("region/my é (1).yaml").write_bytes(text.encode(encoding))
    return load("setting_file=region/my é (1).yaml", *overrides)


@pytest.mark.parametrize(
    ("encoding", "guessed"), [("utf-8", False), ("utf-16", False), ("cp1251", True), ("gbk", True)]
)
def test_a_guessed_encoding_is_never_silent(encoding, guessed):
    warnings = load_file("name: Зани Пимира\n", encoding=encoding).warnings
    assert any("is not UTF-8, and was read as cp125" in warning for warning in warnings) == guessed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_traps_give_the_intended_value(encoding):
    text = (
        "# @package x\r\nname: NO\r\nburn_in:\r\n  years: 010  # Pérez\r\nclinics: "
        "{unsafe_probability: 10%, infection_probability: 1e-3}\r\n"
    )
    loaded = load_file(text, encoding=encoding)
    setting = loaded.config.setting
    assert (
        setting.name,
        setting.burn_in.years,
        setting.clinics.unsafe_probability,
        setting.clinics.infection_probability,
    ) == ("NO", 10, 0.1, 0.001)
    assert loaded.inputs.sources["setting.burn_in.years"] == "Pérez"
    assert setting.illustrative


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("costs:\n  per_course: 1,000", "line 3: .*per_course: 1,000 is unclear"),
        ("utilities:\n  by_age: [1,000]", "line 3: 1,000 is unclear"),
        ("costs:\n  per_course: 10%", "line 3: .*not a finite number"),
        ("costs:\n  per_corse: 1", "line 3: .*did you mean per_course"),
        ("costs:\n  1: 1\n  1: 2", "line 4: this key is given twice"),
        ("burn_in:\n  years: 1:30", "line 3: .*not a finite number"),
        ("currency: ${oc.env:HOME}", "line 2: this file is plain data"),
        ("currency: !!python/object/apply:os.getcwd []", "line 2: tags"),
        ("a: &a [1]\nb: *a", "line 3: tags"),
        ("hydra:\n  callbacks: {x: {_target_: os.getcwd}}", "line 2: setting.hydra: unknown key"),
        ("costs:\n\tper_course: 1", "line 3: not YAML"),
        ("costs: 5", "line 2: .*a group of keys"),
        ("currency: USD", "line 2: .*would stay in INR"),
        ("format_version: 2", "line 2: .*upgrade"),
        ("survey:\n  stage_shares: {f0: 1}\nstart: survey", "line 3: .*missing"),
        ("survey:\n  injecting_prevalence: 1%", "line 2: .*add the line `start: survey`"),
        (
            "start: survey\nsurvey:\n  antibody_prevalence: 6%",
            "line 4: .*rna_prevalence would be borrowed",
        ),
        ("people:\n  life_table: {file: gone.csv}", "life_table: region.gone.csv: no such file"),
    ],
)
def test_a_bad_setting_file_gives_the_line(text, message):
    with pytest.raises(HcvjaxError, match=message):
        load_file(f"name: X\n{text}\n")


def test_a_key_of_the_other_start_and_an_unfitted_survey_are_warned_of():
    (idle,) = load("setting=punjab", "setting.burn_in.years=9").warnings
    assert idle.startswith("setting.burn_in.years has no effect")
    text = "start: survey\nsurvey: {injecting_prevalence: 0.2%, diagnosed_share: 0.1}\n"
    borrowed, unfitted = load_file(f"{text}real_population: 5000").warnings
    assert "people.life_table" in borrowed and "real_population" not in borrowed
    assert "run study=calibrate" in unfitted
    assert len(load_file(text, "study=calibrate").warnings) == 1
    assert len(load_file(text + "clinics: {infection_probability: 0.001}").warnings) == 1


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ("study=timing treatment=twice treatment.uptake=0.6", "treatment and treatment.uptake"),
        ("study=psa treatment=twice treatment.uptake=0.6", "ignores treatment;"),
    ],
)
def test_a_key_that_does_not_do_what_it_seems_to_is_warned_of(overrides, warning):
    (found,) = load(*overrides.split()).warnings
    assert warning in found


def test_the_templates_rupees_do_not_pass_for_dollars():
    setting_file.write_template(Path("mine.yaml"))
    text = Path("mine.yaml").read_text().replace("currency: INR", "currency: USD")
    with pytest.raises(HcvjaxError, match=r"in USD: willingness_to_pay_per_qaly, costs\.on_entry"):
        load_file(text.replace("per_course: 19000", "per_course: 90"))


def test_the_template_names_every_key():
    setting_file.write_template(Path("mine.yaml"))
    words = set(re.findall(r"\w+", Path("mine.yaml").read_text()))
    names = {key.rpartition(".")[2] for key, _ in leaves(job().config.setting.model_dump())}
    assert names - words == {"hazard_per_year"}  # the life table's file gives it


def test_the_command_line_wins_over_the_file_and_paths_follow_the_file():
    Path("region").mkdir()
    Path("region/ages.csv").write_text("Age,Population\n0-19,10\n20-59,30\n60+,10\n")
    text = "costs: {per_course: 5, per_year: {f4: 6}}\npeople: {age_table: {file: ages.csv}}"
    loaded = load_file(text, "setting.costs.per_course=7")
    setting = loaded.config.setting
    assert (setting.costs.per_course, setting.costs.per_year.f4, setting.costs.per_year.dc) == (
        7,
        6,
        23_600,
    )
    assert setting.people.age_table.shares[:2] == (0.2, 0.6)
    assert sum(setting.people.age_table.shares) == pytest.approx(1)
    assert "median age 40" in loaded.inputs.understood[0]
    assert len(loaded.inputs.input_hashes) == 2


def test_a_written_setting_reads_back_without_its_table_files():
    original = job("setting=pakistan")
    again = load_file(
        setting_file.as_text(original.config, original.inputs.sources), "setting=punjab"
    )
    before, after = (dict(leaves(x.config.setting.model_dump())) for x in (original, again))
    assert {key for key in before if before[key] != after[key]} == {
        f"people.{table}.{key}"
        for table in ("age_table", "life_table")
        for key in ("file", "location")
    }
    assert not any("calibrate" in warning for warning in again.warnings)
    assert again.inputs.sources["setting.survey.injector_rna_prevalence"] == "Lim 2020"


def test_the_template_loads_also_with_every_default_uncommented_and_never_overwrites():
    setting_file.write_template(Path("mine.yaml"))
    head, _, tail = Path("mine.yaml").read_text().partition("to set one.\n")
    plain = load("setting_file=mine.yaml").config.setting
    assert load_file(head + tail.replace("\n# ", "\n")).config.setting == plain
    assert plain.calibration.targets.antibody_prevalence is None
    with pytest.raises(HcvjaxError, match="exists already"):
        setting_file.write_template(Path("mine.yaml"))


def test_an_override_of_some_of_a_groups_keys_leaves_the_files_others():
    people = load_file(
        "people: {size: 5000, max_age_years: 90}", "setting.people={size:7000}"
    ).config.setting.people
    assert (people.size, people.max_age_years) == (7000, 90)
