"""Record the national programmes of Georgia, England and Egypt, and what was found of them."""

import numpy as np

from hcvjax.inputs.country_layers import stages_of_all_ages
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.schema.calibration import Measure, OutcomeName
from hcvjax.schema.levers import CURRENT, Drive, Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence.claims import (
    Claim,
    Reader,
    Terms,
    column_of,
    fall,
    in_year,
    on_reaching,
    total,
)
from hcvjax.studies.evidence.trial import (
    Design,
    Range,
    RangeDraw,
    SourceKind,
    Trial,
    giving,
    of_country,
)

# Georgia has its screening, its second survey, and Walker's model.
_PROGRAMME = "programme"
_ADULT_YEARS = 18
_ADULTS = 2_840_000
_FIRST_YEAR = 2015
# Polaris reports these courses.
_COURSES = dict(enumerate((6e3, 21595.0, 15034.0, 10272.0, 12379.0, 8515.0, 3957.0), _FIRST_YEAR))
_WALKERS_YEAR = 2019
_WALKERS_PART_OF_YEAR = 2 / 12  # Walker's results are for the end of February.
_WALKERS_COURSES = 54_313
_SCREENED, _WITH_ANTIBODIES, _TESTED_FOR_VIRUS = 1_101_530, 98_430, 78_484  # These are to 2018.
_FOUND_IN_2021: tuple[tuple[str, OutcomeName, tuple[float, float, float]], ...] = (
    ("RNA", "rna_prevalence", (0.018, 0.013, 0.024)),
    ("antibodies", "antibody_prevalence", (0.068, 0.059, 0.077)),
)

_GEORGIA = of_country(
    "Georgia",
    _FIRST_YEAR,
    "real_population=3700000",  # So many hold the 150,000 who were infected.
    f"survey.from_age_years=[0,{_ADULT_YEARS}]",  # The first survey was of adults.
    "survey.rna_prevalence=[0,0.054]",
    "survey.antibody_prevalence=[0,0.077]",
    f"intervals.figures.infected=[{0.046 * _ADULTS:.0f},{0.064 * _ADULTS:.0f}]",
    "survey.injector_rna_prevalence=0.267",  # The Burnet Institute's figure for 2017.
)


def _adults(outcome: OutcomeName, year: int) -> Reader:
    return in_year(outcome, year, _PROGRAMME, _ADULT_YEARS)


def _by_age(*years: int) -> tuple[Measure, ...]:
    return tuple(
        Measure(outcome="rna_prevalence", year=x, from_age_years=_ADULT_YEARS) for x in years
    )


def _viraemic(results: Results) -> Terms:
    """Return the viraemic among so many RNA tests. Symptoms diagnose some in either policy."""
    found = total("diagnoses", _PROGRAMME)(results) - total("diagnoses")(results)
    return np.asarray(_TESTED_FOR_VIRUS * found / total("rna_tests", _PROGRAMME)(results))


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
    courses = {year: x for year, x in _COURSES.items() if year < _WALKERS_YEAR}
    courses[_WALKERS_YEAR] = (_WALKERS_COURSES - sum(courses.values())) / _WALKERS_PART_OF_YEAR
    strategies = {
        CURRENT: Levers(),
        _PROGRAMME: Levers(direct_courses_per_year=courses, retreat=True),
    }
    years = (_FIRST_YEAR - 1, _WALKERS_YEAR - 1, _WALKERS_YEAR)
    first, before, after = (_adults("rna_prevalence", x) for x in years)
    prevalence = fall(_between(before, after, _WALKERS_PART_OF_YEAR), first)
    claims = [
        Claim("Fall in adults' prevalence", prevalence, 0.37, 0.30, 0.44, is_share=True),
        Claim("Fall in incidence", _fall_in_rate("infections"), 0.37, 0.29, 0.44, is_share=True),
        Claim("Fall in deaths", _fall_in_rate("liver_deaths"), 0.14, 0.03, 0.30, is_share=True),
        Claim("Infections averted", _averted("infections"), 3516, 1842, 6250),
        Claim("Deaths averted", _averted("liver_deaths"), 252, 134, 389),
    ]
    return Trial(
        "Walker 2020",
        SourceKind.MODEL,
        _GEORGIA,
        giving(strategies),
        range(_FIRST_YEAR, _WALKERS_YEAR + 1),
        claims,
        f"This model of Georgia (PMC7025283) gives {_WALKERS_COURSES:,} courses from May 2015 to "
        "February 2019, and its results are for that date.",
        by_age=_by_age(*years),
    )


WALKER = _walker()
SECOND_SURVEY = Trial(
    "Georgia's survey",
    SourceKind.INFORMED,
    _GEORGIA,
    giving({_PROGRAMME: Levers(direct_courses_per_year=_COURSES, retreat=True)}),
    range(_FIRST_YEAR, 2022),
    [
        Claim(f"Adults with {name} in 2021", _adults(outcome, 2021), *found, is_share=True)
        for name, outcome, found in _FOUND_IN_2021
    ],
    "Georgia gave 78,000 courses from 2015 to 2021, starting from 5.4% of adults with RNA. "
    "Antibodies test little, since a cure leaves them.",
    by_age=_by_age(2021),
)

_YEARS_OF_SCREENING = range(_FIRST_YEAR, 2019)
_SCREENING = Levers(
    drives={
        "adults": Drive(
            share_per_year=_SCREENED / _ADULTS / len(_YEARS_OF_SCREENING),
            from_age_years=_ADULT_YEARS,
        )
    },
    confirmation_probability=_TESTED_FOR_VIRUS / _WITH_ANTIBODIES,
)
YIELD = Trial(
    "Georgia's screening",
    SourceKind.NEW,
    _GEORGIA,
    giving({CURRENT: Levers(), _PROGRAMME: _SCREENING}),
    _YEARS_OF_SCREENING,
    [Claim("Viraemic found by 2018", _viraemic, 66_916)],
    f"By 2018 Georgia had screened {_SCREENED:,} people, and tested {_TESTED_FOR_VIRUS:,} of the "
    f"{_WITH_ANTIBODIES:,} with antibodies for the virus. We screen adults at random, and give the "
    "viraemic among so many tests.",
)


# England's programme is taken from UKHSA's counts, to predict its deaths.
_ENGLANDS_YEARS = range(2015, 2022)  # These lie between the two counts of the infected.
_INFECTED_BEFORE, _INFECTED_AFTER = 129_000, 62_600
_COURSES_IN_ALL = (50e3, 90e3, 160e3)  # Each draw is read between these, at the later count.
_GROWTH = Range(-0.1, 0.3, "[A] in logarithms, a year; the courses of each year were not seen")
_TARGETING = Range(1, 4, "[A] around Scotland's 5.9 over 2.3 (Hutchinson 2020)", 5.9 / 2.3)
_MOST_TO_CIRRHOSIS = 0.9


def _englands_courses(setting: Setting, draw: RangeDraw) -> Design:
    weights = np.exp(draw("Growth of the courses", _GROWTH) * np.arange(len(_ENGLANDS_YEARS)))
    stages = stages_of_all_ages(setting)
    due = sum(stages[f"survey.stage_shares.{x}"] for x in ("f4", "dc"))
    share = due * draw("Cirrhosis's share of the courses, over that of the infected", _TARGETING)
    strategies = {
        f"{x:,.0f} courses": Levers(
            direct_courses_per_year=dict(
                zip(_ENGLANDS_YEARS, x * weights / weights.sum(), strict=True)
            ),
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
    of_country(
        "GBR",
        _ENGLANDS_YEARS.start,
        f"figures.infected={_INFECTED_BEFORE}",
        "figures.deaths=482",
        "intervals.figures.deaths=[440,527]",  # This is Poisson's interval, as is that below.
        "survey.injector_rna_prevalence=0.26",  # The Burnet Institute's figure for 2018.
    ),
    _englands_courses,
    _ENGLANDS_YEARS,
    [Claim("Deaths in 2020", _deaths_in_2020, 314, 280, 351)],
    "UKHSA counted 129,000 infected and 482 deaths in 2015. Each draw gives the courses that leave "
    "the same share infected as its 62,600 in 2022. The people, and those who inject, are the "
    "United Kingdom's.",
)


# Egypt's campaign of 2018-19 gives the cost of finding and curing one person.
_CAMPAIGN = "campaign"
_EGYPTS_YEAR = 2018


def _cost_per_cure(results: Results) -> Terms:
    spent = results.change(results.programme_spending)[:, column_of(results, _CAMPAIGN)]
    return share(spent.sum(axis=-1), total("cures", _CAMPAIGN)(results))


EGYPT = Trial(
    "Egypt's campaign",
    SourceKind.NEW,
    of_country(
        "Egypt",
        _EGYPTS_YEAR,
        f"survey.from_age_years=[0,{_ADULT_YEARS}]",
        "survey.antibody_prevalence=[0,0.046]",
        "survey.rna_prevalence=[0,0.034]",  # The 74% whose infection does not clear.
        "intervals.figures.infected=null",
        "costs.per_course=45",
        "intervals.costs.per_course=null",
    ),
    giving(
        {
            CURRENT: Levers(),
            _CAMPAIGN: Levers(
                drives={"adults": Drive(share_per_year=0.8, from_age_years=_ADULT_YEARS)},
                confirmation_probability=0.937,  # These two are the presets' one-stop care.
                start_probability=0.856,
            ),
        }
    ),
    range(_EGYPTS_YEAR, _EGYPTS_YEAR + 1),
    [Claim("US$ to find and cure one person", _cost_per_cure, 130)],
    "Egypt screened 80% of its adults, of whom 4.6% had antibodies, and paid US$45 for a course. "
    "Every other price is the one that we assume for Egypt, in 2023 dollars and with the overhead, "
    "and those found get the presets' one-stop care.",
)
