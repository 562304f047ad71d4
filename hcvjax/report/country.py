"""Add to a report what it needs when its setting was built from a country's name."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax._errors import listed
from hcvjax.countries import first_year
from hcvjax.countries.build import CountryFacts
from hcvjax.countries.estimates import Z_95
from hcvjax.report import words
from hcvjax.report.document import Note, Report, Section
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import value_at
from hcvjax.schema.setting import Setting

FIT_TABLE = "fit"
FIT_NOTE = TableNote("Real people, in the survey's year.")
_MOST_NAMED = 6
_NAMES = {
    "infections_clinics": "New infections at clinics, with those that clear",
    "infections_needles": "New infections from needles, likewise",
    "liver_deaths": "Liver deaths",
    "treatments": "Courses",
}
# A reader should check these inputs first. Each is shown as a percentage, or not.
_MAIN_INPUTS = {
    "figures.infected": ("People infected", False),
    "figures.new_infections": ("New chronic infections a year", False),
    "figures.older_prevalence_ratio": ("Prevalence from 45, over that at 18 to 44", False),
    "figures.deaths": ("Deaths a year", False),
    "figures.injectors": ("People who inject drugs", False),
    "survey.injector_rna_prevalence": ("Of those, infected", True),
    "care.needle_programme_coverage": ("Of those, in needle programmes", True),
    "care.opioid_therapy_coverage": ("Of those, on opioid therapy", True),
    "survey.diagnosed_share": ("Infected who are diagnosed", True),
    "figures.treated_before": ("Treated before", False),
    "figures.courses": ("Courses a year", False),
    "care.start_probability": ("Newly diagnosed who start treatment", True),
    "disease.fibrosis_pace": ("Pace of fibrosis, over that in clinics", False),
    "costs.per_course": ("A course of antivirals", False),
    "costs.per_course_delivery": ("The visits and tests of a course", False),
    "willingness_to_pay_per_qaly": ("The value of a QALY", False),
}


def caution(runs: Sequence[tuple[Config, CountryFacts]]) -> str:
    """Return the caution on one or more countries, or nothing if the user trusts them all."""
    runs = [(config, x) for config, x in runs if config.setting.illustrative]
    if not runs:
        return ""
    names = list(dict.fromkeys(x.name for _, x in runs))
    text = f"This is a first estimate, from {names[0]}'s figures"
    if names[1:]:
        text = f"These are first estimates, from the figures of {listed(names, _MOST_NAMED)}"
    text += f" for {runs[0][1].year} and many assumptions."
    if not all(config.draws_inputs for config, _ in runs):
        text += (
            " Intervals here show chance in the simulation alone, and none of the far greater "
            "doubt about the inputs; the default study, with uncertainty=inputs, has that."
        )
    return text


def as_first_estimate(
    report: Report, lookup: Lookup, config: Config, estimate: CountryFacts, sources: dict[str, str]
) -> Report:
    """Return the report with a caution at its top, and sections on its figures and their fit.

    The table `fit` is added to `lookup` too. It and its section are left out if the user has
    changed the population or the survey's year.
    """
    setting = config.setting
    if opening := caution([(config, estimate)]):
        notes = [*report.brief.notes, Note("", opening, is_vital=True)]
        report = replace(report, answer=replace(report.brief, notes=notes))
    sections = [*report.sections, _main_inputs(setting, sources)]
    if (setting.survey_year, setting.real_population) == (estimate.year, estimate.population):
        lookup.tables[FIT_TABLE] = _fit_of(lookup, setting, sources)
        sections.append(_how_well_it_fits(lookup, estimate))
    return replace(report, sections=sections)


def _main_inputs(setting: Setting, sources: dict[str, str]) -> Section:
    rows = []
    for key, (name, percent) in _MAIN_INPUTS.items():
        value = value_at(setting, key)
        source = sources.get(f"setting.{key}", "")
        if not isinstance(value, float):
            continue
        ends = (words.number(x, 2, percent=percent) for x in setting.intervals.get(key) or ())
        shown = words.Shown(words.number(value, percent=percent), " to ".join(ends))
        rows.append((name, shown, source, sources.get(f"{INTERVALS}.{key}", "")))
    text = (
        f"Check these first. Brackets are 95% intervals, and money is in {setting.money}. "
        "Half of the draws lie on each side of a value, so where an interval reaches far above it, "
        "their mean does too. "
        "The demography has no interval, and neither has the model's own "
        "form, so the true doubt is greater than any range here."
    )
    table = pd.DataFrame(rows, columns=["Input", "Value", "Source", "Source of the interval"])
    return Section("The figures behind it", [text], table=table, is_annex=True)


def _fit_of(lookup: Lookup, setting: Setting, sources: dict[str, str]) -> pd.DataFrame:
    """Return the status quo's first simulated year beside the targets, in real people."""
    base = lookup.scenarios[0]
    table = lookup.tables["trajectories"]
    first = table[table["scenario"] == base.label].iloc[1]
    scale = lookup.scale(base)
    replications = len(lookup.rows("replications", base))
    new = first_year.infections_of(setting)
    targets = {
        "infections_clinics": (
            new.clinics * setting.real_population,
            "clinics.infection_probability",
        ),
        "infections_needles": (
            new.needles * setting.real_population,
            "injecting.sharing_probability",
        ),
        "liver_deaths": (setting.figures.deaths, "figures.deaths"),
        "treatments": (setting.figures.courses, "figures.courses"),
    }
    rows = []
    for name, (target, key) in targets.items():
        mean = first[name] * scale
        # One year's events are Poisson, so their variance is their mean.
        margin = Z_95 * math.sqrt(mean * scale / replications)
        interval = max(mean - margin, 0), mean + margin
        if lookup.has_ranges:
            interval = first[f"{name}_ci_low"] * scale, first[f"{name}_ci_high"] * scale
        ends = (first[f"{name}_ui_{x}"] * scale for x in ("low", "high"))
        rows.append((name, target, mean, *interval, sources.get(f"setting.{key}", ""), *ends))
    columns = ["outcome", "target", "mean", "ci_low", "ci_high", "source", "ui_low", "ui_high"]
    return pd.DataFrame(rows, columns=columns).astype({"target": float})


def _how_well_it_fits(lookup: Lookup, estimate: CountryFacts) -> Section:
    fit = lookup.tables[FIT_TABLE]
    kind = "ui" if lookup.has_ranges else "ci"
    found = fit[["mean", "target", f"{kind}_low", f"{kind}_high"]].itertuples(
        index=False, name=None
    )
    cells = {
        f"In {estimate.year}": fit["outcome"].map(_NAMES),
        "Target": fit["target"].map(words.number),
        "Simulated": [words.shown(x, digits=3, is_range=lookup.has_ranges) for x in found],
        "The target's source": fit["source"],
    }
    text = (
        "Transmission, the liver and care were fitted to these, so agreement shows that the fit "
        "worked, not that the figures are right."
    )
    if lookup.has_ranges:
        text += (
            " Each draw is fitted to its own figures. Those can lie further above a target than "
            "below it, so their mean is often the higher. A draw whose deaths would need too slow "
            "or too fast a fibrosis gets the nearest that is allowed."
        )
    return Section("How well it fits", [text], table=pd.DataFrame(cells), is_annex=True)
