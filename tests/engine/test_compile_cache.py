import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import hcvjax
from hcvjax.engine import compiler
from tests.helpers import QUICK, ROOT


@pytest.fixture
def device(monkeypatch, tmp_path):
    monkeypatch.setenv("HCVJAX_CACHE_DIR", str(tmp_path))
    return jax.devices()[0]


@pytest.fixture(scope="module")
def kernel():
    return jax.jit(lambda x: x + 1).lower(np.int32(0)).compile()


@pytest.mark.parametrize("damage", [lambda x: x[:-9], lambda x: b"", lambda x: x[:99] + x[100:]])
def test_a_damaged_kernel_is_a_miss_and_is_replaced(device, kernel, damage):
    path = compiler.folder_for(device) / "kernel"
    compiler.store(path, kernel)
    path.write_bytes(damage(path.read_bytes()))
    assert compiler.load(path, device) is None
    compiler.store(path, kernel)
    assert compiler.load(path, device)(np.int32(1)) == 2


def test_the_least_recently_used_go_at_the_limit(device, kernel, monkeypatch):
    folder = compiler.folder_for(device)
    for age, name in enumerate("ab"):
        compiler.store(folder / name, kernel)
        os.utime(folder / name, (age, age))
    monkeypatch.setattr(compiler, "LIMIT_BYTES", 2.5 * (folder / "a").stat().st_size)
    assert compiler.load(folder / "a", device)
    compiler.store(folder / "c", kernel)
    assert {path.name for path in folder.iterdir()} == {"a", "c"}


def test_other_settings_of_jax_or_xla_have_their_own_kernels(device, monkeypatch):
    plain = compiler.folder_for(device)
    with jax.default_matmul_precision("bfloat16"):
        assert compiler.folder_for(device) != plain
    assert compiler.folder_for(device) == plain
    monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true")
    assert compiler.folder_for(device) != plain


def test_a_folder_that_others_can_write_to_is_not_used(device, caplog):
    Path("kernels").mkdir()
    Path("kernels").chmod(0o777)
    with caplog.at_level(logging.WARNING, "hcvjax"):
        assert compiler.folder_for(device) is None
    assert "private folder" in caplog.text


def test_source_edited_after_the_import_is_neither_stored_nor_served(device):
    shutil.copytree(ROOT / "hcvjax", "hcvjax")
    script = (
        "import pathlib, jax, hcvjax\n"
        "from hcvjax.engine.compiler import folder_for\n"
        "print(folder_for(jax.devices()[0]))\n"
        "source = pathlib.Path('hcvjax/model/rules/needles.py')\n"
        "source.write_text(source.read_text() + '# edited')\n"
        "print(folder_for(jax.devices()[0]))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in "ab"
    )
    assert first[1] == second[1] == "None"
    assert len({first[0], second[0], "None"}) == 3


def test_a_run_leaves_jaxs_settings_alone():
    before = dict(jax.config.values)
    hcvjax.run(*QUICK, "replications=1")
    assert jax.config.values == before
    assert jax.config.values["jax_compilation_cache_dir"] is None


def test_a_touched_file_or_an_editors_lock_keeps_the_fingerprint():
    shutil.copytree(ROOT / "hcvjax", "hcvjax")
    Path("hcvjax/model/.#step.py").symlink_to("nowhere")
    script = (
        "import os; from hcvjax._source import OF_KERNELS as code; before = code.fingerprint()\n"
        "os.utime('hcvjax/model/step.py', (1, 1))\n"
        "print(before is not None and code.fingerprint() == before, code.is_untouched())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True False\n"


@pytest.mark.slow
def test_rewording_a_page_or_a_study_compiles_nothing_and_voids_no_checkpoint():
    for folder in ("hcvjax", "conf"):
        shutil.copytree(ROOT / folder, folder)
    script = (
        "import pathlib, jax, hcvjax\n"
        "from hcvjax.engine import checkpoints, kernels, runner\n"
        "from hcvjax.running import job, single\n"
        "assert pathlib.Path(hcvjax.__file__).is_relative_to(pathlib.Path.cwd())\n"
        "(experiment,) = single.plan(job.load('replications=2'))\n"
        "saved = checkpoints.Checkpoints(pathlib.Path('saved'))\n"
        "print(any(saved.load(experiment)), any(kernels.stored_shapes(jax.devices()[0])))\n"
        "runner.Engine(saved).simulate(experiment)\n"
    )

    def after_editing(*paths, only_look=False):
        for path in map(Path("hcvjax").joinpath, paths):
            path.write_text(path.read_text() + "# Reworded.\n")
        code = script.rpartition("runner.Engine")[0] if only_look else script
        return subprocess.check_output([sys.executable, "-c", code], text=True).split()

    after_editing()
    wording = "studies/psa/page.py", "studies/psa/study.py", "report/words.py", "inputs/rules.py"
    assert after_editing(*wording) == ["True", "True"]
    assert after_editing("outcomes/valuation.py", only_look=True) == ["False", "True"]
    assert after_editing("model/rules/needles.py", only_look=True) == ["False", "False"]
