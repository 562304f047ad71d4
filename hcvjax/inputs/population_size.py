"""This module chooses enough people for injectors and rare events, if the size is `auto`."""

import math

from hcvjax._errors import HcvjaxError
from hcvjax.schema.setting import Setting

AUTO = "auto"
FEWEST_PEOPLE = 40_000
# A run's time follows the people who inject or are infected. Where one of the two needs below
# would bring more than this many of those, it gives way, but not below the size that follows.
_MOST_FOLLOWED = 100_000
_ALWAYS_ALLOWED = 2_000_000
_MOST_PEOPLE = 50_000_000  # With the births of a long run, so many still fit in 32-bit counts.
_ROUNDED_TO = 10_000
_INJECTORS = 400  # Among a few dozen, treatment can end their epidemic by chance.
_VIRAEMIC = 5_000  # So many give some tens of liver deaths a year.


def chosen_for(setting: Setting) -> tuple[int, str]:
    """Return the size, and a sentence that says what it holds."""
    if setting.start != "survey":
        raise HcvjaxError(
            "setting.people.size: a burn-in's epidemic depends on its size, so auto needs a survey "
            "start; give a number"
        )
    survey = setting.survey
    ages = setting.people.age_table
    viraemic = survey.mean_rna_prevalence(ages.from_age_years, ages.shares)
    injecting = survey.injecting_prevalence
    needs = [
        count / share for count, share in ((_INJECTORS, injecting), (_VIRAEMIC, viraemic)) if share
    ]
    wanted = math.ceil(round(max([FEWEST_PEOPLE, *needs])) / _ROUNDED_TO) * _ROUNDED_TO
    affordable = _MOST_FOLLOWED / max(viraemic + injecting, 1 / _MOST_PEOPLE)
    allowed = max(int(affordable) // _ROUNDED_TO * _ROUNDED_TO, _ALWAYS_ALLOWED)
    size = min(wanted, allowed, _MOST_PEOPLE, setting.real_population)
    return size, (
        f"Chose {size:,} simulated people, of whom about {size * injecting:,.0f} inject and "
        f"{size * viraemic:,.0f} are infected"
    )
