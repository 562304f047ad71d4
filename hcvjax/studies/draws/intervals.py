"""This module draws the inputs that have a 95% interval."""

import numpy as np
from scipy.special import expit, logit, ndtri

from hcvjax.schema.config import Config
from hcvjax.schema.intervals import is_a_probability, quantity_of, single_number
from hcvjax.schema.keys import is_under
from hcvjax.studies.draws.quantiles import BLOCK, Draws, Quantiles

_Z_OF_AN_END = ndtri(0.975)
# No draw lies further out than the middle of a block's last part, or one would rule the means.
_FARTHEST_Z = ndtri(1 - 0.5 / BLOCK)
# The keys of each group have one source, or must keep their order, so they move as one.
_TOGETHER = {
    "costs_of_care": ("costs.on_entry", "costs.per_year"),
    "share_who_are_in_care": ("costs.in_care_share",),
    "quality_of_life_by_stage": ("utilities.by_stage",),
    "prices_of_tests": ("screening.cost_per_antibody_test", "screening.cost_per_rna_test"),
    "prices_of_work_with_patients": (
        "costs.per_extra_confirmation",
        "costs.per_extra_start",
        "costs.per_call_back",
    ),
    "prices_of_harm_reduction": (
        "costs.per_needle_programme_year",
        "costs.per_opioid_therapy_year",
    ),
}
_INFECTED = "figures.infected"
_OF_THE_INFECTED = ("figures.new_infections", "figures.deaths")
_MOST_CORRELATION = 0.9


class Intervals:
    """Each of these inputs has its value as its median, and its interval's ends as its quantiles.

    Each side is half of a normal: in log odds for a probability and in logarithms for other
    numbers, or on the plain scale if the interval reaches 0 or a probability's 1.
    """

    def __init__(self, config: Config) -> None:
        setting = config.setting
        used = {k: x for k, x in setting.intervals.items() if config.reads(f"setting.{k}")}
        self.keys = list(used)  # An interval of None is among these, and draws nothing.
        self.centres = {key: single_number(setting, key) for key, x in used.items() if x}
        self._ends = {key: x for key, x in used.items() if x}

    @property
    def groups(self) -> dict[str, list[str]]:
        """Return the keys that move as one, by the name of their group or of their only key."""
        groups: dict[str, list[str]] = {}
        for key in self._ends:
            groups.setdefault(group_of(key), []).append(key)
        return groups

    def draw(self, quantiles: Quantiles) -> dict[str, Draws]:
        return {key: self._at(key, self._scores(key, quantiles)) for key in self._ends}

    def _scores(self, key: str, quantiles: Quantiles) -> Draws:
        """Return a key's normal scores.

        The yearly counts are the number infected times a rate, and so share that number's error.
        """
        scores = ndtri(quantiles(group_of(key)))
        if key in _OF_THE_INFECTED and _INFECTED in self._ends:
            shared = min(self._log_width(_INFECTED) / self._log_width(key), _MOST_CORRELATION)
            scores = shared * ndtri(quantiles(_INFECTED)) + np.sqrt(1 - shared**2) * scores
        return np.asarray(np.clip(scores, -_FARTHEST_Z, _FARTHEST_Z))

    def _log_width(self, key: str) -> float:
        low, high = self._ends[key]
        return float(np.log(high / max(low, high / 1000)))

    def _at(self, key: str, scores: Draws) -> Draws:
        low, high = self._ends[key]
        points = np.array([low, self.centres[key], high])
        forward, back = (logit, expit) if is_a_probability(key) else (np.log, np.exp)
        if low == 0 or (high == 1 and is_a_probability(key)):
            forward = back = np.positive
        below, middle, above = forward(points)
        reach = np.where(scores < 0, middle - below, above - middle)
        quantity = quantity_of(key)
        return np.asarray(
            np.clip(back(middle + reach * scores / _Z_OF_AN_END), quantity.low, quantity.high)
        )


def group_of(key: str) -> str:
    """Return the name of the group that a key moves with, or else the key."""
    return next((name for name, keys in _TOGETHER.items() if is_under(key, keys)), key)
