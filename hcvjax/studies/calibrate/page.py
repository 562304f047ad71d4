"""The page on calibration."""

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section


def failure(targets: pd.DataFrame, values: dict[str, float], tolerance: float) -> str:
    misses = ", ".join(
        f"{x.outcome} {x.mean * 100:.3g}% for {x.target * 100:g}%" for x in targets.itertuples()
    )
    best = ", ".join(f"{key}={value:g}" for key, value in values.items())
    return (
        "setting.calibration: the relative errors add to "
        f"{targets['relative_error'].abs().sum(skipna=False):.3g}, not under {tolerance:g} "
        f"({misses}, at {best}); check the targets, widen the bounds, or free another parameter"
    )


def answer(
    targets: pd.DataFrame, parameters: pd.DataFrame, tolerance: float, runs: int, file: str
) -> list[str]:
    loose = parameters.loc[parameters["hardly_pinned"], "key"].tolist()
    at_bound = parameters.loc[
        np.isclose(parameters["fitted"], parameters["low"], rtol=0.01, atol=0)
        | np.isclose(parameters["fitted"], parameters["high"], rtol=0.01, atol=0),
        "key",
    ].tolist()
    return [
        f"The fit meets the criterion: on {runs} fresh runs the relative errors add to "
        f"{targets['relative_error'].abs().sum():.3f}, under {tolerance:g}. To use it, pass this "
        f"run's {file} as setting_file.",
        (
            f"The targets hardly pin down {series_of(loose)}: other values within the "
            "bounds fit about as well."
            if loose
            else "The targets pin down every fitted parameter."
        )
        + (f" {series_of(at_bound)} ended at a bound." if at_bound else ""),
    ]


def sections(targets: pd.DataFrame, parameters: pd.DataFrame) -> list[Section]:
    names = list(map(words.name_of, targets["outcome"]))
    mean, low, high = (
        100 * (targets[name] / targets["target"] - 1) for name in ("mean", "ci_low", "ci_high")
    )
    panel = Panel(
        "",
        "Simulated, above or below the target (%)",
        "",
        [Series("Fit", mean, targets.index, low, high, "points", 1)],
        names,
        x_line=0,
    )
    fit = {
        "Target": names,
        "Wanted": [words.number(x, percent=True) for x in targets["target"]],
        "On fresh runs": [words.estimate(row, percent=True) for _, row in targets.iterrows()],
        "Relative error": [f"{x:+z.1%}" for x in targets["relative_error"]],
    }
    fitted = {
        "Parameter": parameters["key"],
        "Start": [f"{x:.3g}" for x in parameters["start"]],
        "Fitted": [f"{x:.3g}" for x in parameters["fitted"]],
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
