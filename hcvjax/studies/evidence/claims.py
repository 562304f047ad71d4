"""A claim is a published result, with a reader that finds its counterpart in a simulation.

A reader gives one term for each replication, which may be a draw of the inputs.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.outcomes.goals import FALLS
from hcvjax.outcomes.measures import measured
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.schema.calibration import Measure, OutcomeName
from hcvjax.schema.drawn import column
from hcvjax.schema.levers import CURRENT

Terms = Float[np.ndarray, " replications"]
Reader = Callable[[Results], Terms]


class Claim(NamedTuple):
    result: str
    read: Reader
    published: float
    low: float = np.nan
    high: float = np.nan
    is_share: bool = False
    is_judged: bool = True  # False if the result is no fair test.


def column_of(results: Results, strategy: str) -> int:
    """Return the place of the named strategy among the experiment's policies."""
    return [x.treatment for x in results.experiment.policies].index(strategy)


def in_year(
    outcome: OutcomeName, year: int, strategy: str = CURRENT, from_age_years: int | None = None
) -> Reader:
    """Return a reader of an outcome in one calendar year."""
    measure = Measure(outcome=outcome, year=year, from_age_years=from_age_years)
    return lambda results: measured(results, measure)[:, column_of(results, strategy)]


def total(flow: str, strategy: str = CURRENT, *, per_year: bool = False) -> Reader:
    """Return a reader of a count of real people over the programme, or of its yearly mean."""

    def read(results: Results) -> Terms:
        by_year = results.years[flow][:, column_of(results, strategy), 1:]
        simulated = by_year.mean(axis=1) if per_year else by_year.sum(axis=1)
        return np.asarray(simulated * results.real_people_per_simulated)

    return read


def ratio(part: Reader, whole: Reader) -> Reader:
    """Return a reader of the ratio of two readers."""
    return lambda results: share(part(results), whole(results))


def fall(to: Reader, start: Reader) -> Reader:
    """Return a reader of the share by which `to` lies below `start`."""
    return lambda results: 1 - ratio(to, start)(results)


def gained(outcome: str, strategy: str, factor: float = 1) -> Reader:
    """Return a reader of a strategy's gain over current care, over whole lives, times `factor`."""

    def read(results: Results) -> Terms:
        values = results.standard[outcome]
        return np.asarray(factor * (values[:, column_of(results, strategy)] - values[:, 0]))

    return read


def productivity(strategy: str) -> Reader:
    """Return a reader of a strategy's productivity gain, over whole lives."""
    return lambda x: RealOutcomes.of(x)["productivity_gain"][:, column_of(x, strategy)]


def productivity_in_the_years(strategy: str) -> Reader:
    """Return a reader of that gain within the programme, from a count by age in each of its years.

    Those counts do not tell who injects, so everyone counts in full.
    """

    def read(results: Results) -> Terms:
        setting = results.setting
        work = setting.work
        assert results.by_age is not None
        people = results.by_age[..., work.from_age_years : work.to_age_years]
        at_work = people["alive"] - column(work.time_lost_share, 3) * people["viraemic"]
        gained = results.change(at_work.sum(axis=-1))[:, column_of(results, strategy)]
        years = np.array(results.experiment.years_by_age)
        worth = (1 + results.experiment.config.economics.cost_discount_rate_per_year) ** -years
        total = (gained * worth).sum(axis=-1) - gained[:, -1] * worth[-1] / 2  # By trapezoids.
        real_per_simulated = setting.real_population / setting.people.size
        return np.asarray(total * real_per_simulated * work.output_per_year)

    return read


def on_reaching(
    target: float,
    left: Float[np.ndarray, "replications policies"],
    values: Float[np.ndarray, "*replications policies"],
) -> Terms:
    """Return each replication's value where `left` falls to the target, between two policies.

    The policies treat more and more. Beyond them the nearest one's value is taken.
    """
    each = zip(
        np.minimum.accumulate(left, axis=1), np.broadcast_to(values, left.shape), strict=True
    )
    return np.array([np.interp(-target, -x, y) for x, y in each])


def courses_needed(strategies: dict[str, float], goals: Sequence[str]) -> Reader:
    """Return a reader of the fewest courses a year that meet WHO's goals.

    It interpolates between the `strategies`, which give their courses a year, and reads NaN if none
    meets the goals. The terms are the jackknife's, as no one replication has events enough.
    """

    def read(results: Results) -> Terms:
        columns = [column_of(results, name) for name in strategies]

        def pooled(kept: np.ndarray) -> float:
            """Return the courses needed, judged on the `kept` replications together."""
            years = results.years[kept]
            needs = []
            for goal in goals:
                counts = years[goal].sum(axis=0)
                left = np.minimum.accumulate(counts[columns, -1]) / counts[0, 1]
                courses = [*strategies.values()][::-1]
                needs.append(np.interp(1 - FALLS[goal].target, left[::-1], courses, left=np.nan))
            return float(np.max(needs))

        count = len(results.years)
        without = np.array([pooled(~x) for x in np.eye(count, dtype=bool)])
        return np.asarray(pooled(np.ones(count, bool)) + (count - 1) * (without.mean() - without))

    return read
