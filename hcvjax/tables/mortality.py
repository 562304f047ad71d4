"""Find the series that gives mortality, and its unit."""

import math
import re
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import cells, choices
from hcvjax.tables.records import Record, Series, series_of
from hcvjax.tables.selection import Selection
from hcvjax.tables.vocabulary import RATES, measure_in_titles, scale_of

# Probabilities come first, as they give the file's own survivors at every band's edge.
_PREFERRED = ("probability", *RATES, "survivors")
ByMeasure = dict[str | None, list[Series]]


class UnitError(HcvjaxError):
    """The values may be right in another unit. The message gives the cause without a remedy."""


class Mortality(NamedTuple):
    series: Series
    unit: str
    people: Series | None  # Given if the series counts deaths.
    by_measure: ByMeasure


def kind_of(unit: str) -> str:
    """Return rate, probability or survivors."""
    return unit.removeprefix("unscaled_").partition("_per_")[0]


def people_per(unit: str) -> int:
    return int(unit.partition("_per_")[2] or 1)


def mortality_of(chosen: Selection, records: list[Record], unit: str | None) -> Mortality:
    measures = _by_measure(chosen, records)
    alike = [name for name in _PREFERRED if unit and kind_of(name) == kind_of(unit)]
    known = next((x for x in (unit, *alike, *_PREFERRED) if x and x in measures), None)
    unscaled = measures.get("unscaled_rate") or measures.get(None, [])
    if not known and "deaths" in measures and "population" in measures and not (unit and unscaled):
        if len(measures["deaths"]) > 1 or len(measures["population"]) > 1:
            raise _unclear_counts(chosen, measures["deaths"], measures["population"])
        return Mortality(measures["deaths"][0], "rate", measures["population"][0], measures)
    # A heading such as Deaths may stand over rates, if the user or another column says so.
    says_rate = any(title.casefold() == "rate" for title in chosen.titles)
    if not unscaled and (unit or says_rate):
        unscaled = measures.get("deaths", [])
    in_titles = measure_in_titles(chosen.titles)
    is_rate = says_rate or "unscaled_rate" in measures or in_titles == "unscaled_rate"
    if not known and (not unscaled or (in_titles == "deaths" and not (unit or is_rate))):
        raise _no_mortality(chosen, {"deaths": unscaled} if unscaled else measures)
    series = choices.one_of(chosen, measures[known] if known else unscaled, "gives mortality")
    # A rate with no scale is taken as deaths a person: any other scale is then implausible.
    unit = unit or known or (f"rate{_scale_in_titles(chosen)}" if is_rate else in_titles)
    if unit is None or kind_of(unit) not in _PREFERRED:
        raise UnitError(f"the unit of its values ({series[0].label}) is unclear")
    if unit == "probability" and sum(x > 1 for x in chosen.numbers_of(series)) > 1:
        label = series[0].label
        said = "_per_100" if "%" in label else scale_of(label) or _scale_in_titles(chosen)
        unit += f"_per_{certain}" if (certain := _certainty(chosen, series)) else said
    return Mortality(series, unit, None, measures)


def agrees_with_file(chosen: Selection, mortality: Mortality) -> bool:
    """Tell whether the unit may be advised, as nothing in the headings or values says otherwise."""
    series = mortality.series
    kind = kind_of(mortality.unit)
    words = (x.casefold() for x in chosen.titles if x.isalpha())
    for said in filter(None, (series[0].measure, measure_in_titles(chosen.titles), *words)):
        if kind_of(said) in _PREFERRED:
            return kind_of(said) == kind and people_per(said) in (1, people_per(mortality.unit))
    if _certainty(chosen, series):
        return kind == "probability"
    # A young population falls with age as survivors do, but from no round number.
    return kind != "survivors" or _counts_survivors(chosen, series)


def _certainty(chosen: Selection, series: Series) -> int | None:
    """Return the 1 or 1,000 in which probabilities end, as everyone in the open band dies."""
    values = [x for x in chosen.numbers_of(series) if x > 0] or [0]
    return int(values[-1]) if values[-1] == max(values) >= 1 and _is_round(values[-1]) else None


def _is_round(number: float) -> bool:
    return 0 < number < math.inf and math.log10(number).is_integer()


def _by_measure(chosen: Selection, records: list[Record]) -> ByMeasure:
    measures: ByMeasure = {}
    for series in series_of(records):
        role = series[0].role
        measure = series[0].measure
        if role in ("deaths", "population"):
            measure = role
        elif role and measure not in (*_PREFERRED, "unscaled_rate"):
            measure = None  # The user says that it is mortality, whatever its heading.
        if measure != "survivors" or role or _counts_survivors(chosen, series):
            measures.setdefault(measure, []).append(series)
    return measures


def _counts_survivors(chosen: Selection, series: Series) -> bool:
    """Tell lx from Lx, the years lived, by its round first value: a file's case may be lost."""
    radix = at_age(chosen, series, 0)
    return "survivors" in series[0].label.casefold() or radix is None or _is_round(radix)


def at_age(chosen: Selection, series: Series, age_years: int) -> float | None:
    values = zip(series, chosen.numbers_of(series), strict=True)
    found = [value for x, value in values if x.band and x.band.start == age_years]
    return min(found, key=math.isnan, default=None)


def stated_expectancy(chosen: Selection, mortality: Mortality) -> float | None:
    """Return the file's own life expectancy, if its column can be years of life left."""
    for series in mortality.by_measure.get("expectation", [])[:1]:
        years = at_age(chosen, series, 0)
        left = [x for x in chosen.numbers_of(series) if x > 0]
        if years and left and min(left) < years <= max(left) < cells.LONGEST_LIFE_YEARS:
            return years
    return None


def _scale_in_titles(chosen: Selection) -> str:
    said = (re.search(r"(?i)\bp(er|ou?r)\b.*", x) for x in (*chosen.titles, *chosen.layout.notes))
    return next(filter(None, (scale_of(x[0]) for x in said if x)), "")


def _unclear_counts(chosen: Selection, *counts: list[Series]) -> HcvjaxError:
    best = [[x[i][0].series for i in choices.likeliest(chosen, x)] for x in counts]
    remedy = "head each with Male or Female, or name everyone's deaths and population in columns"
    if all(len(x) == 1 for x in best) and len(chosen.by_sex) == 1:
        deaths, people = (chosen.layout.key_for(x[0]) for x in best)
        remedy = f"set {chosen.request.columns_with(deaths=deaths, population=people)}"
    labels = listed(series[0].label for x in counts for series in x)
    return chosen.fault(f"it is unclear which of {labels} count deaths and people; {remedy}")


def _no_mortality(chosen: Selection, measures: ByMeasure) -> HcvjaxError:
    shown = measures.get("deaths") or [series for found in measures.values() for series in found]
    labels = listed(series[0].label for series in shown)
    if "deaths" in measures:
        remedy = "add a column headed Population, or set unit if these are rates"
        return chosen.fault(f"it counts deaths ({labels}) but not the people at risk; {remedy}")
    remedy = "give rates (mx), probabilities (qx), survivors (lx), or deaths with population"
    return chosen.fault(f"none of its columns ({labels}) gives mortality by its heading; {remedy}")
