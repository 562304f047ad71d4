"""The integer mixer is our own, so it is tested as a generator, to 4.5 standard errors."""

import jax.numpy as jnp
import numpy as np
import pytest

from hcvjax.model import draws
from hcvjax.model.draws import Purpose

N = 2**18


def streams(seed=0, replication=0, attempt=0):
    return draws.streams_of(jnp.array([seed, replication, attempt], jnp.uint32))


def uniforms(of, purpose=Purpose.DEATH, salt=0, draw=0):
    return np.asarray(
        draws.uniform(draws.bits(of, purpose, 2, jnp.arange(N), jnp.full(1, salt, jnp.int32))[draw])
    )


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
        uniforms(streams(seed), Purpose.AGE),
        uniforms(streams(seed), salt=1),
        uniforms(streams(seed), salt=180),
        uniforms(streams(seed), draw=1),
        *(np.roll(base, lag) for lag in (1, 2, 256, 65_536)),
    ]
    assert max(dependence(base, other) for other in others) < 4.5


def test_the_same_test_rejects_a_weak_generator():
    weak = (np.arange(N, dtype=np.uint32) * np.uint32(0x9E3779B9)) / 2**32
    assert dependence(weak, np.roll(weak, 1)) > 4.5


def test_events_are_poisson_and_a_higher_rate_only_adds():
    people = jnp.full(4000, 1000, jnp.int32)
    low, high = (
        draws.rare_events(streams(), Purpose.EXPOSURE, jnp.float32(rate), people, 10, slots)
        for rate, slots in ((0.002, 64), (0.003, 96))
    )
    counts = np.asarray(low.happens).sum(axis=1)
    assert abs(counts.mean() - 20) < 4.5 * np.sqrt(20 / 4000)
    assert abs(counts.var() - 20) < 4.5 * 20 * np.sqrt(2 / 4000)
    assert np.all(high.happens[:, :64] >= low.happens)
    assert np.array_equal(high.person[:, :64], low.person)


def test_picks_reach_every_one_of_60_million_people():
    """A float32 uniform would land on every seventh person only."""
    size = 61_000_003
    events = draws.rare_events(
        streams(), Purpose.EXPOSURE, jnp.float32(0), jnp.full(1, size, jnp.int32), 1, N
    )
    person = np.asarray(events.person).ravel().astype(np.int64)
    assert person.min() >= 0 and person.max() < size
    assert chi_square_score(person % 1024, 1024) < 4.5
    assert chi_square_score(person * 1024 // size, 1024) < 4.5
    repeats, expected = N - np.unique(person).size, N**2 / (2 * size)
    assert abs(repeats - expected) < 4.5 * np.sqrt(expected)
