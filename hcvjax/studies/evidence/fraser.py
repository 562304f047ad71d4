"""This module records the courses that Fraser et al. (2018, PMC6211174) found Scott County needs.

Their results are for each 1,000 people who inject, so the county's own number plays no part.
"""

from functools import partial

import numpy as np

from hcvjax.countries import baseline
from hcvjax.outcomes.results import Results
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import programmes, sourced
from hcvjax.studies.evidence.claims import Claim, Terms
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.trial import Design, Kind, Trial, of_setting

_INJECTORS = 1000
_RNA = 0.553  # They give this as chronic, and it is taken as everyone who has the virus.
_DEATHS_PER_YEAR = 0.0071
_FALL = 0.9
_FIRST_YEAR = 2016  # Courses and services are assumed to begin in the year after the baseline.
_LAST_YEAR = 2030
_COURSES_SEARCHED = (20, 640)

_YEARS_OF_INJECTING = Range(5, 20, "Fraser 2018")
_SETTLING_AT = Range(0.6, 0.9, "[A] it is rising, at a pace that was not seen")


def _design(is_rising: bool, coverage: float, setting: Setting, draw: Draw) -> Design:
    """Return the run of an epidemic that has no services until both begin at `coverage`."""
    duration = draw("Years of injecting", _YEARS_OF_INJECTING)
    rules = {
        "injecting.duration_years": duration,
        "injecting.extra_deaths_per_year": _DEATHS_PER_YEAR
        - baseline.other_deaths_per_year(setting),
    }
    setting = with_values(setting, rules)
    if coverage:
        setting = programmes.with_harm_reduction(setting, draw)
    settled = draw("Prevalence at which it would settle", _SETTLING_AT) if is_rising else _RNA
    level = baseline.level(setting, settled, 1 / duration + _DEATHS_PER_YEAR)
    start = baseline.rising(setting, _RNA, level)
    keys = programmes.start_keys(setting, start, draw("Cure", sourced.CURE), coverage=0) | {
        "survey.year": _FIRST_YEAR,
        "real_population": round(_INJECTORS / setting.survey.injecting_prevalence),
    }
    levers = Levers(
        direct_priority=("injectors",),
        retreat=True,
        needle_programme_coverage=coverage,
        opioid_therapy_coverage=coverage,
    )
    years = {"programme_years": _LAST_YEAR - _FIRST_YEAR + 1}
    return Design(of_setting(keys) | years, {programmes.PROGRAMME: levers})


def _has_fallen(results: Results) -> Terms:
    """Return whether prevalence among injectors has fallen far enough, in each replication."""
    rna = results.years["injector_rna_prevalence"][:, -1]
    return np.asarray(rna[:, -1] <= (1 - _FALL) * rna[:, 0], float)


def _trial(case: str, published: float, *, is_rising: bool, coverage: float = 0.0) -> Trial:
    """Return the search for the yearly courses that one case needs."""
    return Trial(
        "Fraser 2018",
        Kind.MODEL,
        programmes.SETTING,
        partial(_design, is_rising, coverage),
        [Claim(f"Courses a year per 1,000: {case}", _has_fallen, published)],
        shares_start=True,
        search=_COURSES_SEARCHED,
        note=(
            f"This model of Scott County (PMC6211174) starts from {_RNA:.1%} of injectors "
            "infected. Its figure for a stable epidemic is a third of the first. "
            f"These courses cut prevalence by {_FALL:.0%} by {_LAST_YEAR}. The case with services "
            "is the rising one, with needle programmes and opioid therapy at 50%. The search stops "
            f"near {_COURSES_SEARCHED[1]} courses, so a range that ends there may go higher."
        ),
    )


FRASER = (
    _trial("rising", 159, is_rising=True),
    _trial("with services", 89, is_rising=True, coverage=0.5),
    _trial("stable", 159 / 3, is_rising=False),  # They give this as a third of the first.
)
