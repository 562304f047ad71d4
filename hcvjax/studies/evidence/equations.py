"""These equations follow the expected numbers of people who inject, to fit inputs with.

They turn a figure such as the share ever treated into rates of treatment, and find the first
prevalence that leads to a later baseline. Every prediction comes from the simulation instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

from hcvjax.countries.baseline import Baseline, outlasting_acute
from hcvjax.countries.first_year import meeting_a_carrier
from hcvjax.schema.setting import Setting

_STEPS_PER_YEAR = 24  # No rate moves more than a tenth of its people in so short a step.


class Year(NamedTuple):
    """This holds one calendar year's rates for people who inject."""

    courses: float  # This is the rate of courses among the chronically infected.
    cure: float  # A course cures with this chance.
    leaving: float
    relative_risk: float  # This is the risk from needles, as a multiple of the baseline's.


class Compartments(NamedTuple):
    """These are numbers of people who inject, as multiples of all those on day 0."""

    susceptible: float
    acute: float
    chronic: float
    # These three are the parts of the first three who have never had a course.
    untreated_susceptible: float
    untreated_acute: float
    untreated_chronic: float
    ever_treated: float

    @property
    def rna(self) -> float:
        return (self.acute + self.chronic) / (self.susceptible + self.acute + self.chronic)

    @property
    def treated_of_eligible(self) -> float:
        """Return the share ever treated, of those who are chronic or were ever treated."""
        return self.ever_treated / (self.ever_treated + self.untreated_chronic)


def followed(
    setting: Setting, start: Baseline, years: Sequence[Year], until: float
) -> Compartments:
    """Return the injectors `until` years after the start, before which courses were as at first."""
    clearance = setting.disease.clearance_probability
    outlasting = outlasting_acute(setting, start.leaving)
    resolving = start.leaving * outlasting / (1 - outlasting)  # Acute infection ends at this rate.
    liver_deaths = start.mix.liver_deaths_per_year
    risk_of_a_carrier = start.infection / meeting_a_carrier(setting.injecting, start.rna)

    def change(now: Compartments, year: Year) -> tuple[float, ...]:
        """Return how fast each number changes, apart from the people who leave."""
        infection = risk_of_a_carrier * meeting_a_carrier(setting.injecting, now.rna)
        infection *= year.relative_risk
        cures = year.courses * year.cure * now.chronic
        first_courses = year.courses * now.untreated_chronic
        infected = infection * now.susceptible
        untreated_infected = infection * now.untreated_susceptible
        resolved = resolving * now.acute
        untreated_resolved = resolving * now.untreated_acute
        return (
            start.joining - infected + clearance * resolved + cures,
            infected - resolved,
            (1 - clearance) * resolved - cures - liver_deaths * now.chronic,
            start.joining - untreated_infected + clearance * untreated_resolved,
            untreated_infected - untreated_resolved,
            (1 - clearance) * untreated_resolved
            - first_courses
            - liver_deaths * now.untreated_chronic,
            first_courses,
        )

    # On day 0 the treated are all taken to be free of the virus.
    treated = start.chronic * years[0].courses / start.leaving
    everyone = 1 - start.rna, start.acute, start.chronic
    now = Compartments(*everyone, 1 - start.rna - treated, start.acute, start.chronic, treated)
    for step in range(round(until * _STEPS_PER_YEAR)):
        year = years[step // _STEPS_PER_YEAR]
        pairs = zip(now, change(now, year), strict=True)
        now = Compartments(*(x + (by - year.leaving * x) / _STEPS_PER_YEAR for x, by in pairs))
    return now
