"""A report gains these parts when its setting was built from a country's name."""

import math
from dataclasses import replace

import pandas as pd

from hcvjax.countries.build import Estimate
from hcvjax.report import words
from hcvjax.report.document import Report, Section
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.setting import Setting

FIT_TABLE = "fit"
FIT_NOTE = TableNote("Real people, in the survey's year.")
_NAMES = {
    "infections_clinics": "New infections at clinics",
    "infections_needles": "New infections from needles",
    "liver_deaths": "Liver deaths",
}
_Z_95 = 1.96  # A normal 95% interval reaches this many standard deviations each way.


def _fit_of(lookup: Lookup, estimate: Estimate) -> pd.DataFrame:
    """Return the status quo's first simulated year beside the targets, in real people."""
    base = lookup.scenarios[0]
    first_year = lookup.rows("trajectories", base).iloc[1]
    scale = lookup.scale(base)
    replications = len(lookup.rows("replications", base))
    rows = []
    for name, target in estimate.targets.items():
        mean = first_year[name] * scale
        # One year's events are Poisson, so their variance is their mean.
        margin = _Z_95 * math.sqrt(mean * scale / replications)
        rows.append((name, target.value, mean, max(mean - margin, 0), mean + margin, target.source))
    return pd.DataFrame(rows, columns=["outcome", "target", "mean", "ci_low", "ci_high", "source"])


def as_first_estimate(
    report: Report, lookup: Lookup, setting: Setting, estimate: Estimate, *, draws_inputs: bool
) -> Report:
    """Return the report with a caution at its top, and a section on how well the setting fits.

    The table `fit` is added to `lookup` too. The table and the section are left out if the user has
    changed the population or the survey's year.
    """
    opening = (
        f"This is a first estimate, from {estimate.name}'s figures for {estimate.year} and many "
        "assumptions. Replace these first: the prevalence by age, the new infections a year, the "
        "number who inject, the prices, and the willingness to pay. "
    )
    opening += (
        "The spread of the draws leaves out all doubt about WHO's figures and the demography."
        if draws_inputs
        else "Intervals show chance in the simulation alone, and none of the far greater doubt "
        "about the inputs."
    )
    if setting.illustrative:
        report = replace(report, answer=[opening, *report.answer])
    if (setting.survey_year, setting.real_population) != (estimate.year, estimate.population):
        return report
    fit = lookup.tables[FIT_TABLE] = _fit_of(lookup, estimate)
    cells = {
        f"In {estimate.year}": fit["outcome"].map(_NAMES),
        "Target": fit["target"].map(words.number),
        "Simulated": [words.estimate(row, digits=3) for _, row in fit.iterrows()],
        "The target's source": fit["source"],
    }
    text = (
        "Transmission and the liver stages were fitted to these three, so agreement shows that the "
        "fit worked, not that the figures are right. Your own values can move the run from them."
    )
    section = Section("How well it fits", [text], table=pd.DataFrame(cells))
    return replace(report, sections=[*report.sections, section])
