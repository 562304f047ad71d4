"""These readers give what a survey of people who inject would find.

The simulation is read at the ends of years, and a survey runs through its years. So a survey's
figure is the mean over its years, with a straight line between readings.
"""

import numpy as np
from jaxtyping import Float

from hcvjax.countries.baseline import other_deaths_per_year
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.schema.drawn import column
from hcvjax.studies.evidence.claims import Reader, Terms, ratio

Yearly = Float[np.ndarray, "replications years"]


def rna_prevalence(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share of injectors who have the virus."""
    return lambda results: _during(results, _rna(results), first_year, last_year)


def antibody_prevalence(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share of injectors who were ever infected."""
    return lambda results: _during(results, 1 - _never_infected(results), first_year, last_year)


def rna_among_antibodies(first_year: int, last_year: int | None = None) -> Reader:
    """Return a reader of the share who have the virus, of the injectors with antibodies."""
    return ratio(rna_prevalence(first_year, last_year), antibody_prevalence(first_year, last_year))


def first_infections_per_100(first_year: int, last_year: int) -> Reader:
    """Return a reader of first infections, for each 100 years lived without antibodies.

    All injectors without the virus run one risk in the model. So this is that risk, with each year
    weighted by its share of injectors who were never infected.
    """

    def read(results: Results) -> Terms:
        years = _years(results, first_year, last_year)
        weights = _within_years(_never_infected(results))[:, years]
        return np.asarray(100 * np.average(_risk(results)[:, years], axis=1, weights=weights))

    return read


def _column(results: Results, name: str) -> Yearly:
    """Return a column's readings for the programme, which is the experiment's last policy."""
    return np.asarray(results.years[name][:, -1], float)


def _rna(results: Results) -> Yearly:
    return _column(results, "injector_rna_prevalence")


def _within_years(readings: Yearly) -> Yearly:
    """Return each year's mean, from the readings at its two ends."""
    return np.asarray((readings[:, :-1] + readings[:, 1:]) / 2)


def _years(results: Results, first_year: int, last_year: int | None) -> slice:
    """Return the places of these calendar years among the programme's."""
    config = results.experiment.config
    return slice(row_of(config, first_year) - 1, row_of(config, last_year or first_year))


def _during(results: Results, readings: Yearly, first_year: int, last_year: int | None) -> Terms:
    """Return the mean of the readings through these calendar years."""
    years = _years(results, first_year, last_year)
    return np.asarray(_within_years(readings)[:, years].mean(axis=1))


def _risk(results: Results) -> Yearly:
    """Return each year's infections, for each year lived by an injector without the virus."""
    per_injector = _column(results, "injector_incidence")[:, 1:]
    return np.asarray(per_injector / (1 - _within_years(_rna(results))))


def _never_infected(results: Results) -> Yearly:
    """Return the share of injectors who have no antibodies, at each reading.

    The engine does not count them. They leave as all injectors do and are infected at the simulated
    risk, and every new injector is one of them.
    """
    setting = results.setting
    injectors = _column(results, "idu_prevalence") * _column(results, "population")
    years = _column(results, "injector_years")[:, 1:]
    deaths = _column(results, "injecting_deaths")[:, 1:] / years
    leaving = deaths + column(1 / setting.injecting.duration_years + other_deaths_per_year(setting))
    # Those who replace a death from liver disease are too few to count here.
    joining = leaving + np.diff(injectors) / years
    ending = joining + _risk(results)
    shares = [np.full(len(years), 1 - setting.survey.injector_antibody_prevalence)]
    for joins, ends in zip(joining.T, ending.T, strict=True):
        settled = joins / ends
        shares.append(settled + (shares[-1] - settled) * np.exp(-ends))
    return np.stack(shares, axis=1)
