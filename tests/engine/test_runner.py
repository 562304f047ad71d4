"""One runner fills its batches from any experiments, and lets each fail alone."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import hcvjax
from hcvjax.engine import hardware, kernels, runner, sizing, workers
from hcvjax.engine.checkpoints import Checkpoints
from hcvjax.engine.lanes import Lanes
from hcvjax.engine.orders import Order
from hcvjax.engine.runner import Engine
from hcvjax.running.single import plan
from tests.helpers import QUICK, assert_identical, job

ONE_WORKER = (*QUICK, "programme_years=2", "engine.workers=1")


def experiment_of(*overrides):
    return plan(job(*ONE_WORKER, *overrides))[0]


@pytest.fixture
def turns(monkeypatch):
    """The number of different simulations in each turn of a batch, from here on."""
    found, policies = [], Lanes.policies

    def watched(self, turn):
        each = policies(self, turn)
        lanes = np.column_stack([self.identities(), each.uptake, each.coverage_hazard])
        found.append(len(np.unique(lanes, axis=0)))
        return each

    monkeypatch.setattr(Lanes, "policies", watched)
    return found


def test_a_sweeps_jobs_fill_batches_together_and_run_their_status_quo_once(turns):
    swept = "treatment=annual,end,start", "treatment.uptake=0.3,0.9", "seed=1,2"
    result = hcvjax.run("-m", *ONE_WORKER, "replications=2", *swept)
    assert turns == [hardware.CPU_LANES] * 7  # That is 2 seeds of 2 replications of 7 policies.
    alone = hcvjax.run(
        *ONE_WORKER, "replications=2", "treatment=end", "seed=2", "treatment.uptake=0.9"
    )
    own = result.replications.query("treatment == 'end' and uptake == 0.9").tail(2)
    assert own["nmb"].tolist() == alone.replications["nmb"].tail(2).tolist()


def test_spare_lanes_take_a_replications_other_policies(turns):
    Engine().simulate(experiment_of("replications=2"))
    assert turns == [4]


def test_an_experiment_that_fails_costs_those_in_its_batch_nothing():
    judged = "setting.burn_in.antibody_interval=[0,1]", "replications=3"
    good = experiment_of(*judged)
    bad = experiment_of(
        *judged, "setting.burn_in.antibody_interval=[0.9,1]", "setting.burn_in.max_attempts=2"
    )
    orders = [Order(bad), Order(good)]
    assert list(runner.fill(orders, lambda *_: None)) == orders
    assert "none of a replication's 2 burn-ins" in str(orders[0].error)
    assert_identical(orders[1].results().standard, Engine().simulate(good).standard)
    with pytest.raises(hcvjax.HcvjaxError, match="none of a replication's 2 burn-ins"):
        Engine().simulate_all([good, bad])


def test_shards_leave_nothing_to_simulate_and_do_nothing_twice(tmp_path, turns):
    experiment = experiment_of("replications=6", "uncertainty=inputs")
    engine = Engine(Checkpoints(tmp_path))
    for shard in range(3):
        engine.simulate_shard([experiment], shard, 3)
    merged = engine.simulate(experiment)
    assert sum(turns) == experiment.simulations
    assert_identical(merged.standard, Engine().simulate(experiment).standard)


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 4])
def test_a_full_device_gets_a_narrower_batch_or_one_line(room, monkeypatch, caplog):
    experiment = experiment_of("replications=5")
    expected = Engine().simulate(experiment)
    wide = replace(
        experiment, config=job(*ONE_WORKER, "replications=5", "engine.batch_size=16").config
    )
    kernels_for = kernels.kernels_for
    (usual,) = sizing.reserve([experiment])
    monkeypatch.setattr(sizing, "room_for", lambda _: usual)  # Its narrow kernels are at hand.

    def nearly_full(config, shape, device):
        if shape.lanes > room:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return kernels_for(config, shape, device)

    monkeypatch.setattr(workers.kernels, "kernels_for", nearly_full)
    if room:
        assert_identical(Engine().simulate(wide).standard, expected.standard)
        assert "going on with batches of 4" in caplog.text
    else:
        with pytest.raises(hcvjax.HcvjaxError, match=r"too little free memory.*JAX_PLATFORMS=cpu"):
            Engine().simulate(wide)


def test_experiments_that_run_together_each_report_their_own_progress():
    first = experiment_of("replications=3")
    second = replace(experiment_of("replications=2", "seed=5"), name="Second")
    reports = []
    Engine(progress=lambda *x: reports.append(x)).simulate_all([first, second])
    assert {name: (done, total) for name, done, total in reports} == {
        first.name: (3, 3),
        "Second": (2, 2),
    }
