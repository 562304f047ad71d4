"""This module records Georgia's programme, for its second survey and for Walker's model of it."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.schema.calibration import Measure
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import new_rules
from hcvjax.studies.evidence.claims import Claim, Reader, Terms, column_of, fall, in_year
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.sources import GEORGIA, GEORGIAS_COURSES
from hcvjax.studies.evidence.trial import NEW_RULES, Design, Kind, Trial, of_setting

_PROGRAMME = "programme"
_ADULT_YEARS = 18
_FIRST_YEAR = 2015
_WALKERS_YEAR = 2019
_WALKERS_PART_OF_YEAR = 2 / 12  # Walker's results are for the end of February.
_WALKERS_COURSES = 54_313
# With 100,000 people only a few dozen a year die of liver disease, so a fall needs more runs.
_WALKERS_REPEATS = 4

_RNA = Range(0.046, 0.064, "the survey of 2015", 0.054)
_INFECTIONS = Range(0.45, 2.24, "[A] as a multiple of the level fit: that fit's interval", 1)
_PACE = Range(0.46, 2.1, "[A] around Thein 2008: the paces that fit Russia and Egypt", 1)
_CURE = Range(0.935, 0.968, "Zhuang 2021", 0.952)


def _design(strategies: Mapping[str, Levers], years: int, setting: Setting, draw: Draw) -> Design:
    """Return the run of these strategies in Georgia, with the new rules."""
    infections = draw("New infections", _INFECTIONS)
    keys = {
        "survey.rna_prevalence": (0, draw("Adults with RNA in 2015", _RNA)),
        "clinics.infection_probability": setting.clinics.infection_probability * infections,
        "cure.probability.f0_f3": draw("Cure", _CURE),
    }
    rules = new_rules.for_a_country(with_values(setting, keys), draw("Pace of fibrosis", _PACE))
    keys |= rules | new_rules.cured_dc(draw)
    return Design(of_setting(keys) | {"programme_years": years}, strategies)


def _by_year(results: Results, flow: str, strategy: str) -> np.ndarray:
    """Return a flow of real people in each year, up to Walker's."""
    years = slice(1, row_of(results.experiment.config, _WALKERS_YEAR) + 1)
    simulated = results.years[flow][:, column_of(results, strategy), years]
    return np.asarray(simulated * results.real_people_per_simulated[:, None])


def _between(earlier: Reader, later: Reader, way: float) -> Reader:
    """Return a reader of the point that lies this share of the way from one reader to another."""
    return lambda results: (1 - way) * earlier(results) + way * later(results)


def _fall_in_rate(outcome: str) -> Reader:
    """Return a reader of the fall in a yearly flow, from 2015's without treatment."""

    def in_place(place: int, strategy: str) -> Reader:
        return lambda results: _by_year(results, outcome, strategy)[:, place]

    # A year's flow is the rate in its middle.
    way = 0.5 + _WALKERS_PART_OF_YEAR
    then = _between(in_place(-2, _PROGRAMME), in_place(-1, _PROGRAMME), way)
    return fall(then, in_place(0, CURRENT))


def _averted(flow: str) -> Reader:
    """Return a reader of how much of a flow the programme has averted by Walker's date."""

    def read(results: Results) -> Terms:
        averted = _by_year(results, flow, CURRENT) - _by_year(results, flow, _PROGRAMME)
        return np.asarray(averted[:, :-1].sum(axis=1) + _WALKERS_PART_OF_YEAR * averted[:, -1])

    return read


def _walker() -> Trial:
    """Return what Walker et al. (2020, PMC7025283) found that the first courses achieved."""
    courses = {year: x for year, x in GEORGIAS_COURSES.items() if year < _WALKERS_YEAR}
    courses[_WALKERS_YEAR] = (_WALKERS_COURSES - sum(courses.values())) / _WALKERS_PART_OF_YEAR
    strategies = {
        CURRENT: Levers(),
        _PROGRAMME: Levers(direct_courses_per_year=courses, retreat=True),
    }
    years = (_FIRST_YEAR - 1, _WALKERS_YEAR - 1, _WALKERS_YEAR)
    first, before, after = (in_year("rna_prevalence", x, _PROGRAMME, _ADULT_YEARS) for x in years)
    prevalence = fall(_between(before, after, _WALKERS_PART_OF_YEAR), first)
    claims = [
        Claim("Fall in adults' prevalence", prevalence, 0.37, 0.30, 0.44, is_share=True),
        Claim("Fall in incidence", _fall_in_rate("infections"), 0.37, 0.29, 0.44, is_share=True),
        Claim("Fall in deaths", _fall_in_rate("liver_deaths"), 0.14, 0.03, 0.30, is_share=True),
        Claim("Infections averted", _averted("infections"), 3516, 1842, 6250),
        Claim("Deaths averted", _averted("liver_deaths"), 252, 134, 389),
    ]
    by_age = [Measure(outcome="rna_prevalence", year=x, from_age_years=_ADULT_YEARS) for x in years]
    return Trial(
        "Walker 2020",
        Kind.MODEL,
        GEORGIA.setting,
        partial(_design, strategies, len(courses)),
        claims,
        by_age=tuple(by_age),
        repeats=_WALKERS_REPEATS,
        note=(
            f"This model of Georgia (PMC7025283) gives {_WALKERS_COURSES:,} courses from May 2015 "
            "to February 2019, and its results are for that date."
        ),
    )


WALKER = _walker()
_RNA_IN_2021, _ANTIBODIES_IN_2021 = GEORGIA.claims
SECOND_SURVEY = Trial(
    GEORGIA.name,
    GEORGIA.kind,
    GEORGIA.setting,
    partial(_design, GEORGIA.strategies, len(GEORGIAS_COURSES)),
    [_RNA_IN_2021, _ANTIBODIES_IN_2021._replace(low=0.059, high=0.077)],
    NEW_RULES,
    GEORGIA.by_age,
    note=(
        "Georgia gave 78,000 courses from 2015 to 2021, starting from 5.4% of adults with RNA. "
        "Antibodies test little, since a cure leaves them. With the paper's rules they are judged "
        "by the rule of 10% and miss, although they too lie inside the survey's interval."
    ),
)
