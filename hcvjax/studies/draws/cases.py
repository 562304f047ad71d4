"""Turn drawn values into settings and strategies that can be simulated.

A strategy is written against current care as configured, and each draw has care of its own. So a
lever is taken as a change from current care, and one that changes nothing does so in every draw.
"""

import numpy as np
from jaxtyping import Float

from hcvjax.countries import first_year, fit, weighing
from hcvjax.inputs.population_size import people_for_figures
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, column, either, unstacked
from hcvjax.schema.intervals import PREVALENCES, single_number
from hcvjax.schema.keys import is_under, value_at, with_values
from hcvjax.schema.levers import DECLARED, Lever, Levers, in_years
from hcvjax.schema.quantities import Kind, Quantity
from hcvjax.schema.setting import Setting
from hcvjax.setup.translate import step_days
from hcvjax.studies.draws.distributions import COMPETING
from hcvjax.studies.options import LEVERS

DrawnValues = dict[str, PerDraw]  # By their keys in a setting. A lever's value is a factor.
_STAGES = "survey.stage_shares"
_DURATION = "injecting.duration_years"
_SIZES_PER_DOUBLING = 4  # A draw near the middle thus keeps the configured size.
_FEWEST_PEOPLE = 10
_MOST_PEOPLE = 100_000_000  # With the births of a long run, so many still fit in 32-bit counts.
_LEAST_INFECTED = 1e-9  # A fit needs some share of the people to be infected.
LeverByYear = Float[np.ndarray, "*#draws years"]


class Cases:
    """Make the draws of one run. `kept` keys are never fitted again."""

    def __init__(self, config: Config, kept: list[str]) -> None:
        self._config = config
        self._kept = kept
        self.refit = fit.Refit(config.setting)
        setting = config.setting
        self._is_weighed = weighing.is_within_limits(setting)
        self._usual_size = people_for_figures(setting) if setting.is_fitted_to_figures else None

    def setting_with(self, values: DrawnValues) -> Setting:
        """Return the setting with the drawn values set, and fitted again to its figures."""
        before = self._config.setting
        plain = {
            k: x for k, x in values.items() if not k.startswith(LEVERS) and k not in PREVALENCES
        }
        if "figures.infected" in plain:
            least = _LEAST_INFECTED * before.real_population
            plain["figures.infected"] = np.maximum(plain["figures.infected"], least)
        if _DURATION in plain:
            plain[_DURATION] = _with_the_same_step(before, plain[_DURATION])
        setting = with_values(before, plain | _prevalences(before, values))
        setting = with_values(setting, _adding_up(setting, values))
        setting = weighing.limited(setting) if self._is_weighed else setting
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
        steps = np.rint(np.log2(people_for_figures(drawn) / self._usual_size) * _SIZES_PER_DOUBLING)
        size = np.rint(drawn.people.size * 2 ** (steps / _SIZES_PER_DOUBLING))
        size = np.clip(size, _FEWEST_PEOPLE, max(_MOST_PEOPLE, drawn.people.size)).astype(int)
        return with_values(drawn, {"people.size": size if size.ndim else int(size)})


def _with_the_same_step(setting: Setting, duration_years: PerDraw) -> PerDraw:
    """Return the nearest length of injecting that keeps the step which a batch's lanes share."""
    days = step_days(setting)
    years = np.maximum(duration_years, days / DAYS_PER_YEAR)
    is_the_same = step_days(with_values(setting, {_DURATION: years})) == days
    return either(is_the_same, years, setting.injecting.duration_years)


def _prevalences(setting: Setting, values: DrawnValues) -> dict[str, tuple[PerDraw, ...]]:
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
    antibody = np.maximum(factors.get(antibody_key, rna), rna * _most_viraemic(setting))
    return {
        key: fit.with_prevalences_times(setting, column(factor))[key]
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


def _adding_up(setting: Setting, values: DrawnValues) -> DrawnValues:
    """Return what must change for the ways out of a stage, and the survey's stages, to add up."""
    changes: DrawnValues = {}
    for group in COMPETING:
        chances = {key: changes.get(key, value_at(setting, key)) for key in group}
        total = np.maximum(sum(chances.values()), 1)
        changes |= {key: x / total for key, x in chances.items()}
    if any(is_under(key, [_STAGES]) for key in values):
        shares = {f"{_STAGES}.{name}": x for name, x in setting.survey.stage_shares}
        rest = sum(x for key, x in shares.items() if key not in values)
        room = np.maximum(1 - (sum(shares.values()) - rest), 0)
        changes |= {key: x * room / (rest or 1) for key, x in shares.items() if key not in values}
    return changes


def levers_in(config: Config, drawn: Setting, values: DrawnValues, levers: Levers) -> Levers:
    """Return a strategy's levers as each draw carries them out."""
    configured, in_draws = (dict(x.current_care.numbers()) for x in (config.setting, drawn))
    for parts, own in levers.numbers():
        usual, care = (x.get(parts, 0.0) for x in (configured, in_draws))
        factor = values.get(LEVERS + parts[-1])
        if factor is None and _is_the_same(usual, care):
            continue
        # A change is not straight between the years of a path, so each year gets its own value.
        knots = [year for x in (own, usual, care) if isinstance(x, dict) for year in x]
        first = min(own) if isinstance(own, dict) else config.first_calendar_year or 0
        years = np.arange(first, max([first, *knots]) + 1)
        planned, before, now = (in_years(x, years) for x in (own, usual, care))
        quantity = DECLARED[parts[-1]].quantity
        assert quantity
        if factor is not None:
            planned = _achieved(quantity, planned, before, factor)
        each = unstacked(np.clip(_over(quantity, planned, before, now), 0, quantity.high))
        carried = dict(zip(years.tolist(), each, strict=True)) if knots else each[0]
        levers = levers.with_numbers({parts: carried})
    return levers


def _is_the_same(usual: Lever, care: PerDraw) -> bool:
    return usual is care or (isinstance(usual, float) and np.array_equal(usual, care))


def _achieved(
    quantity: Quantity, planned: LeverByYear, usual: LeverByYear, factor: PerDraw
) -> LeverByYear:
    """Return a lever's value, with its change from current care times a drawn factor.

    As in a beta here, the spread is less where the value lies near 0, or a share near 1.
    """
    top = np.where((quantity.kind is Kind.SHARE) & (planned <= 1), 1, np.inf)
    reach = np.clip(planned - usual, -planned, top - planned)
    return np.asarray(np.clip(planned + (column(factor) - 1) * reach, 0, top))


def _over(
    quantity: Quantity, planned: LeverByYear, usual: LeverByYear, drawn: LeverByYear
) -> LeverByYear:
    """Return the value that changes the drawn care as the planned one changes the usual.

    A cut is in proportion. A share closes the same part of its gap to 1, and any other number rises
    by the same amount.
    """
    raised = drawn + (planned - usual)
    if quantity.kind is Kind.SHARE:
        # A drive may test its group more than once a year, and its gap is to the next whole pass.
        whole = np.floor(usual) + 1
        closed = drawn + np.maximum(whole - drawn, 0) * (planned - usual) / (whole - usual)
        raised = np.where(planned <= whole, closed, np.maximum(planned, drawn))
    cut = drawn * planned / np.where(usual > 0, usual, 1)
    return np.asarray(np.where(drawn == usual, planned, np.where(planned < usual, cut, raised)))
