from types import SimpleNamespace

import numpy as np
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.running.job import load
from hcvjax.schema.keys import with_values
from hcvjax.setup import demography
from hcvjax.studies.evidence import experiments
from hcvjax.studies.evidence.claims import courses_needed
from hcvjax.studies.evidence.sources import SOURCES
from tests.helpers import config_of


def test_courses_needed_are_interpolated_and_may_be_out_of_reach():
    years = np.zeros((3, 3, 3), [("infections", float), ("liver_deaths", float)])
    years["infections"] = [[0, 100, 100], [0, 100, 30], [0, 100, 10]]
    years["liver_deaths"] = [[0, 100, 100], [0, 100, 60], [0, 100, 40]]
    policies = [SimpleNamespace(treatment=x) for x in ("current", "a", "b")]
    results = SimpleNamespace(years=years, experiment=SimpleNamespace(policies=policies))
    grid = {"a": 1000, "b": 2000}
    assert courses_needed(grid, ["infections"])(results) == pytest.approx([1500] * 3)
    assert np.isnan(courses_needed(grid, ["infections", "liver_deaths"])(results)).all()


def test_experiments_keep_what_they_say_they_keep():
    setting = config_of("setting=lim2018").setting
    evenly = with_values(setting, experiments.adults_die_evenly(setting))
    people = [demography.project(x, 1).alive[-1] for x in (setting, evenly)]
    assert people[1] == pytest.approx(people[0], rel=0.001)
    older = with_values(setting, experiments.twice_the_cirrhosis(setting)).survey.stage_shares
    assert sum(dict(older).values()) == pytest.approx(1) and older.f4 == 0.28
    chain = with_values(setting, experiments.one_wait_for_cirrhosis(setting)).disease
    assert 3 + 1 / chain.probability_per_year.f3_to_f4 == pytest.approx(37.27, abs=0.01)


def test_every_experiment_is_planned_and_changes_its_setting():
    job = load("study=evidence")
    planned = job.study.plan(job.config)
    assert len(planned) == sum(1 + len(x.experiments) for x in SOURCES)
    assert len({x.config.setting.model_dump_json(warnings=False) for x in planned}) == len(planned)


@pytest.mark.parametrize("override", ["setting=punjab", "setting.costs.per_course=1"])
def test_another_setting_is_refused(override):
    with pytest.raises(HcvjaxError, match="a setting of its own"):
        hcvjax.run("study=evidence", override)
