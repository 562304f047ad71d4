"""In which years should a few camps be held? Every schedule is tried, and the best again."""

import math
from dataclasses import replace
from itertools import combinations

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Job
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import Policy, camps
from hcvjax.inputs.study import SchedulesStudy
from hcvjax.report import overview
from hcvjax.report import schedules as page
from hcvjax.report.document import Report
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    comparing,
    reading_of,
    require_standard_accounting,
)
from hcvjax.studies.tables import outcomes_of, tabulate

_AIMS = ("nmb", "infections_averted")
_MOST_SCHEDULES = 20_000


def plan(config: Config) -> list[Experiment]:
    study, years = config.study, range(config.programme_years + 1)
    assert isinstance(study, SchedulesStudy)
    require_standard_accounting(config)
    counts = range(1, min(study.max_camps, len(years)) + 1)
    if (total := sum(math.comb(len(years), count) for count in counts)) > _MOST_SCHEDULES:
        raise HcvjaxError(
            f"study.max_camps: that makes {total:,} schedules, over the limit of "
            f"{_MOST_SCHEDULES:,}; lower it"
        )
    policies = [
        camps(config, config.treatment.uptake, chosen)
        for count in counts
        for chosen in combinations(years, count)
    ]
    return [comparing(config, policies, "Search")]


def _search_table(search: Results, budget: float | None) -> pd.DataFrame:
    outcomes, policies = outcomes_of(search, "standard"), search.experiment.policies
    columns = {
        "scenario": [x.label for x in policies],
        "camps": [round(sum(x.coverage)) for x in policies],
    }
    table = pd.DataFrame(columns).assign(
        years=[" ".join(str(year) for year, on in enumerate(x.coverage) if on) for x in policies]
    )
    for name in (*_AIMS, "programme_spending"):
        mean, _, low, high = estimate(outcomes[name])
        table = table.assign(**{name: mean, f"{name}_ci_low": low, f"{name}_ci_high": high})
    table["affordable"] = table["programme_spending"] <= (math.inf if budget is None else budget)
    return table[[not x.is_status_quo for x in policies]]


def _confirm(fresh: Results, aim: str, finalists: list[Policy]) -> dict[str, object]:
    """The search's winner on fresh replications, against the best of the other finalists there."""
    values = outcomes_of(fresh, "standard")[aim][:, [fresh.column(policy) for policy in finalists]]
    row: dict[str, object] = {"scenario": finalists[0].label, "aim": aim}
    row |= {name: float(x) for name, x in estimate(values[:, 0])._asdict().items()}
    if len(finalists) > 1:
        rival = 1 + int(values[:, 1:].mean(axis=0).argmax())
        lead = estimate(values[:, 0] - values[:, rival])
        row |= {
            "runner_up": finalists[rival].label,
            "lead": float(lead.mean),
            "lead_ci_low": float(lead.ci_low),
            "lead_ci_high": float(lead.ci_high),
        }
    return row


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    config, study, policies = job.config, job.config.study, results[0].experiment.policies
    assert isinstance(study, SchedulesStudy)
    search = _search_table(results[0], study.budget)
    shortlists = {
        (count, aim): group.nlargest(study.finalists, aim)
        for count, group in search[search["affordable"]].groupby("camps")
        for aim in _AIMS
    }
    finalists = sorted(
        {row for rows in shortlists.values() for row in rows.index}
        or {search["programme_spending"].idxmin()}
    )
    again = comparing(config, [policies[row] for row in finalists], "Confirmation")
    fresh = engine.simulate(
        replace(again, replications=range(FRESH, FRESH + study.confirmation_replications))
    )
    winners = pd.DataFrame(
        [
            {
                "camps": count,
                "years": rows["years"].iloc[0],
                "in_search": rows[aim].iloc[0],
                **_confirm(fresh, aim, [policies[row] for row in rows.index]),
            }
            for (count, aim), rows in shortlists.items()
        ],
        columns=[
            "camps",
            "aim",
            "scenario",
            "years",
            "in_search",
            "mean",
            "sd",
            "ci_low",
            "ci_high",
            "runner_up",
            "lead",
            "lead_ci_low",
            "lead_ci_high",
        ],
    )
    tables = tabulate(fresh) | {"schedules": search.reset_index(drop=True), "winners": winners}
    reading = reading_of(config, tables)
    labels = reading.scenarios["scenario"].tolist()
    shown = list(dict.fromkeys([labels[0], *winners["scenario"]]))
    focus = overview.best_of(reading, shown if len(shown) > 1 else labels)
    sections = [
        *page.sections(reading, study.budget),
        *overview.sections(reading, labels, focus, shown),
    ]
    warnings = [page.NO_FOLLOW_UP] * (config.economics.follow_up_years == 0)
    report = Report(
        "The best years for camps",
        page.answer(reading, study.budget),
        sections,
        sections[0].table,
        warnings,
    )
    return Findings(tables, report)
