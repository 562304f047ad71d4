"""Turn a country's published figures into estimates with 95% intervals.

No spread here was chosen to cover a result. Each comes from a source's own bounds, or from how far
two sources lie apart across countries.
"""

import math
from collections.abc import Callable
from statistics import geometric_mean
from typing import NamedTuple, Self

from hcvjax.countries.figures import ESTIMATES, FIRST_YEAR_OF_ANTIVIRALS, YEAR, Country

Z_95 = 1.96  # A normal 95% interval reaches this many standard deviations each way.
_Z_80 = 1.2816
_MEDIAN_BOUNDS = (0.61, 1.51)  # The medians of WHO's bounds over its estimate.
_FEWEST_DEATHS_PER_INFECTED = 0.001  # Even the slowest fibrosis gives about this many.
_NOMINAL_PREVALENCE = 0.005  # A place with no estimate has this, until the user's replaces it.
_MOSTLY_CURED = 2  # The living and the cured together are over this many times the living.
_CLINICS_LOG_SD = 0.7
_LEAST_OF_THE_CURES = 0.5  # A programme for everyone may reach those who inject this much less.
_ODDS_OF_A_SURVEY = 2  # A survey of injectors is assumed to have their odds to within this factor.


def _log_error(tenth: float, middle: float, ninetieth: float) -> float:
    """Return the root mean square of a log ratio of two sources, from three of its centiles."""
    return math.hypot(math.log(middle), math.log(ninetieth / tenth) / (2 * _Z_80))


# Polaris and the Burnet Institute share WHO's data, so all of their difference from it is counted.
_NEW_INFECTIONS_LOG_SD = math.hypot(_log_error(0.66, 0.93, 1.56), _log_error(0.93, 1.35, 2.22)) / (
    math.sqrt(2)
)
# Each of these pairs is independent, so either source is taken to have half of the variance.
_DEATHS_LOG_SD = _log_error(0.49, 1.43, 5.5) / math.sqrt(2)
_INJECTORS_LOG_SD = _log_error(0.28, 0.70, 4.7) / math.sqrt(2)


class Ranged(NamedTuple):
    """A value and its 95% interval, each with its source."""

    value: float
    low: float
    high: float
    source: str
    why_interval: str = "[A]"
    is_filled_in: bool = False  # The country has no figure, so this one is from its peers.
    doubts: tuple[str, ...] = ()  # Each sentence tells of a contradiction, or of a figure refused.

    @classmethod
    def within(cls, factor: float, value: float, source: str) -> Self:
        """Return a value that is assumed to be right to within a factor."""
        return cls(value, value / factor, value * factor, source, f"[A] a factor of {factor:g}")

    @classmethod
    def within_odds(cls, factor: float, share: float, source: str) -> Self:
        """Return a share whose odds are assumed to be right to within a factor."""
        ends = (with_odds_times(share, x) for x in (1 / factor, factor))
        return cls(share, next(ends), next(ends), source, f"[A] a factor of {factor:g} in the odds")

    def widened(self, log_sd: float) -> Self:
        """Return the estimate with one more, independent, error."""
        if not self.value:
            return self
        below, above = (
            math.hypot(math.log(x / self.value), Z_95 * log_sd) for x in (self.low, self.high)
        )
        return self._replace(low=self.value / math.exp(below), high=self.value * math.exp(above))

    def times(self, factor: float) -> Self:
        value, low, high = (x * factor for x in self[:3])
        return self._replace(value=value, low=low, high=high)

    def covering(self, other: float, doubt: str) -> Self:
        """Return the estimate with its interval stretched to a figure that contradicts it."""
        return self._replace(
            low=min(self.low, other),
            high=max(self.high, other),
            doubts=(*self.doubts, f"{doubt}; the range covers both."),
        )

    def holds(self, other: float) -> bool:
        return self.low <= other <= self.high


def with_odds_times(share: float, factor: float) -> float:
    return share * factor / (1 - share + share * factor)


def about(count: float) -> str:
    """Return a count in figures: to three digits from 10 on, and to two below that."""
    return f"{float(f'{count:.3g}'):,.0f}" if count >= 10 else f"{count:.2g}"


def _exact(value: float, source: str, why_interval: str) -> Ranged:
    return Ranged(value, value, value, source, why_interval)


def infected(country: Country) -> Ranged:
    """Return the number infected, with WHO's bounds for 2024 as ratios to it."""
    nominal = _NOMINAL_PREVALENCE * country.population, "[A] a stand-in for your own figure"
    published = country.first("living_with_hcv")
    value, source = published or nominal
    living, with_cured = (
        country.number("who_bounds", x) for x in ("living_with_hcv", "including_cured")
    )
    low, high = _MEDIAN_BOUNDS
    why = "[A] the median of WHO's bounds, as ratios to its estimate"
    if later := living or with_cured:
        kind = "living" if living else "including_cured"
        own = [
            (country.number("who_bounds", f"{kind}_{x}") or later) / later for x in ("low", "high")
        ]
        # Bounds on a count that is mostly of the cured say little about those who are left.
        if living or later <= _MOSTLY_CURED * value:
            low, high = own
            why = f"the ratios of its bounds to its estimate in {ESTIMATES['who_bounds']}"
        else:
            low, high = min(low, own[0]), max(high, own[1])
    found = Ranged(value, value * low, value * high, source, why, is_filled_in=not published)
    counts = f"{country.name} had {about(value)} infected in 2022, yet WHO's next report has"
    if living and not found.holds(living):
        return found.covering(living, f"{counts} {about(living)} in 2024")
    if not living and with_cured and with_cured < found.low:
        return found.covering(with_cured, f"{counts} {about(with_cured)}, with the cured, in 2024")
    return found


def _per_infected(country: Country, column: str) -> float | None:
    count, of = country.first(column), country.first("living_with_hcv")
    return count[0] / of[0] if count and of else None


def _credible_deaths_per_infected(country: Country) -> float | None:
    rate = _per_infected(country, "deaths")
    return rate if rate and rate >= _FEWEST_DEATHS_PER_INFECTED else None


def _following(
    of: Ranged, country: Country, column: str, rate: Callable[[Country], float | None]
) -> Ranged:
    """Return a yearly count, with the error that it takes from the number infected."""
    why = "that of the number infected, and how far other sources lie from WHO across countries"
    if (own := rate(country)) is not None and (cited := country.first(column)):
        return of.times(own)._replace(source=cited[1], why_interval=why, doubts=())
    usual = country.usual(rate)
    found = of.times(usual.value).widened(usual.log_sd)
    source = f"{usual.source}, for each person infected"
    why = f"{why}, and the spread among its peers"
    return found._replace(source=source, why_interval=why, is_filled_in=True, doubts=())


def new_infections(country: Country, of: Ranged) -> Ranged:
    column = "new_infections"
    found = _following(of, country, column, lambda x: _per_infected(x, column))
    return found.widened(_NEW_INFECTIONS_LOG_SD)


def deaths(country: Country, of: Ranged) -> Ranged:
    """Return the yearly deaths. The peers' stand in for a figure that is too low to believe."""
    found = _following(of, country, "deaths", _credible_deaths_per_infected).widened(_DEATHS_LOG_SD)
    if found.is_filled_in and (given := country.first("deaths")):
        doubt = (
            f"WHO's {about(given[0])} deaths a year among {about(of.value)} infected are too few "
            f"to be credible; the rate of its peers gives {about(found.value)} instead."
        )
        return found._replace(is_filled_in=False, doubts=(doubt,))
    other = country.number("who_observatory", "deaths")
    if other and not math.isclose(other, found.value, rel_tol=0.1):
        both = f"both {about(found.value)} and {about(other)} deaths a year"
        return found.covering(other, f"WHO gives {country.name} {both}")
    return found


def _counts_of_injectors(country: Country) -> dict[str, float]:
    columns = {"the Burnet Institute": "burnet_number", "UNAIDS": "unaids_number"}
    return {
        name: x for name, column in columns.items() if (x := country.number("injectors", column))
    }


def _share_who_inject(country: Country) -> float | None:
    counts = _counts_of_injectors(country).values()
    return geometric_mean(counts) / country.population if counts else None


def injectors(country: Country) -> Ranged:
    """Return the number who inject: the geometric mean of its two counts, where it has both."""
    counts = _counts_of_injectors(country)
    why = "how far the Burnet Institute's counts lie from UNAIDS's, across countries"
    if not counts:
        usual = country.usual(_share_who_inject)
        found = _exact(usual.value * country.population, f"{usual.source}, for each person", why)
        return found.widened(max(usual.log_sd, _INJECTORS_LOG_SD))._replace(is_filled_in=True)
    cited = " and ".join(f"{x:,.0f} ({name})" for name, x in counts.items())
    source = f"[derived] the geometric mean of {cited}" if len(counts) > 1 else cited
    found = _exact(geometric_mean(counts.values()), source, why)
    found = found.widened(_INJECTORS_LOG_SD / math.sqrt(len(counts)))
    least, most = min(counts.values()), max(counts.values())
    if found.holds(least) and found.holds(most):
        return found
    return found._replace(low=least).covering(most, f"The number who inject is put at both {cited}")


def _surveyed_injectors(country: Country) -> float | None:
    """Return the prevalence among injectors, unless it is 0 or was itself filled in."""
    is_own = not country.number("injectors", "rna_is_regional_fill")
    return (country.number("injectors", "rna_prevalence") or None) if is_own else None


def injector_prevalence(country: Country) -> Ranged:
    """Return the share of those who inject who have the virus."""
    source = "inputs of the Burnet Institute's global model"
    if own := _surveyed_injectors(country):
        return Ranged.within_odds(_ODDS_OF_A_SURVEY, own, source)
    usual = country.usual(_surveyed_injectors)
    given = country.number("injectors", "rna_prevalence")
    factor = round(max(math.exp(Z_95 * usual.log_sd), _ODDS_OF_A_SURVEY), 1)
    if given:
        found = Ranged.within_odds(factor, given, f"[A] its region's, in the {source}")
    else:
        found = Ranged.within_odds(factor, usual.value, usual.source)
    if given == 0:
        doubt = (
            f"That nobody who injects in {country.name} is infected is not credible; its peers' "
            f"{usual.value:.0%} stands in."
        )
        return found._replace(doubts=(doubt,))
    return found._replace(is_filled_in=True)


def clinic_infections_per_infected(country: Country, leaving: float) -> Ranged:
    """Return the median among its peers of what their new infections leave for clinics.

    Needles would replace the infected injectors, who leave at the rate `leaving`, but take no more
    than their region's share. Safe care goes with income, and so do the peers. Rich countries are
    of two kinds, by their region's main route, and each has peers of its own kind.
    """

    def is_mostly_by_needles(of: Country) -> bool:
        return of.share_from_injecting()[0] > 1 / 2

    def left_for_clinics(peer: Country) -> float | None:
        total, living = _per_infected(peer, "new_infections"), peer.first("living_with_hcv")
        who_inject, rna = _share_who_inject(peer), peer.number("injectors", "rna_prevalence")
        if not (total and living and who_inject and rna):
            return None
        is_rich = country.place["income_group"] == "High income"
        if is_rich and is_mostly_by_needles(peer) != is_mostly_by_needles(country):
            return None
        needles = who_inject * peer.population * rna * leaving / living[0]
        return total - min(needles, total * peer.share_from_injecting()[0])

    usual = country.usual(left_for_clinics, by_income=True)
    source = f"{usual.source}, of what WHO's new infections leave for clinics"
    return _exact(usual.value, source, f"[A] a log SD of {_CLINICS_LOG_SD}").widened(
        _CLINICS_LOG_SD
    )


def since_the_survey(country: Country, surveyed: Ranged, leaving: float, cures: float) -> Ranged:
    """Return the injectors' prevalence, rolled forward from a level one in its survey's year.

    They leave at the rate `leaving`, and have been cured at the rate `cures` since modern
    antivirals came. The risk from needles follows their prevalence, so the path is logistic.
    """
    year = max(country.number("injectors", "rna_year") or 0, FIRST_YEAR_OF_ANTIVIRALS)
    if not cures or year >= YEAR:
        return surveyed

    def rolled(share: float, of_the_cures: float) -> float:
        infecting = leaving / (1 - share)
        growth = infecting - leaving - cures * of_the_cures
        left = math.exp(-growth * (YEAR - year))
        return 1 / (left / share + infecting * (1 - left) / growth)

    value, low, high = map(rolled, surveyed[:3], (1, 1, _LEAST_OF_THE_CURES))
    how = f"{surveyed.value:.1%} in {year:.0f}, and {cures:.1%} cured a year since"
    why = f"{surveyed.why_interval}, and as little as half of that pace of cure"
    source = f"[derived] from {how}: {surveyed.source}"
    return surveyed._replace(value=value, low=low, high=high, source=source, why_interval=why)


def injector_incidence_ratio(surveyed: Ranged, now: Ranged) -> Ranged:
    """Return the injectors' incidence, over that which would hold today's prevalence level.

    Cures lower the prevalence but not the sharing, which held the surveyed prevalence level.
    """
    source = f"[A] sharing that would keep {surveyed.value:.0%} of them infected if none were cured"
    return Ranged.within(2, (1 - now.value) / (1 - surveyed.value), source)


def gdp_usd_per_person(country: Country) -> Ranged:
    def own(of: Country) -> float | None:
        return of.number("places", "gdp_usd_per_person")

    if value := own(country):
        return _exact(value, f"GDP a person in {country.place['gdp_year']} (World Bank)", "")
    usual = country.usual(own, by_income=bool(country.place["income_group"]))
    return _exact(usual.value, f"GDP a person: {usual.source}", "")._replace(is_filled_in=True)


def threshold_in_gdp(country: Country) -> Ranged:
    """Return what a QALY displaces elsewhere in health care, as a share of GDP a person."""

    def column(name: str) -> Callable[[Country], float | None]:
        return lambda x: x.number("thresholds", name)

    value, low, high = (column(x)(country) for x in ("share_of_gdp", "share_low", "share_high"))
    other = column("ochalek_share_mean")(country)
    if value and low and high:
        found = Ranged(value, low, high, "Pichon-Riviere 2023", "Pichon-Riviere 2023")
        if other is None or found.holds(other):
            return found
        both = f"{value:g} of GDP a person (Pichon-Riviere 2023) and at {other:.2g} (Ochalek 2018)"
        return found.covering(other, f"The value of a QALY is put both at {both}")
    usual = country.usual(column("share_of_gdp"), by_income=True)
    found = _exact(other or usual.value, "Ochalek 2018" if other else usual.source, "")
    why = "[A] the spread of Pichon-Riviere 2023 among its peers"
    return found.widened(usual.log_sd)._replace(why_interval=why, is_filled_in=not other)
