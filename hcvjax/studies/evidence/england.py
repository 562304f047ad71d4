"""Record England's programme, from UKHSA's counts, to predict its deaths."""

import numpy as np

from hcvjax.inputs.country_layers import stages_of_all_ages
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import settings
from hcvjax.studies.evidence.claims import Claim, Terms, on_reaching
from hcvjax.studies.evidence.trial import Design, Range, RangeDraw, SourceKind, Trial

_YEARS = range(2015, 2022)  # These lie between the two counts of the infected.
_INFECTED_BEFORE, _INFECTED_AFTER = 129_000, 62_600
_COURSES_IN_ALL = (50e3, 90e3, 160e3)  # Each draw is read between these, at the later count.
_GROWTH = Range(-0.1, 0.3, "[A] in logarithms, a year; the courses of each year were not seen")
_TARGETING = Range(1, 4, "[A] around Scotland's 5.9 over 2.3 (Hutchinson 2020)", 5.9 / 2.3)
_MOST_TO_CIRRHOSIS = 0.9


def _design(setting: Setting, draw: RangeDraw) -> Design:
    weights = np.exp(draw("Growth of the courses", _GROWTH) * np.arange(len(_YEARS)))
    stages = stages_of_all_ages(setting)
    due = sum(stages[f"survey.stage_shares.{x}"] for x in ("f4", "dc"))
    share = due * draw("Cirrhosis's share of the courses, over that of the infected", _TARGETING)
    strategies = {
        f"{x:,.0f} courses": Levers(
            direct_courses_per_year=dict(zip(_YEARS, x * weights / weights.sum(), strict=True)),
            direct_cirrhosis_share=min(share, _MOST_TO_CIRRHOSIS),
            retreat=True,
        )
        for x in _COURSES_IN_ALL
    }
    return Design(setting, strategies)


def _deaths_in_2020(results: Results) -> Terms:
    """Return the mean of 2019 to 2021, which has less of the simulation's chance than one year."""
    row = row_of(results.experiment.config, 2020)
    deaths = results.years["liver_deaths"][..., row - 1 : row + 2].mean(axis=-1)
    infected = results.years["rna_prevalence"] * results.years["population"]
    left = infected[..., -1] / infected[..., 0]
    simulated = on_reaching(_INFECTED_AFTER / _INFECTED_BEFORE, left, deaths)
    return np.asarray(simulated * results.real_people_per_simulated)


ENGLAND = Trial(
    "England",
    SourceKind.NEW,
    settings.of_country(
        "GBR",
        _YEARS.start,
        f"figures.infected={_INFECTED_BEFORE}",
        "figures.deaths=482",
        "intervals.figures.deaths=[440,527]",  # This is Poisson's interval, as is that below.
        "survey.injector_rna_prevalence=0.26",  # The Burnet Institute's figure for 2018.
    ),
    _design,
    _YEARS,
    [Claim("Deaths in 2020", _deaths_in_2020, 314, 280, 351)],
    "UKHSA counted 129,000 infected and 482 deaths in 2015. Each draw gives the courses that leave "
    "the same share infected as its 62,600 in 2022. The people, and those who inject, are the "
    "United Kingdom's.",
)
