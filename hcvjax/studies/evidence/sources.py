"""This module records the four sources that version 0.3 released. None of them is fitted."""

from typing import Any, NamedTuple

from hcvjax.outcomes.goals import FALLS
from hcvjax.schema.calibration import Measure
from hcvjax.schema.levers import Drive, Levers
from hcvjax.studies.evidence.claims import (
    Claim,
    courses_needed,
    fall,
    gained,
    in_year,
    ratio,
    total,
)
from hcvjax.studies.evidence.experiments import (
    Change,
    adults_die_evenly,
    cure_ends_liver_risk,
    no_cure_in_dc,
    no_emigration,
    one_wait_for_cirrhosis,
    risk_in_proportion,
    together,
    twice_the_cirrhosis,
)
from hcvjax.studies.evidence.trial import Kind

# Polaris reports these courses for Georgia.
GEORGIAS_COURSES = dict(enumerate((6e3, 21595.0, 15034.0, 10272.0, 12379.0, 8515.0, 3957.0), 2015))


class Source(NamedTuple):
    """A source is one publication, with the run that mirrors it and the results that it claims."""

    name: str
    setting: str
    keys: dict[str, Any]  # The run's configuration takes these values.
    strategies: dict[str, Levers]
    claims: list[Claim]
    experiments: dict[str, Change]
    by_age: tuple[Measure, ...] = ()
    kind: Kind = Kind.MODEL


def _fewer_risks(share: float, **more: Any) -> Levers:
    """Return levers that cut the risk by `share`, both at clinics and from needles.

    The run gives opioid therapy a risk ratio of 0, so its coverage is the fall at needles.
    """
    return Levers(clinic_risk_reduction=share, opioid_therapy_coverage=share, **more)


def _lim_2018() -> Source:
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

    keys = {"programme_years": 15, "setting.injecting.opioid_therapy_risk_ratio": 0.0}
    experiments: dict[str, Change] = {
        "Risk in proportion to prevalence": risk_in_proportion,
        "No emigration": no_emigration,
        "Adults die at one rate": adults_die_evenly,
        "Twice the cirrhosis": twice_the_cirrhosis,
        "One wait for cirrhosis": one_wait_for_cirrhosis,
        "No cure in decompensation": no_cure_in_dc,
    }
    experiments["Those six"] = together(*experiments.values())
    experiments["A cure ends liver risk"] = cure_ends_liver_risk
    return Source("Lim 2018", "lim2018", keys, scenarios, claims, experiments)


def _lim_2020() -> Source:
    """Return the projections of Lim et al. (2020) for screening in Pakistan."""
    name = "screening"
    strategy = Levers(drives={"everyone": Drive(share_per_year=0.062)}, start_probability=0.8)
    now, then = (in_year("incidence_per_person_year", x, name) for x in (2030, 2017))
    claims = [
        Claim("Screened a year", total("antibody_tests", name, per_year=True), 13.8e6),
        Claim("Treated a year", total("treatments", name, per_year=True), 350e3),
        Claim("Fall in incidence by 2030", fall(now, then), 0.265, 0.225, 0.307, is_share=True),
    ]
    experiments: dict[str, Change] = {
        "Risk in proportion to prevalence": risk_in_proportion,
        "No emigration": no_emigration,
        "Adults die at one rate": adults_die_evenly,
    }
    experiments["Those three"] = together(*experiments.values())
    keys = {"start_year": 2018, "programme_years": 13}
    return Source("Lim 2020", "lim2020", keys, {name: strategy}, claims, experiments)


def _georgia() -> Source:
    """Return Georgia's courses from 2015 on, and what its survey of 2021 found."""
    name = "programme"
    claims = [
        Claim(
            "Adults with RNA in 2021",
            in_year("rna_prevalence", 2021, name, 18),
            0.018,
            0.013,
            0.024,
            is_share=True,
        ),
        Claim(
            "Adults with antibodies in 2021",
            in_year("antibody_prevalence", 2021, name, 18),
            0.068,
            is_share=True,
        ),
    ]
    experiments: dict[str, Change] = {
        "No new infections": lambda _: {"clinics.infection_probability": 0.0},
        "The first survey's lower bound": lambda _: {"survey.rna_prevalence": (0, 0.046)},
    }
    adults = Measure(outcome="rna_prevalence", year=2021, from_age_years=18)
    strategies = {name: Levers(direct_courses_per_year=GEORGIAS_COURSES, retreat=True)}
    keys = {"programme_years": len(GEORGIAS_COURSES)}
    return Source(
        "Georgia", "georgia2015", keys, strategies, claims, experiments, (adults,), Kind.OBSERVATION
    )


def _aggarwal() -> Source:
    """Return what Aggarwal et al. (2017) found that treatment gains for a cohort of patients."""
    name = "treat everyone"
    claims = [
        Claim("Years gained a person", gained("population_life_years", name), 8.02),
        Claim(
            "Discounted QALYs gained a person", gained("population_qalys_discounted", name), 3.89
        ),
        Claim("Decompensations prevented", gained("decompensations", name, -1), 3625, 3400, 3850),
        Claim("Liver cancers prevented", gained("liver_cancers", name, -1), 2150, 1800, 2500),
        Claim("Liver deaths prevented", gained("liver_deaths", name, -1), 4275, 4000, 4550),
    ]
    experiments: dict[str, Change] = {
        "The paper's utilities": lambda _: {
            "utilities.by_stage.f0_f3": 0.63,
            "utilities.by_stage.f4": 0.56,
        },
        "A cure ends liver risk": cure_ends_liver_risk,
    }
    strategies = {name: Levers(direct_share_per_year=1)}
    return Source(
        "Aggarwal 2017", "aggarwal2017", {"programme_years": 1}, strategies, claims, experiments
    )


LIM_2018 = _lim_2018()
LIM_2020 = _lim_2020()
GEORGIA = _georgia()
AGGARWAL = _aggarwal()
SOURCES = (LIM_2018, LIM_2020, GEORGIA, AGGARWAL)
