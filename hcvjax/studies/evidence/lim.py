"""Three projections of Lim et al. for Pakistan, which count as one source."""

from typing import Any

from hcvjax.outcomes.goals import FALLS
from hcvjax.schema.calibration import Measure
from hcvjax.schema.levers import CURRENT, Drive, Levers
from hcvjax.studies.evidence import settings
from hcvjax.studies.evidence.claims import (
    Claim,
    courses_needed,
    fall,
    in_year,
    productivity,
    productivity_in_the_years,
    ratio,
    total,
)
from hcvjax.studies.evidence.trial import SourceKind, Trial, giving

_PAKISTAN = settings.of_country(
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


def _trial(case: str, first_year: int, strategies: dict[str, Levers], claims: list[Claim]) -> Trial:
    """Return a trial whose inputs are held still, as no one draw has deaths enough for a goal."""
    return Trial(
        "Lim et al.",
        SourceKind.MODEL,
        _PAKISTAN,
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
    return _trial("Lim 2018", 2016, scenarios, claims)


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
    return _trial("Lim 2020", 2018, {name: strategy}, claims)


def _lim_productivity() -> Trial:
    """Return the gain from meeting WHO's goals, for which Lim 2018's courses stand in."""
    name = "elimination"
    theirs = 1.30e9, 0.94e9, 1.72e9
    claims = [
        Claim("Productivity gain by 2030, US$", productivity_in_the_years(name), *theirs),
        Claim("Productivity gain over whole lives", productivity(name), *theirs, is_judged=False),
    ]
    strategy = Levers(direct_courses_per_year=880e3, retreat=True)
    trial = _trial("Lim's investment case", 2018, {name: strategy}, claims)
    counts = (Measure(outcome="rna_prevalence", year=x, from_age_years=15) for x in trial.years)
    return trial._replace(by_age=tuple(counts))


LIM_2018 = _lim_2018()
LIM_2020 = _lim_2020()
LIM_PRODUCTIVITY = _lim_productivity()
