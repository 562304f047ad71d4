"""Finds the series that gives mortality, and its unit."""

import math
import re
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import vocabulary
from hcvjax.tables.records import Record, series_of
from hcvjax.tables.selection import Selection
from hcvjax.tables.vocabulary import PEOPLE_PER_RATE

# Probabilities first: they give the file's own survivors at every band's edge.
_PREFERRED = ("probability", *PEOPLE_PER_RATE, "survivors")
_LONGEST_LIFE_YEARS = 130
ByMeasure = dict[str | None, list[list[Record]]]


class UnclearUnitError(HcvjaxError):
    """Holds the heading of the values."""


class Mortality(NamedTuple):
    series: list[Record]
    unit: str
    people: list[Record] | None  # if the series counts deaths
    by_measure: ByMeasure
    expectancy_at_birth: float | None  # as the file states it


def mortality_of(chosen: Selection, records: list[Record], unit: str | None) -> Mortality:
    measures = _by_measure(chosen, records)
    stated = _stated_expectancy(chosen, measures)
    known = [name for name in (unit, *_PREFERRED) if name and name in measures]
    unscaled = measures.get("unscaled_rate") or measures.get(None, [])
    if known:
        series = chosen.one_of(measures[known[0]], "gives mortality")
        return Mortality(series, unit or known[0], None, measures, stated)
    if "deaths" in measures and "population" in measures and not (unit and unscaled):
        deaths, people = measures["deaths"], measures["population"]
        if len(deaths) > 1 or len(people) > 1:
            raise _unclear_counts(chosen, deaths, people)
        return Mortality(deaths[0], "rate", people[0], measures, stated)
    # A heading such as Deaths may stand over rates, if the user or another column says so.
    says_rate = any(title.casefold() == "rate" for title in chosen.titles)
    if not unscaled and (unit or says_rate):
        unscaled = measures.get("deaths", [])
    if not unscaled:
        raise _no_mortality(chosen, measures)
    is_rate = says_rate or "unscaled_rate" in measures
    if not (unit or is_rate) and vocabulary.measure_in_titles(chosen.titles) == "deaths":
        raise _no_mortality(chosen, {"deaths": unscaled})
    series = chosen.one_of(unscaled, "gives mortality")
    unit = unit or _unit_in_titles(chosen, is_rate)
    if unit is None:
        raise UnclearUnitError(series[0].label)
    return Mortality(series, unit, None, measures, stated)


def _by_measure(chosen: Selection, records: list[Record]) -> ByMeasure:
    measures: ByMeasure = {}
    for series in series_of(records):
        role, measure = series[0].role, vocabulary.measure_of(series[0].label)
        if role in ("deaths", "population"):
            measure = role
        elif role and measure not in (*_PREFERRED, "unscaled_rate"):
            measure = None  # the user says that it is mortality, whatever its heading
        if measure != "survivors" or role or counts_survivors(chosen, series):
            measures.setdefault(measure, []).append(series)
    return measures


def counts_survivors(chosen: Selection, series: list[Record]) -> bool:
    """Tells lx from Lx, the years lived, by its round first value: a file's case may be lost."""
    radix = _at_birth(chosen, series)
    return (
        "survivors" in series[0].label.casefold()
        or radix is None
        or (0 < radix < math.inf and math.log10(radix).is_integer())
    )


def _at_birth(chosen: Selection, series: list[Record]) -> float | None:
    first = [x for x in series if x.band and x.band.start == 0]
    return chosen.numbers_of(first)[0] if first else None


def _stated_expectancy(chosen: Selection, measures: ByMeasure) -> float | None:
    for series in measures.get("expectation", [])[:1]:
        years = _at_birth(chosen, series)
        # Only a column that can be years of life left is evidence against the rest.
        left = [x for x in chosen.numbers_of(series) if x > 0]
        if years is not None and left and min(left) < years <= max(left) < _LONGEST_LIFE_YEARS:
            return years
    return None


def _unit_in_titles(chosen: Selection, is_rate: bool) -> str | None:
    """A rate with no scale is taken as deaths a person: any other scale is then implausible."""
    measure = vocabulary.measure_in_titles(chosen.titles)
    if is_rate or measure == "unscaled_rate":
        said = (re.search(r"(?i)\bper\b.*", x) for x in (*chosen.titles, *chosen.layout.notes))
        return next(filter(None, (vocabulary.scale_of(x[0]) for x in said if x)), "rate")
    return measure if measure in _PREFERRED else None


def _unclear_counts(
    chosen: Selection, deaths: list[list[Record]], people: list[list[Record]]
) -> HcvjaxError:
    died, alive = (chosen.layout.key_for(x[0][0].series) for x in (deaths, people))
    return chosen.request.fault(
        f"it is unclear which of its columns ({listed(x[0].label for x in deaths + people)}) count "
        f"deaths and people; set {chosen.request.columns_with(deaths=died, population=alive)}, or "
        "to others of them"
    )


def _no_mortality(chosen: Selection, measures: ByMeasure) -> HcvjaxError:
    shown = measures.get("deaths") or [series for found in measures.values() for series in found]
    labels = listed(series[0].label for series in shown)
    if "deaths" in measures:
        return chosen.request.fault(
            f"it counts deaths ({labels}) but not the people at risk; add a column headed "
            "Population, or set unit if these are rates"
        )
    return chosen.request.fault(
        f"none of its columns ({labels}) gives mortality by its heading; give a table of rates "
        "(mx), probabilities (qx), survivors (lx), or deaths with population"
    )
