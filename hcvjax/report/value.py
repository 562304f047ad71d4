"""What strategies do for real people, and what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.inputs.scenario import Scenario
from hcvjax.report import goals, words
from hcvjax.report.chart import Figure, Series
from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import Lookup
from hcvjax.report.timeline import by_year, years_of

_PROGRAMME = ["antivirals", "screening", "prevention"]
_MOST_COLUMNS = 5


def _row(lookup: Lookup, scenario: Scenario) -> pd.Series:
    return lookup.rows("value", scenario).iloc[0]


def _estimate(row: pd.Series, name: str, *, interval: bool = True) -> str:
    low, high = row[f"{name}_ci_low"], row[f"{name}_ci_high"]
    return words.estimate((row[name], 0.0, low, high), interval=interval, digits=3)


def _saves(row: pd.Series) -> bool:
    """Beyond chance; one replication has no interval."""
    return bool(row["net_cost"] < 0 and not row["net_cost_ci_high"] >= 0)


def _cost_per(row: pd.Series, unit: str, *, interval: bool = True) -> str:
    """A ratio says nothing unless health is clearly gained, at some cost."""
    if row[f"{unit}s_ci_low"] <= 0 or row[f"{unit}s"] <= 0:
        return "no clear gain"
    return "saves money" if _saves(row) else _estimate(row, f"cost_per_{unit}", interval=interval)


def _breaks_even(row: pd.Series) -> str:
    if pd.notna(row["break_even_year"]):
        return f"in {words.year(row['break_even_year'])}"
    is_idle = row["net_cost"] == 0 and row["extra_programme_spending"] == 0
    return "n/a" if is_idle else f"not by {words.year(row['followed_to_year'])}"


def answer(lookup: Lookup, focus: Scenario) -> list[str]:
    """`focus` has the highest net benefit of the strategies, or is current care run alone."""
    base = lookup.status_quo_of(focus)
    if focus == base:
        return [_current_care(lookup, base), goals.answer(lookup, base)]
    row, (nmb, _, low, high) = _row(lookup, focus), lookup.get(focus, "nmb")
    rivals = [x for x in lookup.scenarios if x not in (base, focus)]
    name = f"The strategy {focus.in_words}"
    if rivals:
        name = f"Of {len(rivals) + 1} strategies, {focus.in_words} has the highest net benefit. It"
    infections, deaths = (
        words.fewer_or_more(lookup.real(focus, f"{x}_averted", interval=False))
        for x in ("infections", "liver_deaths")
    )
    spending = _estimate(row, "extra_programme_spending", interval=False)
    judgement = "is worth its cost" if low > 0 else "is not worth its cost"
    if not (low > 0 or high < 0):
        judgement = "cannot be told apart from current care" if nmb else "changes nothing"
    return [
        f"{name} leads to {infections} infections than current care among "
        f"{lookup.population}, and to {deaths} liver deaths over their lives.",
        f"Its tests, antivirals and prevention {words.by_sign(spending, 'cost an extra', 'save')} "
        f"({lookup.money}) {_span(lookup, focus)}. {_over_lives(lookup, row)}".strip(),
        f"Valuing a QALY at {lookup.wtp:,.0f}, it {judgement}: its net monetary benefit is "
        f"{lookup.text(focus, 'nmb')} a person. {goals.answer(lookup, focus)}",
    ]


def _over_lives(lookup: Lookup, row: pd.Series) -> str:
    if row["dalys_ci_low"] <= 0 or row["dalys"] <= 0:
        return ""
    cost = "saves more in care than it costs"
    if row["net_cost_ci_low"] < 0 < row["net_cost_ci_high"]:
        cost = "costs about as much as it saves in care"
    elif not _saves(row):
        cost = f"costs {_cost_per(row, 'daly', interval=False)} for each, net of savings in care"
    repaid = "" if pd.isna(row["break_even_year"]) else f" It breaks even {_breaks_even(row)}."
    dalys = _estimate(row, "dalys", interval=False)
    return f"Over whole lives, and discounted, it averts {dalys} DALYs and {cost}.{repaid}"


def _span(lookup: Lookup, scenario: Scenario) -> str:
    years = years_of(lookup, lookup.rows("real", scenario).iloc[1:])
    return f"from {words.year(years.iloc[0])} to {words.year(years.iloc[-1])}"


def _current_care(lookup: Lookup, scenario: Scenario) -> str:
    rows = lookup.rows("real", scenario)
    infections, deaths, courses = (
        words.number(rows[x].iloc[1:].sum()) for x in ("infections", "liver_deaths", "treatments")
    )
    first, last = map(
        words.number, (rows["cascade_infected"] - rows["cascade_cured"]).iloc[[0, -1]]
    )
    return (
        f"Under current care, {_span(lookup, scenario)}, there are {infections} new infections, "
        f"{deaths} liver deaths and {courses} courses. The number with a chronic infection goes "
        f"from {first} to {last}."
    )


def glance(lookup: Lookup, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    rows = []
    for scenario in scenarios:
        row, is_base = _row(lookup, scenario), scenario.policy.is_status_quo
        against = {
            "Infections averted": lookup.real(scenario, "infections_averted", interval=False),
            "Liver deaths averted, over whole lives": lookup.real(
                scenario, "liver_deaths_averted", interval=False
            ),
            f"Extra programme spending ({lookup.money})": _estimate(
                row, "extra_programme_spending", interval=False
            ),
            "Net cost a DALY averted": _cost_per(row, "daly", interval=False),
            f"NMB a person ({lookup.nmb_unit})": lookup.text(scenario, "nmb"),
        }
        own = {
            "Strategy": scenario.label,
            "Antibody tests": lookup.real(scenario, "antibody_tests", interval=False),
            "Courses": lookup.real(scenario, "treatments", interval=False),
        }
        rows.append(own | (dict.fromkeys(against, "") if is_base else against))
    table = pd.DataFrame(rows)
    if len(rows) > _MOST_COLUMNS:
        return table.drop(columns="Antibody tests")
    return table.set_index("Strategy").T.rename_axis("In real people and money").reset_index()


def section(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    cells = []
    for scenario in (x for x in scenarios if not x.policy.is_status_quo):
        row = _row(lookup, scenario)
        cells.append(
            {
                "Strategy": scenario.label,
                "DALYs averted": _estimate(row, "dalys"),
                "QALYs gained": _estimate(row, "qalys"),
                f"Net cost ({lookup.money})": _estimate(row, "net_cost"),
                "Cost a DALY": _cost_per(row, "daly"),
                "Cost a QALY": _cost_per(row, "qaly"),
                "Breaks even": _breaks_even(row),
            }
        )
    text = (
        "Each strategy against current care, for the real population, over whole lives and "
        "discounted. A DALY is a year of healthy life lost to death or disability. A strategy "
        "breaks even once savings in care have repaid its extra spending, undiscounted. Nobody is "
        "infected or treated after the years simulated, so later gains from less transmission are "
        "left out."
    )
    return Section(
        "Value for money", [text], table=pd.DataFrame(cells), folded=len(cells) > MOST_OPEN_ROWS
    )


def budget_figure(lookup: Lookup, scenario: Scenario) -> Figure:
    rows = lookup.rows("budget", scenario).query("year > 0")
    change = rows.pivot(index="year", columns="category", values="change")
    years = years_of(lookup, rows.drop_duplicates("year"))
    scale, unit = words.in_units_of(change.abs().max(axis=None), lookup.money)
    programme, total = change[_PROGRAMME].sum(axis=1) / scale, change["total"] / scale
    each_year = [
        Series(
            "Tests, antivirals and prevention", years - 0.2, programme, style="columns", colour=2
        ),
        Series("Care of liver disease", years + 0.2, total - programme, style="columns", colour=3),
        Series("Together", years, total, colour=7),
    ]
    so_far = [Series("Together", years, total.cumsum(), colour=7)]
    panels = [
        replace(
            by_year(lookup, title, unit[0].upper() + unit[1:], series), from_zero=False, y_line=0
        )
        for title, series in (("Each year", each_year), ("Added up", so_far))
    ]
    caption = f"The change in spending under {scenario.in_words}. Below zero is a saving."
    return Figure("budget", caption, panels)
