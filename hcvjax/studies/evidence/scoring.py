"""This module judges each prediction, and scores the sources.

The verdict rests on the point prediction alone, so a wide range cannot buy agreement.
"""

from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax.economics._intervals import estimate, spread
from hcvjax.studies.evidence.claims import Claim, Terms
from hcvjax.studies.evidence.trial import NEW_RULES, PREDICTION

AGREES = "agrees"
MISS = "miss"
NOT_JUDGED = "not judged"
_NEAR = 0.10  # A result with no interval agrees if ours is within this share of it.


def compared(claim: Claim, terms: Terms) -> dict[str, Any]:
    """Return the columns that set a claim beside our estimate, with the verdict."""
    found = estimate(terms if np.isfinite(terms).all() else np.full_like(terms, np.nan))
    mean = float(found.mean)
    has_interval = np.isfinite(claim.low)
    agrees = (
        claim.low <= mean <= claim.high
        if has_interval
        else abs(mean / claim.published - 1) <= _NEAR
    )
    return {
        "result": claim.result,
        "is_share": claim.is_share,
        "published": claim.published,
        "published_low": claim.low,
        "published_high": claim.high,
        "mean": mean,
        "ci_low": float(found.ci_low),
        "ci_high": float(found.ci_high),
        "verdict": (AGREES if agrees else MISS) if claim.is_judged else NOT_JUDGED,
    }


def ranged(claim: Claim, draws: Float[np.ndarray, " draws"]) -> dict[str, Any]:
    """Return the columns of the draws' 95% range, which are empty if there are no draws."""
    if not draws.size:
        return {"range_low": np.nan, "range_high": np.nan, "range_holds": None}
    low, high = map(float, spread(draws, for_few=True))
    return {"range_low": low, "range_high": high, "range_holds": low <= claim.published <= high}


def under_new_rules(table: pd.DataFrame) -> pd.DataFrame:
    """Return each result's prediction under the new rules, which an added source always has."""
    predicted = table[table["experiment"].isin([PREDICTION, NEW_RULES])]
    return predicted.drop_duplicates(["source", "result"], keep="last")


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each source, with its results counted under the new rules and as released.

    The counts are of the results that are judged, that agree, that have a range and that it holds.
    """
    judged = table[table["verdict"] != NOT_JUDGED]
    rows = []
    for (kind, source), own in judged.groupby(["kind", "source"], sort=False):
        now = under_new_rules(own)
        is_released = (own["experiment"] == NEW_RULES).any()
        released = own[own["experiment"] == PREDICTION]
        rows.append(
            {
                "kind": kind,
                "source": source,
                "results": len(now),
                "agree": int((now["verdict"] == AGREES).sum()),
                "agree_as_released": (released["verdict"] == AGREES).sum()
                if is_released
                else np.nan,
                "with_range": int(now["range_holds"].notna().sum()),
                "range_holds": int(now["range_holds"].eq(True).sum()),
            }
        )
    return pd.DataFrame(rows).sort_values("kind", ascending=False, kind="stable", ignore_index=True)


def share_agreeing(of_sources: pd.DataFrame) -> float:
    """Return the mean of these sources' shares of results that agree, so each weighs the same."""
    return float((of_sources["agree"] / of_sources["results"]).mean())
