"""Write the page on validation."""

import math

import pandas as pd

from hcvjax.outcomes import units
from hcvjax.report import words
from hcvjax.report.chart import Figure
from hcvjax.report.document import Section
from hcvjax.studies.evidence.page import beside_sources
from hcvjax.studies.evidence.scoring import AGREES, MISS

INSIDE = "inside the interval"
TESTED = "t-test at 5%"
NEAR = "within 10%"
_VERDICTS = {
    (INSIDE, AGREES): "Agrees: inside its interval",
    (INSIDE, MISS): "Misses: outside its interval",
    (TESTED, AGREES): "Agrees: no clear difference",
    (TESTED, MISS): "Misses: a clear difference",
    (NEAR, AGREES): "Agrees: within 10%",
    (NEAR, MISS): "Misses: over 10% off",
}
_SHARES = units.SHARES | {"cirrhosis_at_20_years_share"}
_NAMES = {
    "transfusion_risk": "Risk from an infected transfusion",
    "life_expectancy_years": "Life expectancy of F0-F3 patients aged 35 (years)",
    "cirrhosis_at_20_years_share": "Cirrhosis within 20 years",
    "births_per_1000": "Births a year per 1,000",
    "deaths_per_1000": "Deaths a year per 1,000",
}
# The evidence has these names for the columns of validation.csv.
_AS_CLAIMS = {
    "reference": "published",
    "low": "published_low",
    "high": "published_high",
    "mean": "ours",
    "ci_low": "low",
    "ci_high": "high",
}
_SMALLEST_P_VALUE = 0.001  # A smaller p-value is shown only as being below this.


def _name(check: str) -> str:
    return _NAMES.get(check) or words.name_of(check)


def _row_name(check: str, reference: float, checks: pd.DataFrame) -> str:
    """Return a check's name, with its reference if the check has two."""
    if (checks["check"] == check).sum() == 1:
        return _name(check)
    return f"{words.name_of(check.removesuffix('_years'))}, against {reference:g}"


def answer(checks: pd.DataFrame) -> str:
    """Return the sentences on how many checks agree, and which ones miss."""
    misses = [
        _NAMES[x][0].lower() + _NAMES[x][1:] if x in _NAMES else words.in_sentence(x)
        for x in checks.loc[checks["verdict"] == MISS, "check"].unique()
    ]
    agreed = (
        f"Of {len(checks)} checks against outside figures, "
        f"{(checks['verdict'] == AGREES).sum()} agree."
    )
    return f"{agreed} The misses: {'; '.join(misses)}." if misses else agreed


def _row(check: pd.Series) -> dict[str, object]:
    """Return the cells of one check, by their headings."""
    percent = check["check"] in _SHARES

    def shown(name: str, form: str = "{}", digits: int = 4) -> str:
        """Return a number of the check, set into `form`, or "" if it is missing."""
        if math.isnan(check[name]):
            return ""
        return form.format(words.number(check[name], digits, percent=percent))

    def p_value(name: str) -> str:
        if check[name] < _SMALLEST_P_VALUE:
            return f"<{_SMALLEST_P_VALUE}"
        return "" if math.isnan(check[name]) else words.number(check[name], 2)

    return {
        "Check": _name(check["check"]),
        "Simulated": words.shown(check, percent=percent),
        "Reference": words.Shown(shown("reference"), shown("low") + shown("high", " to {}")),
        "Verdict": _VERDICTS[check["rule"], check["verdict"]],
        "SD": shown("sd", digits=2),
        "The paper's model (SD)": shown("paper_mean") + shown("paper_sd", " ({})"),
        "p, all burn-ins": p_value("p_value"),
        "p, first 30": p_value("p_value_first_30"),
        "Source": check["source"],
    }


def section(checks: pd.DataFrame, burn_ins: int) -> Section:
    """Return the section that draws and lists each check against its reference."""
    text = (
        f"Prevalences and shares by route come from {burn_ins} burn-ins, inside the survey's "
        "interval or not. A reference's own interval decides where it has one. Otherwise "
        "they get the paper's t-test, on the first 30 burn-ins as in the paper; the p-value for "
        "all of them is given too, but enough burn-ins would reject any model. The prevalences "
        "were calibration targets and are no independent check. The cohort's age of 35 and its "
        "even spread over F0-F3 are assumed, and its life table is the paper's artificial one."
    )
    names = [_row_name(x.check, x.reference, checks) for x in checks.itertuples()]
    panel = beside_sources("Reference", checks.rename(columns=_AS_CLAIMS), names)
    figure = Figure("validation", "Each check against its reference.", [panel])
    table = pd.DataFrame([_row(check) for _, check in checks.iterrows()])
    return Section("Validation", [text], figure, table)
