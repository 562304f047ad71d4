import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import jax
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.engine import capacity, compiler, hardware, kernels, placement
from hcvjax.engine.compiler import Kernel
from hcvjax.engine.runner import Engine
from hcvjax.model.machinery import arrays
from hcvjax.running import device_check
from hcvjax.running.single import plan
from hcvjax.schema.keys import with_values
from hcvjax.schema.policy import annual
from hcvjax.setup.experiment import Case
from tests.helpers import QUICK, ROOT, command, config_of, job, simulate

NIGERIA = ROOT / "tests/release/d647da7/Nigeria.yaml"


@pytest.fixture(scope="module")
def gpu_compiler(tmp_path_factory):
    """XLA's own, which needs no GPU."""
    if sys.platform != "linux":
        pytest.skip("XLA's GPU compiler is built for Linux only")
    folder = tmp_path_factory.mktemp("gpu")
    packages = f"jax-cuda12-pjrt=={jax.__version__}", "nvidia-cuda-nvcc-cu12"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, *packages]
    subprocess.run(pip, check=True)
    yield os.environ | {"PYTHONPATH": str(folder), "JAX_PLATFORMS": "cpu"}
    shutil.rmtree(folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "spare_memory", "launches", "waits"),
    [
        (("t4",), 0.15, 110, 3),
        # The release has 220 launches. Some 20 more deal out shares, only where courses are direct.
        (("a100", f"setting_file={NIGERIA}", "strategy=combined"), 0.3, 240, 12),
    ],
    ids=["paper", "care"],
)
def test_every_kernel_compiles_for_a_gpu_in_the_memory_that_we_allow(
    arguments, spare_memory, launches, waits, gpu_compiler
):
    """A step may take no more launches or waits than in release d647da7."""
    printed = subprocess.check_output(
        [sys.executable, "-m", "benchmarks.gpu", *arguments],
        cwd=ROOT,
        env=gpu_compiler,
        text=True,
        timeout=300,
    )
    found = json.loads(printed.splitlines()[-1])
    every = {x.name for x in vars(kernels).values() if isinstance(x, Kernel)}
    assert found["kernel_bytes"].keys() == every
    assert 1 <= found["estimate_bytes"] / max(found["kernel_bytes"].values()) < 1 + spare_memory
    assert 20 < found["launches"] <= launches and 1 <= found["host_waits"] <= waits


@pytest.mark.slow
@pytest.mark.parametrize("has_draws", [False, True], ids=["paper", "country with draws"])
def test_a_gpus_kernels_give_the_cpus_numbers_with_no_float_scatter(has_draws, monkeypatch):
    """They are traced differently, so they are run here too, on the CPU."""

    def outcomes(*overrides):
        config = config_of(*overrides)
        if not has_draws:
            return simulate(config, [annual(config, 0.5, 0.3)], range(6)).standard
        draws = device_check.country_with_draws(config.engine)
        return Engine().simulate(replace(draws, replications=range(6))).standard

    programs = []
    expected = outcomes()
    monkeypatch.setattr(kernels, "in_memory", {})
    monkeypatch.setattr(compiler, "tracing_for", lambda _: arrays.tracing_for("gpu"))
    monkeypatch.setattr(
        kernels, "to_machine_code", lambda x, *_: programs.append(x.as_text()) or x.compile()
    )
    found = outcomes("engine.compile_cache=false", "engine.batch_size=2")
    assert "They agree" in device_check.compare(found, expected)
    text = "".join(programs)
    scatters = [
        x.partition("-> tensor<")[2].partition(">")[0]
        for x in text.split('"stablehlo.scatter"')[1:]
    ]
    assert "callback" not in text and "reduce_window" in text
    assert scatters and all(kind.endswith("i32") for kind in scatters)


@pytest.mark.slow
def test_the_gpu_check_passes_equal_results_fails_others_and_needs_a_gpu(capsys, monkeypatch):
    monkeypatch.setattr(device_check, "_FEWEST_REPLICATIONS", 40)
    monkeypatch.setattr(device_check, "_DRAWS", 8)
    config = config_of(*QUICK, "programme_years=2")
    device_check.check_gpu(config, "cpu")
    printed = capsys.readouterr().out
    assert "40 of 40 replications" in printed and "8 of 8 replications" in printed
    results = [
        simulate(x, [annual(x, 0.5, 0.3)], range(30)).standard
        for x in (config, with_values(config, {"setting.clinics.infection_probability": 0.0042}))
    ]
    with pytest.raises(HcvjaxError, match=r"differ .* antibody_prevalence"):
        device_check.compare(*results)
    if jax.default_backend() == "cpu":
        with pytest.raises(HcvjaxError, match="finds no GPU"):
            device_check.check_gpu(config)


class FakeGpu:
    platform, device_kind = "gpu", "fake"


@pytest.mark.parametrize(
    ("gigabytes", "jobs", "at_hand", "layout"),
    [
        (80, 100_000, (), (4, 1536)),  # Two batches share each device, and a third would not fit.
        (1, 10_000, (), (4, 24)),
        (80, 2400, (), (2, 1536)),
        (16, 60, (), (2, 32)),
        (16, 60, (16, 512, 768, 4096), (2, 512)),
    ],
)
def test_batch_size_follows_the_devices_memory_and_the_work(gigabytes, jobs, at_hand, layout):
    two_gpus = hardware.Hardware((FakeGpu(), FakeGpu()), 8, gigabytes * 10**9)
    options = config_of().engine
    assert hardware.lay_out(two_gpus, options, 16 * 10**6, jobs, widths_at_hand=at_hand) == layout


@pytest.mark.parametrize(
    ("overrides", "told", "is_on_the_cpu"),
    [
        ((), "", True),
        (("replications=20000",), "", False),
        (("study=calibrate",), "", False),
        ((), "cuda", False),
    ],
)
def test_only_a_small_run_is_kept_off_a_gpu(overrides, told, is_on_the_cpu, monkeypatch):
    experiments = plan(job(*overrides))
    monkeypatch.setattr(placement, "find_spec", lambda _: "a plugin for CUDA")
    monkeypatch.setenv("JAX_PLATFORMS", told)
    with placement.for_the_work(experiments, owns_process=False) as is_small:
        assert is_small == is_on_the_cpu == (hardware._platform.get() == "cpu")


def test_an_option_that_xla_rejects_is_named(monkeypatch, caplog):
    monkeypatch.setitem(compiler._CPU_OPTIONS, "xla_cpu_of_a_past_version", True)
    lowered = jax.jit(lambda x: x + 1).lower(1)
    assert compiler.to_machine_code(lowered, "cpu", capacity.roomy_for(Case(config_of())))(1) == 2
    assert caplog.text.count("no longer takes the option xla_cpu_of_a_past_version") == 1


def test_a_batch_too_large_for_the_device_is_refused():
    gpu = hardware.Hardware((FakeGpu(),), 8, 10**9)
    with pytest.raises(HcvjaxError, match=r"engine\.batch_size.*lower it"):
        hardware.lay_out(gpu, config_of("engine.batch_size=4096").engine, 16 * 10**6, 10)
    with pytest.raises(HcvjaxError, match=r"setting\.people\.size: this needs about 2\.0 GB"):
        hardware.lay_out(gpu, config_of().engine, 2 * 10**9, 10)


def test_punjab_one_to_one_fits_32_bit_counts():
    assert capacity.most_lanes(capacity.roomy_for(Case(config_of("setting.people.size=27700000"))))
    with pytest.raises(HcvjaxError, match="outgrow 32-bit counts"):
        capacity.needed_by(Case(config_of("setting.people.size=600000000")))


@pytest.mark.slow
def test_no_number_depends_on_the_devices_the_batch_or_the_settings_of_jax():
    """Each of these needs kernels of its own, so they are tried together."""
    odd = {
        "JAX_NUM_CPU_DEVICES": "2",
        "JAX_THREEFRY_PARTITIONABLE": "0",
        "JAX_ENABLE_X64": "1",
        "JAX_RANDOM_SEED_OFFSET": "5",
        "JAX_DEFAULT_PRNG_IMPL": "rbg",
        "JAX_USE_SIMPLIFIED_JAXPR_CONSTANTS": "1",  # With this, JAX refuses to store a kernel.
    }
    in_sevens = "replications=16", "engine.batch_size=7"
    done = command(*in_sevens, "hydra.run.dir=odd", env=os.environ | odd)
    assert done.returncode == 0, done.stderr
    assert hcvjax.load("odd").replications.equals(hcvjax.run("replications=16").replications)
