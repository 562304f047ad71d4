"""These tests hold the product to what release 95fb4f1 did and wrote.

The release's own code made everything in 95fb4f1/. Never make any of it again.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hcvjax
from hcvjax.running.job import load
from tests.release import compare
from tests.release import record_95fb4f1 as cases
from tests.release.record_95fb4f1 import RELEASE
from tests.release.record_d647da7 import arguments_of, contents_of


def released(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def copy_of(name):
    return Path(shutil.copytree(RELEASE / name, name)).resolve()


@pytest.mark.slow
@pytest.mark.other_versions
def test_a_countrys_draws_give_the_releases_means():
    assert compare.differences(released("country"), cases.CASES["country"]()) == []


@pytest.mark.slow
def test_a_search_finds_as_much_health_for_the_budget_as_the_releases():
    then = released("search")
    result = cases.CASES["search"]()
    now = cases.record.tables_of(result)
    del then["elimination"]  # docs/upgrading.md sends its readers to goals.csv.
    assert all(compare.in_order(x["columns"], now[name]["columns"]) for name, x in then.items())
    old, new = ([*x["value"]["rows"].values()][1] for x in (then, now))
    assert new["extra_programme_spending"][0] <= result.config["study"]["budget"]
    assert new["dalys"][0] > old["dalys"][0] - 2 * old["dalys"][1]  # 2 of the release's errors


@pytest.mark.parametrize("name", cases.FOLDERS)
def test_a_finished_folder_opens_whole_and_only_its_own_command_reopens_it(name):
    folder = copy_of(name)
    stored = hcvjax.load(folder)
    now, then = contents_of(stored), released(name)
    assert now["answer"] == then["answer"]
    for table, held in then["tables"].items():
        assert now["tables"][table]["rows"] == held["rows"], table
        assert now["tables"][table]["sums"] == pytest.approx(held["sums"]), table
    for figure, curves in then["figures"].items():
        assert all(pytest.approx(x) in now["figures"][figure] for x in curves), figure
    arguments = (*arguments_of(stored.command), f"hydra.run.dir={folder}")
    assert hcvjax.run(*arguments).answer == stored.answer
    with pytest.raises(hcvjax.HcvjaxError, match="holds another run"):
        hcvjax.run(*arguments, "seed=1")


def test_a_world_that_had_the_releases_default_draws_is_reopened():
    folder = copy_of("world_run")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["command"] = manifest["command"].replace(" replications=4", "")
    (folder / "manifest.json").write_text(json.dumps(manifest))
    result = hcvjax.run(*arguments_of(manifest["command"]), f"hydra.run.dir={folder}")
    assert list(result.answer) == manifest["answer"]


@pytest.mark.slow
def test_an_unfinished_run_ends_as_an_unbroken_one():
    folder = copy_of("unfinished")
    resumed = hcvjax.run(*cases.UNFINISHED, f"hydra.run.dir={folder}")
    pd.testing.assert_frame_equal(resumed.replications, hcvjax.run(*cases.UNFINISHED).replications)


def test_a_pages_address_and_its_file_of_edits_mean_what_they_did():
    page = released("page")
    request = cases.request_at(page["address"])
    assert request.strategies == page["strategies"]
    for path in (request.setting, RELEASE / "edits.yaml"):
        config = load(*request.overrides[:2], f"setting_file={path}").config
        setting = config.setting
        assert (setting.name, config.start_year, setting.currency) == ("Cambodia", 2027, "KHR")
        assert (setting.figures.infected, setting.costs.per_course) == (200_000, 90 * 4100)
        assert setting.intervals["figures.infected"] == (150_000, 260_000)
