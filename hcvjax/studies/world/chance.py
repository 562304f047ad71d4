"""This module takes chance out of the few outcomes that the world keeps of a country."""

import numpy as np

from hcvjax.outcomes.chance import Chance, Outcome
from hcvjax.outcomes.prices import CARE
from hcvjax.outcomes.real import RealOutcomes, Values
from hcvjax.setup.experiment import first_attempts

YEARLY = ("chronic_infections", "infections", "liver_deaths", "treatments")
# This gives the counts behind each total, and the yearly count that it is in proportion to.
_BEHIND = {
    "infections_averted": (("infections_averted",), "infections"),
    "liver_deaths_averted": (("liver_deaths_averted",), "liver_deaths"),
    "injecting_deaths_averted": (("injecting_deaths_averted",), "infections"),
    **dict.fromkeys(
        ("dalys", "qalys", "worth_of_health"),
        (("liver_deaths_averted", "injecting_deaths_averted"), "liver_deaths"),
    ),
    **dict.fromkeys(
        ("extra_courses", "net_cost antivirals", "extra_programme_spending antivirals"),
        (("extra_courses",), "chronic_infections"),
    ),
    **dict.fromkeys(
        ("extra_care_spending", *(f"net_cost {x}" for x in CARE)),
        (("liver_deaths_averted",), "liver_deaths"),
    ),
}
NEEDED = (*YEARLY, *_BEHIND, "net_cost", "extra_programme_spending", "ask")


def without_chance(real: RealOutcomes) -> Values:
    """Return the outcomes with chance taken out of each draw. Their means stay as they are."""
    experiment = real.experiment
    setting = experiment.config.setting
    counts = {k: x * setting.people.size / setting.real_population for k, x in real.values.items()}
    chance = Chance(experiment, first_attempts(experiment.replications), counts)
    found = chance.out_of({x: Outcome(real[x], (counts[x],)) for x in YEARLY})
    found |= chance.out_of(
        {
            name: Outcome(real[name], tuple(counts[x] for x in behind), found[like][:, 0].sum(-1))
            for name, (behind, like) in _BEHIND.items()
        }
    )
    for whole in ("net_cost", "extra_programme_spending"):
        parts = [x - real[name] for name, x in found.items() if name.startswith(f"{whole} ")]
        found[whole] = real[whole] + np.sum(parts, axis=0)
    return found | {
        "ask": real["ask"],  # It keeps the chance in its courses, which widens its range a little.
        "budget_change": found["extra_programme_spending"] + found["extra_care_spending"],
        "net_benefit": found["worth_of_health"] - found["net_cost"],
    }
