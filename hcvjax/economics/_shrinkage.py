"""This module takes a simulation's chance out of the draws of many outcomes at once.

Each outcome is regressed on what is known of the draws. What the regression leaves is chance and
lack of fit, and the events behind a number say how much is chance. Each draw keeps only so much of
its residual that the draws are spread as their true values are (constrained empirical Bayes). So
the more events there are, the less changes, and no mean changes at all.
"""

import numpy as np
from jaxtyping import Float

Series = Float[np.ndarray, "outcomes draws years"]  # A total is a series of one year.
Known = Float[np.ndarray, "draws features"]

_MOST_TERMS = 12
_DRAWS_PER_TERM = 5
_SHAPES = 3  # Terms are chosen for a series' level, trend and bend, which pool its years.
_LINEAR_BELOW = 0.25  # The fit is in logarithms, but for values under this share of the usual one.
_LEAST_NEW = 1e-4  # A feature with less variance than this beyond the chosen ones adds nothing.
_TINY = 1e-100


def shrunk(values: Series, one_event: Series, like: Series, known: Known) -> Series:
    """Return the draws without their chance, whose variance is `one_event` times a value's size.

    Until the draws show otherwise, an outcome is taken to be in proportion to `like`.
    """
    mean, size = _mean(values), _mean(np.abs(values))
    unit = _LINEAR_BELOW * size + _TINY
    prior = np.arcsinh(mean / unit * (like + _TINY) / (_mean(like) + _TINY))
    fit, terms = _regressed(np.arcsinh(values / unit) - prior, known)
    fit = unit * np.sinh(prior + fit)
    fit = _with_mean(np.clip(fit, np.where(_lowest(values) < 0, -np.inf, 0), None), mean)

    # Events that cancel each other in a difference still add to its chance.
    sizes = np.abs(fit) + np.maximum(size - _mean(np.abs(fit)), unit / values.shape[1])
    residual = values - fit
    freedom = np.maximum(1 - (terms + 1) / values.shape[1], _TINY)
    beyond_chance = np.maximum(_mean(residual**2 / sizes) / freedom - _mean(one_event), 0)
    lack_of_fit = beyond_chance * sizes / _mean(sizes)
    # The least that is kept leaves a range as wide as the error of its mean.
    kept = np.maximum(lack_of_fit / (lack_of_fit + one_event + _TINY), 1 / values.shape[1])
    return np.where(
        np.ptp(values, axis=1, keepdims=True) > 0,
        _with_mean(fit + np.sqrt(kept) * residual, mean),
        values,
    )


def _mean(values: Series) -> Float[np.ndarray, "outcomes 1 years"]:
    return np.asarray(values.mean(axis=1, keepdims=True))


def _lowest(values: Series) -> Float[np.ndarray, "outcomes 1 years"]:
    return np.asarray(values.min(axis=1, keepdims=True))


def _with_mean(values: Series, mean: Float[np.ndarray, "outcomes 1 years"]) -> Series:
    """Return the values with this mean. Each moves in proportion to its size."""
    sizes = np.abs(values) + _TINY
    return np.asarray(values + (mean - _mean(values)) * sizes / _mean(sizes))


def _regressed(values: Series, known: Known) -> tuple[Series, Float[np.ndarray, "outcomes 1 1"]]:
    """Return each series' fit by forward selection, and its number of terms."""
    outcomes, draws, years = values.shape
    known = known - known.mean(axis=0)
    known = known / (np.linalg.norm(known, axis=0) + _TINY)
    centred = values - _mean(values)
    shapes = np.cos(np.pi * np.outer(np.arange(years) + 0.5, range(min(_SHAPES, years))) / years)
    left = centred @ shapes
    by_chance = 2 * np.log(known.shape[1] + 1)  # The best of so many useless features gains this.
    new = np.ones((outcomes, known.shape[1]))
    basis = np.zeros((outcomes, min(_MOST_TERMS, draws // _DRAWS_PER_TERM), draws))
    for term in range(basis.shape[1]):
        noise = (left**2).sum(axis=(1, 2)) / (draws - term - 1)
        gains = ((known.T @ left) ** 2).sum(axis=-1) / np.where(new > _LEAST_NEW, new, np.inf)
        best = known.T[gains.argmax(axis=1), None]
        best = best - best @ basis.swapaxes(1, 2) @ basis
        is_real = (gains.max(axis=1) > by_chance * noise + _TINY)[:, None, None]
        best *= is_real / (np.linalg.norm(best, axis=-1, keepdims=True) + _TINY)
        basis[:, term] = best[:, 0]
        new -= (best @ known)[:, 0] ** 2
        left -= best.swapaxes(1, 2) @ (best @ left)
    terms = basis.any(axis=-1).sum(axis=-1)[:, None, None]
    fit = basis.swapaxes(1, 2) @ (basis @ centred)
    # Each term fits some noise; the fit is shrunk by that share (James and Stein's rule).
    noise = _mean((centred - fit) ** 2) * terms / np.maximum(draws - terms - 1, 1)
    return _mean(values) + fit * np.maximum(1 - noise / (_mean(fit**2) + _TINY), 0), terms
