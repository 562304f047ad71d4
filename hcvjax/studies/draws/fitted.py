"""This module draws together the parameters that calibration fitted."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError
from hcvjax.schema.keys import value_at
from hcvjax.schema.setting import Setting
from hcvjax.studies.draws.quantiles import Draws, Quantiles, correlated_scores


class Fitted:
    """These draws are log-normal around the setting's values, within the calibration's bounds."""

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

    def draw(self, quantiles: Quantiles) -> dict[str, Draws]:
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
