import logging
from itertools import takewhile

import numpy as np
import pytest

from hcvjax.engine import burn_ins, capacity, kernels, pieces, sizing
from hcvjax.engine.kernels import Shape
from hcvjax.engine.runner import Engine
from hcvjax.running.single import plan
from hcvjax.schema.keys import with_values
from hcvjax.schema.policy import annual, camps
from hcvjax.setup.experiment import Case, Experiment
from tests.helpers import (
    ANY_BURN_IN,
    QUICK,
    assert_identical,
    config_of,
    job,
    simulate,
    standard_errors_apart,
)

TABLES = ("standard", "published", "years", "history", "attempts")


def two_policies(config):
    return [annual(config, 0.5, 0.3), camps(config, 0.9, (0, 4))]


def test_zero_uptake_is_no_treatment_bit_for_bit():
    config = config_of(*QUICK, "setting.screening.cost_per_round=1e6")
    results = simulate(config, [annual(config, 0.0, 0.3), camps(config, 0.9, ())], published=True)
    for table in (results.standard, results.published, results.years):
        assert_identical(table[:, 0], table[:, 1])
    assert results.standard["new_infections"].min() > 0


def test_a_replication_is_the_same_alone_as_among_others():
    config = config_of()
    together = simulate(config, two_policies(config), range(5))
    alone = simulate(
        with_values(config, {"engine.workers": 1}), two_policies(config)[1:], range(3, 4)
    )
    assert_identical(alone.standard[0, 0:1], together.standard[3, 1:2])


@pytest.mark.slow
def test_a_replication_is_the_same_in_a_batch_of_one():
    config = config_of()
    together = simulate(config, two_policies(config), range(9), published=True)
    pieces.kept_attempts.cache_clear()
    other = with_values(config, {"engine.batch_size": 1})
    batched = simulate(other, two_policies(config), range(9), published=True)
    assert together.attempts.max() > 1
    for name in TABLES:
        assert_identical(getattr(batched, name), getattr(together, name))


def test_a_lane_is_refilled_as_soon_as_its_burn_in_is_judged(monkeypatch):
    config, tried = config_of("seed=21", "engine.workers=1"), []
    real = burn_ins.BurnIns.simulate
    monkeypatch.setattr(burn_ins.BurnIns, "simulate", lambda *x: tried.append(x[1]) or real(*x))
    simulate(config, two_policies(config), range(12))
    before_the_last = list(takewhile(lambda batch: max(x.replication for x in batch) < 11, tried))
    assert all(len({x.replication for x in batch}) == 4 for batch in before_the_last)
    assert any(len({x.number for x in batch}) > 1 for batch in before_the_last)


EDITS = {
    "paper": (
        "programme_years=20",
        "setting.burn_in.years=60",
        "economics.follow_up_years=10",
        "replications=500",
        "setting.people.size=60000",
        "setting.people.size=26667",
        "setting.people.births_per_1000_per_year=20",
        "setting.clinics.infection_probability=0.006",
        "setting.injecting.start_probability_per_visit=5e-5",
        "setting.injecting.sharing_probability=0.9",
        "setting.disease.acute_days=100",
        "setting.costs.per_course=1",
        "setting.start=survey",
    ),
    "pakistan": (
        "programme_years=30",
        "strategy=combined",
        "strategy={direct_courses_per_year:1e6,direct_priority:[injectors],tests_per_person_year:1}",
        "start_year=2030",
        "setting.survey={antibody_prevalence:0.2,rna_prevalence:0.15,injecting_prevalence:0.002}",
        "setting.clinics.infection_probability=0.006",
        "setting.injecting.duration_years=10",
        "setting.people.size=60000",
    ),
    "punjab setting.people.size=900000": ("setting.people.size=1350000", "programme_years=15"),
}


@pytest.mark.parametrize("setting", EDITS)
def test_an_ordinary_edit_needs_no_new_kernels(setting, monkeypatch):
    monkeypatch.setattr(sizing, "reserved", [])
    base = (*f"setting={setting}".split(), "engine.compile_cache=false")

    def shape_of(*edits):
        (experiment,) = plan(job(*base, *edits))
        return sizing.layout_of(experiment, *sizing.reserve([experiment]))[1]

    first = shape_of()
    assert [edit for edit in EDITS[setting] if shape_of(edit) != first] == []
    assert shape_of("setting.people.size=5000000") != first


def test_larger_kernels_are_taken_only_if_they_have_the_lanes_that_a_run_needs(monkeypatch):
    (experiment,) = plan(job())
    larger = capacity.doubled(capacity.roomy_for(experiment.case), ["infections"])
    lanes = sizing.layout_of(experiment, larger)[1].lanes

    def is_taken(stored_lanes):
        monkeypatch.setattr(sizing, "_promised", set())
        monkeypatch.setattr(sizing, "reserved", [])
        monkeypatch.setattr(kernels, "stored_shapes", lambda _: [Shape(larger, stored_lanes)])
        return sizing.reserve([experiment]) == [larger]

    assert is_taken(lanes) and not is_taken(2 * lanes)


def test_a_sweeps_shared_capacity_stands_though_it_is_stored_for_other_lanes(monkeypatch):
    sweep = [plan(job(f"setting.people.size={x}"))[0] for x in (40_000, 100_000)]
    monkeypatch.setattr(sizing, "_promised", set())
    monkeypatch.setattr(sizing, "reserved", [])
    monkeypatch.setattr(kernels, "stored_shapes", lambda _: [])
    shared, _ = sizing.reserve(sweep)
    monkeypatch.setattr(kernels, "stored_shapes", lambda _: [Shape(shared, 64)])
    assert [sizing.reserve([x]) for x in sweep] == [[shared], [shared]]


def test_people_are_conserved():
    config = config_of(ANY_BURN_IN)
    results = simulate(config, two_policies(config))
    years = results.years
    change = years["births"] - years["other_deaths"] - years["liver_deaths"]
    assert np.array_equal(np.diff(years["population"]), change[..., 1:])
    assert years["other_deaths"].min() > 0
    assert np.all(results.history["population"][:, 0] == 40_000)
    # The same counts, taken person by person and not from events.
    reading = Engine().read(Experiment("test", config, (), range(3)))
    assert np.array_equal(reading["alive"], years["population"][:, 0, 0])
    assert np.array_equal(
        reading["antibody"] / reading["alive"], years["antibody_prevalence"][:, 0, 0]
    )
    untreated = simulate(config, [camps(config, 0, ())]).years[:, 0, 0]
    assert np.array_equal(
        reading["viraemic"],
        sum(untreated[x] for x in ["acute", "f0", "f1", "f2", "f3", "f4", "dc", "hcc", "lt"]),
    )


@pytest.mark.parametrize(
    "overrides",
    [
        ("setting.burn_in.infections_per_100000=0",),
        ("setting.clinics.infection_probability=0", "setting.injecting.sharing_probability=0"),
        ("setting.clinics.unsafe_probability=0", "setting.injecting.visit_probability_per_day=0"),
        ("transmission=false",),
    ],
)
def test_no_carriers_or_no_transmission_means_no_infections(overrides):
    config = config_of(*QUICK, *overrides)
    results = simulate(config, two_policies(config), room_for=(config_of(),))
    assert not results.standard["new_infections"].any()
    assert np.isfinite(results.standard["population_qalys_discounted"]).all()


def test_without_transmission_nobody_starts_injecting():
    config = config_of(*QUICK, "transmission=false")
    injecting = simulate(config, [camps(config, 0, ())]).years["idu_prevalence"][:, 0]
    assert injecting[:, 0].all() and not injecting[:, 4:].any()


def test_discounting_at_zero_changes_nothing():
    config = config_of(
        *QUICK,
        "economics={cost_discount_rate_per_year:0,health_discount_rate_per_year:0}",
        "setting.screening.cost_per_rna_test=881",
    )
    results = simulate(config, two_policies(config), published=True)
    for table in (results.standard, results.published):
        for name in (name for name in table.dtype.names if name.endswith("_discounted")):
            assert np.array_equal(table[name], table[name.removesuffix("_discounted")]), name


@pytest.mark.slow
def test_an_overflow_is_reported_and_changes_no_result(monkeypatch, caplog):
    config = config_of()
    expected = simulate(config, two_policies(config), range(9), published=True)
    (usual,) = sizing.reserve([expected.experiment])
    cramped = usual._replace(visits=usual.visits // 2)  # It regrows into kernels that are at hand.
    pieces.kept_attempts.cache_clear()
    monkeypatch.setattr(capacity, "needed_by", lambda *_: cramped)
    monkeypatch.setattr(sizing, "reserved", [cramped])
    with caplog.at_level(logging.WARNING, "hcvjax"):
        regrown = simulate(config, two_policies(config), range(9), published=True)
    assert "visits overflowed" in caplog.text
    assert sizing.reserved[0] == usual
    for name in TABLES:
        assert_identical(getattr(regrown, name), getattr(expected, name))


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("visits", ("setting.clinics.infection_probability=0.02",)),
        ("starts", ("setting.injecting.start_probability_per_visit=3e-4",)),
        (
            "spells",
            (
                "setting.injecting={duration_years:20,start_probability_per_visit:7e-5}",
                "setting.burn_in.years=30",
            ),
        ),
        ("spells", ("setting.burn_in.injectors_per_100000=10000",)),
        (
            "infections",
            (
                "setting.burn_in={years:50,infections_per_100000:50000}",
                "setting.disease.clearance_probability=0.9",
            ),
        ),
    ],
)
def test_every_capacity_detects_its_overflow(name, overrides, monkeypatch):
    config, roomy = config_of(*QUICK, *overrides), capacity.roomy_for(Case(config_of()))
    monkeypatch.setattr(capacity, "needed_by", lambda *_: roomy)
    monkeypatch.setattr(sizing, "reserved", [roomy])

    def refuse(_, names):
        raise OverflowError(names)

    monkeypatch.setattr(capacity, "doubled", refuse)
    with pytest.raises(OverflowError, match=name):
        simulate(config, [camps(config, 0, ())], range(1))


def test_default_model_agrees_with_a_separate_implementation():
    """Means and SDs from an independent program, never fitted to. Tolerance 3.5 standard errors."""
    config = config_of()
    counts = Engine().read(Experiment("test", config, (), range(200)))
    antibody, clinics = counts["antibody"] / counts["alive"], counts["clinic_infections"]
    checks = [
        (antibody, 0.0329, 0.0187, 200),
        (counts["viraemic"] / counts["alive"], 0.0255, 0.0145, 200),
        (counts["injectors"] / counts["alive"], 0.00098, 0.00012, 200),
        (clinics / np.maximum(clinics + counts["needle_infections"], 1), 0.858, 0.056, 200),
        ((antibody >= 0.03) & (antibody <= 0.042), 0.39, 0.488, 200),
    ]
    results = simulate(
        config, [annual(config, 0.1, 0.3), annual(config, 0.9, 0.3)], range(30), published=True
    )
    for name, table, *columns in (
        ("antibody_prevalence", results.standard, (0.0677, 0.0047), (0.0479, 0.0042)),
        ("rna_prevalence", results.standard, (0.0481, 0.0035), (0.0091, 0.0008)),
        ("patient_qalys_discounted", results.published, (28.78, 0.13), (35.28, 0.25)),
        ("patient_cost_discounted", results.published, (291_000, 3300), (148_100, 4400)),
    ):
        checks += [(table[name][:, index], *column, 24) for index, column in enumerate(columns)]
    for table, mean, sd in ((results.published, 65_900, 7100), (results.standard, 97_000, 7600)):
        benefit = (
            341_901 * table["population_qalys_discounted"] - table["population_cost_discounted"]
        )
        checks.append((benefit[:, 1] - benefit[:, 0], mean, sd, 24))
    assert max(standard_errors_apart(x, mean, sd / np.sqrt(n)) for x, mean, sd, n in checks) < 3.5
