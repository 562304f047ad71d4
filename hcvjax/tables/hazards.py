"""Turn rates, probabilities, survivors or deaths into a hazard for each band."""

import math

import numpy as np

from hcvjax.tables import bands
from hcvjax.tables.bands import Column
from hcvjax.tables.mortality import Mortality, UnitError, at_age, kind_of, people_per
from hcvjax.tables.records import Series
from hcvjax.tables.selection import Selection
from hcvjax.tables.vocabulary import RATES, is_in_thousands

TINY = 1e-300  # This keeps logarithms and ratios finite where nobody is left.
_FEWEST_BANDS = 3
_MOST_PER_YEAR = 20.0  # A setting allows no more.
_FEW_SURVIVORS = 0.1  # It is assumed that a blank after a smaller share means nobody.
# An open band is extrapolated with the usual slope in old age, in steps, until all have died.
_GROWTH_PER_YEAR = 0.09
_STEP_YEARS = 0.1
_EXTRAPOLATED_YEARS = 60
_LEAST_PER_YEAR = 1e-6


def hazards_of(chosen: Selection, mortality: Mortality) -> Column:
    kind = kind_of(mortality.unit)
    if mortality.people:
        column = _deaths_over_people(chosen, mortality.series, mortality.people)
    else:
        column = bands.by_band(chosen, mortality.series)
    if len(column.starts) < _FEWEST_BANDS:
        raise chosen.fault("too few age bands; give at least three", column.rows[-1])
    how = "deaths over people" if mortality.people else mortality.unit.replace("_", " ")
    chosen.remarks.append(f"as {how}")
    values = np.array(column.values) / people_per(mortality.unit)
    if kind == "survivors" and math.isnan(values[-1]):
        values = np.nan_to_num(values) if values[-2] < _FEW_SURVIVORS * values[0] else values[:-1]
        column = column._replace(starts=column.starts[: len(values)])
    hazards = values.tolist()
    if kind != "rate":
        is_lx = kind == "survivors"
        dying = 1 - values[1:] / np.maximum(values[:-1], TINY) if is_lx else values[:-1]
        for index in np.flatnonzero((dying < 0) | (dying > 1))[:1]:
            problem = "survivors rise after" if is_lx else "a probability is over 1 in"
            raise UnitError(f"{problem} row {column.rows[index]}")
        hazards = [*(-np.log(np.maximum(1 - dying, TINY)) / np.diff(column.starts)).tolist(), 0.0]
    if not hazards[-1] > 0:
        hazards[-1] = _open_hazard(chosen, mortality, column.starts, hazards[-2])
    return column._replace(values=tuple(min(hazard, _MOST_PER_YEAR) for hazard in hazards))


def _deaths_over_people(chosen: Selection, *counts: Series) -> Column:
    """Divide the deaths by the people, and end the table where nobody is left."""
    deaths, people = (bands.by_band(chosen, series) for series in counts)
    bands.check_same_bands(chosen, [deaths, people], ends_may_differ=True)
    per_death, per_person = (1000 if is_in_thousands(x[0].label) else 1 for x in counts)
    rates = []
    counted = zip(deaths.starts, deaths.rows, deaths.values, people.values, strict=False)
    for age, row, died, alive in counted:
        if not alive > 0 and age < bands.FEW_ALIVE_FROM_YEARS:
            raise chosen.fault(f"it has no people aged {age}; merge that band", row)
        rates.append(per_death * died / (per_person * alive) if alive > 0 else math.nan)
        if not alive > 0:
            break
    return deaths._replace(starts=deaths.starts[: len(rates)], values=tuple(rates))


def _open_hazard(
    chosen: Selection, mortality: Mortality, starts: tuple[int, ...], last_hazard: float
) -> float:
    """Take the file's rate or expectation of life if it has one, or else let the rise go on."""
    for name in (*RATES, "expectation"):
        for series in mortality.by_measure.get(name, []):
            if (value := at_age(chosen, series, starts[-1]) or 0) > 0:
                return value / people_per(name) if name in RATES else 1 / value
    chosen.remarks.append("last band extrapolated")
    years = np.arange(_STEP_YEARS / 2, _EXTRAPOLATED_YEARS, _STEP_YEARS)
    years += (starts[-1] - starts[-2]) / 2
    hazards = max(last_hazard, _LEAST_PER_YEAR) * np.exp(_GROWTH_PER_YEAR * years)
    survivors = np.exp(-np.cumsum(hazards) * _STEP_YEARS)
    return float(1 / ((survivors.sum() + 0.5) * _STEP_YEARS))
