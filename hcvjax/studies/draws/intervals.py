"""Draw the inputs that have a 95% interval, and those that calibration fitted."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy.special import ndtri

from hcvjax._errors import HcvjaxError
from hcvjax.schema.config import Config
from hcvjax.schema.intervals import single_number, value_at_score
from hcvjax.schema.keys import is_under, value_at
from hcvjax.schema.setting import Setting
from hcvjax.studies.draws.quantiles import BLOCK, OfDraws, Quantiles, correlated_scores

# No draw lies further out than the middle of a block's last part, or one would rule the means.
_FARTHEST = ndtri(1 - 0.5 / BLOCK)
# The keys of each group have one source, or must keep their order, so they move as one.
_TOGETHER = {
    "costs_of_care": ("costs.on_entry", "costs.per_year"),
    "share_who_are_in_care": ("costs.in_care_share",),
    "quality_of_life_by_stage": ("utilities.by_stage",),
    "prices_of_tests": ("screening.cost_per_antibody_test", "screening.cost_per_rna_test"),
    "prices_of_work_with_patients": (
        "costs.per_course_delivery",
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
    """Each input has its value as its median, and its interval's ends as its quantiles."""

    def __init__(self, config: Config) -> None:
        setting = config.setting
        used = {k: x for k, x in setting.intervals.items() if config.reads(f"setting.{k}")}
        self.keys = list(used)  # An interval of None is among these, and draws nothing.
        self.centres = {key: single_number(setting, key) for key, x in used.items() if x}
        self._ends = {key: x for key, x in used.items() if x}
        self._correlation = setting.correlation

    @property
    def groups(self) -> dict[str, list[str]]:
        """Return the keys that move as one, by the name of their group or of their only key."""
        groups: dict[str, list[str]] = {}
        for key in self._ends:
            groups.setdefault(group_of(key), []).append(key)
        return groups

    def draw(self, quantiles: Quantiles) -> dict[str, OfDraws]:
        scores = {key: self._scores(key, quantiles) for key in self._ends}
        scores |= self._correlated(quantiles)
        return {
            key: value_at_score(
                key, self.centres[key], self._ends[key], x.clip(-_FARTHEST, _FARTHEST)
            )
            for key, x in scores.items()
        }

    def _correlated(self, quantiles: Quantiles) -> dict[str, OfDraws]:
        """Return the normal scores of the keys whose correlations the setting gives."""
        found = self._correlation
        places = [k for k, key in enumerate(found.keys) if key in self._ends] if found else []
        if not (found and places):
            return {}
        keys = [found.keys[k] for k in places]
        matrix = np.array(found.matrix)[np.ix_(places, places)]
        return dict(zip(keys, correlated_scores(quantiles, keys, matrix).T, strict=True))

    def _scores(self, key: str, quantiles: Quantiles) -> OfDraws:
        """Return a key's normal scores.

        The yearly counts are the number infected times a rate, and so share that number's error.
        """
        scores = ndtri(quantiles(group_of(key)))
        if key in _OF_THE_INFECTED and _INFECTED in self._ends:
            shared = min(self._log_width(_INFECTED) / self._log_width(key), _MOST_CORRELATION)
            scores = shared * ndtri(quantiles(_INFECTED)) + np.sqrt(1 - shared**2) * scores
        return np.asarray(scores)

    def _log_width(self, key: str) -> float:
        low, high = self._ends[key]
        return float(np.log(high / max(low, high / 1000)))


def group_of(key: str) -> str:
    """Return the name of the group that a key moves with, or else the key."""
    return next((name for name, keys in _TOGETHER.items() if is_under(key, keys)), key)


class Fitted:
    """Draws that are log-normal around the setting's values, within the calibration's bounds."""

    def __init__(self, setting: Setting, can_draw: Callable[[str], bool]) -> None:
        found = setting.calibration.uncertainty
        places = [k for k, key in enumerate(found.keys) if can_draw(key)] if found else []
        self.keys = [found.keys[k] for k in places] if found else []
        if not (found and places):
            return
        values = [value_at(setting, key) for key in self.keys]
        if not all(isinstance(x, float) for x in values):
            raise HcvjaxError(
                "setting.calibration.uncertainty: one of its keys is no number; run "
                "study=calibrate again, or set uncertainty to null"
            )
        self._values = np.array(values)
        self._log_sd = np.take(found.log_sd, places)
        self._correlation = np.array(found.correlation)[np.ix_(places, places)]
        free = setting.calibration.free
        low, high = np.array([free.get(f"setting.{key}", (0, 1)) for key in self.keys]).T
        self._bounds = np.minimum(low, self._values), np.maximum(high, self._values)

    def draw(self, quantiles: Quantiles) -> dict[str, OfDraws]:
        if not self.keys:
            return {}
        scores = correlated_scores(quantiles, self.keys, self._correlation)
        return dict(zip(self.keys, self._at(scores).T, strict=True))

    def highest(self, sds: float) -> dict[str, float]:
        """Return each parameter at `sds` standard deviations above its fitted value."""
        values = self._at(np.full(len(self.keys), sds)).tolist() if self.keys else []
        return dict(zip(self.keys, values, strict=True))

    def _at(self, sds: Float[np.ndarray, "*draws keys"]) -> Float[np.ndarray, "*draws keys"]:
        """Return the parameters, each moved by its own number of standard deviations."""
        return np.asarray(np.clip(self._values * np.exp(sds * self._log_sd), *self._bounds))
