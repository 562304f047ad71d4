"""Take a simulation's chance out of the draws of many outcomes at once.

Each outcome is regressed on what is known of the draws. What the regression leaves is chance and
lack of fit, and the events behind a number say how much is chance. Each draw keeps only so much of
its residual that the draws are spread as their true values are (constrained empirical Bayes). So
the more events there are, the less changes, and no mean changes at all.
"""

import numpy as np
from jaxtyping import Float

DrawnSeries = Float[np.ndarray, "outcomes draws years"]  # A total is a series of one year.
OverDraws = Float[np.ndarray, "outcomes 1 years"]
Known = Float[np.ndarray, "draws features"]
Regressors = Float[np.ndarray, "outcomes terms draws"]  # Of length 1, or 0 if not used.

_MOST_TERMS = 12
_DRAWS_PER_TERM = 5
_SHAPES = 4  # A term's effect changes smoothly over the years, as a sum of so many cosines.
_USUAL_EFFECT = 0.3  # A priori, one standard deviation of a term moves a logarithm by about this.
_STEPS = 4
_FEWEST_YEARS = 9  # A shorter series says too little of its own chance.
# Events come in chains and differ in worth, so chance is taken as this many times Poisson's.
_DISPERSION = 1.5
_LINEAR_BELOW = 0.25  # Terms are chosen in logarithms, but under this share of the usual value.
_LEAST_NEW = 1e-4  # A feature with less variance than this beyond the chosen ones adds nothing.
_LEAST_LIKE = 0.01  # No draw is expected to have less than this share of the mean.
_LEAST_NOISE = 1e-9
_TINY = 1e-100


def shrunk(
    values: DrawnSeries, one_event: DrawnSeries, like: DrawnSeries, known: Known
) -> DrawnSeries:
    """Return the draws without their chance, whose Poisson variance is `one_event` times a value.

    Until the draws show otherwise, an outcome is taken to be in proportion to `like`.
    """
    draws = values.shape[1]
    mean, size = _mean(values), _mean(np.abs(values)) + _TINY
    prior = _of_mean_1(like + _LEAST_LIKE * _mean(like) + _TINY)
    pattern, terms = _fitted(values / size, size, prior, known)
    residual = values - mean * pattern
    freedom = max(draws - 1, 1) - terms.any(axis=-1).sum(axis=-1)[:, None, None]
    variance = _mean(residual**2 / pattern) * draws / freedom / size
    rough = _roughness(residual / np.sqrt(pattern), size * _mean(one_event))
    one_event = _DISPERSION * rough * one_event
    lack_of_fit = np.maximum(variance - _mean(one_event), 0) * pattern
    # The least that is kept leaves a range as wide as the error of its mean.
    kept = np.maximum(lack_of_fit / (lack_of_fit + one_event + _TINY), 1 / draws)
    dropped = (1 - np.sqrt(kept)) * residual
    found = values - dropped + _mean(dropped) * pattern
    # Chance can only have widened the draws, so the fit may not widen them more.
    before, after = (_mean((x - mean) ** 2) for x in (values, found))
    excess = np.maximum(1 - np.sqrt((before + _TINY) / (after + _TINY)), 0)
    return np.asarray(found - (found - mean) * excess)


def _mean(values: DrawnSeries) -> OverDraws:
    return np.asarray(values.mean(axis=1, keepdims=True))


def _roughness(
    residual: DrawnSeries, by_chance: OverDraws
) -> Float[np.ndarray, "outcomes 1 1"] | float:
    """Return how many times the stated chance a series shows from year to year, and at least 1.

    Events that cancel in a difference add to its chance. The median ignores a real step or two.
    """
    if residual.shape[-1] < _FEWEST_YEARS:
        return 1.0
    stated = by_chance[..., :-2] + 4 * by_chance[..., 1:-1] + by_chance[..., 2:]
    times = _mean(np.diff(residual, 2) ** 2) / (stated + _TINY)
    return np.asarray(np.maximum(np.median(times, axis=-1, keepdims=True), 1))


def _of_mean_1(values: DrawnSeries) -> DrawnSeries:
    return np.asarray(values / _mean(values))


def _fitted(
    values: DrawnSeries, size: OverDraws, prior: DrawnSeries, known: Known
) -> tuple[DrawnSeries, Regressors]:
    """Return each draw's multiple of the mean, by quasi-Poisson regression, and the terms of that.

    The values come as multiples of each year's `size`, by which the years are weighed.
    """
    outcomes, draws, years = values.shape
    mean = _mean(values)
    weight = size / size.sum(axis=-1, keepdims=True)
    shapes = np.cos(np.pi * np.outer(np.arange(years) + 0.5, range(min(_SHAPES, years))) / years)
    # The first step is taken in logarithms, so that a long tail cannot throw it far.
    residual = np.arcsinh(values / _LINEAR_BELOW) - np.arcsinh(mean * prior / _LINEAR_BELOW)
    residual -= _mean(residual)
    terms = _chosen((residual * mean * np.sqrt(weight)) @ shapes[:, :2], known)
    of_years = shapes.T * (mean**2 * weight) @ shapes
    effects = np.zeros((outcomes, terms.shape[1], shapes.shape[1]))
    count = effects[0].size
    pattern, of_draw = prior, np.ones((outcomes, 1, draws))
    for _ in range(_STEPS):
        centred = terms - (terms * of_draw).mean(axis=-1, keepdims=True)
        of_terms = centred * of_draw @ centred.swapaxes(1, 2)
        noise = (_mean(residual**2) * weight).sum(axis=-1, keepdims=True)
        ridge = (noise + _LEAST_NOISE) / (draws * _USUAL_EFFECT**2)
        information = np.einsum("oij,okl->oikjl", of_terms, of_years).reshape(
            outcomes, count, count
        )
        score = centred @ (residual * mean * weight) @ shapes - ridge * effects
        step = np.linalg.solve(
            information + ridge * np.eye(count), score.reshape(outcomes, count, 1)
        )
        effects += step.reshape(effects.shape)
        pattern = _of_mean_1(
            prior * np.exp(np.clip(terms.swapaxes(1, 2) @ effects @ shapes.T, -5, 5))
        )
        residual = values - mean * pattern
        of_draw = weight @ pattern.swapaxes(1, 2)
    return pattern, terms


def _chosen(values: Float[np.ndarray, "outcomes draws parts"], known: Known) -> Regressors:
    """Return the terms that explain more of an outcome than chance would, by forward selection."""
    outcomes, draws, _ = values.shape
    known = known - known.mean(axis=0)
    known = known / (np.linalg.norm(known, axis=0) + _TINY)
    by_chance = 2 * np.log(known.shape[1] + 1)  # The best of so many useless features gains this.
    new = np.ones((outcomes, known.shape[1]))
    terms = np.zeros((outcomes, min(_MOST_TERMS, draws // _DRAWS_PER_TERM), draws))
    for term in range(terms.shape[1]):
        noise = (values**2).sum(axis=1, keepdims=True) / (draws - term - 1) + _LEAST_NOISE
        gains = ((known.T @ values) ** 2 / noise).max(axis=-1)
        gains /= np.where(new > _LEAST_NEW, new, np.inf)
        best = known.T[gains.argmax(axis=1), None]
        best = best - best @ terms.swapaxes(1, 2) @ terms
        is_real = (gains.max(axis=1) > by_chance)[:, None, None]
        best *= is_real / (np.linalg.norm(best, axis=-1, keepdims=True) + _TINY)
        terms[:, term] = best[:, 0]
        new -= (best @ known)[:, 0] ** 2
        values = values - best.swapaxes(1, 2) @ (best @ values)
    return terms
