"""Compare what the product does now with a release's record."""

import math

from tests.release import record

# It is wide because thousands of estimates are compared, each with an error from 30 replications.
TOLERANCE_SE = 5.5
SD_OUTCOMES = ("|nmb", "|rna_prevalence", "|new_infections", "|population_cost_discounted")
SE_OF_LOG_SD_RATIO = math.sqrt(1 / 29)  # This holds for two samples of 30.
CHRONIC = 1 - 0.26
ROUNDING = 1e-6  # A record keeps seven significant digits.


def in_order(old, new):
    """Return whether `new` has every item of `old`, in the same order."""
    return [x for x in new if x in old] == old


def differences(released_tables, result, *, is_exempt=lambda table, label: False):
    """Return a line for each table, column, row or estimate that the result lost or changed.

    A row for which `is_exempt` is true must still be there, but its estimates may differ.
    """
    found = []
    for name, then in released_tables.items():
        if name == "elimination":  # docs/upgrading.md sends its readers to goals.csv.
            continue
        if name not in result.tables or not in_order(then["columns"], result.tables[name]):
            found.append(f"{name}: its columns changed")
            continue
        # A column that was added since must not become part of a row's label.
        rows = record.describe(name, result.tables[name][then["columns"]])["rows"]
        for label, estimates in then["rows"].items():
            if label.endswith("|infections_per_100000"):  # The releases counted those that clear.
                estimates = estimates | {"mean": [x and x * CHRONIC for x in estimates["mean"]]}
            if label not in rows:
                found.append(f"{name}: {label} is gone")
            elif not is_exempt(name, label):
                found += [
                    f"{name}: {label}: {column} was {old} and is {rows[label][column]}"
                    for column, old in estimates.items()
                    if not agree(old, rows[label][column], with_sd=label.endswith(SD_OUTCOMES))
                ]
    return found


def agree(old, new, *, with_sd):
    """Return whether two estimates, each [mean, standard error, SD], could differ by chance."""
    mean, error, sd = old
    new_mean, new_error, new_sd = new
    if mean is None or new_mean is None:
        return mean == new_mean
    allowed = TOLERANCE_SE * math.hypot(error or 0, new_error or 0) + ROUNDING * abs(mean)
    if with_sd and sd and not abs(math.log(new_sd / sd)) < TOLERANCE_SE * SE_OF_LOG_SD_RATIO:
        return False
    return abs(new_mean - mean) <= allowed


def takes_the_same_calls(old, new):
    """Return whether every call that suited the `old` arguments means the same to the `new`.

    Each argument is a dict of its name, its kind, and its default if it has one.
    """
    positional = [x["name"] for x in old if x["kind"] != "KEYWORD_ONLY"]
    if [x["name"] for x in new[: len(positional)]] != positional:
        return False
    by_name = {x["name"]: x for x in new}
    for argument in old:
        if not argument.items() <= by_name.pop(argument["name"], {}).items():
            return False
    return all("default" in x or x["kind"].startswith("VAR_") for x in by_name.values())
