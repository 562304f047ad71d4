"""Read what a country's people of working age produce."""

from collections.abc import Iterator

from hcvjax.countries.figures import Country


def figures(country: Country) -> Iterator[tuple[str, float, str]]:
    """Yield the key, value and source of each figure for work. No peer's stands in for one."""
    employed = country.number("work", "employed_pct_of_15plus")
    output = country.number("work", "gdp_usd_per_worker")
    if employed and output:
        source = f"in {country.text('work', 'year')} (World Bank and ILO)"
        yield "work.employed_share", employed / 100, f"of those aged 15 or more, {source}"
        yield "work.gdp_per_worker", output, f"[derived] {source}"
