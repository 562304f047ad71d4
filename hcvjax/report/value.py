"""This module says what strategies do for real people, and what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.report import (
    brief,
    certainty,
    choice,
    horizon,
    levers,
    spending,
    words,
)
from hcvjax.report.chart import BLACK, GREEN, ORANGE, Figure, Series
from hcvjax.report.document import MOST_COLUMNS, MOST_OPEN_ROWS, Brief, Note, Section, upright
from hcvjax.report.lookup import Lookup, value_in
from hcvjax.report.spending import breaks_even, cost_per
from hcvjax.report.timeline import by_year, years_of
from hcvjax.schema.scenario import Scenario

_COLUMN_OFFSET_YEARS = 0.2  # A year's two columns stand this far either side of its tick.


def answer(lookup: Lookup, focus: Scenario) -> Brief:
    """Return the brief of a comparison, which offers a better plan if dropping levers gives one."""
    found = brief.of(lookup, focus)
    sentence, overrides = levers.better_plan(lookup, focus)
    if not overrides:
        return found
    notes = [*found.notes[:2], Note("Better still", sentence), *found.notes[2:]]
    return replace(found, notes=notes, better_plan=overrides)


def cost(lookup: Lookup, scenario: Scenario) -> str:
    return spending.beside_the_ask(lookup, scenario)


def why(lookup: Lookup, scenario: Scenario) -> str:
    return levers.answer(lookup, scenario)


def impact(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on a scenario's ask, and on the infections and deaths that it averts."""
    return (
        f"For {spending.ask_in_words(lookup, scenario)}, {scenario.in_words} would lead to "
        f"{lookup.fewer_infections_and_deaths(scenario)}."
    )


def worth(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences that say whether a scenario is cost-effective, and how surely."""
    verdict = f"At {spending.threshold(lookup)} a QALY it {choice.verdict(lookup, scenario)}."
    return f"{verdict} {choice.how_sure(lookup, scenario)}"


def net_benefit(lookup: Lookup, scenario: Scenario) -> str:
    """Return a scenario's net benefit as text: in all, and then for a person."""
    a_person = lookup.text(scenario, "nmb", interval=not lookup.has_ranges)
    each = "a person"
    if lookup.has_later_horizon:  # The births until then spread it more thinly.
        people = words.number(lookup.scaled(scenario, "people").mean)
        each = f"for each of the {people} people alive at the start or born by the horizon"
    return f"{lookup.value(scenario, 'net_benefit')} in all, or {a_person} {each}"


def glance(lookup: Lookup, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """Return the short table of each scenario's main results."""
    rows = []
    for scenario in scenarios:
        row = lookup.value_row(scenario)
        is_base = scenario.policy.is_status_quo
        against = {
            "Infections averted": lookup.averted(scenario, "infections"),
            "Liver deaths averted, over whole lives": lookup.averted(scenario, "liver_deaths"),
            "Deaths from injecting averted": lookup.averted(scenario, "injecting_deaths")
            if lookup.has_injecting_deaths
            else "",
            f"Extra programme spending ({lookup.money})": value_in(
                row, "extra_programme_spending", interval=lookup.has_ranges
            ),
            f"Whole change in the budget ({lookup.money})": value_in(
                row, "budget_change", interval=lookup.has_ranges
            ),
            "Net cost per DALY averted": cost_per(row, "daly"),
            f"Net benefit in all ({lookup.nmb_unit})": value_in(
                row, "net_benefit", interval=lookup.has_ranges
            ),
            f"Net benefit a person ({lookup.nmb_unit})": ""
            if lookup.has_ranges and lookup.has_later_horizon
            else lookup.text(scenario, "nmb"),
        }
        own = {
            "Strategy": scenario.title,
            "Antibody tests": lookup.real(scenario, "antibody_tests", interval=False),
            "Courses of treatment": lookup.real(scenario, "treatments", interval=False),
        }
        if not scenario.policy.is_strategy:
            del own["Antibody tests"]
            own["Infected at the end"] = lookup.text(scenario, "rna_prevalence", interval=False)
        best = {
            "Best in": certainty.in_draws(row["probability_best"])
            if row["draws"] and scenarios[1:]
            else ""
        }
        rows.append(own | (dict.fromkeys(against, "") if is_base else against) | best)
    table = pd.DataFrame(rows).fillna("")
    table = table.loc[:, (table != "").any()]
    if len(rows) > MOST_COLUMNS:
        crowding = ["Antibody tests", f"Extra programme spending ({lookup.money})"]
        return table.drop(columns=crowding, errors="ignore")
    return upright(table, "In real people and money")


def section(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section on each strategy's cost for the health that it gains."""
    cells = []
    for scenario in (x for x in scenarios if not x.policy.is_status_quo):
        row = lookup.value_row(scenario)
        cells.append(
            {
                "Strategy": scenario.title,
                "DALYs averted": value_in(row, "dalys"),
                "QALYs gained": value_in(row, "qalys"),
                f"Net cost ({lookup.money})": value_in(row, "net_cost"),
                "Cost per DALY averted": cost_per(row, "daly"),
                "Cost per QALY gained": cost_per(row, "qaly"),
                "Breaks even": breaks_even(row),
            }
        )
    text = (
        "Each strategy against the status quo, for the real population, over whole lives and "
        "discounted. A DALY is a year of healthy life lost to death or disability. A strategy "
        "breaks even once savings in care have repaid its extra spending, undiscounted. "
        f"The simulation runs {horizon.followed(lookup)}. Nobody is infected or treated after "
        "that, so later gains from less transmission are left out."
    )
    return Section(
        "Value for money", [text], table=pd.DataFrame(cells), folded=len(cells) > MOST_OPEN_ROWS
    )


def budget_figure(lookup: Lookup, scenario: Scenario) -> Figure:
    """Return the figure of a scenario's change in spending, each year and added up."""
    rows = lookup.rows("budget", scenario).query("year > 0")
    change = rows.pivot(index="year", columns="category", values="change")
    years = years_of(lookup, rows.drop_duplicates("year"))
    scale, unit = words.in_units_of(change.abs().max(axis=None), lookup.money)
    programme = change[list(PROGRAMME)].sum(axis=1) / scale
    total = change["total"] / scale
    each_year = [
        Series(
            "Tests, antivirals and prevention",
            years - _COLUMN_OFFSET_YEARS,
            programme,
            style="columns",
            colour=ORANGE,
        ),
        Series(
            "Care of liver disease",
            years + _COLUMN_OFFSET_YEARS,
            total - programme,
            style="columns",
            colour=GREEN,
        ),
        Series("Together", years, total, colour=BLACK),
    ]
    if lookup.has_ranges:
        low, high = (
            rows.loc[rows["category"] == "total", f"change_ci_{x}"] / scale for x in ("low", "high")
        )
        each_year[-1] = Series("Together", years, total, low, high, "line", BLACK)
    so_far = [Series("Together", years, total.cumsum(), colour=BLACK)]
    panels = [
        replace(by_year(lookup, title, words.capitalised(unit), series), from_zero=False, y_line=0)
        for title, series in (("Each year", each_year), ("Added up", so_far))
    ]
    caption = f"The change in spending under {scenario.in_words}. Below zero is a saving."
    return Figure("budget", caption, panels)
