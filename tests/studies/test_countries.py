"""A country's setting, from its name."""

from pathlib import Path

import numpy as np
import pytest

import hcvjax
from hcvjax import HcvjaxError, cli
from hcvjax.countries import figures
from hcvjax.engine import capacity
from hcvjax.inputs.file_layers import of_country
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.hydra_layers import of_configs
from hcvjax.inputs.stack import rule_layer
from hcvjax.model.parameters import Group
from hcvjax.running.job import load
from hcvjax.schema.keys import leaves
from hcvjax.setup.start import initial_population
from tests.helpers import job


def infected(setting):
    sizes = initial_population(setting).sizes
    return sizes[[Group.VIRAEMIC, Group.VIRAEMIC_INJECTOR]].sum() / sizes.sum()


@pytest.mark.parametrize(
    "name", ["Côte d'Ivoire", "cote d ivoire", "Ivory Coast", "CIV", "ci", "384"]
)
def test_a_name_an_alias_or_a_code_gives_whos_number_of_infections(name):
    setting = load(f"country={name}").config.setting
    assert setting.name == "Cote d'Ivoire" and setting.currency == "USD"
    assert infected(setting) * setting.real_population == pytest.approx(211_114, rel=2e-3)


def test_a_country_compares_the_presets_unless_told_otherwise():
    assert len(job("country=Nigeria").config.named_strategies) == 4
    assert list(load("country=Nigeria", "strategy=combined").config.named_strategies) == [
        "combined"
    ]
    changed = load("country=Nigeria", "strategies.combined.start_probability=0.5").config
    assert changed.strategies["combined"].start_probability == 0.5
    for rounds in ("treatment=twice", "study=timing"):
        assert not load("country=Nigeria", rounds).config.compares_strategies


def test_every_value_is_sourced_or_marked():
    inputs, plain = job("country=Nigeria").inputs, dict(leaves(job().config.setting.model_dump()))
    own = {
        key
        for key, x in leaves(inputs.config.setting.model_dump())
        if x not in (plain.get(key, x), None)
    }
    unmarked = {key for key in own if not inputs.sources.get(f"setting.{key}")}
    assert unmarked == {"name", "start", "illustrative", "currency"}
    assert inputs.sources["setting.clinics.infection_probability"].startswith("[derived]")
    assert inputs.sources["setting.disease.clearance_probability"].startswith("[borrowed]")


def test_blank_and_unreachable_targets_are_named():
    assert job("country=Nigeria").warnings == []
    assert "no figure for new infections" in load("country=Uganda").warnings[0]
    assert "27 liver deaths a year is out of reach" in load("country=Colombia").warnings[0]


def test_any_other_place_needs_a_prevalence_and_nothing_more():
    with pytest.raises(HcvjaxError, match=r"France.*setting\.survey\.rna_prevalence="):
        load("country=France")
    Path("mine.yaml").write_text("survey: {rna_prevalence: 0.3%}\ncosts: {per_course: 900}")
    for given in ("setting.survey.rna_prevalence=0.003", "setting_file=mine.yaml"):
        setting = load("country=France", given).config.setting
        assert setting.name == "France" and infected(setting) == pytest.approx(0.003, rel=1e-3)
    assert setting.costs.per_course == 900 and setting.survey.year == 2022


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("country=Nigerria", "did you mean Nigeria"),
        ("country=Nigeria strategies.combind.retreat=false", "did you mean combined"),
        ("country=Xyzzy", "its English name or its ISO code"),
        ("country=Nigeria setting=pakistan", "takes the place of `setting`"),
        ("country=France setting.survey.rna_prevalence=0", "cannot be fitted"),
        ("country=France setting.survey.rna_prevalence=2", "write 0.02"),
    ],
)
def test_a_bad_country_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        load(*overrides.split())


def test_a_countrys_template_is_the_same_setting():
    cli.main(["--template", "uganda.yaml", "country=Uganda"])
    assert load("setting_file=uganda.yaml").config.setting == load("country=Uganda").config.setting
    assert Path("uganda.yaml").read_text(encoding="utf-8").startswith("# Uganda has no figure")


@pytest.mark.slow
def test_every_place_can_be_built():
    base = of_configs(compose([])).base
    own = rule_layer({"setting.survey.rna_prevalence": 0.005}, "")
    for code in figures._table("places"):
        assert of_country(code, base, [own])[1].targets["infections_clinics"].value > 0


@pytest.mark.slow
def test_all_38_give_their_targets_within_4_standard_errors_and_5_percent(monkeypatch):
    """The closed forms hold the year's prevalence still, hence the 5%."""
    monkeypatch.setattr(capacity, "_MOST_WASTE", np.inf)
    misses = []
    for code in ["EGY", *figures.with_who_figures()]:
        short = "strategy=current", "programme_years=1", "replications=16"
        result = hcvjax.run(f"country={code}", *short, "setting.people.size=300000")
        assert result.answer[0].startswith("This is a first estimate")
        scale = result.replications["real_people_per_simulated"].iloc[0]
        for row in result.tables["fit"].itertuples():
            error = np.sqrt(max(row.target, row.mean) * scale / 16)
            if abs(row.mean - row.target) > 4 * error + 0.05 * row.target:
                misses.append((code, row.outcome))
    # Their deaths are out of reach, and their reports say so.
    assert set(misses) <= {("COL", "liver_deaths"), ("NIU", "liver_deaths")}
