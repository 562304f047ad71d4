"""This module estimates outcomes from some parameters, by regression on the terms that matter."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np
from jaxtyping import Float
from scipy.special import chdtri, ndtri
from scipy.stats import rankdata
from sklearn.preprocessing import SplineTransformer

# A term is a set of orthonormal columns, which enter a fit together or not at all.
Term = Float[np.ndarray, "draws columns"]

_KNOTS_ALONE = (2, 5, 12, 40)  # Each parameter is offered a curve with each number of knots.
# In a curved interaction of two or three parameters, each has this many knots.
_KNOTS_BY_ORDER = {2: 4, 3: 2}
# These two limit the time and memory that the interactions of one order may take.
_MOST_PRODUCTS = 1200
_MOST_CURVED_COLUMNS = 2500
_DRAWS_PER_COLUMN = 5  # A fit stops growing when it has fewer draws than this for each column.
_FALSE_TERMS = 0.05  # This is the chance that noise alone brings in some term.
_LEAST_SINGULAR_SHARE = 1e-8  # A direction this small beside the largest is rounding error.
_LEAST_GAIN_SHARE = 1e-6  # A term must explain at least this share of the outcome's variance.
_LEAST_EXPLAINED = 1e-300  # This keeps a fit that explains nothing from dividing by 0.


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
