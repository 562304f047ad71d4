"""This module deals each input its quantile in each draw, more evenly than chance would.

An input's quantiles depend only on the seed and on its name. So changing one input's interval
moves no other, and two runs differ by that change alone.
"""

import zlib
from collections.abc import Callable
from functools import cached_property

import numpy as np
from jaxtyping import Float

from hcvjax.schema.figures import Figures

BLOCK = 200  # Each run of this many replications covers every input's range evenly.
_SOBOL_BITS = 8  # Sobol's points come in powers of two, and this one holds a block.
_FIGURES = [f"figures.{name}" for name in Figures.model_fields]
Draws = Float[np.ndarray, " draws"]
Quantiles = Callable[[str], Draws]


class EvenQuantiles:
    """These are the quantiles of one block of draws, by the name of an input.

    The real counts decide most, and share a scrambled Sobol sequence. The other inputs form a Latin
    hypercube, since among so many some of Sobol's dimensions would move together.
    """

    def __init__(self, seed: int, attempt: int, block: int, draws: int = BLOCK) -> None:
        self._address = [seed, attempt, block]
        self._draws = draws

    def __call__(self, name: str) -> Draws:
        if name in _FIGURES:
            return self._of_figures[:, _FIGURES.index(name)]
        random = self._random(name)
        return (random.permutation(self._draws) + random.random(self._draws)) / self._draws

    @cached_property
    def _of_figures(self) -> Float[np.ndarray, "draws figures"]:
        from scipy.stats import qmc  # This is slow to import, and many settings have no figures.

        sobol = qmc.Sobol(len(_FIGURES), seed=self._random("figures"))
        return np.asarray(sobol.random_base2(_SOBOL_BITS)[: self._draws])

    def _random(self, name: str) -> np.random.Generator:
        return np.random.default_rng([*self._address, zlib.crc32(name.encode())])
