"""Turns rates, probabilities, survivors or deaths into a hazard for each band."""

import math

import numpy as np

from hcvjax.tables import bands
from hcvjax.tables.bands import Column
from hcvjax.tables.mortality import Mortality
from hcvjax.tables.selection import Selection
from hcvjax.tables.vocabulary import PEOPLE_PER_RATE, is_in_thousands

_MOST_PER_YEAR = 20.0


def hazards_of(chosen: Selection, mortality: Mortality) -> Column:
    unit = mortality.unit
    column = bands.by_band(chosen, mortality.series, may_end_early=True)
    if mortality.people:
        people = bands.by_band(chosen, mortality.people)
        column = _over_people(
            chosen,
            _in_ones(column, mortality.series[0].label),
            _in_ones(people, mortality.people[0].label),
        )
    if len(column.starts) < 3:
        raise chosen.request.fault("too few age bands; give at least three", column.rows[-1])
    chosen.remarks.append(
        f"as {'deaths over people' if mortality.people else unit.replace('_', ' ')}"
    )
    if unit in PEOPLE_PER_RATE:
        hazards = [value / PEOPLE_PER_RATE[unit] for value in column.values]
    else:
        hazards = [*_closed_hazards(chosen, column, unit == "survivors"), math.nan]
    if not hazards[-1] > 0:
        hazards[-1] = _open_hazard(chosen, mortality, column, hazards)
    return column._replace(values=tuple(min(hazard, _MOST_PER_YEAR) for hazard in hazards))


def _in_ones(counts: Column, label: str) -> Column:
    scale = 1000 if is_in_thousands(label) else 1
    return counts._replace(values=tuple(scale * count for count in counts.values))


def _over_people(chosen: Selection, deaths: Column, people: Column) -> Column:
    """The table ends where nobody is left."""
    bands.same_bands(chosen, [deaths, people])
    rates = []
    for age, row, died, alive in zip(
        deaths.starts, deaths.rows, deaths.values, people.values, strict=True
    ):
        if alive > 0:
            rates.append(died / alive)
        elif age >= bands.FEW_ALIVE_FROM_YEARS:
            rates.append(math.nan)
            break
        else:
            raise chosen.request.fault(f"it has no people aged {age}; merge that band", row)
    return deaths._replace(starts=deaths.starts[: len(rates)], values=tuple(rates))


def _closed_hazards(chosen: Selection, column: Column, survivors: bool) -> list[float]:
    values = np.array(column.values)
    dying = 1 - values[1:] / np.maximum(values[:-1], 1e-300) if survivors else values[:-1]
    for index in np.flatnonzero(~((dying >= 0) & (dying <= 1)))[:1]:
        problem = "survivors rise, or are missing" if survivors else "a probability is over 1"
        raise chosen.request.fault(
            f"{problem}; correct it, or set unit", column.rows[index + survivors]
        )
    hazards: list[float] = (
        -np.log(np.maximum(1 - dying, 1e-300)) / np.diff(column.starts)
    ).tolist()
    return hazards


def _open_hazard(
    chosen: Selection, mortality: Mortality, column: Column, hazards: list[float]
) -> float:
    """From the file's rate or expectation of life if it has one; else as if the rise went on."""
    for name in (*PEOPLE_PER_RATE, "expectation"):
        for series in mortality.by_measure.get(name, []):
            for record, value in zip(series, chosen.numbers_of(series), strict=True):
                if value > 0 and record.band and record.band.start == column.starts[-1]:
                    return value / PEOPLE_PER_RATE[name] if name in PEOPLE_PER_RATE else 1 / value
    chosen.remarks.append("last band extrapolated")
    # Assumed: the hazard grows by 9% a year, the usual slope in old age.
    step_years, from_last_middle_years = 0.1, (column.starts[-1] - column.starts[-2]) / 2
    years = np.arange(step_years / 2, 60, step_years) + from_last_middle_years
    survivors = np.exp(-np.cumsum(max(hazards[-2], 1e-6) * np.exp(0.09 * years)) * step_years)
    return float(1 / ((survivors.sum() + 0.5) * step_years))
