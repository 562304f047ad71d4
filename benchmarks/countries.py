"""Print the summary in docs/countries.md: how near each country's first year is to its targets."""

from collections import Counter

import numpy as np
import pandas as pd

import hcvjax
from hcvjax.countries.figures import with_an_estimate

REPLICATIONS = 64
# Each kind of warning is known by these words.
_WARNINGS = {
    "A figure from similar countries": "has no figure here",
    "Injectors alone would pass the new infections": "to stay as infected as they are",
    "Injectors would hold over 60% of the infected": "would make",
    "WHO's next report lies outside the bounds": "next report",
    "The two thresholds disagree": "value of a QALY is put",
    "The two counts of injectors disagree": "number who inject is put",
    "Deaths too few to be credible": "too few to be credible",
    "Deaths out of the fit's reach": "out of reach",
    "Population over a tenth from the UN's by 2050": "Migration is not simulated",
}


def first_year(code: str, replications: int = REPLICATIONS) -> tuple[pd.DataFrame, str]:
    """Return a country's fit, with each outcome's standard error, and the text of its warnings."""
    short = "strategy=current", "programme_years=1", "horizon_year=null", "uncertainty=chance"
    # Each country has its own seed, so that their errors are independent.
    seed = int(code, 36)
    result = hcvjax.run(f"country={code}", *short, f"replications={replications}", f"seed={seed}")
    fit = result.tables["fit"].set_index("outcome")
    scale = result.replications["real_people_per_simulated"].iloc[0]
    error = np.sqrt(fit[["target", "mean"]].max(axis=1) * scale / replications)
    return fit.assign(error=error, events=fit["mean"] / scale * replications), repr(result)


def main() -> None:
    found = {code: first_year(code) for code in with_an_estimate()}
    table = pd.concat({code: fit for code, (fit, _) in found.items()}, names=["code"])
    print(f"{len(found)} countries\n\n| | Mean over target | Within 2 SE | Furthest |")
    for outcome, rows in table.groupby("outcome"):
        scores = (rows["mean"] - rows["target"]) / rows["error"]
        ratio = rows["events"].sum() / (rows["events"] / rows["mean"] * rows["target"]).sum()
        worst = scores.abs().idxmax()
        within = (scores.abs() < 2).mean()
        print(f"| {outcome} | {ratio:.3f} | {within:.0%} | {worst[0]} {scores[worst]:.1f} |")
    counts = Counter(
        name for _, text in found.values() for name, x in _WARNINGS.items() if x in text
    )
    print(*(f"| {name} | {counts[name]} |" for name in _WARNINGS), sep="\n")


if __name__ == "__main__":
    main()
