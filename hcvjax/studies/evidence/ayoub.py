"""This module records what Ayoub et al. (2019, PMC6537971) projected for treatment in Pakistan."""

from hcvjax.schema.levers import CURRENT, NO_CARE, Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import new_rules
from hcvjax.studies.evidence.claims import Claim, Reader, total
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.trial import Design, Kind, Trial, of_setting

_FIRST_COURSES = {2017: 0.0, 2018: 200e3, 2020: 200e3}
# Each scenario gives so many courses a year from 2021, and averts so many infections by 2030.
_AVERTED = {0.0: 126_221, 200e3: 301_259, 490e3: 568_869, 599e3: 675_640, 670e3: 750_547}
_YEARS = 15  # The run goes from Pakistan's survey of 2016 to the end of 2030.

_INFECTIONS = Range(0.47, 2.12, "[A] as a multiple of the shipped fit: that fit's interval", 1)
_CURE = Range(0.85, 0.968, "[A] from Fraser 2018's least to Zhuang 2021's most", 0.952)


def _name(courses: float) -> str:
    return f"then {courses:,.0f} courses a year"


def _design(setting: Setting, draw: Draw) -> Design:
    """Return the run of the scenarios in the shipped Pakistan, without its own care."""
    infections = draw("New infections at clinics", _INFECTIONS)
    keys = new_rules.for_a_country(setting, new_rules.PAKISTANS_PACE) | {
        "care": NO_CARE,
        "clinics.infection_probability": setting.clinics.infection_probability * infections,
        "cure.probability.f0_f3": draw("Cure", _CURE),
    }
    strategies = {CURRENT: Levers()} | {
        _name(x): Levers(direct_courses_per_year=_FIRST_COURSES | {2021: x}, retreat=True)
        for x in _AVERTED
    }
    return Design(of_setting(keys) | {"programme_years": _YEARS}, strategies)


def _averted(strategy: str) -> Reader:
    """Return a reader of the infections that a strategy averts."""
    return lambda results: total("infections")(results) - total("infections", strategy)(results)


AYOUB = Trial(
    "Ayoub 2019",
    Kind.MODEL,
    "pakistan",
    _design,
    [Claim(f"Infections averted, {_name(x)}", _averted(_name(x)), n) for x, n in _AVERTED.items()],
    shares_start=True,
    note=(
        "This model of Pakistan (PMC6537971) gives 200,000 courses a year from 2018 to 2020, and "
        "then the number in each row. Infections averted are counted to 2030."
    ),
)
