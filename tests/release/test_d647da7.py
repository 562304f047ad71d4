"""These tests hold the product to what release d647da7 did and wrote.

The release's own code made everything in d647da7/. Never make any of it again.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hcvjax
from tests.release import compare, record
from tests.release import record_d647da7 as cases
from tests.release.record_d647da7 import RELEASE

FINISHED_FOLDERS = ("country_run", "python_run")
ELIMINATES_OWN_TABLES = ("plans", "levers", "limits")
WHOS_FALL_IN_INFECTIONS = 0.8


def released(name):
    """Return the named record."""
    return json.loads((RELEASE / f"{name}.json").read_text())


def copy_of(name):
    """Copy a released folder into the test's scratch folder, and return the copy's path."""
    return Path(shutil.copytree(RELEASE / name, name)).resolve()


def files_in(folder):
    """Return the bytes of every file in the folder, by its path there."""
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("name", cases.CASES)
def test_tables_labels_means_and_sds_are_the_releases(name):
    assert compare.differences(released(name), cases.CASES[name]()) == []


@pytest.mark.slow
def test_a_weakened_path_drive_or_priority_fails_the_same_test():
    changed = cases.CASES["strategy_file"](
        "strategies.paths.tests_per_person_year.2024=0.32",
        "strategies.drives.drives.middle_aged.to_age_years=46",
        "strategies.courses.direct_priority=[]",
    )
    found = compare.differences(released("strategy_file"), changed)
    scenarios = {x.removeprefix("summary: ").split("|")[0] for x in found if "summary: " in x}
    assert scenarios == set(cases.PLANS)


@pytest.mark.slow
def test_progress_is_told_the_stage_the_replications_done_and_their_total():
    reports = []
    cases.CASES["setting_as_dict"]("replications=4", progress=lambda *x: reports.append(x))
    assert all(isinstance(stage, str) and 0 <= done <= total for stage, done, total in reports)
    assert reports[-1][1:] == (4, 4)


@pytest.mark.slow
def test_eliminate_keeps_its_tables_aims_and_levers_whichever_plan_it_finds():
    def depends_on_the_search(table, label):
        """The programme is now longer, to see the goals last, so totals differ too."""
        is_yearly = table in ("trajectories", "goals", "limits")
        return not (is_yearly and label.startswith(("current", "everyone cured")))

    result = hcvjax.run(*cases.ELIMINATE, "hydra.run.dir=out")
    assert compare.differences(released("eliminate"), result, is_exempt=depends_on_the_search) == []
    now = cases.choices_of(result)
    then = released("eliminate_choices")
    assert now["plans"] == then["plans"]
    assert compare.in_order(then["levers"], now["levers"])
    for plan in record.describe("plans", result.tables["plans"])["rows"].values():
        fall, error, _ = plan["fall_in_infections"]
        assert fall + compare.TOLERANCE_SE * error > WHOS_FALL_IN_INFECTIONS
    assert record.keys_of(*cases.TO_2031, "strategy_file=out/strategies.yaml")


@pytest.mark.slow
def test_the_plans_that_eliminate_wrote_give_the_numbers_that_it_reported():
    common = {k: x for k, x in released("eliminate").items() if k not in ELIMINATES_OWN_TABLES}
    result = hcvjax.run(*cases.TO_2031, f"strategy_file={RELEASE / 'strategies.yaml'}")
    assert compare.differences(common, result) == []


def test_no_public_name_or_flag_is_lost():
    now = cases.names()
    for kind, names in released("surface")["names"].items():
        assert set(names) - set(now[kind]) == set(), kind


def test_every_public_function_and_method_takes_the_releases_calls():
    now = cases.signatures()
    for name, arguments in released("surface")["signatures"].items():
        assert compare.takes_the_same_calls(arguments, now[name]), name


def test_only_an_added_optional_argument_passes_that_test():
    old = released("surface")["signatures"]["run"]
    required = {"name": "extra", "kind": "KEYWORD_ONLY"}
    assert compare.takes_the_same_calls(old, [*old, required | {"default": "None"}])
    assert not compare.takes_the_same_calls(old, [*old, required])
    assert not compare.takes_the_same_calls(old, old[:-1])
    assert not compare.takes_the_same_calls(old, [*old[:-1], old[-1] | {"default": "True"}])
    assert not compare.takes_the_same_calls(
        old, [{"name": "first", "kind": "POSITIONAL_ONLY"}, *old]
    )


def test_no_key_of_a_setting_or_a_strategy_is_lost():
    assert set(released("surface")["common_keys"]) - set(cases.common_keys()) == set()


@pytest.mark.slow
def test_no_key_of_a_study_and_no_shipped_choice_is_lost():
    surface = released("surface")
    for study, keys in surface["study_keys"].items():
        assert set(keys) - set(cases.keys_of_study(study)) == set(), study
    for group, choices in surface["choices"].items():
        region = ["setting=pakistan"] if group == "strategy" else []
        for choice in choices:
            assert record.keys_of(*region, f"{group}={choice}")


@pytest.mark.parametrize("name", FINISHED_FOLDERS)
def test_a_finished_folder_loads_and_plots_whole(name):
    result = hcvjax.load(copy_of(name))
    now = cases.contents_of(result)
    then = released(name)
    assert now["answer"] == then["answer"]
    for table, held in then["tables"].items():
        assert now["tables"][table]["rows"] == held["rows"], table
        sums = {column: now["tables"][table]["sums"][column] for column in held["sums"]}
        assert sums == pytest.approx(held["sums"]), table
    for figure, curves in then["figures"].items():
        assert curves and all(pytest.approx(x) in now["figures"][figure] for x in curves), figure
    assert result.config["replications"] == 4
    assert "<p" in result.to_html()


@pytest.mark.parametrize("name", FINISHED_FOLDERS)
def test_a_finished_folder_is_saved_whole(name):
    saved = hcvjax.load(copy_of(name)).save("saved")
    assert files_in(RELEASE / name).items() <= files_in(saved).items()


@pytest.mark.parametrize("name", FINISHED_FOLDERS)
def test_a_finished_folders_command_reopens_it_and_another_does_not(name, monkeypatch):
    folder = copy_of(name)
    stored = hcvjax.load(folder)
    monkeypatch.chdir(folder)  # A run from Python has its inputs as files there.
    arguments = (*cases.arguments_of(stored.command), f"hydra.run.dir={folder}")
    pd.testing.assert_frame_equal(hcvjax.run(*arguments).summary, stored.summary)
    with pytest.raises(hcvjax.HcvjaxError, match="holds another run"):
        hcvjax.run(*arguments, "seed=1")
    assert files_in(folder) == files_in(RELEASE / name)


@pytest.mark.slow
def test_an_unfinished_folder_resumes_to_the_numbers_of_an_unbroken_run():
    folder = copy_of("unfinished")
    shutil.copy(RELEASE / "Nigeria.yaml", "Nigeria.yaml")
    with pytest.raises(hcvjax.HcvjaxError, match="unfinished"):
        hcvjax.load(folder)
    arguments = cases.arguments_of(json.loads((folder / "manifest.json").read_text())["command"])
    hcvjax.run(*arguments, f"hydra.run.dir={folder}")
    pd.testing.assert_frame_equal(
        hcvjax.load(folder).replications,
        hcvjax.run(*arguments).replications,
        check_exact=True,
        check_dtype=False,
    )
