"""Record what Ayoub et al. (2019, PMC6537971) projected for treatment in Pakistan."""

from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.studies.evidence import settings
from hcvjax.studies.evidence.claims import Claim, Reader, total
from hcvjax.studies.evidence.trial import SourceKind, Trial, giving

_YEARS = range(2018, 2031)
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
    settings.of_country("Pakistan", _YEARS.start),
    giving({CURRENT: Levers()} | _SCENARIOS),
    _YEARS,
    [Claim(f"Infections averted, {_name(x)}", _averted(_name(x)), n) for x, n in _AVERTED.items()],
    "This model of Pakistan (PMC6537971) gives 200,000 courses a year from 2018 to 2020, and then "
    "the number in each row. Infections averted are counted to 2030. Its baseline was not seen, so "
    "ours is the country's, from WHO's figures.",
)
