"""Each array trick is held to the plain loop that it stands for."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hcvjax.model.machinery import NEVER, arrays
from hcvjax.model.machinery.bands import count_up_to
from hcvjax.model.machinery.flags import Flags, fold_few
from hcvjax.model.machinery.hashing import claim_slots
from hcvjax.model.rules.timing import day_of_event
from hcvjax.setup.translate import yearly_hazard


@pytest.fixture(params=["cpu", "gpu"])
def _either_form(request):
    with arrays.tracing_for(request.param):
        yield


def test_every_key_keeps_one_slot_of_its_own_until_the_array_is_full():
    random = np.random.default_rng(1)
    everyone = random.choice(10**9, 700, replace=False).astype(np.int32)
    claim = jax.jit(claim_slots)
    keys = jnp.full(1000, NEVER, jnp.int32)
    slot_of = {}
    for _ in range(8):
        key = random.choice(everyone, 300)
        wanted = random.random(300) < 0.7
        keys, slot, is_full = claim(keys, jnp.asarray(key), jnp.asarray(wanted))
        assert not is_full
        assert not np.asarray(slot)[~wanted].any()
        for each, found in zip(key[wanted], np.asarray(slot)[wanted], strict=True):
            assert slot_of.setdefault(each, found) == found
    assert len(set(slot_of.values())) == len(slot_of) == np.sum(keys < NEVER) > 600
    for first in (0, 300):
        keys, _, is_full = claim(keys, jnp.arange(first, first + 300), jnp.ones(300, bool))
    assert is_full


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 1])
def test_flags_give_up_each_flagged_row_once(share):
    flagged = np.random.default_rng(2).random(1001) < share

    @jax.jit
    def some_of(flags):
        rows, count = flags.rows(128)
        return flags.without(rows), rows, count

    flags = Flags.of(jnp.asarray(flagged))
    found = []
    for _ in range(9):
        flags, rows, count = some_of(flags)
        assert count == flagged.sum() - len(found)
        found += [row for row in rows.tolist() if row < NEVER]
    assert sorted(found) == np.flatnonzero(flagged).tolist()


@pytest.mark.usefixtures("_either_form")
def test_a_fold_of_few_rows_takes_each_wanted_row_once_in_every_lane():
    random = np.random.default_rng(5)
    values = random.integers(1, 100, (4, 1001), np.int32)
    wanted = random.random(values.shape) < np.array([0, 0.02, 0.5, 1])[:, None]

    def sum_and_copy(values, wanted):
        def add(so_far, few):
            some = few.of(values)
            total = so_far[0] + jnp.sum(jnp.where(few.wanted, some, 0))
            return total, few.put(so_far[1], some)

        return fold_few(wanted, 16, add, (jnp.int32(0), jnp.zeros_like(values)))

    total, copy = jax.jit(jax.vmap(sum_and_copy))(values, wanted)
    assert np.array_equal(copy, values * wanted)
    assert np.array_equal(total, np.sum(values * wanted, axis=1))


@pytest.mark.usefixtures("_either_form")
def test_a_search_counts_the_values_up_to_each_level():
    rising = np.sort(np.random.default_rng(3).integers(60, size=180)).astype(np.float32)
    levels = np.arange(-1, 62, 0.5, dtype=np.float32)
    found = jax.jit(lambda *x: count_up_to(*x))(rising, levels)
    assert np.array_equal(found, np.searchsorted(rising, levels, side="right"))


@pytest.mark.usefixtures("_either_form")
def test_an_event_comes_on_the_day_when_its_summed_hazard_passes_the_threshold():
    random = np.random.default_rng(4)
    per_year = np.repeat([*random.choice([0, 0.01, 0.3, 2], 19), 0], 2)
    since = random.integers(41 * 360, size=2000, dtype=np.int32)
    threshold = random.exponential(size=2000).astype(np.float32)
    threshold[:100] = 6e-8  # The least that can be drawn, and rounding loses it.
    hazard = jax.device_put(yearly_hazard(per_year))
    found = np.asarray(jax.jit(lambda *x: day_of_event(*x))(hazard, since, threshold))

    summed = np.append(0, np.cumsum(np.repeat([*per_year, 0], 360) / 360))
    expected = np.searchsorted(summed, summed[since] + threshold, side="right")
    comes = expected < summed.size
    assert 100 < comes.sum() < 1900
    assert np.all(found[~comes] == NEVER)
    assert np.abs(found - expected)[comes].max() <= 1
    assert np.mean(found[comes] == expected[comes]) > 0.98
