"""Any valid configuration gives finite results, or a refusal that names a key."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.engine import capacity, sizing
from hcvjax.running.single import plan
from hcvjax.schema.keys import leaves
from hcvjax.schema.validation import with_validated_values
from tests.helpers import QUICK, config_of, job

SMALL = (*QUICK, "setting.people.size=500", "replications=2")
CLOSED = "setting.people.births_per_1000_per_year=0"
ALL_INFECTED = (
    "setting.survey={antibody_prevalence:1,rna_prevalence:1,injecting_prevalence:0}",
    "setting.people.size=10000",
)
STRATEGY = ("setting.survey={year:2025,diagnosed_share:0.3}", "strategy=combined")
LADDER = (0, 1e-9, 0.1, 0.2, 1, 2, 10, 20, 60, 90, 100, 120, 200, 720, 5e4, 1e11, 1e18)
# They decide how much is simulated, or only label it.
NOT_VARIED = ("replications", "engine.", "setting.calibration.", "setting.price_year")
# Each of these outgrows another of the usual kernels' arrays.
LARGE = (
    "economics.follow_up_years=200",
    "setting.burn_in.injectors_per_100000=50000",
    "setting.clinics.infection_probability=1",
    "setting.injecting.group_size=10",
)
# These only value what was simulated, so a group's least values share a run, as do its greatest.
VALUES = ("setting.costs.on_entry.", "setting.costs.per_", "setting.utilities.")


def assert_finite(result):
    rows = result.replications.select_dtypes("number")
    by_patient = [x for x in rows if x.startswith("patient_") or x == "effective_uptake"]
    by_living = ["antibody_prevalence", "rna_prevalence", "idu_prevalence"]
    assert np.isfinite(rows.drop(columns=by_patient + by_living)).all(axis=None)
    assert np.isfinite(rows.loc[rows["patients"] > 0, by_patient]).all(axis=None)
    assert not np.isinf(rows).any(axis=None)
    assert rows["population_life_years"].between(0, 120.001).all()
    assert (rows["population_qalys"] <= rows["population_life_years"] + 1e-3).all()
    assert np.isfinite(result.tables["budget"][["cost", "change"]]).all(axis=None)
    assert not re.search(r"\b(nan|inf)\b", " ".join(result.answer))


def assert_finite_or_refused(*overrides):
    """Gives whether it ran."""
    try:
        result = hcvjax.run(*overrides)
    except HcvjaxError as refusal:
        assert re.match(r"(setting|treatment|strategy|status_quo)\.[\w.]+", str(refusal))
        return False
    assert_finite(result)
    return True


@pytest.fixture
def any_roomy_kernels(monkeypatch):
    """Spares most compilations, and leaves more of every array unused."""
    monkeypatch.setattr(capacity, "_MOST_WASTE", np.inf)
    for_all = capacity.widest(sizing.room_for(plan(job(*SMALL, x))[0]) for x in LARGE)
    monkeypatch.setattr(sizing, "reserved", [*sizing.reserved, for_all])


@pytest.mark.parametrize(
    "overrides",
    [
        ("setting.people.size=500",),
        (*ALL_INFECTED, CLOSED),
        (*ALL_INFECTED, CLOSED, "transmission=false", "economics.accounting=published"),
        ("setting.people.size=10", CLOSED),
    ],
)
def test_a_closed_or_tiny_cohort_has_finite_results(overrides, any_roomy_kernels):
    assert_finite(hcvjax.run("setting.start=survey", "replications=2", *overrides))


@pytest.mark.slow
def test_a_tiny_punjab_has_finite_results():
    assert_finite(hcvjax.run("setting=punjab", "setting.people.size=500", "hydra.run.dir=out"))


def test_a_population_that_dies_out_before_the_programme_is_refused(any_roomy_kernels):
    with pytest.raises(HcvjaxError, match=r"setting\.people: nobody is left alive"):
        hcvjax.run(*SMALL, CLOSED, "setting.people.life_table.hazard_per_year=[20,20]")


@cache
def corners():
    """The least and the greatest value that the schema takes, for every number in it."""
    config, found = config_of(*SMALL), []

    def takes(key, value):
        try:
            return bool(with_validated_values(config, {key: value}, "test"))
        except HcvjaxError:
            return False

    for key, default in leaves(config.model_dump()):
        is_list = isinstance(default, tuple) and bool(default)
        is_number = type(default[0] if is_list else default) in (int, float)
        if key.startswith(NOT_VARIED) or not is_number:
            continue
        values = [[x] * len(default) if is_list else x for x in LADDER]
        valid = [x for x in values if takes(key, x)]
        found += [f"{key}={x}" for x in (valid[:1] + valid[-1:])]
    return sorted({x for x in found if x != "setting.people.size=100000000000.0"})


@pytest.mark.slow
def test_each_corner_of_the_schema(any_roomy_kernels):
    ran = 0
    for group in VALUES:
        together = [x for x in corners() if x.startswith(group)]
        for ends in (together[::2], together[1::2]):
            assert len({x.partition("=")[0] for x in ends}) == len(together) / 2
            assert_finite(hcvjax.run(*SMALL, *ends))
        ran += len(together)
    for corner in (x for x in corners() if not x.startswith(VALUES)):
        start = "survey" if corner.startswith("setting.survey") else "burn_in"
        print(corner)
        ran += assert_finite_or_refused(*SMALL, f"setting.start={start}", corner)
    assert ran > 150


@pytest.mark.slow
@settings(
    derandomize=True,
    deadline=None,
    max_examples=15,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.data())
def test_corners_together_with_their_reports(any_roomy_kernels, tmp_path_factory, data):
    # The shortest step is slow, and is tried alone above.
    usable = [x for x in corners() if x != "setting.disease.acute_days=1"]
    assert_finite_or_refused(
        *SMALL,
        *data.draw(st.lists(st.sampled_from(usable), min_size=4, max_size=25)),
        *data.draw(st.sampled_from([(), (CLOSED,), ("transmission=false",)])),
        data.draw(st.sampled_from(["setting.start=survey", "setting.start=burn_in"])),
        *data.draw(
            st.sampled_from(
                [("treatment=annual",), ("treatment=end",), ("treatment=none",), STRATEGY]
            )
        ),
        f"hydra.run.dir={tmp_path_factory.mktemp('corner')}",
    )
