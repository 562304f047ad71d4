"""This module says what strategies do for real people, and what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.report import (
    certainty,
    choice,
    goals,
    horizon,
    injecting_deaths,
    levers,
    spending,
    transmission,
    words,
)
from hcvjax.report.chart import BLACK, GREEN, ORANGE, Figure, Series
from hcvjax.report.document import MOST_COLUMNS, MOST_OPEN_ROWS, Section, upright
from hcvjax.report.lookup import Lookup, Summary, value_in
from hcvjax.report.spending import breaks_even, cost_per, span
from hcvjax.report.timeline import by_year, years_of
from hcvjax.schema.scenario import Scenario

_COLUMN_OFFSET_YEARS = 0.2  # A year's two columns stand this far either side of its tick.


def answer(lookup: Lookup, focus: Scenario) -> list[str]:
    """Return the sentences on what happens to people, what it costs, and if it is worth that."""
    if focus == lookup.status_quo_of(focus):
        return [_status_quo(lookup, focus), goals.answer(lookup, focus)]
    sentences = [impact(lookup, focus), cost(lookup, focus), worth(lookup, focus)]
    if focus.policy.is_strategy:
        sentences[-1] += f" {goals.answer(lookup, focus)}"
    if lookup.has_ranges:
        sentences[1] = f"{sentences[1]} {certainty.price(lookup, focus)}".strip()
    later = choice.answer(lookup, focus), why(lookup, focus), certainty.measure_first(lookup)
    return [*sentences, *filter(None, later)]


def cost(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on what the health budget needs, and on what that buys."""
    return f"{spending.budget(lookup, scenario)} {spending.over_lives(lookup, scenario)}".strip()


def why(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on where a strategy's gain comes from, if that was simulated."""
    return f"{levers.answer(lookup, scenario)} {transmission.answer(lookup, scenario)}".strip()


def _about_brackets(lookup: Lookup, scenario: Scenario) -> str:
    draws = lookup.value_row(scenario)["draws"]
    text = f"Each figure is the mean of {draws:,} draws of the uncertain inputs"
    return f"{text}, and brackets hold 95% of them." if draws else ""


def impact(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on the infections and deaths that a scenario averts, in real people."""
    base = lookup.status_quo_of(scenario)
    against = base.policy.in_words
    if not base.policy.is_strategy:
        against = f"the status quo of {against}"
    infections, deaths = _baselines(lookup, base)
    sentences = (
        f"Among {lookup.population}, {against} has {infections} new infections "
        f"{span(lookup, base)}, and {deaths} liver deaths over whole lives. Against those, "
        f"{_subject(scenario)} leads to {lookup.fewer(scenario, 'infections')}, and to "
        f"{lookup.fewer(scenario, 'liver_deaths')}.",
        _about_brackets(lookup, scenario),
        injecting_deaths.answer(lookup, scenario),
        horizon.answer(lookup, scenario),
    )
    return " ".join(filter(None, sentences))


def _baselines(lookup: Lookup, base: Scenario) -> tuple[str, str]:
    """Return the infections and the liver deaths of which a scenario averts some, as text."""
    infections = lookup.rows("real", base)["infections"].iloc[1:].sum()
    deaths = lookup.scaled(base, "liver_deaths").mean
    return words.number(infections, lookup.digits), words.number(deaths, lookup.digits)


def worth(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence that says whether a scenario is worth its cost."""
    nmb = lookup.get(scenario, "nmb")
    judgement = "is worth its cost" if nmb.ci_low > 0 else "is not worth its cost"
    if not (nmb.ci_low > 0 or nmb.ci_high < 0):
        judgement = "cannot be told apart from the status quo" if nmb.mean else "changes nothing"
    if nmb.mean and pd.isna(nmb.ci_low):
        seems = "seems" if nmb.mean > 0 else "does not seem"
        judgement = f"{seems} worth its cost, in one replication that gives no interval"
    wtp = f"{lookup.wtp:,.0f}"
    if lookup.has_ranges and nmb.mean:
        share = lookup.value_row(scenario)["probability_worth_it"]
        judgement = f"is worth its cost in {certainty.in_draws(share)} of the draws"
    if lookup.wtp_range:
        wtp = lookup.in_words(Summary(lookup.wtp, 0.0, *lookup.wtp_range))
    return (
        f"Valuing a year of full health (a QALY) at {wtp}, it {judgement}: its net "
        f"monetary benefit is {net_benefit(lookup, scenario)}, in {lookup.money}."
    )


def net_benefit(lookup: Lookup, scenario: Scenario) -> str:
    """Return a scenario's net benefit as text: in all, and then for a person."""
    a_person = lookup.text(scenario, "nmb", interval=not lookup.has_ranges)
    each = "a person"
    if lookup.has_later_horizon:  # The births until then spread it more thinly.
        people = words.number(lookup.scaled(scenario, "people").mean)
        each = f"for each of the {people} people alive at the start or born by the horizon"
    return f"{lookup.value(scenario, 'net_benefit')} in all, or {a_person} {each}"


def _subject(scenario: Scenario) -> str:
    """Return the scenario in words that can be the subject of a verb in the singular."""
    words_for_it = scenario.in_words
    return f"holding {words_for_it}" if scenario.policy.has_several_camps else words_for_it


def _status_quo(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on how the epidemic goes if nothing changes."""
    rows = lookup.rows("real", scenario)
    infections, over_lives = _baselines(lookup, scenario)
    deaths = words.number(rows["liver_deaths"].iloc[1:].sum(), lookup.digits)
    courses = lookup.real(scenario, "treatments", interval=lookup.has_ranges)
    of_injecting = ""
    if lookup.has_injecting_deaths:
        count = words.number(rows["injecting_deaths"].iloc[1:].sum(), 2)
        of_injecting = f", {count} deaths from injecting"
    chronic = rows["cascade_infected"] - rows["cascade_cured"]
    first, last = (words.number(x, lookup.digits) for x in chronic.iloc[[0, -1]])
    return (
        f"Under {scenario.in_words}, {span(lookup, scenario)}, there are {infections} new "
        f"infections, {deaths} liver deaths{of_injecting} and {courses} courses of treatment. "
        f"Over the whole lives of those infected by then, there are {over_lives} liver deaths. "
        f"The number with a chronic infection goes from {first} to {last}. "
        f"{_about_brackets(lookup, scenario)}"
    ).strip()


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
            "Net cost per DALY averted": cost_per(row, "daly", interval=False),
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
