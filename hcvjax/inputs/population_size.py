"""This module chooses enough people for injectors and rare events, if the size is `auto`."""

import math

from hcvjax._errors import HcvjaxError
from hcvjax.schema.setting import Setting

AUTO = "auto"
FEWEST_PEOPLE = 40_000
_MOST_PEOPLE = 2_000_000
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
    size = min(wanted, _MOST_PEOPLE, setting.real_population)
    return size, (
        f"Chose {size:,} simulated people, of whom about {size * injecting:,.0f} inject and "
        f"{size * viraemic:,.0f} are infected"
    )
