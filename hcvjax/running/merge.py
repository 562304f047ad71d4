"""Merge the finished jobs of a sweep into one set of tables and one report."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.outcomes.tables import with_comparisons
from hcvjax.report import brief, choice, overview, value, words
from hcvjax.report.chart import BLUE, Figure, Panel, Series
from hcvjax.report.document import Brief, Note, Report, Section
from hcvjax.report.lookup import Lookup
from hcvjax.running.job import Job
from hcvjax.running.result import Result
from hcvjax.schema.config import UNNAMED_STRATEGY
from hcvjax.schema.policy import Policy, Scenario
from hcvjax.studies.findings import Findings

_MERGED = (
    "summary",
    "replications",
    "trajectories",
    "budget",
    "goals",
    "real",
    "value",
    "changes",
    "costed_plan",
    "contributions",
    "transmission",
)
# A scenario's label already shows these keys, so sweeping them adds nothing to it.
_IN_EVERY_LABEL = ("treatment", "treatment.uptake", "transmission", "economics.accounting")
_MOST_SENTENCES = 4  # The answer names the best scenario for this many sets of conditions.
_ONE_WINDOW = (
    "To compare starting early and late on one window, keep one start_year, and give a strategy's "
    "levers paths that begin later, such as {2030: 0.5}."
)
_MOST_ROWS = 40  # The figure draws this many scenarios.


def merge(jobs: Sequence[tuple[Job, Sequence[str], Result]]) -> Findings:
    """Return the findings of a whole sweep.

    Each job comes with the overrides in which it differs from the others, and with its result.
    """
    if jobs[0][0].traits.spans_countries:
        return _stacked(jobs)
    parts: dict[str, list[pd.DataFrame]] = {}
    seen: dict[str, Scenario] = {}
    for job, swept, result in jobs:
        told = _IN_EVERY_LABEL if job.traits.is_plain_comparison else ()
        untold = tuple(x for x in swept if x.partition("=")[0] not in told)
        own = {x.label: _within_sweep(x, untold, job) for x in _asked_for(result, swept, job)}
        for label, scenario in own.items():
            earlier = seen.get(scenario.label, scenario)
            if earlier.policy.content != scenario.policy.content:
                # Two configs of the user's own share a name, so each is named for its file.
                group = "strategy=" if scenario.policy.is_strategy else "treatment="
                name = " ".join(x.removeprefix(group) for x in swept if x.startswith(group))
                policy = _renamed(scenario.policy, name or " ".join(swept))
                own[label] = replace(scenario, policy=policy)
        new = {label: x.label for label, x in own.items() if x.label not in seen}
        for name in (x for x in _MERGED if x in result.tables):
            table = result.tables[name]
            table = table[table["scenario"].isin(new)]  # Jobs share their status quo.
            parts.setdefault(name, []).append(table.assign(scenario=table["scenario"].replace(new)))
        seen |= {own[label].label: own[label] for label in new}
    tables = {name: pd.concat(merged, ignore_index=True) for name, merged in parts.items()}
    scenarios = list(seen.values())
    tables = with_comparisons(tables, scenarios)

    settings = [job.config.setting for job, *_ in jobs]
    first = settings[0]
    lookup = Lookup(
        tables, scenarios, first.money, first.willingness_to_pay_per_qaly, first.real_population
    )
    if len({setting.money for setting in settings}) > 1:
        lookup = replace(lookup, money="each setting's own money")
    if len({setting.willingness_to_pay_per_qaly for setting in settings}) > 1:
        lookup = replace(lookup, wtp=math.nan)
    report = _report(lookup)
    if cautions := _first_estimates([job for job, *_ in jobs]):
        report = replace(report, answer=report.brief.led_by(Note("", cautions)))
    if len({setting.real_population for setting in settings}) > 1:
        report.warnings.append(
            "The settings differ in real population: each row is scaled to its own, and the text "
            "gives the first's."
        )
    return Findings(lookup, report)


def _stacked(jobs: Sequence[tuple[Job, Sequence[str], Result]]) -> Findings:
    """Return the findings of jobs that have no scenarios, each under its swept overrides."""
    results = {" ".join(swept): result for _, swept, result in jobs}
    tables = {}
    for name in dict.fromkeys(name for x in results.values() for name in x.tables):
        having = {swept: x.tables[name] for swept, x in results.items() if name in x.tables}
        tables[name] = pd.concat(having, names=["swept"]).reset_index(0).reset_index(drop=True)
    answer = (
        f"Each of these {len(results)} jobs has its own report, in its numbered folder. The tables "
        "here hold them all, told apart by the column swept."
    )
    sections = [Section(f"With {swept}", x.answer) for swept, x in results.items()]
    lookup = Lookup(tables, [], jobs[0][0].config.setting.money, math.nan, math.nan)
    report = Report("A sweep over many countries", [answer], sections)
    return Findings(lookup, report, subtitle=f"{len(results)} jobs")


def _first_estimates(jobs: Sequence[Job]) -> str:
    """Return the caution that the jobs of countries open with, or nothing if there are none."""
    estimated = [(x.config, x.inputs.estimate) for x in jobs if x.inputs.estimate]
    if not estimated:
        return ""
    from hcvjax.report import country  # Most sweeps have no estimate, and skip this import.

    return country.caution(estimated)


def _of_the_strategy(swept: Sequence[str]) -> list[str]:
    return [x for x in swept if x.lstrip("+").startswith(("strategy.", "strategy="))]


def _asked_for(result: Result, swept: Sequence[str], job: Job) -> Sequence[Scenario]:
    """Return a job's scenarios. A sweep of strategies is about those, and has no trimmed plan."""
    if not (job.traits.is_plain_comparison and _of_the_strategy(swept)):
        return result._scenarios
    return [x for x in result._scenarios if not x.policy.is_trimmed]


def _within_sweep(scenario: Scenario, swept: Sequence[str], job: Job) -> Scenario:
    """Return a job's scenario, labelled with the overrides that were swept.

    A swept lever goes into the strategy's name instead, so that such strategies still share their
    status quo and their frontier.
    """
    # Rounds have another status quo.
    own = _of_the_strategy(swept) if scenario.policy.is_strategy else []
    policy = scenario.policy
    levers = [x.lstrip("+").partition(".")[2] for x in own if "strategy." in x]
    if levers and not policy.is_status_quo and policy.treatment not in job.config.strategies:
        name = " ".join([policy.treatment, *levers]).removeprefix(f"{UNNAMED_STRATEGY} ")
        policy = _renamed(policy, name)
    return replace(scenario, policy=policy, swept=tuple(x for x in swept if x not in own))


def _renamed(policy: Policy, name: str) -> Policy:
    return replace(policy, treatment=name, own_title=name)


def _brief(lookup: Lookup, groups: Sequence[Sequence[Scenario]]) -> Brief:
    """Return the best scenario's brief, or the recommendation under each set of conditions."""
    each = [overview.best_of(lookup, x) for x in groups]
    if len(each) == 1:
        return brief.of(lookup, each[0])
    notes = [
        Note("", choice.recommendation(lookup, x))
        for x in each[:_MOST_SENTENCES]
        if not x.policy.is_status_quo
    ]
    if any("start_year=" in x.conditions for x in each):
        notes.append(Note("", _ONE_WINDOW))
    headline = (
        f"This sweep has {len(each)} sets of conditions, which are not ranked against each other."
    )
    return Brief(headline, notes=notes)


def _report(lookup: Lookup) -> Report:
    """Return the sweep's report, which names the best scenario under each set of conditions."""
    scenarios = lookup.scenarios
    groups: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        groups.setdefault(scenario.conditions, []).append(scenario)
    drawn = ([x for x in scenarios if not x.policy.is_status_quo] or scenarios)[:_MOST_ROWS]
    mean, _, low, high = zip(*(lookup.get(scenario, "nmb") for scenario in drawn), strict=True)
    series = Series("Net benefit", mean, range(len(drawn)), low, high, "points", BLUE)
    panel = Panel(
        "",
        f"Net benefit a person against the status quo ({lookup.nmb_unit})",
        "",
        [series],
        [x.title for x in drawn],
        x_line=0,
    )
    first = Section(
        "Every scenario",
        figure=Figure(
            "nmb", f"Net monetary benefit of {words.number(len(drawn))} scenarios.", [panel]
        ),
        table=value.glance(lookup, scenarios),
    )
    focus = overview.best_of(lookup, next(iter(groups.values())))
    return Report(
        "A sweep of hepatitis C treatment",
        _brief(lookup, list(groups.values())),
        [first, *overview.sections(lookup, scenarios, focus)],
        value.glance(lookup, [y for x in groups.values() for y in choice.best_first(lookup, x)]),
    )
