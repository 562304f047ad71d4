"""Judge each prediction, and score the sources.

An observation is judged by our range, with the survey's own error added. The continuous ranked
probability score (CRPS) keeps a wide range from buying that. Another model is judged by our point.
"""

from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.special import ndtri

from hcvjax.economics._intervals import estimate, spread
from hcvjax.studies.evidence.claims import Claim, Terms
from hcvjax.studies.evidence.trial import SourceKind

AGREES = "agrees"
MISS = "miss"
NOT_JUDGED = "not judged"
NEAR = 0.10  # A result with no interval agrees if ours is within this share of it.
_LEAST_RATIO = 0.01  # A prediction of 0 has no logarithm, and counts as this share of the figure.
_ERRORS = ndtri((np.arange(200) + 0.5) / 200)  # These stand for a standard normal.
_CLEAR_CORRELATION = 0.5  # Among 40 draws, chance gives this to one input in a thousand.


def is_near(ours: float, published: float, low: float, high: float) -> bool:
    """Say whether our point lies inside a result's interval, or near a result that has none."""
    return low <= ours <= high if np.isfinite(low) else abs(ours / published - 1) <= NEAR


def compared(claim: Claim, kind: SourceKind, terms: Terms, *, are_draws: bool) -> dict[str, Any]:
    """Return the columns that set a claim beside our prediction, with the verdict.

    Draws give their median and 95% range, and other terms their mean and its 95% interval.
    """
    if not np.isfinite(terms).all():
        ours = low = high = np.nan
    elif are_draws:
        ours, low, high = map(float, (np.median(terms), *spread(terms, for_few=True)))
    else:
        ours, _, low, high = map(float, estimate(terms))
    row: dict[str, Any] = {
        "result": claim.result,
        "is_share": claim.is_share,
        "published": claim.published,
        "published_low": claim.low,
        "published_high": claim.high,
        "ours": ours,
        "low": low,
        "high": high,
        "is_range": are_draws,
    }
    if kind is not SourceKind.MODEL:
        row |= _as_observed(claim, terms)
        agrees = row["observable_low"] <= claim.published <= row["observable_high"]
    else:
        agrees = is_near(ours, claim.published, claim.low, claim.high)
    return row | {"verdict": (AGREES if agrees else MISS) if claim.is_judged else NOT_JUDGED}


def _as_observed(claim: Claim, terms: Terms) -> dict[str, float]:
    """Return the range of what the survey could find, and our errors in logarithms.

    The survey's error is log-normal, and nothing where its interval was not seen.
    """
    errors = np.log(np.maximum(terms / claim.published, _LEAST_RATIO))
    found = errors
    if np.isfinite(claim.low):
        log_sd = np.log(claim.high / claim.low) / (2 * ndtri(0.975))
        found = np.add.outer(errors, log_sd * _ERRORS).ravel()
    low, high = claim.published * np.exp(spread(found, for_few=True))
    return {
        "observable_low": low,
        "observable_high": high,
        "log_error": float(np.median(errors)),
        "crps": crps(found),
    }


def crps(errors: Float[np.ndarray, " draws"]) -> float:
    """Return the draws' mean distance from the truth, less half of that from each other."""
    quantiles = (np.arange(errors.size) + 0.5) / errors.size
    return float(np.abs(errors).mean() - np.mean((2 * quantiles - 1) * np.sort(errors)))


def moved_most_by(terms: Terms, inputs: pd.DataFrame) -> str:
    """Return the input whose draws rank most like the prediction's, if one clearly does."""
    inputs = inputs.loc[:, inputs.nunique() > 1]
    if inputs.empty or not np.ptp(terms) > 0:
        return ""
    correlations = inputs.rank().corrwith(pd.Series(terms).rank()).abs()
    return str(correlations.idxmax()) if correlations.max() >= _CLEAR_CORRELATION else ""


def scores(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the score of each group of judged results. Errors and the CRPS are in logarithms."""
    judged = table[table["verdict"] != NOT_JUDGED]
    found = judged.groupby(by, sort=False).agg(
        results=("verdict", "size"),
        agree=("verdict", lambda x: (x == AGREES).sum()),
        bias=("log_error", "mean"),
        rmse=("log_error", lambda x: np.sqrt((x**2).mean())),
        crps=("crps", "mean"),
    )
    return found.reset_index()


def share_agreeing(of_sources: pd.DataFrame) -> float:
    """Return the mean of these sources' shares of results that agree, so each weighs the same."""
    return float((of_sources["agree"] / of_sources["results"]).mean())
