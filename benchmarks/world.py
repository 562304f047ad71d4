"""Set the world's results beside those of Trickey 2019 and Scott 2020. Nothing is fitted to them.

Our countries begin in 2022, so the 13 years from 2018 to 2030 become those from 2022 to 2034.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import hcvjax
from hcvjax.countries import estimates
from hcvjax.countries.figures import Country, with_an_estimate
from hcvjax.engine.runner import Engine
from hcvjax.report import words
from hcvjax.running.job import load
from hcvjax.studies.evidence import claims
from hcvjax.studies.findings import comparing

_WORLD = "study=world", "start_year=2022"
_THIRTEEN_YEARS = (*_WORLD, "programme_years=13", "horizon_year=2034", "replications=24")
_ONE_YEAR_THEN_TWENTY = (*_WORLD, "programme_years=1", "horizon_year=2042", "replications=8")
_TRICKEYS_COUNTRIES = 88  # We did not see which they are, and take those with the most infected.
_PER_COURSE = {
    "at random": "0.35 (0.16 to 0.61)",
    "injectors": "1.27 (0.68 to 2.04)",
    "cirrhosis": "0.28 (0.12 to 0.49)",
}
Row = tuple[str, str, str]


def _ranged(row: pd.Series, name: str) -> str:
    ends = row[f"{name}_ui_low"], row[f"{name}_ui_high"]
    return words.estimate((row[name], 0.0, *ends), is_range=True)


def _by_year(result: hcvjax.Result, name: str) -> tuple[pd.Series, pd.Series]:
    """Return a yearly count under current care, and under the one strategy."""
    current, own = (
        x[name].reset_index(drop=True)
        for _, x in result.tables["years"].groupby("treatment", sort=False)
    )
    return current, own


def without_injecting() -> list[Row]:
    # A needle programme that reaches everyone and never fails removes the whole risk.
    perfect = "setting.injecting.needle_programme_risk_ratio=0"
    result = hcvjax.run(*_THIRTEEN_YEARS, perfect, "strategy.needle_programme_coverage=1")
    current, own = _by_year(result, "infections")
    fall = f"{1 - own.sum() / current.sum():.0%}"
    return [("Trickey: fewer infections without the risk of injecting", "43% (25 to 67)", fall)]


def scaling_up() -> list[Row]:
    result = hcvjax.run(*_THIRTEEN_YEARS, "strategy=combined")
    whole = result.tables["totals"].iloc[1]
    infections, deaths = (_by_year(result, x) for x in ("infections", "liver_deaths"))
    falls = [f"{1 - own.iloc[-1] / now.iloc[0]:.0%}" for now, own in (infections, deaths)]
    in_the_years = words.number(deaths[0].sum() - deaths[1].sum(), 2)
    return [
        ("Scott: fall in infections; in deaths", "WHO's 80%; 65%", "; ".join(falls)),
        (
            "Spending, US$",
            "41.5 (33.1 to 48.7) billion",
            _ranged(whole, "extra_programme_spending"),
        ),
        *(
            (f"Of that, {row['group'].lower()}", "", _ranged(row, "extra_programme_spending"))
            for _, row in result.tables["totals"].iloc[1::2].iterrows()
            if row["grouping"] == "income_group"
        ),
        ("Infections averted", "10 (4 to 14) million", _ranged(whole, "infections_averted")),
        ("Deaths averted in those years", "2.1 (1.3 to 3.2) million", in_the_years),
        ("Deaths averted over whole lives", "", _ranged(whole, "liver_deaths_averted")),
    ]


def productivity() -> list[Row]:
    """Return the gain in the countries with the most infected, of those with figures for work."""
    experiments = []
    for code in filter(lambda x: Country(x).number("work", "gdp_usd_per_worker"), _most_infected()):
        years = *_THIRTEEN_YEARS[1:-1], "replications=8"
        config = load(f"country={code}", *years, "strategy=combined").config
        experiments.append(replace(comparing(config), years_by_age=tuple(range(1, 14))))
    results = Engine().simulate_all(experiments)
    within, whole = (
        words.number(sum(read("combined")(x).mean() for x in results), 2)
        for read in (claims.productivity_in_the_years, claims.productivity)
    )
    return [
        ("Scott: productivity gain in those years, US$", "46.1 (35.9 to 53.8) billion", within),
        (f"Over whole lives, in the same {len(results)} countries", "", whole),
    ]


def _most_infected() -> dict[str, float]:
    infected = {x: estimates.infected(Country(x)).value for x in with_an_estimate()}
    codes = sorted(infected, key=infected.__getitem__)[-_TRICKEYS_COUNTRIES:]
    return {x: infected[x] for x in codes}


def per_course() -> list[Row]:
    """Return the infections that a further course averts, weighing countries by their infected."""
    infected = _most_infected()
    ratios = []
    for code in infected:
        country = Country(code)
        injectors = (
            estimates.injectors(country).value * estimates.injector_prevalence(country).value
        )
        # Each group is given few enough courses that hardly any pass on to other people.
        courses = {
            "at random": 0.1 * infected[code],
            "injectors": 0.2 * min(injectors, infected[code] / 2),
            "cirrhosis": 0.03 * infected[code],
        }
        plans = {
            name: {"direct_courses_per_year": x, "direct_priority": [name] * (name != "at random")}
            for name, x in courses.items()
        }
        result = hcvjax.run(*_ONE_YEAR_THEN_TWENTY, f"study.countries={code}", strategies=plans)
        ratios.append(result.tables["countries"]["infections_averted"][1:] / [*courses.values()])
    means = np.average(ratios, axis=0, weights=[*infected.values()])
    return [
        (f"Trickey: infections averted by a course, {name}", theirs, f"{ours:.2f}")
        for (name, theirs), ours in zip(_PER_COURSE.items(), means, strict=True)
    ]


def main() -> None:
    print("| Result | Theirs | Ours |\n|---|---|---|")
    for rows in (per_course, without_injecting, scaling_up, productivity):
        for row in rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
