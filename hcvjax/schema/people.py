"""Keys that say who lives in a setting: their number, ages, births and deaths."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from hcvjax.schema.fields import About, Age, Ages, AllAges, KeyGroup, Ratio, Text, part, same_length
from hcvjax.schema.levers import Lever
from hcvjax.schema.quantities import Kind, Quantity, count
from hcvjax.tables.request import (
    LifeTableUnit,
    checked_columns,
    checked_header_row,
    checked_where,
    text_of,
)

_FEWEST_BIRTHS_PER_1000 = 0.1  # A lower figure was surely meant as births a person.


def _per_1000(births: Lever) -> Lever:
    for rate in births.values() if isinstance(births, dict) else [births]:
        if 0 < rate < _FEWEST_BIRTHS_PER_1000:
            raise ValueError(f"{rate:g} looks like a rate a person; write {rate * 1000:g}")
    return births


def _period(value: object) -> object:
    """Give back the text of a month such as 2024.06, which the command line takes for a number."""
    return text_of(value) if isinstance(value, float) else value


class TableFile(KeyGroup):
    """Keys that name a table's file, and say how to read it."""

    # A run is known by the numbers that the file gave, and not by where it lay.
    file: Annotated[Text | None, About("file", continues_label=True, changes_results=False)]
    location: Annotated[Text | None, part("place")]
    year: Annotated[Annotated[Text, BeforeValidator(_period)] | None, part("year")]
    sex: Annotated[Text | None, part("sex")]
    sheet: Annotated[Text | None, part("sheet")]
    encoding: Annotated[Text | None, part("encoding")]
    header_row: Annotated[int | None, BeforeValidator(checked_header_row), part("header")] = None
    columns: Annotated[dict[str, str] | None, BeforeValidator(checked_columns), part("columns")] = (
        None
    )
    where: Annotated[
        dict[str, tuple[str, ...]] | None, BeforeValidator(checked_where), part("rows kept")
    ] = None
    allow_unusual: Annotated[bool | None, part("unusual figures are accepted")] = None


class AgeBands(TableFile):
    from_age_years: Annotated[Ages, part("first age of each band")]
    shares: Annotated[tuple[Ratio, ...], part("people in each band, in proportion")]

    @model_validator(mode="after")
    def _has_people(self) -> Self:
        same_length(self, "from_age_years", "shares")
        if sum(self.shares) == 0:
            raise ValueError("the shares are all 0; give some band a share")
        return self


class HazardBands(TableFile):
    unit: Annotated[LifeTableUnit | None, part("unit of the file's values")]
    from_age_years: Annotated[AllAges, part("first age of each band")]
    hazard_per_year: Annotated[
        tuple[Annotated[float, Quantity(Kind.RATE, "a year", high=20)], ...],
        part("hazard of death in each band"),
    ]

    @model_validator(mode="after")
    def _has_every_band(self) -> Self:
        same_length(self, "from_age_years", "hazard_per_year")
        return self


# Each table has these two lists, which its file fills in. Its other keys say how to read the file.
TABLE_LISTS = {
    "life_table": ("from_age_years", "hazard_per_year"),
    "age_table": ("from_age_years", "shares"),
}
READING_KEYS = {
    "life_table": (*TableFile.model_fields, "unit"),
    "age_table": tuple(TableFile.model_fields),
}


class People(KeyGroup):
    size: Annotated[int, count(10, 10**12), About("Simulated people at the start")]
    births_per_1000_per_year: Annotated[
        Lever,
        Quantity(Kind.RATE, "a year, per 1,000 people", high=100).or_path(),
        AfterValidator(_per_1000),
        About("Births"),
    ]
    max_age_years: Annotated[Age, About("Age that nobody passes")]
    age_table: Annotated[AgeBands, About("Age table")]
    life_table: Annotated[HazardBands, About("Life table")]

    @model_validator(mode="after")
    def _someone_is_young_enough(self) -> Self:
        bands = zip(self.age_table.from_age_years, self.age_table.shares, strict=True)
        if all(age >= self.max_age_years for age, share in bands if share):
            raise ValueError("max_age_years is below every band of age_table; raise it")
        return self
