"""Declare the options of `study=world`, plan its runs and draw its findings."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import pandas as pd

from hcvjax._errors import HcvjaxError, KeyedError, listed
from hcvjax.countries.figures import Country
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Text
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import FAILURES, Findings, check_focus, require_a_strategy
from hcvjax.studies.world import country
from hcvjax.studies.world.country import Finished
from hcvjax.studies.world.page import Page
from hcvjax.studies.world.selection import CountryFilter
from hcvjax.studies.world.tables import WorldResults, funding

_MOST_NAMED = 8
_FEWEST_DRAWS = 4  # With fewer, hardly any gain could be told from chance.
_AGAINST_CURRENT_CARE = TableNote(
    "Against current care, in real people and {money}. UI bounds the range of the draws."
)
_SHEETS = {
    "totals": _AGAINST_CURRENT_CARE,
    "countries": _AGAINST_CURRENT_CARE,
    "funding": TableNote("Spending is undiscounted, in {money}. DALYs are discounted."),
    "transmission": TableNote("The DALYs that treatment alone averts. Shares are fractions."),
    "years": TableNote("All the countries together, in real people.", ("calendar_year",)),
    "cautions": TableNote("What is missing or in doubt among each country's figures."),
}


def _common(countries: Sequence[Finished]) -> list[str]:
    return [x for x in countries[0].warnings if all(x in y.warnings for y in countries)]


def _cautions(countries: Sequence[Finished]) -> pd.DataFrame:
    """Return cautions.csv, without the warnings that every country has."""
    common = _common(countries)
    rows = []
    for own in countries:
        cautions = [x for x in own.warnings if x not in common]
        cautions += [f"\u201c{x}\u201d sets a lever below its current care." for x in own.cutting]
        rows += [(own.country.code, own.country.name, x) for x in cautions]
    return pd.DataFrame(rows, columns=["iso3", "country", "caution"])


def _warnings(countries: Sequence[Finished], config: Config) -> Iterator[str]:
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


class WorldStudy(CountryFilter):
    name: Literal["world"]
    focus: Text | None

    def plan(self, config: Config) -> list[Experiment]:
        """Return the experiments of one country."""
        require_a_strategy(config, self.name)
        check_focus(config, self.focus)
        if not config.transmission:
            raise KeyedError("transmission", "study=world runs with and without it; leave it out")
        if config.replications < _FEWEST_DRAWS:
            raise KeyedError("replications", f"study=world needs {_FEWEST_DRAWS}; ask for more")
        return country.experiments_of(config)

    def conclude(self, inputs: Inputs, engine: Engine, results: list[RealOutcomes]) -> Findings:
        config = inputs.config
        finished = []
        failed = {}
        for code, own in inputs.of_each_country.items():
            outcomes = [x for x in results if x.experiment.config.country == code]
            why = (
                own
                if isinstance(own, str)
                else next((x.failure for x in outcomes if x.failure), "")
            )
            if why or isinstance(own, str):
                failed[Country(code).name] = why
            else:
                finished.append(country.finished(own, *outcomes))
        if not finished:
            name, why = next(iter(failed.items()))
            raise HcvjaxError(f"no country could be simulated; in {name}, {why}")
        assert config.first_calendar_year
        world = WorldResults(finished, strategies(config), config.first_calendar_year)
        tables = {
            "countries": world.by_country(),
            "totals": world.totals(),
            "funding": funding(world),
            "transmission": world.transmission(),
            "years": world.by_year(),
            "cautions": _cautions(finished),
        }
        if failed:
            tables[FAILURES] = pd.DataFrame({"country": list(failed), "why": list(failed.values())})
        page = Page(world, tables, inputs, self.focus)
        left_out = [f"{name} is left out of every total: {why}." for name, why in failed.items()]
        report = page.report([*left_out, *self.left_out(), *_warnings(finished, config)])
        lookup = Lookup(tables, [], config.setting.money, math.nan, math.nan)
        return Findings(lookup, report, sheets=_SHEETS, subtitle=page.subtitle)
