"""The expected outcome given some parameters, by regression on the terms that matter."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np
from jaxtyping import Float
from scipy.special import chdtri, ndtri
from scipy.stats import rankdata
from sklearn.preprocessing import SplineTransformer

Term = Float[np.ndarray, "draws columns"]  # orthonormal columns, which enter together or not at all

_KNOTS_ALONE = (2, 5, 12, 40)
_KNOTS_BY_ORDER = {2: 4, 3: 2}  # of each parameter in a curved interaction
_MOST_PRODUCTS, _MOST_CURVED_COLUMNS = 1200, 2500
_DRAWS_PER_COLUMN = 5
_FALSE_TERMS = 0.05  # the chance that noise alone brings in some term


def expected_values(
    parameters: Float[np.ndarray, "draws parameters"], outcomes: Float[np.ndarray, "draws outcomes"]
) -> Float[np.ndarray, "draws outcomes"]:
    """Straight lines in the standardised parameters, plus the curves and interactions that stand
    out from noise. So a parameter that does nothing changes little."""
    terms = [x for x in _terms(parameters) if 0 < x.shape[1] <= len(x) / _DRAWS_PER_COLUMN]
    return np.stack([_fit(terms, parameters, outcome) for outcome in outcomes.T], axis=1)


def _terms(parameters: Float[np.ndarray, "draws parameters"]) -> Iterator[Term]:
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
    """The values, and cubic splines in their ranks, so that a long tail cannot take every knot."""
    scores = ndtri(rankdata(values) / (len(values) + 1))[:, None]
    places = np.unique(np.quantile(scores, np.linspace(0, 1, knots)))[:, None]
    splines = SplineTransformer(knots=places).fit_transform(scores)
    return _orthonormal(np.column_stack([values, splines]))


def _crossed(left: Term, right: Term) -> Float[np.ndarray, "draws products"]:
    return np.asarray((left[:, :, None] * right[:, None, :]).reshape(len(left), -1))


def _orthonormal(columns: Float[np.ndarray, "draws columns"]) -> Term:
    """Spans the columns, less their means."""
    basis, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return basis[:, sizes > 1e-8 * sizes.max()]


def _fit(
    terms: list[Term],
    parameters: Float[np.ndarray, "draws parameters"],
    outcome: Float[np.ndarray, " draws"],
) -> Float[np.ndarray, " draws"]:
    """Forward selection: adds the term that most exceeds what chance explains, while any does."""
    widths = np.array([term.shape[1] for term in terms], int)
    by_chance = chdtri(widths, _FALSE_TERMS / max(len(terms), 1))
    centred, model = outcome - outcome.mean(), _orthonormal(parameters)
    while True:
        draws, columns = model.shape
        fitted = model @ (model.T @ centred)
        residual = centred - fitted
        noise = residual @ residual / max(draws - columns - 1, 1)
        excess = [np.sum((residual @ term) ** 2) for term in terms] - by_chance * noise
        if columns > draws / _DRAWS_PER_COLUMN or not any(excess > 1e-6 * (centred @ centred)):
            break
        model = _orthonormal(np.hstack([model, terms[excess.argmax()]]))
        if model.shape[1] == columns:
            break
    # Each column fits some noise; the fit is shrunk by that share (James and Stein's rule).
    explained = max(fitted @ fitted, 1e-300)
    return np.asarray(outcome.mean() + fitted * max(1 - columns * noise / explained, 0))
