"""Record the courses that Fraser et al. (2018, PMC6211174) found Scott County needs.

Their results are for each 1,000 people who inject, so the county's own number plays no part.
"""

from functools import partial

import numpy as np

from hcvjax.countries import baseline
from hcvjax.outcomes.results import Results
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import programmes, settings
from hcvjax.studies.evidence.claims import Claim, Terms, on_reaching
from hcvjax.studies.evidence.trial import Design, Range, RangeDraw, SourceKind, Trial

_INJECTORS = 1000
_RNA = 0.553  # They give this as chronic, and it is taken as everyone who has the virus.
_DEATHS_PER_YEAR = 0.0071
_FALL = 0.9
_YEARS = range(2016, 2031)  # Courses and services are assumed to begin after the baseline's year.
_COURSES = np.geomspace(35, 400, 8)  # Each draw is read between these, where it has fallen enough.
_SHARING = "injecting.sharing_probability"

_YEARS_OF_INJECTING = Range(5, 20, "Fraser 2018")
_CURE = Range(0.85, 0.95, "Fraser 2018")
_SETTLING_AT = Range(0.6, 0.9, "[A] it is rising, at a pace that was not seen")


def _design(is_rising: bool, coverage: float, setting: Setting, draw: RangeDraw) -> Design:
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


def _courses_needed(results: Results) -> Terms:
    rna = results.years["injector_rna_prevalence"]
    return on_reaching(1 - _FALL, rna[..., -1] / rna[..., 0], _COURSES)


def _trial(case: str, published: float, *, is_rising: bool, coverage: float = 0.0) -> Trial:
    """Return the trial of the yearly courses that one case needs."""
    return Trial(
        "Fraser 2018",
        SourceKind.MODEL,
        settings.of_part(programmes.SETTING, _YEARS.start),
        partial(_design, is_rising, coverage),
        _YEARS,
        [Claim(f"Courses a year per 1,000: {case}", _courses_needed, published)],
        f"This model of Scott County (PMC6211174) starts from {_RNA:.1%} of injectors infected. "
        "Its figure for a stable epidemic is a third of the first. These courses cut prevalence by "
        f"{_FALL:.0%} by {_YEARS[-1]}. The case with services is the rising one, with needle "
        f"programmes and opioid therapy at 50%. We tried {_COURSES[0]:.0f} to {_COURSES[-1]:.0f} "
        "courses, so a range that ends there may go further.",
        f"Scott County, {case}",
    )


FRASER = (
    _trial("rising", 159, is_rising=True),
    _trial("with services", 89, is_rising=True, coverage=0.5),
    _trial("stable", 159 / 3, is_rising=False),  # They give this as a third of the first.
)
