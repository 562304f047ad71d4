"""Record programmes among people who inject drugs, and read what surveys would then find.

The simulation is read at the ends of years, and a survey runs through its years. So a survey's
figure is the mean over its years, with a straight line between readings.

Only a place's baseline and treatment are fitted, and never its claims. To add a place, describe it
here and add it to `PLACES`.
"""

import math

import numpy as np
from jaxtyping import Float

from hcvjax.countries.baseline import other_deaths_per_year
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.schema.drawn import column
from hcvjax.studies.evidence.claims import Claim, Reader, Terms, ratio
from hcvjax.studies.evidence.programmes import InjectingSite
from hcvjax.studies.evidence.treatment import (
    Courses,
    Cures,
    CuresInAll,
    EverTreated,
    share_in_a_year,
)
from hcvjax.studies.evidence.trial import Range

Yearly = Float[np.ndarray, "replications years"]
_YEARS_IN_THE_UK = Range(8, 15, "Bristol's models of the UK", 11)


def rna_prevalence(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share of injectors who have the virus."""
    return lambda results: _during(results, _rna(results), first_year, last_year)


def antibody_prevalence(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share of injectors who were ever infected."""
    return lambda results: _during(results, 1 - _never_infected(results), first_year, last_year)


def rna_among_antibodies(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share who have the virus, of the injectors with antibodies."""
    return ratio(rna_prevalence(first_year, last_year), antibody_prevalence(first_year, last_year))


def first_infections_per_100(first_year: int, last_year: int) -> Reader:
    """Return a reader of first infections, for each 100 years lived without antibodies.

    All injectors without the virus run one risk in the model. So this is that risk, with each year
    weighted by its share of injectors who were never infected.
    """

    def read(results: Results) -> Terms:
        years = _years(results, first_year, last_year)
        weights = _within_years(_never_infected(results))[:, years]
        return np.asarray(100 * np.average(_risk(results)[:, years], axis=1, weights=weights))

    return read


def _column(results: Results, name: str) -> Yearly:
    """Return a column's readings for the programme, which is the experiment's last policy."""
    return np.asarray(results.years[name][:, -1], float)


def _rna(results: Results) -> Yearly:
    return _column(results, "injector_rna_prevalence")


def _within_years(readings: Yearly) -> Yearly:
    """Return each year's mean, from the readings at its two ends."""
    return np.asarray((readings[:, :-1] + readings[:, 1:]) / 2)


def _years(results: Results, first_year: int, last_year: int | None) -> slice:
    """Return the places of these calendar years among the programme's."""
    config = results.experiment.config
    return slice(row_of(config, first_year) - 1, row_of(config, last_year or first_year))


def _during(results: Results, readings: Yearly, first_year: int, last_year: int | None) -> Terms:
    """Return the mean of the readings through these calendar years."""
    years = _years(results, first_year, last_year)
    return np.asarray(_within_years(readings)[:, years].mean(axis=1))


def _risk(results: Results) -> Yearly:
    """Return each year's infections, for each year lived by an injector without the virus."""
    per_injector = _column(results, "injector_incidence")[:, 1:]
    return np.asarray(per_injector / (1 - _within_years(_rna(results))))


def _never_infected(results: Results) -> Yearly:
    """Return the share of injectors who have no antibodies, at each reading.

    The engine does not count them. They leave as all injectors do and are infected at the simulated
    risk, and every new injector is one of them.
    """
    setting = results.setting
    injectors = _column(results, "idu_prevalence") * _column(results, "population")
    years = _column(results, "injector_years")[:, 1:]
    deaths = _column(results, "injecting_deaths")[:, 1:] / years
    leaving = deaths + column(1 / setting.injecting.duration_years + other_deaths_per_year(setting))
    # Those who replace a death from liver disease are too few to count here.
    joining = leaving + np.diff(injectors) / years
    ending = joining + _risk(results)
    shares = [np.full(len(years), 1 - setting.survey.injector_antibody_prevalence)]
    for joins, ends in zip(joining.T, ending.T, strict=True):
        settled = joins / ends
        shares.append(settled + (shares[-1] - settled) * np.exp(-ends))
    return np.stack(shares, axis=1)


def _rna_claim(year: int, observed: float, low: float = math.nan, high: float = math.nan) -> Claim:
    """Return the claim of a survey's RNA prevalence, with its interval if that was seen."""
    result = f"Injectors with RNA in {year}"
    return Claim(result, rna_prevalence(year), observed, low, high, is_share=True)


def _earlier(first_rate: float) -> Courses:
    """Return the treatment of the years before a place's first figure."""
    return Courses(Range(0, first_rate, "[A] courses a person-year, up to the first figure given"))


# The figures are from the Kirby Institute's survey of needle programmes.
AUSTRALIA = InjectingSite(
    name="Australia",
    rna=Range(0.43, 0.51, "two analyses of the survey of 2015"),
    first_infections=Range(0.112, 0.166, "the survey's interval", 0.136),
    treatment={
        2015: EverTreated(0.13),  # The figure of 2014, which is assumed to be level.
        2017: EverTreated(0.45),
        2018: EverTreated(0.55),
        2021: EverTreated(0.62),
    },
    antivirals_from=2016,
    last_year=2022,
    note=(
        "The Kirby Institute's surveys found 43% to 51% with RNA in 2015, and the share ever "
        "treated rose from 13% in 2014 to 62% in 2021. "
        "Each year's rate of courses is fitted to the share ever treated. First infections are "
        "those of injectors without antibodies, worked out from the simulated risk."
    ),
    claims=[
        _rna_claim(2018, 0.20),
        _rna_claim(2022, 0.12),
        Claim(
            "First infections per 100 years, 2016-21",
            first_infections_per_100(2016, 2021),
            5.4,
            3.9,
            7.3,
        ),
    ],
)

# The figures are from abstracts of the conference Lisbon Addictions, and from Opheim 2024.
OSLO = InjectingSite(
    name="Oslo",
    rna=Range(0.40, 0.45, "Opheim 2024"),
    treatment={
        2013: _earlier(0.035),
        **dict.fromkeys((2014, 2015, 2016), Courses(0.035)),
        **dict.fromkeys((2017, 2019), Courses((3 * 0.184 - 0.241) / 2)),
        2018: Courses(0.241),
        2020: Cures(share_in_a_year(0.26)),  # Norway's figure is assumed to hold for Oslo.
    },
    antivirals_from=2017,
    last_year=2023,
    note=(
        "Oslo began with 40% to 45% with RNA. It gave 3.5 and then 18.4 courses per 100 infected "
        "person-years in 2014-16 and 2017-19, with a peak of 24.1 in 2018. Norway's 26% cured in "
        "2020 stands for Oslo's, and no later treatment was seen."
    ),
    claims=[
        _rna_claim(2018, 0.263, 0.213, 0.319),
        _rna_claim(2021, 0.142, 0.102, 0.190),
        _rna_claim(2023, 0.067, 0.040, 0.106),
    ],
)


def _scottish(
    name: str,
    rna: float | Range,
    rna_date: float | Range,
    treated: tuple[float, float],
    fell: tuple[float, float, float],
) -> InjectingSite:
    """Return a part of Scotland, from its shares `treated` and the fall that its surveys found.

    The surveys of 2013-14 and 2017-18 asked of the last year, which centres on 2013 and on 2017.
    The shares are taken to be of those who needed treatment.
    """
    first, second = map(share_in_a_year, treated)
    fall, least, most = fell
    read = ratio(rna_among_antibodies(2017, 2018), rna_among_antibodies(2010))
    return InjectingSite(
        name=name,
        source="Scotland",
        rna=rna,
        rna_date=rna_date,
        years_of_injecting=_YEARS_IN_THE_UK,
        treatment={2010: _earlier(first.low), 2013: Courses(first), 2017: Courses(second)},
        antivirals_from=2017,
        last_year=2018,
        note=(
            "From 2013 to 2017 the share treated in a year rose from 15% to 43% in Tayside, and "
            "from 8% to 19% elsewhere, where all Scotland's 37% is taken as the baseline. "
            "The chronic share is of injectors with antibodies, whose number is worked out from "
            "the simulated risk. That of 2017-18 is given as a share of 2010's."
        ),
        claims=[Claim(f"{name}: chronic share left", read, 1 - fall, 1 - most, 1 - least, True)],
    )


TAYSIDE = _scottish(
    "Tayside",
    rna=Range(0.20, 0.27, "Dundee's surveys"),
    rna_date=Range(2010, 2016, "[A] their date was not seen"),
    treated=(0.15, 0.43),
    fell=(0.44, 0.26, 0.58),
)
REST_OF_SCOTLAND = _scottish(
    "Rest of Scotland",
    rna=0.37,  # The figure for all Scotland in 2015-16.
    rna_date=2016.0,
    treated=(0.08, 0.19),
    fell=(0.15, 0.09, 0.20),
)

# The figures are from PMC9662175 and IDWeek 2019.
ICELAND = InjectingSite(
    name="Iceland",
    rna=0.487,
    treatment={2016: Courses(0)},
    cures_in_all=CuresInAll(
        cures=220,
        months={2016: 11, 2017: 12, 2018: 11},  # They ran from February 2016 to November 2018.
        injectors=Range(300, 500, "[A] about 400"),
    ),
    cure=0.829,
    note=(
        "Iceland (PMC9662175) started from 48.7% with RNA, and cured 220 from 2016 to 2018. "
        "All 220 cures go first to people who still inject. Among 400 injectors or fewer, the last "
        "courses find nobody left to treat. It is not scored: its courses came early, by how much "
        "was not seen, and its 400 injectors are a guess."
    ),
    last_year=2018,
    claims=[
        x._replace(is_judged=False) for x in (_rna_claim(2017, 0.162), _rna_claim(2018, 0.102))
    ],
)

PLACES = (AUSTRALIA, OSLO, TAYSIDE, REST_OF_SCOTLAND, ICELAND)
