"""This module estimates the value of information by regression.

It imports scikit-learn only when needed, because that is slow to load.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.economics import _tables
from hcvjax.economics._benefit import net_benefit
from hcvjax.economics._uncertainty import value_of_knowing

_PENALTIES = np.logspace(-3, 6, 19)  # The ridge regression tries two for each power of ten.
_FOLDS = 10  # Cross-validation splits the draws into this many parts.
_FEWEST_DRAWS = _FOLDS  # Each part needs a draw.


def evppi(
    costs: pd.DataFrame,
    effects: pd.DataFrame,
    parameters: pd.DataFrame,
    wtp: float,
    of: str | Sequence[str],
) -> float:
    """Return the expected value of learning the parameter or parameters named in `of`.

    Each strategy's gain over the best one is regressed on them: see `expected_values`. The estimate
    is never above the EVPI.
    """
    from hcvjax.economics._regression import expected_values

    cost, effect, known = _checked(costs, effects, parameters, [of] if isinstance(of, str) else of)
    benefit = net_benefit(cost, effect, _tables.threshold(wtp))
    if known.shape[1] == 0:
        return 0.0
    gains = benefit - benefit[:, [benefit.mean(axis=0).argmax()]]
    return min(value_of_knowing(expected_values(known, gains)), value_of_knowing(benefit))


def evpi_without_noise(
    costs: pd.DataFrame, effects: pd.DataFrame, parameters: pd.DataFrame, wtp: ArrayLike
) -> np.ndarray:
    """Return, for each `wtp`, a lower bound on the EVPI that simulation noise cannot raise.

    Each draw's strategy is chosen from its parameters by a regression on the other draws, so the
    choice knows nothing of the draw's own noise, and is then scored on the simulated result.
    """
    from sklearn.linear_model import RidgeCV
    from sklearn.model_selection import cross_val_predict

    cost, effect, known = _checked(costs, effects, parameters, list(parameters.columns))
    known = np.hstack([known, np.ones((len(known), 1))])
    expected = [
        cross_val_predict(
            RidgeCV(_PENALTIES), known, x - x.mean(axis=1, keepdims=True), cv=_FOLDS
        ).reshape(x.shape)
        for x in (cost, effect)
    ]
    values = []
    for threshold in _tables.thresholds(wtp):
        benefit = net_benefit(cost, effect, threshold)
        chosen = net_benefit(expected[0], expected[1], threshold).argmax(axis=1)
        gain = benefit[np.arange(len(chosen)), chosen] - benefit[:, benefit.mean(axis=0).argmax()]
        values.append(max(gain.mean(), 0.0))
    return np.array(values)


def _checked(
    costs: pd.DataFrame, effects: pd.DataFrame, parameters: pd.DataFrame, names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Check the tables, and return the costs, the effects and the named parameters as arrays.

    The parameters are standardised, and those that never vary are left out.
    """
    cost, effect = _tables.draws(costs, effects)
    for name in names:
        if name not in parameters:
            raise HcvjaxError(
                f"there is no parameter {name}; {suggest(str(name), map(str, parameters))}"
            )
    known = _tables.numeric("parameters", parameters[list(dict.fromkeys(names))])
    _tables.same_rows(costs=cost, parameters=known)
    if len(known) < _FEWEST_DRAWS:
        raise HcvjaxError(
            f"{len(known)} draws are too few for a regression; give at least {_FEWEST_DRAWS}"
        )
    known = known.loc[:, known.nunique() > 1]
    return cost.to_numpy(), effect.to_numpy(), ((known - known.mean()) / known.std()).to_numpy()
