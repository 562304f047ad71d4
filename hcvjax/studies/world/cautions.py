"""This module finds what a reader should be warned of, for all the countries or for each."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hcvjax._errors import listed
from hcvjax.schema.config import Config
from hcvjax.studies.world.country import Finished

_MOST_NAMED = 8


def _common(countries: Sequence[Finished]) -> list[str]:
    return [x for x in countries[0].warnings if all(x in y.warnings for y in countries)]


def table_of(countries: Sequence[Finished]) -> pd.DataFrame:
    """Return cautions.csv, without the warnings that every country has."""
    common = _common(countries)
    rows = []
    for own in countries:
        cautions = [x for x in own.warnings if x not in common]
        cautions += [f"\u201c{x}\u201d sets a lever below its current care." for x in own.cutting]
        rows += [(own.country.code, own.country.name, x) for x in cautions]
    return pd.DataFrame(rows, columns=["iso3", "country", "caution"])


def of_the_run(countries: Sequence[Finished], config: Config) -> Iterator[str]:
    """Yield the warnings that belong at the top of the report."""
    yield from _common(countries)
    if any(x.uses("direct_courses_per_year") for x in config.named_strategies.values()):
        yield (
            "Each country gets all of direct_courses_per_year, whatever its size; use "
            "direct_share_per_year to treat the same share everywhere."
        )
    for title in dict.fromkeys(title for x in countries for title in x.cutting):
        names = listed((x.country.name for x in countries if title in x.cutting), _MOST_NAMED)
        yield (
            f"\u201c{title}\u201d cuts current care, as one of its levers is lower, in {names}; "
            "raise that lever, or leave those countries out."
        )
