"""This module turns one draw's values into a whole configuration that can be simulated."""

import math
from functools import partial
from typing import TypeVar

from hcvjax.countries import first_year, fit
from hcvjax.inputs.population_size import people_for_figures
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.schema.config import Config
from hcvjax.schema.intervals import PREVALENCES, single_number
from hcvjax.schema.keys import is_under, value_at, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.setup.translate import step_days
from hcvjax.studies.draws.distributions import COMPETING
from hcvjax.studies.options import LEVERS

Values = dict[str, float]  # These are by their keys in a setting. A lever's value is a factor.
AnyLevers = TypeVar("AnyLevers", bound=Levers)
_STAGES = "survey.stage_shares"
_DURATION = "injecting.duration_years"
# A draw's size is rounded to one of this many in each doubling, so that draws share demographies.
_SIZES_PER_DOUBLING = 4
_FEWEST_PEOPLE = 10
_MOST_PEOPLE = 100_000_000  # With the births of a long run, so many still fit in 32-bit counts.
_LEAST_INFECTED = 1e-9  # A fit needs some share of the people to be infected.


class Cases:
    """This makes the configuration of each draw of one run. `kept` keys are never fitted again."""

    def __init__(self, config: Config, kept: list[str]) -> None:
        self._config = config
        self._kept = kept
        self._care = config.setting.current_care
        self.refit = fit.Refit(config.setting)
        setting = config.setting
        self._usual_size = people_for_figures(setting) if setting.is_fitted_to_figures else None

    def config_with(self, values: Values) -> Config:
        """Return the configuration with the drawn values set and fitted, and its levers scaled."""
        own = {key: x for key, x in values.items() if not key.startswith(LEVERS)}
        config = self._config
        setting = self._setting_with(own)
        strategies = {k: self.levers_in(setting, values, x) for k, x in config.strategies.items()}
        strategy = self.levers_in(setting, values, config.strategy)
        return config.model_copy(
            update={"setting": setting, "strategies": strategies, "strategy": strategy}
        )

    def levers_in(self, drawn: Setting, values: Values, levers: AnyLevers) -> AnyLevers:
        """Return a strategy's levers as one draw carries them out.

        A strategy that does at least as much as current care must do so in every draw.
        """
        if not levers.stated_levers():
            return levers
        first_year = self._config.first_calendar_year
        meant = levers.shortfalls(self._care, first_year)
        for name in {parts[-1] for parts, _ in levers.numbers()}:
            if (factor := values.get(LEVERS + name)) is not None:
                levers = levers.moved(name, partial(_times, factor))
        cuts = levers.shortfalls(drawn.current_care, first_year)
        return levers.with_numbers({k: x for k, x in cuts.items() if k not in meant})

    def _setting_with(self, values: Values) -> Setting:
        before = self._config.setting
        plain = {key: x for key, x in values.items() if key not in PREVALENCES}
        if "figures.infected" in plain:
            least = _LEAST_INFECTED * before.real_population
            plain["figures.infected"] = max(plain["figures.infected"], least)
        if _DURATION in plain:
            plain[_DURATION] = _with_the_same_step(before, plain[_DURATION])
        setting = with_values(before, plain | _prevalences(before, values))
        setting = with_values(setting, _adding_up(setting, values))
        setting = self.refit(setting, self._kept)
        if self.refit.keys or any(is_under(key, ["survey"]) for key in values):
            setting = fit.possible(setting)
        return self._resized(setting)

    def _resized(self, drawn: Setting) -> Setting:
        """Return the setting at a size that follows about as many people as the configured one.

        A draw with three times the injectors would otherwise need three times the room and time.
        """
        if self._usual_size is None:
            return drawn
        steps = round(math.log2(people_for_figures(drawn) / self._usual_size) * _SIZES_PER_DOUBLING)
        size = round(drawn.people.size * 2 ** (steps / _SIZES_PER_DOUBLING))
        size = min(max(size, _FEWEST_PEOPLE), max(_MOST_PEOPLE, drawn.people.size))
        return with_values(drawn, {"people.size": size})


def _with_the_same_step(setting: Setting, duration_years: float) -> float:
    """Return the nearest length of injecting that keeps the step which a batch's lanes share."""
    days = step_days(setting)
    drawn = with_values(setting, {_DURATION: max(duration_years, days / DAYS_PER_YEAR)})
    return (drawn if step_days(drawn) == days else setting).injecting.duration_years


def _prevalences(setting: Setting, values: Values) -> dict[str, tuple[float, ...]]:
    """Return the survey's prevalences by age, scaled to their drawn means.

    One that is not drawn moves with the other, and no age gets more virus than antibodies.
    """
    factors = {
        key: values[key] / (single_number(setting, key) or 1)
        for key in PREVALENCES
        if key in values
    }
    if not factors:
        return {}
    rna_key, antibody_key = PREVALENCES
    rna = factors.get(rna_key, factors.get(antibody_key, 1.0))
    antibody = max(factors.get(antibody_key, rna), rna * _most_viraemic(setting))
    return {
        key: fit.with_prevalences_times(setting, factor)[key]
        for key, factor in ((rna_key, rna), (antibody_key, antibody))
    }


def _most_viraemic(setting: Setting) -> float:
    """Return the highest share of those with antibodies who have the virus, at any age."""
    rna = setting.survey.rna_prevalence
    antibody = setting.survey.antibody_prevalence
    if len(rna) != len(antibody):
        rna = (first_year.prevalence_of(setting, rna),)
        antibody = (first_year.prevalence_of(setting, antibody),)
    highest = max(now / ever if ever else 0 for now, ever in zip(rna, antibody, strict=True))
    return min(highest * (1 + 1e-9), 1.0)


def _adding_up(setting: Setting, values: Values) -> Values:
    """Return what must change for the ways out of a stage, and the survey's stages, to add up."""
    changes: Values = {}
    for group in COMPETING:
        chances = {key: changes.get(key, value_at(setting, key)) for key in group}
        if (total := sum(chances.values())) > 1:
            changes |= {key: x / total for key, x in chances.items()}
    if any(is_under(key, [_STAGES]) for key in values):
        shares = {f"{_STAGES}.{name}": x for name, x in setting.survey.stage_shares}
        rest = sum(x for key, x in shares.items() if key not in values)
        room = max(1 - (sum(shares.values()) - rest), 0)
        changes |= {key: x * room / (rest or 1) for key, x in shares.items() if key not in values}
    return changes


def _times(factor: float, value: float, is_share: bool) -> float:
    """Return a lever's value, moved by a drawn factor.

    As in a beta here, a share's spread follows its distance from 0 or 1, whichever is less.
    """
    if not is_share:
        return value * factor
    return min(max(value + (factor - 1) * min(value, 1 - value), 0.0), 1.0)
