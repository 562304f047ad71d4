"""Print the tables in docs/countries.md: how near all 194 countries are to their figures."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import hcvjax
from hcvjax.countries import care
from hcvjax.countries.figures import Country, with_an_estimate
from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.running.single import plan

REPLICATIONS = 64
_NEAR = 1.5
_GROWTH = 3
_MOST_GROWING = 0.01
_YEARLY = "population", "chronic_infections", "infections", "treatments"
# Each kind of warning is known by these words.
_WARNINGS = {
    "A figure from similar countries": "has no figure here",
    "Weighed new infections over twice or under half the published": "Weighed together",
    "WHO's next report lies outside the bounds": "next report",
    "The two thresholds disagree": "value of a QALY is put",
    "The two counts of injectors disagree": "number who inject is put",
    "Deaths too few to be credible": "too few to be credible",
    "Deaths out of the fit's reach": "deaths a year are out of reach",
    "Courses out of the fit's reach": "courses a year are out of reach",
    "Population over a tenth from the UN's by 2050": "Migration is not simulated",
}


def baselines(codes: Sequence[str]) -> Iterator[dict[str, object]]:
    """Yield how each country's own draws stand to its published figures, under current care."""
    jobs = [load(f"country={x}", "strategy=current", "start_year=2022") for x in codes]
    experiments = [replace(x, policies=x.policies[:1], keeps=_YEARLY) for (x,) in map(plan, jobs)]
    for code, order in zip(codes, Engine().fill(experiments), strict=True):
        years = {name: order.kept_outcomes()[name][:, 0] for name in _YEARLY}
        setting = order.experiment.config.setting
        prevalence = years["chronic_infections"] / years["population"]
        chronic = years["infections"][:, 1] * (1 - setting.disease.clearance_probability)
        country, figures = Country(code), setting.figures
        assert figures.infected and figures.treated_before is not None
        published = (
            country.first("new_infections"),
            care.published_courses(country, figures.infected, figures.treated_before),
        )
        infections, courses = (x[0] if x and x[0] else np.nan for x in published)
        yield {
            "country": country.name,
            "tripling": np.mean(prevalence[:, -1] >= _GROWTH * prevalence[:, 0]),
            "infections": np.median(chronic) / infections,
            # A draw's year may have no course at all, so a median would say little.
            "courses": np.mean(years["treatments"][:, 1]) / courses,
        }


def _print_baselines(codes: Sequence[str]) -> None:
    table = pd.DataFrame(baselines(codes)).set_index("country")
    print("| | Holds in | Exceptions |")
    for name, found in table.items():
        found = found.dropna().sort_values()
        holds = found <= _MOST_GROWING if name == "tripling" else found.between(1 / _NEAR, _NEAR)
        exceptions = ", ".join(f"{k} {x:.3g}" for k, x in found[~holds].items())
        print(f"| {name} | {holds.sum()} of {len(holds)} | {exceptions} |", flush=True)


def first_year(code: str, replications: int = REPLICATIONS) -> tuple[pd.DataFrame, str]:
    """Return a country's fit, with each outcome's standard error, and the text of its warnings."""
    short = "strategy=current", "programme_years=1", "horizon_year=null", "uncertainty=chance"
    # Each country has its own seed, so that their errors are independent.
    seed = int(code, 36)
    result = hcvjax.run(
        f"country={code}", "start_year=2022", *short, f"replications={replications}", f"seed={seed}"
    )
    fit = result.tables["fit"].set_index("outcome")
    scale = result.replications["real_people_per_simulated"].iloc[0]
    error = np.sqrt(fit[["target", "mean"]].max(axis=1) * scale / replications)
    return fit.assign(error=error, events=fit["mean"] / scale * replications), repr(result)


def _print_fits(codes: Sequence[str]) -> None:
    found = {code: first_year(code) for code in codes}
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


def main() -> None:
    parts = {"baselines": _print_baselines, "fits": _print_fits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--countries", nargs="+", default=with_an_estimate(), metavar="ISO3")
    options = parser.parse_args()
    for name in options.only:
        parts[name](options.countries)


if __name__ == "__main__":
    main()
