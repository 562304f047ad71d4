"""This module ranks many uncertain inputs by the value of knowing each, from few draws.

Net benefits have long tails, so among dozens of inputs some would seem to matter through one draw.
An input is therefore first tested on ranks, beside all the others. Those that pass are then valued
on the net benefits themselves, with what the others explain taken out.
"""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float
from scipy.special import fdtrc, ndtri

from hcvjax.economics._uncertainty import value_of_knowing

Columns = Float[np.ndarray, "draws columns"]
_FALSE_INPUTS = 0.1  # This is the chance that noise alone lets some input pass.
_DRAWS_PER_COLUMN = 2  # With fewer draws than this, each input is tested alone.
_RELATED = 0.3  # Inputs that correlate by more than this tell of each other.


def worth_of_each(
    benefit: Float[np.ndarray, "draws strategies"], inputs: Mapping[str, Columns]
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


def _that_matter(outcomes: Columns, inputs: Mapping[str, Columns]) -> list[str]:
    """Return the inputs that explain more of some outcome than chance would, by an F test."""
    draws, count = outcomes.shape
    is_joint = sum(x.shape[1] for x in inputs.values()) * _DRAWS_PER_COLUMN <= draws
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


def _are_related(left: Columns, right: Columns) -> bool:
    return bool(np.abs(left.T @ right).max() / len(left) > _RELATED)


def _standardised(values: Columns) -> Columns:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def _normal_scores(values: Columns) -> Columns:
    """Return each column's ranks as normal scores. Ties share their middle rank."""
    ordered = np.sort(values, axis=0)
    ranks = [
        sum(np.searchsorted(sorted_column, column, side) for side in ("left", "right")) / 2
        for sorted_column, column in zip(ordered.T, values.T, strict=True)
    ]
    return _standardised(ndtri(np.reshape(ranks, values.T.shape).T / len(values)))
