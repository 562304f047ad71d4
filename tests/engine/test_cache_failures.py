"""No failure to store or load a kernel stops a run."""

import pickle
import zlib

import jax
import numpy as np
import pytest
from jax.experimental import serialize_executable

from hcvjax.engine import compiler


@pytest.fixture(scope="module")
def kernel():
    return jax.jit(lambda x: x + 1).lower(np.int32(0)).compile()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "kernels/folder/kernel"


@pytest.mark.parametrize("kind", [NotImplementedError, TypeError, pickle.PickleError, MemoryError])
def test_any_error_from_jax_is_a_miss(kind, kernel, path, monkeypatch):
    def fail(*_):
        raise kind

    compiler.store(path, kernel)
    assert compiler.load(path, jax.devices()[0])(np.int32(1)) == 2
    monkeypatch.setattr(serialize_executable, "deserialize_and_load", fail)
    assert compiler.load(path, jax.devices()[0]) is None
    path.unlink()
    monkeypatch.setattr(serialize_executable, "serialize", fail)
    compiler.store(path, kernel)
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("content", [b"no pickle", pickle.dumps((1, 2)), pickle.dumps(None)])
def test_a_sound_file_that_holds_no_kernel_is_a_miss(content, path):
    path.parent.mkdir(parents=True)
    path.write_bytes(zlib.compress(content))
    assert compiler.load(path, jax.devices()[0]) is None
