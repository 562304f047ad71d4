"""Declare the options of `study=schedules`, plan its runs and draw its findings."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Literal

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import HowMany, KeyGroup, Money
from hcvjax.schema.policy import Policy, Scenario, camps
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    comparing,
    require_standard_accounting,
    tabulate,
)
from hcvjax.studies.options import Several
from hcvjax.studies.schedules import page

# A winner is chosen for each of these outcomes.
_AIMS = ("nmb", "infections_averted")
_SHEET = TableNote(
    "Net benefit a person, in {nmb_unit}. Spending is real, in {money}. Infections are among the "
    "simulated people."
)
_MOST_SCHEDULES = 20_000


class SchedulesStudy(KeyGroup):
    name: Literal["schedules"]
    max_camps: HowMany
    budget: Money | None
    finalists: HowMany
    confirmation_replications: Several

    def plan(self, config: Config) -> list[Experiment]:
        """Return one experiment with every schedule of up to `max_camps` camps."""
        years = range(config.programme_years + 1)
        require_standard_accounting(config)
        counts = range(1, min(self.max_camps, len(years)) + 1)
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

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Run the best schedules again on fresh replications, and report the winners."""
        config = inputs.config
        policies = results[0].experiment.policies
        search = _search_table(results[0], self.budget)
        shortlists = {
            (count, aim): group.nlargest(self.finalists, aim)
            for count, group in search[search["affordable"]].groupby("camps")
            for aim in _AIMS
        }
        finalists = sorted(
            {row for rows in shortlists.values() for row in rows.index}
            or {search["programme_spending"].idxmin()}
        )
        again = comparing(config, [policies[row] for row in finalists], "Confirmation")
        fresh = engine.simulate(
            replace(again, replications=range(FRESH, FRESH + self.confirmation_replications))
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
        lookup = tabulate(fresh)
        lookup.tables.update({"schedules": search.reset_index(drop=True), "winners": winners})

        scenarios = lookup.scenarios
        shown = list(
            dict.fromkeys([scenarios[0], *(lookup.by_label[x] for x in winners["scenario"])])
        )
        focus = overview.best_of(lookup, shown if len(shown) > 1 else scenarios)
        sections = [
            *page.sections(lookup, self.budget),
            *overview.sections(lookup, scenarios, focus, shown),
        ]
        warnings = [] if config.years_after_programme else [page.NO_FOLLOW_UP]
        report = Report(
            "The best years for camps",
            page.answer(lookup, self.budget),
            sections,
            sections[0].table,
            warnings,
        )
        return Findings(lookup, report, sheets={"schedules": _SHEET})


def _search_table(search: Results, budget: float | None) -> pd.DataFrame:
    """Return each schedule's results and spending, and whether it fits the budget."""
    outcomes = outcomes_of(search, "standard")
    policies = search.experiment.policies
    columns = {
        "scenario": [Scenario(x).label for x in policies],
        "camps": [round(sum(x.coverage)) for x in policies],
    }
    table = pd.DataFrame(columns).assign(years=[" ".join(map(str, x.camp_years)) for x in policies])
    for name in (*_AIMS, "programme_spending"):
        table = table.assign(**estimate(outcomes[name]).named(name))
    table["affordable"] = table["programme_spending"] <= (math.inf if budget is None else budget)
    return table[[not x.is_status_quo for x in policies]]


def _confirm(fresh: Results, aim: str, finalists: list[Policy]) -> dict[str, object]:
    """Return the row of the search's winner, which is the first of the `finalists`.

    It is valued on fresh replications, against the best of the other finalists there.
    """
    values = outcomes_of(fresh, "standard")[aim][:, [fresh.column(policy) for policy in finalists]]
    row: dict[str, object] = {"scenario": Scenario(finalists[0]).label, "aim": aim}
    row |= {name: float(x) for name, x in estimate(values[:, 0])._asdict().items()}
    if len(finalists) > 1:
        rival = 1 + int(values[:, 1:].mean(axis=0).argmax())
        lead = estimate(values[:, 0] - values[:, rival])
        row["runner_up"] = Scenario(finalists[rival]).label
        row |= {name: float(x) for name, x in lead.named("lead").items()}
    return row
