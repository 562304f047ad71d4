"""Judge WHO's goals on the counts of all replications together.

Each goal is put as a limit on events divided by an exposure. For example, the goal that 90% are
diagnosed is a limit of 0.1 on the undiagnosed divided by the infected.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hcvjax.economics._intervals import estimate, ratio_terms, spread
from hcvjax.outcomes import who
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.outcomes.who import GOALS, Goal
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.schema import drawn

# These two rules of thumb say when there are too few events, over all replications, to tell.
_FEWEST_AT_BASELINE = 30  # The baseline year needs this many.
_FEWEST_AT_GOAL = 10  # A year that just met the goal must be expected to have this many.
_HALF_EVENT = 0.5  # A count of 0 is taken as this, so that it has a logarithm.
FALLS = {"infections": GOALS["fall_in_infections"], "liver_deaths": GOALS["fall_in_liver_deaths"]}


class _Counts(NamedTuple):
    """Arrays that have axes of replications, policies and the programme's years from year 1."""

    events: np.ndarray
    exposure: np.ndarray


def judge(results: Results) -> dict[str, np.ndarray]:
    """Return the columns of goals.csv, each with axes of policies and goals.

    Years are calendar years if the setting has a calendar.
    """
    config = results.experiment.config
    policies = results.experiment.policies
    first_year = config.first_calendar_year or 1
    simulated = results.years.shape[2] - 1
    in_reach = config.first_calendar_year and 0 <= config.goal_year - first_year < simulated
    goal_row = config.goal_year - first_year if in_reach else config.programme_years - 1
    baseline_row = _baseline_row(results)
    counts, each = _counts(results), _of_each_draw(results)
    spreading = np.array([x.transmission for x in policies])
    columns = []
    for name, goal in GOALS.items():
        measured = goal.step_towards or name
        column = _judged(goal, counts[measured], each.get(measured), goal_row)
        column["first_year_met"] += first_year
        # Switching transmission off is an assumption, and no achievement of a policy.
        is_void = ~spreading & (goal.kind != "share")
        why = who.NOT_JUDGED
        if measured == "diagnosed" and not config.setting.tracks_diagnosis:
            is_void = np.ones_like(spreading)
            why = who.NOT_MODELLED
        column = {
            k: np.where(is_void, why if k == "verdict" else np.nan, x) for k, x in column.items()
        }
        baseline_year = first_year + baseline_row - 1 if goal.kind == "fall" else np.nan
        facts = {
            "target": goal.target,
            "baseline_year": baseline_year,
            "goal_year": first_year + goal_row,
        }
        columns.append({k: np.full(len(policies), x) for k, x in facts.items()} | column)
    return {key: np.stack([column[key] for column in columns], axis=-1) for key in columns[0]}


def _baseline_row(results: Results) -> int:
    """Return the year from which falls are measured, counted from the programme's year 0.

    After a burn-in, that is its last year. After a survey, it is WHO's baseline year if that is
    simulated, and otherwise the first year that is.
    """
    setting = results.experiment.config.setting
    before = results.history.shape[1]
    if setting.start == "burn_in":
        return 0 if before else 1
    since_survey = who.BASELINE_YEAR - (setting.survey_year or who.BASELINE_YEAR)
    is_simulated = 0 <= since_survey < before + results.years.shape[2] - 1
    return int(1 - before + (since_survey if is_simulated else 0))


def baseline_of(results: Results) -> np.ndarray:
    """Return, for each policy, the status quo's record of the year that falls are measured from."""
    row = _baseline_row(results)
    return (
        results.history[:, None, row]
        if row < 0
        else results.years[:, results.status_quo_columns, row]
    )


def falls_in(results: Results, programme_year: int) -> dict[str, dict[str, np.ndarray]]:
    """Judge the falls in infections and in liver deaths in one year of the programme."""
    counts, each = _counts(results), _of_each_draw(results)
    return {
        x: _judged(goal, counts[f"fall_in_{x}"], each.get(f"fall_in_{x}"), programme_year - 1)
        for x, goal in FALLS.items()
    }


class Remaining(NamedTuple):
    """A year's events as a share of the baseline's, for each policy."""

    share: np.ndarray
    error: np.ndarray  # The standard error of the mean share, and at least a Poisson count's.


def remaining(
    results: Results, goal: str, years: range, probability: float | None = None
) -> Remaining:
    """Return what is left of a fall's events, on average over some years of the programme.

    With a `probability`, it is the share that so many of the draws stay under. If the inputs are
    held still, it is the share that the true one stays under with that confidence.
    """

    def summed(source: Results) -> list[np.ndarray]:
        counts = _counts(source)[f"fall_in_{goal}"]
        return [x[..., years.start - 1 : years.stop - 1].sum(axis=-1) for x in counts]

    events, baseline = summed(results)
    count, then = (np.maximum(x.sum(axis=0), _HALF_EVENT) for x in (events, baseline))
    left = count / then
    variance = np.maximum(((events - left * baseline) ** 2).sum(axis=0), count)
    if probability and results.experiment.draw:
        each = share(*summed(without_chance(results)))
        known = np.isfinite(each).any(axis=0)
        left[known] = np.nanquantile(each[:, known], probability, axis=0, method="inverted_cdf")
    elif probability:
        left *= np.exp(ndtri(probability) * np.sqrt(1 / count + 1 / then))
    return Remaining(np.maximum(left, _HALF_EVENT / then), np.sqrt(variance) / then)


def _counts(results: Results) -> dict[str, _Counts]:
    """Return the events and the exposure of each goal, by the goal's name."""
    years = results.years[:, :, 1:]
    baseline = baseline_of(results)
    counts = {}
    # WHO's rate is of the new infections that become chronic.
    chronic = 1 - drawn.column(results.setting.disease.clearance_probability, 2)
    for name, counted in zip(FALLS, (chronic, 1), strict=True):
        then = np.broadcast_to(baseline[name][..., None].astype(float), years.shape)
        counts[f"fall_in_{name}"] = _Counts(years[name], then)
        counts[f"{name}_per_100000"] = _Counts(years[name] * counted, years["population"] / 1e5)
    # WHO's shares count everyone who was ever treated, so those before the survey are added.
    before = results.setting.figures.treated_before
    before = 0 if before is None or results.setting.start != "survey" else before
    earlier = (before / results.real_people_per_simulated)[:, None, None]
    infected, diagnosed, treated = (
        years[f"cascade_{x}"] + earlier for x in ("infected", "diagnosed", "treated")
    )
    return counts | {
        "infections_per_100_injectors": _Counts(
            years["injector_infections"], years["injector_years"] / 100
        ),
        "diagnosed": _Counts(infected - diagnosed, infected),
        "treated_of_diagnosed": _Counts(diagnosed - treated, diagnosed),
    }


def _judged(
    goal: Goal, counts: _Counts, of_draws: np.ndarray | None, row: int
) -> dict[str, np.ndarray]:
    """Return a goal's value, interval and verdict in year `row`, and the first year that meets it.

    Both years count from 0, which is the programme's year 1.
    """
    limit = goal.target if goal.kind == "rate" else 1 - goal.target
    events, exposure = (x.sum(axis=0) for x in counts)
    ratio = share(events, exposure)
    # Replications can agree by chance, or all have no event, so the interval is never narrower than
    # a Poisson count's. At two standard errors, its score interval is n + 2 ± 2 sqrt(n + 1).
    between = estimate(ratio_terms(*counts))
    margin = 2 * np.sqrt(events + 1)
    low = np.maximum(np.fmin(between.ci_low, share(events + 2 - margin, exposure)), 0)
    high = np.fmax(between.ci_high, share(events + 2 + margin, exposure))
    is_thin = limit * exposure < _FEWEST_AT_GOAL
    no_baseline = (exposure < _FEWEST_AT_BASELINE) & (goal.kind == "fall")
    verdict = np.select(
        [no_baseline, high <= limit, low > limit, is_thin],
        [who.TOO_FEW, who.MET, who.NOT_MET, who.TOO_FEW],
        who.UNCLEAR,
    )
    ends = np.full((2, len(ratio)), np.nan)
    probability = np.full(len(ratio), np.nan)
    if of_draws is not None:
        each = of_draws[..., row]
        ends = np.array(spread(each))
        probability = share((each <= limit).sum(axis=0), np.isfinite(each).sum(axis=0))
        verdict[:, row] = np.select(
            [verdict[:, row] == who.TOO_FEW, ends[1] <= limit, ends[0] > limit],
            [who.TOO_FEW, who.MET, who.NOT_MET],
            who.UNCLEAR,
        )
    is_reached = (ratio <= limit) & (verdict[:, row, None] != who.TOO_FEW)
    value = ratio
    if goal.kind != "rate":  # A fall or a share is 1 less the ratio, which swaps its bounds.
        value = 1 - ratio
        low, high = 1 - high, 1 - low
        ends = 1 - ends[::-1]
    return {
        "mean": value[:, row],
        "ci_low": low[:, row],
        "ci_high": high[:, row],
        "verdict": verdict[:, row],
        "first_year_met": np.where(is_reached.any(axis=-1), is_reached.argmax(axis=-1), np.nan),
        "ui_low": ends[0],
        "ui_high": ends[1],
        "probability_met": probability,
    }


def _of_each_draw(results: Results) -> dict[str, np.ndarray]:
    """Return each goal's events over its exposure, without chance, if the inputs were drawn."""
    counts = _counts(without_chance(results)) if results.experiment.draw else {}
    return {name: share(*x) for name, x in counts.items()}
