"""The value of information, by regression with scikit-learn, which is imported only when needed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.economics import _tables
from hcvjax.economics._benefit import net_benefit
from hcvjax.economics._uncertainty import value_of_knowing

_PENALTIES = np.logspace(-3, 6, 19)
_FEWEST_DRAWS = 10


def evppi(
    costs: pd.DataFrame,
    effects: pd.DataFrame,
    parameters: pd.DataFrame,
    wtp: float,
    of: str | Sequence[str],
) -> float:
    """The expected value of learning the parameter or parameters named in `of`.

    Net benefit is regressed on cubic splines, with a ridge penalty chosen by leave-one-out error.
    Up to three parameters may interact; more are taken as additive.
    """
    from sklearn.linear_model import RidgeCV
    from sklearn.preprocessing import SplineTransformer

    cost, effect, known = _checked(costs, effects, parameters, [of] if isinstance(of, str) else of)
    benefit = net_benefit(cost, effect, _tables.threshold(wtp))
    if known.shape[1] == 0:
        return 0.0
    bases = [SplineTransformer(n_knots=3).fit_transform(column[:, None]) for column in known.T]
    features = [known, *bases]
    if 1 < len(bases) <= 3:
        product = bases[0]
        for basis in bases[1:]:
            product = (product[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        features.append(product)
    # Differences from the draw's mean carry the decision, and favour no order of strategies.
    target = benefit - benefit.mean(axis=1, keepdims=True)
    fit = RidgeCV(_PENALTIES).fit(np.hstack(features), target)
    return value_of_knowing(fit.predict(np.hstack(features)).reshape(target.shape))


def evpi_without_noise(
    costs: pd.DataFrame, effects: pd.DataFrame, parameters: pd.DataFrame, wtp: ArrayLike
) -> np.ndarray:
    """For each `wtp`, an estimate from below that simulation noise cannot raise.

    Each draw's strategy is chosen from its parameters by a regression on the other draws, so the
    choice knows nothing of the draw's own noise, and is then scored on the simulated result.
    """
    from sklearn.linear_model import RidgeCV
    from sklearn.model_selection import cross_val_predict

    cost, effect, known = _checked(costs, effects, parameters, list(parameters.columns))
    known = np.hstack([known, np.ones((len(known), 1))])
    expected = [
        cross_val_predict(
            RidgeCV(_PENALTIES), known, x - x.mean(axis=1, keepdims=True), cv=10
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
    """Costs, effects, and those of the named parameters that vary, standardised."""
    cost, effect = _tables.draws(costs, effects)
    for name in names:
        if name not in parameters:
            raise HcvjaxError(
                f"there is no parameter {name}; {suggest(str(name), map(str, parameters))}"
            )
    known = _tables.numeric("parameters", parameters[list(names)])
    _tables.same_rows(costs=cost, parameters=known)
    if len(known) < _FEWEST_DRAWS:
        raise HcvjaxError(
            f"{len(known)} draws are too few for a regression; give at least {_FEWEST_DRAWS}"
        )
    known = known.loc[:, known.nunique() > 1]
    return cost.to_numpy(), effect.to_numpy(), ((known - known.mean()) / known.std()).to_numpy()
