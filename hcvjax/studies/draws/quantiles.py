"""Deal each input its quantile in each draw, more evenly than chance would.

An input's quantiles depend only on the seed, the number of draws and its name. So changing one
input's interval moves no other, and two runs differ by that change alone.
"""

import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import ndtr, ndtri

BLOCK = 200  # A run's draws come in blocks of at most this many, each even by itself.
_LEAST_VARIANCE = 1e-9
OfDraws = Float[np.ndarray, " draws"]
Quantiles = Callable[[str], OfDraws]


class Block(NamedTuple):
    """A block is some neighbouring draws, at one attempt, which cover every input's range."""

    attempt: int
    first: int
    size: int

    @classmethod
    def holding(cls, replication: int, attempt: int, draws: int) -> "Block":
        """Return a replication's block in a run of so many draws, whose last block ends with it."""
        if replication >= draws:
            return cls(attempt, replication - (replication - draws) % BLOCK, BLOCK)
        first = replication - replication % BLOCK
        return cls(attempt, first, min(draws - first, BLOCK))

    def address(self, seed: int) -> list[int]:
        """Return the numbers that pick the block's draws."""
        return [seed, self.attempt, -(-self.first // BLOCK)]


def _centres(parts: int) -> OfDraws:
    """Return the quantile of a normal's mean in each of so many equally likely parts of it.

    The middles of the parts would leave the tails too light.
    """
    density = np.exp(-(ndtri(np.linspace(0, 1, parts + 1)) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(ndtr(-np.diff(density) * parts))


class EvenQuantiles:
    """A Latin hypercube's quantiles for one block of draws, by the name of an input."""

    def __init__(self, seed: int, block: Block) -> None:
        self._address = block.address(seed)
        self._draws = block.size

    def __call__(self, name: str) -> OfDraws:
        random = np.random.default_rng([*self._address, zlib.crc32(name.encode())])
        parts = random.permutation(self._draws)
        anywhere = (parts + random.random(self._draws)) / self._draws
        # Few draws keep near the centres of their parts, or the luck of the highest draw of a
        # skewed input would rule its mean.
        centres = _centres(self._draws)[parts]
        return np.asarray(anywhere + (centres - anywhere) * (1 - self._draws / BLOCK))


def correlated_scores(
    quantiles: Quantiles, keys: Sequence[str], correlation: Float[np.ndarray, "keys keys"]
) -> Float[np.ndarray, "draws keys"]:
    """Return normal scores with these correlations. The first keys keep their own quantiles."""
    variances, axes = np.linalg.eigh(correlation)
    # Rounding can leave a stored matrix a hair short of valid.
    root = np.linalg.cholesky(axes * np.maximum(variances, _LEAST_VARIANCE) @ axes.T).T
    return np.asarray(np.column_stack([ndtri(quantiles(key)) for key in keys]) @ root)
