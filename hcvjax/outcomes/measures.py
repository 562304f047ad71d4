"""Give what a survey or a register would find in a calendar year."""

from collections.abc import Iterable

import numpy as np
from jaxtyping import Float

from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.schema.calibration import COUNTS, Measure
from hcvjax.schema.config import Config

_COUNTED_BY_AGE = {"antibody_prevalence": "antibody", "rna_prevalence": "viraemic"}


def row_of(config: Config, year: int) -> int:
    """Return the year of the programme that ends with a calendar year."""
    assert config.first_calendar_year
    return year - config.first_calendar_year + 1


def rows_by_age(config: Config, measures: Iterable[Measure]) -> tuple[int, ...]:
    """Return the programme's years in which people must be counted by age for these measures."""
    return tuple(sorted({row_of(config, x.year) for x in measures if x.is_by_age}))


def measured(results: Results, measure: Measure) -> Float[np.ndarray, "replications policies"]:
    """Return a measure's value in each replication and policy. Counts are of real people."""
    row = row_of(results.experiment.config, measure.year)
    name = measure.outcome
    if measure.is_by_age:
        assert results.by_age is not None
        people = results.by_age[:, :, results.experiment.years_by_age.index(row)]
        people = people[..., measure.from_age_years : measure.to_age_years]
        return share(people[_COUNTED_BY_AGE[name]].sum(axis=-1), people["alive"].sum(axis=-1))
    year = results.years[:, :, row]
    if name == "incidence_per_person_year":
        return share(year["infections"], year["population"])
    if name == "chronic_infections":
        values = year["cascade_infected"] - year["cascade_cured"]
    else:
        values = year[name]
    return np.asarray(
        values * results.real_people_per_simulated[:, None] if name in COUNTS else values
    )
