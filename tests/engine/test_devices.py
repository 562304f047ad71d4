import os

import jax
import pandas as pd
import pytest

from hcvjax import HcvjaxError
from hcvjax.engine import capacity, hardware, kernels
from tests.helpers import command, config_of


@pytest.mark.slow
def test_the_real_kernels_lower_for_cuda_with_no_host_call_and_no_float_scatter():
    config = config_of()
    programs = dict(
        kernels.lower_all(config, capacity.needed_by(config), 8, jax.devices()[0], "cuda")
    )
    assert list(programs) == ["begin", "advance", "tally", "take_census"]
    for program in programs.values():
        text = program.as_text()
        assert "callback" not in text
        scatters = [
            part.partition("-> tensor<")[2].partition(">")[0]
            for part in text.split('"stablehlo.scatter"')[1:]
        ]
        assert scatters and all(kind.endswith("i32") for kind in scatters)


class FakeGpu:
    platform, device_kind = "gpu", "fake"


@pytest.mark.parametrize(
    ("gigabytes", "jobs", "width"), [(16, 10_000, 512), (1, 10_000, 32), (16, 60, 32)]
)
def test_batch_size_follows_the_devices_memory_and_the_work(gigabytes, jobs, width):
    two_gpus = hardware.Hardware((FakeGpu(), FakeGpu()), 8, gigabytes * 10**9)
    assert hardware.lay_out(two_gpus, config_of().engine, 16 * 10**6, jobs) == (2, width)


def test_a_batch_too_large_for_the_device_is_refused():
    gpu = hardware.Hardware((FakeGpu(),), 8, 10**9)
    with pytest.raises(HcvjaxError, match=r"engine\.batch_size.*lower it"):
        hardware.lay_out(gpu, config_of("engine.batch_size=4096").engine, 16 * 10**6, 10)


def test_punjab_one_to_one_fits_32_bit_counts():
    assert capacity.fits_int32(capacity.needed_by(config_of("setting.people.size=27700000")))
    assert not capacity.fits_int32(capacity.needed_by(config_of("setting.people.size=600000000")))


@pytest.mark.slow
def test_several_devices_give_the_numbers_of_one():
    for count in (1, 3):
        done = command(
            "replications=6",
            f"hydra.run.dir={count}",
            env=os.environ | {"JAX_NUM_CPU_DEVICES": str(count)},
        )
        assert done.returncode == 0, done.stderr
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f"{count}/replications.csv") for count in (1, 3)), check_exact=True
    )
