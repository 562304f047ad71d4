"""Keys that hold the real counts to which a setting's survey and rates are fitted."""

from typing import Annotated, Self

from pydantic import model_validator

from hcvjax.schema.calibration import Correlation, is_a_correlation
from hcvjax.schema.fields import About, KeyGroup, Share, part
from hcvjax.schema.quantities import Kind, Quantity

_MOST_PEOPLE = 1e11
RealPeople = Annotated[float, Quantity(Kind.COUNT, "real people", high=_MOST_PEOPLE)] | None
PeopleAYear = Annotated[float, Quantity(Kind.COUNT, "real people a year", high=_MOST_PEOPLE)] | None
PositiveRatio = Annotated[float, Quantity(Kind.RATIO, low=0.01, high=100)]


class Figures(KeyGroup):
    """Each count describes the survey's year. One that is None is not used."""

    infected: Annotated[RealPeople, About("Number infected")] = None
    new_infections: Annotated[PeopleAYear, About("New chronic infections")] = None
    deaths: Annotated[PeopleAYear, About("Deaths from hepatitis C")] = None
    injectors: Annotated[RealPeople, About("Number who inject drugs")] = None
    treated_before: Annotated[RealPeople, About("Treated before the survey")] = None
    courses: Annotated[PeopleAYear, About("Courses under current care")] = None
    newly_diagnosed_share: Annotated[
        Share, About("Of those courses, the share that go to the newly diagnosed")
    ] = 0.5
    cured_cirrhosis_ratio: Annotated[
        PositiveRatio | None,
        About("Odds of cirrhosis among those cured before, over the infected's"),
    ] = None
    older_prevalence_ratio: Annotated[
        PositiveRatio | None, About("Prevalence from 45, over that at 18 to 44")
    ] = None
    clinic_infections_per_infected: Annotated[
        Annotated[float, Quantity(Kind.RATE, "a year", high=10)] | None,
        About("New chronic infections at clinics, for each person infected"),
    ] = None
    injector_incidence_ratio: Annotated[
        float,
        Quantity(Kind.RATIO, high=100),
        About("Incidence among people who inject drugs, over that which keeps prevalence level"),
    ] = 1.0
    earlier_infections_ratio: Annotated[
        PositiveRatio, About("Infections in each past decade, over those in the next")
    ] = 1.0
    share_from_injecting: Annotated[
        Share, About("New infections from injecting, where the clinics have no figure")
    ] = 0.436


class Correlated(KeyGroup):
    """The normal scores from which these keys' intervals are drawn have these correlations."""

    keys: Annotated[tuple[str, ...], part("keys")]
    matrix: Annotated[tuple[tuple[Correlation, ...], ...], part("correlations")]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if not is_a_correlation(self.matrix, len(self.keys)):
            raise ValueError(
                "keys and matrix do not describe one distribution; give a row and a column for "
                "each key, or set correlation to null"
            )
        return self
