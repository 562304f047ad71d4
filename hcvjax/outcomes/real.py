"""Scale an experiment's outcomes to real people and money, under one set of names.

A country's tables, the searches, the explanations and the world all read their totals here.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.prices import CARE, CATEGORIES, PROGRAMME
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.schema.drawn import column
from hcvjax.setup.experiment import Experiment

Values = dict[str, Float[np.ndarray, "draws policies *years"]]
AVERTED = ("infections_averted", "liver_deaths_averted", "injecting_deaths_averted")
YEARLY = (
    *("population", "infections", "liver_deaths", "antibody_tests", "rna_tests", "diagnoses"),
    *("treatments", "cures", "cascade_infected", "cascade_diagnosed", "cascade_treated"),
    *("cascade_cured", "injecting_deaths"),
)
# Each is a yearly level less that of the status quo, in the same draw.
YEARLY_CHANGES = ("chronic_infections_change", "infections_change", "liver_deaths_change")
# All that is needed to value a policy with and without transmission.
FOR_TRANSMISSION = (
    *("dalys", "qalys", "net_benefit", "liver_deaths_averted"),
    *("injecting_dalys", "injecting_qalys", "worth_of_injecting", "net_cost prevention"),
)


@dataclass(frozen=True)
class RealOutcomes:
    """The experiment labels these by place, draw and policy. Index them with an outcome's name.

    Those that have an axis of years, from the programme's year 0, are levels, as is `infected`. The
    rest, and `yearly_ask`, are differences from the status quo. Health and net cost are over whole
    lives and discounted, and spending is neither. A cost's category follows its name and a space.
    """

    experiment: Experiment
    values: Values
    failure: str = ""  # If the experiment failed, this says why, and there are no values.

    def __getitem__(self, name: str) -> Float[np.ndarray, "draws policies *years"]:
        return self.values[name]

    def totals_of(self, policy: int) -> Values:
        """Return each draw's totals under the policy in this column."""
        return {name: x[:, policy] for name, x in self.values.items() if x.ndim == 2}

    @classmethod
    def of(cls, results: Results, outcomes: Outcomes | None = None) -> "RealOutcomes":
        """Return the real outcomes under the accounting of `outcomes`, or else the standard one."""
        outcomes = outcomes or outcomes_of(results, "standard")
        values = _health(results, outcomes) | _money(results, outcomes)
        values |= _ask(results) | _return(results, outcomes, values) | _levels(results)
        return cls(results.experiment, values)


def _health(results: Results, outcomes: Outcomes) -> Values:
    scale = outcomes["real_people_per_simulated"]
    people = outcomes["people"] * scale
    injecting_qalys = outcomes["injecting_qalys_gained"] * people
    return {
        **{name: outcomes[name] * scale for name in AVERTED},
        "extra_courses": results.change(outcomes["treatments"]) * scale,
        "dalys": outcomes["dalys_averted_discounted"] * scale,
        "qalys": outcomes["qalys_gained"] * people,
        "injecting_dalys": outcomes["injecting_dalys_averted_discounted"] * scale,
        "injecting_qalys": injecting_qalys,
        "worth_of_health": (outcomes["nmb"] + outcomes["cost_change"]) * people,
        "worth_of_injecting": column(results.setting.willingness_to_pay_per_qaly) * injecting_qalys,
    }


def _money(results: Results, outcomes: Outcomes) -> Values:
    """The change in a year is the mean over the programme, which later savings do not lessen."""
    config = results.experiment.config
    people = outcomes["people"] * outcomes["real_people_per_simulated"]
    spent = {name: results.change(results.budget[name]) for name in CATEGORIES}
    care, whole = (np.sum([spent[x] for x in names], axis=0) for names in (CARE, CATEGORIES))
    yearly = whole[..., : config.programme_years + 1].sum(axis=-1) / config.programme_years
    all_health = config.setting.health_spending_per_person * config.setting.real_population
    return {
        "net_cost": outcomes["cost_change"] * people,
        "net_benefit": outcomes["nmb"] * people,
        "extra_programme_spending": results.change(outcomes["programme_spending"]),
        "extra_care_spending": care.sum(axis=-1),
        "budget_change": whole.sum(axis=-1),
        "budget_change_per_year": yearly,
        "share_of_health_spending": yearly / (all_health or np.nan),
        **{
            f"net_cost {x}": results.change(outcomes[f"population_cost_{x}_discounted"]) * people
            for x in CATEGORIES
        },
        **{f"extra_programme_spending {x}": spent[x].sum(axis=-1) for x in PROGRAMME},
    }


def _ask(results: Results) -> Values:
    """Return the extra programme spending by year, and its sum and peak over the programme's years.

    The peak is that of the year whose mean is highest, so that it agrees with the yearly figures.
    """
    yearly = results.change(results.programme_spending)
    during = yearly[..., : results.experiment.config.programme_years + 1]
    dearest = during.mean(axis=0, keepdims=True).argmax(axis=-1, keepdims=True)
    return {
        "yearly_ask": yearly,
        "ask": during.sum(axis=-1),
        "peak_yearly_ask": np.take_along_axis(during, dearest, axis=-1)[..., 0],
    }


def _return(results: Results, outcomes: Outcomes, money: Values) -> Values:
    """Return the productivity gain, and with the savings in care what is `returned` for `invested`.

    All are discounted, and NaN without figures for work. The mean return is the ratio of the means.
    """
    is_wanted = results.experiment.config.economics.return_on_investment is not False
    output = column(results.setting.work.output_per_year if is_wanted else np.nan)
    from_deaths, from_illness = (
        results.change(-outcomes[f"working_years_lost_to_{cause}"])
        * (outcomes["real_people_per_simulated"] * output)
        for cause in ("deaths", "illness")
    )
    invested, care = (np.sum([money[f"net_cost {x}"] for x in y], 0) for y in (PROGRAMME, CARE))
    returned = from_deaths + from_illness - care
    return {
        "productivity_gain": from_deaths + from_illness,
        "productivity_gain_from_deaths": from_deaths,
        "invested": invested,
        "returned": returned,
        "return_on_investment": share(returned, invested),
    }


def _levels(results: Results) -> Values:
    scale = column(results.real_people_per_simulated, 2)
    levels = {name: results.years[name] * scale for name in YEARLY}
    infected = results.setting.figures.infected
    levels["chronic_infections"] = levels["cascade_infected"] - levels["cascade_cured"]
    return levels | {
        **{x: results.change(levels[x.removesuffix("_change")]) for x in YEARLY_CHANGES},
        "infected": np.full(
            results.standard.shape, column(np.nan if infected is None else infected)
        ),
    }


def with_injecting_kept(on: Values, off: Values) -> Values:
    """Return the totals without transmission, with what they lost for another reason put back.

    Without transmission nobody starts injecting either. The lives that a strategy then no longer
    saves from that, and the services that it no longer pays for, are no part of the question.
    """
    lost = {name: on[name] - off[name] for name in FOR_TRANSMISSION}
    net_worth = lost["worth_of_injecting"] - lost["net_cost prevention"]
    return off | {
        "dalys": off["dalys"] + lost["injecting_dalys"],
        "qalys": off["qalys"] + lost["injecting_qalys"],
        "net_benefit": off["net_benefit"] + net_worth,
    }
