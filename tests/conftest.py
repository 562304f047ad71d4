import gc
import os
from pathlib import Path

import jax
import pytest
from filelock import FileLock

DEATHS_FROM_INJECTING = "setting.injecting.extra_deaths_per_year=0.01"

# Two workers fill both cores, so BLAS's own threads would only wait on each other. The workers
# start after this file is read, and inherit the limit.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)  # As for the command: collecting among JAX's many objects is slow.
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")


@pytest.fixture(scope="session", autouse=True)
def _own_compile_cache(tmp_path_factory):
    """Tests share kernels with the commands that they start, and leave the user's cache alone."""
    base = tmp_path_factory.getbasetemp()
    common = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["HCVJAX_CACHE_DIR"] = os.environ.get("HCVJAX_TEST_CACHE_DIR", str(common / "cache"))
    from hcvjax.engine import sizing
    from hcvjax.running.single import plan
    from tests.helpers import ROOT, job

    sizing.reserve(plan(job()))  # one compilation then serves most tests
    # With care, one that has room for deaths from injecting serves the settings without them too.
    sizing.reserve(plan(job("strategy.direct_share_per_year=0.1", DEATHS_FROM_INJECTING)))
    # Olderland's serves every other large population that is not fitted to figures.
    olderland = f"setting_file={ROOT / 'benchmarks/olderland.yaml'}"
    sizing.reserve(plan(job(olderland, "programme_years=6", "horizon_year=2038")))
    # With these, a country's also serves the releases' country files and the evidence's settings.
    (country,) = plan(job("country=Nigeria"))
    sizing.reserved.append(sizing.room_for(country)._replace(partners=2, visits=608))
    sizing.reserve([country])


@pytest.fixture(scope="session", autouse=True)
def _one_worker_compiles_each_kernel(_own_compile_cache):
    """The other waits and loads it, which leaves both cores to the compiler."""
    from hcvjax.engine.kernels import Kernels

    build, locks = Kernels._build, Path(os.environ["HCVJAX_CACHE_DIR"], "locks")

    def in_turn(self, name):
        with FileLock(locks / f"{self.shape}.{name}"):
            return build(self, name)

    Kernels._build = in_turn


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("other people's test data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    import hcvjax

    few = "study.validation={burn_ins:20,cohort_replications:2}"
    return hcvjax.run(
        "study=paper", "replications=4", few, f"hydra.run.dir={tmp_path_factory.mktemp('paper')}"
    )
