"""Estimate the value of information (EVPI and EVPPI), by regression on the draws.

Every run imports this file, so scikit-learn and scipy.stats, which are slow to load, wait until
they are needed.

Net benefits have long tails, so among dozens of inputs some would seem to matter through one draw.
An input is therefore first tested on ranks, beside all the others. Those that pass are then valued
on the net benefits themselves, with what the others explain taken out.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.special import chdtri, fdtrc, ndtri

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.economics import _tables
from hcvjax.economics._decisions import net_benefit, value_of_knowing

# A term is a set of orthonormal columns, which enter a fit together or not at all.
Term = Float[np.ndarray, "draws columns"]

_KNOTS_ALONE = (2, 5, 12, 40)  # Each parameter is offered a curve with each number of knots.
# In a curved interaction of two or three parameters, each has this many knots.
_KNOTS_BY_ORDER = {2: 4, 3: 2}
# These two limit the time and memory that the interactions of one order may take.
_MOST_PRODUCTS = 1200
_MOST_CURVED_COLUMNS = 2500
_DRAWS_PER_COLUMN = 5  # A fit stops growing when it has fewer draws than this for each column.
_FALSE_TERMS = 0.05  # The chance that noise alone brings in some term.
_LEAST_SINGULAR_SHARE = 1e-8  # A direction this small beside the largest is rounding error.
_LEAST_GAIN_SHARE = 1e-6  # A term must explain at least this share of the outcome's variance.
_LEAST_EXPLAINED = 1e-300  # This keeps a fit that explains nothing from dividing by 0.
_PENALTIES = np.logspace(-3, 6, 19)  # The ridge regression tries two for each power of ten.
_FOLDS = 10  # Cross-validation splits the draws into this many parts.
_FEWEST_DRAWS = _FOLDS  # Each part needs a draw.
Variables = Float[np.ndarray, "draws columns"]
_FALSE_INPUTS = 0.1  # The chance that noise alone lets some input pass.
_DRAWS_PER_SCREENED_COLUMN = 2  # With fewer draws than this, each input is tested alone.
_RELATED = 0.3  # Inputs that correlate by more than this tell of each other.


def expected_values(
    parameters: Float[np.ndarray, "draws parameters"], outcomes: Float[np.ndarray, "draws outcomes"]
) -> Float[np.ndarray, "draws outcomes"]:
    """Return each draw's expected outcomes, given its standardised parameters.

    The fit has a straight line in each parameter, plus only the curves and interactions that stand
    out from noise. So a parameter that does nothing changes little.
    """
    terms = [x for x in _terms(parameters) if 0 < x.shape[1] <= len(x) / _DRAWS_PER_COLUMN]
    return np.stack([_fit(terms, parameters, outcome) for outcome in outcomes.T], axis=1)


def _terms(parameters: Float[np.ndarray, "draws parameters"]) -> Iterator[Term]:
    """Yield the candidates: each parameter's curves, then products, then curved interactions."""
    count = parameters.shape[1]
    for column in parameters.T:
        yield from (_curves(column, knots) for knots in _KNOTS_ALONE)
    for order in range(2, count + 1):
        if comb(count, order) > _MOST_PRODUCTS:
            break
        for group in combinations(parameters.T, order):
            yield _orthonormal(np.prod(group, axis=0)[:, None])
    for order, knots in _KNOTS_BY_ORDER.items():
        curves = [_curves(column, knots) for column in parameters.T]
        if comb(count, order) * (knots + 2) ** order <= _MOST_CURVED_COLUMNS:
            yield from (_orthonormal(reduce(_crossed, x)) for x in combinations(curves, order))


def _curves(values: Float[np.ndarray, " draws"], knots: int) -> Term:
    """Return a term of the values, and of cubic splines in their ranks.

    Ranks keep a long tail from taking every knot.
    """
    from scipy.stats import rankdata
    from sklearn.preprocessing import SplineTransformer

    scores = ndtri(rankdata(values) / (len(values) + 1))[:, None]
    places = np.unique(np.quantile(scores, np.linspace(0, 1, knots)))[:, None]
    splines = SplineTransformer(knots=places).fit_transform(scores)
    return _orthonormal(np.column_stack([values, splines]))


def _crossed(left: Term, right: Term) -> Float[np.ndarray, "draws products"]:
    """Return the product of each column of `left` with each column of `right`."""
    return np.asarray((left[:, :, None] * right[:, None, :]).reshape(len(left), -1))


def _orthonormal(columns: Float[np.ndarray, "draws columns"]) -> Term:
    """Return orthonormal columns that span the given ones, less their means."""
    basis, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return basis[:, sizes > _LEAST_SINGULAR_SHARE * sizes.max()]


def _fit(
    terms: list[Term],
    parameters: Float[np.ndarray, "draws parameters"],
    outcome: Float[np.ndarray, " draws"],
) -> Float[np.ndarray, " draws"]:
    """Return the fitted outcome of each draw, by forward selection.

    Each pass adds the term that most exceeds what chance would explain, until none does.
    """
    widths = np.array([term.shape[1] for term in terms], int)
    by_chance = chdtri(widths, _FALSE_TERMS / max(len(terms), 1))
    centred = outcome - outcome.mean()
    model = _orthonormal(parameters)
    while True:
        draws, columns = model.shape
        fitted = model @ (model.T @ centred)
        residual = centred - fitted
        noise = residual @ residual / max(draws - columns - 1, 1)
        excess = [np.sum((residual @ term) ** 2) for term in terms] - by_chance * noise
        is_full = columns > draws / _DRAWS_PER_COLUMN
        if is_full or not any(excess > _LEAST_GAIN_SHARE * (centred @ centred)):
            break
        model = _orthonormal(np.hstack([model, terms[excess.argmax()]]))
        if model.shape[1] == columns:
            break
    # Each column fits some noise; the fit is shrunk by that share (James and Stein's rule).
    explained = max(fitted @ fitted, _LEAST_EXPLAINED)
    return np.asarray(outcome.mean() + fitted * max(1 - columns * noise / explained, 0))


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


def worth_of_each(
    benefit: Float[np.ndarray, "draws strategies"], inputs: Mapping[str, Variables]
) -> dict[str, tuple[float, float]]:
    """Return each named group's EVPPI, and the share of a variance that it explains.

    That is the variance of the best strategy's gain over the first, or if the first is the best,
    over the next best.
    """
    order = np.argsort(-benefit.mean(axis=0), kind="stable")
    gains = benefit - benefit[:, order[:1]]
    rival = 0 if order[0] else order[1]
    scores = {name: _normal_scores(x) for name, x in inputs.items()}
    passed = _that_matter(_normal_scores(gains[:, gains.std(axis=0) > 0]), scores)
    # A value and its rank together can follow a curve that is straight in either.
    curves = {name: np.hstack([_standardised(inputs[name]), scores[name]]) for name in passed}
    found = dict.fromkeys(inputs, (0.0, 0.0))
    for name, own in curves.items():
        others = [x for other, x in curves.items() if not _are_related(scores[name], scores[other])]
        weights = np.linalg.lstsq(np.hstack([own, *others]), gains - gains.mean(axis=0))[0]
        effect = own @ weights[: own.shape[1]]
        worth = min(value_of_knowing(gains.mean(axis=0) + effect), value_of_knowing(benefit))
        explained = effect[:, rival].var() / (gains[:, rival].var() or 1)
        found[name] = worth, min(float(explained), 1.0)
    return found


def _that_matter(outcomes: Variables, inputs: Mapping[str, Variables]) -> list[str]:
    """Return the inputs that explain more of some outcome than chance would, by an F test."""
    draws, count = outcomes.shape
    is_joint = sum(x.shape[1] for x in inputs.values()) * _DRAWS_PER_SCREENED_COLUMN <= draws
    passed = []
    for name, own in inputs.items():
        others = [
            x for x in inputs.values() if is_joint and x is not own and not _are_related(x, own)
        ]
        columns = np.hstack([np.ones((draws, 1)), *others, own])
        freedom = draws - columns.shape[1]
        if freedom < 1 or not count:
            continue
        parts = np.linalg.qr(columns)[0].T @ outcomes
        noise = np.maximum((outcomes**2).sum(axis=0) - (parts**2).sum(axis=0), 1e-9) / freedom
        ratio = (parts[-own.shape[1] :] ** 2).mean(axis=0) / noise
        if fdtrc(own.shape[1], freedom, ratio).min() < _FALSE_INPUTS / (len(inputs) * count):
            passed.append(name)
    return passed


def _are_related(left: Variables, right: Variables) -> bool:
    return bool(np.abs(left.T @ right).max() / len(left) > _RELATED)


def _standardised(values: Variables) -> Variables:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def _normal_scores(values: Variables) -> Variables:
    """Return each column's ranks as normal scores. Ties share their middle rank."""
    ordered = np.sort(values, axis=0)
    ranks = [
        sum(np.searchsorted(sorted_column, column, side) for side in ("left", "right")) / 2
        for sorted_column, column in zip(ordered.T, values.T, strict=True)
    ]
    return _standardised(ndtri(np.reshape(ranks, values.T.shape).T / len(values)))
