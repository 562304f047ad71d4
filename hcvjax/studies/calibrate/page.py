"""Write the page on calibration."""

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.countries.estimates import Z_95
from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.schema.calibration import COUNTS

_AGES = ["from_age_years", "to_age_years"]
_FOUND = ("mean", "ci_low", "ci_high")
_WANTED = ("target", "target_low", "target_high")
_NEAR_BOUND = 0.01  # A fitted value within this share of a bound is said to have ended there.


def total_error(targets: pd.DataFrame) -> float:
    """Return the sum of the relative errors that the tolerance applies to.

    An observation's error is how far the fit lies outside its interval. The sum is NaN if the
    simulation gave no value for some target.
    """
    low = targets["target_low"].fillna(targets["target"])
    high = targets["target_high"].fillna(targets["target"])
    nearest = targets["mean"].clip(low, high)
    errors = (targets["mean"] / nearest - 1).mask(targets["mean"] == nearest, 0.0)
    return float(errors.abs().sum(skipna=False))


def failure(targets: pd.DataFrame, values: dict[str, float], tolerance: float) -> str:
    """Return the message that ends a run whose fit is not good enough to use."""
    each = "; ".join(f"{x['name']} {_found(x)} for {_wanted(x)}" for _, x in targets.iterrows())
    best = ", ".join(f"{key}={value:g}" for key, value in values.items())
    return (
        f"setting.calibration: the relative errors add to {total_error(targets):.3g}, not under "
        f"{tolerance:g} ({each}; at {best}); check the targets and observations, widen the bounds, "
        "or free another parameter"
    )


def _name_of(target: pd.Series) -> str:
    """Return a target's outcome in words, with its ages and year if it has them."""
    name = words.name_of(target["outcome"])
    youngest, oldest = target[_AGES].astype(float).fillna(0)
    if youngest or oldest:
        name += f", ages {youngest:.0f}" + (f" to {oldest - 1:.0f}" if oldest else " and over")
    return name if pd.isna(year := target["calendar_year"]) else f"{name}, {year:.0f}"


def _wanted(target: pd.Series) -> words.Shown:
    """Return the value that a target asks for, as text."""
    return words.quoted(*target[list(_WANTED)], percent=target["outcome"] not in COUNTS)


def _found(target: pd.Series) -> words.Shown:
    """Return the value that the fit gives for a target, as text."""
    return words.shown(target, percent=target["outcome"] not in COUNTS)


def misses(targets: pd.DataFrame) -> list[str]:
    """Return a warning for each observation whose interval the fit lies outside."""
    observed = targets[targets["target_low"].notna()]
    outside = observed[~observed["mean"].between(observed["target_low"], observed["target_high"])]
    return [
        f"The fit misses the observation {x['name']} ({_name_of(x)}): it gives "
        f"{_found(x)} for {_wanted(x)}. Its uncertainty is then understated; "
        "check the figure, widen the bounds, or free a parameter that bears on it."
        for _, x in outside.iterrows()
    ]


def answer(
    targets: pd.DataFrame, parameters: pd.DataFrame, tolerance: float, runs: int, file: str
) -> list[str]:
    """Return the sentences on how good the fit is, and how well it pins the parameters down."""
    loose = parameters.loc[parameters["hardly_pinned"], "key"].tolist()
    at_bound = parameters.loc[
        np.isclose(parameters["fitted"], parameters["low"], rtol=_NEAR_BOUND, atol=0)
        | np.isclose(parameters["fitted"], parameters["high"], rtol=_NEAR_BOUND, atol=0),
        "key",
    ].tolist()
    observed = targets[targets["target_low"].notna()]
    plain = targets.drop(observed.index)
    met = []
    if len(observed):
        inside = len(observed) - len(misses(observed))
        met.append(f"it lies inside the intervals of {inside} of {len(observed)} observations")
    if len(plain):
        total = plain["relative_error"].abs().sum()
        met.append(f"its targets' relative errors add to {total:.3f}, under {tolerance:g}")
    verdict = "misses some observations" if misses(observed) else "meets the criterion"
    pinned = "The targets pin down every fitted parameter."
    if misses(observed):
        pinned = "While it misses, how well the parameters are pinned down cannot be told."
    elif loose:
        pinned = (
            f"The targets hardly pin down {series_of(loose)}: other values within the bounds fit "
            "about as well."
        )
    return [
        f"The fit {verdict}: on {runs} fresh runs {', and '.join(met)}. To use it, pass this "
        f"run's {file} as setting_file.",
        pinned + (f" {series_of(at_bound)} ended at a bound." if at_bound else ""),
    ]


def _with_interval(value: float, log_sd: float) -> words.Shown:
    """Return a fitted value as text, with its log-normal 95% interval if the spread is known."""
    low, high = value * np.exp(np.array([-Z_95, Z_95]) * log_sd)
    return words.Shown(f"{value:.3g}", "" if np.isnan(log_sd) else f"{low:.2g} to {high:.2g}")


def sections(targets: pd.DataFrame, parameters: pd.DataFrame) -> list[Section]:
    """Return the sections on the targets and on the fitted parameters."""
    names = [_name_of(x) for _, x in targets.iterrows()]
    series = []
    for label, columns, place in (("Observed", _WANTED, 0), ("Fit", _FOUND, 1)):
        mean, low, high = (100 * (targets[name] / targets["target"] - 1) for name in columns)
        # The two series stand a tenth of a row either side of their target's line.
        rows = targets.index + 0.2 * place - 0.1
        series.append(Series(label, mean, rows, low, high, "points", place))
    panel = Panel("", "Above or below the target (%)", "", series, names, x_line=0)
    fit = {
        "Target": names,
        "Wanted": [_wanted(x) for _, x in targets.iterrows()],
        "On fresh runs": [_found(x) for _, x in targets.iterrows()],
        "Relative error": [f"{x:+z.1%}" for x in targets["relative_error"]],
    }
    fitted = {
        "Parameter": parameters["key"],
        "Start": [f"{x:.3g}" for x in parameters["start"]],
        "Fitted": [_with_interval(x.fitted, x.log_sd) for x in parameters.itertuples()],
        "Bounds": [f"{x.low:g} to {x.high:g}" for x in parameters.itertuples()],
        "Spread left open": [
            f"{x.room_left:.0%}" + (", hardly pinned down" if x.hardly_pinned else "")
            for x in parameters.itertuples()
        ],
    }
    text = (
        "The last column is the share of a parameter's spread over its bounds that the targets "
        "leave open, with the others free to make up for it. The sections below use the fitted "
        "values; the last table has the starting ones."
    )
    return [
        Section(
            "Targets",
            figure=Figure("calibration", "The fit, on runs that the optimiser never saw.", [panel]),
            table=pd.DataFrame(fit),
        ),
        Section("Fitted parameters", [text], table=pd.DataFrame(fitted)),
    ]
