"""Read a country's rows from the tables in conf/data/countries/.

Where a figure is blank, those of the country's peers stand in.
"""

import csv
import math
from collections.abc import Callable
from functools import cache
from statistics import median, pstdev
from typing import NamedTuple

from hcvjax._errors import KeyedError, series_of
from hcvjax._files import CONF
from hcvjax.tables import countries as names
from hcvjax.tables.cells import plain

YEAR = 2022  # WHO's report of 2024 describes this year.
FIRST_YEAR_OF_ANTIVIRALS = 2015  # Few had modern ones before this.
UN = "UN World Population Prospects 2024 (CC BY 3.0 IGO)"
# These tables may give the number infected, and the first that does is used.
ESTIMATES = {
    "who_report": "WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute",
    "who_observatory": "WHO's Global Health Observatory, at second hand",
    "polaris": "the Polaris Observatory, at second hand",
    "who_bounds": "WHO, Global hepatitis report 2026, for 2024, at second hand",
}
_FEWEST_PEERS = 8  # A median of fewer countries gives way to that of a wider group.
_SMALLEST_PEER = 1_000_000  # The figures of smaller places are mostly their neighbours'.
_MOST_OFFERED = 3
REGIONS = {
    "AFR": "Africa",
    "AMR": "the Americas",
    "EMR": "the Eastern Mediterranean",
    "EUR": "Europe",
    "SEAR": "South-East Asia",
    "WPR": "the Western Pacific",
}


class Usual(NamedTuple):
    """The median of a figure among a country's peers."""

    value: float
    log_sd: float  # The peers' logarithms have this standard deviation.
    source: str


class FiguresByAge(NamedTuple):
    """A value for each band of ages."""

    from_age_years: list[int]
    values: list[float]


@cache
def _table(name: str) -> dict[str, dict[str, str]]:
    """Return the rows of a shipped table, by the value in their first column."""
    lines = (CONF / f"data/countries/{name}.csv").read_text(encoding="utf-8").splitlines()
    return {next(iter(row.values())): row for row in csv.DictReader(lines[1:])}


@cache
def with_an_estimate() -> tuple[str, ...]:
    """Return the codes of the countries for which some table gives the number infected."""
    return tuple(code for code in _table("places") if Country(code).first("living_with_hcv"))


def names_by_code() -> dict[str, str]:
    return {code: row["name"] for code, row in _table("places").items()}


def code_of(name: str, blame: str = "country") -> str:
    """Return the ISO code of the place with this name, alias or code, or raise at `blame`."""
    places = _table("places")
    by_name = {name: code for code, name in names_by_code().items()}
    # The UN qualifies some names, as in "Micronesia (Fed. States of)", and users do not.
    by_short_name = {plain(name.partition(" (")[0]): code for name, code in by_name.items()}
    by_short_name |= {plain(name): code for name, code in by_name.items()}
    code = name.upper() if name.upper() in places else by_name.get(name)
    code = code or names.by_code(name) or names.by_name(name) or by_short_name.get(plain(name))
    code = code or names.by_initials(name)
    if code not in places:
        raise KeyedError(blame, f"no figures are held for {name}; {_remedy_for(name)}")
    return code


def _remedy_for(name: str) -> str:
    def offered(codes: set[str]) -> str:
        known = sorted(f"{x} ({code})" for code, x in names_by_code().items() if code in codes)
        return series_of(known, "or") if 0 < len(known) <= _MOST_OFFERED else ""

    for region, words in REGIONS.items():
        if plain(name) in (plain(region), plain(words).removeprefix("the ")):
            return f"for its countries, use study=world study.region={region}"
    if whole := offered(names.holding(name)):
        return f"it is part of {whole}, so give that, with the part's own population and figures"
    if close := offered(names.resembling(name)):
        return f"did you mean {close}?"
    return "give its English name or its ISO code, such as Nigeria or NGA"


class Country:
    """The figures of the place with one ISO code."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.place = _table("places")[code]
        self.name = self.place["name"]
        self.population = int(self.place["population_2022"])

    def number(self, table: str, column: str) -> float | None:
        """Return the country's cell in one table, or None if it is blank."""
        return float(text) if (text := self.text(table, column)) else None

    def text(self, table: str, column: str) -> str:
        return _table(table).get(self.code, {}).get(column, "")

    def first(self, column: str) -> tuple[float, str] | None:
        """Return a column's value in the first of the `ESTIMATES` that has it, with its source."""
        found = ((self.number(table, column), source) for table, source in ESTIMATES.items())
        return next(((x, source) for x, source in found if x is not None), None)

    def by_heading(self, table: str) -> FiguresByAge:
        """Return the country's row of a table whose headings are ages or years."""
        row = {int(k): float(x) for k, x in _table(table)[self.code].items() if k != "iso3"}
        return FiguresByAge(list(row), list(row.values()))

    def share_from_injecting(self) -> tuple[float, str]:
        """Return the share of new infections that come from injecting in its WHO region."""
        shares = {k: float(x["share_from_injecting"]) for k, x in _table("who_regions").items()}
        if region := self.place["who_region"]:
            return shares[region], f"that of {REGIONS[region]}: {ESTIMATES['who_report']}"
        return median(shares.values()), f"[A] the median region's: {ESTIMATES['who_report']}"

    def usual(
        self, figure: Callable[["Country"], float | None], *, by_income: bool = False
    ) -> Usual:
        """Return the median of a figure in the narrowest group of peers that has enough of it.

        The groups are the country's WHO region and income group together, one of those alone, and
        the world. That one is the region, unless the figure goes `by_income`.
        """
        region = REGIONS.get(self.place["who_region"], "")
        income = f"{self.place['income_group'].lower()} countries"
        groups: dict[tuple[str, ...], str] = {
            ("who_region", "income_group"): f"{income} in {region}",
            ("income_group",) if by_income else ("who_region",): income if by_income else region,
            (): "the world",
        }
        for columns, name in groups.items():
            peers = [
                Country(code)
                for code, row in _table("places").items()
                if all(row[x] == self.place[x] != "" for x in columns)
                and int(row["population_2022"]) >= _SMALLEST_PEER
            ]
            values = [x for x in map(figure, peers) if x is not None]
            if len(values) >= _FEWEST_PEERS:
                spread = pstdev([math.log(x) for x in values if x > 0] or [0.0])
                return Usual(median(values), spread, f"[A] the median of {name}")
        raise LookupError("The shipped tables have too few countries with this figure.")
