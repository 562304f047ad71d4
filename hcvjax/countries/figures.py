"""This module reads a country's figures from conf/data/countries/.

Where a figure is blank, those of the country's neighbours stand in.
"""

import csv
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from statistics import median
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, closest
from hcvjax._files import CONF
from hcvjax.tables import countries as names
from hcvjax.tables.cells import plain

YEAR = 2022  # WHO's report of 2024 describes this year.
Row = dict[str, str]
UN = "UN World Population Prospects 2024 (CC BY 3.0 IGO)"
WHO = "WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute"


class Figure(NamedTuple):
    value: float
    source: str
    is_filled_in: bool = False  # The country has no figure, so this one is from other countries.


class Bands(NamedTuple):
    """This holds a value for each band of ages."""

    from_age_years: list[int]
    values: list[float]
    source: str


@cache
def _table(name: str) -> dict[str, Row]:
    """Return the rows of a shipped table, by the value in their first column."""
    lines = (CONF / f"data/countries/{name}.csv").read_text(encoding="utf-8").splitlines()
    return {next(iter(row.values())): row for row in csv.DictReader(lines[1:])}


def with_who_figures() -> list[str]:
    """Return the codes of the countries that WHO's table covers."""
    return list(_table("who"))


def names_by_code() -> dict[str, str]:
    return {code: row["name"] for code, row in _table("places").items()}


class Country:
    """This gives the figures of one country, which is found by its name or its ISO code."""

    def __init__(self, name: str) -> None:
        places = _table("places")
        by_name = {name: code for code, name in names_by_code().items()}
        # The UN qualifies some names, as in "Micronesia (Fed. States of)", and users do not.
        by_short_name = {plain(name.partition(" (")[0]): code for name, code in by_name.items()}
        by_short_name |= {plain(name): code for name, code in by_name.items()}
        code = name.upper() if name.upper() in places else by_name.get(name)
        code = code or names.by_code(name) or names.by_name(name) or by_short_name.get(plain(name))
        if code not in places:
            remedy = "give its English name or its ISO code, such as Nigeria or NGA"
            if close := closest(name.title(), by_name):
                remedy = f"did you mean {close}?"
            raise HcvjaxError(f"country: no figures are held for {name}; {remedy}")
        self.code = code
        self._place = places[code]
        self._who = _table("who").get(code, {})
        self.name = self._place["name"]
        self.population = int(self._place["population_2022"])
        self.births_per_1000 = float(self._place["births_per_1000_2023"])
        self._neighbours = [
            x for x, row in places.items() if row["region"] == self._place["region"]
        ]

    @property
    def infected(self) -> float | None:
        """Return how many live with hepatitis C, or None if WHO has no figures for the country."""
        return float(self._who["living_with_hcv"]) if self._who else None

    def death_rates(self) -> Bands:
        return _added([_table("death_rates")[self.code]], f"{UN}: projected for 2025-2030")

    def ages(self) -> Bands:
        """Return the thousands of people in each band of ages, or its region's if it has none."""
        table = _table("ages")
        source = "UN World Population Prospects 2022 (CC BY 3.0 IGO)"
        if self.code in table:
            return _added([table[self.code]], f"{source}: thousands")
        rows = [table[x] for x in self._neighbours if x in table] or list(table.values())
        return _added(rows, f"[A] those of its region, as it has none of its own; {source}")

    def gdp_usd_per_person(self) -> Figure:
        if own := self._place["gdp_usd_per_person"]:
            return Figure(float(own), f"GDP a person in {self._place['gdp_year']} (World Bank)")
        others = [_table("places")[x]["gdp_usd_per_person"] for x in self._neighbours]
        return Figure(
            median(map(float, filter(None, others))), "the median GDP a person of its region", True
        )

    def share(self, column: str) -> Figure:
        """Return a share from a column of WHO's table."""
        return self._own_or_usual(column, lambda row: float(row[column]))

    def per_infected(self, column: str) -> Figure:
        """Return a count from a column of WHO's table, divided by the number infected."""
        return self._own_or_usual(
            column, lambda row: float(row[column]) / float(row["living_with_hcv"])
        )

    def regional(self, column: str) -> Figure:
        """Return a figure of the country's WHO region, or the median region's if it has none."""
        regions = _table("who_regions")
        if region := self._who_region():
            return Figure(float(regions[region][column]), f"{WHO}: {region}")
        return Figure(
            median(float(x[column]) for x in regions.values()), f"the median region in {WHO}", True
        )

    def _own_or_usual(self, column: str, value: Callable[[Row], float]) -> Figure:
        """Return the country's own figure, or else the median of its region or of the world."""
        if self._who.get(column):
            return Figure(value(self._who), WHO)
        region = self._who_region()
        rows = [
            x for x in _table("who").values() if x[column] and region in (None, x["who_region"])
        ]
        return Figure(
            median(map(value, rows)), f"the median of the {region or 'world'} in {WHO}", True
        )

    def _who_region(self) -> str | None:
        """Return the country's WHO region, or else the commonest among its neighbours."""
        who = _table("who")
        regions = Counter(who[x]["who_region"] for x in self._neighbours if x in who)
        return self._who.get("who_region") or max(regions, key=regions.__getitem__, default=None)


def _added(rows: Iterable[Row], source: str) -> Bands:
    """Return the sum of the rows in each band of ages."""
    total = Counter[int]()
    for row in rows:
        total.update({int(age): float(x) for age, x in row.items() if age != "iso3"})
    return Bands(list(total), [float(x) for x in total.values()], source)
