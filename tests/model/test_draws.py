"""The integer mixer is our own, so it is tested as a generator, to 4.5 standard errors."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hcvjax.model.machinery import draws
from hcvjax.model.machinery.draws import RandomNumbers
from hcvjax.model.state.random_numbers import Draw

N = 2**18


def streams(seed=0, replication=0, attempt=0):
    return draws.streams_of(jnp.array([seed, replication, attempt], jnp.uint32))


def uniforms(of, name=Draw.AGE_IN_YEARS, salt=0):
    return np.asarray(RandomNumbers(of, jnp.arange(N), salt).uniform(name))


def chi_square_score(cells, count):
    expected = cells.size / count
    chi_square = ((np.bincount(cells, minlength=count) - expected) ** 2).sum() / expected
    return abs(chi_square - (count - 1)) / np.sqrt(2 * (count - 1))


def dependence(a, b):
    return chi_square_score((a * 64).astype(int) * 64 + (b * 64).astype(int), 64 * 64)


@pytest.mark.parametrize("seed", range(3))
def test_neighbouring_addresses_are_uniform_and_independent(seed):
    base = uniforms(streams(seed))
    others = [
        uniforms(streams(seed + 1)),
        uniforms(streams(seed, replication=1)),
        uniforms(streams(seed, attempt=1)),
        uniforms(streams(seed), Draw.LIFESPAN),
        uniforms(streams(seed), salt=1),
        uniforms(streams(seed), salt=180),
        uniforms(streams(seed), Draw.BIRTHDAY),
        *(np.roll(base, lag) for lag in (1, 2, 256, 65_536)),
    ]
    assert max(dependence(base, other) for other in others) < 4.5


def test_the_same_test_rejects_a_weak_generator():
    weak = (np.arange(N, dtype=np.uint32) * np.uint32(0x9E3779B9)) / 2**32
    assert dependence(weak, np.roll(weak, 1)) > 4.5


def test_counts_are_poisson_and_a_higher_mean_only_adds():
    def happening(mean, slots):
        def in_step(salt):
            rng = RandomNumbers(streams(), jnp.arange(slots), salt)
            return rng.poisson(Draw.VISIT_HAPPENS, jnp.float32(mean)).happens

        return np.asarray(jax.jit(jax.vmap(in_step))(jnp.arange(4000)))

    low, high = happening(20, 64), happening(30, 96)
    counts = low.sum(axis=1)
    assert abs(counts.mean() - 20) < 4.5 * np.sqrt(20 / 4000)
    assert abs(counts.var() - 20) < 4.5 * 20 * np.sqrt(2 / 4000)
    assert np.all(high[:, :64] >= low)


def test_a_tiny_mean_is_unbiased_however_many_slots_there_are():
    def count(salt, slots):
        rng = RandomNumbers(streams(), jnp.arange(slots), salt)
        return rng.poisson(Draw.START_HAPPENS, jnp.float32(0.001)).happens.sum()

    steps = 10**6
    total = jax.jit(jax.vmap(lambda salt: count(salt, 4)))(jnp.arange(steps)).sum()
    assert abs(int(total) - 1000) < 4.5 * np.sqrt(1000)
    assert int(jax.jit(lambda: count(jnp.int32(0), 2**21))()) <= 1


def test_picks_reach_every_one_of_60_million_people():
    """A float32 uniform would land on every seventh person only."""
    size = 61_000_003
    picked = RandomNumbers(streams(), jnp.arange(N)).pick(
        Draw.VISITOR, Draw.VISITOR_FINE, jnp.int32(size)
    )
    person = np.asarray(picked).astype(np.int64)
    assert person.min() >= 0 and person.max() < size
    assert chi_square_score(person % 1024, 1024) < 4.5
    assert chi_square_score(person * 1024 // size, 1024) < 4.5
    repeats, expected = N - np.unique(person).size, N**2 / (2 * size)
    assert abs(repeats - expected) < 4.5 * np.sqrt(expected)
