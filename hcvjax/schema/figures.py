"""These keys hold the real counts to which a setting's survey and rates are fitted."""

from typing import Annotated, Self

from pydantic import model_validator

from hcvjax.schema.calibration import Correlation, is_a_correlation
from hcvjax.schema.fields import About, Section, Share, part
from hcvjax.schema.quantities import Kind, Quantity

_MOST_PEOPLE = 1e11
People = Annotated[float, Quantity(Kind.COUNT, "real people", high=_MOST_PEOPLE)] | None
PeopleAYear = Annotated[float, Quantity(Kind.COUNT, "real people a year", high=_MOST_PEOPLE)] | None


class Figures(Section):
    """Each count describes the survey's year. One that is None is not used."""

    infected: Annotated[People, About("Number infected")] = None
    new_infections: Annotated[PeopleAYear, About("New infections")] = None
    deaths: Annotated[PeopleAYear, About("Deaths from hepatitis C")] = None
    injectors: Annotated[People, About("Number who inject")] = None
    treated_before: Annotated[People, About("Treated earlier, whom WHO's goals count too")] = None
    injector_incidence_ratio: Annotated[
        float,
        Quantity(Kind.RATIO, high=100),
        About("Incidence among people who inject, over that which keeps their prevalence level"),
    ] = 1.0
    earlier_infections_ratio: Annotated[
        float,
        Quantity(Kind.RATIO, low=0.01, high=100),
        About("Infections in each past decade, over those in the next"),
    ] = 1.0
    share_from_injecting: Annotated[
        Share, About("New infections from injecting, where the other figures disagree")
    ] = 0.436


class Correlated(Section):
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
