"""This module says what strategies do for real people, and what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.report import certainty, goals, horizon, injecting_deaths, words
from hcvjax.report.chart import BLACK, GREEN, ORANGE, Figure, Series
from hcvjax.report.document import MOST_COLUMNS, MOST_OPEN_ROWS, Section, upright
from hcvjax.report.lookup import Lookup, Summary, summary_in, value_in
from hcvjax.report.timeline import by_year, years_of
from hcvjax.schema.scenario import Scenario

_COLUMN_OFFSET_YEARS = 0.2  # A year's two columns stand this far either side of its tick.
_NEXT_TO_NOTHING = 0.001  # A ratio under this share of its range's top has no digit to show.


def _saves(row: pd.Series) -> bool:
    """Say whether money is saved beyond chance. With no interval, the mean alone decides."""
    return bool(row["net_cost"] < 0 and not row["net_cost_ci_high"] >= 0)


def _cost_per(row: pd.Series, unit: str, *, interval: bool = True) -> str:
    """Return the cost of a "qaly" or a "daly" as text.

    That ratio says nothing unless health is clearly gained at some cost, so words replace it
    otherwise.
    """
    if row["draws"] and row[f"{unit}s"] > 0:
        return _cost_per_over_draws(summary_in(row, f"cost_per_{unit}"))
    if row[f"{unit}s_ci_low"] <= 0 or row[f"{unit}s"] <= 0:
        return "no clear gain"
    return "saves money" if _saves(row) else value_in(row, f"cost_per_{unit}", interval=interval)


def _cost_per_over_draws(ratio: Summary) -> str:
    """Return a cost for a unit of health with its range, in words where a ratio would mislead."""
    if pd.isna(ratio.ci_low):
        return "no clear gain"
    if ratio.ci_high < 0:
        return "saves money"
    mean, low, high = (
        "no gain" if pd.isna(x) else "a saving" if x < 0 else words.number(x, 2)
        for x in (ratio.mean, ratio.ci_low, ratio.ci_high)
    )
    if abs(ratio.mean) < _NEXT_TO_NOTHING * ratio.ci_high:
        mean = "next to nothing"
    elif ratio.mean < 0:
        mean = "saves money"
    return f"{mean} ({low} to {high})"


def _breaks_even(row: pd.Series) -> str:
    """Return when the savings have repaid the extra spending, in words."""
    if pd.notna(row["break_even_year"]):
        return f"in {words.year(row['break_even_year'])}"
    is_idle = row["net_cost"] == 0 and row["extra_programme_spending"] == 0
    return "n/a" if is_idle else f"not by {words.year(row['followed_to_year'])}"


def answer(lookup: Lookup, focus: Scenario) -> list[str]:
    """Return the sentences on what happens to people, what it costs, and if it is worth that."""
    base = lookup.status_quo_of(focus)
    if focus == base:
        return [_status_quo(lookup, base), goals.answer(lookup, base)]
    sentences = [impact(lookup, focus), _cost(lookup, focus), worth(lookup, focus)]
    if focus.policy.is_strategy:
        sentences[-1] += f" {goals.answer(lookup, focus)}"
    rivals = [x for x in lookup.scenarios if x != base]
    if lookup.has_ranges:
        sentences[1] = f"{sentences[1]} {certainty.price(lookup, focus)}".strip()
        sentences += [certainty.choice(lookup, focus)] if rivals[1:] else []
        sentences += filter(None, [certainty.measure_first(lookup)])
    elif rivals[1:]:
        best = max(rivals, key=lambda x: lookup.mean(x, "nmb"))
        name = "this one" if best == focus else best.in_words
        loses = ", but less than the status quo" if lookup.mean(best, "nmb") < 0 else ""
        sentences.append(
            f"Of the {len(rivals)} strategies, {name} has the highest net benefit{loses}."
        )
    return sentences


def _about_brackets(lookup: Lookup, scenario: Scenario) -> str:
    draws = lookup.value_row(scenario)["draws"]
    text = f"Each figure is the mean of {draws:,} draws of the uncertain inputs"
    return f"{text}, and brackets hold 95% of them." if draws else ""


def impact(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on the infections and deaths that a scenario averts, in real people."""
    infections, deaths = lookup.fewer_infections_and_deaths(scenario)
    base = lookup.status_quo_of(scenario).policy
    against = base.in_words if base.is_strategy else f"the status quo of {base.in_words}"
    sentences = (
        f"Among {lookup.population}, {_subject(scenario)} leads to {infections} infections than "
        f"{against}, and to {deaths} liver deaths over their lives.",
        _about_brackets(lookup, scenario),
        injecting_deaths.answer(lookup, scenario),
        horizon.answer(lookup, scenario),
    )
    return " ".join(filter(None, sentences))


def worth(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence that says whether a scenario is worth its cost."""
    nmb = lookup.get(scenario, "nmb")
    judgement = "is worth its cost" if nmb.ci_low > 0 else "is not worth its cost"
    if not (nmb.ci_low > 0 or nmb.ci_high < 0):
        judgement = "cannot be told apart from the status quo" if nmb.mean else "changes nothing"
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
    """Return a scenario's net benefit as text.

    A later horizon spreads it over more births, so the total then comes first.
    """
    a_person = lookup.text(scenario, "nmb")
    if not lookup.has_later_horizon:
        return f"{a_person} a person"
    if lookup.has_ranges:
        return f"{lookup.value(scenario, 'net_benefit')} in all"
    people = words.number(lookup.scaled(scenario, "people").mean)
    return (
        f"{lookup.value(scenario, 'net_benefit')} in all, or {a_person} for each of the {people} "
        "people alive at the start or born by the horizon"
    )


def _subject(scenario: Scenario) -> str:
    """Return the scenario in words that can be the subject of a verb in the singular."""
    words_for_it = scenario.in_words
    return f"holding {words_for_it}" if scenario.policy.has_several_camps else words_for_it


def _cost(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on what the programme spends, and on what that buys."""
    row = lookup.value_row(scenario)
    spending = lookup.by_sign(summary_in(row, "extra_programme_spending"), "cost an extra", "save")
    what = "antivirals and tests"
    when = "over the programme"
    if scenario.policy.is_strategy:
        what = "tests, antivirals and prevention"
        when = _span(lookup, scenario)
    return (
        f"Its {what} {' '.join(spending)} ({lookup.money}) {when}. {_over_lives(lookup, row)}"
    ).strip()


def _over_lives(lookup: Lookup, row: pd.Series) -> str:
    """Return the sentence on health and cost over whole lives, or "" if no gain is clear."""
    if lookup.has_ranges and row["dalys"] > 0:
        word, size = lookup.by_sign(summary_in(row, "net_cost"), "costs", "saves")
        each = f", or {_cost_per(row, 'daly')} for each" if row["net_cost"] > 0 else ""
        return (
            f"Over whole lives, and discounted, it adds {value_in(row, 'dalys')} years of healthy "
            f"life (DALYs averted). Counting the change in care, it {word} {size}{each}."
        )
    if row["dalys_ci_low"] <= 0 or row["dalys"] <= 0:
        return ""
    cost = "saves more in care than it costs"
    if row["net_cost_ci_low"] < 0 < row["net_cost_ci_high"]:
        cost = "costs about as much as it saves in care"
    elif not _saves(row):
        cost = f"costs {_cost_per(row, 'daly', interval=False)} for each, net of savings in care"
    repaid = "" if pd.isna(row["break_even_year"]) else f" It breaks even {_breaks_even(row)}."
    dalys = value_in(row, "dalys", interval=False)
    return (
        f"Over whole lives, and discounted, it adds {dalys} years of healthy life (DALYs averted) "
        f"and {cost}.{repaid}"
    )


def _span(lookup: Lookup, scenario: Scenario) -> str:
    """Return the years of the scenario in words, such as "from 2026 to 2035"."""
    years = years_of(lookup, lookup.rows("real", scenario).iloc[1:])
    return f"from {words.year(years.iloc[0])} to {words.year(years.iloc[-1])}"


def _status_quo(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on how the epidemic goes if nothing changes."""
    rows = lookup.rows("real", scenario)
    infections, deaths = (
        words.number(rows[x].iloc[1:].sum(), 2) for x in ("infections", "liver_deaths")
    )
    courses = lookup.real(scenario, "treatments", interval=lookup.has_ranges)
    of_injecting = ""
    if lookup.has_injecting_deaths:
        count = words.number(rows["injecting_deaths"].iloc[1:].sum(), 2)
        of_injecting = f", {count} deaths from injecting"
    chronic = rows["cascade_infected"] - rows["cascade_cured"]
    first, last = (words.number(x, lookup.digits) for x in chronic.iloc[[0, -1]])
    return (
        f"Under {scenario.in_words}, {_span(lookup, scenario)}, there are {infections} new "
        f"infections, {deaths} liver deaths{of_injecting} and {courses} courses of treatment. "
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
            "Net cost per DALY averted": _cost_per(row, "daly", interval=False),
            f"Net benefit in all ({lookup.nmb_unit})": value_in(
                row, "net_benefit", interval=lookup.has_ranges
            )
            if lookup.has_later_horizon
            else "",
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
        return table.drop(columns="Antibody tests", errors="ignore")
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
                "Cost per DALY averted": _cost_per(row, "daly"),
                "Cost per QALY gained": _cost_per(row, "qaly"),
                "Breaks even": _breaks_even(row),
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
