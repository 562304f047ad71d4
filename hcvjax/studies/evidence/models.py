"""Record what other models found, with the runs that predict their results."""

from functools import partial
from typing import Any

import numpy as np

from hcvjax.countries import baseline
from hcvjax.outcomes.goals import FALLS
from hcvjax.outcomes.results import Results
from hcvjax.schema.calibration import Measure
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import CURRENT, Drive, Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import programmes
from hcvjax.studies.evidence.claims import (
    Claim,
    Reader,
    Terms,
    courses_needed,
    fall,
    gained,
    in_year,
    on_reaching,
    productivity,
    productivity_in_the_years,
    ratio,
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
    of_part,
)

# Three projections of Lim et al. for Pakistan, which count as one source.
_LIMS_PAKISTAN = of_country(
    "Pakistan",
    2016,
    "real_population=193000000",  # This grows to the people of whom Lim 2020 screens 6.2%.
    "figures.infected=7880000",  # Its 3.9% chronic, and half a year's new infections.
    "figures.new_infections=518000",  # The 74% of its 700,000 that become chronic.
    "care.confirmation_probability=1",  # Its only loss is in referral.
    "screening.antibody_sensitivity=1",
    "care.opioid_therapy_coverage=0",
    "injecting.opioid_therapy_risk_ratio=0",
    "injecting.opioid_therapy_death_ratio=1",
)


def _lim(case: str, first_year: int, strategies: dict[str, Levers], claims: list[Claim]) -> Trial:
    """Return a trial whose inputs are held still, as no one draw has deaths enough for a goal."""
    return Trial(
        "Lim et al.",
        SourceKind.MODEL,
        _LIMS_PAKISTAN,
        giving({CURRENT: Levers()} | strategies),
        range(first_year, 2031),
        claims,
        "These models of Pakistan (PMC5913612, PMC7295205 and PMC8525773) have six to eight times "
        "the new infections of other estimates. Our run takes their infected and new infections, "
        "WHO's deaths for each person infected, and today's GDP a worker.",
        case,
        is_drawn=False,
    )


def _fewer_risks(share: float, **more: Any) -> Levers:
    """Return levers that cut the risk by `share`, both at clinics and from needles.

    The run gives opioid therapy a risk ratio of 0, so its coverage is the fall at needles.
    """
    return Levers(clinic_risk_reduction=share, opioid_therapy_coverage=share, **more)


def _lim_2018() -> Trial:
    """Return the projections of Lim et al. (2018) for prevention and treatment in Pakistan."""
    scenarios = {
        "risks 30% lower": _fewer_risks(0.3),
        "risks halved": _fewer_risks(0.5),
        "treat 2% a year": Levers(direct_share_per_year=0.02),
        "treat 5% a year": Levers(direct_share_per_year=0.05),
        "risks halved, treat 5%": _fewer_risks(0.5, direct_share_per_year=0.05),
    }
    # Each row is a scenario above. It gives the infections prevented, the change in prevalence and
    # the deaths prevented, in per cent and with their intervals.
    table = (
        ((38.1, 36.9, 39.2), (-3.0, -8.0, 2.1), (4.4, 3.4, 6.2)),
        ((59.5, 58.2, 60.7), (-21.7, -26.0, -17.1), (7.1, 5.5, 10.0)),
        ((10.4, 9.3, 11.7), (2.3, -3.7, 8.4), (7.2, 6.3, 8.3)),
        ((23.4, 21.0, 26.1), (-28.7, -34.7, -23.1), (16.3, 14.2, 18.6)),
        ((69.1, 67.3, 70.7), (-58.8, -62.4, -55.0), (21.4, 18.5, 25.5)),
    )
    claims = [
        Claim(
            "Untreated: prevalence in 2030",
            in_year("chronic_prevalence", 2030),
            0.051,
            is_share=True,
        ),
        Claim("Untreated: infections", total("infections"), 13.4e6, 11.9e6, 15.0e6),
        Claim("Untreated: deaths", total("liver_deaths"), 1.4e6, 1.0e6, 2.0e6),
    ]
    at_first = in_year("chronic_prevalence", 2015)
    for name, (infections, change, deaths) in zip(scenarios, table, strict=True):
        results = {
            "infections prevented": (
                fall(total("infections", name), total("infections")),
                infections,
            ),
            "prevalence against 2016's": (
                ratio(in_year("chronic_prevalence", 2030, name), at_first),
                tuple(100 + x for x in change),
            ),
            "deaths prevented": (fall(total("liver_deaths", name), total("liver_deaths")), deaths),
        }
        for result, (read, (mean, low, high)) in results.items():
            label = f"{name.capitalize()}: {result}"
            claims.append(Claim(label, read, mean / 100, low / 100, high / 100, is_share=True))

    courses = (3e5, 4.5e5, 6e5, 7.5e5, 9e5, 1.1e6, 1.5e6)
    plain = {f"{x:,.0f} courses": x for x in courses[2:]}
    aimed = {f"{x:,.0f} aimed courses, risks halved": x for x in courses[:-2]}
    priority = ("cirrhosis", "injectors")
    scenarios |= {
        name: Levers(direct_courses_per_year=x, retreat=True) for name, x in plain.items()
    }
    scenarios |= {
        name: _fewer_risks(0.5, direct_courses_per_year=x, direct_priority=priority, retreat=True)
        for name, x in aimed.items()
    }
    for label, grid, published in (
        ("Courses", plain, 880e3),
        ("Aimed courses", aimed, 525e3),
    ):
        both, alone = (courses_needed(grid, x) for x in (list(FALLS), ["infections"]))
        claims += [
            Claim(f"{label} a year for both goals", both, published),
            Claim(f"{label} a year for infections alone", alone, published, is_judged=False),
        ]
    return _lim("Lim 2018", 2016, scenarios, claims)


def _lim_2020() -> Trial:
    """Return the projections of Lim et al. (2020) for screening in Pakistan."""
    name = "screening"
    strategy = Levers(drives={"everyone": Drive(share_per_year=0.062)}, start_probability=0.8)
    now, then = (in_year("incidence_per_person_year", x, name) for x in (2030, 2017))
    claims = [
        Claim("Screened a year", total("antibody_tests", name, per_year=True), 13.8e6),
        Claim("Treated a year", total("treatments", name, per_year=True), 350e3),
        Claim("Fall in incidence by 2030", fall(now, then), 0.265, 0.225, 0.307, is_share=True),
    ]
    return _lim("Lim 2020", 2018, {name: strategy}, claims)


def _lim_productivity() -> Trial:
    """Return the gain from meeting WHO's goals, for which Lim 2018's courses stand in."""
    name = "elimination"
    theirs = 1.30e9, 0.94e9, 1.72e9
    claims = [
        Claim("Productivity gain by 2030, US$", productivity_in_the_years(name), *theirs),
        Claim("Productivity gain over whole lives", productivity(name), *theirs, is_judged=False),
    ]
    strategy = Levers(direct_courses_per_year=880e3, retreat=True)
    trial = _lim("Lim's investment case", 2018, {name: strategy}, claims)
    counts = (Measure(outcome="rna_prevalence", year=x, from_age_years=15) for x in trial.years)
    return trial._replace(by_age=tuple(counts))


LIM_2018 = _lim_2018()
LIM_2020 = _lim_2020()
LIM_PRODUCTIVITY = _lim_productivity()


# Ayoub et al. (2019) projected treatment in Pakistan.
_AYOUBS_YEARS = range(2018, 2031)
_FIRST_COURSES = {2018: 200e3, 2020: 200e3}
# Each scenario gives so many courses a year from 2021, and averts so many infections by 2030.
_AVERTED = {0.0: 126_221, 200e3: 301_259, 490e3: 568_869, 599e3: 675_640, 670e3: 750_547}


def _name(courses: float) -> str:
    return f"then {courses:,.0f} courses a year"


def _averted(strategy: str) -> Reader:
    """Return a reader of the infections that a strategy averts."""
    return lambda results: total("infections")(results) - total("infections", strategy)(results)


_SCENARIOS = {
    _name(x): Levers(direct_courses_per_year=_FIRST_COURSES | {2021: x}, retreat=True)
    for x in _AVERTED
}
AYOUB = Trial(
    "Ayoub 2019",
    SourceKind.MODEL,
    of_country("Pakistan", _AYOUBS_YEARS.start),
    giving({CURRENT: Levers()} | _SCENARIOS),
    _AYOUBS_YEARS,
    [Claim(f"Infections averted, {_name(x)}", _averted(_name(x)), n) for x, n in _AVERTED.items()],
    "This model of Pakistan (PMC6537971) gives 200,000 courses a year from 2018 to 2020, and then "
    "the number in each row. Infections averted are counted to 2030. Its baseline was not seen, so "
    "ours is the country's, from WHO's figures.",
)


# Fraser et al. (2018) found the courses that Scott County needs. Their results are for each 1,000
# people who inject, so the county's own number plays no part.
_INJECTORS = 1000
_RNA = 0.553  # They give this as chronic, and it is taken as everyone who has the virus.
_DEATHS_PER_YEAR = 0.0071
_FALL = 0.9
# Courses and services are assumed to begin after the baseline's year.
_FRASERS_YEARS = range(2016, 2031)
_COURSES = np.geomspace(35, 400, 8)  # Each draw is read between these, where it has fallen enough.
_SHARING = "injecting.sharing_probability"

_YEARS_OF_INJECTING = Range(5, 20, "Fraser 2018")
_CURE = Range(0.85, 0.95, "Fraser 2018")
_SETTLING_AT = Range(0.6, 0.9, "[A] it is rising, at a pace that was not seen")


def _scott_county(is_rising: bool, coverage: float, setting: Setting, draw: RangeDraw) -> Design:
    """Return the run of an epidemic that has no services until both begin at `coverage`."""
    setting = programmes.with_cure(setting, draw("Cure", _CURE))
    duration = draw("Years of injecting", _YEARS_OF_INJECTING)
    setting = with_values(setting, {"injecting.duration_years": duration})
    extra_deaths = _DEATHS_PER_YEAR - baseline.other_deaths_per_year(setting)
    keys = {
        "injecting.extra_deaths_per_year": extra_deaths,
        "figures.injector_incidence_ratio": 1.0,  # The source says what the trend is.
        "real_population": round(_INJECTORS / setting.survey.injecting_prevalence),
    }
    setting = with_values(setting, keys)
    settled = draw("Prevalence at which it would settle", _SETTLING_AT) if is_rising else _RNA
    sharing = programmes.starting_at(settled, setting).injecting.sharing_probability
    strategies = {
        f"{x:.0f} courses": Levers(
            direct_courses_per_year=x,
            direct_priority=("injectors",),
            retreat=True,
            needle_programme_coverage=coverage,
            opioid_therapy_coverage=coverage,
        )
        for x in _COURSES
    }
    start = programmes.starting_at(_RNA, setting)
    return Design(with_values(start, {_SHARING: sharing}), strategies)


def _courses_for_the_fall(results: Results) -> Terms:
    rna = results.years["injector_rna_prevalence"]
    return on_reaching(1 - _FALL, rna[..., -1] / rna[..., 0], _COURSES)


def _fraser(case: str, published: float, *, is_rising: bool, coverage: float = 0.0) -> Trial:
    """Return the trial of the yearly courses that one case needs."""
    return Trial(
        "Fraser 2018",
        SourceKind.MODEL,
        of_part(programmes.SETTING, _FRASERS_YEARS.start),
        partial(_scott_county, is_rising, coverage),
        _FRASERS_YEARS,
        [Claim(f"Courses a year per 1,000: {case}", _courses_for_the_fall, published)],
        f"This model of Scott County (PMC6211174) starts from {_RNA:.1%} of injectors infected. "
        "Its figure for a stable epidemic is a third of the first. These courses cut prevalence by "
        f"{_FALL:.0%} by {_FRASERS_YEARS[-1]}. The case with services is the rising one, with "
        f"needle programmes and opioid therapy at 50%. We tried {_COURSES[0]:.0f} to "
        f"{_COURSES[-1]:.0f} courses, so a range that ends there may go further.",
        f"Scott County, {case}",
    )


FRASER = (
    _fraser("rising", 159, is_rising=True),
    _fraser("with services", 89, is_rising=True, coverage=0.5),
    _fraser("stable", 159 / 3, is_rising=False),  # They give this as a third of the first.
)


# Aggarwal et al. (2017) found what treatment gains for patients.
_TREATED = "treat everyone"
AGGARWAL = Trial(
    "Aggarwal 2017",
    SourceKind.MODEL,
    of_part("aggarwal2017", 2017),
    giving({CURRENT: Levers(), _TREATED: Levers(direct_share_per_year=1)}),
    range(2017, 2018),
    [
        Claim("Years gained a person", gained("population_life_years", _TREATED), 8.02),
        Claim("Discounted QALYs gained", gained("population_qalys_discounted", _TREATED), 3.89),
        Claim("Cases of DC prevented", gained("decompensations", _TREATED, -1), 3625, 3400, 3850),
        Claim("Liver cancers prevented", gained("liver_cancers", _TREATED, -1), 2150, 1800, 2500),
        Claim("Liver deaths prevented", gained("liver_deaths", _TREATED, -1), 4275, 4000, 4550),
    ],
    "This model (PMC5435174) follows 10,000 patients in India, with no transmission.",
    is_drawn=False,
)
