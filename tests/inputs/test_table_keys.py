"""The keys that read an odd table, in a setting file and on the command line."""

from pathlib import Path

import pytest

from hcvjax import HcvjaxError
from hcvjax.running.job import load
from tests.inputs.tables import BANDS, PEOPLE, TOTAL, saved, stacked, text_of, times

KEY = "setting.people.age_table"


@pytest.fixture(autouse=True)
def _odd_table(_in_a_scratch_folder):
    header = ["Kind (code)", "Edad", "Mujeres", "Otros"]
    ages = list(range(0, 90, 5))
    tables = (text_of(header, x, ages, n, 7) for x, n in (("01", PEOPLE), ("02", times(2))))
    saved("A title\n" + stacked(*tables))


def from_file(keys, *overrides):
    text = f"people:\n  age_table:\n    file: table.csv\n    {keys}\n"
    return load(f"setting_file={saved(text, name='mine.yaml')}", *overrides)


def test_a_setting_file_and_the_command_line_agree():
    keys = {
        "header_row": "2",
        "columns": "{age: Edad, female: 3}",
        "where": "{kind code: 01}",
        "allow_unusual": "false",
    }
    in_file = from_file("\n    ".join(f"{key}: {value}" for key, value in keys.items()))
    typed = load(f"{KEY}.file=table.csv", *(f"{KEY}.{key}={x}" for key, x in keys.items()))
    for job in (in_file, typed):
        assert job.config.setting.people.age_table.shares[0] == PEOPLE[0] / TOTAL
        assert "women only" in job.inputs.understood[0]
        assert "17,100" in job.inputs.understood[0]


def test_the_command_line_wins_over_the_files_filter():
    keys = "columns: {age: 2, value: 3}\n    where: {1: 01}"
    assert "51,300" in from_file(keys, f"{KEY}.where={{1:[1,2]}}").inputs.understood[0]


def test_a_month_on_the_command_line():
    saved(text_of(["Age", "2024.06", "2024.07"], BANDS, PEOPLE, times(2)))
    assert "34,200" in load(f"{KEY}.file=table.csv", f"{KEY}.year=2024.07").inputs.understood[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("header_row: first", "line 4: .*count the rows from 1"),
        ("columns: {ages: 1}", "line 4: .*did you mean age"),
        ("where: Edad > 5", "line 4: .*a value or a list of values"),
        ("allow_unusual: maybe", "line 4: .*boolean"),
    ],
)
def test_a_bad_key_gives_its_line(keys, message):
    with pytest.raises(HcvjaxError, match=message):
        from_file(keys)


def test_the_keys_are_null_unless_given_so_that_stored_runs_resume():
    people = load("setting=punjab").config.setting.people
    for table in (people.age_table, people.life_table):
        assert (table.header_row, table.columns, table.where, table.allow_unusual) == (None,) * 4


def test_a_swapped_file_need_not_be_of_the_shipped_settings_place():
    saved(text_of(["GEO", "Age", "Population"], "Chad", BANDS, PEOPLE))
    swapped = "setting=punjab", f"{KEY}.file=table.csv"
    assert "(Chad)" in load(*swapped).inputs.understood[1]
    with pytest.raises(HcvjaxError, match="no location India"):
        load(*swapped, f"{KEY}.location=India")


def test_a_table_of_one_sex_is_warned_of_unless_it_is_asked_for():
    Path("ages.csv").write_text("Age,Females\n0-19,10\n20-59,30\n60+,10\n")
    key = "setting.people.age_table"
    (warning,) = load(f"{key}.file=ages.csv").warnings
    assert "women only, and is used for everyone" in warning
    assert load(f"{key}.file=ages.csv", f"{key}.sex=female").warnings == []
